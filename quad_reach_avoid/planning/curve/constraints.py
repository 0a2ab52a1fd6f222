"""Everything that a spline must keep to, as rows that hold when they are at most zero."""

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.allowance import CRACKLE_ROUNDING, Allowance
from quad_reach_avoid.planning.curve import spline as bspline
from quad_reach_avoid.planning.curve.spline import Spline
from quad_reach_avoid.planning.refusals import SLACK
from quad_reach_avoid.planning.tube import Leg

# On the derivative over the acceleration's range. Their squares, integrated, count as seconds.
_ROUGHNESS_WEIGHTS = {2: 0.05, 4: 3e-3}
_BACKOFF_POWERS = (1, 1, 2, 4, 8)  # higher derivatives are less linear in the knots, and cheaper
_BACKOFF_LENGTH = 1.0  # m from the walls, for a backoff of the whole of each limit
_YAW_SCALE = 100.0  # m/rad: a target's yaw has no slack, so it is met more closely
_IDLE = -1.0  # a row with nothing to constrain
_SIDES = np.array([-1.0, 1.0])[:, None, None, None]  # the lower bound, then the upper


class Rows(NamedTuple):
    """Each has the shape (row, span, batch, axis)."""

    places: Array  # m out of the box, or short of the target, for each control point
    rates: Array  # the fraction over each limit, velocity first
    roughness: Array  # terms of the objective, to be squared


class Constraints:
    """Span i lies in legs[leg_of[i]]. The first `led` spans continue an earlier curve."""

    def __init__(
        self, legs: list[Leg], leg_of: np.ndarray, led: int, allowance: Allowance, axes: int
    ) -> None:
        self.count, self.led, self.axes, self._allowance = len(leg_of), led, axes, allowance
        # Faces are kept as (min, -max), so that moving one inward is always an addition.
        walls, gates = np.full((2, 2, len(legs), 1, 4), -np.inf)
        for number, leg in enumerate(legs):
            walls[:, number, 0, :3] = leg.walls.min, -leg.walls.max
            if leg.target is not None:
                gates[:, number, 0, :3] = leg.target.min, -leg.target.max
            if leg.yaw is not None:
                gates[:, number, 0, 3] = leg.yaw, -leg.yaw
        self._walls = walls[:, leg_of, :, :axes]
        self._gates = np.full_like(self._walls, -np.inf)  # at the end of each span
        self._gates[:, np.diff(leg_of, append=len(legs)) > 0] = gates[..., :axes]
        self._least = np.array([leg.least_margin for leg in legs])[leg_of, None, None]
        self._farthest = max(np.abs(leg.points).max() for leg in legs) + 1.0
        lowest, highest = (limits[:, :axes] for limits in allowance.limits_at(np.inf))
        self._limits = np.array([lowest, highest])[:, :, None, None]
        self._range = np.minimum(highest[1] - lowest[1], 20.0) / 2
        self.orders = [order for order in range(1, 6) if np.isfinite(highest[order - 1]).any()]

    def excess(self, spline: Spline) -> tuple[float, Array]:
        """Return how far the curve is out of its boxes (m), and over each limit (a fraction)."""
        rows = self.rows(spline.state, spline.times[:, None, None], spline.free[:, None], 0.0)
        rates = np.full(5, _IDLE)
        rates[np.array(self.orders) - 1] = rows.rates.reshape(len(self.orders), -1).max(axis=1)
        return float(rows.places.max()), rates

    def rows(self, state: Array, times: Array, free: Array, backoff: float) -> Rows:
        """Evaluate a batch of splines, of which the first is the one that the others are near.

        `backoff` is the fraction of each limit to leave unused, except in the spans that are led.
        """
        knots = bspline.clamped(times)
        rates = bspline.derivatives(bspline.coefficients(state, knots, free), knots)
        errors, velocity_errors = self._allowance.sloped_errors(times[:-1])
        backoffs = np.where(np.arange(self.count) < self.led, 0.0, backoff)[:, None, None]
        widths = [bspline.widths(knots, order)[: self.count] for order in range(6)]
        roughness = [
            rates[order][: self.count] * np.sqrt(widths[order] / (6 - order)) * weight / self._range
            for order, weight in _ROUGHNESS_WEIGHTS.items()
        ]
        return Rows(
            self._places(np.array(bspline.bezier_points(rates, knots)), errors, backoffs),
            self._rates(rates, widths, velocity_errors, backoffs),
            np.array(roughness),
        )

    def _places(self, points: Array, errors: Array, backoffs: Array) -> Array:
        walls = self._walls + (np.maximum(errors + self._allowance.radius, self._least) + SLACK / 2)
        rows = walls[:, None] + _SIDES[..., None] * points
        # A span's first point also ends the span before it, and may have to be in a target.
        insets = (errors + SLACK / 2) * (np.arange(self.axes) < 3)
        before = np.maximum(walls[:, :-1], self._gates[:, :-1] + insets[1:])
        rows[:, 0, 1:] = np.maximum(rows[:, 0, 1:], before + _SIDES * points[0, 1:])
        ending = self._gates[:, -1:] + insets[-1] + _SIDES * points[4, -1]
        rows[:, 4, -1:] = np.maximum(rows[:, 4, -1:], ending)
        # Backing off from the walls takes at most half of the room between them.
        room = np.maximum(-rows[:, :, :, :1, :3].sum(axis=0), 0.0)
        rows[..., :3] += np.minimum(_BACKOFF_LENGTH * backoffs, room / 4)
        rows[..., 3:] *= _YAW_SCALE
        rows[rows == -np.inf] = _IDLE
        rows[:, 0, 0] = _IDLE  # the start is given
        return rows.reshape(-1, *points.shape[1:])

    def _rates(
        self, rates: list[Array], widths: list[Array], velocity_errors: Array, backoffs: Array
    ) -> Array:
        rows = []
        for order in self.orders:
            rate, width = rates[order][: self.count], widths[order]
            used = rate / self._limits[:, order - 1]
            if order == 1:  # a coefficient acts from four spans before its own
                errors = velocity_errors[np.maximum(np.arange(self.count) - 4, 0), :, 0]
                used[..., :3] = _SIDES * rate[..., :3] / self._allowance.top_speeds(errors)
            if order == 5:
                used += CRACKLE_ROUNDING * self._farthest / width[:, :1] ** 5 / self._limits[1, 4]
            used -= (1 - backoffs) ** _BACKOFF_POWERS[order - 1]
            # Times a power of its width, a row is nearly linear in the knots.
            rows.append(used * (width / width[:, :1]) ** order)
            if order < 5:
                rows[-1][:, 0] = _IDLE  # the start is given
        return np.concatenate(rows)
