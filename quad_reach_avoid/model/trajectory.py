"""Evaluating a piecewise Bézier curve and its derivatives."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from quad_reach_avoid.geometry import bezier
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.state import Reference


class Trajectory:
    """The reference at any time: its first value before the start, and a hover after the end."""

    def __init__(self, times: Array, points: Array, yaws: Sequence[Array]) -> None:
        """Take n + 1 boundary times, control points (n, degree + 1, 3), and n yaw curves."""
        durations = np.diff(times)
        self._degree = degree = max(points.shape[1], *(len(yaw) for yaw in yaws)) - 1
        curves = [
            bezier.elevate(bezier.derivative(points, durations, order), degree)
            for order in range(5)
        ]
        # Measured from its first point, a constant yaw has derivatives of exactly zero.
        turn = np.array([bezier.elevate((yaw - yaw[0])[:, None], degree) for yaw in yaws])
        curves.append(turn + np.array([yaw[0] for yaw in yaws])[:, None, None])
        curves += [
            bezier.elevate(bezier.derivative(turn, durations, order), degree) for order in (1, 2)
        ]
        # One product with the Bernstein basis then gives all 18 numbers of a reference.
        self._tables = np.concatenate(curves, axis=2)
        self._weighted = list(self._tables * bezier.binomials(degree)[:, None])
        self._powers = [(index, degree - index) for index in range(degree + 1)]
        self._times: list[float] = times.tolist()
        self.end_time = self._times[-1]
        self.hover = Reference(tuple(points[-1, -1].tolist()), yaw=float(yaws[-1][-1]))

    def index_at(self, time: float) -> int:
        return bisect_right(self._times, time, 1, len(self._times) - 1) - 1

    def at(self, time: float) -> Reference:
        """Return the reference as plain floats."""
        times = self._times
        if time >= times[-1]:
            return self.hover
        index = bisect_right(times, time, 1) - 1
        phase = max(time - times[index], 0.0) / (times[index + 1] - times[index])
        rest = 1.0 - phase
        weights = [phase**up * rest**down for up, down in self._powers]
        row = np.dot(weights, self._weighted[index]).tolist()
        return Reference(row[:3], row[3:6], row[6:9], row[9:12], row[12:15], *row[15:])

    def sample(self, times: ArrayLike) -> Reference:
        """Return the reference at n times: vectors of shape (3, n), scalars of shape (n,)."""
        edges = np.array(self._times)
        moments = np.atleast_1d(np.asarray(times, dtype=np.float64))
        index = np.clip(edges.searchsorted(moments, side="right") - 1, 0, len(edges) - 2)
        phases = np.clip((moments - edges[index]) / np.diff(edges)[index], 0.0, 1.0)
        rows = np.einsum("nk,nkc->cn", bezier.basis(self._degree, phases), self._tables[index])
        rows[:, moments >= edges[-1]] = np.hstack(self.hover)[:, None]
        return Reference(rows[:3], rows[3:6], rows[6:9], rows[9:12], rows[12:15], *rows[15:])
