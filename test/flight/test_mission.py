"""Goals and obstacles that change in flight, through the planner's, pilot's and monitor's logic."""

import math
from collections import deque
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.missions import RandomMission
from quad_reach_avoid import BadInput, plan
from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.flight.mission import Mission
from quad_reach_avoid.flight.replanning import PlanningOptions, solve
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.rotation import yaw_of
from quad_reach_avoid.model.scenario import Target, Uncertainty
from quad_reach_avoid.planning.replanner import replan
from quad_reach_avoid.sim.rehearsal import Rehearsal
from support.plans import corridor, corridor_plan


def wall(x, width=6):
    return BoxSet.of([Box([x, 0, 0], [x + 0.2, width, 4])])


def around(*point, **asks):
    return Target(Box.around(point).grown(0.5), **asks)


def finish(flight):
    for _ in range(60):
        if flight.run(0.5).phase is not Phase.FLYING and not flight.status.queued:
            return flight.vehicle.state.position
    raise AssertionError(flight.status)


@pytest.fixture
def flight():
    under_way = Rehearsal(corridor_plan())
    assert under_way.run(1.5).phase is Phase.FLYING
    return under_way


@cache
def turn_back(join, flight_id, parent=None):
    return replan(parent or corridor_plan(), join, corridor(targets=(around(2, 3, 2),)), flight_id)


def test_targets_are_visited_in_order_with_dwell_and_yaw():
    targets = around(4, 3, 2), around(6, 4, 2, dwell=1.0, yaw=2.0), around(8, 2, 2)
    flight, inside = Rehearsal(plan(corridor(targets=targets))), [[], [], []]
    while flight.step().phase is not Phase.ARRIVED:
        assert flight.status.phase is not Phase.LEFT, flight.status.cause
        for target, stay in zip(targets, inside, strict=True):
            if target.box.contains(flight.vehicle.state.position):
                stay.append((flight.status.time, flight.vehicle.state))
    assert flight.verdict.reached and flight.monitor.visited == 3
    assert inside[0][-1][0] < inside[1][0][0] < inside[2][0][0]
    assert min(math.hypot(*state.velocity) for _, state in inside[0]) > 0.2
    facing = [time for time, state in inside[1] if abs(yaw_of(state.rotation) - 2) < 0.02]
    assert facing[-1] - facing[0] >= 1 - flight.period


@pytest.mark.parametrize("from_the_hover", [False, True])
def test_a_new_goal_is_reached(flight, from_the_hover):
    if from_the_hover:
        finish(flight)
    flight.mission.set_goal((10, 5, 1), 0.1)
    assert math.dist(finish(flight), (10, 5, 1)) < 0.7 and flight.verdict.reached
    assert flight.status.plan == flight.verdict.plan != corridor_plan().id


def test_an_impossible_goal_leaves_the_old_plan(flight):
    flight.mission.set_goal((50, 3, 2), 0.1)
    finish(flight)
    assert flight.verdict.reached and flight.status.plan == corridor_plan().id
    assert "no plan to the new goal" in flight.mission.notes[0] and len(flight.mission.notes) == 1


def test_a_new_scenario_may_change_only_the_task(flight):
    with pytest.raises(BadInput, match="only the world and the targets"):
        flight.mission.set_scenario(corridor(uncertainty=Uncertainty(force=1.0, period=0.004)))
    flight.mission.set_scenario(corridor(targets=(around(8, 1, 2),), uncertainty=Uncertainty()))
    assert around(8, 1, 2).box.contains(finish(flight))


def test_an_obstacle_off_the_way_changes_nothing(flight):
    flight.report_obstacles(BoxSet.of([Box([0, 0, 0], [0.1, 0.1, 0.1])]))
    finish(flight)
    assert flight.verdict.reached and flight.status.plan == corridor_plan().id


def test_an_obstacle_in_the_way_is_flown_round(flight):
    flight.report_obstacles(wall(9, width=4.5))
    finish(flight)
    assert flight.verdict.reached and flight.status.plan != corridor_plan().id


def test_a_closed_way_ends_in_a_certified_hover_until_it_opens(flight):
    flight.report_obstacles(wall(9))
    assert finish(flight)[0] < 9
    assert flight.status.phase is Phase.ARRIVED and flight.pilot.plan.join.braking
    assert not flight.verdict.reached and not flight.verdict.violation
    flight.report_obstacles(BoxSet.of())
    assert finish(flight)[0] > 13 and flight.verdict.reached


@pytest.mark.parametrize(
    ("ahead", "named"), [(-0.1, "no replan can join"), (0.2, "no certified stop")]
)
def test_an_obstacle_too_near_is_said_at_once(flight, ahead, named):
    flight.run(1.0)
    at_join = corridor_plan().trajectory.at(2.8).position[0]
    margin = corridor_plan().segment_at(2.8).position_error
    flight.mission.set_obstacles(wall(at_join + margin + ahead))
    flight.step()
    assert flight.pilot.phase is Phase.LEFT and named in flight.pilot.cause


def test_a_dead_planner_leaves_the_vehicle_on_its_plan(flight):
    flight.planner_alive = False
    finish(flight)
    assert flight.verdict.reached


def test_with_the_planner_dead_the_monitor_stops_short_of_a_new_obstacle(flight):
    flight.planner_alive = False
    flight.report_obstacles(wall(9))
    finish(flight)
    flight.run(3)
    assert "no replan had come" in flight.status.cause
    assert (
        7 < flight.vehicle.state.position[0] < 9
        and math.hypot(*flight.vehicle.state.velocity) < 0.01
    )


def test_an_obstacle_before_the_start_closes_the_gate():
    flight = Rehearsal(corridor_plan())
    flight.planner_alive = False
    flight.report_obstacles(wall(9))
    assert "obstacle blocks the plan" in flight.run(0.5).cause and flight.status.start is None


@pytest.mark.parametrize("receivers", [("pilot",), ("monitor",), ("pilot", "monitor")])
def test_both_switch_at_one_sample_or_neither_does(flight, receivers):
    flight.planner_alive = False
    new = turn_back(2.0, flight.status.flight)
    assert all(getattr(flight, name).offer(new) for name in receivers)
    while flight.step().time < 2.5:
        switched = len(receivers) == 2 and flight.status.time >= 2.0
        assert (
            flight.status.plan == flight.verdict.plan == (new if switched else corridor_plan()).id
        )
    assert flight.status.phase is Phase.FLYING and not (
        flight.status.queued or flight.verdict.ready
    )


def test_the_two_never_disagree_when_messages_are_late_or_lost():
    endings = set()
    for seed in range(25):
        random, flight = np.random.default_rng(seed), Rehearsal(corridor_plan())
        ours, nodes = flight.run(0.02).flight, (flight.pilot, flight.monitor)
        flight.planner_alive = flight.monitor_alive = False
        first = turn_back(0.14, ours)
        chain, samples, verdicts = (first, turn_back(0.18, ours, first)), deque(), deque()
        for _ in range(60):
            if random.random() < 0.35:  # in any order, and again and again
                nodes[random.integers(2)].offer(chain[random.integers(2)])
            state = flight.vehicle.measure()
            samples.append((state, flight.step(state)))
            while samples and random.random() < 0.6:
                state, status = samples.popleft()
                if random.random() < 0.7:
                    verdicts.append(flight.monitor.judge(state, status))
                    assert (verdicts[-1].plan, verdicts[-1].violation) == (status.plan, "")
            while verdicts and random.random() < 0.6:
                verdict = verdicts.popleft()
                if random.random() < 0.7:
                    flight.pilot.hear(verdict)
        assert flight.status.phase is Phase.FLYING
        endings.add(flight.status.plan)
    assert len(endings) == 3


def test_plans_that_are_late_repeated_out_of_order_or_foreign_are_refused(flight):
    ours = flight.status.flight
    first = turn_back(2.0, ours)
    second = turn_back(2.5, ours, first)
    for offered, named in (
        (turn_back(1.0, ours), "after its join"),
        (replace(first, join=replace(first.join, flight="other")), "another flight"),
        (plan(corridor(targets=(around(5, 3, 2),))), "another flight"),
        (second, "out of order"),
        (first, None),
        (first, "twice"),
        (turn_back(2.2, ours), "out of order"),
        (second, None),
    ):
        for node in (flight.pilot, flight.monitor):
            assert node.offer(offered) is (named is None)
            assert named is None or named in node.plans.refused
    assert flight.run(1.2).plan == second.id and not flight.verdict.violation


def test_a_replan_that_is_lost_is_made_again_further_ahead(flight):
    offer, flight.pilot.offer = flight.pilot.offer, lambda _: False
    flight.mission.set_goal((10, 5, 1), 0.1)
    flight.step()
    flight.pilot.offer = offer
    flight.run(0.32)
    assert "was not taken" in flight.mission.notes[0]
    assert flight.mission.plan.start_time - flight.status.time == pytest.approx(0.6, abs=0.03)
    assert math.dist(finish(flight), (10, 5, 1)) < 0.7


@pytest.mark.parametrize("seed", range(4))
def test_random_missions_break_no_bound(seed):
    record = RandomMission(seed).fly()
    assert record.outcome in ("reached", "hovering short of a blocked target") and record.joins
    assert record.worst_error <= 1 and record.least_clearance > 0 and record.command_jump < 1e-6


@pytest.mark.parametrize(
    "mishap", ["the controller never gets it", "an abort just before the join"]
)
def test_a_stop_while_a_replan_waits_keeps_clear_of_the_obstacle(mishap):
    weak = plan(corridor(limits=replace(corridor().limits, acceleration=[2, 2, 0.1], thrust=54.0)))
    flight, post = Rehearsal(weak, lead_time=1.0), BoxSet.of([Box([10, 2.9, 0], [10.2, 3.1, 4])])
    while flight.vehicle.state.position[0] < 4:
        flight.step()
    if mishap.startswith("the controller"):
        flight.pilot.offer = lambda _: False
    flight.report_obstacles(post)
    flight.run(0.98)
    replanned = flight.mission.plan
    assert replanned.join and not replanned.join.braking
    if mishap.startswith("an abort"):
        flight.pilot.leave("aborted")
    for _ in range(1200):
        flight.step()
        assert post.nearest(Box.around(flight.vehicle.state.position))[1] > 0.05
    assert flight.status.phase is Phase.LEFT
    if mishap.startswith("an abort"):
        path = replanned.trajectory.sample(np.arange(0, replanned.end_time, 0.001)).position
        assert np.linalg.norm(path.T - flight.vehicle.state.position, axis=1).min() < 0.005


def test_before_the_start_a_change_gives_a_new_first_plan():
    mission = Mission(corridor(uncertainty=Uncertainty()), PlanningOptions("published"), 1.0)

    def work():
        request = mission.next_request()
        return mission.accept(request, solve(request))

    first = work()
    assert mission.next_request() is None
    post = BoxSet.of([Box.around(first.trajectory.at(first.duration / 2).position)])
    mission.set_obstacles(post)
    second = work()
    assert first.join is second.join is None and len(second.scenario.world.obstacles) == 1
    mission.set_obstacles(post)
    assert mission.next_request() is None


def test_a_stream_of_impossible_goals_does_not_put_off_the_stop(flight):
    mission, flight.planner_alive = flight.mission, False
    mission.observe(flight.status)
    mission.set_obstacles(wall(9))
    for _ in range(3):  # each search lasts until the next goal
        mission.set_goal((14, 5, 2), 0.1)
        request = mission.next_request()
        mission.accept(request, solve(request))
    assert mission.plan.join and mission.plan.join.braking
    assert mission.next_request().scenario.targets[0].box.contains((14, 5, 2))


def test_a_lead_that_has_grown_does_not_cost_the_certified_stop():
    flight = Rehearsal(corridor_plan())
    flight.run(0.1)
    offer, flight.pilot.offer = flight.pilot.offer, lambda _: False
    flight.mission.set_goal((14, 5, 2), 0.1)
    flight.run(1.0)
    flight.mission.set_goal((50, 3, 2), 0.1)
    flight.run(1.2)
    assert sum("was not taken" in note for note in flight.mission.notes) == 3
    flight.pilot.offer = offer
    flight.report_obstacles(wall(flight.vehicle.state.position[0] + 5))
    flight.run(0.4)
    assert flight.status.phase is Phase.FLYING and flight.pilot.plan.join.braking


@pytest.mark.parametrize("survivor", ["monitor", "mission"])
def test_a_node_that_outlives_the_controller_allows_no_second_flight(flight, survivor):
    """It has checked obstacles only against what was left of the first."""
    flight.run(1.5)
    flight.report_obstacles(BoxSet.of([Box([2.9, 2.9, 0], [3.0, 3.1, 4])]))
    assert flight.run(0.1).phase is Phase.FLYING
    flight.pilot.leave("aborted")
    flight.step()
    again = Rehearsal(corridor_plan())
    again.stamp = flight.stamp
    setattr(again, survivor, getattr(flight, survivor))
    assert "was restarted" in again.run(0.1).cause and again.status.start is None
    assert not again.verdict.reached


def test_a_dwell_in_the_last_target_is_served_once():
    flight = Rehearsal(plan(corridor(targets=(around(3, 3, 2, dwell=2.0),))))
    entered = None
    while not flight.verdict.reached:
        assert flight.step().phase is not Phase.LEFT
        if entered is None and around(3, 3, 2).box.contains(flight.vehicle.state.position):
            entered = flight.status.time
    assert entered + 2 <= flight.status.time <= flight.pilot.plan.end_time + 2 * flight.period


def test_a_goal_with_no_plan_is_named_until_a_later_one_has_one(flight):
    mission = flight.mission
    mission.set_goal((50, 3, 2), 0.1)
    assert not mission.unplanned
    flight.report_obstacles(wall(9, width=4.5))  # a detour to the old target makes up for nothing
    flight.step()
    assert mission.plan.join and "no plan to the new goal" in mission.unplanned
    mission.set_goal((12, 5, 2), 0.1)
    mission.refuse("the goal after it is refused")
    flight.step()
    assert mission.plan.scenario.targets[0].box.contains((12, 5, 2))
    assert mission.unplanned == "the goal after it is refused"
    mission.set_goal((13, 5, 2), 0.1)
    flight.step()
    assert not mission.unplanned


@pytest.mark.parametrize("named", ["was not taken", "the flight ended"])
def test_a_goal_whose_plan_never_takes_over_is_named(flight, named):
    flight.pilot.offer = lambda _: False
    flight.mission.set_goal((10, 5, 1), 0.1)
    flight.step()
    flight.planner_alive = False
    if named == "the flight ended":
        flight.pilot.leave("aborted")
    flight.mission.observe(flight.run(0.4))
    assert named in flight.mission.unplanned
