"""The vehicle: a rigid body with, optionally, rotors that have limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quad_reach_avoid.geometry.arrays import Array, freeze_fields, frozen
from quad_reach_avoid.model.px4_airframe import Px4Airframe, Px4Response

GRAVITY = 9.81  # m/s²


@dataclass(frozen=True, eq=False)
class Rotors:
    """Rotors that all push along the body's z axis."""

    positions: Array  # (n, 2), m: forward and left of the centre of mass
    spins: Array  # (n,): +1 turns counter-clockwise seen from above, -1 clockwise
    moment_ratio: float  # m: a rotor's drag torque over its thrust
    min_thrust: float  # N, each
    max_thrust: float  # N, each

    def __post_init__(self) -> None:
        freeze_fields(self, "positions", "spins")

    @cached_property
    def wrench_matrix(self) -> Array:
        """Shape (4, n): takes the rotors' forces to (thrust, torque x, torque y, torque z)."""
        forward, left = self.positions.T
        return frozen([np.ones_like(left), left, -forward, -self.moment_ratio * self.spins])

    @cached_property
    def mixer(self) -> Array:
        """Shape (n, 4): takes (thrust, torque x, torque y, torque z) to the rotors' forces."""
        return frozen(np.linalg.pinv(self.wrench_matrix))


@dataclass(frozen=True, eq=False)
class Vehicle:
    """The nominal vehicle. How far the real one may differ is in `Uncertainty`."""

    name: str
    mass: float  # kg
    inertia: Array  # (3, 3), kg·m², in the body frame
    radius: float = 0.0  # m: a ball this size about the centre holds the whole vehicle
    rotors: Rotors | None = None  # None: thrust and torque have no limit of their own
    drag: float = 0.0  # N/(m/s): linear drag in simulation; `Uncertainty.drag` must cover it
    px4: Px4Airframe | None = None
    px4_response: Px4Response | None = None  # in place of `rotors` and `px4`, on the measured route

    def __post_init__(self) -> None:
        freeze_fields(self, "inertia")

    @property
    def weight(self) -> float:
        return self.mass * GRAVITY
