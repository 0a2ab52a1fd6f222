"""The pilot and the monitor together, on a simulated vehicle."""

import math
from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid import plan
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import Phase, Status, Verdict
from quad_reach_avoid.flight.monitor import MonitorSettings
from quad_reach_avoid.flight.stopping import PathStop
from quad_reach_avoid.geometry.rotation import from_yaw
from quad_reach_avoid.model.scenario import Start
from quad_reach_avoid.model.state import NANOSECONDS, State
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.rehearsal import Rehearsal
from support.plans import hop, published_hop

TICK = NANOSECONDS // 50


@pytest.fixture
def cruising():
    """A flight at its fastest."""
    flight = Rehearsal(published_hop())
    times = np.arange(0, published_hop().duration, 0.05)
    speeds = np.linalg.norm(published_hop().trajectory.sample(times).velocity, axis=0)
    assert flight.run(times[speeds.argmax()]).phase is Phase.FLYING and speeds.max() > 0.4
    return flight


def assert_stops_gently(flight, estimate=lambda state: state):
    """No spike in the commands, no gain in speed, and at rest within the documented distance."""
    speed = math.hypot(*flight.vehicle.state.velocity)
    stopping = max(speed / 2, 0.275 * speed**2)
    before, last = flight.vehicle.state, flight.status.wrench
    for _ in range(1000):
        wrench = flight.step(estimate(flight.vehicle.measure())).wrench
        assert (
            abs(wrench.thrust - last.thrust) < 0.5 and math.dist(wrench.torque, last.torque) < 0.2
        )
        assert math.hypot(*flight.vehicle.state.velocity) < math.hypot(*before.velocity) + 0.2
        last = wrench
    assert math.hypot(*flight.vehicle.state.velocity) < 0.01
    assert math.dist(flight.vehicle.state.position, before.position) < stopping + 0.05
    assert flight.status.phase is Phase.LEFT and not flight.verdict.reached


def test_it_arrives_and_holds_the_end():
    flight = Rehearsal(published_hop())
    assert flight.run(published_hop().duration + 3).phase is Phase.ARRIVED
    assert flight.verdict.reached and flight.monitor.visited == 1 and not flight.monitor.exceeded
    assert hop().targets[0].box.contains(flight.vehicle.state.position)
    assert math.hypot(*flight.vehicle.state.velocity) < 1e-3
    assert Status.from_json(flight.status.to_json()) == flight.status
    assert Verdict.from_json(flight.verdict.to_json()) == flight.verdict


def test_a_moving_start_is_flown():
    moving = plan(hop(start=Start([1, 1.5, 2], [0.5, 0, 0])), "published")
    flight = Rehearsal(moving)
    assert flight.run(0.02).phase is Phase.FLYING
    flight.run(moving.duration)
    assert flight.verdict.reached


def test_the_plans_clock_waits_for_control():
    flight = Rehearsal(published_hop())
    flight.pilot.granted = False
    assert flight.run(5).phase is Phase.HOLDING and flight.pilot.gate_open
    assert math.dist(flight.vehicle.state.position, hop().start.position) < 1e-6
    flight.pilot.granted = True
    status = flight.step()
    assert (status.phase, status.start, status.time) == (Phase.FLYING, 5 * NANOSECONDS, 0)


def test_a_vehicle_a_metre_off_is_refused_and_stays_put():
    flight = Rehearsal(published_hop(), state=State([1, 1.5, 3]))
    status = flight.run(2)
    assert status.phase is Phase.HOLDING
    assert "V1 is 9.253 J and must be at most 0.4 J" in status.cause
    assert len(flight.monitor.conditions) == 3 and "V1" in flight.verdict.closed
    assert math.dist(flight.vehicle.state.position, [1, 1.5, 3]) < 1e-6


def test_the_gate_is_checked_again_on_the_very_sample_that_starts():
    flight = Rehearsal(published_hop())
    flight.step()
    assert not flight.verdict.closed
    assert flight.step(State(hop().start.position, rate=(0, 0, 3))).phase is Phase.HOLDING


def test_no_monitor_no_start():
    flight = Rehearsal(published_hop())
    flight.monitor_alive = False
    assert flight.run(1).cause == "the monitor is silent" and flight.status.start is None


def test_179_and_minus_179_degrees_are_two_degrees_apart():
    facing_west = plan(hop(start=Start([1, 1.5, 2], yaw=math.radians(179))), "published")
    flight = Rehearsal(facing_west, state=State([1, 1.5, 2], rotation=from_yaw(math.radians(-179))))
    spins = [flight.step() and abs(flight.vehicle.state.rate[2]) for _ in range(500)]
    assert flight.status.phase is Phase.FLYING and sum(spins) * flight.period < math.radians(4)


def test_a_dead_monitor_ends_the_flight_in_a_quarter_second(cruising):
    cruising.monitor_alive = False
    assert cruising.run(0.248).phase is Phase.FLYING
    assert "monitor has been silent" in cruising.run(0.008).cause
    assert_stops_gently(cruising)
    path = published_hop().trajectory.sample(np.arange(0, published_hop().duration, 0.002)).position
    assert np.linalg.norm(path.T - cruising.vehicle.state.position, axis=1).min() < 0.01


def test_a_dead_controller_is_noticed(cruising):
    for tick in range(9):
        assert not cruising.monitor.violation
        cruising.monitor.hear_odometry()
        cruising.monitor.tick(tick * TICK)
    assert cruising.monitor.violation == "the controller has been silent for 0.16 s"


def test_a_jump_of_the_estimate_causes_no_lunge(cruising):
    assert_stops_gently(cruising, lambda s: s._replace(position=np.add(s.position, [0, 1, 0])))
    assert cruising.status.cause == "the position estimate jumped 1.00 m"


@pytest.mark.parametrize(
    ("seconds", "named"), [(1, "skipped 1.004 s"), (-1, "back 0.996 s"), (-0.008, "out of order")]
)
def test_a_jump_in_time_is_reported_with_no_spike(cruising, seconds, named):
    cruising.stamp += round(seconds * NANOSECONDS)
    assert_stops_gently(cruising)
    assert named in cruising.status.cause


@pytest.mark.parametrize("part", State._fields)
def test_nan_gets_no_command(cruising, part):
    state = cruising.vehicle.measure()
    status = cruising.step(state._replace(**{part: np.array(getattr(state, part)) * np.nan}))
    assert status.wrench is None and status.phase is Phase.LEFT and "NaN" in status.cause


def test_a_frozen_estimate_is_named_and_gets_no_more_commands(cruising):
    frozen = cruising.vehicle.measure()
    statuses = [cruising.step(frozen) for _ in range(28)]
    assert "frozen" in statuses[-1].cause and statuses[-1].wrench is None


def test_odometry_that_stops_is_named_but_a_paused_clock_is_not(cruising):
    for _ in range(100):
        cruising.pilot.tick(0)
        cruising.monitor.tick(0)
    assert cruising.step().phase is Phase.FLYING
    for tick in range(8):
        cruising.pilot.tick(tick * TICK)
    assert cruising.pilot.phase is Phase.LEFT and "no odometry" in cruising.pilot.cause


def test_a_broken_bound_ends_the_flight_and_names_the_assumption():
    flight = Rehearsal(published_hop(), Disturbances(force=(0, -9.0, 0)))
    assert flight.run(3).phase is Phase.LEFT
    assert "error is" in flight.status.cause and "disturbance force" in flight.status.cause


@pytest.mark.parametrize("strict", [False, True])
def test_a_mass_ten_percent_off_is_named(strict):
    flight = Rehearsal(published_hop(), Disturbances(mass=-0.1))
    flight.monitor.settings = MonitorSettings(strict_budget=strict)
    flight.run(0.4)
    assert "mass" in str(flight.monitor.exceeded["disturbance force"])
    assert flight.status.phase is (Phase.LEFT if strict else Phase.FLYING)


def test_the_monitor_objects_to_a_start_or_a_plan_that_it_did_not_allow():
    for state, plan_id, named in (
        (State([1, 1.5, 3]), published_hop().id, "the flight started, though"),
        (State([1, 1.5, 2]), "another", "not in force"),
    ):
        monitor = Rehearsal(published_hop()).monitor
        assert named in monitor.judge(state, Status(7, Phase.FLYING, plan_id, 7, "f")).violation


def test_the_monitor_checks_thrust_and_velocity(cruising):
    status, state = cruising.status, cruising.vehicle.measure()
    too_much = status._replace(stamp=cruising.stamp, wrench=status.wrench._replace(thrust=70.0))
    assert "thrust is 70 N" in cruising.monitor.judge(state, too_much).violation
    slow = replace(hop(), limits=replace(hop().limits, velocity=[0.1] * 3))
    flight = Rehearsal(replace(published_hop(), scenario=slow))
    assert "velocity is 0.1" in flight.run(published_hop().duration).cause


def test_a_stop_along_the_path_has_the_derivatives_that_it_states():
    stop, step = PathStop([published_hop()], published_hop().duration / 2), 1e-6
    for time in (0.1, 0.45, 0.8):
        before, now, after = (np.array(stop.at(time + shift)[:5]) for shift in (-step, 0, step))
        assert (after - before)[:4] / (2 * step) == pytest.approx(now[1:], rel=1e-4, abs=1e-4)


def test_an_estimate_that_thaws_causes_no_lunge():
    flight = Rehearsal(published_hop())
    flight.run(0.3)
    frozen = flight.vehicle.measure()._replace(rate=(0.0, 0.0, 0.01))
    for _ in range(750):  # something else holds the vehicle meanwhile
        flight.vehicle.state = frozen
        flight.step(frozen)
    assert "frozen" in flight.status.cause
    flight.run(3)
    assert math.dist(flight.vehicle.state.position, frozen.position) < 0.2


@pytest.mark.parametrize("late", [0.006, 5.0])
def test_stamps_that_keep_going_back_do_not_undo_the_hold(cruising, late):
    cruising.vehicle.disturbances = Disturbances(force=(0, 0, -0.7))
    stop = PathStop([published_hop()], cruising.status.time + 2 * cruising.period)
    for index in range(2000):
        shift = round(late * NANOSECONDS) * (index % 2)
        cruising.stamp -= shift
        cruising.step()
        cruising.stamp += shift
    assert math.dist(cruising.vehicle.state.position, stop.at(stop.duration).position) < 0.05


def test_a_plan_for_continuous_control_is_reported_as_such():
    flight = Rehearsal(plan(hop()))
    flight.run(0.1)
    assert "continuous control" in str(flight.monitor.exceeded["control period"])


def test_a_new_first_plan_that_loses_the_race_with_the_start_is_harmless():
    flight = Rehearsal(published_hop())
    flight.step()
    flight.monitor.offer(plan(hop(), "published", seed=1))
    assert flight.run(0.1).phase is Phase.FLYING and flight.verdict.plan == published_hop().id


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        (Status, '"phase": "flying", "start": "soon"'),
        (Status, '"phase": "flying", "wrench": [1, [0, 0]]'),
        (Status, '"phase": "flying", "queued": [[]]'),
        (Verdict, '"violation": null'),
        (Verdict, '"reached": "false"'),
        (Verdict, '"stamp": 1e999'),
    ],
)
def test_a_message_with_a_field_of_the_wrong_type_is_refused(kind, fields):
    with pytest.raises(BadInput, match="not a"):
        kind.from_json(f'{{"stamp": 1, {fields}}}')
