"""Tables that are well formed, but hold something else than they are taken for, or hold it in another way."""

import math
from pathlib import Path

import numpy as np
import pytest
from msnkit_plugins.models import Curve
from msnkit_plugins.sonar import Sonar
from msnkit_plugins.sonar_tables import read_aspect, read_loss

import msnkit

RANGES = np.array([100, 250, 500, 1000, 2000, 4000, 8000])
LOSS = np.array([40, 48.1, 54.2, 60.5, 67, 74, 82.1])
PRESSURE = 10 ** (-LOSS / 20)
DISTANCES, DETECTED = [200, 600, 1000, 1600, 2400], np.array([49, 40, 25, 5, 0])
SENT = np.full(5, 50)
TARGETS = [(500, 1500), (2500, 800), (-1800, -900)]
FIELD = msnkit.Scenario(targets=TARGETS, sources=[(0, 0)], receivers=[(1000, 0)], rho0=1000)
FILES = "--targets t.csv --sources s.csv --receivers r.csv --rho0 1000"


def table(header, *columns, gap=","):
    return header + "\n" + "".join(gap.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def files(write):
    write("t.csv", table("x,y", *zip(*TARGETS, strict=True)))
    write("s.csv", "x,y\n0,0\n")
    write("r.csv", "x,y\n1000,0\n")
    write("tl.line", table("", RANGES, LOSS, 0.6 * PRESSURE, -0.8 * PRESSURE, gap="   "))
    write("depths.csv", table("range_m,2,5,10", RANGES, LOSS + 6, LOSS, LOSS - 3))
    write("strength.csv", "angle,target strength (dB)\n0,5\n90,21\n180,17\n")
    write("two.csv", "angle,ts_1khz,ts_3khz\n0,-10,-12\n90,6,9\n180,2,1\n")
    write("counts.csv", table("distance_m,sent,detected", DISTANCES, SENT, DETECTED))


@pytest.mark.parametrize(
    ("heading", "values", "message"),
    [
        ("tl_db", [0.2, *-LOSS[1:]], "sign turned"),
        ("tl_db", -LOSS, "sign turned"),
        ("pressure", PRESSURE, "not in dB"),
        ("p (uPa)", PRESSURE * 1e9, "not in dB"),
        ("loss factor", 1 / PRESSURE, "not in dB"),
        ("tl", PRESSURE, "10 dB or more"),
        ("tl", PRESSURE**2, "10 dB or more"),
        ("tl", LOSS / 20, "10 dB or more"),
        ("abs", PRESSURE * 1e6, "falls with range"),
        ("dB", 190 - LOSS, "falls with range"),
        ("tl", 60 - LOSS, "falls with range"),
        ("tl", [20, *190 - LOSS[1:]], "falls with range"),
        ("RL (dB re 1 uPa)", 190 - LOSS, "level"),
        ("noise level", LOSS, "level"),
        ("tl", ["inf"] * 7, "no finite value"),
    ],
)
def test_what_is_no_loss(write, heading, values, message):
    with pytest.raises(msnkit.InputError, match=message):
        read_loss(write("loss.csv", table(f"range_m,{heading}", RANGES, values)), None)


@pytest.mark.parametrize(
    "heading",
    [
        "two-way loss (dB)",
        "TwoWayTL",
        "TL 2-way",
        "tl2way",
        "tl_2w",
        "2TL",
        "2*TL",
        "2 x TL (dB)",
        "TL x2",
        "Round-trip loss",
        "TL1+TL2",
        "TWTL",
    ],
)
def test_a_two_way_loss(write, heading):
    with pytest.raises(msnkit.InputError, match="halve"):
        read_loss(write("loss.csv", table(f"range_m,{heading}", RANGES, 2 * LOSS)), None)


@pytest.mark.parametrize("heading", ["one-way TL", "tl_2", "TL 2 kHz", "run 2 TL", "tl_2_winter", "pressure loss (dB)"])
def test_a_one_way_loss(write, heading):
    assert read_loss(write("loss.csv", table(f"range_m,{heading}", RANGES, LOSS)), None).loss.tolist() == LOSS.tolist()


def test_shadows_ripples_and_a_convergence_zone_are_losses_and_their_levels_are_not(write):
    ranges = np.arange(0, 70e3, 200)
    loss = 20 * np.log10(ranges + 1) + 4 * np.sin(ranges / 300) - 30 * (ranges > 35e3)
    loss[1] = 130
    assert read_loss(write("loss.csv", table("r,tl", ranges, loss)), None).loss.tolist() == loss.tolist()
    with pytest.raises(msnkit.InputError, match="falls with range"):
        read_loss(write("level.csv", table("r,dB", ranges[:170], 200 - loss[:170])), None)


@pytest.mark.parametrize("name", ["deep-water", "north-sea"])
@pytest.mark.parametrize("column", [2, 3, 4])
def test_real_losses(data, name, column):
    path = data / "loss" / f"{name}.csv"
    assert read_loss(path, column).loss.tolist() == np.loadtxt(path, delimiter=",", skiprows=1)[:, column - 1].tolist()


@pytest.mark.parametrize(
    "top",
    [
        "",
        "# range tl re im",
        "% written by a script",
        "RAM output",
        "RAM run at 50 Hz",
        "# f = 50\n# zs = 20 m",
        "% range tl re im",
        "! range tl re im",
        "% loss at range 50",
    ],
)
def test_columns_set_apart_by_spaces(write, top):
    file = write("tl.line", table(top, RANGES, LOSS, PRESSURE, -PRESSURE, gap="  "))
    assert read_loss(file, "2").loss.tolist() == LOSS.tolist()


@pytest.mark.usefixtures("files")
def test_a_column_by_number_in_python():
    def loss(*leg):
        return np.interp(math.dist(*leg), RANGES, LOSS)

    expected = [math.erfc((loss(t, (0, 0)) + loss(t, (1000, 0)) - 125) / 6 / 2**0.5) / 2 for t in TARGETS]
    model = Sonar(loss="tl.line", column=2, fom=125)
    assert model == Sonar(loss="tl.line", column="2", fom=125)
    assert msnkit.evaluate(FIELD, model=model).probabilities == pytest.approx(expected)
    assert Sonar(loss="depths.csv", column=5).tables()["loss"][1].tolist() == LOSS.tolist()
    assert Sonar(aspect="two.csv", aspect_column=3).tables()["aspect"][1].tolist() == [-12, 9, 1]
    assert Curve(file="counts.csv", range_column=1, column=3).rho0 == 1000


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(("column", "heading", "first"), [(2, "'2'", 46), (3, "'5'", 40)])
def test_a_number_that_could_be_a_heading_or_a_position(column, heading, first):
    with pytest.warns(msnkit.InputWarning, match=f"headed {heading} is used"):
        assert read_loss("depths.csv", column).loss[0] == first


@pytest.mark.parametrize(
    ("heading", "gains"), [("gain", [5, 21, 17]), ("TS", [-25, -15, -22]), ("target strength", [0, 25, 15])]
)
def test_absolute_strengths(write, heading, gains):
    with pytest.warns(msnkit.InputWarning, match="absolute"):
        assert read_aspect(write("a.csv", table(f"angle,{heading}", [0, 90, 180], gains)))[1].tolist() == gains


@pytest.mark.parametrize(
    ("heading", "gains"), [("TS", [-16, 0, -4]), ("TS", [0, 16, 12]), ("relative gain", [5, 21, 17])]
)
def test_relative_gains(write, heading, gains):
    assert read_aspect(write("a.csv", table(f"angle,{heading}", [0, 90, 180], gains)))[1].tolist() == gains


def test_gains_that_cannot_be_used(write):
    with pytest.raises(msnkit.InputError, match="not in dB"):
        read_aspect(write("a.csv", "angle,gain (linear)\n0,0.1\n180,4\n"))
    with pytest.raises(msnkit.InputError, match="aspect_column=NAME"):
        read_aspect(write("a.csv", "angle,ts_a,ts_b\n0,0,0\n180,0,0\n"))
    with pytest.raises(msnkit.InputError, match="aspect=FILE"):
        Sonar(aspect_column="ts_a")


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        *[
            (headings, (SENT, DETECTED))
            for headings in (
                "Pings sent,Pings detected",
                "n_tx,n_rx",
                "expected detections,detections",
                "transmitted,received",
                "trials,hits",
                "total,No. of detections",
                "pings,heard",
                "n,k",
            )
        ],
        ("hits,misses", (DETECTED, SENT - DETECTED)),
        ("detected,not detected", (DETECTED, SENT - DETECTED)),
        ("n,sent,detected,missed", (SENT + 7, SENT, DETECTED, SENT - DETECTED)),
        ("sent,detected (%)", (SENT * 4, DETECTED * 2)),
        ("sent,detected", (SENT, DETECTED / 50)),
        ("sent,detected,probability", (SENT, DETECTED, DETECTED / 50)),
    ],
)
def test_counts(write, headings, columns):
    curve = Curve(file=write("c.csv", table(f"distance_m,{headings}", DISTANCES, *columns)))
    assert curve.tables()["curve"][1] == pytest.approx([0.98, 0.8, 0.5, 0.1, 0])


def test_counts_are_pooled_and_fitted_by_the_number_sent(write):
    file = write("c.csv", "range,sent,detected\n0,10,10\n1,10,2\n0,30,26\n2,30,12\n")
    with pytest.raises(msnkit.InputError, match="row 5: the probability rises"):
        Curve(file=file)
    assert Curve(file=file, fit=True).tables()["curve"][1] == pytest.approx([36 / 40, 14 / 40, 14 / 40])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("range,sent,detected\n0,50,51\n1,50,0\n", "row 2.*less than the count in detected"),
        ("range,sent,detected\n0,50,50\n1,0,0\n", "row 3.*no pings"),
        ("range,sent,detected\n0,50,50\n1,,0\n", "row 3.*no count"),
        ("range,sent,expected,detected\n0,50,60,50\n1,50,60,0\n", "number sent: sent, expected"),
        ("range,tx depth,detected\n0,50,50\n1,50,0\n", "For counts"),
        ("range,n,detection rate\n0,200,90\n1,200,0\n", "percent=true"),
    ],
)
def test_bad_counts(write, text, message):
    with pytest.raises(msnkit.InputError, match=message):
        Curve(file=write("c.csv", text))


@pytest.mark.slow
@pytest.mark.usefixtures("files")
@pytest.mark.filterwarnings("default::msnkit.InputWarning")
@pytest.mark.parametrize(
    ("model", "value", "warned"),
    [
        ("sonar:fom=125,loss=tl.line,column=2", 0.119496, False),
        ("sonar:fom=137,loss=depths.csv,column=2", 0.119496, True),
        ("sonar:absorption=1,aspect=strength.csv --headings 4", 0.218621, True),
        ("sonar:absorption=1,aspect=two.csv,aspect_column=ts_1khz --headings 4", 0.001458, False),
        ("curve:file=counts.csv", 0.0495074, False),
    ],
)
def test_results_are_stored_verified_and_reported(cli, model, value, warned):
    run = cli(f"evaluate {FILES} --model {model} --json --out o.json")
    assert run.json["value"] == pytest.approx(value, rel=1e-5)
    assert run.err.count("Warning:") == warned
    assert cli("verify o.json --json").json["verdict"] == "confirmed"
    assert "stored figures alone" not in cli("report o.json").err
    assert Path("o.html").exists()
