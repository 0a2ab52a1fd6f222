"""Newtons and newton-metres to PX4's normalised setpoints, and back.

PX4 multiplies a setpoint by its own mixer, which comes from the CA_ROTORn parameters and need
not match the real geometry. So the wrench goes to rotor forces by the real geometry, to motor
outputs by the thrust curve, and to a setpoint by the inverse of PX4's mixer. A vehicle that
was identified from a log has none of those, but a response to the setpoints themselves.
"""

import math
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.px4_airframe import Px4Airframe, Px4Response
from quad_reach_avoid.model.state import Wrench
from quad_reach_avoid.model.vehicle import Vehicle


class Setpoint(NamedTuple):
    """Each in [-1, 1], in the forward-right-down body frame, so lift is negative."""

    torque_x: float
    torque_y: float
    torque_z: float
    thrust_z: float


def px4_mixer(airframe: Px4Airframe) -> Array:
    """Return PX4's matrix from a `Setpoint` to the motors' outputs, shape (n, 4)."""
    forward, right = airframe.allocator_positions.T
    effect = np.array([-right, forward, airframe.allocator_moments, -np.ones_like(right)])
    if np.linalg.matrix_rank(effect) < 4:
        raise BadInput(
            "vehicle.px4: these allocator_positions and allocator_moments cannot control all "
            "three axes. Copy them from PX4's CA_ROTORn_PX, CA_ROTORn_PY and CA_ROTORn_KM."
        )
    mixer: Array = np.linalg.pinv(effect)
    tilt = max(
        math.sqrt(2 * (column @ column) / np.count_nonzero(abs(column) > 1e-3))
        for column in mixer.T[:2]
    )
    mixer = mixer / [tilt, tilt, mixer[:, 2].max(), abs(mixer[:, 3]).mean()]
    return np.where(abs(mixer) < 1e-3, 0.0, mixer)


class Allocation:
    """`trim` is the real rotors' force over the thrust curve's, as measured in a hover."""

    def __init__(self, vehicle: Vehicle, trim: float = 1.0) -> None:
        rotors, airframe = vehicle.rotors, vehicle.px4
        if rotors is None or airframe is None:
            raise BadInput(
                f"vehicle {vehicle.name} cannot fly on PX4: it needs `rotors` and `px4`. "
                "Describe them, or use a bundled vehicle such as x500."
            )
        if len(rotors.spins) != 4:
            # With more rotors than axes, no setpoint gives the forces that the proof assumes.
            raise BadInput(f"vehicle.rotors: the PX4 link flies 4 rotors, not {len(rotors.spins)}.")
        self.trim = trim
        self._rotors, self._mixer = rotors, px4_mixer(airframe)
        self._factor = airframe.thrust_model_factor
        self._curve: list[float] = airframe.thrust_curve.tolist()
        self._to_forces: list[list[float]] = rotors.mixer.tolist()
        self._to_setpoint: list[list[float]] = np.linalg.inv(self._mixer).tolist()

    @property
    def force_range(self) -> tuple[float, float]:
        """What one rotor gives at the least and the greatest signal, N."""
        return self.trim * self._curve[0], self.trim * sum(self._curve)

    def setpoint(self, wrench: Wrench) -> Setpoint:
        """Past the rotors' range the setpoint keeps growing, so PX4 chooses what to give up."""
        thrust, (x, y, z) = wrench
        u0, u1, u2, u3 = [
            self._output((a * thrust + b * x + c * y + d * z) / self.trim)
            for a, b, c, d in self._to_forces
        ]
        roll, pitch, yaw, lift = [
            a * u0 + b * u1 + c * u2 + d * u3 for a, b, c, d in self._to_setpoint
        ]
        return Setpoint(_within(roll, 1.0), _within(pitch, 1.0), _within(yaw, 1.0), _within(lift))

    def wrench(self, setpoint: Setpoint) -> Wrench:
        """Invert `setpoint`. Exact where no rotor saturates."""
        outputs, factor = np.clip(self._mixer @ setpoint, 0.0, 1.0), self._factor
        root = 1 - factor + np.sqrt((1 - factor) ** 2 + 4 * factor * outputs)
        signals = np.divide(2 * outputs, root, out=np.zeros(4), where=root > 0)
        forces = self.trim * np.polynomial.polynomial.polyval(signals, self._curve)
        thrust, x, y, z = (self._rotors.wrench_matrix @ forces).tolist()
        return Wrench(thrust, (x, y, z))

    def _output(self, force: float) -> float:
        idle, linear, square = self._curve
        excess, span = force - idle, linear + square
        if not 0.0 < excess < span:
            return excess / span
        signal = 2 * excess / (linear + math.sqrt(linear * linear + 4 * square * excess))
        return signal * (self._factor * signal + 1 - self._factor)


class ResponseAllocation:
    """With no `torque_scale` it gives the thrust alone, to go with body rates."""

    trim = 1.0  # the measured route's law trims itself

    def __init__(self, weight: float, response: Px4Response) -> None:
        self._weight, self._hover = float(weight), response.hover_thrust
        self._exponent, scale = response.thrust_exponent, response.torque_scale
        self._scale: list[float] = [math.inf] * 3 if scale is None else scale.tolist()

    def setpoint(self, wrench: Wrench) -> Setpoint:
        (thrust, (x, y, z)), (roll, pitch, yaw) = wrench, self._scale
        lift = self._hover * (max(thrust, 0.0) / self._weight) ** self._exponent
        return Setpoint(
            _within(x / roll, 1.0), _within(-y / pitch, 1.0), _within(-z / yaw, 1.0), _within(-lift)
        )

    def wrench(self, setpoint: Setpoint) -> Wrench:
        """Invert `setpoint`, given a `torque_scale`."""
        (x, y, z, down), (roll, pitch, yaw) = setpoint, self._scale
        thrust = self._weight * (max(-down, 0.0) / self._hover) ** (1 / self._exponent)
        return Wrench(thrust, (x * roll, -y * pitch, -z * yaw))


def _within(value: float, highest: float = 0.0) -> float:
    return -1.0 if value < -1.0 else highest if value > highest else value
