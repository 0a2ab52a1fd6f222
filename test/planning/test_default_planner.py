from dataclasses import replace

import numpy as np
import pytest

from benchmarks.worlds import forest, is_solvable, random_scenario
from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.certify.verify import verify
from quad_reach_avoid.certify.visits import find_visits
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.voxels import boxes_from_points
from quad_reach_avoid.model.scenario import Start, Target, World
from quad_reach_avoid.planning.planner import plan
from quad_reach_avoid.planning.refusals import NoPath
from support.planning import around, assert_safe_when_sampled, box, paper, task, wall_with_gap


def planned(scenario, **options):
    found = plan(scenario, **options)
    assert verify(found).certified
    assert_safe_when_sampled(found)
    return found


def slanted_gap(width):
    """Two walls whose edges are `width` apart, but only width / √2 along each axis."""
    step = width / np.sqrt(2)
    return [([3.8, 0, 0], [4, 2, 3]), ([4 + step, 2 + step, 0], [4.2 + step, 4, 3])]


def test_the_papers_scenario_is_flown_near_its_floor():
    floor = np.sqrt(2 * 3 / 0.19)  # climbing 3 m at the greatest acceleration
    assert floor < planned(paper()).duration < 1.08 * floor


def test_a_straight_flight_is_near_bang_bang():
    distance, speed = 5.5, 1.5
    found = planned(
        task(velocity=(0, 0, 0), targets=[around([7, 1, 1.5])], acceleration=np.full(3, 0.5))
    )
    assert 2 * np.sqrt(distance / 0.5) < found.duration < 1.06 * 2 * np.sqrt(distance / 0.5)
    assert np.abs(found.trajectory.sample(found.times).velocity).max() > speed


def test_a_short_flight_loses_little_to_easing_in_and_out():
    scenario = task(start=(2, 2, 1.5), targets=[around([3.5, 2, 1.5])])
    found = planned(scenario)
    distance = found.trajectory.hover.position[0] - 2
    assert found.duration < 2 * np.sqrt(distance / 1.0) + 0.16


def test_the_snap_does_not_chatter():
    found = plan(task())
    snap = found.trajectory.sample(np.linspace(0, found.duration, 4000)).snap
    signs = np.sign(snap[0][np.abs(snap[0]) > 0.1 * np.abs(snap[0]).max()])
    # Three changes of acceleration take two lobes each, and each may ring once.
    assert np.count_nonzero(np.diff(signs)) <= 8
    assert np.abs(snap[1:]).max() < 0.01 * np.abs(snap[0]).max()


@pytest.mark.parametrize("seed", range(36))
def test_every_solvable_random_world_is_solved(seed):
    scenario = resolve(random_scenario(seed))
    try:
        planned(scenario)
    except NoPath:
        assert not is_solvable(scenario, bound_errors(scenario).errors)


@pytest.mark.parametrize("seed", range(8))
def test_with_no_time_at_all_the_plan_is_slow_but_verified(seed):
    scenario = random_scenario(4 * seed + seed % 2)
    assert planned(scenario, time_budget=0).duration > plan(scenario).duration


def test_a_generous_budget_is_never_worse_than_none():
    assert planned(paper(), time_budget=600).duration < plan(paper()).duration


@pytest.mark.parametrize("time_budget", [None, 0])
def test_a_gap_too_tight_at_first_is_passed_after_waiting(time_budget):
    scenario = task(wall_with_gap(1.5, 0.21), start=(1, 2, 1.5), targets=[around([2.5, 2, 1.5])])
    found = planned(scenario, time_budget=time_budget)
    errors = found.certificate.errors
    passable = errors.times[errors.position > 0.005].max()
    assert passable > 3
    assert found.trajectory.at(passable).position[0] < 1.5
    assert time_budget == 0 or found.duration < passable + 3


def test_a_small_target_is_entered_once_the_error_fits():
    found = planned(task(targets=[around([1.2, 1, 1.5], 0.01)]))
    assert found.segments[-1].position_error <= 0.01


@pytest.mark.parametrize("gap", [lambda width: wall_with_gap(4, width), slanted_gap])
def test_the_search_is_complete_for_euclidean_clearance(gap):
    planned(task(gap(0.41), radius=0.2))
    with pytest.raises(NoPath, match="m smaller") as refusal:
        plan(task(gap(0.36), radius=0.2))
    assert refusal.value.margin == pytest.approx(0.2, abs=1e-3)
    assert 0.177 < refusal.value.passable_margin <= 0.18
    assert np.linalg.norm(refusal.value.blocked_at[:2] - [4.05, 2.05]) < 0.2
    assert set(refusal.value.obstacles) == {0, 1}
    planned(task(gap(0.36), radius=refusal.value.passable_margin - 1e-3))


def test_the_blockage_is_the_tightest_gap_on_the_best_way():
    walls = [*wall_with_gap(2.5, 0.3), *wall_with_gap(4, 0.2), *wall_with_gap(5.5, 0.34)]
    with pytest.raises(NoPath) as refusal:
        plan(task(walls, radius=0.2))
    assert set(refusal.value.obstacles) == {2, 3}


def test_a_start_beside_an_edge_needs_only_euclidean_clearance():
    margin = bound_errors(resolve(task())).errors.peak.position + 0.1
    near = 1 + 1.01 * margin / np.sqrt(2)
    planned(task([([near, near, 0], [3, 3, 3])], targets=[around([7, 3, 1.5])]))


def test_targets_are_flown_through_without_stopping():
    points = [3, 2.5, 1], [5, 1.5, 2], [7, 2.5, 1]
    found = planned(task(targets=[around(point, 0.4) for point in points]))
    visits = find_visits(found)
    assert visits[0].arrival < visits[1].arrival < visits[2].arrival
    for visit in visits[:2]:
        assert np.linalg.norm(found.trajectory.at(visit.arrival).velocity) > 0.5


def test_targets_are_visited_in_their_order_even_when_that_is_longer():
    found = planned(task(targets=[around([6, 1, 1.5]), around([3, 1, 1.5]), around([7, 1, 1.5])]))
    assert found.duration > 2 * plan(task()).duration


@pytest.mark.parametrize("method", ["robust", "published"])
def test_a_dwell_is_a_hover_at_the_targets_yaw(method):
    targets = [around([3, 2, 1.5], dwell=2.0, yaw=1.0), around([5, 1, 1.5], yaw=-0.5)]
    found = planned(task(targets=targets), method=method)
    visit = find_visits(found)[0]
    stay = found.trajectory.sample(np.linspace(visit.arrival, visit.departure, 50))
    assert np.abs(stay.yaw - 1.0).max() < 1e-5
    assert np.abs(stay.velocity).max() < 1e-3
    assert found.trajectory.hover.yaw == pytest.approx(-0.5, abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"time_budget": 0}, {"method": "published"}])
def test_a_turn_takes_the_short_way_round(options):
    scenario = task(targets=[around([3, 1, 1.5], yaw=np.radians(-179))])
    scenario = replace(scenario, start=replace(scenario.start, yaw=np.radians(179)))
    found = planned(scenario, **options)
    assert np.ptp(found.trajectory.sample(found.times).yaw) < np.radians(2.5)


def test_a_half_turn_on_the_spot_is_near_the_yaw_limits():
    limits = {"yaw_rate": 0.5, "yaw_acceleration": 0.5}
    found = planned(task(targets=[around([1, 1, 1.5], yaw=np.pi)], **limits))
    assert np.pi / 0.5 + 1 < found.duration < 1.1 * (np.pi / 0.5 + 1)


def test_a_world_far_from_the_origin():
    scenario, shift = task(wall_with_gap(4, 0.8)), np.array([9000.0, -9000.0, 500.0])
    world = scenario.world
    moved = replace(
        scenario,
        world=World(
            Box(world.bounds.min + shift, world.bounds.max + shift),
            BoxSet(world.obstacles.min + shift, world.obstacles.max + shift),
        ),
        start=Start(scenario.start.position + shift),
        targets=(around(shift + np.array([7, 1, 1.5])),),
    )
    assert planned(moved).duration < 1.15 * plan(scenario).duration


def test_a_flight_of_kilometres():
    world = World(box([0, 0, 0], [3000, 4, 3]), BoxSet([[1500, 0, 0]], [[1501, 3, 3]]))
    found = plan(replace(task(), world=world, targets=(around([2999, 1, 1.5]),)))
    assert found.duration < 1.05 * 2998 / 2.5


def test_a_large_forest_and_a_detour_past_the_first_search_window():
    world, start, _ = forest(np.random.default_rng(1), 1500)
    fence = BoxSet([[4, 0, 0]], [[4.1, 30, 3]])
    world = World(world.bounds, world.obstacles + fence)
    scenario = replace(
        task(), world=world, start=start, targets=(Target(box([6, 0, 0], [9, 3, 3])),)
    )
    found = plan(scenario)
    assert_safe_when_sampled(found, step=0.05)
    assert found.trajectory.sample(found.times).position[1].max() > 30


def test_a_point_cloud():
    rng = np.random.default_rng(0)
    sphere = rng.normal(size=(20_000, 3))
    sphere = [4, 1.3, 1.5] + 1.2 * sphere / np.linalg.norm(sphere, axis=1, keepdims=True)
    scenario = task()
    world = World(scenario.world.bounds, boxes_from_points(sphere, 0.08))
    assert len(world.obstacles) > 600
    assert planned(replace(scenario, world=world)).duration < 1.3 * plan(scenario).duration
