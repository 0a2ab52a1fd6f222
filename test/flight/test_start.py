"""The move onto the start, and the theorem's condition on the commands before it."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from quad_reach_avoid import plan
from quad_reach_avoid.flight.earlier_commands import EarlierCommands
from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.model.scenario import Start, Tolerances, Uncertainty, World
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.rehearsal import Rehearsal
from support.plans import hop, quick_hop
from support.px4_plans import open_scenario

LATE = Uncertainty(period=0.004, latency=0.006, motor_lag=0.01)
LAGGING = Disturbances(latency=0.006, motor_lag=0.01)


@cache
def late_hop(velocity=0.0):
    limits = replace(hop().limits, acceleration=[0.5] * 3, jerk=[1.0] * 3, snap=[3.0] * 3)
    start, starts = Start([1, 1.5, 2], [velocity, 0, 0]), Tolerances(0.05, 0.1, 0.05, 0.3)
    return plan(hop(uncertainty=LATE, initial_set=starts, limits=limits, start=start))


@pytest.mark.parametrize("offset", [0.0, 0.04, 0.28])
def test_the_start_waits_until_the_earlier_commands_are_those_of_a_still_hold(offset):
    flight = Rehearsal(late_hop(), LAGGING, State([1 + offset, 1.5, 2]))
    commands, references = [], []
    while flight.step().phase is Phase.HOLDING:
        commands.append(flight.status.wrench)
        references.append(flight.pilot.reference)
        assert len(commands) < 5000, flight.status.cause
    acting = math.ceil((LATE.latency + 8 * LATE.motor_lag) / LATE.period)
    assert len(commands) >= acting
    assert all(list(r.position) == [1, 1.5, 2] for r in references[-acting:])
    # By search, and not by the pilot's own algebra.
    hover, first = np.array([hop().vehicle.weight, 0, 0, 0]), flight.status.wrench
    blends = hover + np.linspace(0, 1, 2001)[:, None] * ([first.thrust, *first.torque] - hover)
    for thrust, torque in commands[-acting:]:
        assert np.abs(blends - [thrust, *torque]).max(axis=1).min() < 0.005
    flight.run(late_hop().duration + 0.1)
    assert Summary.of(flight.monitor, flight.verdict).covered


def test_a_start_that_did_not_wait_is_not_covered():
    flight = Rehearsal(late_hop(), LAGGING, State([1.28, 1.5, 2]))
    flight.pilot.replaying = True  # as release 0.1 did, it starts on entering the initial set
    flight.run(late_hop().duration + 3)
    summary = Summary.of(flight.monitor, flight.verdict)
    assert summary.reached and not summary.covered and "still changing" in summary.verdict


def test_a_moving_start_cannot_wait_and_says_so():
    flight = Rehearsal(late_hop(velocity=0.3), LAGGING)
    assert flight.run(0.02).phase is Phase.FLYING
    assert "before the start are not all known" in flight.monitor.coverage.unjudged[0]


def test_a_saturated_command_holds_up_the_start_until_it_has_faded():
    scenario = open_scenario()
    earlier, full = EarlierCommands(scenario), Wrench(2 * scenario.vehicle.weight)
    earlier.add(0, full)
    assert "saturates" in earlier.objection(full)
    hover = Wrench(scenario.vehicle.weight)
    for stamp in range(10_000_000, round(earlier.span * 1e9) + 20_000_000, 10_000_000):
        assert earlier.objection(hover)
        earlier.add(stamp, hover)
    assert not earlier.objection(hover) and not earlier.unknown(stamp)


def test_the_move_onto_the_start_respects_a_reported_obstacle():
    flight = Rehearsal(quick_hop(), state=State([0.72, 1.5, 2]))
    flight.monitor.set_obstacles(BoxSet.of([Box([0.74, 0, 0], [0.75, 4, 4])]))
    status = flight.run(2)
    assert status.start is None and "the way onto the start passes" in status.cause
    assert math.dist(flight.vehicle.state.position, [0.72, 1.5, 2]) < 1e-6
    flight.monitor.set_obstacles(BoxSet.of())
    assert flight.run(2).phase is Phase.FLYING


def test_new_bounds_that_the_plan_leaves_close_the_gate():
    flight = Rehearsal(quick_hop())
    flight.monitor.set_world(World(Box([0, 0, 0], [3, 4, 4])))
    status = flight.run(0.5)
    assert status.start is None and "blocks the plan" in status.cause
    assert flight.monitor.known.scenario.world.bounds.max.tolist() == [3, 4, 4]


def slow_to_check(flight):
    jobs = []
    flight.monitor.known._submit = lambda *job: jobs.append(job)
    return jobs


def finish(jobs):
    done, function, *arguments = jobs.pop()
    done(function(*arguments))


def wall(x):
    return BoxSet.of([Box([x, 0, 0], [x + 0.1, 4, 4])])


def test_the_gate_stays_shut_while_a_report_is_being_read_or_checked():
    flight = Rehearsal(quick_hop())
    jobs, reads = slow_to_check(flight), flight.monitor.known.reads
    reads.note(True)
    assert "checking" in flight.run(0.1).cause
    reads.note(False)
    flight.monitor.set_obstacles(wall(3.0))
    assert "checking" in flight.run(0.1).cause
    finish(jobs)
    assert "blocks the plan" in flight.run(0.1).cause and not jobs


def test_a_stream_of_reports_does_not_keep_it_shut():
    flight = Rehearsal(quick_hop())
    jobs = slow_to_check(flight)
    for _ in range(3):
        flight.monitor.set_obstacles(wall(5.8))
        flight.monitor.set_obstacles(wall(5.7))
        finish(jobs)
        assert len(jobs) == 1 and flight.run(0.02).phase is Phase.FLYING


def test_a_check_that_never_ends_is_not_free_space():
    flight = Rehearsal(quick_hop())
    flight.run(0.1)
    slow_to_check(flight)
    flight.monitor.set_obstacles(wall(3.0))
    while flight.step().phase is Phase.FLYING:
        flight.monitor.tick(flight.stamp)
    assert flight.status.cause == "reported obstacles have gone unchecked for 2.0 s"
    assert flight.pilot.orderly
