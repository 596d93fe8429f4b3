"""`where`: which rows it keeps, what it refuses, and that it travels with the settings."""

import csv
import json
from pathlib import Path

import pytest

import msnkit
from msnkit import InputError, InputFile, read_points

TABLE = """id,x,y,Ship type,depth,# hull,seen,clock
a,0,0,Tanker,1,9007199254740993,2012-05-31 23:59:59,06:00
b,1,0, tanker ,1.0,9007199254740992,2012-06-01 00:00:00,12:00
c,2,0,Fishing,20.5,7,2012-06-01 18:30:00,12:30
d,3,0,"A=B, Ltd",,007,2012-06-02T00:00:00Z,18:00
e,4,0,,-3,8,,
"""
TWO_SHIPS = """track,time,x,y,Ship type
a,2025-03-01 10:00:00,-1000,1200,Tanker
a,2025-03-01 10:05:00,500,1200,Tanker
a,2025-03-01 10:10:00,2000,1200,Tanker
b,2025-03-02 09:00:00,400,300,Fishing
b,2025-03-02 09:05:00,600,300,Fishing
"""
SENSORS = "--sources s.csv --receivers r.csv --rho0 1000"


def kept(path, where, **options):
    return "".join(read_points(path, where=where, **options).ids)


@pytest.fixture
def ships(write):
    write("s.csv", "x,y\n0,0\n"), write("r.csv", "x,y\n1000,0\n"), write("two_ships.csv", TWO_SHIPS)


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("Ship type=TANKER", "ab"),
        ("  'ship type' == \"Tanker\" ", "ab"),
        ("Ship type != Tanker", "cde"),
        ("Ship type='a=b, ltd'", "d"),
        ("Ship type<G", "cd"),
        ("Ship type=", "e"),
        ("Ship type!=''", "abcd"),
        ("depth=1", "ab"),
        ("depth!=1", "cde"),
        ("depth>=20,5", "c"),
        ("depth<-1e0", "e"),
        ("depth<'2'", "abe"),
        ("5>1", "c"),
        (["depth>0", "depth<2"], "ab"),
        ("# hull=9007199254740993", "a"),
        ("# hull<9007199254740993", "bcde"),
        ("# hull=7", "cd"),
        ("# hull='007'", "d"),
        ("seen=2012-06-01", "bc"),
        ("seen<=2012-06-01", "abc"),
        ("seen<2012-06-01", "a"),
        ("seen>2012-06-01", "d"),
        ("seen>=1 June 2012", "bcd"),
        ("seen!=2012-06-01", "ade"),
        ("seen<=2012-06-01 00:00", "ab"),
        ("seen='2012-06-01T20:30+02:00'", "c"),
        ("seen>=18:00", "ac"),
        ("clock>12:00", "cd"),
        ([], "abcde"),
    ],
)
def test_rows_kept(write, where, ids):
    assert kept(write("t.csv", TABLE), where) == ids


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("depth", "Cannot read the condition"),
        ("depth=>1", "Cannot read the condition"),
        ("depth>", "Cannot read the condition"),
        ("depth>1 and depth<5", "each condition on its own"),
        ("__import__('os').getcwd()=1", "Unknown column"),
        ("dept>1", "Did you mean 'depth'"),
        ("Ship type>3", "row 2: the cell 'Tanker' in Ship type is no number"),
        ("depth>2012-06-01", "row 2: the cell '1' in depth is no time"),
        ("clock>2012-06-01", "row 2: the cell '06:00' in clock is no time"),
        ("depth>5m", "row 2: the cell '1' in depth is a number or a time"),
        ("seen<2012-13-45", "is a number or a time, but the value"),
        ("depth<1,200", "decimals or thousands"),
        ("seen<01/06/2012", "date_order"),
        (["depth>0", "Ship type=Tankr"], "keeps no row.*Its Ship type holds 'Tanker', 'tanker', 'Fishing'"),
    ],
)
def test_refusals(write, where, message):
    with pytest.raises(InputError, match=message):
        read_points(write("t.csv", TABLE), where=where)


def test_the_note_counts_rows_and_blanks(write):
    notes = read_points(write("t.csv", TABLE), where="seen>=2012-06-01").notes
    assert "t.csv: `where` kept 3 of 5 rows, and left out 1 only for a blank cell." in notes


def test_the_order_of_a_date(write):
    write("t.csv", "id,x,y,day\na,0,0,01/03/2025\nb,1,0,02/03/2025\n")
    assert kept("t.csv", "day=02/03/2025") == "b"
    assert kept("t.csv", "day<2025-03-02", date_order="dmy") == "a"
    with pytest.raises(InputError, match=r"row 3: the date '02/03/2025'.*date_order"):
        kept("t.csv", "day<2025-03-02")
    assert kept(write("u.csv", "id,x,y,t\na,0,0,1338508799\nb,1,0,1338508800\n"), "t=2012-06-01") == "b"


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("id,x,y,n\na,0,0,2\nb,oops,,0\nc,1,1,3\n", "ac"),
        ("id;x;y;n\na;0,5;0;1,5\nb;1;1;0,5\nc;1;1;1.200\n", "ac"),
        ("id,x,y,n\nA,1,2,2\nB,3,4,0\nC,5,6,2\nTotal,9,12,4\n", "AC"),
        ("A survey\n\nid,x,y,n\n,km,km,count\na,0,0,2\nb,1,1,0\n", "a"),
    ],
)
def test_what_else_a_table_holds(write, text, ids):
    found = read_points(write("t.csv", text), where="n>1")
    assert ("".join(found.ids), found.unit) == (ids, "km" if "km" in text else None)


def test_a_cell_of_another_kind_is_no_fault_in_a_row_that_is_dropped(write):
    assert kept(write("t.csv", "id,x,y,n\na,0,0,2\nb,1,1,many\n"), ["n>1", "id!=b"]) == "a"


def test_headers_that_are_found_late(write):
    assert kept(write("t.csv", "id,a,b\np,1.5,2\nq,3.5,4\n"), "a>2", columns="x=2,y=3") == "q"
    assert kept(write("u.csv", "id,shape\np,POINT (1 2)\nq,POINT (3 4)\n"), "id=q") == "q"
    assert len(read_points(write("v.csv", "p,POINT (1 2)\nq,POINT (3 4)\n"), where="1=q")) == 1


def test_a_file_of_several_roles(write):
    write("all.csv", "id,x,y,role,n\nt,0,1,target,big\nr1,1,0,receiver,1\nr2,2,0,receiver,2\n")
    scenario = msnkit.load_scenario(targets="all.csv", receivers="all.csv", receivers_where="n>1", rho0=1)
    assert scenario.receivers.tolist() == [[2, 0]]


def test_layers_and_data(write):
    def zone(x, active):
        ring = [[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"active": active}, "geometry": shape}

    write("z.geojson", {"type": "FeatureCollection", "features": [zone(0, True), zone(5, False)]})
    frame = pytest.importorskip("pandas").DataFrame({"x": [0, 5, 9], "y": [3, 3, 3], "n": [1.0, None, 2.0]})
    targets = InputFile(frame, where="n=1")
    scenario = msnkit.load_scenario(targets=targets, keep_out="z.geojson", keep_out_where="active=true", rho0=1)
    assert (scenario.targets.tolist(), scenario.keep_out.bounds) == ([[0, 3]], (0, 0, 1, 1))


def test_only_a_table_of_cells_is_a_grid_that_takes_it(write):
    cells = "".join(f"{x},{y},{-10 - x}\n" for x in range(4) for y in range(3))
    assert len(read_points(write("g.xyz", f"x,y,z\n{cells}"), where="z>-12")) == 6
    write("g.asc", "ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n-1 -2\n")
    with pytest.raises(InputError, match="is a grid"):
        read_points("g.asc", where="z<0")


def test_base_stations_are_no_vessels(write):
    kinds = ["Class A", "Base Station", "AtoN", "Class B"]
    rows = "".join(f"21/12/2025 00:00:03,{kind},{n},56.{n},11.5\n" for n, kind in enumerate(kinds, 1))
    write("ais.csv", f"# Timestamp,Type of mobile,MMSI,Latitude,Longitude\n{rows}")
    scenario = msnkit.load_scenario(tracks="ais.csv", rho0="1km")
    assert scenario.target_ids == ("1", "4")
    assert "ais.csv: left out 2 rows of base stations and aids to navigation." in scenario.notes
    assert msnkit.load_scenario(tracks="ais.csv", tracks_where="Type of mobile=aton", rho0="1km").target_ids == ("3",)


def test_receivers_in_the_water_in_june(data):
    pandas, path = pytest.importorskip("pandas"), data / "sample_receivers.csv"
    frame = pandas.read_csv(path, parse_dates=["deploy_date_time", "recover_date_time"])
    expected = frame[(frame.deploy_date_time < "2012-07-01") & (frame.recover_date_time >= "2012-06-01")]
    where = ["deploy_date_time <= 2012-06-30", "recover_date_time >= 2012-06-01"]
    found = read_points(path, columns="lat=deploy_lat,lon=deploy_long", where=where)
    assert 0 < len(found) < len(frame)
    assert found.coordinates.tolist() == expected[["deploy_long", "deploy_lat"]].to_numpy().tolist()


def test_it_is_stored_and_replayed(cli, ships, write):
    first = cli(f"evaluate --tracks two_ships.csv {SENSORS} --out o.json --json", "--tracks-where", "Ship type=Tanker")
    assert first.json["value"] == pytest.approx(0.0597868, rel=1e-5)
    assert json.loads(Path("o.json").read_text())["settings"]["tracks_where"] == ["Ship type=Tanker"]
    assert cli("evaluate --config o.json --json").json["value"] == first.json["value"]
    write("s.toml", 'tracks = "two_ships.csv"\ntracks_where = "track=a"\n')
    assert cli(f"evaluate --config s.toml {SENSORS} --json").json["value"] == first.json["value"]
    assert "--tracks-where keeps no row" in cli("evaluate --config o.json --tracks-where track=z", status=2).err


@pytest.mark.slow
def test_a_start_and_a_sweep(cli, ships, write):
    write("plans.csv", "x,y,plan\n0,0,old\n500,900,new\n")
    line = "--tracks two_ships.csv --receivers r.csv --rho0 1000 --gap 0.2"
    found = cli(f"solve {line} --tracks-where track=a --start plans.csv --start-where plan=old --json").json
    assert found["start"]["value"] == pytest.approx(0.0597868, rel=1e-5)
    cli(f"sweep {line} --vary tracks_where=track=a,track=b --workers 1 --out table.csv")
    rows = list(csv.DictReader(Path("table.csv").read_text().splitlines()))
    assert [row["tracks_where"] for row in rows] == ["track=a", "track=b"]
    assert rows[0]["value"] != rows[1]["value"]
