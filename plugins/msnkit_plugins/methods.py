"""Methods: how the heuristics and the core's proofs take turns.

A number passed to `share` is a part of what is left.
"""

import math

import attrs
import numpy as np

import msnkit
from msnkit import Problem
from msnkit_plugins.heuristics.climbing import climb
from msnkit_plugins.heuristics.exploring import explore, refine

#: Rounds in a row that find nothing better before the heuristics give up: if a search will follow, and if none will.
_BRIEF, _PATIENT = 3, 6
#: The share for a first layout. It comes before any bound, as it alone often brings the gap within reach.
_FIRST_LAYOUT = 0.3
#: Over an area or dense targets, the shares for the best regular pattern: as a rule, and where a network's annealing
#: follows, which needs all the effort and gains nothing from such a start.
_PATTERN, _BRIEF_PATTERN = 0.15, 0.03
#: The share for a first bound, where something else will do most of the work.
_FIRST_BOUND = 0.1
#: Where no search will close the gap, the shares for each turn of the relaxations, and for better layouts between.
_RELAXATIONS, _LAYOUTS = 0.35, 0.7
#: A network's search meets only rough layouts, so it leaves a little of the effort to refine its best.
_SEARCHES = 0.97
#: The starts that MSN-NLP makes when there is no time limit.
_STARTS = 64
#: A mixture of three targets with weights this uneven lies in the hull, and usually near one of them.
_UNEVEN = [0.3] * 3


@attrs.frozen
class Auto(msnkit.Method):
    """Find a good layout, then spend what is left on the tightest proof that applies."""

    leads_proofs = True

    def place(self, problem: Problem) -> None:
        if problem.suits("outright"):
            problem.prove("outright")
        elif len(problem.roles) == 1:
            problem.prove("searches")
        else:
            _several(problem)


def _several(problem: Problem) -> None:
    """Alternate between layouts and the stages of the core's schedule of proofs."""
    if problem.suits("pattern"):
        with problem.share(_PATTERN if problem.one_sided or problem.suits("field") else _BRIEF_PATTERN):
            problem.lay_out("pattern")
    if problem.suits("field"):
        problem.lay_out("field")
        # Wherever others can add anything, it leaves them effort and stops suiting.
        if problem.suits("field") and problem.best is not None:
            return
    problem.prove("start")
    if problem.best is not None and problem.done:
        return
    with problem.share(_FIRST_LAYOUT):
        if (start := problem.best) is not None:
            refine(problem, start)
        # A greedy start serves for a sum, but is poor when sensors only pay off together.
        if not (problem.one_sided and problem.objective_form == "sum"):
            explore(problem, _BRIEF)
    if problem.done:
        return
    # Where values jump or ripple, the best layouts lie in narrow places, and a search seldom finds them or closes.
    is_gentle = problem.smooth and not (problem.step or problem.rugged)
    closing = problem.suits("searches") and (problem.one_sided or is_gentle)
    bounds, layouts, patience = (_FIRST_BOUND, _FIRST_BOUND, _BRIEF) if closing else (_RELAXATIONS, _LAYOUTS, _PATIENT)
    with problem.share(bounds):
        problem.prove("relaxations")
    if problem.one_sided or not closing:
        with problem.share(layouts):
            explore(problem, patience)
        with problem.share(bounds):
            problem.prove("relaxations")
    before = problem.value
    with problem.share(1.0 if problem.one_sided else _SEARCHES):
        problem.prove("searches")
        cut_short = problem.done
    if problem.value > before and (found := problem.best) is not None:
        refine(problem, found)
    if cut_short and not problem.done:
        problem.prove("searches")
    if problem.timed:
        explore(problem, math.inf)


def _first_bound(problem: Problem) -> None:
    """Bound any sensors at all, for a method that has no bound of its own to begin with."""
    with problem.share(_FIRST_BOUND):
        problem.prove("separated" if problem.suits("separated") else "clusters")


@attrs.frozen
class Iterative(msnkit.Method):
    """The paper's greedy method: each sensor goes where it adds most, given those before it."""

    needs = ("greedy",)
    leads_proofs = True

    def place(self, problem: Problem) -> None:
        problem.prove("greedy")


@attrs.frozen
class Simultaneous(msnkit.Method):
    """Branch and bound over all the new sensors' positions at once."""

    leads_proofs = True

    def place(self, problem: Problem) -> None:
        problem.prove("simultaneous")


@attrs.frozen
class Exact(msnkit.Method):
    """Maximum coverage, for sources or receivers under a step model."""

    needs = ("exact",)
    leads_proofs = True

    def place(self, problem: Problem) -> None:
        problem.prove("exact")


@attrs.frozen
class Pattern(msnkit.Method):
    """The best regular pattern: square, hexagonal or a barrier line. The result's notes name it."""

    needs = ("pattern",)

    def place(self, problem: Problem) -> None:
        problem.lay_out("pattern")


@attrs.frozen
class Nlp(msnkit.Method):
    """The paper's MSN-NLP, a local solver, from random starts."""

    needs = ("hull",)
    leads_proofs = True

    def place(self, problem: Problem) -> None:
        _first_bound(problem)
        start, starts = problem.best, 0
        while not starts or (not problem.done and (problem.timed or starts < _STARTS)):
            if start is None or starts:
                weights = problem.random.dirichlet(_UNEVEN, size=len(problem.roles))
                corners = problem.targets[problem.random.integers(len(problem.targets), size=weights.shape)]
                start = np.einsum("nk,nkd->nd", weights, corners)
                problem.score(start)
            problem.score(climb(problem, start, polish=False))
            starts += 1


@attrs.frozen
class Inlp(msnkit.Method):
    """The paper's MSN-INLP, solved by SCIP from a heuristic's layout."""

    needs = ("inlp",)
    leads_proofs = True

    def place(self, problem: Problem) -> None:
        _first_bound(problem)
        with problem.share(_FIRST_LAYOUT):
            explore(problem, _BRIEF)
        if not problem.done:
            problem.prove("inlp")


@msnkit.hookimpl
def msnkit_methods() -> dict[str, type[msnkit.Method]]:
    return {
        "auto": Auto,
        "iterative": Iterative,
        "simultaneous": Simultaneous,
        "exact": Exact,
        "pattern": Pattern,
        "nlp": Nlp,
        "inlp": Inlp,
    }
