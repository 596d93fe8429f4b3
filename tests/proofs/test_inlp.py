import importlib.util
import sys

import oracle
import pytest

import msnkit
from msnkit.proofs import inlp_model
from msnkit.proofs.inlp import Inlp
from msnkit.questions.solver import run_of

needs_scip = pytest.mark.skipif(not importlib.util.find_spec("pyscipopt"), reason="the scip extra is not installed")


class ScipAlone(msnkit.Method):
    needs = ("inlp",)
    leads_proofs = True

    def place(self, problem):
        problem.prove("inlp")


def ten_targets(seed):
    return msnkit.Scenario(**oracle.uniform(10, 0, seed, side=6))


def best_pair(scenario, model, objective="mean", count=30):
    points = oracle.grid(scenario, count, margin=0)
    return max(oracle.score(scenario, [source], points[:, None], model, objective).max() for source in points)


@pytest.mark.slow
@needs_scip
@pytest.mark.parametrize("seed", range(2))
def test_inlp_agrees_with_brute_force(seed, tmp_path):
    """B23."""
    options = {"model": "definite", "objective": "total"}
    file = tmp_path / "model.lp"
    result = msnkit.solve(ten_targets(seed), add_sources=1, add_receivers=1, method="inlp", write_model=file, **options)
    assert result.value == result.upper_bound == best_pair(result.scenario, **options, count=45)
    oracle.verify(result, **options)

    import pyscipopt

    other = pyscipopt.Model()
    other.hideOutput()
    other.readProblem(str(file))
    other.optimize()
    assert other.getObjVal() == pytest.approx(result.value)


@pytest.mark.slow
@needs_scip
def test_inlp_finds_its_own_layout_among_deployed_sensors():
    scenario = msnkit.Scenario(**oracle.uniform(8, 1, 4, side=6), sources=[(1, 1)])
    options = {"model": "definite", "objective": "total"}
    result = msnkit.solve(scenario, add_sources=1, add_receivers=1, method=ScipAlone(), **options)
    assert result.value == result.upper_bound == best_pair(scenario, **options, count=45)
    oracle.verify(result, **options)


@needs_scip
def test_the_printed_big_m_loses_the_optimum_when_distances_are_below_one(monkeypatch):
    rho0, targets = 0.02, [(0, 0), (0.01, 0), (0, 0.01), (0.01, 0.01), (0.3, 0.3)]
    scenario = msnkit.Scenario(targets=targets, rho0=rho0)

    def optimum():
        run = run_of(msnkit.DiBS(model="definite", objective="total"), scenario).about([0, 1])
        model = inlp_model.Formulation(Inlp(run).instance).model
        model.optimize()
        return round(model.getObjVal())

    assert optimum() == oracle.score(scenario, [(0.005, 0.005)], [(0.005, 0.005)], "definite", "total") == 4
    monkeypatch.setattr(inlp_model, "big_m", lambda farthest: ((farthest * rho0) ** 2 - rho0) / rho0)
    assert optimum() < 4


@needs_scip
def test_terminations_reach_scip():
    steps = []

    class AfterThreeSteps(msnkit.Termination):
        def should_stop(self, progress):
            return len(steps) >= 3

    options = {"add_sources": 1, "add_receivers": 2, "model": "definite", "method": ScipAlone()}
    result = msnkit.solve(ten_targets(0), **options, stop=AfterThreeSteps(), callback=steps.append)
    assert (result.stop_reason, len(steps)) == ("AfterThreeSteps", 3)


def test_inlp_without_its_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(msnkit.InputError, match=r"pip install .*msnkit\[scip\]"):
        msnkit.solve(ten_targets(0), add_sources=1, add_receivers=1, model="definite", method="inlp")
