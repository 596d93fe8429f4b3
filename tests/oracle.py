"""The equations as they stand, and brute force. No code is shared with msnkit."""

import functools
import itertools
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import shapely

MODELS = {
    "fermi": lambda rho: 1 / (1 + 10 ** np.minimum((rho - 1) / 0.25, 300)),
    "exponential": lambda rho: 0.5**rho,
    "definite": lambda rho: (rho <= 1) * 1.0,
}
OBJECTIVES = {
    "total": lambda p, w: (p * w).sum(axis=-1),
    "mean": lambda p, w: (p * w).mean(axis=-1),
    "min": lambda p, w: (p * w)[..., w > 0].min(axis=-1),
    "covered:p=0.6": lambda p, w: ((p >= 0.6) * w).sum(axis=-1) / w.sum(),
}
REFERENCE = json.loads(Path(__file__).with_name("reference-optima.json").read_text())


def apart(points, others):
    return np.sqrt(((points[..., None, :] - others) ** 2).sum(axis=-1))


def blocked(land, points, targets):
    ends = np.stack(np.broadcast_arrays(points[..., None, :], targets), axis=-2)
    return shapely.relate_pattern(shapely.linestrings(ends), land, "T********")


def angle(u, v):
    """Between directions (..., 2). One of no length points north."""
    u, v = (np.where(w.any(axis=-1, keepdims=True), w, (0.0, 1.0)) for w in (u, v))
    return np.arctan2(np.abs(u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]), (u * v).sum(axis=-1))


def field_loss(field, points, sensors):
    """The loss (..., points) to sensors (..., 2), on a plane in metres."""
    from scipy.interpolate import RegularGridInterpolator

    ways = sensors[..., None, :] - points + 0.0
    bearing = (np.degrees(np.arctan2(ways[..., 0], ways[..., 1])) - field.bearings[0]) % 360 + field.bearings[0]
    station = np.broadcast_to(apart(points, field.stations).argmin(axis=1), bearing.shape)
    nodes = np.arange(len(field.stations)), [*field.bearings, field.bearings[0] + 360], field.ranges
    table = RegularGridInterpolator(nodes, np.hstack([field.loss, field.loss[:, :1]]))
    distance = apart(sensors, points)
    return np.where(
        distance > field.ranges[-1], np.inf, table((station, bearing, distance.clip(*field.ranges[[0, -1]])))
    )


def pair_probability(scenario, s, r, rho0, heading, model):
    """`model` is a name, a function of rho, or anything with a method `detection`.

    Drift takes it to fall with range.
    """
    points, w = pings(scenario)[0], scenario.drift
    d_ts, d_tr, d_sr = apart(s, points), apart(r, points), np.linalg.norm(s - r, axis=-1)[..., None]
    rho = np.sqrt((d_ts + w) * (d_tr + w)) / rho0
    if hasattr(model, "detection"):
        to_s, to_r = s[..., None, :] - points, r[..., None, :] - points
        bow = np.stack([np.sin(np.radians(heading)), np.cos(np.radians(heading))], axis=-1)
        members = {
            "bistatic_angle": angle(to_s, to_r),
            "source_aspect": angle(to_s, bow),
            "receiver_aspect": angle(to_r, bow),
        }
        if field := getattr(model, "loss_field", None):
            members |= {"source_loss": field_loss(field, points, s), "receiver_loss": field_loss(field, points, r)}
        with np.errstate(divide="ignore"):
            p = model.detection(SimpleNamespace(d_ts=d_ts + w, d_tr=d_tr + w, d_sr=d_sr, rho=rho, rho0=rho0, **members))
    else:
        p = MODELS.get(model, model)(rho)
    if scenario.direct_blast:
        p = p * ((d_ts - w) + (d_tr - w) >= (d_sr + 2 * w) + 2 * scenario.direct_blast)
    if scenario.terrain is not None:
        p = p * ~blocked(scenario.terrain.land, s, points) * ~blocked(scenario.terrain.land, r, points)
    return p


def pings(scenario):
    """Every point, and whose it is."""
    tracks = scenario.targets[:, None] if scenario.tracks is None else scenario.tracks
    return np.vstack(tracks), np.repeat(np.arange(len(tracks)), [len(track) for track in tracks])


def headings_of(scenario):
    """The cases, each with a heading for every point."""
    if isinstance(scenario.headings, int):
        return np.arange(scenario.headings) * 360 / scenario.headings
    if scenario.headings is not None:
        return [scenario.headings[pings(scenario)[1]]]
    if scenario.tracks is None or min(map(len, scenario.tracks)) < 2:
        return [0.0]
    steps = np.vstack([np.diff(track, axis=0)[[*range(len(track) - 1), -1]] for track in scenario.tracks])
    return [np.degrees(np.arctan2(*steps.T))]


def probabilities(scenario, sources=(), receivers=(), model="fermi"):
    """Eq. (6), with new sensors (..., n, 2) beside the deployed ones. Leading axes broadcast."""

    def each(deployed, new):
        return [*deployed, *np.moveaxis(np.asarray(new, dtype=float), -2, 0)] if np.size(new) else list(deployed)

    def either(chances):
        none = np.zeros(np.broadcast_shapes(owners.shape, *(p.shape for p in pairs.values())))
        return functools.reduce(lambda total, p: total + p * (1 - total), chances, none)

    def by_target(p):
        if scenario.tracks is None:
            return p
        pings_of = [np.moveaxis(p[..., owners == t], -1, 0) for t in range(len(scenario.tracks))]
        return np.stack([functools.reduce(lambda total, p: total + p * (1 - total), each) for each in pings_of], -1)

    owners, sources, receivers = (
        pings(scenario)[1],
        each(scenario.sources, sources),
        each(scenario.receivers, receivers),
    )
    rho0 = scenario.rho0 if scenario.target_ranges is None else scenario.target_ranges[owners]
    own = {} if scenario.receiver_ranges is None else dict(enumerate(scenario.receiver_ranges / scenario.rho0))
    losses = [*((i, None) for i in range(len(sources))), *((None, j) for j in range(len(receivers)))]
    days = []
    for factor in scenario.range_factors or [1.0]:
        cases = []
        for heading in headings_of(scenario):
            pairs = {
                (i, j): pair_probability(scenario, s, r, rho0 * own.get(j, 1.0) * factor, heading, model)
                for (i, s), (j, r) in itertools.product(enumerate(sources), enumerate(receivers))
            }
            for source, receiver in losses if scenario.lose else [(None, None)]:
                cases.append(by_target(either(p for (i, j), p in pairs.items() if i != source and j != receiver)))
        days.append(functools.reduce(np.minimum, cases))
    return sum(days) / len(days)


def score(scenario, sources=(), receivers=(), model="fermi", objective="mean"):
    return OBJECTIVES[objective](probabilities(scenario, sources, receivers, model), scenario.weights)


def grid(scenario, count=40, margin=1.0):
    """Positions on a grid over the targets and beyond, and on the targets themselves."""
    x, y = np.linspace(scenario.targets.min(axis=0) - margin, scenario.targets.max(axis=0) + margin, count).T
    return np.vstack([np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), scenario.targets])


def legal(scenario, points):
    """Each point on its own, with its whole circle of drift."""
    w, shapes = scenario.drift, shapely.points(points)
    ok = apart(points, pings(scenario)[0]).min(axis=-1) >= (scenario.standoff and scenario.standoff + w)
    for zone in (scenario.keep_out, scenario.terrain and scenario.terrain.land):
        ok &= True if zone is None else ~shapely.contains_xy(zone, points) & (shapely.distance(zone, shapes) >= w)
    if scenario.allowed is not None:
        ok &= shapely.intersects_xy(scenario.allowed, points) & (
            shapely.distance(scenario.allowed.boundary, shapes) >= w
        )
    return ok if scenario.sites is None else ok & (apart(points, scenario.sites).min(axis=-1) == 0)


def spaced(scenario, sources, receivers):
    """Whether layouts (..., n, 2) keep the separation, and one of a role to a site."""
    ok = True
    for new, deployed in ((sources, scenario.sources), (receivers, scenario.receivers)):
        for i in range(new.shape[-2]):
            ok = ok & (apart(new[..., i, :], deployed) >= scenario.separation).all(axis=-1)
            between = apart(new[..., i, :], new[..., :i, :])
            ok = ok & ((between >= scenario.separation) & ((between > 0) | (scenario.sites is None))).all(axis=-1)
    return ok


def tuples(points, count):
    return points[np.array(list(itertools.combinations_with_replacement(range(len(points)), count)))]


def verify(result, model="fermi", objective="mean", rivals=()):
    """The value is what the positions score, they are legal, and no rival's value beats the bound."""
    scenario = result.scenario
    true = score(scenario, result.added_sources, result.added_receivers, model, objective)
    assert np.isclose(result.value, true, rtol=1e-9, atol=1e-290), (result.value, true)
    assert legal(scenario, np.vstack([result.added_sources, result.added_receivers])).all()
    assert spaced(scenario, result.added_sources, result.added_receivers)
    assert result.value <= result.upper_bound
    assert np.max(rivals, initial=0) <= result.upper_bound * (1 + 1e-13) + 1e-290


def uniform(targets, receivers, seed=0, side=10.0):
    """Keyword arguments for a scenario from the paper's generator."""
    points = np.random.default_rng(seed).uniform(0, side, (targets + receivers, 2))
    return {"targets": points[:targets], "receivers": points[targets:], "rho0": 1.0}
