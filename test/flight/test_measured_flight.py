"""The measured route through the pilot, the monitor and replay."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid import plan
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import Phase, Status
from quad_reach_avoid.flight.pilot import Pilot
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.geometry.rotation import from_yaw, yaw_of
from quad_reach_avoid.model.measured import COMMANDS
from quad_reach_avoid.model.state import State
from quad_reach_avoid.replay.replay import Replay
from quad_reach_avoid.sim.rehearsal import Rehearsal
from support.measured import REAL, START, WINDY, measured_plan, measured_scenario
from support.plans import quick_hop
from support.recordings import measured_flight


def started(disturbances=REAL, **options):
    flight = Rehearsal(measured_plan(), disturbances, **options)
    while flight.step().phase is Phase.HOLDING:
        assert flight.stamp < 15e9, flight.status.cause
    return flight


def true_error(flight):
    time = (flight.stamp - flight.status.start) / 1e9
    return math.dist(flight.vehicle.state.position, flight.pilot.plan.trajectory.at(time).position)


def summary_of(flight):
    return Summary.of(flight.monitor, flight.verdict)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_trim_takes_out_wind_mass_and_an_offset_load(command):
    flight, worst = started(WINDY, command=command), 0.0
    while flight.step().phase is Phase.FLYING:
        worst = max(worst, true_error(flight))
    assert summary_of(flight).covered, summary_of(flight).verdict
    assert worst < 0.03
    assert (flight.status.rates is None) == (command == "torque")
    assert Status.from_json(flight.status.to_json()) == flight.status


def test_the_start_waits_for_the_yaw_which_the_hold_turns_to():
    flight = started(state=State(START, rotation=from_yaw(-0.8)))
    assert abs(yaw_of(flight.vehicle.state.rotation) - 0.8) <= 0.2


def test_lost_samples_and_a_short_stall_are_just_more_residual():
    flight, index = started(), 0
    while flight.status.phase is Phase.FLYING:
        index += 1
        flight.monitor_alive = index % 20 != 0
        flight.period = 0.035 if index == 70 else 0.01
        flight.step()
    flight.monitor_alive = True
    flight.step()
    assert summary_of(flight).covered, summary_of(flight).verdict


def test_a_monitor_that_was_blind_for_long_does_not_call_it_covered():
    flight = started()
    flight.monitor_alive = False
    flight.run(0.15)
    flight.monitor_alive = True
    flight.run(measured_plan().duration)
    assert not summary_of(flight).covered and "no sample for over" in summary_of(flight).verdict


@pytest.mark.parametrize("command", COMMANDS)
def test_passing_the_budget_begins_a_stop_along_the_path_while_the_tube_holds(command):
    flight, flown = started(command=command), measured_plan()
    flight.run(1.0)
    path = flown.trajectory.sample(np.arange(0, flown.duration, 0.002)).position.T
    tube = flown.certificate.errors.settled.position - flown.scenario.uncertainty.position
    for index in range(500):
        if flight.status.phase is Phase.FLYING:
            flight.vehicle.disturbances = replace(REAL, force=(0.0, 0.01 * index, 0.0))
        flight.step()
        assert np.linalg.norm(path - flight.vehicle.state.position, axis=1).min() < tube
    assert "horizontal force residual" in flight.status.cause and flight.pilot.orderly
    assert math.hypot(*flight.vehicle.state.velocity) < 0.05
    assert not (summary_of(flight).reached or summary_of(flight).covered)


def test_a_replan_keeps_the_cover():
    flight = started()
    flight.run(0.7)
    flight.mission.set_goal((3, 3, 4), 0.1)
    while flight.run(0.5).phase is Phase.FLYING or flight.status.queued:
        pass
    assert summary_of(flight).covered and math.dist(flight.vehicle.state.position, (3, 3, 4)) < 0.5


def test_a_plan_is_refused_for_a_command_that_its_budget_does_not_cover():
    measured = replace(measured_plan().scenario.measured, commands=("rates",))
    rates_only = replace(
        measured_plan(), scenario=replace(measured_plan().scenario, measured=measured)
    )
    for offered, command, named in (
        (rates_only, "torque", "for rates"),
        (quick_hop(), "rates", "only"),
    ):
        pilot = Pilot()
        pilot.command = command
        assert not pilot.offer(offered) and named in pilot.plans.refused


def replayed(events, **options):
    replay = Replay(**options)
    for _ in replay.run(events):
        pass
    return replay.outcome


@pytest.mark.parametrize("command", COMMANDS)
def test_it_replays_from_any_sample_and_a_changed_gain_is_caught(command):
    events = list(measured_flight(command))
    whole = replayed(events)
    assert whole.passed and whole.covered and whole.largest_difference == 0
    late = replayed(events[:1] + events[121:])
    assert late.passed and late.covered
    holed = replayed(events[:-240] + events[-228:])
    assert holed.gaps and not holed.differences and not holed.covered
    k1 = measured_plan().scenario.measured.horizontal_gains.position
    assert replayed(events, gains={"k1": 1.01 * k1}).differences
    with pytest.raises(BadInput, match="k1, k2, k3"):
        replayed(events, gains={"kp": 3.0})


def test_a_status_that_lacks_the_force_raises_the_alarm():
    flight = started()
    state = flight.vehicle.measure()
    flight.pilot.step(flight.stamp, state)
    bare = Status.from_json(
        json.dumps(json.loads(flight.pilot.status().to_json()) | {"force": None})
    )
    assert "residual is nan" in flight.monitor.judge(state, bare).violation


def test_a_monitor_that_missed_the_start_raises_the_alarm():
    flight = Rehearsal(measured_plan(), REAL)
    flight.pilot.granted = False
    assert flight.run(4).phase is Phase.HOLDING
    flight.pilot.granted, flight.monitor_alive = True, False
    assert flight.step().phase is Phase.FLYING
    flight.monitor_alive = True
    assert "time missed at the start" in flight.run(0.02).cause


def test_a_last_target_that_asks_for_a_yaw_is_not_reached_facing_elsewhere():
    target = {"min": [1, -3, 2], "max": [3, -1, 4], "yaw": 1.3}
    turning = plan(measured_scenario(target=target))
    for stuck in False, True:
        flight = Rehearsal(turning, REAL)
        flight.monitor_alive = False
        while flight.status.time < turning.duration + 1:
            status = flight.step(state := flight.vehicle.measure())
            if stuck:  # as the monitor sees it
                turned = np.array(state.rotation) @ from_yaw(0.8 - yaw_of(state.rotation))
                state = state._replace(rotation=turned)
            flight.verdict = flight.monitor.judge(state, status)
            flight.pilot.hear(flight.verdict)
            assert status.phase is not Phase.LEFT, status.cause
        assert flight.verdict.reached != stuck
