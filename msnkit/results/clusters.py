"""Range-of-the-day circles and their clusters (section 4.2), as `msnkit.clusters` returns them."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics import prose
from msnkit.geometry import discs
from msnkit.results.exchange import data_frame, feature
from msnkit.results.records import FORMAT
from msnkit.results.summary import Summarised, cluster_name
from msnkit.scenario import Scenario

if TYPE_CHECKING:
    import pandas

#: The most clusters in a summary, and the most targets named for each.
_SHOWN, _NAMED = 20, 6


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Clusters(Summarised):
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
        """Return a cluster's common region in the plane, for drawing: a polygon, or a point if it is too thin."""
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

    def _properties(self) -> list[dict[str, Any]]:
        chosen = set(self.minimum_set)
        return [{"cluster": cluster_name(n), "in_minimum_set": n in chosen} for n in range(len(self.clusters))]

    def to_frame(self) -> "pandas.DataFrame":
        """Return a row for each target of each cluster, in the user's coordinates."""
        ids, frame = self.scenario.target_ids, self.scenario.frame
        places = [dict(zip(frame.axes, xy, strict=True)) for xy in frame.to_user(self.scenario.targets).tolist()]
        clusters = zip(self._properties(), self.clusters, strict=True)
        return data_frame([about | {"id": ids[row]} | places[row] for about, rows in clusters for row in rows])

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """Each cluster as its targets, in the user's coordinates."""
        coordinates = self.scenario.frame.to_user(self.scenario.targets)
        geometries = [{"type": "MultiPoint", "coordinates": coordinates[list(rows)].tolist()} for rows in self.clusters]
        return {"type": "FeatureCollection", "features": list(map(feature, geometries, self._properties()))}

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
            more = ", ..." if len(names) > _NAMED else ""
            rows.append([cluster_name(index), str(len(names)), ", ".join(names[:_NAMED]) + more])
        return [prose.Section("\n".join(lines), ["cluster", "size", "targets"], rows)]

    def __repr__(self) -> str:
        return f"<Clusters: {len(self.clusters)}, min_sensors={self.min_sensors}>"
