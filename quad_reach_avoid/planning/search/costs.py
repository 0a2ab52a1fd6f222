"""What a route costs, in seconds of flight."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.search.metric import Metric
from quad_reach_avoid.planning.search.space import Space

_DETOUR = 1.3  # a route no longer than this times the straight line is not worth a second search
_STRAIGHT = 0.03  # of a route's time: with less than this lost in turns, no other is tried
_ROUND = 1.2  # between 1 and √2: a diagonal step's time over that of its longer side
_ROUNDING = 0.1  # of the time to stop: how far on each side of a corner a turn spreads
_MOST_SAMPLES = 4_000  # along a route


@dataclass(frozen=True, eq=False)
class Costs:
    allowance: Allowance
    metric: Metric
    rotation: Array = field(default_factory=lambda: np.eye(3))  # from a route's to the world's axes

    @classmethod
    def over(cls, move: Array, allowance: Allowance) -> "Costs":
        """For a flight that ends about so far from its start."""
        east, north, diagonal = allowance.usage(1, np.array([[1.0, 0, 0], [0, 1, 0], [1, 1, 0]]))
        is_round = bool(diagonal > _ROUND * max(east, north))
        distance = float(Metric(np.ones(3), is_round).seconds(move))
        return cls(allowance, Metric(allowance.pace(distance), is_round))

    def length(self, route: Array) -> float:
        return float(self.metric.seconds((np.diff(route, axis=0) * self.metric.pace).T).sum())

    def is_direct(self, route: Array, space: Space, spare: float = 0.0) -> bool:
        straight = np.array([space.start, np.clip(space.start, space.goal.min, space.goal.max)])
        return self.length(route) <= _DETOUR * self.length(straight) + spare

    def quickest(self, routes: Iterator[Array]) -> Array:
        """Choose by the time with turns, among routes of which the shortest comes first."""
        shortest = next(routes)
        cruising, turning = self._cruising_and_turning([shortest])[:, 0]
        return shortest if turning <= _STRAIGHT * cruising else self.best([shortest, *routes])

    def best(self, routes: list[Array]) -> Array:
        return routes[self._cruising_and_turning(routes).sum(axis=0).argmin()]

    def _cruising_and_turning(self, routes: list[Array]) -> Array:
        """Return the routes' seconds at the metric's pace, and those that their turns add.

        Flown at that pace, with its corners rounded, a route would need some multiple of the
        allowed acceleration. The time that this loses is a fit to flights through forests.
        """
        points, counts = np.vstack(routes), np.array([len(route) for route in routes])
        steps = self.metric.seconds((np.diff(points, axis=0) * self.metric.pace).T) + 1e-9
        clock, points = np.append(0.0, steps.cumsum()), points @ self.rotation.T
        begin, end = clock[counts.cumsum() - counts, None], clock[counts.cumsum() - 1, None]
        cruising = (end - begin)[:, 0]
        top_velocity = (points[counts[0] - 1] - points[0]) / cruising[0]
        stopping = float(self.allowance.usage(2, top_velocity)) + self.allowance.ramp_time
        rounding = _ROUNDING * stopping
        count = int(np.clip(2 * cruising[0] / rounding, 4, _MOST_SAMPLES))
        now = begin + (end - begin) * (np.arange(count) + 0.5) / count
        times = np.array([np.maximum(now - rounding, begin), now, np.minimum(now + rounding, end)])
        places = np.stack([np.interp(times, clock, axis) for axis in points.T], axis=-1)
        before, after = np.diff(places, axis=0) / (np.diff(times, axis=0)[..., None] + 1e-12)
        used = self.allowance.usage(2, (after - before) / rounding)
        return np.array([cruising, cruising * (used**1.5).mean(axis=1) / 2])
