"""Which rows of a streamed file, and which legs between them, may lie in `within`. In any doubt, they may."""

import contextlib

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.errors import InputError
from msnkit.files.coordinates import systems
from msnkit.files.features import POSITION_KEYS
from msnkit.files.formats.blocks import Block
from msnkit.files.points import headings, positions, utm
from msnkit.files.source import Source
from msnkit.files.tables import columns
from msnkit.files.tables.cells import angles
from msnkit.files.tables.rows import Table

#: A share of each coordinate: more than 32 bits lose of it.
_ROUNDING = 2e-7
#: This share of the top's positions must be plain numbers. Others, such as 56 30N, are read more slowly.
_AGREEING = 0.9


@attrs.frozen(eq=False)
class Nearness:
    #: The columns of x and y.
    indices: tuple[int, int]
    #: Theirs, or None for plain x and y.
    system: str | None
    #: The decimal mark.
    mark: str
    area: BaseGeometry

    @classmethod
    def of(cls, top: Table) -> "Nearness | None":
        """Return None unless there is an area, and the ordinary path reads the top's positions as plain numbers."""
        source, file = top.source, top.source.file
        if source.reading.within is None or columns.named(top.header, "datum") or utm.may_have_zones(top):
            return None
        chosen = {key: file.columns[key] for key in POSITION_KEYS if key in file.columns}
        plain = attrs.evolve(file, columns=chosen | {"weight": "none", "type": "none"})
        reading = attrs.evolve(source.reading, role="points", skip_invalid=True)
        trial = attrs.evolve(top.only(np.full(len(top.rows), True)), source=Source(plain, reading, source.is_header))
        try:
            position, found = columns.position_of(trial), positions.points_in(trial)
            if position is None or file.columns.keys() & {"wkt", "mgrs"}:
                return None
            written = np.column_stack(trial.floats(*position.leading))
        except InputError:
            return None
        headings.complete(trial, position, ())
        mark = "," if any("," in "".join(trial.column(index)) for index in position.leading) else "."
        if len(position.first + position.second) > 2:
            return None
        candidates: list[str | None] = [None]
        if found.geographic:
            candidates = [name for name in (file.crs or reading.crs, systems.WGS84) if name and name != systems.PLANAR]
        for system in candidates:
            points = written if system is None else systems.convert(written, system)
            if np.isin(found.coordinates @ (1, 1j), points @ (1, 1j)).mean() > _AGREEING:
                area = source.reading.within(found.geographic)
                shapely.prepare(area)
                return cls(position.leading, system, mark, area)
        return None

    def points(self, block: Block) -> tuple[Floats, Bools]:
        """Return positions (n, 2), with NaN for a doubtful one; and which rows AIS marks as having none."""
        points = np.column_stack(
            [self._numbers(block, index, axis) for index, axis in zip(self.indices, ("lon", "lat"), strict=True)]
        )
        points[~np.isfinite(points)] = np.nan
        if self.system is None:
            return points, np.zeros(len(points), bool)
        is_lost = (points[:, 1] == 91) & systems.is_degrees(self.system)
        points = systems.convert(points, self.system)
        points[~systems.on_earth(points) | (points[:, 0] == 181)] = np.nan  # 181 may be the marker or a longitude.
        return points, is_lost

    def _numbers(self, block: Block, index: int, axis: str) -> Floats:
        import pyarrow as pa
        import pyarrow.compute as pc

        cells = block.cells[index]
        if self.mark == ".":
            with contextlib.suppress(pa.ArrowInvalid):
                return np.asarray(cells.cast(pa.float64()))
        is_plain = pc.match_substring_regex(cells, rf"^ *-?\d+([{self.mark}]\d+)? *$")
        plain = pc.replace_substring(pc.ascii_trim_whitespace(pc.if_else(is_plain, cells, "nan")), ",", ".")
        found = np.array(plain.cast(pa.float64()))
        if self.system and systems.is_degrees(self.system):
            others = np.flatnonzero(np.isnan(found))
            found[others] = angles(cells.take(others).to_pylist(), axis)
        return found

    def may_hold(self, low: Floats, high: Floats) -> Bools:
        """Return which boxes may touch the area, from their least and greatest corners (n, 2)."""
        found = np.asarray(np.isnan(low[:, 0] + low[:, 1]))
        slack = _ROUNDING * (360 if self.system else np.abs(self.area.bounds).max())
        west, south, east, north = np.add(self.area.bounds, (-slack, -slack, slack, slack))
        level = np.flatnonzero((high[:, 1] >= south) & (low[:, 1] <= north))
        for turn in (0, -360, 360) if self.system else (0,):
            rows = level[(high[level, 0] >= west - turn) & (low[level, 0] <= east - turn)]
            if self.area.area < self.area.envelope.area:
                corners = np.hstack([low[rows] - slack, high[rows] + slack]) + np.array([turn, 0, turn, 0])
                rows = rows[shapely.intersects(self.area, shapely.box(*corners.T))]
            found[rows] = True
        return found

    def segments(self, tracks: Ints, times: Floats, points: Floats, keep: Bools) -> Ints:
        """Return -1 for each fix that is not to `keep` and ends no leg that may touch the area.

        The others get a number, which two of one track share if none between them is dropped.
        The fixes come by track and time. Those of one time go or stay together, since any of them may end a leg.
        """
        is_new = np.append(True, (np.diff(tracks) != 0) | (np.diff(times) != 0))
        starts, at = np.flatnonzero(is_new), points.T.astype(float, order="C")
        low, high = np.minimum.reduceat(at, starts, axis=1), np.maximum.reduceat(at, starts, axis=1)
        following = np.arange(len(starts)) + (np.diff(tracks[starts], append=-1) == 0)
        low, high = np.minimum(low, low.take(following, axis=1)), np.maximum(high, high.take(following, axis=1))
        if self.system:
            # The shortest way bulges to the pole by less than this, and past 180 degrees it goes the other way round.
            width = high[0] - low[0]
            bulge = np.array([360 * (width > 180), width * np.radians(width) / 6])
            low, high = low - bulge, high + bulge
        stays = self.may_hold(low.T, high.T)
        stays[following[stays]] = True
        stays |= np.logical_or.reduceat(keep, starts)
        return np.asarray(np.where(stays, np.cumsum(~stays), -1)[np.cumsum(is_new) - 1])
