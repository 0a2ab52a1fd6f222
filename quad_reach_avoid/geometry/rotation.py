"""Rotations as matrices that take body vectors to the world. Quaternions are (w, x, y, z)."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from transforms3d.quaternions import mat2quat

from quad_reach_avoid.geometry.arrays import Array

Row: TypeAlias = tuple[float, float, float]

# Further from unit length than this, four numbers are a fault and not a rounded quaternion.
QUATERNION_NORM_TOLERANCE = 0.1


def hat(vector: ArrayLike) -> Array:
    """Return the matrix of the cross product with `vector`."""
    x, y, z = np.asarray(vector, dtype=np.float64)
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def from_rotation_vector(vector: ArrayLike) -> Array:
    """Return exp(hat(vector)), by Rodrigues' formula."""
    skew = hat(vector)
    turns = float(np.linalg.norm(np.asarray(vector, dtype=np.float64))) / math.pi
    rotation: Array = np.eye(3) + np.sinc(turns) * skew + np.sinc(turns / 2) ** 2 / 2 * skew @ skew
    return rotation


def from_yaw(yaw: float) -> Array:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


def from_quaternion(w: float, x: float, y: float, z: float) -> tuple[Row, Row, Row]:
    """Return the rows of the rotation, as plain floats since the control loop calls this.

    A nearly unit quaternion is normalised. Any other, such as all zeros, gives NaN.
    """
    squared = w * w + x * x + y * y + z * z
    s = 2 / squared if abs(math.sqrt(squared) - 1) <= QUATERNION_NORM_TOLERANCE else math.nan
    return (
        (1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)),
        (s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x)),
        (s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y)),
    )


def to_quaternion(rotation: ArrayLike) -> tuple[float, float, float, float]:
    """Return (w, x, y, z); all NaN if the matrix is not finite."""
    matrix = np.asarray(rotation, dtype=np.float64)
    if not np.isfinite(matrix).all():
        return math.nan, math.nan, math.nan, math.nan
    w, x, y, z = mat2quat(matrix).tolist()
    return w, x, y, z


def angle_between(first: ArrayLike, second: ArrayLike) -> float:
    """Return the angle in [0, π] of the rotation from one attitude to the other."""
    chord = float(np.linalg.norm(np.subtract(first, second))) / math.sqrt(8)
    return 2 * math.asin(1.0 if chord > 1 else chord)


def yaw_of(rotation: ArrayLike) -> float:
    """Return ψ such that the rotation is R_tilt · Rz(ψ), with R_tilt the shortest tilt."""
    matrix = np.asarray(rotation, dtype=np.float64)
    return math.atan2(matrix[1, 0] - matrix[0, 1], matrix[0, 0] + matrix[1, 1])


def wrap_angle(angle: float) -> float:
    """Return the same direction, in [-π, π]."""
    return math.remainder(angle, math.tau)
