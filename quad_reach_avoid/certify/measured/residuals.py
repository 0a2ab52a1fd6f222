"""The residuals, computed exactly from the samples. The monitor and `identify` share this.

On each axis, with e, w, y and ν linear in time between samples and lag · ṁ = ν - m,

    drift = ė - w,      force = ẇ - y + D w,      steering = ẏ - m.

Each passes through a low-pass. In flight e and w are the errors of the estimate's position and
velocity, y = S - T_r, and ν = -(k1 e + k2 w + k3 y). It is written by components, for floats or
for a batch.
"""

import math
from typing import NamedTuple

from quad_reach_avoid.control.force_estimate import clip
from quad_reach_avoid.control.thrust_vector import needed_force
from quad_reach_avoid.model.measured import SMOOTHING, Measured
from quad_reach_avoid.model.state import ZERO, Reference, Scalar, State, Vector

_SAME_TIME_CONSTANT = 1e-8  # s


class Signals(NamedTuple):
    """One sample, in the world."""

    position: Vector  # e, m
    velocity: Vector  # w, m/s
    acceleration: Vector  # y, m/s²
    steering: Vector  # ν, m/s³

    @classmethod
    def in_flight(cls, model: Measured, state: State, force: Vector, on: Reference) -> "Signals":
        """`force` is the law's S."""
        (ex, ey, ez) = e = _less(state.position, on.position)
        (wx, wy, wz) = w = _less(state.velocity, on.velocity)
        (yx, yy, yz) = y = _less(force, needed_force(model, on))
        (a, b, c), (d, f, g) = model.gains
        nu = -a * ex - b * wx - c * yx, -a * ey - b * wy - c * yy, -d * ez - f * wz - g * yz
        return cls(e, w, y, nu)


class Filters(NamedTuple):
    """The smoothed residuals at a sample, and m."""

    drift: Vector = ZERO
    force: Vector = ZERO
    steering: Vector = ZERO
    lagged: Vector = ZERO

    def at_start(self, most_lagged: float) -> "Filters":
        """m is a device of the proof, so it may begin anywhere: here, within the given norm."""
        x, y, z = self.lagged
        kept = clip(most_lagged * (x * x + y * y + z * z + 1e-24) ** -0.5, 0.0, 1.0)
        return self._replace(lagged=(kept * x, kept * y, kept * z))


# For drift, force and steering: a bound on the horizontal norm, and one on the vertical size.
Peaks = tuple[tuple[Scalar, Scalar], ...]


def advance(
    model: Measured, filters: Filters, gap: Scalar, before: Signals, now: Signals
) -> tuple[Filters, Peaks]:
    """Return the filters `gap` seconds on, and bounds that hold all through that time."""
    lag, memory = model.lag, SMOOTHING
    kept, lag_kept = math.e ** (-gap / memory), math.e ** (-gap / lag)
    # What the low-pass makes of exp(-t / lag), from rest.
    if abs(lag - memory) > _SAME_TIME_CONSTANT:
        passed = (lag_kept - kept) * lag / (lag - memory)
    else:
        passed = kept * gap / memory
    ends, bends, lagged = [], [], []
    for axis in range(3):
        e0, w0, y0, n0 = [signal[axis] for signal in before]
        e1, w1, y1, n1 = [signal[axis] for signal in now]
        drag, pace, speeding = model.drag[axis == 2], (e1 - e0) / gap, (w1 - w0) / gap
        jerk, ramp = (y1 - y0) / gap, (n1 - n0) / gap
        fading = filters.lagged[axis] - n0 + lag * ramp
        lagged.append(n1 - lag * ramp + fading * lag_kept)
        # Each residual is first + slope · t - decay · exp(-t / lag).
        for old, first, slope, decay in (
            (filters.drift[axis], pace - w0, -speeding, 0.0),
            (filters.force[axis], speeding - y0 + drag * w0, drag * speeding - jerk, 0.0),
            (filters.steering[axis], jerk - n0 + lag * ramp, -ramp, fading),
        ):
            steady = first - memory * slope
            ends.append(steady + slope * gap + (old - steady) * kept - decay * passed)
            # The second derivative passes through the same low-pass, from this first value.
            bend = (slope + decay / lag - (first - decay - old) / memory) / memory
            bends.append(abs(bend) + abs(decay) / (lag * memory))
    after = Filters(tuple(ends[::3]), tuple(ends[1::3]), tuple(ends[2::3]), tuple(lagged))
    bulge = gap * gap / 8  # times the second derivative: how far a curve leaves its chord
    peaks = []
    for kind in range(3):
        (a, b), (c, d), (e, f) = map(sizes, (filters[kind], after[kind], bends[kind::3]))
        peaks.append((_larger(a, c) + bulge * e, _larger(b, d) + bulge * f))
    return after, tuple(peaks)


def sizes(vector: Vector) -> tuple[Scalar, Scalar]:
    """Return the horizontal norm and the vertical size."""
    x, y, z = vector
    return (x * x + y * y) ** 0.5, abs(z)


def _larger(first: Scalar, second: Scalar) -> Scalar:
    """Unlike `max`, it takes arrays, and passes NaN on."""
    return (first + second + abs(first - second)) / 2


def _less(first: Vector, second: Vector) -> Vector:
    return first[0] - second[0], first[1] - second[1], first[2] - second[2]
