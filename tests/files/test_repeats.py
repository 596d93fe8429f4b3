"""Logs of deployments."""

import pytest
from bathymetry import FIELD, load, said

import msnkit

STATIONS = "R1,50.012,10.004\nR2,50.004,10.016\n"


@pytest.mark.parametrize("role", ["receivers", "sources"])
def test_one_id_at_one_position_is_one_sensor(write, role):
    once, thrice = (
        load(targets=write("t.csv", FIELD), **{role: write("r.csv", "station,lat,lon\n" + STATIONS * n)})
        for n in (1, 3)
    )
    assert thrice.deployed_ids == ("R1", "R2")
    assert (thrice.deployed.positions == once.deployed.positions).all()
    assert "its 6 rows are 2 sensors" in said(thrice)
    assert "Warning" not in said(thrice)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"id,lat,lon\n{STATIONS}R1,50.013,10.004\n", "1 id at several positions, such as 'R1'"),
        (f"id,lat,lon\n{STATIONS}R3,50.012,10.004\n", "1 position for several sensors, such as 'R1' and 'R3'"),
        ("lat,lon\n50,10\n50,10.01\n50,10\n", "1 position for several sensors, such as number 1 and number 3"),
    ],
)
def test_other_repeats_are_kept_with_a_warning(write, text, warning):
    scenario = load(targets=write("t.csv", FIELD), receivers=write("r.csv", text))
    assert len(scenario.receivers) == 3
    assert f"Warning: r.csv repeats {warning}" in said(scenario)


def test_a_public_log(data):
    log = msnkit.InputFile(data / "sample_receivers.csv", columns="lat=deploy_lat,lon=deploy_long")
    rows = [line.split(",") for line in log.path.read_text().splitlines()[1:]]
    scenario = load(targets=log, receivers=log)
    assert len(scenario.receivers) == len({(row[0], float(row[6]), float(row[7])) for row in rows})
    assert "Warning: sample_receivers.csv repeats" in said(scenario)


def test_targets_that_share_an_id_all_count_with_a_note(write):
    scenario = load(targets=write("t.csv", "id,lat,lon\nA,50,10\nB,50.01,10\nA,50.02,10\nA,50.03,10\n"))
    assert scenario.target_ids == ("A", "B", "A", "A")
    assert "t.csv repeats 1 id, such as 'A' for 3 targets" in said(scenario)
    assert "repeats" not in said(load(targets=write("t.csv", FIELD)))
