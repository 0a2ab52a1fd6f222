"""Clamped quintic B-splines with simple knots, which are C4 whatever their coefficients.

A spline of n spans has n + 5 coefficients. The state at the start fixes the first five, and the
last five are equal, so that it ends at rest. That leaves n - 4 free ones.

Arrays run over spans or coefficients first, so that anything after that is a batch.
"""

from dataclasses import dataclass

import numpy as np

from quad_reach_avoid.geometry.arrays import Array

DEGREE = 5


@dataclass(frozen=True, eq=False)
class Spline:
    state: Array  # (5, axes): position to snap at the start
    times: Array  # (n + 1,): the knots, on the flight's clock
    free: Array  # (n - 4, axes)

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    def control_points(self) -> Array:
        """Return each span's Bézier control points, of shape (n, 6, axes)."""
        knots = clamped(self.times)[:, None]
        positions = coefficients(self.state, knots, self.free)
        # Beside a very long span, `bezier_points` cancels too many digits to stay C4. Taken about
        # its first points, the blossoms lose none.
        origins = bezier_points(derivatives(positions, knots), knots)[0][:, None]
        windows = np.arange(len(origins))[:, None] + np.arange(DEGREE + 1)
        points = origins + _blossoms(positions[windows] - origins, knots[:, 0])
        ends = np.concatenate([points[1:, 0], self.free[-1:]])
        return np.concatenate([points, ends[:, None]], axis=1)


def clamped(times: Array) -> Array:
    """Repeat the first and last knots, so that span i runs from knot i + 5 to knot i + 6."""
    return times[np.arange(-DEGREE, len(times) + DEGREE).clip(0, len(times) - 1)]


def coefficients(state: Array, knots: Array, free: Array) -> Array:
    """Return all n + 5 coefficients."""
    full = np.empty((len(free) + 9, *free.shape[1:]))
    full[5:-4], full[-4:] = free, free[-1]
    full[:5] = state[0]
    if state[1:].any():
        # Sum the start's derivatives up, from the snap's first coefficient to position's five.
        widths = knots[6:10] - knots[0]
        leading = state[4][None]
        for order in (3, 2, 1, 0):
            steps = np.cumsum(leading * widths[: 4 - order], axis=0) / (DEGREE - order)
            leading = state[order] + np.concatenate([0 * steps[:1], steps])
        full[:5] = leading
    return full


def widths(knots: Array, order: int) -> Array:
    """Return the time over which each coefficient of a derivative is a difference."""
    return knots[DEGREE + 1 : len(knots) - order] - knots[order : -DEGREE - 1]


def derivatives(positions: Array, knots: Array) -> list[Array]:
    """Return the coefficients of position to crackle. Each derivative is within their range."""
    rates = [positions]
    for order in range(1, 6):
        rates.append((rates[-1][1:] - rates[-1][:-1]) * ((6 - order) / widths(knots, order)))
    return rates


def bezier_points(rates: list[Array], knots: Array) -> list[Array]:
    """Return each span's first five Bézier control points; its sixth is the next one's first."""
    count = len(knots) - 2 * DEGREE - 1
    own = knots[DEGREE : DEGREE + count]
    far, mid, near, last = (knots[shift : shift + count] - own for shift in (1, 2, 3, 4))
    position, velocity, acceleration, jerk, snap = (rate[:count] for rate in rates[:5])
    # A coefficient is the blossom of its span at the knots before it. Undoing that, from the
    # snap down, gives the derivatives at the span's start.
    jerk = jerk - last / 2 * snap
    one, two = near + last, near * last
    acceleration = acceleration - one / 3 * jerk - two / 6 * snap
    one, two, three = one + mid, two + mid * one, mid * two
    velocity = velocity - one / 4 * acceleration - two / 12 * jerk - three / 24 * snap
    one, two, three, four = one + far, two + far * one, three + far * two, far * three
    position = position - (
        one / 5 * velocity + two / 20 * acceleration + three / 60 * jerk + four / 120 * snap
    )
    span = knots[DEGREE + 1 : DEGREE + 1 + count] - own
    steps = [velocity * (span / 5), acceleration * (span**2 / 20), jerk * (span**3 / 60)]
    return [
        position,
        position + steps[0],
        position + (2 * steps[0] + steps[1]),
        position + (3 * (steps[0] + steps[1]) + steps[2]),
        position + (4 * (steps[0] + steps[2]) + 6 * steps[1] + snap * (span**4 / 120)),
    ]


def _blossoms(windows: Array, knots: Array) -> Array:
    """Take each span's six coefficients to its first five Bézier points, by de Boor's algorithm."""
    spans = np.arange(len(windows))[:, None, None]
    points = windows[:, None]  # (span, Bézier point, coefficient, axis)
    for level in range(1, DEGREE + 1):
        at = knots[spans + DEGREE + (np.arange(DEGREE) >= level)[:, None]]
        firsts = spans + np.arange(level, DEGREE + 1)
        low, high = knots[firsts], knots[firsts + DEGREE + 1 - level]
        before, after = ((part / (high - low))[..., None] for part in (high - at, at - low))
        points = before * points[:, :, :-1] + after * points[:, :, 1:]
    return points[:, :, 0]
