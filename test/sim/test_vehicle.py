import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.rotation import angle_between, from_rotation_vector, hat
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.model.vehicle import GRAVITY, Rotors, Vehicle
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.vehicle import SimulatedVehicle
from support.simulation import ARMS, BUDGET

INERTIA = np.array([[0.024, 0.001, 0.0], [0.001, 0.028, -0.002], [0.0, -0.002, 0.044]])
POINT = Vehicle("point", 2.0, INERTIA)
QUAD = replace(POINT, rotors=Rotors(ARMS, [1, 1, -1, -1], 0.016, 0.2, 8.5))
ORIGIN = State((0.0, 0.0, 0.0))


def test_motion_agrees_with_solve_ivp_on_rotation_matrices():
    d = Disturbances(
        (0.3, -0.2, 0.1), (0.01, 0.0, -0.02), 0.5, 1.0, 0.3, 0.05, -0.04, motor_lag=0.03
    )
    start = State((1, 2, 3), (0.5, -1, 0.2), from_rotation_vector([0.3, -0.2, 2.0]), (1, -2, 3))
    command = np.array([25.0, 0.05, -0.03, 0.02])

    def rates(time, x):
        velocity, rotation, rate, motors = x[3:6], x[6:15].reshape(3, 3), x[15:18], x[18:]
        gust = 1 + 0.5 * math.sin(math.tau * time)
        force = 0.96 * motors[0] * rotation[:, 2] - 0.3 * velocity + gust * np.array(d.force)
        moment = 0.96 * motors[1:] + gust * np.array(d.torque) - np.cross(rate, INERTIA @ rate)
        turn = (rotation @ hat(rate)).ravel(), np.linalg.solve(INERTIA, moment)
        return np.hstack(
            [velocity, force / 2.1 - [0, 0, GRAVITY], *turn, (command - motors) / 0.03]
        )

    first = np.hstack([*map(np.ravel, start), POINT.weight, 0, 0, 0])
    expected = solve_ivp(rates, (0, 1.5), first, rtol=1e-10, atol=1e-12).y[:18, -1]
    simulated = SimulatedVehicle(POINT, start, d)
    simulated.command(Wrench(command[0], command[1:]))
    simulated.advance(1.5)
    assert np.hstack([*map(np.ravel, simulated.state)]) == pytest.approx(expected, abs=2e-5)


def test_a_command_acts_after_the_latency_however_time_is_cut():
    for steps in (1, 7, 100):
        simulated = SimulatedVehicle(POINT, ORIGIN, Disturbances(latency=0.0123))
        simulated.command(Wrench(POINT.weight + 2.0))
        for _ in range(steps):
            simulated.advance(0.07 / steps)
        assert simulated.state.velocity[2] == pytest.approx(0.07 - 0.0123)


def test_rotors_clip_what_they_cannot_give():
    simulated = SimulatedVehicle(QUAD, ORIGIN)
    simulated.command(Wrench(30.0))
    assert not simulated.saturated
    simulated.command(Wrench(100.0))
    simulated.advance(1.0)
    assert simulated.saturated
    assert simulated.state.velocity[2] == pytest.approx(4 * 8.5 / 2.0 - GRAVITY)


def test_the_left_rotors_roll_the_vehicle_to_the_right():
    simulated = SimulatedVehicle(QUAD, ORIGIN)
    simulated.command_rotors([4.0, 5.0, 5.0, 4.0])
    simulated.advance(0.1)
    assert simulated.state.rate[0] > 1
    assert simulated.state.velocity[1] < 0


def test_it_stands_on_the_floor_takes_off_and_falls_back():
    simulated = SimulatedVehicle(QUAD, ORIGIN, Disturbances(force=(1, 0, 0)), floor=0.0)
    simulated.advance(1.0)
    assert simulated.on_floor and simulated.state.position == (0, 0, 0)
    simulated.command(Wrench(QUAD.weight + 2.0))
    simulated.advance(1.0)
    assert simulated.state.position[2] == pytest.approx(0.5)
    simulated.stop_motors()
    simulated.advance(1.0)
    assert simulated.on_floor and simulated.state.velocity == (0, 0, 0)


@pytest.mark.parametrize("seed", range(3))
def test_disturbances_fill_the_budget_and_stay_inside(seed):
    d = Disturbances.within(BUDGET, 1.0, seed)
    simulated, used = SimulatedVehicle(POINT, ORIGIN, d, seed), []
    for index in range(500):
        simulated.advance(0.01)
        truth, seen = simulated.state, simulated.measure()
        force, torque = d.wind(index * 0.01)
        used.append(
            [
                math.hypot(*force) / BUDGET.force,
                math.hypot(*torque) / BUDGET.torque,
                math.dist(truth.position, seen.position) / BUDGET.position,
                math.dist(truth.velocity, seen.velocity) / BUDGET.velocity,
                angle_between(truth.rotation, seen.rotation) / BUDGET.attitude,
                math.dist(truth.rate, seen.rate) / BUDGET.rate,
            ]
        )
    assert np.max(used) <= 1
    assert np.max(used, axis=0).min() > 0.95
    assert (abs(d.mass), abs(d.thrust), d.latency, d.motor_lag) == (0.01, 0.01, 0.015, 0.025)


def test_noise_depends_on_the_seed_alone():
    def estimate(seed):
        simulated = SimulatedVehicle(POINT, ORIGIN, Disturbances(position=0.1), seed)
        simulated.advance(0.1)
        assert simulated.measure() == simulated.measure()
        return simulated.measure()

    assert estimate(1) == estimate(1) != estimate(2)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: Disturbances(latency=-1.0), "latency"),
        (lambda: Disturbances(force=(math.nan, 0, 0)), "force"),
        (lambda: Disturbances(mass=-1.0), "mass"),
        (lambda: Disturbances.within(BUDGET, 1.5), "fraction"),
        (lambda: SimulatedVehicle(POINT, ORIGIN).command_rotors([1.0] * 4), "no rotors"),
        (lambda: SimulatedVehicle(QUAD, ORIGIN).command(Wrench(math.nan)), "not finite"),
        (lambda: SimulatedVehicle(QUAD, ORIGIN).advance(-1.0), "advance"),
    ],
)
def test_bad_input_is_named(action, cause):
    with pytest.raises(BadInput, match=cause):
        action()
