"""The speeds, accelerations and jerks that were flown, and what to fly for more."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import gaussian_filter1d

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.identify.filters import rate_of
from quad_reach_avoid.identify.flight import STEP

MOTIONS = {"speed": "m/s", "acceleration": "m/s²", "jerk": "m/s³"}
LEAST_MOTION = 0.4, 0.3  # of the horizontal speed and acceleration: with less, it was a hover

_BLUR = 0.1  # s: keeps the estimate's noise out of the jerk
_HELD = 0.3  # s in all for which a figure must be reached, so that a jolt does not count
_BRISK = np.array([[5.0, 1.5], [3.0, 1.0], [6.0, 1.5]])
_MOVES = (
    ("long dashes, with and against the wind", "long climbs and descents"),
    ("figure-8s, and firmer stops", "from a climb straight into a descent"),
    ("tight circles, and quick reversals of the stick", "quick, small moves of the throttle"),
)


def motion_of(velocities: Iterable[Array]) -> Array:
    """Return a horizontal and a vertical norm for each of MOTIONS. Rows are STEP apart."""
    norms, edge = [], round(3 * _BLUR / STEP)
    for velocity in velocities:
        speed = gaussian_filter1d(velocity, _BLUR / STEP, axis=0, mode="nearest")
        x, y, z = np.array([speed, rate_of(speed), rate_of(rate_of(speed))]).T[:, edge:-edge]
        norms.append(np.stack([np.hypot(x, y), np.abs(z)], axis=-1))
    return np.asarray(np.sort(np.concatenate(norms), axis=0)[-round(_HELD / STEP)])


def advice(motion: Array) -> list[str]:
    """Say how to widen each figure that would make plans slow."""
    return [
        f"For more {side} {name} than {motion[row, column]:g} {unit}, fly {_MOVES[row][column]}."
        for row, (name, unit) in enumerate(MOTIONS.items())
        for column, side in enumerate(("horizontal", "vertical"))
        if motion[row, column] < _BRISK[row, column]
    ]
