"""Merged headings and times, in each format of workbook."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

import msnkit
from msnkit.files.reading import read_table

#: These stand for a cell that is merged with the one to its left, or with the one above.
LEFT, UP = "<", "^"
FORMATS = {datetime.datetime: "yyyy-mm-dd hh:mm:ss.000", datetime.date: "dd/mm/yyyy", datetime.time: "hh:mm:ss"}


def cells_of(rows):
    """Yield each cell that has a value, with its row and column and how many more of each it covers."""
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            if value not in (LEFT, UP, None):
                below = [other[j] if j < len(other) else None for other in rows[i + 1 :]]
                down = next(n for n, cell in enumerate([*below, None]) if cell != UP)
                yield i, j, down, next(n for n, cell in enumerate([*row[j + 1 :], None]) if cell != LEFT), value


def xlsx(rows):
    book = openpyxl.Workbook()
    for i, j, down, across, value in cells_of(rows):
        book.active.cell(i + 1, j + 1, value).number_format = FORMATS.get(type(value), "General")
        if down or across:
            book.active.merge_cells(None, i + 1, j + 1, i + 1 + down, j + 1 + across)
    book.save("t.xlsx")
    return "t.xlsx"


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for i, j, down, across, value in cells_of(rows):
        style = xlwt.easyxf(num_format_str=FORMATS.get(type(value), "General"))
        if isinstance(value, datetime.datetime):  # xlwt would drop the fraction of a second.
            value = (value - datetime.datetime(1899, 12, 30)) / datetime.timedelta(days=1)
        sheet.write_merge(i, i + down, j, j + across, value, style)
    book.save("t.xls")
    return "t.xls"


def ods(rows):
    grid = [["<table:covered-table-cell/>" if cell else "<table:table-cell/>" for cell in row] for row in rows]
    for i, j, down, across, value in cells_of(rows):
        kind = f'"float" office:value="{value}"'
        if isinstance(value, str):
            kind = '"string"'
        elif isinstance(value, datetime.date):
            kind = f'"date" office:date-value="{value.isoformat()}"'
        elif isinstance(value, datetime.time):
            kind = f'"time" office:time-value="{value:PT%HH%MM%SS}"'
        spans = f'table:number-rows-spanned="{down + 1}" table:number-columns-spanned="{across + 1}"'
        grid[i][j] = f"<table:table-cell {spans} office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    sheet = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in grid)
    body = f'<office:body><office:spreadsheet><table:table table:name="a">{sheet}</table:table></office:spreadsheet>'
    with zipfile.ZipFile("t.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{body}</office:body></office:document-content>"
        )
    return "t.ods"


@pytest.fixture(params=[xlsx, xls, ods])
def save(request, write):
    return request.param


DM = [["A", 2, 56, 30, -3, 12], ["B", 3, 56, 31.8, -3, 15.6]]
DMS = [["A", 2, 56, 30, 0, "N", 3, 12, 0, "W"], ["B", 3, 56, 31, 48, "N", 3, 15, 36, "W"]]
PLAIN = [["A", 2, 56.5, -3.2], ["B", 3, 56.53, -3.26]]
TOP = ["Name", "Weight", "Latitude", LEFT, "Longitude", LEFT]
WIDE = ["Name", "Weight", "Latitude", LEFT, LEFT, LEFT, "Longitude", LEFT, LEFT, LEFT]
LAYOUTS = {
    "last": [TOP, *DM],
    "first": [[*row[2:], *row[:2]] for row in (TOP, *DM)],
    "under a title": [["Survey", LEFT, LEFT, LEFT, LEFT, LEFT], TOP, *DM],
    "letters last": [WIDE, *DMS],
    "letters first": [WIDE, *([*row[:2], row[5], *row[2:5], row[9], *row[6:9]] for row in DMS)],
    "parts": [TOP, [UP, UP, "Deg", "Min", "Deg", "Min"], *DM],
    "parts in German": [TOP, [UP, UP, "Grad", "Minuten", "Grad", "Minuten"], *DM],
    "parts by letter": [WIDE, [UP, UP, "D", "M", "S", "N/S", "D", "M", "S", "E/W"], *DMS],
    "parts by sign": [WIDE, [UP, UP, "°", "'", '"', None, "°", "'", '"', None], *DMS],
    "parts after letters": [
        ["Name", "Weight", "Latitude", LEFT, LEFT, "Longitude", LEFT, LEFT],
        [UP, UP, "N/S", "Deg", "Min", "E/W", "Deg", "Min"],
        *([*row[:2], "N", *row[2:4], "W", 3, row[5]] for row in DM),
    ],
    "a group above": [["Name", "Weight", "Position", LEFT], [UP, UP, "Lat", "Lon"], *PLAIN],
    "a group beside": [["Platform", LEFT, "Lat", "Lon"], ["Name", "Weight", UP, UP], *PLAIN],
    "names only below": [[None, None, *TOP[2:]], ["Name", "Weight", "deg", "min", "deg", "min"], *DM],
    "three rows": [
        ["Name", "Weight", "Position", LEFT, LEFT, LEFT],
        [UP, UP, *TOP[2:]],
        [UP, UP, "deg", "min", "deg", "min"],
        *DM,
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_merged_headings(save, layout):
    points = msnkit.read_points(save(LAYOUTS[layout]))
    assert (points.ids, points.weights.tolist()) == (("A", "B"), [2, 3])
    assert points.coordinates == pytest.approx(np.array([[-3.2, 56.5], [-3.26, 56.53]]), abs=1e-12)


def test_the_value_from_geodesics(write):
    rows = [["A", 56, 30, 3, 12], ["B", 56, 31.8, 3, 15.6], ["C", 56, 28.2, 3, 18]]
    sensors = {"sources": write("s.csv", "lat,lon\n56.49,3.25"), "receivers": write("r.csv", "lat,lon\n56.51,3.24")}
    scenario = msnkit.load_scenario(targets=xlsx([["id", *TOP[2:]], *rows]), rho0="3km", **sensors)
    assert msnkit.evaluate(scenario).value == pytest.approx(0.253531, abs=2e-6)


def test_a_merged_heading_that_the_user_names(write):
    name = xlsx([["Name", "Weight", "Breedte", LEFT, "Lengte", LEFT], *DM])
    assert msnkit.read_points(name, columns="lat=Breedte,lon=Lengte").coordinates[0] == pytest.approx([-3.2, 56.5])
    assert msnkit.read_points(name, columns="lat=3,lon=5").coordinates[0].tolist() == [-3, 56]


@pytest.mark.parametrize("slips", [(75, 12), (30, "l2"), (75, 75)])
def test_a_slip_does_not_cost_a_column_its_minutes(write, slips):
    with pytest.raises(msnkit.InputError, match="row 4"):
        msnkit.read_points(xlsx([TOP, *DM, ["C", 1, 56, slips[0], 3, slips[1]]]))


def test_a_title_over_the_minutes_does_not_cost_them_either(write):
    with pytest.raises(msnkit.InputError, match="Longitude has whole degrees and no minutes"):
        msnkit.read_points(xlsx([["Survey", None, None, None, None, "Page one"], TOP, *DM]))


def test_times(save):
    rows = [
        ["x", "Seen", "Day", "Clock", "Remark"],
        [1, datetime.datetime(2024, 3, 1, 10, 5, 7, 250_000), datetime.date(2024, 3, 1), datetime.time(10, 5, 7), "a"],
        [2, None, datetime.date(2024, 3, 2), datetime.time(23, 59), "2024-03-01"],
    ]
    table = read_table(msnkit.InputFile(save(rows)), lambda row: "x" in row, [])
    assert table.dated == [1, 2, 3]
    assert [row[1:4] for row in table.rows] == [
        ["2024-03-01T10:05:07.250000", "2024-03-01", "10:05:07"],
        ["", "2024-03-02", "23:59:00"],
    ]
