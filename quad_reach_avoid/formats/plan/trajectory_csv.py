"""A plan's reference, sampled, as CSV."""

import math
from pathlib import Path

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.atomic import open_atomically
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.plan import Plan

MAX_ROWS = 10_000_000
COLUMNS = (
    "t",
    *(f"{prefix}{axis}" for prefix in ("", "v", "a", "j", "s") for axis in "xyz"),
    *("yaw", "yaw_rate", "yaw_acceleration", "position_error", "velocity_error"),
)

_CHUNK = 10_000  # rows


def save_csv(plan: Plan, path: str | Path, rate: float) -> int:
    """Write `rate` rows a second, and one at the very end. Returns the number of rows."""
    if not 0 < rate < math.inf:
        raise BadInput(f"rate: must be above 0 Hz, but is {rate:g}.")
    if plan.duration * rate >= MAX_ROWS:
        raise BadInput(f"{rate:g} Hz gives more than the limit of {MAX_ROWS:,} rows.")
    # A sample a hair before the end would print with the same time as the end.
    count = max(math.ceil(plan.duration * rate - 1e-3), 1)
    times = np.append(plan.start_time + np.arange(count) / rate, plan.end_time)
    errors = np.array([[each.position_error, each.velocity_error] for each in plan.segments])
    with open_atomically(path) as stream:
        stream.write(f"{','.join(COLUMNS)}\n".encode())
        for first in range(0, len(times), _CHUNK):
            for row in _rows(plan, times[first : first + _CHUNK], errors).tolist():
                stream.write(f"{','.join(map(repr, row))}\n".encode())
    return len(times)


def _rows(plan: Plan, times: Array, errors: Array) -> Array:
    segments = plan.times[1:-1].searchsorted(times, side="right")
    return np.vstack([times, *plan.trajectory.sample(times), errors[segments].T]).T + 0.0
