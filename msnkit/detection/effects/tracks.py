"""Tracks: a target is pinged at many points on its way, and is detected if any ping detects it.

So its pings' hazards add, which is both the value and the bound.
"""

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.prose import counted
from msnkit.detection.effect import Detecting, Effect
from msnkit.detection.looks import Fold, Grouping, Looks, Worst, multiplied
from msnkit.detection.properties import NOTHING
from msnkit.scenario import Scenario

#: The headings at the worst of which a track counts if it does not move.
_ANY_WAY = np.arange(8) * np.pi / 4


class Tracks(Effect):
    label = "tracks"
    spoils = NOTHING
    #: Pings add up first, since a lost sensor and the day's range hold for the whole track.
    depth = 2

    @staticmethod
    def is_on(scenario: Scenario) -> bool:
        return scenario.tracks is not None

    def looks(self, detector: Detecting) -> tuple[Looks, Grouping]:
        looks, grouping, tracks = detector.looks, detector.grouping, self.scenario.tracks
        assert tracks is not None
        if detector.law.uses_aspect and looks.heading is None:
            headings = np.concatenate([*map(_headings, tracks)]).repeat(grouping.cases)
            looks = attrs.evolve(looks, heading=headings)
            if np.isnan(headings).any():
                any_way = np.add.outer(self.scenario.frame.north(looks.points), _ANY_WAY)
                every = np.where(np.isnan(headings)[:, None], any_way, headings[:, None])
                looks, grouping = multiplied(looks, grouping, len(_ANY_WAY), Worst(len(_ANY_WAY)))
                looks = attrs.evolve(looks, heading=every.ravel())
        assert grouping.starts is not None
        return looks, attrs.evolve(grouping, folds=(_AlongTrack(grouping.starts, grouping.cases), *grouping.folds))

    def notes(self, detector: Detecting) -> list[str]:
        if not detector.law.uses_aspect or self.scenario.headings is not None:
            return []
        tracks = zip(self.scenario.tracks or (), self.scenario.target_ids, strict=True)
        still = [name for track, name in tracks if not np.ptp(track, axis=0).any()]
        if not still:
            return []
        return [
            f"A track that does not move counts at its worst of {len(_ANY_WAY)} headings: "
            f"{counted(len(still), 'track')}, such as {still[0]}."
        ]


def _headings(track: Floats) -> Floats:
    """Towards the next ping that lies elsewhere. At the end, the track keeps its last heading. NaN if it lies still."""
    steps = np.diff(track, axis=0)
    moving = np.flatnonzero(steps.any(axis=1))
    if not len(moving):
        return np.full(len(track), np.nan)
    following = steps[moving[np.minimum(np.searchsorted(moving, np.arange(len(track))), len(moving) - 1)]]
    return np.arctan2(following[:, 0], following[:, 1])


@attrs.frozen(eq=False)
class _AlongTrack(Fold):
    """For each case, the sum over a track's pings."""

    starts: Ints
    cases: int

    def __call__(self, hazard: Floats, targets: slice) -> Floats:
        firsts, rows = self.starts[:-1][targets], hazard.shape[:-1]
        if self.cases == 1:
            return np.add.reduceat(hazard, firsts - firsts[0], axis=-1)
        by_ping = hazard.reshape(*rows, hazard.shape[-1] // self.cases, self.cases)
        return np.add.reduceat(by_ping, firsts - firsts[0], axis=-2).reshape(*rows, len(firsts) * self.cases)

    def slopes(self, hazard: Floats, outer: Floats, targets: slice) -> Floats:
        pings = np.diff(self.starts)[targets]
        return outer.reshape(*outer.shape[:-1], len(pings), self.cases).repeat(pings, axis=-2).reshape(hazard.shape)
