import numpy as np
import oracle
import pytest
import shapely

import msnkit
from msnkit.placing.field.ascent import ascend
from msnkit.placing.field.kernel import Field, Kernel
from msnkit.placing.field.search import FieldSearch
from msnkit.questions.solver import DiBS, run_of

POINTS = np.random.default_rng(0).uniform(0, 9, (400, 2))
SEAS = {
    "plain": {},
    "drift": {"drift": 0.2},
    "lose": {"lose": 1},
    "deployed": {"sources": [(2, 2)], "receivers": [(3, 2), (7, 7)], "receiver_ranges": [0.5, 1.5]},
    "own ranges": {"target_ranges": np.linspace(0.6, 1.4, len(POINTS))},
}


def run_about(scenario, sources, receivers, callback=None, seed=0, **scoring):
    return run_of(DiBS(**scoring), scenario, callback, seed).about([0] * sources + [1] * receivers)


def searched(scenario, sources, receivers, effort, **options):
    run = run_about(scenario, sources, receivers, **options)
    with run.clock.limited(effort), run.clock.enforced():
        FieldSearch(run).improve()
    return np.split(run.best.positions, [sources])


def area(shape, **more):
    return msnkit.load_scenario(targets=shape, rho0=1.0, **more)


def size_covered(sources, receivers, shape):
    west, south, east, north = shape.bounds
    points = np.mgrid[west + 0.025 : east : 0.05, south + 0.025 : north : 0.05].reshape(2, -1).T
    cells = msnkit.Scenario(targets=points[shapely.contains_xy(shape, points)], rho0=1.0)
    return (oracle.probabilities(cells, sources, receivers) >= 0.9).sum() * 0.05**2


@pytest.mark.parametrize("model", oracle.MODELS)
@pytest.mark.parametrize("sea", SEAS)
def test_the_kernel_agrees_with_the_equations(model, sea):
    scenario = msnkit.Scenario(targets=POINTS, rho0=1.0, **SEAS[sea])
    positions = np.random.default_rng(1).uniform(0, 9, (30, 2))
    kernel = Kernel(run_about(scenario, 9, 21, model=model).question)
    field = Field(kernel, positions, POINTS, np.full(len(POINTS), 1 / len(POINTS)), np.arange(len(POINTS)))
    expected = oracle.score(scenario, positions[:9], positions[9:], model)
    assert field.at(positions, 0.0)[0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("objective", ["mean", "min", "covered:p=0.6"])
@pytest.mark.parametrize("sea", ["drift", "deployed", "lose"])
def test_the_gradient_agrees_with_finite_differences(objective, sea):
    scenario = msnkit.Scenario(targets=POINTS, rho0=1.5, **SEAS[sea])
    positions = np.random.default_rng(4).uniform(0, 9, (12, 2))
    field = Field(Kernel(run_about(scenario, 4, 8, objective=objective).question), positions, POINTS, np.ones(400))
    steps = 0.01 * np.eye(positions.size).reshape(-1, *positions.shape)
    expected = np.array([field.at(positions + step, 0.5)[0] - field.at(positions - step, 0.5)[0] for step in steps])
    error = field.at(positions, 0.5)[1].ravel() * 0.02 - expected
    assert np.linalg.norm(error) < 0.1 * np.linalg.norm(expected)  # Legs are rounded, and a minimum has kinks.


def test_an_ascent_finds_the_top_of_a_narrow_ridge():
    widths = np.array([1.0, 10.0, 100.0])
    top = ascend(
        lambda x: (-float(widths @ (x - 1) ** 2), -2 * widths * (x - 1)),
        np.zeros(3),
        stride=0.3,
        tolerance=1e-12,
        more=lambda values: len(values) < 40,
    )
    assert top == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("sources", "receivers", "length"), [(1, 2, 2 + 8**0.5), (2, 3, 6 + 8**0.5)])
def test_the_longest_line_that_can_be_covered_is(sources, receivers, length):
    layout = searched(area(shapely.LineString([(0, 0), (length, 0)])), sources, receivers, 2.0, model="definite")
    line = msnkit.Scenario(targets=np.linspace((0, 0), (length, 0), 20_001), rho0=1.0)
    assert oracle.score(line, *layout, "definite") >= 0.999


@pytest.mark.slow
def test_few_sensors_cover_as_much_of_a_vast_sea_as_of_a_small_one():
    small, vast = shapely.box(0, 0, 10, 10), shapely.box(0, 0, 3000, 3000)
    near, far = (searched(area(shape), 2, 6, 0.6, objective="covered:p=0.9") for shape in (small, vast))
    around = shapely.MultiPoint(np.vstack(far)).buffer(2) & vast
    assert size_covered(*far, around) == pytest.approx(size_covered(*near, small), rel=0.02)


@pytest.mark.slow
def test_sensors_keep_out_of_a_zone_and_a_seed_repeats_them():
    scenario = area(shapely.box(0, 0, 6, 6), keep_out=shapely.Point(3, 3).buffer(2))
    first, again, other = (np.vstack(searched(scenario, 2, 5, 0.3, seed=seed)) for seed in (1, 1, 2))
    assert oracle.legal(scenario, first).all()
    assert first.tolist() == again.tolist() != other.tolist()


@pytest.mark.slow
def test_an_interrupted_search_leaves_a_good_layout():
    def interrupt(_):
        raise KeyboardInterrupt

    shape = shapely.box(0, 0, 8, 8)
    layout = searched(area(shape), 2, 8, 20.0, callback=interrupt, objective="covered:p=0.9")
    random = np.random.default_rng(0).uniform(2, 6, (5, 10, 2))
    assert size_covered(*layout, shape) > max(size_covered(one[:2], one[2:], shape) for one in random)


@pytest.mark.parametrize(("count", "side", "suits"), [(120, 5, False), (1000, 100, False), (1000, 15, True)])
def test_only_many_crowded_targets_suit(count, side, suits):
    scenario = msnkit.Scenario(**oracle.uniform(count, 0, side=side))
    assert FieldSearch(run_about(scenario, 2, 6)).suits() == suits


@pytest.mark.slow
@pytest.mark.parametrize(("model", "side"), [("fermi", 16), ("definite", 16), ("exponential", 45)])
@pytest.mark.parametrize("objective", ["mean", "covered:p=0.9"])
def test_a_large_network_is_measured_as_every_pair_would_have_it(model, side, objective):
    sources, receivers = np.split(np.random.default_rng(3).uniform(0, side, (140, 2)), [30])
    sensors = {"sources": shapely.MultiPoint(sources), "receivers": shapely.MultiPoint(receivers)}
    value = msnkit.evaluate(area(shapely.box(0, 0, side, side), **sensors), model=model, objective=objective).value
    rows = []
    for row in (np.mgrid[:200, :200].T + 0.5) * side / 200:
        rho = np.sqrt(oracle.apart(sources, row)[:, None] * oracle.apart(receivers, row))
        rows.append(1 - (1 - oracle.MODELS[model](rho)).prod(axis=(0, 1)))
    assert value == pytest.approx(np.mean(rows if objective == "mean" else np.array(rows) >= 0.9), rel=0.003)
