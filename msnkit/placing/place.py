"""Run a method on a question, with the core's proofs beside it."""

import warnings

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.basics.prose import counted
from msnkit.dibs.guesses import guess, scattered
from msnkit.errors import InputError, PluginWarning
from msnkit.placing.problem import SEARCHES, NotTheMethods, RunProblem, search_of
from msnkit.placing.sample import sample_of, take_over, time_to_finish
from msnkit.proofs.areas import area_proofs_of
from msnkit.proofs.catalogue import Proofs
from msnkit.proofs.ceiling import claim_ceiling
from msnkit.results import reasons
from msnkit.run.clock import Clock
from msnkit.run.printing import print_best
from msnkit.run.question import Question
from msnkit.run.run import Run
from msnkit.scenario import Layout
from msnkit.strategies import guards, registry, specs
from msnkit.strategies.interfaces import Method

#: The share of the effort that proofs may use before a method starts, so that it can stop at the gap.
_PROOFS_FIRST = 0.4
#: The share for a bound on dense targets, before all else.
_AT_ONCE = 0.1
#: Scorings that may still be needed when the time is up: of a last layout, its printed positions, and its fragility.
_LAST_SCORINGS = 11


class NoRoom(InputError):
    """So many sensors do not fit."""


def check_serves(run: Run, method: Method, proofs: Proofs | None = None) -> None:
    """Refuse, by the method's name, a question that lacks something it needs."""
    proofs = proofs or Proofs(run)
    for need in method.needs:
        if need == "hull":
            obstacle = run.question.why_no_hull()
        elif need in SEARCHES:
            obstacle = search_of(run, need).obstacle()
        else:
            obstacle = proofs[need].obstacle()
        if obstacle:
            name = specs.name_in(registry.spec_of(method))
            kind = NoRoom if need in SEARCHES and run.question.space.sites is None else InputError
            raise kind(f'The method {name!r} {obstacle}. Use `method="auto"`.')


def place(run: Run, method: Method) -> str:
    """Leave the run with a legal layout and a valid bound, whatever happens. Returns why it stopped."""
    question = run.question
    if not len(question.kinds):
        run.offer(np.empty((0, 2)))
        run.bound.lower("enumeration", run.best.value)  # There is only the one layout.
        return reasons.FINISHED
    _check_sites(question)
    reason = _on_area(run, method) if question.scenario.is_continuous else _on_points(run, method, run)
    run.bound.lower("certain detection", question.scorer.perfect)
    run.audit()
    return reason


def _on_area(run: Run, method: Method) -> str:
    """The method works on a sample. No bound that it meets there holds for the area, which has proofs of its own."""
    clock = run.clock
    check_serves(run, method)
    proofs = area_proofs_of(run)
    proofs.at_once()
    with clock.share(1.0, max(clock.left - time_to_finish(run), clock.left / 2)):
        sample, reason = sample_of(run), reasons.FINISHED
        with clock.share(1 - proofs.share()):
            take_over(sample, run)
            if not (run.stop() and run.best.positions is not None):
                reason = _on_points(sample, method, run)
            take_over(run, sample)
        with clock.enforced():
            proofs.tighten()
        if proofs.finished and run.question.one_sided:
            return run.stop() or reasons.PRECISION
        if proofs.share() or reason == _out_of_effort(clock):
            return run.stop() or _out_of_effort(clock)
        return run.stop() or reasons.FINISHED


def _out_of_effort(clock: Clock) -> str:
    return reasons.TIME_LIMIT if clock.timed else reasons.WORK_BUDGET


def _on_points(run: Run, method: Method, whole: Run) -> str:
    question, clock = run.question, run.clock
    proofs = _proofs_of(run, aside=not method.leads_proofs, for_layouts=whole is not run)
    check_serves(whole, method, proofs)
    scorings = _LAST_SCORINGS if whole is run else 1  # A sample has no result of its own.
    kept_back = scorings * question.scorer.scoring_work(question.kinds) / WORK_PER_SECOND
    reason, stopped = _out_of_effort(clock), True
    with clock.share(1.0, max(clock.left - kept_back, clock.left / 2)), clock.enforced():
        _bound_at_once(proofs)
        if method.leads_proofs:
            _call(method, RunProblem(run, proofs, whole))
            run.audit()
            if run.bound.withdrawn:
                claim_ceiling(run)
                proofs.tighten_in_turn()
            reason = proofs.reason or reasons.FINISHED
        elif whole is run:
            reason = _between_proofs(run, method, proofs)
        else:  # A sample's bounds would be of no use.
            _call(method, RunProblem(run, proofs, whole))
            reason = reasons.FINISHED
        stopped, reason = bool(run.stop() or proofs.reason), run.stop() or reason
    take_over(run, whole)
    if run.best.positions is None:
        found = proofs.run.best.positions
        run.best.offer(_any_layout(question) if found is None else found, 0.0)
        if not ((stopped or run.bound.withdrawn) and method.leads_proofs):
            warnings.warn(
                f"{registry.blame(method)} gave no legal layout, so this one is msnkit's own.", PluginWarning, 2
            )
        print_best(run)  # This scores it, and there is time for only one scoring.
    return reason


def prove(run: Run) -> None:
    """Lower the run's bound with no method's help."""
    with run.clock.enforced():
        if run.question.scenario.is_continuous:
            area_proofs_of(run).tighten()
        else:
            proofs = _proofs_of(run, aside=False)
            _bound_at_once(proofs)
            proofs.tighten_in_turn()


def _bound_at_once(proofs: Proofs) -> None:
    if proofs.suits("uniform"):
        with proofs.run.clock.share(_AT_ONCE):
            proofs.tighten("uniform")


def _proofs_of(run: Run, *, aside: bool, for_layouts: bool = False) -> Proofs:
    """Return a run's proofs, which carry on from any earlier turn."""
    if (Proofs, aside) not in run.memo:
        run.memo[Proofs, aside] = Proofs(run.aside() if aside else run, for_layouts=for_layouts)
    proofs: Proofs = run.memo[Proofs, aside]
    return proofs


def _check_sites(question: Question) -> None:
    scenario, sites = question.scenario, question.space.sites
    for role, plays in (("sources", scenario.transmits), ("receivers", scenario.receives)):
        if sites is not None and (count := int(plays[question.kinds].sum())) > len(sites):
            raise NoRoom(
                f"{count:,} new {role} need a site each, but only {len(sites):,} of the `sites` may be used. "
                "Add sites, or place fewer."
            )


def packed(question: Question) -> Floats | None:
    """Return a legal layout, if one is found: scattered among the targets, or else packed from one corner."""
    count = len(question.kinds)
    corner = question.space.repair(question.space.useful_box[None, :2]).repeat(count, axis=0)
    for positions in (scattered(question, count), corner):
        if (spread := question.spacing.spread(question.layout(positions))) is not None:
            return spread
    return None


def _any_layout(question: Question) -> Floats:
    if (positions := packed(question)) is not None:
        return positions
    raise NoRoom(
        f"No room was found for {counted(len(question.kinds), 'new sensor')}, given {' and '.join(question.limits)}. "
        "Relax a limit, or place fewer."
    )


def _between_proofs(run: Run, method: Method, proofs: Proofs) -> str:
    """The proofs work aside, so that the layout is the method's own."""
    with run.clock.share(_PROOFS_FIRST), run.clock.enforced():
        proofs.tighten_in_turn()
    _call(method, RunProblem(run, proofs))
    if reason := run.stop():
        return reason
    if run.best.positions is not None:
        proofs.run.best.offer(run.best.positions, run.best.value)
    with run.clock.enforced():
        proofs.tighten_in_turn()
    return reasons.FINISHED


def _call(method: Method, problem: RunProblem) -> None:
    try:
        with guards.calling(method):
            try:
                method.place(problem)
            except (InputError, MemoryError) as error:
                raise NotTheMethods(error) from None
    except NotTheMethods as carrier:
        raise carrier.error from carrier.error.__cause__


def extended(run: Run, layout: Layout) -> Floats:
    """Return positions for the run's new sensors: those of a smaller layout, and guesses for the rest."""
    kinds = run.question.kinds
    positions, missing = np.empty((len(kinds), 2)), np.ones(len(kinds), dtype=bool)
    for kind in np.unique(layout.kinds):
        given = layout.positions[layout.kinds == kind]
        rows = np.flatnonzero(kinds == kind)[: len(given)]
        positions[rows], missing[rows] = given, False
    if missing.any():
        positions[missing] = guess(run, kinds[missing], run.question.scorer.hazard_with(layout))
    return positions
