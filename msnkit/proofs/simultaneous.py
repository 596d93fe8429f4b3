"""Branch and bound over every new sensor's position at once (section 5.2.5), which for one sensor is DiBS."""

from msnkit.dibs.rewards import reward_for
from msnkit.dibs.search import search
from msnkit.dibs.task import Task
from msnkit.proofs.base import Proof, by_search

#: With more sensors than this it rarely tightens the bound: when their hazards add, and when they pair with each other.
_MOST_ONE_SIDED, _MOST_PAIRED = 4, 3


class Simultaneous(Proof):
    name = "simultaneous"

    def is_worthwhile(self) -> bool:
        question = self.question
        if question.one_sided:
            return len(question.kinds) <= _MOST_ONE_SIDED
        costly = any(effect.costly for effect in question.detector.effects)
        return len(question.kinds) <= _MOST_PAIRED - costly

    def _work(self) -> str:
        run, scorer = self.run, self.question.scorer
        reward = reward_for(scorer, scorer.deployed_hazard)
        task = Task(run, self.question.kinds, scorer.scenario.deployed, reward)
        return search(task, run.rules.gap, run.best, lambda bound: self.claim(bound, by_search)).reason
