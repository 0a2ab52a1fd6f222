"""The initial set as the image of unit balls, so that starts can be drawn and optimised.

A start has 12 coordinates: position, velocity, attitude and rate. Each three lie in a unit ball,
except that the paper's set puts position and velocity in one ball of six.
"""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from quad_reach_avoid.certify.published.lyapunov import cross_weight
from quad_reach_avoid.control.geometric import GeometricLaw, attitude_errors
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.scenario import InitialSet, LyapunovSet, Tolerances
from quad_reach_avoid.model.state import Reference, State
from quad_reach_avoid.sim.dynamics import rotation_of, turned

_JUST_INSIDE = 1 - 1e-9


def draw_starts(starts: InitialSet, count: int, random: np.random.Generator) -> Array:
    """Return coordinates (12, count): half on the edge of every ball, half uniform inside."""
    points = on_edge(starts, random.normal(size=(12, count)))
    for ball in _balls(starts):
        points[ball, 1::2] *= random.random(count // 2) ** (1 / (ball.stop - ball.start))
    return points


def on_edge(starts: InitialSet, directions: Array) -> Array:
    return np.vstack([unit(directions[ball]) for ball in _balls(starts)])


def unit(vectors: Array, axis: int = 0) -> Array:
    """Scale each vector to length 1. Zero stays zero."""
    scaled: Array = vectors / (np.sqrt((vectors * vectors).sum(axis, keepdims=True)) + 1e-150)
    return scaled


def start_motions(starts: InitialSet, law: GeometricLaw, first: Reference, points: Array) -> Array:
    """Return the motions (13, n) that have these coordinates, for a curve that begins so."""
    points = points * _JUST_INSIDE
    nominal = np.hstack([first.position, first.velocity])[:, None]
    if isinstance(starts, Tolerances):
        sizes = np.repeat([starts.position, starts.velocity], 3)[:, None]
        level = math.cos(first.yaw / 2), 0.0, 0.0, math.sin(first.yaw / 2)
        attitude = turned(level, min(starts.attitude, math.pi) * points[6:9])
        return np.vstack([nominal + sizes * points[:6], *attitude, starts.rate * points[9:]])

    gains = law.gains
    c1 = cross_weight(gains.kp, gains.kv, law.mass, gains.gamma1)
    shape = _inverse_root(np.array([[gains.kp, c1], [c1, law.mass]]) / 2)
    linear = nominal + math.sqrt(starts.v1_max) * np.kron(shape, np.eye(3)) @ points[:6]
    # R_d depends on position and velocity alone, and ω_d on those and the attitude.
    axes = np.array(law.demand(State(linear[:3], linear[3:]), first).axes)
    x, y, z, w = Rotation.from_matrix(axes.T).as_quat().T
    attitude = turned((w, x, y, z), math.acos(1 - starts.alpha_psi * starts.psi_max) * points[6:9])
    still = State(linear[:3], linear[3:], rotation_of(attitude))
    behind = np.array(attitude_errors(still, law.demand(still, first)).rate)
    energy = gains.kr * (1 - starts.alpha_psi) * starts.psi_max
    spin = math.sqrt(2 * energy) * _inverse_root(np.array(law.inertia)) @ points[9:]
    return np.vstack([linear, *attitude, spin - behind])


def _balls(starts: InitialSet) -> list[slice]:
    linear = [slice(0, 6)] if isinstance(starts, LyapunovSet) else [slice(0, 3), slice(3, 6)]
    return [*linear, slice(6, 9), slice(9, 12)]


def _inverse_root(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    root: Array = vectors / np.sqrt(values) @ vectors.T
    return root
