"""The linear system that the errors obey on one axis, and bounds on its response."""

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.certify.robust.response import decay_rate, respond, sample
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.measured import SMOOTHING, Feedback

SLOWEST_DECAY = 0.02  # 1/s. Nearer to instability, rounding could spoil the bounds
_OUTPUTS = np.eye(4)[:3]  # e, w and y
_INPUTS = np.eye(4)[:, :3]  # B: drift, force and steering
_ROUNDING = 1e-9  # of the sizes that an exact area is summed from


class Reach(NamedTuple):
    """Bounds on |e|, |w| and |y| on each step of the grid: shape (3, steps, causes)."""

    start: Array  # per unit of e, w, y and m at the start
    residual: Array  # per unit of the bound on the smoothed drift, force and steering


def system(gains: Feedback, drag: float, lag: float) -> Array:
    """Return A, for the state (e, w, y, m)."""
    feedback = -np.array([*gains, 1.0]) / lag
    return np.array([[0, 1, 0, 0], [0, -drag, 1, 0], [0, 0, 0, 1], feedback], dtype=float)


def is_stable(matrix: Array) -> bool:
    return decay_rate(matrix) >= SLOWEST_DECAY


def reach_of(matrix: Array) -> Reach:
    """Bound each term of the solution in docs/theory/measured.md, for a stable A."""
    kernels = (np.eye(4) + SMOOTHING * matrix) @ _INPUTS
    peak, area = respond(matrix, _OUTPUTS, np.hstack([np.eye(4), kernels]))
    free = peak[..., :4]
    so_far = _tightened(matrix, kernels, peak[..., 4:], area[..., 4:]).cumsum(axis=1)
    direct = (_OUTPUTS @ _INPUTS)[:, None]
    return Reach(free, SMOOTHING * (free[..., :3] + direct) + so_far)


def _tightened(matrix: Array, starts: Array, peak: Array, area: Array) -> Array:
    """On a step where an output cannot change sign, its area is the size of its integral."""
    states = sample(matrix, starts)
    values = (_OUTPUTS @ states).transpose(1, 0, 2)
    first, last = values[:, :-1], values[:, 1:]
    stray = peak[:, :-1] - np.maximum(abs(first), abs(last))
    one_sign = (first * last > 0) & (np.minimum(abs(first), abs(last)) > stray)
    integrals = _OUTPUTS @ np.linalg.inv(matrix)
    exact = abs(integrals @ np.diff(states, axis=0)) + _ROUNDING * abs(integrals) @ abs(states[:-1])
    known = np.where(one_sign, exact.transpose(1, 0, 2), area[:, :-1])
    return np.concatenate([known, area[:, -1:]], axis=1)
