"""What a layout scores, and whether it is legal.

Rounding can decide a tie, as at the rim of a disc. So each function takes a `lean`: a tiny share by which it favours
the layout, or with a negative one disfavours it.
"""

import re
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyproj
import shapely

from .legs import Legs, angle
from .models import Model, hazard_of
from .question import Bools, Floats, Going, Ints, Question, Unchecked

#: A grid's system, in a form that cannot have PROJ open a file.
_SYSTEM = r"EPSG:\d+|(\+((proj|ellps|datum|units|type)=[\w-]+|(?!\w*(grids|init|file))\w+(=[-\d.,e]+)?)( |$))+"


def probabilities(question: Question, model: Model, added: Floats, kinds: Ints, lean: float, going: Going) -> Floats:
    """Return each target's probability with these new sensors beside the deployed ones."""
    sensors, kinds = np.vstack([question.deployed, added]), np.append(question.deployed_kinds, kinds)
    own, drift = np.append(question.own, np.ones(len(added))), question.drift
    if drift and model.formula and not (model.formula.falls_with_range or (model.bounded and model.formula.is_quiet)):
        raise Unchecked("Under drift, this sensor model's value needs intervals, which the checker lacks.")
    # These are (sensors, 1, 1, points), and the hazards of one source (receivers, headings, range factors, points).
    east, north = (sensors[:, axis, None, None, None] - question.points[:, axis] + 0.0 for axis in (0, 1))
    legs, sea, clear = np.hypot(east, north), Legs(question, model), _clear(question, sensors, lean)[:, None, None]
    rows = sea(np.tile(sensors, 2), legs[:, 0, 0] * (1 - lean), legs[:, 0, 0] * (1 - lean), lean)
    # Each sensor is lost in turn, or else none is.
    lost = np.arange(len(sensors)) if question.lose and len(sensors) else np.array([-1])
    headings = len(question.headings) if model.aspect or model.formula else 1
    total = np.zeros((len(lost), headings, *question.factors.shape))
    for one in np.flatnonzero(question.sends[kinds]):
        if not going():
            raise Unchecked("The time ran out while scoring. Give a longer `time_limit`.")
        others = np.flatnonzero(question.ranges[kinds[one], kinds])
        rho0 = (question.ranges[kinds[one], kinds] * own)[others, None, None, None] * question.factors
        direct = np.hypot(*(sensors[others] - sensors[one]).T)[:, None, None, None]
        if model.formula:
            pair = SimpleNamespace(d_sr=direct, rho0=rho0)
            pair.d_ts, pair.d_tr = ((legs[some] + drift) * (1 - lean) for some in ([one], others))
            bearings = [np.arctan2(east[some], north[some]) for some in ([one], others)]
            pair.source_aspect, pair.receiver_aspect = (angle(bearing - question.headings) for bearing in bearings)
            pair.rho, pair.bistatic_angle = np.sqrt(pair.d_ts * pair.d_tr) / rho0, angle(bearings[1] - bearings[0])
            if model.field:
                pair.source_loss, pair.receiver_loss = (40 * np.log10(rows[s, :1, None]) for s in ([one], others))
            hazard = hazard_of(model.formula.detection(pair))
        else:
            hazard = model.curve(sea.rho(rows[one], rows[others], model.unit(rho0)))
        heard = clear[one] & clear[others]
        if question.blast:
            heard &= (legs[one] + legs[others]) * (1 + lean) >= direct + 2 * question.blast + 4 * drift
        total += np.tensordot((lost[:, None] != others) & (lost[:, None] != one), np.where(heard, hazard, 0.0), axes=1)
    # Pings add up, the worst lost sensor and heading count, and range factors are averaged (B7).
    return np.asarray(-np.expm1(-question.by_target(total).min(axis=(0, 1))).mean(axis=0))


def _clear(question: Question, sensors: Floats, lean: float) -> Bools:
    """Return whether each path (sensors, points) keeps off land. One that only grazes it does (B10)."""
    if "terrain" not in question.zones:
        return np.ones((len(sensors), len(question.points)), dtype=bool)
    chart = _chart(question)
    origin = chart(question.points)[0]
    land = shapely.transform(question.zones["terrain"], lambda points: chart(points) - origin)
    starts, ends = chart(sensors) - origin, chart(question.points) - origin
    extent = np.abs(np.vstack([ends, shapely.get_coordinates(land)])).max()
    size = min(extent, np.abs(chart(question.points + question.scale) - origin).max() + np.abs(ends).max())
    graze, rounding = 2048 * np.spacing(extent), 8 * np.spacing(np.abs(origin).max())
    if "grid" in question.witness and not rounding < 1e-5 * size:
        raise Unchecked("Nothing can be scored, as the terrain's coordinate system is too coarse.")
    if lean > 0:  # This is more than the solver's graze, and the other less.
        graze = 4 * graze + rounding + size * (1e-5 if "grid" in question.witness else 1e-9)
    shapely.prepare(land := land.buffer(-graze, join_style="mitre"))
    paths = (shapely.linestrings(np.stack(np.broadcast_arrays(start, ends), axis=1)) for start in starts)
    crossed = np.array([shapely.intersects(land, some) for some in paths], dtype=bool).reshape(-1, len(ends))
    return np.asarray(~(crossed | shapely.contains_xy(land, ends)))


def _chart(question: Question) -> Callable[[Floats], Any]:
    """Return the map on which paths are straight: the plane, or the system of the grid that the land came from."""
    if (centre := question.centre) is None or (system := question.witness.get("grid")) is None:
        return np.asarray
    if not re.fullmatch(_SYSTEM, system):
        raise Unchecked("Nothing can be scored, as the terrain's coordinate system cannot be opened safely.")
    if pyproj.CRS(system).is_geographic:
        return lambda points: (question.printed(points)[0] - centre + 180) % 360
    transformer = pyproj.Transformer.from_crs(pyproj.CRS(system).geodetic_crs, system, always_xy=True)
    return lambda points: np.column_stack(transformer.transform(*question.printed(points)[0].T))


def _fault_at(question: Question, point: Floats, lean: float) -> str | None:
    """Return why no new sensor may stand at a point, given its room to drift; or None if one may."""
    slip = lean * (question.standoff + question.drift) + np.sign(lean) * 4 * np.spacing(np.abs(point).max())
    least = question.drift - slip
    if question.standoff:
        nearest = question.points
        if len(question.shapes):
            ways = shapely.shortest_line(shapely.get_parts(question.shapes), shapely.Point(point))
            nearest = shapely.get_coordinates(ways)[::2]
        if not question.keeps_off(point, nearest, question.standoff + least):
            return "is within the stand-off distance of a target"
    for name, zone in question.zones.items():
        room = zone.boundary.distance(shapely.Point(point)) if zone.area else np.inf
        if shapely.intersects_xy(zone, *point) != (name in ("allowed", "extent")):  # It is on the wrong side.
            room = -room
        if room < least:
            return f"breaks the limit `{name}`"
    return None


def fault_in(question: Question, added: Floats, kinds: Ints, lean: float) -> str | None:
    """Return why new sensors are not a legal layout, or None if they are."""
    for row, (point, kind) in enumerate(zip(added, kinds, strict=True)):
        fault, rivals = _fault_at(question, point, lean), added[:row][question.alike[kind, kinds[:row]]]
        sites, taken = question.sites, (rivals == point).all(axis=1).any()
        if sites is not None and (taken or not (sites == point).all(axis=1).any()):
            fault = "has no site of its own"
        rivals = np.vstack([rivals, question.deployed[question.alike[kind, question.deployed_kinds]]])
        if not question.keeps_off(point, rivals, question.separation * (1 - lean)):
            fault = "is within the separation of another of its role"
        if fault:
            return f"the {question.names[kind]} at {question.printed(point[None])[0][0].round(9).tolist()} {fault}"
    return None
