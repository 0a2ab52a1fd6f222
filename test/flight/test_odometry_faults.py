"""Odometry as real drivers send it: late, slow, planar, or with its twist in another frame."""

import itertools
import math
from functools import cache

import numpy as np
import pytest

from quad_reach_avoid import load_scenario, plan
from quad_reach_avoid.control.geometric import multiply
from quad_reach_avoid.flight.loop import sampled
from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.flight.odometry import OdometryWatch, with_twist_in
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.flight.twist_watch import TwistWatch
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.rotation import from_rotation_vector, from_yaw
from quad_reach_avoid.model.scenario import Start, Uncertainty
from quad_reach_avoid.model.state import ZERO, State
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.rehearsal import Rehearsal
from support.plans import hop, published_hop, quick_hop
from support.px4_plans import short_plan
from support.simulation import BUDGET, closed_loop, open_air

NORTH = Start([1, 1.5, 2], yaw=math.pi / 2)


@cache
def facing_north():
    return plan(hop(start=NORTH, uncertainty=Uncertainty(period=0.004)))


@cache
def paper():
    return plan(sampled(load_scenario("paper"), "robust", 0.004, 0.0))


def world_velocity(state):
    """What is read, as if it were in the body, from a driver that sends it in the world."""
    return state._replace(velocity=multiply(state.rotation, state.velocity))


def world_rate(state):
    return state._replace(rate=multiply(state.rotation, state.rate))


def no_rate(state):
    return state._replace(rate=ZERO)


def no_velocity(state):
    return state._replace(velocity=ZERO)


MISREADINGS = [
    (world_velocity, "velocity in the odometry's twist is in the world frame"),
    (world_rate, "rate in the odometry's twist is in the world frame"),
    (no_rate, "rate in the odometry's twist is zero"),
    (no_velocity, "velocity in the odometry's twist is zero"),
]


def fly_on(flight, driver, seconds):
    for _ in range(round(seconds / flight.period)):
        if flight.step(driver(flight.vehicle.measure())).phase is Phase.LEFT:
            break
    return flight.status


@pytest.mark.parametrize(("driver", "named"), MISREADINGS)
def test_a_misread_twist_is_named_inside_the_tube_and_gets_no_more_commands(driver, named):
    flight = Rehearsal(facing_north())
    status = fly_on(flight, driver, 2.0)
    reference = facing_north().trajectory.at(status.time).position
    assert named in status.cause and math.dist(flight.vehicle.state.position, reference) < 0.05
    while flight.step(driver(flight.vehicle.measure())).wrench:
        assert flight.status.time < status.time + 0.5
    assert flight.step(driver(flight.vehicle.measure())).wrench is None
    assert flight.vehicle.state.rotation[2][2] > math.cos(0.35)


@pytest.mark.parametrize(("driver", "named"), MISREADINGS)
def test_the_move_onto_the_start_shows_it_before_the_plan_begins(driver, named):
    flight = Rehearsal(facing_north(), state=State([1.2, 1.7, 2], rotation=from_yaw(NORTH.yaw)))
    flight.pilot.granted = False
    assert named in fly_on(flight, driver, 1.5).cause and flight.status.start is None


@pytest.mark.parametrize(
    ("frame", "driver"),
    [("mixed", world_velocity), ("world", lambda state: world_rate(world_velocity(state)))],
)
def test_the_twists_frame_is_a_setting(frame, driver):
    flight = Rehearsal(facing_north())
    fly_on(flight, lambda state: with_twist_in(frame, driver(state)), facing_north().duration + 0.1)
    assert Summary.of(flight.monitor, flight.verdict).covered


@pytest.mark.parametrize("seed", range(4))
def test_an_estimate_within_its_budget_agrees_with_itself(seed):
    watch = TwistWatch(BUDGET)
    start = State((0.3, 0, 0.2), (0.5, 0, 0), from_rotation_vector([0.1, 0, 1.0]))
    flown = closed_loop(open_air(), Disturbances.within(BUDGET, 1.0, seed), 0.01, 4.0, start=start)
    for vehicle, state, _ in flown:
        assert not watch.fault(vehicle.time_ns, state)
        assert all(condition.holds for condition in watch.conditions())


@pytest.mark.parametrize(("drift", "holds"), [(0.08, True), (0.1, False)])
def test_a_drift_of_the_poses_beyond_the_budget_is_found(drift, holds):
    """The fading sum settles at drift x 0.5 s, and is allowed 0.02 + 0.05 x 0.5 + 0.002 m."""
    watch = TwistWatch(Uncertainty(position=0.01, velocity=0.05))
    for index in range(400):
        state = State((index * 0.01 * (1 + drift), 0, 0), (1.0, 0, 0))
        assert not watch.fault(index * 10_000_000, state)
    assert watch.conditions()[0].holds is holds


@pytest.mark.parametrize("rate", [30, 50])
@pytest.mark.parametrize("flown", [quick_hop, published_hop])
def test_slow_odometry_is_refused_by_its_rate(flown, rate):
    flight = Rehearsal(flown())
    flight.period = 1 / rate
    status = flight.run(2)
    assert status.start is None and f"comes at {rate} Hz" in status.cause


def test_slow_odometry_flies_a_plan_that_allows_for_it():
    flight = Rehearsal(short_plan())
    assert flight.period >= 0.02 and flight.run(1).phase is Phase.FLYING


def test_planar_odometry_is_named_and_gets_no_command():
    flight = Rehearsal(quick_hop())
    for _ in range(50):
        status = flight.step(State((1, 1.5, 0.0), rate=(0.0, 0.0, 0.01)))
        assert "2D" in status.cause and "height" in status.cause and status.wrench is None
    assert flight.run(0.1).phase is Phase.FLYING  # the driver was set right


def test_a_sample_delivered_twice_is_dropped():
    flight, samples = Rehearsal(paper()), []
    while flight.status.phase is not Phase.ARRIVED:
        samples.append((flight.stamp, flight.vehicle.measure()))
        status = flight.step()
        if len(samples) % 50 == 0:
            assert flight.pilot.step(*samples[-3]) is None and flight.pilot.status() == status
            assert flight.monitor.judge(samples[-3][1], status) == flight.verdict
        assert status.phase is not Phase.LEFT, status.cause
    assert Summary.of(flight.monitor, flight.verdict).covered


def test_two_samples_that_swap_places_end_no_flight():
    budget = Uncertainty(position=0.03, velocity=0.05)
    watch, newest = OdometryWatch(budget, 0.1), None
    noisy = Disturbances(position=0.03, velocity=0.05)
    flown = closed_loop(open_air(), noisy, 0.01, 2.0, start=State((1.0, 0, 0.5)))
    samples = [(vehicle.time_ns, state) for vehicle, state, _ in flown]
    for index, sample in enumerate(samples):
        if index % 3 != 2:
            assert not watch.is_late(*sample) and not watch.fault(*sample)
            assert newest is None or watch.is_late(*newest)
        newest = sample if index % 3 == 2 else None


@pytest.mark.parametrize("yaw", [0.3, 0.8, 1.6])
def test_one_correction_of_the_pose_never_stops_the_commands(yaw):
    """Of these, some are just what a twist in the world frame would leave."""
    suspected = 0
    for angle, size in itertools.product(np.linspace(0, math.tau, 24), (0.15, 0.4, 0.7)):
        watch, faults = TwistWatch(Uncertainty(position=0.03, velocity=0.05)), set()
        for index in range(0, 300, 2):
            shift = size * (index >= 200) * np.array([math.cos(angle), math.sin(angle), 0])
            state = State(np.add((index * 0.01, 0, 0), shift), (1.0, 0, 0), from_yaw(yaw))
            faults.add(watch.fault(index * 10_000_000, state))
        suspected += any("frame" in fault for fault in faults)
        assert not watch.misread
    assert suspected


def step_the_clock_back(flight):
    flight.stamp -= 1_000_000_000


def send_nan(flight):
    flight.step(flight.vehicle.measure()._replace(velocity=(math.nan, 0.0, 0.0)))


@pytest.mark.parametrize("fault", [step_the_clock_back, send_nan])
@pytest.mark.parametrize("share", np.linspace(0.1, 0.8, 6).round(2))
def test_the_stop_after_a_bad_sample_keeps_to_the_path(fault, share):
    flight, obstacles = Rehearsal(paper()), paper().scenario.world.obstacles
    path = paper().trajectory.sample(np.arange(0, paper().duration, 0.005)).position.T
    flight.planner_alive = False
    flight.run(share * paper().duration)
    flight.monitor_alive = False
    fault(flight)
    for _ in range(20):
        assert flight.run(0.1).phase is Phase.LEFT
        position = flight.vehicle.state.position
        assert np.linalg.norm(path - position, axis=1).min() < 0.03
        assert obstacles.nearest(Box.around(position))[1] > 0
    assert not flight.pilot.orderly
