"""A streamed file gives what the same file gives when it is read whole."""

import contextlib
import gzip
import os
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely

import msnkit
from msnkit import InputError
from msnkit.cli import terminal
from msnkit.files import limits, progress
from msnkit.files.formats import blocks, sieve

pytest.importorskip("pyarrow")

DANISH = "# Timestamp,Type of mobile,MMSI,Latitude,Longitude,SOG,Name,Ship type"
BOX = (11.0, 55.95, 11.2, 56.05)


def day(names=("Alfa", "Bravo"), east=11.0):
    """Rows of 8 vessels that sail to and fro through the box, with a fix each minute."""
    random, rows = np.random.default_rng(1), []
    for minute in range(100):
        for vessel in range(8):
            lon = (east + 0.4 * np.sin(minute / 15 + vessel) + 180) % 360 - 180
            lat = 91 if random.random() < 0.02 else 55.9 + 0.03 * vessel + 0.03 * np.cos(minute / 9)
            kind, name = "Base Station" if vessel == 4 else "Class A", names[(minute + vessel) % len(names)]
            time, use = f"21/12/2025 {minute // 60:02}:{minute % 60:02}:00", ("Tanker", "Cargo")[vessel % 2]
            rows.append(f"{time},{kind},{219_000_007 - vessel},{lat:.5f},{lon:.5f},{vessel}.5,{name},{use}")
    return rows


def text_of(rows, header=DANISH):
    return "\n".join([header, *rows]) + "\n"


def with_row(place, row):
    rows = day()
    return text_of([*rows[:place], row, *rows[place:]])


@pytest.fixture
def streamed(monkeypatch, write):
    """Load a scenario as if its file were large, with blocks of a few rows."""

    def load(**options):
        read = []
        with monkeypatch.context() as patch:
            (
                patch.setattr(sieve, "_LARGE", 2000),
                patch.setattr(sieve, "_TOP", 12),
                patch.setattr(blocks, "_BLOCK", 3001),
            )
            token = progress.watcher.set(lambda _: contextlib.nullcontext(read.append))
            try:
                scenario = msnkit.load_scenario(**options)
            finally:
                progress.watcher.reset(token)
        assert read == sorted(read)
        assert read[-1] == pytest.approx(1)
        return scenario

    return load


@pytest.fixture
def same(streamed):
    def check(**options):
        options = {"rho0": "1km", "within": BOX} | options
        whole, sifted = msnkit.load_scenario(**options), streamed(**options)
        assert sifted.target_ids == whole.target_ids
        assert sifted.weights.tolist() == whole.weights.tolist()
        np.testing.assert_allclose(sifted.points, whole.points, atol=1e-6, rtol=0)
        assert list(map(len, sifted.tracks or ())) == list(map(len, whole.tracks or ()))
        told = [
            [note for note in one.notes if re.search("where`|base stat|1252|Warn", note)] for one in (whole, sifted)
        ]
        assert told[0] == told[1]
        return sifted

    return check


def checked(scenario):
    return int(re.search(r"Only (\d+) were checked", " ".join(scenario.notes))[1])


FORMS = {
    "plain": text_of(day()).encode(),
    "no last newline": text_of(day()).strip().encode(),
    "quoted": text_of(day(['"Smith, J"', '"two\nlines"', '"say ""hi"""', '5" gun', ' "a,b"', "x"])).encode(),
    "quoted commas": text_of(day(['"Smith, J"', "x"])).encode(),
    "CRLF and BOM": text_of(day(['"two\nlines"', *"abcdefghijklmnopqrstuvwxyz" * 4]))
    .replace("\n", "\r\n")
    .encode("utf-8-sig"),
    "CR": text_of(day()).replace("\n", "\r").encode(),
    "CR CR LF": text_of(day(['"two\nlines"']))
    .replace("o\n", "\0")
    .replace("\n", "\r\r\n")
    .replace("\0", "o\n")
    .encode(),
    "Windows-1252": text_of(day(["Ærø", '"Søby\nfærge"'])).encode("cp1252"),
    "semicolons": text_of(day()).replace(",", ";").replace(".", ",").encode(),
    "title": text_of(day(), f"AIS for one day\n\n{DANISH}").encode(),
    "units": text_of(day(), f"{DANISH}\n,,,degrees,degrees,knots,,").encode(),
    "ragged": text_of(
        [row.rsplit(",", 2)[0] if n % 37 == 20 else row + "," * (n % 91 == 0) for n, row in enumerate(day())]
    ).encode(),
    "trailing commas": text_of([row + "," for row in day()]).encode(),
    "blank lines": with_row(500, "\n# a comment\n,,,,,,,").encode() + b"\n\n",
    "shuffled": text_of(np.random.default_rng(0).permutation(day())).encode(),
    "an angle": with_row(500, "21/12/2025 03:00:00,Class A,5,56 00.1N,11 06.0E,1,x,Tanker").encode(),
}


@pytest.mark.parametrize("interval", [None, "20s"])
@pytest.mark.parametrize("form", FORMS)
def test_any_form(same, form, interval):
    Path("ais.csv").write_bytes(FORMS[form])
    scenario = same(tracks="ais.csv", tracks_where=["Ship type=tanker", "SOG>1"], ping_interval=interval)
    assert checked(scenario) < 160


@pytest.mark.parametrize("interval", [None, "20s"])
def test_packed_files(same, streamed, interval):
    Path("ais.csv.gz").write_bytes(gzip.compress(FORMS["plain"]))
    with zipfile.ZipFile("ais.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("ais.csv", FORMS["plain"])
    for name in ("ais.csv.gz", "ais.zip"):
        same(tracks=name, ping_interval=interval)
        Path(name).write_bytes(Path(name).read_bytes()[:-200])
        with pytest.raises(InputError, match=f"Cannot unpack {name}"):
            streamed(tracks=name, within=BOX, rho0="1km")


@pytest.mark.parametrize("header", ["MMSI,BaseDateTime,LAT,LON", "mmsi,base_date_time,latitude,longitude"])
def test_the_american_form(same, write, header):
    cells = [row.split(",") for row in np.random.default_rng(0).permutation(day())]
    write("us.csv", text_of([f"{c[2]},2025-12-21T{c[0][11:]},{c[3]},{c[4]}" for c in cells], header))
    same(tracks="us.csv", ping_interval="30s", tracks_where="2<2025-12-21 01:20")


@pytest.mark.parametrize("interval", [None, "20s"])
@pytest.mark.parametrize(
    ("east", "within"),
    [(180, (179.9, 55.95, -179.9, 56.05)), (11, shapely.Polygon([(10.6, 55.9), (11.4, 56.1), (11.4, 56.05)]))],
)
def test_other_areas(same, write, east, within, interval):
    scenario = same(tracks=write("ais.csv", text_of(day(east=east))), within=within, crs=4326, ping_interval=interval)
    assert checked(scenario) < 250


@pytest.mark.parametrize("max_gap", [None, "90s"])
def test_pings_count_from_fixes_that_were_dropped(same, write, max_gap):
    same(tracks=write("ais.csv", text_of(day())), ping_interval="47s", max_gap=max_gap)


def test_legs_with_both_ends_outside(same, write):
    """One crosses the box, and one only bulges into it. Another leaves it and returns, by way of a long detour."""
    legs = {
        1: [(10.9, 56), (11.3, 56)],
        2: [(8, 55.94), (14, 55.94)],
        3: [(11.1, 56), (11.1, 56.1), (12, 57), (12, 55), (11.1, 55.9)],
    }
    rows = [f"2{n}/12/2025 00:00:00,Class A,{id},{y},{x},1,x,y" for id in legs for n, (x, y) in enumerate(legs[id])]
    write("ais.csv", text_of([*day(east=30), *rows]))
    assert same(tracks="ais.csv", ping_interval="10min", max_gap="2d").target_ids == ("1", "2", "3")


def test_an_id_that_repeats_only_below_the_top(same, write):
    rows = [f"v{n % 40},2025-03-01 10:{n // 40:02},{(n // 40 - 9.5) * 10},{n % 40}" for n in range(800)]
    write("log.csv", text_of(rows, "id,time,x,y"))
    assert len(same(tracks="log.csv", within=(-1, 19.5, 1, 22.5), rho0=1, ping_interval=30).tracks) == 3


def test_what_only_dropped_rows_show(same, write):
    """A track's weight is on its first row, and one date far from the box shows that the day comes first."""
    rows = [f"{n % 4},02/0{1 + n // 400}/2025 {n // 60 % 7}:{n % 60:02},{n % 50},0," for n in range(800)]
    rows[300:300] = [f"{track},13/01/2025 0:00,99,0,{track + 1}" for track in range(4)]
    write("log.csv", text_of(rows, "track,time,x,y,weight"))
    assert sorted(same(tracks="log.csv", within=(3, -1, 9, 1), rho0=1).weights) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("x,y", {"within": (500_100, 0, 500_300, 7e6), "rho0": 1}),
        ("x,y", {"within": (3.001, 50, 3.004, 60), "crs": "EPSG:32631"}),
        ("x,y", {"within": None, "targets_where": "x>500700", "rho0": 1}),
    ],
)
def test_targets(same, write, header, options):
    same(targets=write("t.csv", text_of([f"{500_000 + n},{6_000_000 + n}" for n in range(800)], header)), **options)


def test_longitudes_that_count_west(same, write):
    write("t.csv", text_of([f"{n / 100},56" for n in range(800)], "Longitude (W),Latitude"))
    assert len(same(targets="t.csv", within=(-2.005, 55, -1.005, 57)).targets) == 100


@pytest.mark.parametrize(
    ("row", "where"),
    [
        ("21/12/2025 00:00:00,Class A,5,5x.1,11,1,x,Tanker", None),
        ("21/12/2025 00:00:00,Class A,5,95,11,1,x,Tanker", None),
        ("21/12/2025 00:00:00,Class A,5,,,1,x,Tanker", None),
        ("21/12/2025 00:00:00,Class A,5,50,11,1,Smith, J,Tanker", "Ship type=Cargo"),
        ('21/12/2025 00:00:00,Class A,5,50,11,1,"x,Tanker', None),
        ("21/12/2025 00:00:00,Class A,5,50,11,fast,x,Tanker", "SOG>1"),
        ("21/12/2025 00:00:00,Class A,,56,11.1,1,x,Tanker", None),
        ("soon,Class A,5,56,11.1,1,x,Tanker", None),
        ("", "Ship type=Tug"),
        ("", "Shiptype=Tug"),
    ],
)
@pytest.mark.parametrize("interval", [None, "20s"])
def test_faults_have_the_same_messages(streamed, write, row, where, interval):
    options = {"tracks": write("ais.csv", with_row(500, row)), "tracks_where": where, "ping_interval": interval}
    said = []
    for load in (msnkit.load_scenario, streamed):
        with pytest.raises(InputError, match="row 502" if row else "Ship type") as error:
            load(**options, within=BOX, rho0="1km")
        said.append(re.sub(r"of \d+ rows", "", str(error.value)))
    assert said[0] == said[1]


def test_the_limits_count_what_is_kept(streamed, write, monkeypatch):
    options = {"tracks": write("ais.csv", text_of(day())), "rho0": "1km"}
    monkeypatch.setattr(limits, "MOST_POINTS", 300), monkeypatch.setattr(limits, "MOST_BYTES", 30_000)
    streamed(**options, within=BOX)
    with pytest.raises(InputError, match="Keep less with `within` or `tracks_where`"):
        streamed(**options)


def test_without_pyarrow(write, monkeypatch):
    options = {"tracks": write("ais.csv", text_of(day())), "rho0": "1km", "within": BOX}
    monkeypatch.setitem(sys.modules, "pyarrow.csv", None), monkeypatch.setattr(sieve, "_LARGE", 2000)
    assert msnkit.load_scenario(**options).tracks
    monkeypatch.setattr(limits, "MOST_POINTS", 300)
    with pytest.raises(InputError, match="needs the 'parquet' extra"):
        msnkit.load_scenario(**options)


@pytest.fixture
def command(write, monkeypatch):
    write("ais.csv", text_of(day())), write("s.csv", "lon,lat\n11.1,56\n")
    monkeypatch.setattr(sieve, "_LARGE", 2000), monkeypatch.setattr(terminal, "_PATIENCE", 0)
    return "evaluate --tracks ais.csv --sources s.csv --receivers s.csv --rho0 1km --within 11,55.95,11.2,56.05"


def test_the_bar_shows_only_on_a_terminal(cli, command, monkeypatch):
    assert "Reading" not in cli(command).err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(os, "environ", {"TERM": "xterm"})
    assert f"Reading ais.csv {'#' * 30} 100%" in cli(command).err


def test_ctrl_c(cli, command, monkeypatch):
    def press(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(blocks.Block, "text_of", press)
    assert cli(command, status=130).err.strip() == "Interrupted."
