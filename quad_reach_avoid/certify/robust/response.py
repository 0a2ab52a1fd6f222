"""Bounds on the free response of ẋ = A x that hold between the instants computed, and for ever."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, solve_continuous_lyapunov

from quad_reach_avoid.certify.robust.grid import (
    FIRST_STEP,
    OCTAVES,
    STEPS_PER_OCTAVE,
    TIMES,
    WIDTHS,
)
from quad_reach_avoid.geometry.arrays import Array

# Added to each integral of a square, relative to the size of the terms that it is summed from.
ROUNDING = 1e-12


class Response(NamedTuple):
    """Bounds for each step of time, with shape (outputs, steps, starts)."""

    peak: Array  # on |y|
    area: Array  # on ∫|y|


def decay_rate(system: Array) -> float:
    """Return how fast the slowest mode dies out, in 1/s. It is negative if a mode grows."""
    return float(-np.linalg.eigvals(system).real.max())


def respond(system: Array, outputs: Array, starts: Array) -> Response:
    """Bound each row of `outputs` along the solution from each column of `starts`.

    On a step of length h a function strays from its chord by at most √(h/4 ∫ẏ²), and by at most
    √(h³/48 ∫ÿ²). After the last instant y² ≤ 2 √(∫y² ∫ẏ²). A Gramian gives each integral.
    """
    states = sample(system, starts)
    shape = (len(TIMES), starts.shape[1])
    columns = states.transpose(1, 0, 2).reshape(len(system), -1)
    slopes = system @ columns
    derivatives = np.stack([columns, slopes, system @ slopes])
    sizes = ROUNDING * (derivatives**2).sum(axis=1).reshape(3, *shape)
    widths = WIDTHS[:, None]
    peak, area = np.empty((2, len(outputs), *shape))
    for row, output in enumerate(outputs):
        gramian = solve_continuous_lyapunov(system.T, -np.outer(output, output))
        to_come = (derivatives * (gramian @ derivatives)).sum(axis=1).reshape(3, *shape)
        doubt = np.abs(gramian).sum() * sizes
        within = np.abs(np.diff(to_come, axis=1)) + doubt[:, :-1]
        stray = np.sqrt(np.minimum(widths / 4 * within[1], widths**3 / 48 * within[2]))
        values = np.abs(output @ columns).reshape(shape)
        peak[row, :-1] = np.maximum(values[:-1], values[1:]) + stray
        peak[row, -1] = np.sqrt(2 * np.sqrt((np.abs(to_come) + doubt)[:2, -1].prod(axis=0)))
        chords = widths * ((values[:-1] + values[1:]) / 2 + stray)
        area[row, :-1] = np.minimum(chords, np.sqrt(widths * within[0]))
    area[:, -1] = _last_area(system, outputs, states[-1])
    return Response(peak, area)


def sample(system: Array, starts: Array) -> Array:
    """Return the states at TIMES, shape (steps, n, starts)."""
    powers = expm(system * FIRST_STEP)[None]
    while len(powers) < STEPS_PER_OCTAVE:
        powers = np.concatenate([powers, powers[: STEPS_PER_OCTAVE - len(powers)] @ powers[-1]])
    states = [starts[None]]
    for _ in range(OCTAVES):
        states.append(powers @ states[-1][-1])
        powers = powers @ powers
    return np.concatenate(states)


def _last_area(system: Array, outputs: Array, states: Array) -> Array:
    """Bound ∫|y| for ever by Cauchy-Schwarz, with |y| ≤ |output| |x| and half of the decay."""
    rate, identity = decay_rate(system) / 2, np.eye(len(system))
    gramian = solve_continuous_lyapunov(system.T + rate * identity, -identity)
    weighted = np.abs(states * (gramian @ states)).sum(axis=0)
    # Doubling the integral is room for rounding, and costs nothing so late.
    return np.outer(np.linalg.norm(outputs, axis=1), np.sqrt(weighted / rate))
