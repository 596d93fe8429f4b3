"""Every proof by name, and the order in which the core tries them for a method that leaves proving to it."""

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
from msnkit.run.run import Run

PROOFS: dict[str, type[Proof]] = {
    proof.name: proof
    for proof in (
        Enumeration,
        Exact,
        Greedy,
        ClusterBound,
        Certificate,
        SiteSearch,
        Separated,
        Branching,
        Simultaneous,
        Inlp,
    )
}
#: The cheap and the conclusive come first. Each may use this share of the effort that is left when its turn comes.
_IN_TURN = {
    "enumeration": 1.0,
    "exact": 1.0,
    "greedy": 0.5,
    "separated": 0.3,
    "clusters": 0.3,
    "branching": 0.8,
    "certificate": 0.7,
    "sites": 1.0,
    "simultaneous": 1.0,
}


class Proofs:
    """One run's proofs, each of which carries on from where it stopped."""

    def __init__(self, run: Run) -> None:
        self.run = run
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
        return self[name].obstacle() is None and name not in self.run.bound.withdrawn and self[name].pays()

    def tighten(self, name: str) -> None:
        with self.run.clock.doing(f"proof by {name}"):
            self.reason = self[name].tighten()
        self.run.note()

    def tighten_in_turn(self) -> None:
        for name, part in _IN_TURN.items():
            if not self.run.stop() and self.suits(name):
                with self.run.clock.share(part):
                    self.tighten(name)
