"""Questions at extreme scales, and strong layouts to hold their bounds against.

A field is drawn in ranges of the day, and then scaled and moved. A new effect needs only a row in EFFECTS.
"""

import warnings

import attrs
import formulas
import numpy as np
import oracle
import shapely
from hypothesis import strategies as st

import msnkit
from msnkit.dibs.rewards import reward_for
from msnkit.dibs.task import Task
from msnkit.questions.solver import run_of


def clusters(random):
    centers = random.uniform(-1, 1, (random.integers(2, 5), 2)) * 10 ** random.uniform(1, 4)
    return np.vstack([center + random.normal(0, 0.5, (random.integers(1, 5), 2)) for center in centers])


#: Targets, in ranges of the day.
SHAPES = {
    "clusters": clusters,
    "scattered": lambda random: random.uniform(-3, 3, (7, 2)),
    "one": lambda random: random.normal(0, 1, (1, 2)) * random.integers(2),
    "coincident": lambda random: random.uniform(-2, 2, (random.integers(1, 4), 2)).repeat(3, axis=0),
    "close": lambda random: random.normal(0, 1, (4, 2)) * 10 ** random.uniform(-12, -3),
    "collinear": lambda random: random.uniform(-4, 4, (6, 1)) * [1, random.choice([0, 1, -0.3])],
    "outlier": lambda random: random.normal(0, 1, (6, 2)) * np.array([1, 1, 1, 1, 1, 1e4])[:, None],
}
WEIGHTS = {
    "equal": lambda random, count: np.ones(count),
    "whole": lambda random, count: np.append(1, random.integers(0, 4, count - 1)),
    "uneven": lambda random, count: 10 ** random.uniform(-9, 9, count),
    "one heavy": lambda random, count: np.append(1, np.full(count - 1, 10 ** random.uniform(-9, -4))),
}


@attrs.define
class Sea:
    """The arguments of a Scenario in the making."""

    random: np.random.Generator
    rho0: float
    points: np.ndarray
    given: dict

    def near(self, count, spread=1.0):
        """Positions about `spread` ranges from some of the targets."""
        return self.random.choice(self.points, count) + self.random.normal(0, spread * self.rho0, (count, 2))

    def on_or_near(self, count):
        on = self.random.random((count, 1)) < 0.25
        return np.where(on, self.random.choice(self.points, count), self.near(count))

    def length(self, *ranges):
        return self.rho0 * self.random.choice(ranges)

    def blobs(self):
        corners = self.near(3, 1.5)[:, None] + self.random.normal(0, 0.6 * self.rho0, (3, 5, 2))
        return shapely.union_all(shapely.convex_hull(shapely.multipoints(corners)))


def buoy_types(sea):
    """A transmits, B receives, and C does both. So new sensors of the first two kinds are sources and receivers."""
    sources, receivers = sea.given["sources"], sea.given["receivers"]
    ranges = {("A", "B"): 1.0, ("A", "C"): 0.6, ("C", "B"): 2.5, ("C", "C"): 1.3}
    types = [*np.resize(["A", "A", "C"], len(sources)), *np.resize(["B", "B", "C"], len(receivers))]
    return {
        "ranges": {pair: sea.rho0 * factor for pair, factor in ranges.items()},
        "sensors": np.vstack([sources, receivers]),
        "sensor_types": types,
    } | dict.fromkeys(["rho0", "sources", "receivers", "target_ranges", "receiver_ranges"])


#: For each effect and each limit on positions, the arguments that turn it on.
EFFECTS = {
    "Blast": lambda sea: {"direct_blast": sea.length(1e-4, 0.05, 0.6)},
    "Land": lambda sea: {"terrain": sea.blobs()},
    "Headings": lambda sea: {"headings": [3, sea.random.uniform(0, 360, len(sea.points))][sea.random.integers(2)]},
    "OwnRanges": lambda sea: {
        "target_ranges": sea.rho0 * 10 ** sea.random.uniform(-1, 1, len(sea.points)),
        "receiver_ranges": sea.rho0 * sea.random.uniform(0.3, 3, len(sea.given["receivers"])),
    },
    "BuoyTypes": buoy_types,
    "Drift": lambda sea: {"drift": sea.length(1e-5, 0.02, 0.4)},
    "RangeFactors": lambda sea: {"range_factors": 10 ** sea.random.uniform(-1, 1, sea.random.integers(1, 4))},
    "LostSensor": lambda sea: {"lose": 1},
    "Tracks": lambda sea: {
        "tracks": [point + sea.random.normal(0, sea.rho0 / 2, (2, 2)) * [[0], [1]] for point in sea.points],
        "targets": None,
    },
    "standoff": lambda sea: {"standoff": sea.length(1e-4, 0.1, 1.2)},
    "keep_out": lambda sea: {"keep_out": sea.blobs()},
    "allowed": lambda sea: {"allowed": sea.blobs().buffer(2 * sea.rho0, 2)},
    "sites": lambda sea: {"sites": sea.on_or_near(9)},
    "separation": lambda sea: {"separation": sea.length(0.01, 0.7)},
}
BY_RANGE = ["fermi", "definite", "exponential"]
#: In each of these, or in its cap, each leg counts on its own.
BY_LEGS = [*BY_RANGE, formulas.Rippled(), formulas.Echoing(), formulas.Shoaled(), formulas.Shoaled(reverberates=True)]
MODELS = [*BY_LEGS, formulas.Absorbing(), formulas.Beam()]
SUMS = ["mean", "total", "covered:p=0.6"]
OBJECTIVES = [*SUMS, "min"]


@attrs.frozen
class Case:
    """It prints as a call that makes it again."""

    counts: tuple[int, int]
    model: object = "fermi"
    objective: str = "mean"
    effects: frozenset = frozenset()
    shape: str = "scattered"
    weights: str = "equal"
    rho0: float = 1.0
    offset: float = 0.0
    #: Whether there are enough targets and deployed sensors for tables.
    crowded: bool = False
    seed: int = 0

    def __attrs_post_init__(self):
        if isinstance(self.model, formulas.Shoaled):
            fitted = attrs.evolve(self.model, rho0=self.rho0, offset=self.offset, seed=self.seed)
            object.__setattr__(self, "model", fitted)

    def scenario(self):
        random = np.random.default_rng(self.seed)
        points = SHAPES[self.shape](random)
        if self.crowded:
            points = np.vstack([points, random.choice(points, 50) + random.normal(0, 1.5, (50, 2))])
        sea = Sea(random, self.rho0, points * self.rho0 + self.offset, {"rho0": self.rho0})
        sea.given |= {"targets": sea.points, "weights": WEIGHTS[self.weights](random, len(points))}
        for role, partners in (("receivers", self.counts[0]), ("sources", self.counts[1])):
            needed = partners and not all(self.counts)
            count = random.integers(1, 4) if needed else random.choice([0, 0, 1, 2])
            sea.given[role] = sea.on_or_near(30 if needed and self.crowded else count)
        effects = self.effects | ({"Headings"} if isinstance(self.model, formulas.Beam | formulas.Broadside) else set())
        for name in (name for name in EFFECTS if name in effects):
            sea.given |= EFFECTS[name](sea)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", msnkit.InputWarning)  # Such fields do look like mistakes.
            return msnkit.Scenario(**sea.given)

    def run(self, gap=1e-4):
        """None if the limits leave no position at all."""
        solver = msnkit.DiBS(model=self.model, objective=self.objective, termination=f"gap:gap={gap}")
        scenario = self.scenario()
        source, receiver = map(scenario.kind, "AB") if scenario.ranges else (0, 1)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", msnkit.InputWarning)
                return run_of(solver, scenario).about(sorted([source] * self.counts[0] + [receiver] * self.counts[1]))
        except msnkit.InputError as error:
            if "nowhere" in str(error) or "may stand on any" in str(error):
                return None
            raise

    def score(self, run, layout):
        """A layout's value, confirmed by the oracle wherever that knows the effects."""
        question = run.question
        value = question.scorer.score(question.layout(layout))
        ripples = "Drift" in self.effects and not isinstance(self.model, str)
        if "BuoyTypes" not in self.effects and not ripples:
            sources, receivers = np.split(layout, [self.counts[0]])
            true = oracle.score(question.scenario, sources, receivers, self.model, self.objective)
            assert np.isclose(value, true, rtol=1e-8, atol=1e-280), (value, true, layout.tolist())
        return value


@st.composite
def cases(draw, counts, *, models=MODELS, objectives=OBJECTIVES, effects=tuple(EFFECTS), always=(), crowds=True):
    """With the effects `always`, and up to three of `effects`."""
    chosen = frozenset(draw(st.sets(st.sampled_from(effects), max_size=3))) | frozenset(always)
    model = formulas.Beam() if "Headings" in always else draw(st.sampled_from(models))
    return Case(
        counts=draw(st.sampled_from(counts)),
        model=model,
        objective=draw(st.sampled_from(objectives)),
        effects=chosen - {"BuoyTypes"} if "OwnRanges" in always else chosen,
        shape=draw(st.sampled_from(["clusters", *SHAPES])),
        weights=draw(st.sampled_from(list(WEIGHTS))),
        rho0=draw(st.sampled_from([1.0, 1e-3, 1e6, 0.037, 1852.0])),
        offset=draw(st.sampled_from([0.0, 1e7])),
        crowded=crowds and draw(st.integers(0, 5)) == 5 and not chosen & {"LostSensor", "Land"},
        seed=draw(st.integers(0, 10**6)),
    )


def planted_positions(run, random):
    """Legal positions where an optimum tends to be: on targets, between them, and at all distances from them."""
    space, scenario = run.question.space, run.question.scenario
    if space.sites is not None:
        return space.sites
    points, turn = scenario.points, random.uniform(0, 2 * np.pi, 120)
    nearest = oracle.apart(points, points).argsort(axis=1)[:, :4]
    reach = scenario.scale * 10 ** random.uniform(np.repeat([-9, -1.5], 60), 0.7)
    reach += (scenario.standoff + scenario.drift) * (1 + 1e-6) * (scenario.standoff > 0)
    around = random.choice(points, 120) + reach[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    between = [points[nearest[:, :count]].mean(axis=1) for count in (2, 4)]
    positions = np.vstack([np.tile(points, (60 // len(points) + 1, 1)), *between, around, space.anchor])
    return positions[space.legal(positions)]


def planted_layout(run, seed, rounds=7):
    """A strong legal layout that owes nothing to the proofs, or None. It is bred from planted positions."""
    question, random = run.question, np.random.default_rng(seed)
    positions, count = planted_positions(run, random), len(question.kinds)
    layouts, brood = random.choice(positions, (100, count)), np.arange(2, 80)
    for _ in range(rounds):
        layouts = layouts[question.legal(layouts)]
        if not len(layouts):
            return None
        layouts = layouts[np.argsort(-question.scorer.values(question.hazards(layouts)))[:4]]
        best, layouts = layouts[0], np.resize(layouts, (80, count, 2))
        moved = random.integers(count, size=len(brood))
        steps = random.normal(0, question.scenario.scale, (len(brood), 2)) * 10 ** random.uniform(
            -3, 0, (len(brood), 1)
        )
        jumps = random.random((len(brood), 1)) < 0.6
        layouts[brood, moved] = np.where(jumps, random.choice(positions, len(brood)), layouts[brood, moved] + steps)
    return best


def check_boxes(run, seed):
    """Boxes of all sizes round planted layouts, which lie at their corners, on their sides or inside."""
    question, random = run.question, np.random.default_rng(seed)
    scorer, space, count = question.scorer, question.space, len(question.kinds)
    positions = planted_positions(run, random)
    inward = space.plane.inward(positions)
    positions = positions[((space.root[:2] <= inward) & (inward <= space.root[2:])).all(axis=1)]
    if not len(positions):
        return
    layouts = random.choice(positions, (60, count))
    sizes = question.scenario.scale * 10 ** random.uniform(-10, 1, (60, 1, 1)) * random.random(layouts.shape)
    before = sizes * random.choice([0, 1, 0.5, random.random()], layouts.shape)
    boxes = np.tile(space.plane.inward(layouts), 2) + np.concatenate([-before, sizes - before], axis=2)
    boxes = np.clip(boxes, np.tile(space.root[:2], 2), np.tile(space.root[2:], 2))
    task = Task(run, question.kinds, scorer.scenario.deployed, reward_for(scorer, scorer.deployed_hazard))
    values, bounds = scorer.values(question.hazards(layouts)), task.bound(boxes, 0.0, np.inf)[0]
    assert (values <= bounds + 1e-280).all(), "a layout beats its box"
