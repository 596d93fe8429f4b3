"""Tables of transmission loss."""

import openpyxl
import pytest
from msnkit_plugins.sonar_tables import read_loss

import msnkit


def read(write, text, column=None):
    table = read_loss(write("loss.csv", text), column)
    return table.ranges.tolist(), table.loss.tolist(), table.metres


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("Range (km),TL (dB)\n1,60.5\n2,66\n", 1000),
        ("loss,distance_nmi\n66,2\n60.5,1\n66,2\n", 1852),
        ("Range (nautical miles),TL\n1,60.5\n2,66\n", 1852),
        ("Loss against range\n\nr [m];TL\n1;60,5\n2;66\n", 1),
        ("Range table, North Sea\nrange,depth,tl\nkyd,m,dB re 1 m\n1,35,60.5\n2,35,66\n", 914.4),
        ("RANGE (M),TL\n1,60.5\n2,66\nSource: a model\n", 1),
        ("range,tl\n1 km,60.5 dB\n2000m,66dB\n", 1000),
        ("% tl range_m\n60.5 1\n66 2\n", 1),
        ("#,range_m,tl\n7,1,60.5\n8,2,66\n", 1),
        ("range,tl\n1.000,60.5\n2.000,66\n", None),
        ("range,winter\n1,60.5\n2,66\n", None),
        ("range_m,35\n1,60.5\n2,66\n", 1),
        ("Loss against range\n1,60.5\n2,66\n", None),
        ("  1.0E+00   60.5\n  2.0E+00   66\n", None),
    ],
)
def test_spellings(write, text, metres):
    assert read(write, text) == ([1, 2], [60.5, 66], metres)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["North Sea"], ["Range (km)", "TL"], [1, 60.5], [2, 66]):
        book.active.append(row)
    book.save(tmp_path / "loss.xlsx")
    assert read_loss(tmp_path / "loss.xlsx", None).loss.tolist() == [60.5, 66]


@pytest.mark.parametrize("column", ["TL_B", "3"])
def test_a_column_may_end_sooner_and_hold_a_shadow(write, column):
    assert read(write, "range,tl_a,tl_b\n3,70,\n2,?,Inf\n1,60,61\n", column) == ([1, 2], [61, 999], None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("range,tl_a,tl_b\n1,2,3\n2,3,4\n", "tl_a, tl_b.*column=NAME"),
        ("range,tl\n1,60\n2,\n3,70\n", "row 3: the loss ''"),
        ("1,high\n2,66\n3,70\n", "row 1: the loss 'high'"),
        ("range,tl\n1,60\nfar,66\n", "row 3: the range 'far'"),
        ("range,tl\n-1,60\n2,66\n", "row 2: the range '-1'.*negative"),
        ("range,tl\n1,60\n2,66\n1,61\n", "rows 2 and 4.*'60' and also '61'"),
        ("range,tl\n1,60\n", "fewer than two"),
        ("range,tl\n", "no rows"),
        ("range_miles,tl\n1,60\n2,66\n", "nautical or statute"),
        ("Range (M),tl\n1,60\n2,66\n", "metres or nautical"),
        ("Range (leagues),tl\n1,60\n2,66\n", "'leagues' is no known unit"),
        ("range,tl\n1 mi,60\n2 mi,66\n", "row 2.*statute"),
        ("range,tl\n0,0\n1,-60\n2,inf\n", "levels"),
        ("1,60,61\n2,66,67\n", "no header"),
        ("1,60,61\n2,66,67\n3,70,71\n", "column 2, column 3.*by number"),
        ("range;tl\n500;54\n1.000;60\n", "row 3.*between thousands"),
        ("depth,tl\n1,60\n2,66\n", "one column for the range"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(msnkit.InputError, match=message):
        read(write, text)
