"""What a layout scores, and whether it is legal.

Rounding can decide a tie, as at the rim of a disc. So each function takes a `lean`: a tiny share by which it favours
the layout, or with a negative one disfavours it.
"""

import re
import types
from collections.abc import Callable
from typing import Any

import numpy as np
import pyproj
import shapely

from .fields import Bools, Floats, Ints, Unchecked
from .models import Model, hazard_of
from .question import Question

#: A grid's system, in a form that cannot have PROJ open a file.
_SYSTEM = r"EPSG:\d+|(\+((proj|ellps|datum|units|type)=\w+|(?!\w*(grids|init|file))\w+(=[-\d.,e]+)?)( |$))+"


def probabilities(
    question: Question, model: Model, added: Floats, kinds: Ints, lean: float, going: Callable[[], bool]
) -> Floats:
    """Return each target's probability with these new sensors beside the deployed ones."""
    sensors, kinds = np.vstack([question.deployed, added]), np.append(question.deployed_kinds, kinds)
    own, drift = np.append(question.own, np.ones(len(added))), question.drift
    # These are (sensors, 1, 1, points), and a pair's hazards (receivers, headings, range factors, points).
    east, north = (
        np.subtract.outer(sensors[:, axis], question.points[:, axis])[:, None, None] + 0.0 for axis in (0, 1)
    )
    legs, bearings = np.hypot(east, north), np.arctan2(east, north)
    roots, clear = model.root(legs * (1 - lean), legs * (1 - lean)), _clear(question, sensors, lean)[:, None, None]
    aspects = _angle(bearings - (question.headings if model.gain or model.formula else 0))
    swing = np.where(legs > drift, np.arcsin(drift / legs), np.pi * (drift > 0))
    least_cosine, most_cosine = np.cos(np.minimum(aspects + swing, np.pi)), np.cos(np.maximum(aspects - swing, 0))
    lost = np.arange(len(sensors)) if question.lose and len(sensors) else np.array([-1])
    total = np.zeros((len(lost), aspects.shape[1], *question.factors.shape))
    for source in np.flatnonzero(question.sends[kinds]):
        if not going():
            raise Unchecked("The time ran out while scoring. Give a longer `time_limit`.")
        those = np.flatnonzero(question.ranges[kinds[source], kinds])
        rho0 = (question.ranges[kinds[source], kinds] * own)[those, None, None, None] * question.factors
        direct = np.hypot(*(sensors[those] - sensors[source]).T)[:, None, None, None]
        if model.formula:
            if drift and not model.formula.falls_with_range:
                raise Unchecked("Under drift, this sensor model's value needs intervals, which the checker lacks.")
            pair = types.SimpleNamespace(
                d_sr=direct, rho0=rho0, source_aspect=aspects[source], receiver_aspect=aspects[those]
            )
            pair.d_ts, pair.d_tr = (legs[[source]] + drift) * (1 - lean), (legs[those] + drift) * (1 - lean)
            pair.rho, pair.bistatic_angle = (
                np.sqrt(pair.d_ts * pair.d_tr) / rho0,
                _angle(bearings[those] - bearings[source]),
            )
            hazard = hazard_of(model.formula.detection(pair))
        else:
            rho = roots[source] * roots[those] / model.unit(rho0)
            if model.gain:  # The aspect's cosine is the mean of the two legs'. Under drift it counts at its worst.
                ends = (np.arccos((cosine[source] + cosine[those]) / 2) for cosine in (most_cosine, least_cosine))
                rho = rho / 10 ** (model.gain.extreme(*ends) / 40)
            hazard = model.curve(rho)
        heard = clear[source] & clear[those]
        if question.blast:
            heard = heard & ((legs[source] + legs[those]) * (1 + lean) >= direct + 2 * question.blast + 4 * drift)
        present = (lost[:, None] != those) & (lost[:, None] != source)
        total += np.tensordot(present, np.where(heard, hazard, 0.0), axes=1)
    # Pings add up, the worst lost sensor and heading count, and range factors are averaged (B7).
    return np.asarray(-np.expm1(-question.by_target(total).min(axis=(0, 1))).mean(axis=0))


def _angle(turn: Floats) -> Floats:
    return np.abs((turn + np.pi) % (2 * np.pi) - np.pi)


def _clear(question: Question, sensors: Floats, lean: float) -> Bools:
    """Return whether each path (sensors, points) keeps off land. One that only grazes it does (B10)."""
    if "terrain" not in question.zones:
        return np.ones((len(sensors), len(question.points)), dtype=bool)
    chart = _chart(question)
    origin = chart(question.points)[0]
    land = shapely.transform(question.zones["terrain"], lambda points: chart(points) - origin)
    starts, ends = chart(sensors) - origin, chart(question.points) - origin
    graze = 2048 * np.spacing(np.abs(np.vstack([ends, shapely.get_coordinates(land)])).max())
    if lean > 0:  # A grid's graze is a millionth of a cell, whose size is not stated.
        size = np.abs(chart(question.points + question.scale) - origin).max() + np.abs(ends).max()
        graze = 4 * graze + 8 * np.spacing(np.abs(origin).max()) + size * (1e-5 if "grid" in question.witness else 1e-9)
    shapely.prepare(land := land.buffer(-graze, join_style="mitre"))
    paths = (shapely.linestrings(np.stack(np.broadcast_arrays(start, ends), axis=1)) for start in starts)
    crossed = np.reshape([shapely.intersects(land, some) for some in paths], (len(starts), len(ends)))
    return np.asarray(~(crossed | shapely.contains_xy(land, ends)))


def _chart(question: Question) -> Callable[[Floats], Any]:
    """Return the map on which paths are straight: the plane, or the system of the grid that the land came from."""
    plane, system = question.plane, question.witness.get("grid")
    if plane.centre is None or system is None:
        return np.asarray
    if not re.fullmatch(_SYSTEM, system):
        raise Unchecked("The terrain's coordinate system cannot be opened safely, so nothing can be scored.")
    if pyproj.CRS(system).is_geographic:
        return lambda points: (plane.back(points)[0] - plane.centre + 180) % 360
    transformer = pyproj.Transformer.from_crs(pyproj.CRS(system).geodetic_crs, system, always_xy=True)
    return lambda points: np.column_stack(transformer.transform(*plane.back(points)[0].T))


def fault_at(question: Question, point: Floats, lean: float) -> str | None:
    """Return why no new sensor may stand at a point, if none may. It must have room to drift."""
    slip, spot = lean * question.scale + np.sign(lean) * 4 * np.spacing(np.abs(point).max()), shapely.Point(point)
    if question.sites is not None and np.abs(question.sites - point).max(axis=1).min() > abs(slip):
        return "is not on a site"
    if question.standoff and not question.plane.keeps_off(
        point, question.points, question.standoff + question.drift - slip
    ):
        return "is within the stand-off distance of a target"
    for name, zone in question.zones.items():
        inside = name in ("allowed", "extent")
        room = zone.boundary.distance(spot) * (1 if zone.intersects(spot) == inside else -1)
        if room < question.drift - slip:
            return f"breaks the limit `{name}`" + (", given room to drift" if room >= 0 else "")
    return None


def fault_in(question: Question, added: Floats, kinds: Ints, lean: float) -> str | None:
    """Return why new sensors are not a legal layout, if they are not."""
    alike = np.outer(question.sends, question.sends) | np.outer(question.hears, question.hears)
    for row, (point, kind) in enumerate(zip(added, kinds, strict=True)):
        fault, rivals = fault_at(question, point, lean), added[:row][alike[kind, kinds[:row]]]
        if question.sites is not None and np.isclose(rivals, point, 0, abs(lean) * question.scale).all(axis=1).any():
            fault = "shares its site with another of its role"
        rivals = np.vstack([rivals, question.deployed[alike[kind, question.deployed_kinds]]])
        if not question.plane.keeps_off(point, rivals, question.separation * (1 - lean)):
            fault = "is within the separation of another of its role"
        if fault:
            return f"the {question.names[kind]} at {tuple(question.plane.back(point[None])[0][0].round(9).tolist())} {fault}"
    return None
