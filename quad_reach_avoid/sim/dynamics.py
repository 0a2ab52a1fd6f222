"""A rigid body on SO(3), and its integrator.

    ṗ = v     m v̇ = -m g e3 + f R e3 - drag · v + force
    Ṙ = R ω̂   J ω̇ = -ω x Jω + τ + torque

Like the control law, it is written by components: floats fly one vehicle, arrays a batch.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from quad_reach_avoid.control.geometric import multiply, to_body
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.state import Matrix, Scalar, State, Vector
from quad_reach_avoid.model.vehicle import GRAVITY, Rotors, Vehicle

# Position, velocity, the quaternion (w, x, y, z) and the body rate: 13 components.
Motion: TypeAlias = Sequence[Scalar]
# Thrust and the three torques.
Drive: TypeAlias = Sequence[Scalar]


class RigidBody:
    def __init__(self, mass: Scalar, inertia: Array, drag: Scalar) -> None:
        self.mass, self.drag = mass, drag
        self._inertia, self._inverse = inertia.tolist(), np.linalg.inv(inertia).tolist()

    def rates(self, motion: Motion, drive: Drive, force: Vector, torque: Vector) -> Motion:
        """Return the motion's time derivative. `force` is in the world, `torque` in the body."""
        _, _, _, vx, vy, vz, w, x, y, z, p, q, r = motion
        thrust, tx, ty, tz = drive
        per_mass, drag = 1 / self.mass, self.drag
        lift = 2 * thrust / (w * w + x * x + y * y + z * z)
        hx, hy, hz = multiply(self._inertia, (p, q, r))
        moment = (
            tx + torque[0] + r * hy - q * hz,
            ty + torque[1] + p * hz - r * hx,
            tz + torque[2] + q * hx - p * hy,
        )
        return (
            vx,
            vy,
            vz,
            (lift * (x * z + w * y) + force[0] - drag * vx) * per_mass,
            (lift * (y * z - w * x) + force[1] - drag * vy) * per_mass,
            (thrust - lift * (x * x + y * y) + force[2] - drag * vz) * per_mass - GRAVITY,
            -0.5 * (x * p + y * q + z * r),
            0.5 * (w * p + y * r - z * q),
            0.5 * (w * q + z * p - x * r),
            0.5 * (w * r + x * q - y * p),
            *multiply(self._inverse, moment),
        )


def air_loads(
    motion: Motion, gust: Vector, drag: tuple[Scalar, Scalar], height: Scalar
) -> tuple[Vector, Vector]:
    """Return the force and the torque of a gust and of drag that act above the centre of mass."""
    (across, up), (vx, vy, vz) = drag, motion[3:6]
    force = gust[0] - across * vx, gust[1] - across * vy, gust[2] - up * vz
    ahead, left, _ = to_body(rotation_of(motion[6:10]), force)
    return force, (-height * left, height * ahead, 0.0)


def rotors_of(vehicle: Vehicle) -> Rotors:
    """Return the vehicle's rotors, or four with no limits, placed as the x500's for its size."""
    if vehicle.rotors is not None:
        return vehicle.rotors
    arm = 1.6 * math.sqrt(vehicle.inertia[0, 0] / vehicle.mass)
    corners = arm * np.array([[1, -1], [-1, 1], [1, 1], [-1, -1]])
    return Rotors(corners, np.array([1, 1, -1, -1]), 0.09 * arm, -math.inf, math.inf)


def runge_kutta(rates: Callable[[int, Motion], Motion], motion: Motion, step: float) -> Motion:
    """Take one classical step. `rates` is told the time in half steps: 0, 1 or 2."""
    half, sixth = step / 2, step / 6
    first = rates(0, motion)
    second = rates(1, [x + half * k for x, k in zip(motion, first, strict=True)])
    third = rates(1, [x + half * k for x, k in zip(motion, second, strict=True)])
    fourth = rates(2, [x + step * k for x, k in zip(motion, third, strict=True)])
    moved = [
        x + sixth * (a + 2 * (b + c) + d)
        for x, a, b, c, d in zip(motion, first, second, third, fourth, strict=True)
    ]
    w, x, y, z = moved[6:10]
    scale = (w * w + x * x + y * y + z * z) ** -0.5
    moved[6:10] = w * scale, x * scale, y * scale, z * scale
    return moved


def state_of(motion: Motion) -> State:
    return State(
        tuple(motion[:3]), tuple(motion[3:6]), rotation_of(motion[6:10]), tuple(motion[10:13])
    )


def rotation_of(quaternion: Sequence[Scalar]) -> Matrix:
    """The quaternion may have any length but zero."""
    w, x, y, z = quaternion
    scale = 2 / (w * w + x * x + y * y + z * z)
    sx, sy, sz = scale * x, scale * y, scale * z
    xx, yy, zz, xy, xz, yz = sx * x, sy * y, sz * z, sx * y, sx * z, sy * z
    wx, wy, wz = sx * w, sy * w, sz * w
    return (
        (1 - yy - zz, xy - wz, xz + wy),
        (xy + wz, 1 - xx - zz, yz - wx),
        (xz - wy, yz + wx, 1 - xx - yy),
    )


def turned(quaternion: Sequence[Scalar], rotation_vector: Vector) -> Sequence[Scalar]:
    """Return the attitude after a turn about an axis in the body frame."""
    w, x, y, z = quaternion
    a, b, c = rotation_vector
    angle = (a * a + b * b + c * c + 1e-300) ** 0.5
    cos, scale = np.cos(angle / 2), np.sin(angle / 2) / angle
    a, b, c = a * scale, b * scale, c * scale
    return (
        w * cos - x * a - y * b - z * c,
        w * a + x * cos + y * c - z * b,
        w * b + y * cos + z * a - x * c,
        w * c + z * cos + x * b - y * a,
    )


def estimated(motion: Motion, errors: Sequence[Scalar]) -> Motion:
    """Add 12 errors: of position, velocity, attitude (a rotation vector in the body) and rate."""
    return [
        *(x + error for x, error in zip(motion[:6], errors[:6], strict=True)),
        *turned(motion[6:10], errors[6:9]),
        *(x + error for x, error in zip(motion[10:13], errors[9:12], strict=True)),
    ]
