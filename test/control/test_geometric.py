from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from quad_reach_avoid.control.geometric import GeometricLaw, attitude_errors
from quad_reach_avoid.geometry.rotation import from_rotation_vector, from_yaw, hat
from quad_reach_avoid.model.state import Reference, State
from quad_reach_avoid.model.trajectory import Trajectory
from support.plans import hop

INERTIA = np.array([[0.082, 0.004, -0.01], [0.004, 0.0845, 0.002], [-0.01, 0.002, 0.1377]])
VEHICLE, GAINS = replace(hop().vehicle, inertia=INERTIA), hop().gains
LAW = GeometricLaw.of(VEHICLE, GAINS)
RANDOM = np.random.default_rng(1)
CURVE = Trajectory(np.array([0, 3.0]), RANDOM.normal(size=(1, 8, 3)) / 4, [RANDOM.normal(size=6)])
STEP = 1e-4


def unpack(numbers):
    return State(numbers[:3], numbers[3:6], numbers[6:15].reshape(3, 3), numbers[15:])


def vee(skew):
    return np.array([skew[2, 1], skew[0, 2], skew[1, 0]])


@pytest.fixture(scope="module")
def flight():
    """The closed loop by scipy, from far off the curve: time -> (state, demand)."""

    def rates(time, numbers):
        state = unpack(numbers)
        thrust, torque = LAW.wrench(state, CURVE.at(time))
        push = thrust / VEHICLE.mass * state.rotation[:, 2] - [0, 0, 9.81]
        spin = np.linalg.solve(INERTIA, torque - np.cross(state.rate, INERTIA @ state.rate))
        return np.hstack([state.velocity, push, (state.rotation @ hat(state.rate)).ravel(), spin])

    start = np.hstack(
        [[0.3, -0.2, 0.1], [0.2] * 3, from_rotation_vector([0.3] * 3).flat, [1, -1, 0]]
    )
    path = solve_ivp(rates, (0, 2), start, "DOP853", dense_output=True, rtol=1e-12, atol=1e-12).sol
    return lambda time: (unpack(path(time)), LAW.demand(unpack(path(time)), CURVE.at(time)))


@pytest.mark.parametrize("time", [0.01, 0.1, 0.4, 1.0, 1.9])
def test_closed_form_rates_agree_with_finite_differences(flight, time):
    before, now, after = (flight(time + shift)[1] for shift in (-STEP, 0, STEP))
    turning = (np.array(after.axes) - before.axes).T / (2 * STEP) @ np.array(now.axes)
    assert now.rate == pytest.approx(vee(turning), abs=1e-5)
    change = (np.array(after.rate) - before.rate) / (2 * STEP)
    assert now.angular_acceleration == pytest.approx(change, abs=1e-3)


@pytest.mark.parametrize("time", [0.01, 0.1, 0.4])
def test_the_attitude_error_obeys_the_papers_equation(flight, time):
    before, now, after = (attitude_errors(*flight(time + shift)) for shift in (-STEP, 0, STEP))
    change = INERTIA @ (np.array(after.rate) - before.rate) / (2 * STEP)
    restoring = -GAINS.kr * np.array(now.rotation) - GAINS.kw * np.array(now.rate)
    assert change == pytest.approx(restoring, abs=1e-4)
    assert (after.psi - before.psi) / (2 * STEP) == pytest.approx(
        np.dot(now.rotation, now.rate), abs=1e-5
    )


@given(st.lists(st.floats(-2, 2), min_size=3, max_size=3), st.floats(-7, 7))
def test_the_desired_attitude_is_the_papers_tilt_times_the_yaw(position, yaw):
    demand = LAW.demand(State(position), Reference((0, 0, 0), yaw=yaw))
    (x, y, z), size = demand.force, np.linalg.norm(demand.force)
    k = size + z
    tilt = np.array([[z + y * y / k, -x * y / k, x], [-x * y / k, z + x * x / k, y], [-x, -y, z]])
    assert pytest.approx(tilt / size @ from_yaw(yaw)) == np.array(demand.axes).T


def test_a_batch_gives_what_each_member_gives():
    times = np.array([0.0, 0.7, 2.9, 3.0, 9.0])
    states = [
        unpack(np.hstack([RANDOM.normal(size=6) / 5, from_yaw(t).flat, [t, 0, 1]])) for t in times
    ]
    batch = State(*(np.stack(part, axis=-1) for part in zip(*states, strict=True)))
    together = np.vstack(LAW.wrench(batch, CURVE.sample(times)))
    alone = [np.hstack(LAW.wrench(s, CURVE.at(t))) for s, t in zip(states, times, strict=True)]
    assert pytest.approx(np.array(alone)) == together.T
