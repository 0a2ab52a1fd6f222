"""A flight's curves, kept at a size that a browser can draw, however long the flight is."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Norms
from quad_reach_avoid.model.state import Reference, State, Wrench

Signals = Callable[[Plan, Array, State], dict[str, Array]]  # curves that only one route has


class Curve:
    """A value over time. Thinning keeps each interval's least and greatest, so no peak is lost."""

    def __init__(self, intervals: int) -> None:
        self._intervals = intervals
        self._points = np.empty((2, 0))

    def extend(self, times: Array, values: Array) -> None:
        points = np.array([times, values])
        self._points = np.hstack([self._points, points[:, np.isfinite(points).all(axis=0)]])
        if self._points.shape[1] > 8 * self._intervals:
            self._points = self._thinned(2 * self._intervals)

    def points(self) -> Array:
        """Return the times and the values, as two rows."""
        return self._thinned(self._intervals)

    def _thinned(self, intervals: int) -> Array:
        times, values = self._points
        if len(times) <= 2 * intervals:
            return self._points
        interval = np.linspace(times.min(), times.max(), intervals + 1)[1:].searchsorted(times)
        order = np.lexsort((values, interval))
        firsts = np.flatnonzero(np.diff(interval[order], prepend=-1))
        keep = [order[firsts], order[firsts - 1], np.array([0, len(times) - 1])]
        return self._points[:, np.unique(np.concatenate(keep))]


class Path:
    """Positions over time, evenly thinned to at most `limit` points and the last one."""

    def __init__(self, limit: int) -> None:
        self._limit, self._stride, self._seen = limit, 1, 0
        self._points = self._last = np.empty((4, 0))

    def extend(self, times: Array, positions: Array) -> None:
        points = np.vstack([times, positions])
        self._points = np.hstack(
            [self._points, points[:, -self._seen % self._stride :: self._stride]]
        )
        self._seen, self._last = self._seen + len(times), points[:, -1:]
        while self._points.shape[1] > self._limit:
            self._points, self._stride = self._points[:, ::2], 2 * self._stride

    def points(self) -> Array:
        """Return rows of t, x, y and z."""
        points = np.hstack([self._points, self._last])
        finite: Array = points[:, np.isfinite(points).all(axis=0)]
        return finite


class Track:
    """One flight, recorded or simulated. Times are seconds since its plan's clock began."""

    def __init__(self, intervals: int = 1500, path_points: int = 20_000) -> None:
        self.curves: dict[str, Curve] = {}
        self.path = Path(path_points)
        self._intervals = intervals

    def extend(
        self, plan: Plan, times: Array, state: State, wrench: Wrench | None, signals: Signals
    ) -> None:
        """Add a stretch flown on `plan`. Vectors have shape (3, n)."""
        with np.errstate(all="ignore"):  # bad odometry is left out of the curves
            self.add(
                times, _errors(state, plan.trajectory.sample(times)) | signals(plan, times, state)
            )
            self.add_motion(plan, times, state, wrench)

    def add_motion(self, plan: Plan, times: Array, state: State, wrench: Wrench | None) -> None:
        """Add a stretch in which the vehicle need not be on the plan."""
        self.path.extend(times, state.position)
        self.add(
            times, dict(zip(("speed x", "speed y", "speed z"), abs(state.velocity), strict=True))
        )
        self.add_norms(times, "speed", plan.scenario.limits.velocity_norms, state.velocity)
        if wrench is not None:
            self.add(times, {"thrust": wrench.thrust})
            if rotors := plan.scenario.vehicle.rotors:
                forces = rotors.mixer @ np.vstack([wrench.thrust, wrench.torque])
                self.add(times, {f"rotor {n}": force for n, force in enumerate(forces, start=1)})

    def add_norms(self, times: Array, what: str, norms: Norms | None, vectors: ArrayLike) -> None:
        """Add a curve for each limit, such as "horizontal speed". Vectors have shape (3, n)."""
        for name, sizes, _ in (norms or Norms()).readings(np.transpose(vectors)):
            self.add(times, {f"{name} {what}": np.maximum(sizes, 0.0)})

    def add(self, times: Array, values: dict[str, Array]) -> None:
        for name, value in values.items():
            self.curves.setdefault(name, Curve(self._intervals)).extend(times, value)


def _errors(state: State, reference: Reference) -> dict[str, Array]:
    position, velocity = state.position - reference.position, state.velocity - reference.velocity
    return {
        "position error": np.linalg.norm(position, axis=0),
        "velocity error": np.linalg.norm(velocity, axis=0),
    }
