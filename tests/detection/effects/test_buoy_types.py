import csv
import itertools

import numpy as np
import oracle
import pytest

import msnkit

RANGES = {("A", "A"): 2.0, ("A", "E"): 1.0, ("C", "A"): 0.5}


def typed_probability(targets, buoys, blast=0.0):
    missed = np.ones(len(targets))
    for (one, s), (other, r) in itertools.product(buoys, repeat=2):
        if (one, other) in RANGES:
            d_ts, d_tr = (oracle.apart(np.array(p, dtype=float), targets) for p in (s, r))
            heard = d_ts + d_tr >= np.hypot(*np.subtract(s, r)) + 2 * blast - 1e-12
            missed *= 1 - heard * oracle.MODELS["fermi"](np.sqrt(d_ts * d_tr) / RANGES[one, other])
    return 1 - missed


@pytest.mark.parametrize("blast", [0, 0.3])
@pytest.mark.parametrize("add", [{"A": 1}, {"E": 1}, {"C": 2}, {"A": 2, "E": 1}])
def test_mixed_types(add, blast):
    targets, deployed = oracle.uniform(20, 0, side=8)["targets"], [("A", (1, 1)), ("C", (2, 5)), ("E", (6, 6))]
    types, positions = zip(*deployed, strict=True)
    scenario = msnkit.Scenario(
        targets=targets, ranges=RANGES, sensors=positions, sensor_types=types, direct_blast=blast
    )
    single = sum(add.values()) == 1
    result = msnkit.solve(scenario, add=add, gap=0.01, time_limit=None if single else 0.7)
    buoys = [(sensor.type, sensor.position) for sensor in result.sensors]
    assert result.probabilities == pytest.approx(typed_probability(targets, buoys, blast), abs=1e-12)
    assert sorted(kind for kind, _ in buoys) == sorted([*types, *(k for k, n in add.items() for _ in range(n))])
    if single:
        best = max(typed_probability(targets, [*deployed, (*add, p)], blast).mean() for p in oracle.grid(scenario, 25))
        assert best <= result.upper_bound <= result.value / 0.99


def test_a_buoy_that_does_both_is_in_both_lists_under_one_id():
    scenario = msnkit.Scenario(targets=[(0, 0), (1, 0)], ranges=RANGES)
    document = msnkit.solve(scenario, add={"A": 1}).to_dict()
    assert document["added_sources"] == document["added_receivers"]
    assert document["added_sources"][0]["type"] == "A"
    with pytest.raises(msnkit.InputError, match="pairs with no other"):
        msnkit.solve(scenario, add={"E": 2})


COAST = "--direct-blast 0.75km --model fermi:b=0.1 --objective covered:p=0.95 --json"


@pytest.mark.parametrize("number", range(1, 9))
def test_published_coverage(cli, data, number):
    folder, grid = data / "coast", data / "coast" / f"{number}.asc"
    published = dict(csv.reader((folder / "published.csv").read_text().splitlines()))[str(number)]
    files = ["--targets", grid, "--terrain", grid, "--ranges", folder / "ranges.csv"]
    found = cli(f"evaluate {COAST}", *files, "--sensors", folder / f"{number}-buoys.csv").json
    assert 100 * found["value"] == pytest.approx(float(published), abs=1)


@pytest.mark.slow
def test_solve_beats_a_published_layout_and_reads_back(cli, data):
    grid = data / "coast" / "1.asc"
    files = ["--targets", grid, "--terrain", grid, "--ranges", data / "coast" / "ranges.csv"]
    found = cli(f"solve {COAST} --add C=1 --add E=1 --add F=1 --out a.json --out a.csv --out a.geojson", *files).json
    assert found["value"] > 0.8452
    for name in ("a.json", "a.csv", "a.geojson"):
        assert cli(f"evaluate {COAST} --sensors {name}", *files).json["value"] == found["value"]
