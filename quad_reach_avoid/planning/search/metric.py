"""How long a straight step takes."""

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.geometry.arrays import Array


class Metric(NamedTuple):
    """Steps have the shape (3, n), and are already multiplied by the pace."""

    pace: Array  # s/m along each axis
    is_round: bool = False  # x and y share a limit on their norm

    def seconds(self, steps: Array) -> Array:
        x, y, z = np.abs(steps)
        seconds: Array = np.maximum(
            np.sqrt(x * x + y * y) if self.is_round else np.maximum(x, y), z
        )
        return seconds

    def cost(self, steps: Array) -> Array:
        """Add the length, so that of equally quick ways the straight one is the cheapest."""
        costs: Array = self.seconds(steps) + np.sqrt((steps * steps).sum(axis=0))
        return costs
