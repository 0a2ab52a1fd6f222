"""Bounds on a vector's horizontal and vertical parts, with the algebra that the proof needs."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from quad_reach_avoid.geometry.arrays import Array

Bound: TypeAlias = Any  # a float, or an array with one entry for each step of time


class Split:
    """|(x1, x2)| ≤ h, |x3| ≤ z and |x| ≤ norm."""

    __slots__ = ("h", "norm", "z")
    __array_ufunc__ = None  # so that `array * split` comes here and does not broadcast

    def __init__(self, h: Bound, z: Bound, norm: Bound = None) -> None:
        self.h, self.z = h, z
        self.norm = np.hypot(h, z) if norm is None else norm

    @classmethod
    def ball(cls, radius: Bound) -> Split:
        return cls(radius, radius, radius)

    @classmethod
    def box(cls, half_widths: Array) -> Split:
        x, y, z = half_widths.tolist()
        return cls(math.hypot(x, y), z)

    def within(self, norm: Bound) -> Split:
        """Add the knowledge that |x| ≤ norm."""
        norm = np.minimum(np.minimum(norm, self.norm), np.hypot(self.h, self.z))
        return Split(np.minimum(self.h, norm), np.minimum(self.z, norm), norm)

    def __add__(self, other: Split) -> Split:
        return Split(self.h + other.h, self.z + other.z, self.norm + other.norm)

    def __rmul__(self, scale: Bound) -> Split:
        return Split(scale * self.h, scale * self.z, scale * self.norm)

    def cross(self, other: Split) -> Split:
        return Split(self.h * other.z + self.z * other.h, self.h * other.h, self.norm * other.norm)

    def along(self, sine: Bound) -> Bound:
        """Bound the part along a unit vector that leans from the vertical by at most asin(sine)."""
        return np.minimum(self.z + sine * self.h, self.norm)

    def across(self, sine: Bound) -> Bound:
        """Bound the part at right angles to that unit vector."""
        return np.minimum(self.h + sine * self.z, self.norm)


NOTHING = Split(0.0, 0.0)


class Blocks:
    """A 3x3 matrix, as it acts on a `Split`."""

    def __init__(self, matrix: Array) -> None:
        self.norm = float(np.linalg.norm(matrix, 2))
        self.hh = float(np.linalg.norm(matrix[:2, :2], 2))
        self.hz = float(np.linalg.norm(matrix[:2, 2]))
        self.zh = float(np.linalg.norm(matrix[2, :2]))
        self.zz = float(abs(matrix[2, 2]))

    def __matmul__(self, vector: Split) -> Split:
        h, z = self.hh * vector.h + self.hz * vector.z, self.zh * vector.h + self.zz * vector.z
        return Split(h, z, np.minimum(np.hypot(h, z), self.norm * vector.norm))
