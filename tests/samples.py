"""Small files that the tests of readers, writers and commands share."""

import importlib.util

import attrs
import oracle
import pytest

import msnkit

needs_gis = pytest.mark.skipif(not importlib.util.find_spec("pyogrio"), reason="the gis extra is not installed")


def slow(*values):
    """Values of a test's one parameter that make it slow."""
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


CLEAN = "id,lat,lon,weight\n007,56.5,-3.25,1.5\nSØR,56.25,-3.125,2\n"
POSITIONS = [[-3.25, 56.5], [-3.125, 56.25]]


def is_clean(points):
    found = (points.geographic, points.coordinates.tolist(), points.ids, points.weights.tolist())
    return found == (True, POSITIONS, ("007", "SØR"), [1.5, 2])


PLANAR = "--targets t.csv --receivers r.csv --rho0 1"
GEOGRAPHIC = "--targets gt.csv --receivers gr.csv --rho0 2km"
HOSTILE = ["=1+1", "<script>alert(1)</script>", "$a^$ & Ø"]


def with_probabilities(scenario, probabilities):
    """An evaluation of tracks with chosen probabilities, so that a test can tell where each one is shown."""
    still = msnkit.evaluate(attrs.evolve(scenario, tracks=None))
    return attrs.evolve(still, scenario=scenario, probabilities=probabilities)


def write_fields(write):
    """The files that PLANAR and GEOGRAPHIC name."""
    case = oracle.REFERENCE[0]
    for name, points in (("t.csv", case["targets"]), ("r.csv", case["receivers"])):
        write(name, "x,y\n" + "".join(f"{x},{y}\n" for x, y in points))
    write(
        "gt.csv", "id,lat,lon\n" + "".join(f"{n},{56.5 + i / 50},{3.2 + i * i / 50}\n" for i, n in enumerate(HOSTILE))
    )
    write("gr.csv", "id,lat,lon\n" + "".join(f"{n},{56.51 + i / 70},{3.21 + i / 30}\n" for i, n in enumerate(HOSTILE)))
