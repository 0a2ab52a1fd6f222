"""Curves that ride a certificate's limits, since it claims to hold along any such curve."""

import math

import numpy as np
from scipy import sparse
from scipy.interpolate import BPoly, BSpline, PPoly
from scipy.optimize import Bounds, LinearConstraint, milp

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.certificate import ReferenceLimits
from quad_reach_avoid.model.trajectory import Trajectory
from quad_reach_avoid.sim.attacks import log_uniform

_SPAN = 0.05  # s
_DEGREE = 5
# Stand-ins for no limit on velocity and its four derivatives, and on the yaw's rates.
_CAPS, _YAW_CAPS = (15.0, 15.0, 60.0, 600.0, 30_000.0), (6.0, 30.0)
# Velocity, acceleration and jerk at time 0, by the first coefficients. The snap may begin anywhere.
_AT_REST = np.array([[1.0, 11.0, 11.0, 1.0], [-1.0, -3.0, 3.0, 1.0], [1.0, -1.0, -1.0, 1.0]])
_FREQUENCIES = 0.5, 20.0  # rad/s


def riding_curve(limits: ReferenceLimits, seconds: float, seed: int) -> tuple[Trajectory, Array]:
    """Return a C4 curve from rest to rest that keeps hitting the limits, and its knots' times.

    Each axis is a quintic B-spline that maximises its correlation with a random signal. That is
    a linear program, whose answer has some limit active nearly all the time. The axes often
    share one signal, so that they reach the corners of the limits together.
    """
    random, spans = np.random.default_rng(seed), max(round(seconds / _SPAN), 4 * _DEGREE)
    shared = _signal(spans, random)
    coefficients = []
    for axis in range(4):
        signal = (
            shared * random.choice([-1, 1]) if random.random() < 0.7 else _signal(spans, random)
        )
        if axis < 3:
            most = [limits.velocity, limits.acceleration_max, limits.jerk, limits.snap]
            highest = np.minimum([limit[axis] for limit in (*most, limits.crackle)], _CAPS)
            lowest = -highest
            lowest[1] = max(limits.acceleration_min[axis], -_CAPS[1])
            if axis < 2:
                across = limits.horizontal / math.sqrt(2)
                lowest, highest = np.maximum(lowest, -across), np.minimum(highest, across)
        else:
            highest = np.minimum([limits.yaw_rate, limits.yaw_acceleration], _YAW_CAPS)
            lowest = -highest
        coefficients.append(_ride(signal, lowest, highest))
    coefficients[3] += random.uniform(-math.pi, math.pi)

    knots: Array = _SPAN * np.arange(-_DEGREE, spans + _DEGREE + 1, dtype=np.float64)
    pieces = [
        BPoly.from_power_basis(PPoly.from_spline(BSpline(knots, values, _DEGREE))).c.T
        for values in coefficients
    ]
    points = np.stack(pieces, axis=-1)[_DEGREE:-_DEGREE]
    times = knots[_DEGREE:-_DEGREE]
    return Trajectory(times, points[..., :3], list(points[..., 3])), times


def _signal(spans: int, random: np.random.Generator) -> Array:
    """Return a sweep between two random frequencies, one value for each velocity coefficient."""
    first, last = log_uniform(*_FREQUENCIES, 2, random)
    frequencies = np.geomspace(first, last, spans + 4)
    return np.sin(np.cumsum(frequencies) * _SPAN + random.uniform(0, math.tau))


def _ride(signal: Array, lowest: Array, highest: Array) -> Array:
    """Return a spline's coefficients. The limits are on its first derivative and those above."""
    count = len(signal)
    moving = np.ones(count)
    moving[-4:] = 0.0
    rows = [np.diff(np.eye(count), order, axis=0) / _SPAN**order for order in range(len(highest))]
    constraints = [
        LinearConstraint(sparse.csr_matrix(matrix), low, high)
        for matrix, low, high in zip(rows[1:], lowest[1:], highest[1:], strict=True)
    ]
    constraints.append(LinearConstraint(np.pad(_AT_REST, ((0, 0), (0, count - 4))), 0.0, 0.0))
    bounds = Bounds(lowest[0] * moving, highest[0] * moving)
    answer = milp(-signal, constraints=constraints, bounds=bounds).x
    if answer is None:
        raise ValueError("these limits allow no curve from rest to rest")
    answer[:4] -= np.linalg.pinv(_AT_REST) @ _AT_REST @ answer[:4]
    # The solver meets its limits only to a tolerance.
    used = max(
        float(np.max(np.maximum(values / max(high, 1e-12), values / min(low, -1e-12))))
        for values, low, high in zip((m @ answer for m in rows), lowest, highest, strict=True)
    )
    velocity = answer * moving / max(used, 1.0) * (1 - 1e-6)
    return np.concatenate([[0.0], np.cumsum(velocity) * _SPAN])
