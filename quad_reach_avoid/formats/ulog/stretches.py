"""A PX4 flight log (ULog), as stretches of flight in our frames and units."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from quad_reach_avoid.control.allocation import Allocation, Setpoint
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.ulog.topics import ULogTopics
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.frames import LocalFrame, flip_body
from quad_reach_avoid.identify.uncertainty.loop import Loop
from quad_reach_avoid.identify.uncertainty.stretch import LONGEST_GAP, Stretch, cut_stretches
from quad_reach_avoid.model.vehicle import Vehicle

_RATE, _ATTITUDE, _LOCAL = "vehicle_angular_velocity", "vehicle_attitude", "vehicle_local_position"
_THRUST, _TORQUE = "vehicle_thrust_setpoint", "vehicle_torque_setpoint"
_LANDED, _MODE = "vehicle_land_detected", "vehicle_control_mode"
_TOPICS = _RATE, _ATTITUDE, _LOCAL, _THRUST, _TORQUE, _LANDED, _MODE
_XYZ = "xyz[0]", "xyz[1]", "xyz[2]"
_RESETS = (_ATTITUDE, "quat"), (_LOCAL, "xy"), (_LOCAL, "z"), (_LOCAL, "vxy"), (_LOCAL, "vz")
_NEAR_THE_GROUND = 2.0  # s: the land detector is early at take-off, and late at touchdown
_HIGH_RATE_PROFILE = 1 << 4
_THINNED_GAP = 0.018  # s: the default profile keeps one setpoint in 20 ms
_SAMPLE_GAP = 0.01  # s: PX4 filters the gyro, so closer samples show the filter and not the motors
_TRIM_RANGE = 0.6, 1.6


class FlightULog:
    """Uses the flight under offboard thrust and torque or, if there is none, all time aloft."""

    def __init__(self, path: Path, vehicle: Vehicle) -> None:
        self._path = path
        self.notes: list[str] = []
        self._log = log = ULogTopics(path, _TOPICS)
        log.require(_TOPICS)
        if log.damaged:
            self.notes.append("The log has dropouts or damage. The rest of it was used.")
        self._samples = self._read_samples()
        times, setpoints = self._log.series(_TORQUE, _XYZ, "timestamp")
        thrust = self._log.held(_THRUST, "xyz[2]", times + 5e-4)
        chosen, ours = self._choose(times)
        allocation = Allocation(_as_logged(vehicle, log.parameters))
        self._commands = np.column_stack([times, np.full((len(times), 4), np.nan)])
        for index in np.flatnonzero(chosen):
            force, torque = allocation.wrench(Setpoint._make([*setpoints[index], thrust[index]]))
            self._commands[index, 1:] = force, *torque
        self._trim(vehicle)
        self.loop = self._loop(times, chosen, ours, log.parameters)

    def stretches(self) -> Iterator[Stretch]:
        return cut_stretches(self._samples, self._commands)

    def _read_samples(self) -> Array:
        """Put the slower topics on the gyro's times. A hole or an estimator reset gives NaN."""
        (times, rate), frame = self._log.series(_RATE, _XYZ), LocalFrame()
        stride = max(math.ceil(_SAMPLE_GAP * len(times) / max(np.ptp(times), 1.0) - 0.1), 1)
        times, rate = times[::stride], rate[::stride]
        local = _between(times, *self._log.series(_LOCAL, ("x", "y", "z", "vx", "vy", "vz")))
        stamps, quaternions = self._log.series(_ATTITUDE, ("q[0]", "q[1]", "q[2]", "q[3]"))
        flips = np.where((quaternions[1:] * quaternions[:-1]).sum(axis=1) < 0, -1.0, 1.0)
        quaternions[1:] *= np.cumprod(flips)[:, None]
        w, x, y, z = frame.quaternion_from_ned(list(_between(times, stamps, quaternions).T))
        quaternions = np.column_stack([x, y, z, w])
        valid = np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 0.1
        rotations = np.full((len(times), 9), np.nan)
        if valid.any():
            rotations[valid] = Rotation.from_quat(quaternions[valid]).as_matrix().reshape(-1, 9)
        position = frame.position_from_ned(list(local.T[:3]))
        velocity = frame.vector_from_ned(list(local.T[3:]))
        samples = np.column_stack(
            [times, *position, *velocity, rotations, *flip_body(list(rate.T))]
        )
        for topic, name in _RESETS:
            stamps, counts = self._log.series(topic, (f"{name}_reset_counter",))
            for index in np.flatnonzero(np.diff(counts[:, 0])):
                first, last = times.searchsorted(stamps[index : index + 2])
                samples[first : last + 1, 1:] = np.nan
        return samples

    def _choose(self, times: Array) -> tuple[Any, bool]:
        """Return which commands to use, and whether an offboard controller gave them."""
        aloft = self._log.held(_MODE, "flag_armed", times) == 1
        for shift in np.linspace(-_NEAR_THE_GROUND, _NEAR_THE_GROUND, 9):
            aloft &= self._log.held(_LANDED, "ground_contact", times + shift) == 0
            aloft &= self._log.held(_LANDED, "landed", times + shift) == 0
        if not aloft.any():
            raise BadInput(f"{self._path}: the vehicle never flew in this log.")
        offboard = aloft.copy()
        for shift in (0.0, -0.1):  # not the handover itself
            offboard &= self._log.held(_MODE, "flag_control_offboard_enabled", times + shift) == 1
            offboard &= self._log.held(_MODE, "flag_control_rates_enabled", times + shift) == 0
        return (offboard, True) if offboard.any() else (aloft, False)

    def _trim(self, vehicle: Vehicle) -> None:
        """Scale the thrust curve so that it carries the weight, as the link does before a start."""
        lift = momentum = 0.0
        for stretch in self.stretches():
            thrust = np.interp(stretch.times, stretch.command_times, stretch.commands[:, 0])
            lift += float((thrust * stretch.rotation[:, 2, 2])[1:] @ np.diff(stretch.times))
            momentum += vehicle.weight * stretch.duration
            momentum += vehicle.mass * (stretch.velocity[-1, 2] - stretch.velocity[0, 2])
            momentum += vehicle.drag * (stretch.position[-1, 2] - stretch.position[0, 2])
        if not momentum:
            return
        trim = momentum / max(lift, 1e-9)
        if not _TRIM_RANGE[0] < trim < _TRIM_RANGE[1]:
            raise BadInput(
                f"{self._path}: by the thrust curve of {vehicle.name}, the rotors carried "
                f"{1 / trim:.0%} of its weight. Is it the vehicle that flew?"
            )
        self._commands[:, 1:] *= trim
        self.notes.append(
            f"The thrust curve was trimmed by {trim:.3f}, as the PX4 link would trim it. "
            "That hides any steady vertical force."
        )

    def _loop(self, times: Array, chosen: Any, ours: bool, parameters: dict[str, Any]) -> Loop:
        gaps = np.diff(times)[chosen[1:]]
        high_rate = int(parameters.get("SDLOG_PROFILE", 0)) & _HIGH_RATE_PROFILE
        if not high_rate and len(gaps) and gaps.mean() > _THINNED_GAP:
            return Loop(sparse="PX4 thinned the setpoints in this log: set bit 4 of SDLOG_PROFILE")
        if not ours:
            return Loop(untimed="PX4's own controller flew, and the offboard loop is slower")
        sampled = self._log.series(_TORQUE, ("timestamp_sample",), "timestamp")[1][:, 0] / 1e6
        waits = (times - sampled)[chosen]
        if not 0 <= waits.min() <= waits.max() < 1:
            return Loop(untimed="the setpoints do not say which sample they answer")
        return Loop(extra_latency=float(waits.max()))


def _between(wanted: Array, times: Array, rows: Array) -> Array:
    """Interpolate rows. Outside their times, or in a hole, give NaN."""
    values = np.array([np.interp(wanted, times, column, np.nan, np.nan) for column in rows.T]).T
    gaps = np.diff(times, prepend=times[0], append=times[-1])
    values[gaps[times.searchsorted(wanted)] > LONGEST_GAP] = np.nan
    return values


def _as_logged(vehicle: Vehicle, parameters: dict[str, Any]) -> Vehicle:
    """Give the vehicle the allocator that PX4 really used."""
    if vehicle.px4 is None:
        return vehicle
    count = len(vehicle.px4.allocator_moments)
    names = [[f"CA_ROTOR{rotor}_{key}" for key in ("PX", "PY", "KM")] for rotor in range(count)]
    if any(name not in parameters for row in names for name in row):
        return vehicle
    table = np.array([[parameters[name] for name in row] for row in names])
    airframe = replace(
        vehicle.px4,
        allocator_positions=table[:, :2],
        allocator_moments=table[:, 2],
        thrust_model_factor=parameters.get("THR_MDL_FAC", vehicle.px4.thrust_model_factor),
    )
    return replace(vehicle, px4=airframe)
