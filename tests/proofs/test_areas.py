"""No layout beats a bound on an area. Values come from the oracle, at random points of the shapes themselves."""

import math
import warnings

import attrs
import extremes
import formulas
import numpy as np
import oracle
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from shapely import affinity

import msnkit
from msnkit.basics.area import Area
from msnkit.basics.ground import Ground, as_array
from msnkit.basics.meter import Meter
from msnkit.detection.scorer import Scorer
from msnkit.proofs import uniform
from msnkit.proofs.areas import area_proofs_of, bound_at_once
from msnkit.proofs.crowding import Pixels, Polygons
from msnkit.questions.solver import run_of
from msnkit.scenario import Layout
from msnkit.strategies import registry

#: In ranges of the day.
GROUNDS = {
    "box": [shapely.box(0, 0, 4, 3)],
    "speck": [shapely.box(0, 0, 0.01, 0.02)],
    "holed": [shapely.Point(0, 0).buffer(3) - shapely.Point(0.5, 0).buffer(1.5)],
    "sliver": [shapely.Polygon([(0, 0), (9, 7), (9, 7.05)])],
    "far apart": [shapely.box(0, 0, 1, 1), shapely.box(900, 0, 901, 2)],
    "overlapping": [shapely.box(0, 0, 2, 2), shapely.box(0.2, 0.1, 2, 2), shapely.box(1, 1, 6, 5)],
    "line": [shapely.LineString([(0, 0), (3, 0), (3.1, 2), (0, 0.2)])],
    "mixed": [shapely.box(0, 0, 3, 2), shapely.LineString([(0, 3), (4, 4)]), shapely.Point(5, 0)],
}


def ground_of(shapes, weights=None):
    weights = np.ones(len(shapes)) if weights is None else weights
    return Ground(shapes=as_array(shapes), rows=np.arange(len(shapes)), weights=weights, unit=1.0)


def random_points(shape, count, random):
    if not shape.length:
        return shapely.get_coordinates(shape).repeat(count, axis=0)
    if not shape.area:
        return shapely.get_coordinates(shapely.line_interpolate_point(shape, random.random(count), normalized=True))
    triangles = shapely.get_parts(shapely.delaunay_triangles(shape))
    areas = shapely.area(triangles)
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[
        random.choice(len(areas), 4 * count, p=areas / areas.sum())
    ]
    points = np.einsum("nk,nkd->nd", random.dirichlet(np.ones(3), 4 * count), corners[:, :3])
    return points[shapely.intersects_xy(shape, points)][:count]


@pytest.mark.parametrize("name", GROUNDS)
@pytest.mark.parametrize("side", [0.07, 2.0])
def test_cells_hold_all_the_ground_near_their_middles(name, side):
    """B25."""
    shapes, random = GROUNDS[name], np.random.default_rng(0)
    cells = ground_of(shapes).cells(side)
    for index, shape in enumerate(shapes):
        own, points = cells[cells.shape == index], random_points(shape, 300, random)
        assert own.size.sum() == pytest.approx(shape.area or shape.length or 1, rel=1e-9)
        assert oracle.apart(points, own.points).min(axis=1).max() <= side / math.sqrt(2) * (1 + 1e-9)
        # Sizes lie where the ground does: the cells' center of mass is the shape's, to within a cell.
        assert math.dist(own.size @ own.points / own.size.sum(), shape.centroid.coords[0]) <= side / math.sqrt(2)


@pytest.mark.parametrize("model", extremes.MODELS)
@pytest.mark.parametrize("drift", [0.0, 0.2])
def test_a_widened_point_does_as_well_as_any_in_its_disc(model, drift):
    """B25."""
    random, radius = np.random.default_rng(1), 0.3
    middles, layout = random.uniform(-2, 2, (400, 2)), Layout(random.uniform(-1, 1, (4, 2)), np.array([0, 0, 1, 1]))
    strategies = registry.resolve(registry.MODEL, model), registry.resolve(registry.OBJECTIVE, "mean")

    def probabilities(points, radius=0.0):
        scorer = Scorer(msnkit.Scenario(targets=points, rho0=1, drift=drift, headings=np.zeros(400)), *strategies)
        if radius:
            scorer.detector.widen(radius)
        return scorer.probabilities(scorer.hazard_with(layout))

    widened = probabilities(middles, radius)
    assert widened.min() < 0.9
    for _ in range(10):
        steps = radius * random.random(400) ** 0.2 * np.exp(2j * np.pi * random.random(400))
        assert (probabilities(middles + np.column_stack([steps.real, steps.imag])) <= widened + 1e-12).all()


@pytest.mark.parametrize("touch", [None, *uniform._TOUCHING])
def test_two_terms_and_the_grant_lie_above_the_reward(touch):
    """B26. Each term is concave and starts at 0, so it is subadditive; and the inequality is met somewhere."""
    x = np.sort(np.append(np.geomspace(1e-9, 1e9, 301), np.linspace(0.5, 3, 501)))
    terms, product = uniform.term(x, touch), np.outer(x, x)
    spare = uniform.grant(touch) + terms[:, None] + terms - (product >= 1 if touch is None else -np.expm1(-product))
    assert -1e-14 <= spare[product > 0.9].min() <= 1e-5
    assert spare.min() >= -1e-14
    assert (np.diff(terms) >= 0).all()
    assert (uniform.term(x[:, None] + x, touch) <= terms[:, None] + terms + 1e-14).all()


def falling(distance):
    return 1 / (1 + distance**3)


@pytest.mark.parametrize("name", ["box", "holed", "far apart", "overlapping", "mixed"])
def test_no_sensor_earns_more_than_in_a_disc(name):
    """B27."""
    shapes, random = GROUNDS[name], np.random.default_rng(2)
    shares = random.uniform(0.1, 9, len(shapes))
    crowd, points = Polygons(ground_of(shapes), shares, 1.0), [random_points(shape, 4000, random) for shape in shapes]
    sensors = np.vstack([some[:40] for some in points])
    earned = sum(
        share * falling(oracle.apart(sensors, some)).mean(axis=1) for share, some in zip(shares, points, strict=True)
    )
    assert earned.max() <= 1.02 * (crowd.most(falling) + crowd.granted)


def test_a_disc_earns_what_its_integral_says():
    """B27."""
    crowd = Polygons(ground_of([shapely.Point(0, 0).buffer(3, 256)]), np.array([9 * math.pi]), 1.0)
    assert crowd.most(lambda d: 1 / (1 + d**2)) == pytest.approx(math.pi * math.log(10), rel=1e-3)


@pytest.mark.parametrize("shape", extremes.SHAPES)
def test_no_sensor_earns_more_than_in_the_best_pixel(shape):
    """B27."""
    random = np.random.default_rng(3)
    points = extremes.SHAPES[shape](random)
    points = np.vstack([points, random.choice(points, 200) + random.normal(0, 1, (200, 2))])
    shares, side = 10 ** random.uniform(-3, 1, len(points)), max(np.ptp(points, axis=0).max() / 500, 0.02)
    sensors = np.vstack([points, random.choice(points, 3000) + random.normal(0, 0.5, (3000, 2))])
    earned = (falling(oracle.apart(sensors, points)) @ shares).max()
    most = Pixels(points, shares, side, Meter()).most(falling)
    assert earned <= most <= (1.1 * earned if side < 0.03 else shares.sum() * 1.001)


@pytest.mark.parametrize(("width", "sources", "receivers"), [(13, 3, 9), (27, 25, 100), (1e4, 8, 32), (1e4, 1, 1)])
@pytest.mark.parametrize(("objective", "factor"), [("covered:p=0.9", 1 / (4 * math.log(10))), ("mean", 0.1019)])
def test_the_bound_at_once_is_below_the_closed_form(width, sources, receivers, objective, factor):
    scenario = msnkit.load_scenario(targets=shapely.box(0, 0, width, width), rho0=1, crs="planar")
    run = run_of(msnkit.DiBS(objective=objective), scenario).about([0] * sources + [1] * receivers)
    bound_at_once(run)
    closed = 2 * math.pi * math.sqrt(sources * receivers) * 4.5 / 2.5 * (0.793 * factor) ** (1 / 4.5)
    assert 0.75 * closed < run.bound.value * width**2 < 0.96 * closed


EFFECTS = sorted(extremes.EFFECTS.keys() - {"Tracks", "BuoyTypes", "Headings"})


@pytest.mark.slow
@given(
    name=st.sampled_from(sorted(GROUNDS)),
    counts=st.sampled_from([(1, 0), (0, 1), (2, 0), (1, 1), (2, 3)]),
    model=st.sampled_from([*extremes.BY_LEGS, formulas.Absorbing()]),
    objective=st.sampled_from(extremes.OBJECTIVES),
    effects=st.sets(st.sampled_from(EFFECTS), max_size=2),
    rho0=st.sampled_from([1e-3, 1.0, 1e6]),
    offset=st.sampled_from([0.0, 1e4]),
    seed=st.integers(0, 99),
)
def test_no_layout_beats_an_areas_bound(name, counts, model, objective, effects, rho0, offset, seed):
    """B25, B26 and B27. The layout is planted for 400 random points of each shape, and scored on 3,000 others."""
    random = np.random.default_rng(seed)
    model = attrs.evolve(model, rho0=rho0, seed=seed) if isinstance(model, formulas.Shoaled) else model
    shapes = [affinity.affine_transform(one, [rho0, 0, 0, rho0, offset * rho0, 0]) for one in GROUNDS[name]]
    shown = np.vstack([random_points(shape, 1, random) for shape in shapes])
    sea = extremes.Sea(random, rho0, shown, {"rho0": rho0, "targets": shown, "weights": 3 ** random.random(len(shown))})
    for role, partners in (("receivers", counts[0]), ("sources", counts[1])):
        sea.given[role] = sea.near(2 if partners and not all(counts) else random.integers(2))
    for effect in sorted(effects):
        sea.given |= extremes.EFFECTS[effect](sea)
    area = Area(shapes=shapes.copy, rows=np.arange(len(shapes)), targets=shown, is_all=True, is_question=True)
    solver, kinds = msnkit.DiBS(model=model, objective=objective), [0] * counts[0] + [1] * counts[1]

    def about_points(count):
        """Weights are such that `total` estimates the area's, and `mean` and `covered` too."""
        ground = scenario.ground
        points = [random_points(shape, count, random) for shape in ground.shapes]
        owner = np.repeat(np.arange(len(points)), [*map(len, points)])
        shares = ground.sizes[owner] / np.bincount(owner)[owner]
        shares = {"min": 1.0, "mean": shares / shares.mean()}.get(objective, shares)
        watching = scenario.watching(np.vstack(points), ground.rows[owner])
        return attrs.evolve(watching, weights=ground.weights[owner] * shares)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", msnkit.InputWarning)
        scenario = msnkit.Scenario(**sea.given, area=area)
        assume(scenario.ground is not None)
        try:
            run, rough = (run_of(solver, one).about(kinds) for one in (scenario, about_points(400 // len(shapes))))
        except msnkit.InputError:
            assume(False)
        planted = extremes.planted_layout(rough, seed, rounds=2)
        assume(planted is not None)
        planted = run.question.space.repair(planted)
        assume(run.question.legal(planted[None])[0])
        with run.clock.share(1, 0.05), run.clock.enforced():
            area_proofs_of(run).tighten()
        bound = run.bound.value
        run.offer(planted)  # A bound below its measured value is withdrawn, which is an error here.
        assert run.bound.value == bound
        if objective != "min":
            value = oracle.score(about_points(3000), planted[: counts[0]], planted[counts[0] :], model, objective)
            perfect = run.question.scorer.perfect
            noise = 4 * math.sqrt(max(value, perfect / 1000) * perfect / 3000)
            assert value - noise <= bound
            assert run.question.value(planted) == pytest.approx(value, abs=noise + 0.01 * value)


@pytest.mark.slow
def test_cells_under_a_formula_serve_among_many_partners():
    """B25. From five partners on, the far ones come from a table of the formula at any angles."""
    receivers, area = np.random.default_rng(0).uniform(0, 3, (6, 2)), shapely.box(0, 0, 3, 3)
    scenario = msnkit.load_scenario(targets=area, receivers=shapely.MultiPoint(receivers), rho0=0.6)
    model = formulas.Absorbing()
    run = run_of(msnkit.DiBS(model=model), scenario).about([0])
    with run.clock.share(1, 0.3), run.clock.enforced():
        area_proofs_of(run).tighten()
    dense = msnkit.Scenario(targets=np.mgrid[0.1:3:0.2, 0.1:3:0.2].reshape(2, -1).T, receivers=receivers, rho0=0.6)
    best = max(oracle.score(dense, source[None], np.empty((0, 2)), model) for source in oracle.grid(dense, 7))
    assert best <= run.bound.value < 1.5 * best
