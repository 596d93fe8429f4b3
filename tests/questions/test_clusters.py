import itertools
import math

import numpy as np
import oracle
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import msnkit
from msnkit import testing


def clusters_of(targets, rho0=1.0, **options):
    return msnkit.clusters(msnkit.Scenario(targets=targets, rho0=rho0), **options)


def brute_force(targets, rho0):
    """Circles share a point exactly when their centers fit in one circle of the same radius."""
    fits = [
        set(some)
        for size in range(1, len(targets) + 1)
        for some in itertools.combinations(range(len(targets)), size)
        if shapely.minimum_bounding_radius(shapely.MultiPoint(targets[list(some)])) <= rho0 * (1 + 1e-13)
    ]
    return {tuple(sorted(some)) for some in fits if not any(some < other for other in fits)}


@given(targets=testing.point_sets(), rho0=st.sampled_from([0.5, 1.0, 2.0, 2.5]), count=st.integers(2, 3))
def test_against_brute_force(targets, rho0, count):
    found, known = clusters_of(targets, rho0, count=count), brute_force(targets, rho0)
    assert sorted(found.clusters) == sorted(known)

    def most(size):
        return max(len(set().union(*some)) for some in itertools.combinations_with_replacement(known, size))

    fewest = next(size for size in itertools.count(1) if most(size) == len(targets))
    assert (len(found.minimum_set), found.min_sensors, found.max_detected) == (fewest, max(2, fewest), most(count))
    assert set().union(*(found.clusters[i] for i in found.minimum_set)) == set(range(len(targets)))


@given(targets=testing.point_sets(), sources=testing.point_sets(max_size=2), receivers=testing.point_sets(max_size=3))
def test_lemma_1_and_theorem_2(targets, sources, receivers):
    scenario = msnkit.Scenario(targets=targets, sources=sources, receivers=receivers, rho0=2.0)
    detected = msnkit.evaluate(scenario, model="definite").probabilities == 1
    sensors = np.vstack([sources, receivers])
    assert (oracle.apart(targets, sensors).min(axis=1)[detected] <= 2).all()
    found = msnkit.clusters(scenario, count=len(sensors))
    assert detected.sum() <= found.max_detected
    assert not detected.all() or len(sensors) >= found.min_sensors


@pytest.mark.parametrize(("side", "expected"), [(1.7, ((0, 1, 2),)), (1.9, ((0, 1), (0, 2), (1, 2)))])
def test_both_cases_of_figure_9(side, expected):
    assert clusters_of([(0, 0), (side, 0), (side / 2, side * math.sqrt(3) / 2)]).clusters == expected


@pytest.mark.parametrize("origin", [0, 6_000_000])
def test_membership_is_exact_at_tangency(origin):
    assert clusters_of(np.add([(0, 0), (6, 8)], origin), 5).clusters == ((0, 1),)
    assert clusters_of(np.add([(0, 0), (6, 8 + 1e-8)], origin), 5).clusters == ((0,), (1,))
    assert clusters_of(np.add([(5, 0), (-3, 4), (-3, -4), (0, 5)], origin), 5).clusters == ((0, 1, 2, 3),)


def test_tangency_written_in_decimals_survives_large_coordinates():
    assert clusters_of([(500000.1, 6200000.1), (500000.1, 6200000.9)], 0.4).clusters == ((0, 1),)


def test_the_bound_chooses_among_all_clusters():
    inner = [(a * 0.9, b * 0.1) for a in (1, -1) for b in (1, -1)]
    targets = [*inner, *(point[::-1] for point in inner), (2.8, 0), (-2.8, 0), (0, 2.8), (0, -2.8)]
    found = clusters_of(targets, count=2)
    printed = sum(sorted(len(found.clusters[i]) for i in found.minimum_set)[-2:])
    at_origin = msnkit.Scenario(targets=targets, sources=[(0, 0)], receivers=[(0, 0)], rho0=1)
    assert printed == 6 < oracle.score(at_origin, model="definite", objective="total") == 8 <= found.max_detected


def test_theorem_2_needs_a_minimum_cover_not_a_greedy_one():
    # Greedy takes the four in the middle, and then needs two more.
    found = clusters_of([(x, 0) for x in (0, 1.8, 1.9, 3.1, 3.2, 5)])
    assert (found.clusters[0], found.min_clusters, len(found.minimum_set)) == ((1, 2, 3, 4), 2, 2)


def test_one_sensor_detects_nothing():
    found = clusters_of([(0, 0)], count=1)
    assert (found.min_sensors, found.max_detected) == (2, 0)


def test_regions():
    lens, touch = clusters_of([(0, 0), (1, 0), (10, 0), (12, 0)]).regions
    assert lens.area == pytest.approx(2 * math.pi / 3 - math.sqrt(3) / 2, rel=2e-3)
    assert touch.distance(shapely.Point(11, 0)) < 1e-5


@pytest.mark.slow
def test_a_hard_cover_keeps_its_bound_apart_from_the_set_found():
    targets = oracle.uniform(2000, 0, side=40)["targets"]
    found, rushed = clusters_of(targets), clusters_of(targets, time_limit=1e-9)
    assert len(set().union(*(found.clusters[i] for i in found.minimum_set))) == 2000
    assert rushed.min_sensors < found.min_sensors <= len(found.minimum_set) <= 1.05 * found.min_sensors
    assert "the minimum is at least" in str(rushed)


@given(targets=testing.point_sets(), rho0=st.sampled_from([0.5, 1.0, 2.5]), count=st.integers(1, 3))
def test_bounds_hold_when_there_is_no_time_to_list_the_clusters(targets, rho0, count):
    whole = clusters_of(targets, rho0, count=count)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("msnkit.questions.clusters._LEAST_LISTING", 0.0)
        rushed = clusters_of(targets, rho0, count=count, time_limit=1e-9)
    assert (whole.complete, rushed.to_dict()["complete"]) == (True, False)
    assert rushed.min_clusters <= whole.min_clusters <= len(rushed.minimum_set)
    assert rushed.max_detected >= whole.max_detected
    assert all(any(set(some) <= set(cluster) for cluster in whole.clusters) for some in rushed.clusters)
    assert set().union(*rushed.clusters) == set(range(len(targets)))
    assert "stopped before it could list" in str(rushed)
