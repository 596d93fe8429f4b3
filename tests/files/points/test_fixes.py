"""Logs with times. The values are from separate code."""

import datetime
import json

import numpy as np
import pyproj
import pytest

import msnkit

ASPECT = "--model sonar:absorption=1,aspect=bow.csv"
FIXES = "2025-03-01 10:00:00,-1000,1200", "2025-03-01 10:05:00,500,1200", "2025-03-01 10:10:00,2000,1200"
THREE = [[-1000, 1200], [500, 1200], [2000, 1200]]


def log(header, *rows):
    return "\n".join([header, *rows]) + "\n"


def track(*rows):
    return log("track,time,x,y", *(f"a,{row}" for row in rows))


LOGS = {
    "fixes": track(*FIXES),
    "repeated": track(*np.repeat(FIXES, 3)),
    "newest_first": track("01/03/2025 10:10,-1500,200", "01/03/2025 10:05,-2000,200", "01/03/2025 10:00,-2500,200"),
    "gap": track(
        "2025-03-01T10:00:00Z,-3000,1200",
        "2025-03-01T10:05:00Z,-1500,1200",
        "2025-03-01T14:05:00Z,2500,1200",
        "2025-03-01T10:10:00-04:00,4000,1200",
    ),
    "jump": track(*FIXES[:2], "2025-03-01 10:05:10,500,-9000", FIXES[2]),
    "moored": track(*FIXES) + "b,2025-03-01 10:00:00,300,2000\nb,2025-03-01 10:05:00,300,2000\n",
    "one_vessel": log("time,x,y", *FIXES),
    "course": log("mmsi,time,x,y,track", *(f"244001,{f},{c}" for f, c in zip(FIXES, (89.6, 90.1, 90.4), strict=True))),
    "whole_course": log("mmsi,time,x,y,track", *(f"244001,{fix},{89 + row}" for row, fix in enumerate(FIXES))),
    "numbered": log("id,time,x,y", *(f"{row},{fix}" for row, fix in enumerate(FIXES))),
    "no_heading": "name,x,y,heading\nA,-1500,200,90\nB,300,2000,511\n",
    "no_course": "name,x,y,COG\nA,-1500,200,90\nB,300,2000,360\n",
}


@pytest.fixture
def evaluate(cli, write):
    for name, text in (
        LOGS | {"s": "x,y\n0,0\n", "r": "x,y\n1000,0\n", "bow": "angle,gain\n0,-10\n90,6\n180,2\n"}
    ).items():
        write(f"{name}.csv", text)
    return lambda flags, **more: cli(f"evaluate --sources s.csv --receivers r.csv --rho0 1000 --json {flags}", **more)


def pings(name, **more):
    return [track.tolist() for track in msnkit.load_scenario(tracks=name, rho0=1000, **more).tracks]


@pytest.mark.parametrize(
    ("flags", "value", "said"),
    [
        ("--tracks fixes.csv", 0.0597868, "each row counts as a ping, typically 5 minutes apart"),
        ("--tracks fixes.csv --ping-interval 60s", 0.203926, "11 pings"),
        ("--tracks fixes.csv --spacing 500", 0.127905, "7 pings"),
        ("--tracks repeated.csv", 0.0597868, "left out 6 repeats"),
        (f"--tracks newest_first.csv {ASPECT}", 9.07727e-05, "sorted"),
        ("--tracks gap.csv --ping-interval 60s --max-gap 30min", 1.28978e-05, "1 gap of more than 30 minutes"),
        ("--tracks gap.csv --ping-interval 60s", 1.28978e-05, "12 pings"),
        (f"--tracks moored.csv {ASPECT}", 0.292472, "worst of 8 headings: 1 track, such as b"),
        ("--tracks one_vessel.csv", 0.0597868, "1 track"),
        ("--tracks numbered.csv", 0.0597868, "1 track"),
        ("--tracks course.csv", 0.0597868, "track from mmsi"),
        ("--tracks whole_course.csv", 0.0597868, "track from mmsi"),
        (f"--targets no_heading.csv --targets-columns heading=heading --skip-invalid {ASPECT}", 8.89024e-05, "511"),
        (f"--targets no_course.csv --targets-columns heading=COG --skip-invalid {ASPECT}", 8.89024e-05, "360 in COG"),
    ],
)
def test_a_log_scores_its_right_value(evaluate, flags, value, said):
    result = evaluate(flags).json
    assert result["value"] == pytest.approx(value, rel=1e-5)
    assert said in " ".join(result["notes"])
    assert not any(note.startswith("Warning") for note in result["notes"])


def test_a_jump_is_named(evaluate):
    [warning] = [note for note in evaluate("--tracks jump.csv").json["notes"] if note.startswith("Warning")]
    assert "row 4" in warning
    assert "is 10,200 from the last, 10 s later" in warning


def test_a_jump_on_the_earth_goes_by_speed_and_allows_for_rounded_times(write):
    rows = ["10:00,3,56", "10:00,3,56.002", "10:30,3,56.1", "10:40,3,57"]
    name = write("a.csv", log("mmsi,time,lon,lat", *(f"1,2025-03-01 {row}" for row in rows)))
    [warning] = [note for note in msnkit.load_scenario(tracks=name, rho0="3km").notes if note.startswith("Warning")]
    assert "1 step" in warning
    assert "row 5" in warning


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (f"--targets no_heading.csv --targets-columns heading=heading {ASPECT}", "'511' in heading is AIS for"),
        ("--targets no_heading.csv --ping-interval 1h", "are for --tracks"),
        ("--tracks fixes.csv --ping-interval 1h --spacing 5", "not both"),
        ("--tracks fixes.csv --ping-interval 1h --tracks-columns time=none", "needs the time of each fix"),
        ("--tracks fixes.csv --ping-interval 0.0001s", "6,000,001 pings"),
        ("--tracks fixes.csv --date-order first", "dmy"),
    ],
)
def test_refusals(evaluate, flags, said):
    assert said in evaluate(flags, status=2).err


def test_the_checker_scores_a_ship_that_lies_still(evaluate, cli):
    evaluate(f"--tracks moored.csv {ASPECT} --out scored.json")
    assert cli("verify scored.json --json").json["value"] == pytest.approx(0.292472, rel=1e-5)


def test_dates_are_asked_about_only_where_their_order_matters(write):
    name = write("a.csv", track("01/02/2025 23:55,0,0", "02/01/2025 00:05,600,0"))
    with pytest.raises(msnkit.InputError, match=r"row 2: '01/02/2025 23:55' could be .* first.*date_order"):
        pings(name)
    assert pings(name, date_order="dmy") == [[[600, 0], [0, 0]]]
    name = write("b.csv", track("01/03/2025 23:55,0,0", "02/03/2025 00:05,600,0"))
    assert pings(name) == [[[0, 0], [600, 0]]]
    with pytest.raises(msnkit.InputError, match="date_order"):
        pings(name, ping_interval="5min")
    assert pings(name, ping_interval="5min", date_order="dmy") == [[[0, 0], [300, 0], [600, 0]]]


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("Date,Time", ["1.3.2025,23:55", "2.3.2025,00:00", "2.3.2025,00:05"]),
        ("time,date", ["23:55,2025-03-01", "00:00,2025-03-02", "00:05,2025-03-02"]),
        ("time", ["23:55:00", "00:00:00", "00:05:00"]),
        ("t (min)", ["0", "5", "10"]),
        ("ETA,ais_pos_timestamp", [f"2025-04-01 12:00,{1740823200 + 300 * step}" for step in range(3)]),
        ("year,month,day,hour,minute", [f"2025,3,1,10,{5 * step}" for step in range(3)]),
        ("Year,Month,Day,Hour,Min,Sec", [f"2025,3,1,10,{5 * step},0" for step in range(3)]),
        ("Date,Hour,Minute", ["2025-03-31,23,55", "2025-04-01,0,0", "2025-04-01,0,5"]),
        ("Date,Time,AM/PM", ["3/21/2025,12:55,PM", "3/21/2025,1:00,PM", "3/21/2025,1:05,PM"]),
        ("created_at", [fix[:19] for fix in FIXES]),
        ("time (local),time (UTC)", [f"2025-10-26 02:{t[3:]},2025-10-26 {t}" for t in ("00:55", "01:00", "01:05")]),
        ("upload_time,date,time", [f"2025-05-01 10:11,2025-03-01,10:{5 * step:02}" for step in range(3)]),
    ],
)
def test_the_usual_headings_need_no_naming(write, header, times):
    rows = [f"{time},{x},{y}" for time, (x, y) in zip(times, THREE, strict=True)]
    name = write("a.csv", log(f"{header},x,y", *rows[::-1]))
    assert pings(name, ping_interval="200s") == [[[-1000, 1200], [0, 1200], [1000, 1200], [2000, 1200]]]


def timed(header, times):
    return log(f"{header},x,y", *(f"{time},{x},{y}" for time, (x, y) in zip(times, THREE, strict=True)))


def said(name, **more):
    return "\n".join(msnkit.load_scenario(tracks=name, rho0=1000, **more).notes)


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time (s)", [86200, 100, 400]),
        ("time (min)", [1435, 0, 5]),
        ("time_of_day_s", [86200, 100, 400]),
        ("time (fraction of day)", [86200 / 86400, 100 / 86400, 400 / 86400]),
        ("date,time of day (s)", ["2025-03-21,86200", "2025-03-22,100", "2025-03-22,400"]),
        ("time,utc_offset", ["2025-10-26 02:55,+02:00", "2025-10-26 02:00,+01:00", "2025-10-26 02:05,+01:00"]),
        ("local time,offset", ["2025-10-26 02:55,2", "2025-10-26 02:00,1", "2025-10-26 02:05,1"]),
        ("TZ,date,time", ["CEST,2025-10-26,02:55", "CET,2025-10-26,02:00", "CET,2025-10-26,02:05"]),
        ("time,UTC offset (min)", ["01:55,-240", "01:00,-300", "01:05,-300"]),
        ("time,zone", ["2025-03-21 10:00,+0530", "2025-03-21 04:35,+0000", "2025-03-21 01:10,-0330"]),
        ("time_utc,utc_offset", ["2025-10-26 00:55,2", "2025-10-26 01:00,1", "2025-10-26 01:05,1"]),
        ("time,utc_offset", ["2025-10-26 02:55+02:00,2", "2025-10-26 01:00Z,1", "2025-10-26 01:05Z,1"]),
        ("time,utc_offset", ["1761440100,2", "1761440400,1", "1761440700,1"]),
        ("time,offset", ["2025-03-21 10:00,3", "2025-03-21 10:05,1", "2025-03-21 10:10,2"]),
    ],
)
def test_a_log_may_pass_midnight_or_a_change_of_the_clocks(write, header, times):
    name = write("a.csv", timed(header, times))
    assert np.allclose(pings(name, ping_interval="200s"), [[[x, 1200] for x in (-1000, 0, 1000, 2000)]])
    assert "Warning" not in said(name)


@pytest.mark.parametrize("times", [(86200, 100, 400), (235950, "000010", "000030"), (0, 100, 60000)])
def test_plain_numbers_keep_their_order_across_midnight(write, times):
    assert pings(write("a.csv", timed("time", times))) == [THREE]


def test_numbers_that_may_or_may_not_pass_midnight_get_a_warning(write):
    name = write("a.csv", timed("time (s)", (86200, 400, 100)))
    assert pings(name) == [THREE[::-1]]
    assert "Warning: a.csv: time (s) was taken to count from one start" in said(name)


def test_offsets_that_cannot_be_read_are_named(write):
    name = write("a.csv", timed("time,timezone", [f"{fix[:19]},Europe/Oslo" for fix in FIXES]))
    assert "Warning: a.csv: timezone was not used" in said(name)
    name = write("b.csv", timed("time,tz", ["10:00,1", "10:05,", "10:10,1"]))
    with pytest.raises(msnkit.InputError, match=r"row 3: '10:05 ' in time\+tz is no time"):
        pings(name)


def test_an_mmsi_of_0_names_no_vessel(write):
    name = write(
        "a.csv", log("MMSI,time,x,y", *(f"7,{fix}" for fix in FIXES), f"0,{FIXES[0]}", f"000000000,{FIXES[1]}")
    )
    assert pings(name) == [THREE]
    assert "left out 2 rows with MMSI 0" in said(name)
    assert "Warning: a.csv: every row has MMSI 0" in said(name, tracks_where="MMSI=0")
    assert pings(write("b.csv", log("track,time,x,y", *(f"0,{fix}" for fix in FIXES), f"1,{FIXES[0]}")))[0] == THREE


def test_a_limit_on_gaps_that_does_nothing_says_why(write):
    name = write("a.csv", track(*FIXES))
    assert "does nothing, since it needs the time of each fix" in said(name, max_gap="1h", tracks_columns="time=none")
    assert "does nothing, since it needs `ping_interval` or `spacing`" in said(name, max_gap="1h")
    assert "does nothing" not in said(name, max_gap="1h", spacing=500)


def test_a_row_without_a_time_is_refused_or_skipped(write):
    name = write("a.csv", track(*FIXES, "2025-03-01 10:75:00,0,0"))
    with pytest.raises(msnkit.InputError, match="row 5: '2025-03-01 10:75:00' in time is no time"):
        pings(name)
    assert pings(name, skip_invalid=True) == [THREE]


def test_a_column_that_holds_no_times_leaves_the_rows_as_they_stand(write):
    scenario = msnkit.load_scenario(tracks=write("a.csv", track("dusk,5,0", "dawn,1,0", "dawn,1,0")), rho0=1)
    assert scenario.points.tolist() == [[5, 0], [1, 0], [1, 0]]
    assert any("holds no times" in note for note in scenario.notes)


def test_dates_alone_give_only_the_order_of_several_places_in_a_day(write):
    name = write("a.csv", track("2025-03-02,9,9", "2025-03-01,0,0", "2025-03-01,5,0", "2025-03-01,0,0"))
    assert sorted(pings(name)[0]) == [[0, 0], [0, 0], [5, 0], [9, 9]]
    with pytest.raises(msnkit.InputError, match="needs the time of each fix"):
        pings(name, ping_interval="1min")


@pytest.mark.parametrize("heading", ["individual-local-identifier", "tag-local-identifier", "PLATFORM_CODE", "WMO"])
def test_the_ids_of_archives_tell_tracks_apart(write, heading):
    rows = [f"Phoca,{name},{fix}" for name, fix in zip("aab", FIXES, strict=True)]
    assert pings(write("a.csv", log(f"taxon-name,{heading},timestamp,x,y", *rows))) == [THREE[:2], THREE[2:]]


def test_a_fix_with_no_vessel_is_refused_or_skipped(write):
    name = write("a.csv", track(*FIXES) + ",2025-03-01 10:07:00,0,0\n")
    with pytest.raises(msnkit.InputError, match=r"row 5: .* is missing"):
        pings(name)
    assert pings(name, skip_invalid=True) == [THREE]


def test_a_speed_that_is_not_available_is_no_high_speed(write):
    rows = [f"1,{fix},{speed}" for fix, speed in zip(FIXES, (12, 102.3, 14), strict=True)]
    name = write("a.csv", log("MMSI,BaseDateTime,x,y,SOG", *rows))
    assert pings(name, tracks_where="SOG>10") == [THREE[::2]]
    assert pings(name, tracks_where="SOG=102.3") == [THREE[1:2]]


def test_two_vessels_with_no_id_are_refused(write):
    with pytest.raises(msnkit.InputError, match="which track"):
        pings(write("a.csv", log("time,x,y", *FIXES, "2025-03-01 10:00:00,7,7")))


def test_pings_do_not_depend_on_the_logger(write):
    """A ship on a geodesic across the antimeridian is logged at random times, in random order."""
    earth, random = pyproj.Geod(ellps="WGS84"), np.random.default_rng(0)
    start = datetime.datetime(2025, 3, 1, 23, 30)
    expected = np.array([earth.fwd(179.9, 60, 80, 8 * second)[:2] for second in range(0, 3601, 70)])
    for count in (0, 5, 300):
        seconds = random.permutation([0, 3600, *random.integers(0, 3600, count)]).tolist()
        rows = [
            "7,{},{},{}".format(start + datetime.timedelta(0, s), *earth.fwd(179.9, 60, 80, 8 * s)) for s in seconds
        ]
        name = write("a.csv", log("MMSI,BaseDateTime,LON,LAT", *rows))
        scenario = msnkit.load_scenario(tracks=name, rho0="3km", ping_interval=datetime.timedelta(seconds=70))
        found = scenario.frame.to_user(scenario.points)
        assert earth.inv(*found.T, *expected.T)[2].max() < 0.01


def test_a_leg_that_crosses_the_area_has_pings_there_and_no_chord_joins_two_visits(write):
    corners = [(-5, 0), (5, 0), (5, 9), (1, 9), (1, -1)]
    name = write("a.csv", log("t (s),x,y", *(f"{10 * step},{x},{y}" for step, (x, y) in enumerate(corners))))
    assert pings(name, ping_interval=1, within=(-1.5, -0.5, 1.5, 0.5)) == [[[-1, 0], [0, 0], [1, 0], [1, 0]]]


def test_a_real_log(data):
    pandas = pytest.importorskip("pandas")
    frame = pandas.read_csv(data / "boat-positions.csv").drop_duplicates()
    scenario = msnkit.load_scenario(tracks=data / "boat-positions.csv", rho0="3km")
    assert dict(zip(scenario.target_ids, map(len, scenario.tracks), strict=True)) == {
        str(ship): count for ship, count in frame.ID.value_counts().items()
    }


STAMPS = ["2025-03-01T10:00:00Z", "2025-03-01T11:10:00+01:00", "2025-03-01T10:30:00Z"]
PLACES = [(3.15, 56.5), (3.18, 56.52), (3.2, 56.53)]


def gpx(timed=True):
    points = [
        f'<trkpt lat="{lat}" lon="{lon}">{f"<time>{stamp}</time>" * timed}</trkpt>'
        for (lon, lat), stamp in zip(PLACES, STAMPS, strict=True)
    ]
    return (
        '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk><name>patrol</name>'
        f"<trkseg>{points[0]}{points[1]}</trkseg><trkseg>{points[2]}</trkseg></trk>"
        "<trk><name>empty</name><trkseg/></trk></gpx>"
    )


@pytest.mark.parametrize("timed", [True, False])
def test_a_lone_fix_in_gpx_is_a_ping(write, timed):
    pytest.importorskip("pyogrio")
    scenario = msnkit.load_scenario(tracks=write("a.gpx", gpx(timed)), rho0="3km", spacing="1km")
    assert (scenario.target_ids, len(scenario.points)) == (("patrol",), 4 + 1)  # The first segment is 2.9 km long.
    assert scenario.frame.to_user(scenario.points)[-1] == pytest.approx(PLACES[2])
    assert "a.gpx: left out 1 track with no points." in scenario.notes


def kml(body):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"><Document>{body}</Document></kml>'


FORMATS = {
    "a.gpx": (gpx(), 3 + 1),
    "track.kml": (
        kml(
            "<Placemark><name>patrol</name><gx:Track>"
            + "".join(f"<when>{stamp}</when>" for stamp in STAMPS)
            + "".join(f"<gx:coord>{lon} {lat} 0</gx:coord>" for lon, lat in PLACES)
            + "</gx:Track></Placemark>"
        ),
        7,
    ),
    "marks.kml": (
        kml(
            "".join(
                f"<Placemark><name>patrol</name><TimeStamp><when>{stamp}</when></TimeStamp>"
                f"<Point><coordinates>{lon},{lat}</coordinates></Point></Placemark>"
                for (lon, lat), stamp in zip(PLACES, STAMPS, strict=True)
            )
        ),
        7,
    ),
    "a.geojson": (
        json.dumps(
            {
                "type": "Feature",
                "properties": {"name": "patrol", "time": STAMPS[0], "coordTimes": STAMPS},
                "geometry": {"type": "LineString", "coordinates": PLACES},
            }
        ),
        7,
    ),
}


@pytest.mark.parametrize("name", FORMATS)
def test_times_along_a_line_are_read(write, name):
    pytest.importorskip("pyogrio")
    text, count = FORMATS[name]
    scenario = msnkit.load_scenario(tracks=write(name, text), rho0="3km", ping_interval="5min")
    assert (scenario.target_ids, len(scenario.points)) == (("patrol",), count)
    assert scenario.frame.to_user(scenario.points)[[0, 2, -1]] == pytest.approx(np.array(PLACES))
    column = "timestamp" if name == "marks.kml" else "time"
    later = msnkit.load_scenario(tracks=name, rho0="3km", tracks_where=f"{column}>2025-03-01 10:05")
    assert later.frame.to_user(later.points) == pytest.approx(np.array(PLACES[1:]))
