"""Everything that a spline must keep to, as rows that hold when they are at most zero."""

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.curve import spline as bspline
from quad_reach_avoid.planning.curve.limit_rows import LimitRows
from quad_reach_avoid.planning.curve.region_rows import RegionRows
from quad_reach_avoid.planning.curve.spline import Spline
from quad_reach_avoid.planning.tube.leg import Leg

# On the derivative over the acceleration's range. Their squares, integrated, count as seconds.
_ROUGHNESS_WEIGHTS = {2: 0.05, 4: 1e-3}


class Rows(NamedTuple):
    """Each has the shape (row, span, batch, axis). A coupled row is the sum over its axes."""

    places: Array  # m out of the box, or short of the target, for each control point
    rates: Array  # the fraction over each limit, velocity first
    roughness: Array  # terms of the objective, to be squared
    coupled_places: Array  # m beyond the faces of a polytope
    coupled_rates: Array  # the fraction over each limit on a norm


class Constraints:
    """Span i lies in legs[leg_of[i]]. The first `led` spans continue an earlier curve."""

    def __init__(
        self, legs: list[Leg], leg_of: np.ndarray, led: int, allowance: Allowance, axes: int
    ) -> None:
        self.count, self.led, self.axes, self._allowance = len(leg_of), led, axes, allowance
        farthest = max(np.abs(leg.points).max() for leg in legs) + 1.0
        self._regions = RegionRows(legs, leg_of, allowance, axes)
        self._limits = LimitRows(self.count, allowance, axes, farthest)
        self.orders = self._limits.orders
        self.is_coupled = self._regions.is_coupled or self._limits.is_coupled

    def excess(self, spline: Spline) -> tuple[float, Array]:
        """Return how far the curve is out of its boxes (m), and over each limit (a fraction)."""
        rows = self.rows(spline.state, spline.times[:, None, None], spline.free[:, None], 0.0)
        knots = bspline.clamped(spline.times)[:, None]
        every = bspline.derivatives(bspline.coefficients(spline.state, knots, spline.free), knots)
        velocity_errors = self._allowance.sloped_errors(spline.times[:-1])[1]
        rates = self._limits.excess(rows.rates, every, velocity_errors)
        return float(rows.coupled_places.sum(axis=-1).max(initial=rows.places.max())), rates

    def rows(
        self, state: Array, times: Array, free: Array, backoff: float, trust: float = 0.0
    ) -> Rows:
        """Evaluate a batch of splines, of which the first is the one that the others are near.

        `backoff` is the fraction of each limit to leave unused, except in the spans that are led.
        """
        knots = bspline.clamped(times)
        rates = bspline.derivatives(bspline.coefficients(state, knots, free), knots)
        errors, velocity_errors = self._allowance.sloped_errors(times[:-1])
        backoffs = np.where(np.arange(self.count) < self.led, 0.0, backoff)[:, None, None]
        widths = [bspline.widths(knots, order)[: self.count] for order in range(6)]
        scale = self._limits.acceleration_range
        roughness = [
            rates[order][: self.count] * np.sqrt(widths[order] / (6 - order)) * weight / scale
            for order, weight in _ROUGHNESS_WEIGHTS.items()
        ]
        points = np.array(bspline.bezier_points(rates, knots))
        return Rows(
            self._regions.separate(points, errors, backoffs),
            self._limits.separate(rates, widths, velocity_errors, backoffs),
            np.array(roughness),
            self._regions.coupled(points, errors, backoffs),
            self._limits.coupled(rates, widths, velocity_errors, backoffs, trust),
        )
