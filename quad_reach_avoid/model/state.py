"""What passes through the control loop.

A vector is anything that unpacks into three components, and a matrix into three such rows.
Components are floats in flight, where speed matters, or arrays of shape (n,) in a batch.
"""

from typing import Any, NamedTuple, TypeAlias

Scalar: TypeAlias = Any
Vector: TypeAlias = Any
Matrix: TypeAlias = Any

ZERO = (0.0, 0.0, 0.0)
LEVEL = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
NANOSECONDS = 1_000_000_000  # in a second


class State(NamedTuple):
    position: Vector  # m, world
    velocity: Vector = ZERO  # m/s, world
    rotation: Matrix = LEVEL  # body to world
    rate: Vector = ZERO  # rad/s, body


class Wrench(NamedTuple):
    thrust: Scalar  # N, along the body's z axis
    torque: Vector = ZERO  # N·m, body


class Reference(NamedTuple):
    """The desired position and yaw at one time, with their derivatives."""

    position: Vector
    velocity: Vector = ZERO
    acceleration: Vector = ZERO
    jerk: Vector = ZERO
    snap: Vector = ZERO
    yaw: Scalar = 0.0
    yaw_rate: Scalar = 0.0
    yaw_acceleration: Scalar = 0.0
