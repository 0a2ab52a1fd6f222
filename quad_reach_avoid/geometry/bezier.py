"""Bézier curves. Control points have shape (..., degree + 1, dimensions).

A curve stays inside the convex hull of its control points, and so does each derivative.
"""

from functools import cache
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from quad_reach_avoid.geometry.arrays import Array, frozen


@cache
def binomials(degree: int) -> Array:
    return frozen([comb(degree, index) for index in range(degree + 1)])


def basis(degree: int, phases: ArrayLike) -> Array:
    """Return the Bernstein polynomials at phases in [0, 1], along a new last axis."""
    phase = np.asarray(phases, dtype=np.float64)[..., None]
    index = np.arange(degree + 1)
    values: Array = binomials(degree) * phase**index * (1 - phase) ** (degree - index)
    return values


def evaluate(points: Array, phases: ArrayLike) -> Array:
    """Return one curve's value at each phase."""
    return basis(len(points) - 1, phases) @ points


def derivative(points: Array, duration: ArrayLike, order: int = 1) -> Array:
    """Return the control points of a time derivative. `duration` has the leading shape."""
    seconds = np.asarray(duration, dtype=np.float64)[..., None, None]
    for _ in range(order):
        degree = points.shape[-2] - 1
        if degree == 0:
            return np.zeros_like(points)
        points = np.diff(points, axis=-2) * (degree / seconds)
    return points


@cache
def _elevation(degree: int, raised: int) -> Array:
    matrix = np.zeros((raised + 1, degree + 1))
    for column in range(degree + 1):
        rows = slice(column, column + raised - degree + 1)
        matrix[rows, column] = comb(degree, column) * binomials(raised - degree)
    return frozen(matrix / binomials(raised)[:, None])


def elevate(points: Array, degree: int) -> Array:
    """Return the same curve, written with a degree at least its own."""
    return _elevation(points.shape[-2] - 1, degree) @ points


def split(points: Array, phase: float) -> tuple[Array, Array]:
    """Cut one curve in two at `phase`, by de Casteljau's method."""
    before, after = [points[0]], [points[-1]]
    while len(points) > 1:
        points = points[:-1] + phase * (points[1:] - points[:-1])
        before.append(points[0])
        after.append(points[-1])
    return np.array(before), np.array(after[::-1])
