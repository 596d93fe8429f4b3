import numpy as np
import oracle
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import msnkit
from msnkit.basics.meter import Meter
from msnkit.basics.terrain import Terrain
from msnkit.geometry.plane import corners
from msnkit.geometry.sight import Sight


def wiggly(random):
    turn = np.linspace(0, 2 * np.pi, random.integers(5, 300), endpoint=False)
    radius = 3 + np.sin(5 * turn) + random.uniform(-0.4, 0.4, len(turn))
    return shapely.Polygon(radius[:, None] * np.column_stack([np.cos(turn), np.sin(turn)]))


def lagoon(random):
    """An island in a lake in an island."""
    return wiggly(random).difference(shapely.Point(0, 0).buffer(1.2, quad_segs=3)).union(shapely.box(0, 0, 0.4, 0.3))


def piers(random):
    starts, ways = random.uniform(-4, 4, (2, 3, 2))
    lines = shapely.linestrings(np.stack([starts, starts + ways * 10 ** random.uniform(0, 4, (3, 1))], axis=1))
    return shapely.union_all(shapely.buffer(lines, 10 ** random.uniform(-4, -1, 3), cap_style="flat"))


def staircases(random):
    x, y = np.nonzero(random.random((10, 10)) < 0.3)
    return shapely.union_all(shapely.box(x - 5, y - 5, x - 4, y - 4))


def spiral(random):
    turn = np.linspace(1, random.uniform(8, 16), 60)
    return shapely.LineString(0.3 * turn[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])).buffer(0.1, 1)


SHAPES = pytest.mark.parametrize("shape", [wiggly, lagoon, piers, staircases, spiral])
SEEDS = given(seed=st.integers(0, 9999))


def awkward_points(land, random, count):
    """So many each of: anywhere, on corners of the shore, and on a lattice that lines up with a staircase's corners."""
    vertices = shapely.get_coordinates(land)
    vertices = vertices[np.abs(vertices).max(axis=1) < 10]
    lattice = random.integers(-12, 13, (count, 2)) / 2
    return np.vstack([random.uniform(-6, 6, (count, 2)), random.choice(vertices, count), lattice])


@SHAPES
@SEEDS
def test_lines_of_sight_agree_with_shapely(shape, seed):
    random = np.random.default_rng(seed)
    land = shape(random)
    targets, points = awkward_points(land, random, 10), awkward_points(land, random, 5)
    clear = Sight(Terrain(land=land), targets, 1.0, Meter()).clear(points)
    apart = oracle.apart(points, targets) > 0
    # Between these two lie the paths that cut into land by no more than rounding.
    assert (clear | oracle.blocked(land, points, targets))[apart].all()
    assert not (clear & oracle.blocked(land.buffer(-1e-6), points, targets))[apart].any()


@SHAPES
@SEEDS
@pytest.mark.parametrize("shift", [0, 5e6])
def test_no_point_of_a_sector_sees_a_target_hidden_from_it(shape, shift, seed):
    """B10."""
    random = np.random.default_rng(seed)
    land = shape(random)
    targets, anchors = awkward_points(land, random, 20) + shift, awkward_points(land, random, 20) + shift
    sight = Sight(Terrain(land=shapely.transform(land, lambda points: points + shift)), targets, 1.0, Meter())
    sizes = 10 ** random.uniform(-2, 0.7, (60, 2)) * random.choice([0, 1e-12, 1e-7, 1, 1, 1], (60, 1))
    low = anchors - sizes * random.choice([0, 0.5, 1], (60, 2))
    sectors = np.hstack([low, low + sizes])
    points = np.hstack([corners(sectors), low[:, None] + sizes[:, None] * random.random((60, 20, 2))])
    seen = sight.clear(points.reshape(-1, 2)).reshape(60, 24, -1).any(axis=1)
    assert not (sight.hidden(sectors) & seen).any()


@pytest.mark.slow
@SHAPES
@SEEDS
def test_a_small_sector_is_hidden_where_all_round_it_is(shape, seed):
    random = np.random.default_rng(seed)
    land = shape(random)
    targets, middles = awkward_points(land, random, 20), awkward_points(land, random, 10)
    sight = Sight(Terrain(land=land), targets, 1.0, Meter())
    around = corners(np.hstack([middles - 1e-5, middles + 1e-5]))
    dark = ~sight.clear(around.reshape(-1, 2)).reshape(30, 4, -1).any(axis=1)
    dark &= oracle.blocked(land.buffer(-1e-5), middles, targets) & (oracle.apart(middles, targets) > 0)
    assert sight.hidden(np.hstack([middles - 1e-10, middles + 1e-10]))[dark].all()


def test_an_island_hides_a_sector_far_wider_than_its_edges():
    island = shapely.Point(0, 0).buffer(2, quad_segs=500)
    targets = np.column_stack([np.full(4000, -5.0), np.linspace(-1, 1, 4000)])
    assert Sight(Terrain(land=island), targets, 1.0, Meter()).hidden(np.array([[4, -0.5, 5, 0.5]])).all()


def test_no_point_of_a_sector_sees_a_hidden_target_on_a_bent_chart(write):
    random = np.random.default_rng(0)
    body = "\n".join(" ".join(row) for row in np.where(random.random((12, 12)) < 0.2, "3", "-3"))
    write("g.asc", f"ncols 12\nnrows 12\nxllcorner 10\nyllcorner 75\ncellsize 0.25\n{body}")
    scenario = msnkit.load_scenario(targets="g.asc", terrain="g.asc", rho0="10km")
    sight = Sight(scenario.terrain, scenario.points, 1.0, Meter())
    low, sizes = random.choice(scenario.points, 200), 10 ** random.uniform(-9, 5, (200, 1))
    points = low[:, None] + sizes[:, None] * random.choice([0, 0.25, 0.5, 0.75, 1], (200, 20, 2))
    hidden = sight.hidden(np.hstack([low, low + sizes]))
    assert hidden.any()
    assert not (hidden & sight.clear(points.reshape(-1, 2)).reshape(200, 20, -1).any(axis=1)).any()


def test_work_is_counted_in_short_pieces():
    class Largest(Meter):
        def count(self, work):
            self.work = max(self.work, work)

    random, meter = np.random.default_rng(0), Largest()
    sight = Sight(Terrain(land=wiggly(random).segmentize(0.01)), random.uniform(-6, 6, (5000, 2)), 1.0, meter)
    low = random.uniform(-6, 6, (100, 2))
    sight.hidden(np.hstack([low, low + 0.1]))
    assert meter.work < 5e7
