"""The rows that keep a spline's velocity to crackle within their limits."""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.allowance import CRACKLE_ROUNDING, Allowance
from quad_reach_avoid.planning.curve.norms import facing
from quad_reach_avoid.planning.curve.program import IDLE, SIDES

_BACKOFF_POWERS = (1, 1, 2, 4, 8)  # higher derivatives are less linear in the knots, and cheaper


class LimitRows:
    """For `count` spans, no coordinate of which is beyond `farthest`."""

    def __init__(self, count: int, allowance: Allowance, axes: int, farthest: float) -> None:
        self._count, self._allowance, self._farthest = count, allowance, farthest
        lowest, highest = (limits[:, :axes] for limits in allowance.limits_at(np.inf))
        self._limits = np.array([lowest, highest])[:, :, None, None]
        self.acceleration_range = np.minimum(highest[1] - lowest[1], 20.0) / 2
        self.orders = [order for order in range(1, 6) if np.isfinite(highest[order - 1]).any()]
        # Each limit on a norm that the axes' limits do not imply: its order, and how many axes.
        widest = np.maximum(highest, -lowest)
        self._norms = [
            (order, width)
            for order in self.orders
            for width, limit in enumerate(allowance.top_norms(order, _settled(allowance)), start=2)
            if limit < np.linalg.norm(widest[order - 1, :width])
        ]
        self._implied = np.zeros((5, axes), dtype=bool)  # limits on an axis, by those norms
        for order, width in self._norms:
            limit = allowance.top_norms(order, _settled(allowance))[width - 2]
            least = np.minimum(highest, -lowest)[order - 1, :width]
            self._implied[order - 1, :width] |= (limit <= least) & (1 < order < 5)
        self.is_coupled = bool(self._norms)

    def separate(
        self, rates: list[Array], widths: list[Array], velocity_errors: Array, backoffs: Array
    ) -> Array:
        """Return the fraction by which each coefficient is over its axis's limits."""
        rows = []
        for order in self.orders:
            rate, width = rates[order][: self._count], widths[order]
            used = rate / self._limits[:, order - 1]
            if order == 1:
                speeds = self._allowance.top_speeds(_acting(velocity_errors)[..., 0])
                used[..., :3] = SIDES * rate[..., :3] / speeds
            if order == 5:
                used += CRACKLE_ROUNDING * self._farthest / width[:, :1] ** 5 / self._limits[1, 4]
            used -= (1 - backoffs) ** _BACKOFF_POWERS[order - 1]
            # Times a power of its width, a row is nearly linear in the knots.
            rows.append(used * (width / width[:, :1]) ** order)
            rows[-1][..., self._implied[order - 1]] = IDLE
            if order < 5:
                rows[-1][:, 0] = IDLE  # the start is given
        return np.concatenate(rows)

    def coupled(
        self, rates: list[Array], widths: list[Array], errors: Array, backoffs: Array, trust: float
    ) -> Array:
        """Return the fraction by which each coefficient is over each limit on a norm."""
        rows = [np.empty((0, self._count, *rates[0].shape[1:]))]
        for order, count in self._norms:
            rate, width = rates[order][: self._count], widths[order]
            used = rate[..., :count] / self._top_norms(order, count, errors)
            faces = facing(used[:, 0], trust)
            over = np.zeros((len(faces), *rate.shape))
            over[..., :count] = faces[:, :, None] * used
            over[..., :1] -= (1 - backoffs) ** _BACKOFF_POWERS[order - 1]
            rows.append(over * (width / width[:, :1]) ** order)
            if order < 5:
                rows[-1][:, 0] = IDLE  # the start is given
        return np.concatenate(rows)

    def excess(self, separate: Array, rates: list[Array], velocity_errors: Array) -> Array:
        """Return the most that one spline is over each order's limits, with its norms exact."""
        over = np.full(5, IDLE)
        over[np.array(self.orders) - 1] = separate.reshape(len(self.orders), -1).max(axis=1)
        for order, count in self._norms:
            sizes = np.linalg.norm(rates[order][: self._count, :count], axis=1)
            used = sizes / self._top_norms(order, count, velocity_errors)
            over[order - 1] = max(over[order - 1], used[int(order < 5) :].max() - 1)
        return over

    def _top_norms(self, order: int, count: int, velocity_errors: Array) -> Array:
        return self._allowance.top_norms(order, _acting(velocity_errors))[..., count - 2]


def _acting(velocity_errors: Array) -> Array:
    """Return the error at each velocity coefficient, which acts from four spans before its own."""
    return velocity_errors[np.maximum(np.arange(len(velocity_errors)) - 4, 0)]


def _settled(allowance: Allowance) -> Array:
    return allowance.velocity_error_at(np.inf)
