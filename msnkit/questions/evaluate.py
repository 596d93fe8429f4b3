"""`msnkit.evaluate`."""

from msnkit.questions.answer import scoring_settings
from msnkit.questions.choices import scorer_for
from msnkit.questions.request import new_kinds
from msnkit.results.records import Evaluation
from msnkit.scenario import NO_SENSORS, Scenario
from msnkit.strategies.interfaces import Objective, PairModel


def evaluate(
    scenario: Scenario, *, model: PairModel | str = "msnkit/fermi", objective: Objective | str = "msnkit/mean"
) -> Evaluation:
    """Score the deployed sensors.

    >>> evaluate(Scenario(targets=[(0, 0)], sources=[(2, 0)], receivers=[(0, 2)], rho0=1), model="exponential")
    <Evaluation value=0.25>
    """
    scorer = scorer_for(scenario, model, objective)
    new_kinds(scorer.scenario, add_sources=0)
    return Evaluation(
        scenario=scorer.scenario,
        model=scorer.model,
        objective=scorer.objective,
        value=scorer.value_of(NO_SENSORS, scorer.deployed_hazard),
        probabilities=scorer.probabilities(scorer.deployed_hazard),
        settings=scoring_settings(scorer),
    )
