"""Range-of-the-day circles and their clusters (section 4.2), as `msnkit.clusters` returns them."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics import prose
from msnkit.basics.notes import Note
from msnkit.geometry import discs
from msnkit.results import exchange, summary
from msnkit.results.records import FORMAT
from msnkit.scenario import Scenario

if TYPE_CHECKING:
    import pandas

#: The most clusters in a summary, and the most targets named for each.
_SHOWN, _NAMED = 20, 6


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Clusters(prose.Summarised):
    """What the targets' positions alone imply under the definite range model."""

    scenario: Scenario
    #: Every maximal set of targets whose circles share a point, as indices, largest first.
    clusters: tuple[tuple[int, ...], ...]
    #: The fewest clusters found that hold every target, as indices into `clusters`.
    minimum_set: tuple[int, ...]
    #: No fewer clusters hold every target. It is the size of `minimum_set` unless time ran out.
    min_clusters: int
    #: A number of sensors, and the most targets that so many can detect; None if no count was given.
    count: int | None
    max_detected: int | None
    #: Whether Ctrl-C cut the run short.
    interrupted: bool
    #: False if the run ended before the clusters were listed. `clusters` then holds only some sets with a common
    #: point, which need not be maximal. The bounds hold all the same.
    complete: bool = True

    @property
    def min_sensors(self) -> int:
        """Theorem 2: detecting every target takes at least this many, and always a source and a receiver."""
        return max(2, self.min_clusters)

    def region(self, index: int) -> BaseGeometry:
        """A cluster's common region in the plane, for drawing: a polygon, or a point if it is too thin."""
        centers = self.scenario.targets[list(self.clusters[index])]
        circles = shapely.buffer(shapely.points(centers), self.scenario.scale, quad_segs=32)
        common: BaseGeometry = shapely.intersection_all(circles)
        if common.area:
            return common
        return shapely.Point(discs.deepest_point(centers, np.full(len(centers), self.scenario.scale)))

    @cached_property
    def regions(self) -> tuple[BaseGeometry, ...]:
        return tuple(self.region(index) for index in range(len(self.clusters)))

    def to_dict(self) -> dict[str, Any]:
        ids = self.scenario.target_ids
        return {
            "format": FORMAT,
            "clusters": [[ids[t] for t in cluster] for cluster in self.clusters],
            "minimum_set": list(self.minimum_set),
            "min_clusters": self.min_clusters,
            "min_sensors": self.min_sensors,
            "count": self.count,
            "max_detected": self.max_detected,
            "complete": self.complete,
        }

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each target of each cluster, in the user's coordinates."""
        return exchange.frame_of_clusters(self)

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """Each cluster as its targets, in the user's coordinates."""
        return {"type": "FeatureCollection", "features": exchange.features_of_clusters(self)}

    def _notes(self) -> tuple[Note, ...]:
        return self.scenario.notes

    def sections(self) -> list[prose.Section]:
        ids, found = self.scenario.target_ids, len(self.minimum_set)
        listed = f"{prose.counted(len(self.clusters), 'cluster')} among {prose.counted(len(ids), 'target')}."
        if not self.complete:
            listed = f"The run was stopped before it could list the clusters of {prose.counted(len(ids), 'target')}."
        lines = [
            listed,
            f"Detecting every target under the definite range model takes at least {self.min_sensors} sensors.",
        ]
        if self.count is not None:
            lines.append(f"With {prose.counted(self.count, 'sensor')}, at most {self.max_detected} can be detected.")
        if found == self.min_clusters:
            lines.append(f"A minimum set has {prose.counted(found, 'cluster')}")
        else:
            lines.append(f"The smallest set found has {found} clusters; the minimum is at least {self.min_clusters}")
        lines[-1] += ":" if found <= _SHOWN else f". The {_SHOWN} largest:"
        rows = []
        for index in self.minimum_set[:_SHOWN]:
            names = [ids[t] for t in self.clusters[index]]
            rows.append(
                [
                    summary.cluster_name(index),
                    str(len(names)),
                    ", ".join(names[:_NAMED]) + (", ..." if names[_NAMED:] else ""),
                ]
            )
        return [prose.Section("\n".join(lines), ["cluster", "size", "targets"], rows)]

    def __repr__(self) -> str:
        return f"<Clusters: {len(self.clusters)}, min_sensors={self.min_sensors}>"
