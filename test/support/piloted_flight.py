"""A simulated vehicle, flown by hand under a cascade like PX4's, and the topics that it logs."""

import math
import sys
from functools import cache
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from quad_reach_avoid.model.measured import Split
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.model.vehicle import GRAVITY, Vehicle
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.vehicle import SimulatedVehicle
from support.ulog_writer import ENU_TO_NED, FLU_TO_FRD, write_topics

VEHICLE = Vehicle("piloted", 1.5, np.diag([0.016, 0.02, 0.03]), radius=0.35, drag=0.3)
HOVER, EXPONENT = 0.45, 0.75
AUTHORITY = np.array([150.0, 190.0, 20.0])  # rad/s² for a torque setpoint of 1
RATE_LAG, MOTOR_LAG = 0.045, 0.02  # s
WEATHER = Disturbances(
    force=(0.6, -0.3, 0.0),
    turbulence=Split(0.15, 0.1),
    drag_height=0.005,
    motor_lag=MOTOR_LAG,
    position=0.03,
    velocity=0.03,
    drift=Split(0.03, 0.02),
)
PERIOD, SECONDS, TAKE_OFF = 0.01, 28.0, 100.0  # s


def sticks(time):
    """Return the velocity and the yaw rate that the pilot asks for."""
    size = min(time / 3, (SECONDS - time) / 3, 1.0) ** 2
    slow = 3.2 * math.sin(0.9 * time), 2.0 * math.sin(1.7 * time), 1.1 * math.sin(1.3 * time)
    quick = 0.08 * math.sin(5 * time), 0.06 * math.sin(6.3 * time), 0.06 * math.sin(4 * time)
    return size * np.add(slow, quick), size * 0.4 * math.sin(3 * time)


@cache
def _flown(briskness, shaking, seed):
    vehicle = SimulatedVehicle(VEHICLE, State((0.0, 0.0, 5.0)), WEATHER, seed)
    rows, random, knock = [], np.random.default_rng(seed), np.zeros(3)
    lags = np.array([RATE_LAG, RATE_LAG, 0.2])
    for time in np.arange(0, SECONDS, PERIOD):
        state = vehicle.measure()
        rotation, (wanted, turn) = np.array(state.rotation), sticks(time)
        ahead = (sticks(time + PERIOD)[0] - wanted) / PERIOD
        force = briskness * (ahead + 2 * wanted) - 2 * np.array(state.velocity) + [0, 0, GRAVITY]
        aim = force / np.linalg.norm(force)
        x, y, _ = aim @ rotation
        rates = np.array([-6.5 * y, 6.5 * x, briskness * turn])
        torque = (rates - state.rate) / lags / AUTHORITY
        thrust = HOVER * (force[2] / rotation[2, 2] / GRAVITY) ** EXPONENT
        rows.append(
            (state.position, state.velocity, rotation, state.rate, aim, rates, torque, thrust)
        )
        knock = 0.95 * knock + 0.3 * shaking * random.normal(size=3) * [1, 1, 0]
        lift = VEHICLE.weight * (thrust / HOVER) ** (1 / EXPONENT)
        vehicle.command(Wrench(lift, VEHICLE.inertia @ (AUTHORITY * torque + knock)))
        vehicle.advance(PERIOD)
    return [np.array(column) for column in zip(*rows, strict=True)]


def piloted_topics(briskness=1.0, shaking=0.0, seed=0):
    """Return a copy, for a test to spoil. `shaking` is a random torque, in rad/s²."""
    position, velocity, rotation, rate, aim, rates, torque, thrust = _flown(
        briskness, shaking, seed
    )
    times = TAKE_OFF + PERIOD * np.arange(len(thrust))
    # A command is held for a period, so on average it acts half of one later.
    sent, zero = times + PERIOD / 2, np.zeros(len(times))
    tilts = Rotation.from_quat(np.column_stack([-aim[:, 1], aim[:, 0], zero, 1 + aim[:, 2]]))

    def quaternions(matrices):
        return np.roll(
            Rotation.from_matrix(ENU_TO_NED @ matrices @ FLU_TO_FRD).as_quat(), 1, axis=1
        )

    def named(names, rows):
        return dict(zip(names.split(), rows.T, strict=True))

    def flags(names, value=0.0):
        return dict.fromkeys(names.split(), zero + value)

    slow = {
        "vehicle_land_detected": flags("ground_contact freefall")
        | {"landed": 1.0 * ((times < times[5]) | (times > times[-15]))},
        "vehicle_control_mode": flags("flag_armed flag_control_attitude_enabled", 1.0),
        "failure_detector_status": flags("fd_roll fd_motor"),
        "estimator_status_flags": flags("cs_inertial_dead_reckoning"),
        "actuator_armed": flags("force_failsafe"),
        "actuator_motors": {"control": np.tile(thrust[:, None], 4)},
    }
    topics = {
        "vehicle_local_position": {"timestamp": times}
        | named("x y z vx vy vz", np.hstack([position @ ENU_TO_NED, velocity @ ENU_TO_NED]))
        | flags("xy_reset_counter z_reset_counter vxy_reset_counter vz_reset_counter")
        | flags("xy_valid z_valid", 1.0)
        | flags("eph", 0.02),
        "vehicle_attitude": {"timestamp": times, "q": quaternions(rotation)}
        | flags("quat_reset_counter"),
        "vehicle_angular_velocity": {"timestamp": times, "xyz": rate @ FLU_TO_FRD},
        "vehicle_attitude_setpoint": {"timestamp": sent, "q_d": quaternions(tilts.as_matrix())},
        "vehicle_rates_setpoint": {"timestamp": times}
        | named("roll pitch yaw", rates @ FLU_TO_FRD),
        "vehicle_thrust_setpoint": {"timestamp": sent, "xyz": np.outer(thrust, [0, 0, -1])},
        "vehicle_torque_setpoint": {"timestamp": sent, "xyz": torque @ FLU_TO_FRD},
    }
    for name, columns in slow.items():
        topics[name] = rows_of({"timestamp": times} | columns, slice(None, None, 10))
    return {name: rows_of(columns, slice(None)) for name, columns in topics.items()}


def rows_of(columns, chosen):
    return {key: value[chosen].copy() for key, value in columns.items()}


def at_default_rates(topics):
    strides = {"local_position": 10, "attitude": 5, "attitude_setpoint": 5}
    return {
        name: rows_of(columns, slice(None, None, strides.get(name.removeprefix("vehicle_"), 2)))
        if len(columns["timestamp"]) > SECONDS * 50
        else columns
        for name, columns in topics.items()
    }


def during(columns, first, last):
    """Return which rows lie between these seconds after the take-off."""
    return (columns["timestamp"] >= TAKE_OFF + first) & (columns["timestamp"] < TAKE_OFF + last)


if __name__ == "__main__":  # the log that docs/tutorials/own-aircraft.md rehearses with
    write_topics(Path(sys.argv[1]), piloted_topics(), {})
