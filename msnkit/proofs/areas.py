"""The proofs about an area."""

from msnkit.run.run import Run


class AreaProofs:
    def __init__(self, run: Run) -> None:
        self.run = run

    def at_once(self) -> None:
        pass

    def share(self) -> float:
        return 0.05

    def tighten(self) -> None:
        pass


def area_proofs_of(run: Run) -> AreaProofs:
    return AreaProofs(run)
