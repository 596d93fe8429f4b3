"""Whichever reader is chosen, a bad file gets a message."""

import pytest
from samples import CLEAN

import msnkit
from msnkit.files import limits


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("x,y\n", "no rows of data"),
        ("x,y\n1,2\nnan,3\n4,\n", r"2 of 3 rows .* row 3 \('nan', '3'\), row 4 .*`skip_invalid=True`"),
        ("lat,lon\n1,2\n95,3\n", "row 3 .*latitude lies between"),
        ("lat,lon\n1,2\n56 61,3\n", "row 3"),
        ("lat,lon\n1,2\n3E,56N\n", "row 3"),
        ("lat,lon\n1,2\n-56 S,3\n", "row 3"),
        ("lat,lon\n1,2\n3,3.2-\n", "row 3"),
        ("lat,lon\n1,2\n5630.75N,312.45E\n", "row 3"),
        ("lat (rad),lon (rad)\n1,0.1\n", "radians"),
        ("lat,lon,datum\n1,2,ED50\n1,2,mine\n", "row 3: 'mine'"),
        ("a,TBD,TBD\nb,1,2\nc,3,4\n", "row 1"),
        ("x,y,weight\n1,2,-1\n", "row 2: the weight '-1'"),
        ("x,y,weight\n1,2,1\n3,4,\n", "row 3: the weight '' is missing"),
        ("x,y\n1,5,2,5\n", "row 2 has 4 cells"),
        ('x,y\n"1,234",5\n', "decimal comma or a thousands separator"),
        ('id,x,y\n"a,1,2\nb,3,4\nc,5,6\n', "row 2 .*never closed"),
        ("a,b\n1,2\n", r"no columns named .*it has: a, b"),
        ("a_lat,a_lon,b_lat,b_lon\n1,2,3,4\n", "a_lon and a_lat; b_lon and b_lat"),
        ("x,y,x\n1,2,3\n", "several columns"),
        ("1.5,2,3\n4,5,6\n", "no header, and columns 1, 2, 3"),
        ("x (m),y (km)\n1,2\n", "different units"),
        ("\x89PNG\x00\x01\x02 and on and on and on", "not a text file"),
        ('{"type": "FeatureCollection", "features": [', "not valid JSON"),
        ('{"type": "FeatureCollection", "features": [3]}', "not laid out"),
        ('{"type": "Point", "coordinates": [500000, 6200000]}', "`crs`"),
        ('{"a":' * 100_000, "nested deeper"),
        ('{"type":"GeometryCollection","geometries":[' * 40 + "]}" * 40, "nested deeper"),
        ("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n-1 -1 -1\n", "has 3 values"),
        ("ncols 99999\nnrows 99999\nxllcorner 0\nyllcorner 0\ncellsize 1\n-1\n", "limit of 5,000,000"),
    ],
    ids=lambda value: value[:30].encode("unicode_escape").decode(),
)
def test_a_bad_file_gets_a_message_that_names_it(write, text, message):
    with pytest.raises(msnkit.InputError, match=f"t.csv.*{message}"):
        msnkit.read_points(write("t.csv", text))


def test_size_limits(write, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 10)
    with pytest.raises(msnkit.InputError, match="more than the limit"):
        msnkit.read_points(write("t.csv", CLEAN))
