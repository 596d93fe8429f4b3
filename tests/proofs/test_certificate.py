import oracle
import pytest

import msnkit
from msnkit.proofs.ceiling import ceiling
from msnkit.proofs.certificate import Certificate
from msnkit.questions.solver import run_of


def test_certificate_proves_a_few_percent_for_ten_sources():
    result = msnkit.solve(msnkit.Scenario(**oracle.uniform(120, 60)), add_sources=10, gap=0.03)
    assert result.status == "optimal"
    oracle.verify(result)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["mean", "min", "covered:p=0.6"])
@pytest.mark.parametrize("seed", range(3))
def test_certificate_alone_is_valid_and_informative(objective, seed):
    """B13, B14 and B15."""
    scenario = msnkit.Scenario(**oracle.uniform(15, 5, seed, side=7))
    run = run_of(msnkit.DiBS(objective=objective), scenario).about([0, 0])
    run.offer(scenario.targets[:2])
    Certificate(run).tighten()
    known = oracle.score(scenario, oracle.tuples(oracle.grid(scenario, 22, margin=0), 2), objective=objective).max()
    assert known <= run.bound.value < 0.9 * ceiling(run)
