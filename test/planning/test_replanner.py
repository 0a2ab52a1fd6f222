from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.planner import random_target
from benchmarks.worlds import random_scenario
from quad_reach_avoid.certify.verify import verify
from quad_reach_avoid.certify.visits import find_visits
from quad_reach_avoid.errors import BadInput, NoPlan
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.model.scenario import Norms, Start, World
from quad_reach_avoid.planning.planner import plan
from quad_reach_avoid.planning.refusals import GaveUp, NoPath
from quad_reach_avoid.planning.replanner import brake, replan, sight_distance
from support.planning import around, assert_safe_when_sampled, box, paper, task, wall_with_gap


@cache
def straight(method="robust"):
    return plan(task(), method)


def with_obstacles(scenario, *pairs):
    added = BoxSet.of(box(*pair) for pair in pairs)
    return replace(scenario, world=World(scenario.world.bounds, scenario.world.obstacles + added))


def assert_joins(new, old, time):
    assert verify(new, old).certified
    assert_safe_when_sampled(new)
    assert (new.start_time, new.join.parent) == (time, old.id)
    after, before = (np.hstack(each.trajectory.at(time)) for each in (new, old))
    assert after == pytest.approx(before, abs=2e-3)


@pytest.mark.parametrize("method", ["robust", "published"])
@pytest.mark.parametrize("share", [0.0, 0.1, 0.5, 0.97, 1.0, 3.0])
def test_a_new_goal_behind_the_vehicle(method, share):
    old = straight(method)
    new = replan(old, share * old.duration, task(targets=[around([1, 3, 2])]), "flight 7")
    assert_joins(new, old, share * old.duration)
    assert (new.join.flight, new.join.braking) == ("flight 7", False)


def test_a_replan_inherits_the_decayed_error():
    new = replan(straight(), 4.0, task(targets=[around([1, 3, 2])]))
    assert new.segments[0].position_error < straight().certificate.errors.peak.position / 3


def test_a_detour_round_a_new_obstacle_does_not_stop():
    new = replan(straight(), 1.0, with_obstacles(task(), ([4.5, 0, 0], [5, 1.5, 3])))
    assert_joins(new, straight(), 1.0)
    assert new.trajectory.sample(np.linspace(1, new.end_time - 1, 50)).velocity[0].min() > 0.3


@pytest.mark.parametrize("offset", [-1e-2, -5e-3, -1e-4, -1e-10, 0.0, 1e-10, 1e-3])
def test_joins_beside_the_old_knots_where_the_curve_rides_limits_and_corners(offset):
    old = plan(paper())
    for knot in old.times[2::4]:
        assert_joins(replan(old, knot + offset, paper()), old, knot + offset)


@pytest.mark.parametrize("seed", [0, 1, 4, 5, 7, 8, 9, 12])
def test_chains_of_random_replans_and_stops(seed):
    rng, scenario = np.random.default_rng(seed), random_scenario(seed)
    limits = replace(scenario.limits, yaw_rate=0.5, yaw_acceleration=0.5)
    flown = plan(replace(scenario, limits=limits))
    for _ in range(3):
        time = rng.uniform(flown.start_time, flown.end_time)
        assert_joins(brake(flown, time, flown.scenario), flown, time)
        first = replace(random_target(scenario, rng), yaw=rng.uniform(-3, 3))
        targets = first, random_target(scenario, rng)
        new = replan(flown, time, replace(flown.scenario, targets=targets))
        assert_joins(new, flown, time)
        flown = new


@pytest.mark.parametrize("before", [0.3, 0.05, 0.0])
def test_a_target_about_to_be_passed_is_not_flown_to_twice(before):
    scenario = task(targets=[around([4, 2, 1.5], 0.3), around([7, 1, 1.5])])
    old = plan(scenario)
    time = find_visits(old)[0].arrival - before
    new = replan(old, time, scenario)
    assert_joins(new, old, time)
    assert new.end_time < old.end_time + 0.5


def test_a_closed_way_is_refused_and_then_braked_for():
    blocked = with_obstacles(task(), *wall_with_gap(5, 0.0))
    with pytest.raises(NoPath, match="no path exists"):
        replan(straight(), 1.5, blocked)
    stop = brake(straight(), 1.5, blocked)
    assert_joins(stop, straight(), 1.5)
    speed = straight().trajectory.at(1.5).velocity[0]
    assert stop.join.braking
    assert speed < stop.duration < speed + 0.7  # at 1 m/s², after speeding up
    assert stop.scenario.targets[0].box.contains(stop.trajectory.hover.position)


def test_braking_in_the_final_hover_stays_there():
    stop = brake(straight(), 60.0, task())
    assert_joins(stop, straight(), 60.0)
    assert stop.trajectory.hover.position == straight().trajectory.hover.position


@pytest.mark.parametrize(("ahead", "refusal"), [(0.6, GaveUp), (0.05, NoPath)])
def test_an_obstacle_too_near_to_stop_for_is_reported(ahead, refusal):
    wall = straight().trajectory.at(2.0).position[0] + ahead
    with pytest.raises(refusal):
        brake(straight(), 2.0, with_obstacles(task(), *wall_with_gap(wall, 0.0)))


@pytest.mark.parametrize("smooth", [{}, {"jerk": np.full(3, 1.0), "snap": np.full(3, 2.0)}])
def test_an_obstacle_at_the_sight_distance_can_always_be_braked_for(smooth):
    scenario = task(**smooth)
    # With room to move along x alone, the distance is that axis's and is nearly all needed.
    limits = replace(scenario.limits, velocity=np.array([2.5, 0.65, 0.65]))
    world = World(box([0, 0, 0], [60, 4, 3]))
    scenario = replace(scenario, world=world, limits=limits, targets=(around([59, 1, 1.5]),))
    old, delay = plan(replace(scenario, start=Start(np.array([1, 1, 1.5])))), 0.3

    def wall_ahead(time, distance):
        x = old.trajectory.at(time).position[0] + distance
        return with_obstacles(old.scenario, *wall_with_gap(x, 0.0))

    for time in np.linspace(0.5, 8.0, 8):
        stop = brake(old, time + delay, wall_ahead(time, sight_distance(old, delay)))
        assert_joins(stop, old, time + delay)
    with pytest.raises(NoPlan):
        brake(old, 8.0 + delay, wall_ahead(8.0, 0.4 * sight_distance(old, delay)))


@pytest.mark.parametrize(
    ("way", "norms"),
    [
        ((1, 1, 1), {"acceleration_norms": Norms(norm=1)}),
        (
            (1, 1, 0),
            {"acceleration_norms": Norms(horizontal=1), "velocity_norms": Norms(up=0.7, down=0.7)},
        ),
        ((0, 0, -1), {"velocity_norms": Norms(horizontal=1, up=1, down=5)}),
    ],
)
def test_the_sight_distance_holds_a_stop_under_limits_on_norms(way, norms):
    scenario = task(start=(0, 0, 0), targets=[around(np.multiply(way, 60))], **norms)
    limits = replace(scenario.limits, velocity=np.full(3, 5.0))
    old = plan(replace(scenario, world=World(box([-70] * 3, [70] * 3)), limits=limits))
    seen, delay = old.end_time / 2, 0.3
    hover = brake(old, seen + delay, old.scenario).trajectory.hover.position
    travel = np.linalg.norm(np.subtract(hover, old.trajectory.at(seen).position))
    assert travel < sight_distance(old, delay) < 1.5 * travel


def test_what_the_certificate_rests_on_cannot_change():
    with pytest.raises(BadInput, match="cannot change in flight"):
        replan(straight(), 1.0, task(radius=0.05))


@pytest.mark.parametrize("time", [-0.1, np.nan, np.inf])
def test_a_join_must_lie_on_the_plan(time):
    with pytest.raises(BadInput, match="join"):
        replan(straight(), time, task())


def test_a_turn_that_the_certificate_does_not_cover_is_refused():
    with pytest.raises(NoPlan, match="allows no turn"):
        replan(straight(), 1.0, task(targets=[around([7, 1, 1.5], yaw=1.0)]))


@pytest.mark.parametrize("method", ["robust", "published"])
def test_a_limit_on_the_crackle_is_kept_throughout(method):
    scenario = task(crackle=np.full(3, 15.0), velocity=(0.8, 0, 0))
    old = plan(scenario, method)
    turned = replan(old, 2.0, replace(scenario, targets=(around([1, 3, 2]),)))
    for found in (old, turned, brake(old, 2.0, scenario)):
        snap = found.trajectory.sample(np.arange(found.start_time, found.end_time, 0.01)).snap
        assert np.abs(np.diff(snap)).max() <= 15.0 * 0.01


def test_joins_all_through_a_slanted_gap_while_the_error_still_decays():
    walls = [([1.8, 0, 0], [2, 2, 3]), ([2.2, 2.2, 0], [2.4, 4, 3])]
    old = plan(task(walls, targets=[around([3.5, 1, 1.5])], radius=0.12))
    points = old.trajectory.sample(old.times).position.T
    near = old.times[np.linalg.norm(points[:, :2] - 2.1, axis=1) < 0.3]
    assert old.certificate.errors.over(near[0]).position > 0.005
    for time in np.linspace(near[0], near[-1], 12):
        assert_joins(brake(old, time, old.scenario), old, time)
