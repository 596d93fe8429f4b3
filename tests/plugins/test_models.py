import numpy as np
import pytest

import msnkit
from msnkit import testing


def make(interface, **members):
    return type("Faulty", (interface,), members)()


def model(function, **more):
    return make(msnkit.SensorModel, probability=lambda _, rho: function(rho), **more)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("rho,probability\n0.5,0.9\n1,0.5\n2,0.1\n", ""),
        ("Sea trial\nRange (m);Pd (%)\n3000;10\n750;90\n1500;50,0\n", ""),
        pytest.param("5,0.9\n10,0.5\n20,0.1\n", ",rho0=10", marks=pytest.mark.slow),
    ],
)
def test_a_measured_curve(write, text, options):
    curve = msnkit.DiBS(model=f"curve:file={write('c.csv', text)}{options}").model
    assert curve.probability(np.array([0, 0.75, 1.5, 2, 2.01])) == pytest.approx([0.9, 0.7, 0.3, 0.1, 0])
    if options:
        testing.check_strategy(curve)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("range,probability\n0,1\n1,0.4\n2,0.5\n", "row 4: the probability rises"),
        ("range,probability\n0,100\n1,50\n", "row 2: .*from 0 to 1"),
        ("range,probability\n0,1\n4000,0\n", "falls to 0.5 at range 2000"),
    ],
)
def test_a_bad_curve(write, text, message):
    with pytest.raises(msnkit.InputError, match=message):
        msnkit.DiBS(model=f"curve:file={write('c.csv', text)}")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("distance_m,avg_percent\n750,90\n1500,50\n3000,10\n", ""),
        ("distance_m,avg_percent,std_dev\n750,90,3\n1500,50,9\n3000,10,4\n", ""),
        ("Tag;DIST (M);Detection efficiency;SD of efficiency\nA;750;0,9;0,1\nA;1500;0,5;0,1\nA;3000;0,1;0\n", ""),
        ("range,heard\n750 m,90%\n1.5 km,50%\n3km,10%\n", ""),
        ("Afstand (m),dag,nat\n750,99,90\n1500,70,50\n3000,20,10\n", ",range_column=1,column=nat,percent=true"),
        ("range_m,pct\n750,0.9\n1500,0.5\n3000,0.1\n", ",percent=false"),
    ],
)
def test_a_range_test_with_its_own_headings(write, text, options):
    curve = msnkit.DiBS(model=f"curve:file={write('c.csv', text)}{options}").model
    assert curve.probability(np.array([0, 0.75, 1.5, 2, 2.01])) == pytest.approx([0.9, 0.7, 0.3, 0.1, 0])


def test_a_noisy_curve_is_fitted_on_request(write):
    write("c.csv", "range,probability\n0,0.95\n0.5,0.97\n1,0.4\n1,0.6\n1.5,0.1\n2,0.2\n")
    with pytest.raises(msnkit.InputError, match="fit=true"):
        msnkit.DiBS(model="curve:file=c.csv")
    curve = msnkit.DiBS(model="curve:file=c.csv,fit=true").model
    assert curve.probability(np.arange(5) / 2) == pytest.approx([0.96, 0.96, 0.5, 0.15, 0.15])


def test_a_plateau_at_the_threshold_counts(write):
    write("c.csv", "range,probability\n0,1\n0.5,0.9\n1,0.5\n1.2,0.25\n2,0.25\n2.1,0\n")
    scenario = msnkit.Scenario(targets=[(0, 0), (6, 0)], sources=[(3, 0)], receivers=[(3, 0.1)], rho0=1.6)
    assert msnkit.evaluate(scenario, model="curve:file=c.csv", objective="covered:p=0.25").value == 1
