import attrs
import numpy as np
import oracle
import pytest

import msnkit
from msnkit.basics.meter import Meter
from msnkit.detection.detector import Detector
from msnkit.dibs.added import PartnerSum
from msnkit.dibs.lookup import Table
from msnkit.dibs.partners import Partners


def partners_of(given, model):
    scenario = msnkit.Scenario(**given)
    return Partners(Detector(scenario, msnkit.DiBS(model=model).model, Meter()), scenario.deployed, 0)


@attrs.frozen
class Staircase(msnkit.SensorModel):
    """Neither convex nor continuous."""

    def probability(self, rho):
        return np.select([rho < 0.4, rho < 0.9, rho < 1.7], [1.0, 0.7, 0.3 - 0.1 * rho], 0.0)


@pytest.mark.parametrize("model", [Staircase(), "fermi", "fermi:b=0.02", "exponential"])
@pytest.mark.parametrize("gap", [0.01, 1e-4])
def test_tables_lie_above_the_true_hazard(model, gap):
    """B4."""
    given = oracle.uniform(40, 6)
    given["receivers"][0] = given["targets"][0]
    partners = partners_of(given, model)
    q = np.vstack([np.zeros(40), 10 ** np.random.default_rng(0).uniform(-8, 2.3, (5000, 40))])[None]
    true, tabled = (
        -np.expm1(-r.upper(q, slice(None), q)) for r in (PartnerSum(partners), Table(partners, 14, 200, gap))
    )
    assert (tabled >= true * (1 - 1e-12)).all()
    # A jump is smeared over the cells on both sides of it.
    assert (tabled - true)[q > 0.01].mean() < (0.03 if isinstance(model, Staircase) else 0.01)


@pytest.mark.parametrize("model", ["fermi", "exponential"])
@pytest.mark.parametrize("start", [0.0, 0.7])
def test_nodes_shared_by_crowded_sectors_lie_above_the_true_hazard(model, start):
    given = oracle.uniform(30, 12)
    near = start + 1e-3 * np.vstack([np.zeros(30), np.random.default_rng(0).uniform(0, 5, (40, 30))])
    q = np.stack([near, near + 1e-3])
    p = oracle.MODELS[model](np.sqrt(np.sqrt(q)[..., None] * oracle.apart(given["targets"], given["receivers"])))
    found = -np.expm1(-PartnerSum(partners_of(given, model)).upper(q, slice(None), q, chord=True))
    excess = found - (1 - np.prod(1 - p, axis=-1))
    assert excess.min() > -1e-14
    assert start == 0 or 1e-12 < excess.max() < 1e-6


def test_a_model_that_declares_nothing_is_solved():
    scenario = msnkit.Scenario(**oracle.uniform(120, 30))
    result = msnkit.solve(scenario, model=Staircase(), gap=0.01)
    rivals = oracle.score(scenario, oracle.grid(scenario, 70)[:, None], model=Staircase().probability)
    oracle.verify(result, Staircase().probability, rivals=rivals)
    assert result.status == "optimal"
