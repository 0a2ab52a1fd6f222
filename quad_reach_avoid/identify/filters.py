"""Filters on rows that are STEP apart."""

import math

import numpy as np
from scipy.signal import lfilter

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.identify.flight import STEP


def lagged(rows: Array, lag: float, held: bool = False) -> Array:
    """Pass rows through a first-order lag. Each is `held` for a step, or else joined by lines."""
    kept = math.exp(-STEP / lag)
    newest = 0.0 if held else 1 - lag / STEP * (1 - kept)
    passed: Array = lfilter([newest, 1 - kept - newest], [1, -kept], rows - rows[0], axis=0)
    return np.asarray(passed + rows[0])


def rate_of(rows: Array) -> Array:
    return np.asarray(np.gradient(rows, STEP, axis=0))
