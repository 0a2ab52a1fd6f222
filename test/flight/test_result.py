"""The last word on a flight is never kinder than the facts."""

import json
import math
from collections import deque
from dataclasses import replace

import pytest

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.coverage import coverage_for
from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.flight.monitor import MonitorSettings
from quad_reach_avoid.flight.pilot import PilotSettings
from quad_reach_avoid.flight.result import Truth
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.model.state import State
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.rehearsal import Rehearsal
from support.plans import corridor_plan, published_hop, quick_hop
from support.recordings import x500_plan

COVERED = "The target is reached, and the certificate covered the flight."
UNCOVERED = "The target is reached, but the certificate did not cover the flight: "
MISSED = "The target is not reached: "


def summary_of(flight):
    """Through JSON, as other programs get it."""
    summary = Summary.from_json(Summary.of(flight.monitor, flight.verdict).to_json())
    result = summary.result()
    assert (summary.reached, summary.covered, summary.verdict) == (*result[:2], str(result))
    return summary


def finished(flight):
    flight.run(flight.pilot.plan.duration + 0.1)
    return summary_of(flight)


def test_a_flight_within_its_budget_is_covered_only_once_it_is_over():
    flight = Rehearsal(quick_hop())
    assert "did not start" in summary_of(flight).verdict
    flight.run(1)
    summary = summary_of(flight)
    assert not (summary.covered or summary.over) and summary.verdict.startswith(MISSED)
    summary = finished(flight)
    assert summary.covered and summary.over and summary.verdict == COVERED
    assert json.loads(summary.to_json())["covered"] is True


def test_an_exceeded_budget_is_in_the_last_word():
    summary = finished(Rehearsal(x500_plan(), Disturbances(torque=(0, 0, 0.02))))
    assert summary.reached and not summary.covered
    assert summary.verdict.startswith(f"{UNCOVERED}disturbance torque is")


def test_the_published_method_covers_no_sampled_flight():
    summary = finished(Rehearsal(published_hop()))
    assert summary.verdict.startswith(UNCOVERED) and "continuous control" in summary.verdict


def lose_statuses(flight, seconds, lost):
    for index in range(round(seconds / flight.period)):
        flight.monitor_alive = not lost(index)
        flight.step()
    flight.monitor_alive = True


@pytest.mark.parametrize("mass", [0.0, 0.15])
def test_force_and_torque_are_judged_although_one_sample_in_20_is_lost(mass):
    lagging = replace(x500_plan().scenario.uncertainty, latency=0.02, motor_lag=0.025)
    flight = Rehearsal(x500_plan())
    flight.monitor.settings = MonitorSettings(strict_budget=True)
    flight.monitor.coverage = coverage_for(
        replace(x500_plan(), scenario=replace(x500_plan().scenario, uncertainty=lagging))
    )
    flight.pilot.granted = False
    flight.run(0.5)
    flight.pilot.granted = True
    flight.step()
    flight.vehicle.disturbances = Disturbances(mass=mass, latency=0.02, motor_lag=0.025)
    lose_statuses(flight, 1.0, lambda index: index % 20 == 1)
    summary = summary_of(flight)
    assert ("disturbance force" in summary.violation) == bool(mass)
    assert summary.unjudged[-1].startswith("1 of" if mass else "5 of")
    assert mass or not summary.exceeded


def test_a_late_sample_or_command_is_seen_even_if_its_status_is_lost():
    flight = Rehearsal(quick_hop())
    flight.run(0.5)
    flight.monitor_alive, flight.period = False, 0.008
    flight.step()
    flight.period = 0.004
    flight.step()
    flight.pilot.status(latency=0.003)
    flight.monitor_alive = True
    exceeded = {condition.name: condition.value for condition in finished(flight).exceeded}
    assert exceeded["control period"] == pytest.approx(0.008)
    assert exceeded["control latency"] == 0.003


def test_what_the_link_cannot_judge_is_reported():
    flight = Rehearsal(quick_hop())
    flight.pilot.status(doubt="before the start")
    flight.run(0.5)
    flight.pilot.status(doubt="the latency is unknown")
    assert finished(flight).verdict == f"{UNCOVERED}the latency is unknown."


def test_a_fault_of_the_estimate_in_the_final_hover_voids_the_cover_but_an_abort_does_not():
    aborted, faulty = Rehearsal(quick_hop()), Rehearsal(quick_hop())
    assert finished(aborted).covered and finished(faulty).covered
    aborted.pilot.leave("aborted", orderly=True)
    aborted.step()
    faulty.step(State((math.nan, 0, 0)))
    assert summary_of(aborted).verdict == COVERED
    assert summary_of(faulty).verdict.startswith(f"{UNCOVERED}the odometry holds NaN")


def test_a_dead_monitors_last_summary_is_not_the_last_word():
    for seconds, expected in (1.0, MISSED), (quick_hop().duration + 0.1, UNCOVERED):
        flight = Rehearsal(quick_hop())
        flight.run(seconds)
        flight.monitor_alive = False
        word = str(summary_of(flight).result(flight.run(0.5)))
        assert word.startswith(expected) and "the monitor has been silent" in word


def test_an_earlier_target_is_not_the_one_that_counts():
    flight = Rehearsal(quick_hop())
    assert finished(flight).reached
    flight.mission.set_goal((1, 1, 2), 0.1)
    assert flight.run(0.1).queued
    flight.pilot.leave("aborted")
    flight.step()
    assert summary_of(flight).verdict.startswith(f"{MISSED}the plan was left: aborted")


def test_a_goal_with_no_plan_is_in_the_last_word():
    flight = Rehearsal(quick_hop())
    flight.run(0.1)
    flight.mission.set_goal((100, 1, 2), 0.1)
    assert finished(flight).verdict.startswith(f"{COVERED} However, the latest goal has no plan")


@pytest.mark.parametrize(
    ("truth", "expected"),
    [
        (None, f"{UNCOVERED}the simulator's ground truth has not been judged."),
        (Truth(account="0.01 m"), COVERED),
        (Truth(uncovered=("the estimate was off",)), f"{UNCOVERED}the estimate was off."),
        (
            Truth("it ended outside", ("it left the tube",)),
            f"{MISSED}it ended outside; it left the tube.",
        ),
    ],
)
def test_the_ground_truth_has_the_last_word(truth, expected):
    flight = Rehearsal(quick_hop())
    flight.monitor.settings = MonitorSettings(await_truth=True)
    before = finished(flight)
    flight.monitor.truth = truth and Truth.from_json(truth.to_json())
    assert summary_of(flight).verdict == expected == str(before.result(truth=truth))
    assert summary_of(flight).over == (truth is not None)


@pytest.mark.parametrize(
    "text", ["{}", '{"missed": 0, "uncovered": []}', '{"missed": "", "uncovered": "x"}']
)
def test_a_malformed_truth_is_no_pass(text):
    with pytest.raises(BadInput, match="ground_truth"):
        Truth.from_json(text)


@pytest.mark.parametrize(
    ("timeout", "late"), [(0.25, 0.0), (0.25, 0.2), (0.25, 0.244), (1.0, 0.992)]
)
@pytest.mark.parametrize("x", [4.5, 11.0])
def test_the_last_resort_stop_is_short_of_the_wall_however_late_the_monitor(x, timeout, late):
    flight = Rehearsal(corridor_plan())
    flight.pilot.settings, flight.planner_alive = PilotSettings(monitor_timeout=timeout), False
    flight.run(0.02)
    flight.monitor.set_obstacles(BoxSet.of([Box([x, 0, 0], [x + 0.2, 6, 4])]))
    flight.monitor_alive = False
    on_their_way = deque([flight.verdict] * round(late / flight.period))
    while flight.status.phase is Phase.FLYING or flight.pilot.stopping:
        state = flight.vehicle.measure()
        on_their_way.append(flight.monitor.judge(state, flight.step(state)))
        flight.pilot.hear(on_their_way.popleft())
        assert flight.vehicle.state.position[0] < x
    assert "no replan had come" in flight.status.cause and flight.pilot.orderly
    assert math.hypot(*flight.vehicle.state.velocity) < 0.05


def test_a_controller_that_dies_during_its_stop_is_noticed():
    flight = Rehearsal(quick_hop())
    flight.run(1)
    flight.pilot.leave("aborted", orderly=True)
    assert flight.run(0.1).stopping and not flight.monitor.urgent
    for tick in range(10):
        flight.monitor.tick(tick * 20_000_000)
    assert "silent" in flight.monitor.urgent
    assert summary_of(flight).verdict == f"{MISSED}the plan was left: aborted."
