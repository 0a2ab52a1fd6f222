"""The simulated autopilot's inner loop, from body rates to a torque. For floats or a batch."""

import math
from typing import NamedTuple

from quad_reach_avoid.control.force_estimate import clip
from quad_reach_avoid.control.geometric import multiply
from quad_reach_avoid.model.state import ZERO, Matrix, Scalar, Vector

_YAW_LAGS = 4.0  # yaw is slower, since it costs the rotors much of their range
_TRIM_LAGS = 4.0
_MOST_TRIM = 2.0  # rad/s


class RateLoop(NamedTuple):
    """The body rate follows the command with a lag, and a trim takes up steady torques."""

    expected: Vector = ZERO
    trim: Vector = ZERO

    def step(
        self, inertia: Matrix, lag: Scalar, step: float, wanted: Vector, rate: Vector
    ) -> tuple["RateLoop", Vector]:
        """Return the loop `step` seconds on, and the torque until then."""
        expected, trims, spin_up = [], [], []
        for axis, slow in enumerate((lag, lag, _YAW_LAGS * lag)):
            goal, due, trim = wanted[axis], self.expected[axis], self.trim[axis]
            spin_up.append((goal + trim - rate[axis]) / slow)
            expected.append(goal + (due - goal) * math.e ** (-step / slow))
            trim = trim + step * (due - rate[axis]) / (_TRIM_LAGS * slow)
            trims.append(clip(trim, -_MOST_TRIM, _MOST_TRIM))
        (tx, ty, tz), (hx, hy, hz) = multiply(inertia, spin_up), multiply(inertia, rate)
        p, q, r = rate
        torque = tx + q * hz - r * hy, ty + r * hx - p * hz, tz + p * hy - q * hx
        return RateLoop(expected, trims), torque
