"""Every proof by name, and the one schedule that says in which order they are tried."""

from msnkit.errors import unknown
from msnkit.proofs.base import Proof
from msnkit.proofs.branching import Branching
from msnkit.proofs.certificate import Certificate
from msnkit.proofs.cluster_bound import ClusterBound
from msnkit.proofs.enumeration import Enumeration
from msnkit.proofs.exact import Exact
from msnkit.proofs.greedy import Greedy
from msnkit.proofs.inlp import Inlp
from msnkit.proofs.separated import Separated
from msnkit.proofs.simultaneous import Simultaneous
from msnkit.proofs.site_search import SiteSearch
from msnkit.proofs.uniform import Uniform
from msnkit.run.run import Run

#: The stages in order, each with its proofs in order. A method may ask for a stage as it would for a proof.
SCHEDULE: dict[str, tuple[type[Proof], ...]] = {
    # These find the optimum with no help, where they apply.
    "outright": (Enumeration, Exact),
    # This gives a first layout, and a first bound with it.
    "start": (Greedy,),
    # These give a bound soon, but it may stay above the optimum.
    "relaxations": (Certificate, Separated, ClusterBound),
    # These close the gap in the end, and the sooner for a good incumbent.
    "searches": (SiteSearch, Branching, Simultaneous),
}
#: `Uniform` runs before any method does. `Inlp` needs an extra, and runs only when it is asked for by name.
PROOFS = {proof.name: proof for stage in (*SCHEDULE.values(), (Uniform, Inlp)) for proof in stage}
#: These seldom meet a better layout, so they are of no use on a sample of an area, whose bounds are not reported.
_BOUNDS_ALONE = {Uniform.name, Branching.name, *(proof.name for proof in SCHEDULE["relaxations"])}


class Proofs:
    """One run's proofs, each of which keeps what it has learnt from one turn to the next."""

    def __init__(self, run: Run, *, for_layouts: bool = False) -> None:
        self.run, self._unwanted = run, set[str]()
        if for_layouts:
            self._unwanted = _BOUNDS_ALONE | ({Simultaneous.name} if len(run.question.kinds) > 1 else set())
        self._begun: dict[str, Proof] = {}
        #: Why the latest one ended, if it had a reason of its own.
        self.reason: str | None = None

    def __getitem__(self, name: str) -> Proof:
        if name not in PROOFS:
            raise unknown("proof", name, PROOFS)
        if name not in self._begun:
            self._begun[name] = PROOFS[name](self.run)
        return self._begun[name]

    def suits(self, name: str) -> bool:
        """Whether a proof, or any in a stage, can serve and is likely to repay its effort."""
        if name in SCHEDULE:
            return any(self.suits(proof.name) for proof in SCHEDULE[name])
        proof = self[name]
        spent = proof.finished or name in self.run.bound.withdrawn or name in self._unwanted
        return not spent and proof.obstacle() is None and proof.is_worthwhile()

    def tighten(self, name: str) -> None:
        """Work on a proof, or on those in a stage that suit."""
        if name in SCHEDULE:
            self._take_turns([name])
            return
        with self.run.clock.doing(f"proof by {name}"):
            self.reason = self[name].tighten()
        self.run.note()

    def tighten_in_turn(self) -> None:
        """Go through the whole schedule, for a method that leaves proving to the core."""
        self._take_turns(list(SCHEDULE))

    def _take_turns(self, stages: list[str]) -> None:
        """Give each proof that suits an equal share of the effort that is left. An outright one may take it all."""
        waiting = [proof for stage in stages for proof in SCHEDULE[stage] if self.suits(proof.name)]
        for turn, proof in enumerate(waiting):
            if self.run.stop() and (turn or self.run.best.positions is not None):
                break
            with self.run.clock.share(1.0 if proof in SCHEDULE["outright"] else 1 / (len(waiting) - turn)):
                self.tighten(proof.name)
