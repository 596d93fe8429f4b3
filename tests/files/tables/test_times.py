import datetime

import numpy as np
import pytest

from msnkit import InputError
from msnkit.files.tables import times

AFTERNOON = datetime.datetime(2025, 3, 21, 14, 5, tzinfo=datetime.UTC).timestamp()


def read(*columns, heading="time", order=None):
    return [way.seconds.tolist() for way in times.ways_to_read(columns, heading, order)]


@pytest.mark.parametrize(
    "cell",
    """2025-03-21T14:05:00Z|2025-03-21 14:05|2025-03-21T14:05:00.000+00:00|2025-03-21T10:05:00-04:00
    |2025-03-21 19:35:00 +0530|2025-03-21 15:05:00+01|2025-03-21 14:05:00 UTC|2025-03-21 13:35 GMT-0:30|2025/03/21 14:05
    |20250321T140500Z|20250321140500|202503211405|21/03/2025 14:05|3/21/2025 2:05 PM|3/21/2025 2:05:00 p.m.
    |21.03.2025 14:05|21.03.2025 14.05.00|21.03.2025, 14:05:00,0|21-Mar-2025 14:05|21 March 2025 14:05|21-MAR-25 14:05
    |March 21st, 2025 at 2:05pm|Fri Mar 21 14:05:00 2025|Fri, 21 Mar 2025 14:05:00 GMT|14:05 21/03/2025
    |2025:03:21 14:05:00|2025-03-21_14:05:00|1742565900|1742565900.0|1742565900000|1742565900000000000|1.7425659e9
    |21-MAR-25 02.05.00.000000 PM|Fri Mar 21 14:05:00 UTC 2025|20250321_140500|21.03.25 14:05|2025-03-21 14h05
    |Fri Mar 21 2025 15:05:00 GMT+0100 (CET)|2025-03-21T15:05:00+01:00[Europe/Oslo]|2025-03-21 10:05 EDT
    |45737.5868055556|45737,5868055556|'2025-03-21 14:05|2025-03-21\u00a014:05""".split("|"),  # noqa: SIM905
)
def test_a_time_is_read_however_it_is_written(cell):
    assert read([cell]) == [[AFTERNOON]]


@pytest.mark.parametrize(
    "cells",
    [
        ("2025-03-21", "14:05"),
        ("21/03/2025", "2:05:00 PM"),
        ("20250321", "140500"),
        ("21 Mar 2025", "1405"),
        ("45737", "0.586805556"),
        ("2025-03-21T00:00:00", "1899-12-31T14:05:00"),
        ("2025-03-21", "16:05:00+02:00"),
        ("2025", "3", "21", "14", "5"),
        ("25", "3", "21", "14:05"),
        ("2025-03-21", "14", "5"),
        ("3/21/2025", "2:05", "PM"),
        ("032125", "140500"),
    ],
)
def test_a_time_may_be_spread_over_columns(cells):
    assert read(*([cell] for cell in cells), heading="date") == [[AFTERNOON]]


@pytest.mark.parametrize(
    "cell",
    ["", "noon", "2025-02-30 10:00", "2025-03-21 25:00", "2025-03-21 10:61", "2025-03-21 13:05 PM", "0", "14:05"],
)
def test_what_is_no_time_beside_others_gives_nan(cell):
    [[first, second, third]] = read(["2025-03-21 14:05", "2025-03-21 14:06", cell])
    assert (first, second) == (AFTERNOON, AFTERNOON + 60)
    assert np.isnan(third)


def test_one_date_settles_the_order_for_all():
    [[first, second]] = read(["03/04/2025 00:00", "03/21/2025 14:05"])
    assert (second, second - first) == (AFTERNOON, 17 * 86400 + 14 * 3600 + 300)
    assert len(read(["03/04/2025"])) == 2
    assert read(["03/04/2025"], order="mdy") == [[first]]
    assert read(["04/03/2025"], heading="# Timestamp") == [[first]]


def test_any_other_zone_by_name_serves_only_if_it_never_changes():
    assert np.diff(read(["", "2025-03-09 01:30 CST", "2025-03-09 01:50 CST"]))[0, 1] == 1200
    assert np.isnan(read(["2025-03-09 01:30 CST", "2025-03-09 03:10 CDT"])[0][1])


def test_a_well_known_zone_may_change_with_the_season():
    assert np.diff(read(["2025-10-26 02:55 CEST", "2025-10-26 02:05 CET"])).tolist() == [[600]]


def test_plain_numbers_need_a_unit_to_be_more_than_an_order():
    assert read(["0", "1.5"], heading="time (min)") == [[0, 90]]
    assert not times.ways_to_read([["36000", "36300.5"]], "time")[0].has_unit
    assert not times.ways_to_read([["250321140500"]], "time")[0].has_unit


@pytest.mark.parametrize("given", ["5m", "500 km", "0s", -3, "soon", "", "nan", True])
def test_a_duration_that_is_none_is_refused(given):
    with pytest.raises(InputError, match="30s, 5min or 1h"):
        times.duration("max_gap", given)
