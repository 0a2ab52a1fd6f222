"""Everything that a spline must keep to, as smooth rows that hold when at most zero."""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.allowance import CRACKLE_ROUNDING, Allowance
from quad_reach_avoid.planning.curve import spline as bspline
from quad_reach_avoid.planning.curve.program import Program
from quad_reach_avoid.planning.curve.spline import Spline
from quad_reach_avoid.planning.momentum import PINNED
from quad_reach_avoid.planning.refusals import SLACK
from quad_reach_avoid.planning.tube import Leg

_SNAP_WEIGHT = 3e-3  # s^2.5, on the snap over the acceleration's range; the objective is seconds
_ACCELERATION_WEIGHT = 0.05
_PLACE_PRICE, _RATE_PRICE, _TIMING_PRICE = 2e3, 2e2, 1e4  # s, for each unit that a row is over
_BACKOFF_POWERS = (1, 1, 2, 4, 8)  # higher derivatives are less linear in the knots, and cheaper
_BACKOFF_LENGTH = 1.0  # m from the walls, for a backoff of the whole of each limit
_YAW_SCALE = 100.0  # m/rad: a target's yaw has no slack, so it is met more closely
_KNOT_STEP, _COEFFICIENT_STEP = 1e-6, 1e-3  # of the finite differences


class Constraints:
    """Span i lies in legs[leg_of[i]]. Arrays run over (span, batch, axis)."""

    def __init__(
        self,
        legs: list[Leg],
        leg_of: np.ndarray,
        allowance: Allowance,
        axes: int,
        shortest: float,
        led: int,
    ) -> None:
        self.legs, self.leg_of, self.allowance = legs, leg_of, allowance
        self.axes, self.shortest = axes, shortest
        count, pinned = len(leg_of), min(led, PINNED)
        # The first spans continue an earlier curve, so they cannot keep further from the limits.
        self._backs_off = (np.arange(count) >= led)[:, None, None]
        # Faces are kept as (min, -max), so that moving one inward is always an addition.
        walls, gates = np.full((2, len(legs), 2, 4), -np.inf)
        for wall, gate, leg in zip(walls, gates, legs, strict=True):
            wall[:, :3] = leg.walls.min, -leg.walls.max
            if leg.target is not None:
                gate[:, :3] = leg.target.min, -leg.target.max
            if leg.yaw is not None:
                gate[:, 3] = leg.yaw, -leg.yaw
        self._walls = walls[leg_of].transpose(1, 0, 2)[:, :, None, :axes]
        self._gates = np.full((2, count + 1, 1, axes), -np.inf)
        ends = leg_of.searchsorted(np.arange(len(legs)), side="right")
        self._gates[:, ends, 0] = gates.transpose(1, 0, 2)[..., :axes]
        self._least = np.array([leg.least_margin for leg in legs])[leg_of, None, None]
        self._farthest = max(np.abs(leg.points).max() for leg in legs) + 1.0
        self._spatial = (np.arange(axes) < 3).astype(float)
        lowest, highest = allowance.limits_at(np.inf)
        self._limits = np.array([lowest, highest])[:, :, None, None, :axes]
        self._orders = [o for o in range(1, 6) if np.isfinite(highest[o - 1, :axes]).any()]
        self._range = np.minimum(highest[1] - lowest[1], 20.0)[:axes] / 2
        places, rates = [_PLACE_PRICE] * 10, [_RATE_PRICE] * 2 * len(self._orders)
        self._prices = np.array(places + rates + [_TIMING_PRICE] * 2)

        spans, width = np.arange(count)[:, None], axes + 1
        # Unknowns come a knot at a time, each beside the coefficient that acts most at it.
        # A span's rows depend on nine knots and five coefficients; its crackle on one more of each.
        extra = int(5 in self._orders)
        self._knots = spans + np.arange(-4, 5 + extra)
        self._frees = spans + np.arange(-5, extra)
        self._window = knot_count, free_count = 9 + extra, 5 + extra
        self._exists = np.hstack(
            [
                (self._knots > pinned) & (self._knots <= count),
                abs(2 * self._frees - count + 5) <= count - 5,
            ]
        )
        knots = np.broadcast_to(
            (self._knots.clip(0, count) * width)[:, None], (count, axes, knot_count)
        )
        frees = (self._frees + 3).clip(0, count)[:, None] * width + np.arange(1, width)[:, None]
        self._columns = np.concatenate([knots, frees], axis=2).reshape(count * axes, -1)
        self._colours = np.hstack([self._knots % knot_count, knot_count + self._frees % free_count])

    def linearise(self, spline: Spline, trust: float, backoff: float = 0.0) -> Program:
        """Return the program for a step that changes no duration by more than a factor 1 + trust.

        With no trust the knots stay, and the program is exact. Limits are lowered by `backoff`.
        """
        knot_count, free_count = self._window
        count, first = len(self.leg_of), 0 if trust else knot_count
        batch = 1 + knot_count + free_count - first
        times = np.repeat(spline.times[:, None, None], batch, axis=1)
        free = np.repeat(spline.free[:, None], batch, axis=1)
        # Unknowns that share no row are nudged together.
        if trust:
            knots = np.arange(1, count + 1)
            times[knots, 1 + knots % knot_count] += _KNOT_STEP
        frees = np.arange(count - 4)
        free[frees, batch - free_count + frees % free_count] += _COEFFICIENT_STEP
        rows = self._rows(spline.state, times, free, trust, backoff).transpose(1, 2, 3, 0)
        values = rows[:, 0]
        steps = np.repeat([_KNOT_STEP, _COEFFICIENT_STEP], [knot_count, free_count])
        nudged = rows[np.arange(count)[:, None], self._colours[:, first:] + 1 - first]
        slopes = (nudged - rows[:, :1]) * (self._exists / steps)[:, first:, None, None]
        slopes = slopes.transpose(0, 2, 3, 1).reshape(count * self.axes, values.shape[-1], -1)
        values = values.reshape(count * self.axes, -1)
        cost = np.zeros((count + 1) * (self.axes + 1))
        cost[count * (self.axes + 1)] = 1.0 if trust else 0.0
        kept = len(self._prices) - (0 if trust else 2)
        prices = np.broadcast_to(self._prices[:kept], (len(values), kept))
        excess, rough = np.s_[:, :kept], np.s_[:, -2:]
        return Program(
            cost,
            self._columns[:, first:],
            values[excess].copy(),
            slopes[excess].copy(),
            prices,
            values[rough],
            slopes[rough].copy(),
        )

    def moved(self, spline: Spline, step: Array) -> Spline:
        table = step.reshape(-1, self.axes + 1)
        durations = np.maximum(np.diff(spline.times + table[:, 0]), np.diff(spline.times) / 2)
        times = spline.times[0] + np.concatenate([[0.0], np.cumsum(durations)])
        return Spline(spline.state, times, spline.free + table[3:-2, 1:])

    def excess(self, spline: Spline) -> tuple[float, Array]:
        """Return how far the curve is out of its boxes (m), and over each limit (a fraction)."""
        times, free = spline.times[:, None, None], spline.free[:, None]
        worst = self._rows(spline.state, times, free, 0.0, 0.0).max(axis=(1, 2, 3))
        rates = np.full(5, -1.0)
        rates[np.array(self._orders) - 1] = worst[10:-4].reshape(-1, 2).max(axis=1)
        return float(worst[:10].max()), rates

    def _rows(self, state: Array, times: Array, free: Array, trust: float, backoff: float) -> Array:
        """Return the rows of places, rates and durations, then two of roughness, stacked first."""
        count, knots = len(self.leg_of), bspline.clamped(times)
        rates = bspline.derivatives(bspline.coefficients(state, knots, free), knots)
        rows = np.empty((len(self._prices) + 2, count, *free.shape[1:]))
        errors, velocity_errors = self.allowance.sloped_errors(times)

        walls = self._walls + (
            np.maximum(errors[:-1] + self.allowance.radius, self._least) + SLACK / 2
        )
        inset = (errors + SLACK / 2) * self._spatial
        points = np.array(bspline.bezier_points(rates, knots))
        rows[:5], rows[5:10] = walls[0] - points, walls[1] + points
        # A span's first point also ends the span before it, and may have to be in a target.
        gates = self._gates[:, 1:-1] + inset[1:-1]
        signs = np.array([-1.0, 1.0])[:, None, None, None]
        shared = np.maximum(walls[:, :-1], gates) + signs * points[0, 1:]
        rows[0:10:5, 1:] = np.maximum(rows[0:10:5, 1:], shared)
        ending = self._gates[:, -1:] + inset[-2] + signs * points[4, -1]
        rows[4:10:5, -1:] = np.maximum(rows[4:10:5, -1:], ending)

        # Backing off from the walls takes at most half of the room between them.
        backoffs = backoff * self._backs_off
        width = (-rows[:5, :, :1, :3] - rows[5:10, :, :1, :3]).clip(0.0)
        rows[:10, ..., :3] += np.tile(
            np.minimum(_BACKOFF_LENGTH * backoffs, width / 4), (2, 1, 1, 1)
        )

        for row, order in zip(range(10, 20, 2), self._orders, strict=False):
            used = rates[order][:count] / self._limits[:, order - 1]
            if order == 1:  # a coefficient acts from four spans before its own
                speeds = self.allowance.top_speeds(
                    velocity_errors[(np.arange(count) - 4).clip(0), :, 0]
                )
                used[..., :3] = signs * rates[1][:count, :, :3] / speeds
            if order == 5:
                rounding = CRACKLE_ROUNDING * self._farthest / np.diff(times[:, :1], axis=0) ** 5
                used += rounding / self._limits[1, 4]
            kept = (1 - backoffs) ** _BACKOFF_POWERS[order - 1]
            # Times a power of its width, a row is nearly linear in the knots.
            width = bspline.widths(knots, order)[:count]
            rows[row : row + 2] = (used - kept) * (width / width[:, :1]) ** order
            if order < 5:
                rows[row : row + 2, 0] = -1.0  # fixed by the start
        rows[:10, ..., 3:] *= _YAW_SCALE
        rows[0:10:5, 0] = -1.0  # as is its position
        rows[:10][rows[:10] == -np.inf] = -1.0

        spans = times[1:] - times[:-1]
        least = np.maximum(1 / (1 + trust), np.minimum(self.shortest / spans[:, :1], 1.0))
        rows[-4], rows[-3] = least - spans / spans[:, :1], spans / spans[:, :1] - 1 - trust
        for row, order, weight in ((-2, 2, _ACCELERATION_WEIGHT), (-1, 4, _SNAP_WEIGHT)):
            share = np.sqrt(bspline.widths(knots, order)[:count] / (6 - order))
            rows[row] = rates[order][:count] * share * (weight / self._range)
        return rows
