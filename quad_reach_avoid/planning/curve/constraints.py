"""Everything that a spline must keep to, as rows that hold when they are at most zero."""

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.allowance import CRACKLE_ROUNDING, Allowance
from quad_reach_avoid.planning.curve import spline as bspline
from quad_reach_avoid.planning.curve.norms import facing
from quad_reach_avoid.planning.curve.spline import Spline
from quad_reach_avoid.planning.refusals import SLACK
from quad_reach_avoid.planning.tube.leg import Leg

# On the derivative over the acceleration's range. Their squares, integrated, count as seconds.
_ROUGHNESS_WEIGHTS = {2: 0.05, 4: 3e-3}
_BACKOFF_POWERS = (1, 1, 2, 4, 8)  # higher derivatives are less linear in the knots, and cheaper
_BACKOFF_LENGTH = 1.0  # m from the walls, for a backoff of the whole of each limit
_YAW_SCALE = 100.0  # m/rad: a target's yaw has no slack, so it is met more closely
IDLE = -1.0  # a row with nothing to constrain
_FAR = 100.0  # m, to a face that is only padding
_SIDES = np.array([-1.0, 1.0])[:, None, None, None]  # the lower bound, then the upper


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
        # Faces are kept as (min, -max), so that moving one inward is always an addition.
        walls, gates = np.full((2, 2, len(legs), 1, 4), -np.inf)
        for number, leg in enumerate(legs):
            walls[:, number, 0, :3] = leg.walls.min, -leg.walls.max
            if leg.target is not None:
                gates[:, number, 0, :3] = leg.target.min, -leg.target.max
            if leg.yaw is not None:
                gates[:, number, 0, 3] = leg.yaw, -leg.yaw
        self._faces = _faces(legs, axes)[:, leg_of]
        if len(self._faces):
            walls[:] = -np.inf
            normals = self._faces[..., :-1]
            self._opposed = np.where(np.einsum("isa,jsa->ijs", normals, normals) < -0.5, 0, np.inf)
        self._walls = walls[:, leg_of, :, :axes]
        self._gates = np.full_like(self._walls, -np.inf)  # at the end of each span
        self._gates[:, np.diff(leg_of, append=len(legs)) > 0] = gates[..., :axes]
        self._least = np.array([leg.least_margin for leg in legs])[leg_of, None, None]
        self._farthest = max(np.abs(leg.points).max() for leg in legs) + 1.0
        lowest, highest = (limits[:, :axes] for limits in allowance.limits_at(np.inf))
        self._limits = np.array([lowest, highest])[:, :, None, None]
        self._range = np.minimum(highest[1] - lowest[1], 20.0) / 2
        self.orders = [order for order in range(1, 6) if np.isfinite(highest[order - 1]).any()]
        # Each limit on a norm that the axes' limits do not imply: its order, and how many axes.
        widest = np.maximum(highest, -lowest)
        self._norms = [
            (order, count)
            for order in self.orders
            for count, limit in enumerate(allowance.top_norms(order, _settled(allowance)), start=2)
            if limit < np.linalg.norm(widest[order - 1, :count])
        ]
        self._implied = np.zeros((5, axes), dtype=bool)  # limits on an axis, by those norms
        for order, count in self._norms:
            limit = allowance.top_norms(order, _settled(allowance))[count - 2]
            least = np.minimum(highest, -lowest)[order - 1, :count]
            self._implied[order - 1, :count] |= (limit <= least) & (1 < order < 5)
        self.is_coupled = bool(len(self._faces) or self._norms)

    def excess(self, spline: Spline) -> tuple[float, Array]:
        """Return how far the curve is out of its boxes (m), and over each limit (a fraction)."""
        rows = self.rows(spline.state, spline.times[:, None, None], spline.free[:, None], 0.0)
        rates = np.full(5, IDLE)
        rates[np.array(self.orders) - 1] = rows.rates.reshape(len(self.orders), -1).max(axis=1)
        knots = bspline.clamped(spline.times)[:, None]
        every = bspline.derivatives(bspline.coefficients(spline.state, knots, spline.free), knots)
        velocity_errors = self._allowance.sloped_errors(spline.times[:-1])[1]
        for order, count in self._norms:
            sizes = np.linalg.norm(every[order][: self.count, :count], axis=1)
            used = sizes / self._top_norms(order, count, velocity_errors)
            rates[order - 1] = max(rates[order - 1], used[int(order < 5) :].max() - 1)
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
        roughness = [
            rates[order][: self.count] * np.sqrt(widths[order] / (6 - order)) * weight / self._range
            for order, weight in _ROUGHNESS_WEIGHTS.items()
        ]
        points = np.array(bspline.bezier_points(rates, knots))
        return Rows(
            self._places(points, errors, backoffs),
            self._rates(rates, widths, velocity_errors, backoffs),
            np.array(roughness),
            self._beyond_faces(points, errors, backoffs),
            self._over_norms(rates, widths, velocity_errors, backoffs, trust),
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
        rows[rows == -np.inf] = IDLE
        rows[:, 0, 0] = IDLE  # the start is given
        return rows.reshape(-1, *points.shape[1:])

    def _beyond_faces(self, points: Array, errors: Array, backoffs: Array) -> Array:
        if not len(self._faces):
            return np.empty((0, *points.shape[1:]))
        margins = np.maximum(errors + self._allowance.radius, self._least) + SLACK / 2
        normals, offsets = self._faces[:, :, None, :-1], self._faces[:, :, None, -1:] - margins
        # A sixth row of each face is for the point that ends the span before, and begins this one.
        rows = np.empty((6, len(normals), *points.shape[1:]))
        rows[:5] = normals * points[:, None]
        rows[5, :, 1:] = normals[:, :-1] * points[0, 1:]
        rows[:5, ..., :1] -= offsets
        rows[5, :, 1:, :, :1] -= offsets[:, :-1]
        # Backing off from a face takes at most a quarter of the room across to the others.
        spare = -rows[:5, :, :, 0].sum(axis=-1)
        room = spare + (spare[:, None] + self._opposed).min(axis=2)
        backed = np.minimum(_BACKOFF_LENGTH * backoffs[:, 0, 0], room.clip(0.0) / 4)
        rows[:5, ..., 0] += backed[..., None]
        rows[0, :, 0] = rows[5, :, 0] = IDLE  # the start is given
        return rows.reshape(-1, *points.shape[1:])

    def _over_norms(
        self, rates: list[Array], widths: list[Array], errors: Array, backoffs: Array, trust: float
    ) -> Array:
        rows = [np.empty((0, self.count, *rates[0].shape[1:]))]
        for order, count in self._norms:
            rate, width = rates[order][: self.count], widths[order]
            used = rate[..., :count] / self._top_norms(order, count, errors)
            faces = facing(used[:, 0], trust)
            over = np.zeros((len(faces), *rate.shape))
            over[..., :count] = faces[:, :, None] * used
            over[..., :1] -= (1 - backoffs) ** _BACKOFF_POWERS[order - 1]
            rows.append(over * (width / width[:, :1]) ** order)
            if order < 5:
                rows[-1][:, 0] = IDLE  # the start is given
        return np.concatenate(rows)

    def _top_norms(self, order: int, count: int, velocity_errors: Array) -> Array:
        return self._allowance.top_norms(order, _acting(velocity_errors))[..., count - 2]

    def _rates(
        self, rates: list[Array], widths: list[Array], velocity_errors: Array, backoffs: Array
    ) -> Array:
        rows = []
        for order in self.orders:
            rate, width = rates[order][: self.count], widths[order]
            used = rate / self._limits[:, order - 1]
            if order == 1:
                speeds = self._allowance.top_speeds(_acting(velocity_errors)[..., 0])
                used[..., :3] = _SIDES * rate[..., :3] / speeds
            if order == 5:
                used += CRACKLE_ROUNDING * self._farthest / width[:, :1] ** 5 / self._limits[1, 4]
            used -= (1 - backoffs) ** _BACKOFF_POWERS[order - 1]
            # Times a power of its width, a row is nearly linear in the knots.
            rows.append(used * (width / width[:, :1]) ** order)
            rows[-1][..., self._implied[order - 1]] = IDLE
            if order < 5:
                rows[-1][:, 0] = IDLE  # the start is given
        return np.concatenate(rows)


def _acting(velocity_errors: Array) -> Array:
    """Return the error at each velocity coefficient, which acts from four spans before its own."""
    return velocity_errors[np.maximum(np.arange(len(velocity_errors)) - 4, 0)]


def _settled(allowance: Allowance) -> Array:
    return allowance.velocity_error_at(np.inf)


def _faces(legs: list[Leg], axes: int) -> Array:
    """Return (face, leg, normal and offset), padded with idle ones. Empty if all are boxes."""
    if not any(len(leg.planes) for leg in legs):
        return np.empty((0, len(legs), axes + 1))
    faces = np.zeros((max(len(leg.faces) for leg in legs), len(legs), axes + 1))
    faces[..., -1] = _FAR
    for number, leg in enumerate(legs):
        faces[: len(leg.faces), number, [0, 1, 2, -1]] = leg.faces
    return faces
