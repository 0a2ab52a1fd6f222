"""The constants of one closed loop, and of the curves that it may follow."""

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.certify.robust.split import NOTHING, Blocks, Split
from quad_reach_avoid.model.certificate import ReferenceLimits
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.vehicle import GRAVITY, Vehicle


class Model:
    def __init__(self, vehicle: Vehicle, gains: Gains) -> None:
        self.mass, self.weight, self.gains = vehicle.mass, vehicle.weight, gains
        self.damping = gains.kv / vehicle.mass  # a, 1/s
        self.stiffness = gains.kp / vehicle.mass  # c, 1/s²
        self.inertia = Blocks(vehicle.inertia)
        moments, axes = np.linalg.eigh(vehicle.inertia)
        order = np.abs(axes[2]).argsort()
        # The principal moments and axes (columns). The last axis is the one nearest the body's z.
        self.moments, self.axes = moments[order], axes[:, order]
        self.skew = float(np.hypot(*self.axes[:2, 2]))  # the sine of the angle between the two
        self.gyroscopic = float(moments[-1] - moments[0]) / 2  # |ω x Jω| ≤ gyroscopic |ω|²
        top = np.diag([*[np.trace(vehicle.inertia[:2, :2]) / 2] * 2, vehicle.inertia[2, 2]])
        self._flatness, self._lopsided = abs(top[2, 2] - top[0, 0]), Blocks(vehicle.inertia - top)

    def gyroscopic_torque(self, rate: Split) -> Split:
        """Bound ω x Jω. A symmetric top's has no z part."""
        of_top = Split(self._flatness * rate.h * rate.z, 0.0)
        return (of_top + rate.cross(self._lopsided @ rate)).within(self.gyroscopic * rate.norm**2)


class Curve(NamedTuple):
    """The limits on the reference. Acceleration and its derivatives are times the mass."""

    lift_min: float  # N: m (g + vertical acceleration)
    lift_max: float
    acceleration: Split
    jerk: Split
    snap: Split
    crackle: float = 0.0  # a norm; inf is no limit
    yaw_rate: float = 0.0
    yaw_acceleration: float = 0.0
    speed: float = 0.0  # m/s, a norm; it matters only with drag

    @classmethod
    def of(cls, limits: ReferenceLimits, mass: float) -> "Curve":
        greatest = np.maximum(np.abs(limits.acceleration_min), np.abs(limits.acceleration_max))
        return cls(
            mass * (GRAVITY + min(float(limits.acceleration_min[2]), 0.0)),
            mass * (GRAVITY + max(float(limits.acceleration_max[2]), 0.0)),
            Split.box(mass * greatest),
            Split.box(mass * limits.jerk),
            Split.box(mass * limits.snap),
            mass * float(np.linalg.norm(limits.crackle)),
            limits.yaw_rate,
            limits.yaw_acceleration,
            float(np.linalg.norm(limits.velocity)),
        )

    @classmethod
    def hover(cls, weight: float) -> "Curve":
        return cls(weight, weight, NOTHING, NOTHING, NOTHING)

    @property
    def greatest_force(self) -> float:
        """Of |m (g e3 + p̈_d)|."""
        return float(np.hypot(self.acceleration.h, self.lift_max))
