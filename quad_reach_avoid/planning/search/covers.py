"""A world of solids as upright boxes, in the frame to which most of it is square."""

import math

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.rotation import from_yaw
from quad_reach_avoid.geometry.slicing import sliced
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.scenario import World
from quad_reach_avoid.planning.index import ObstacleIndex

_ANGLE_STEP = 1e-3  # rad: walls this near to parallel vote together
_DECIMALS = 7  # of a metre, so that faces which were flush before the turn still are


class Covers:
    """A way that is clear of the boxes is clear of the solids. The converse does not hold.

    The bounds are slanted in this frame. Unless it is `fenced`, a way may leave them.
    """

    def __init__(self, world: World, tolerance: float, fenced: bool) -> None:
        solids = Solids.like(world.obstacles)
        self._yaw = dominant_yaw(solids, world.bounds)
        self.rotation = from_yaw(self._yaw)  # from this frame to the world's
        turned = solids.turned(-self._yaw)
        boxes = sliced(turned, tolerance)
        is_square = np.abs(turned.rotation).max(axis=1).min(initial=1.0) > 1 - 1e-9
        self.is_exact = is_square and not (fenced or solids.disc.any() or solids.ball.any())
        self.is_finest = len(boxes) == len(solids) and not fenced
        if fenced:
            boxes += sliced(Solids.like(_sides(world.bounds)).turned(-self._yaw), tolerance)
        bounds = Solids.like(BoxSet.of([world.bounds])).turned(-self._yaw)[0]
        boxes = BoxSet(boxes.min.round(_DECIMALS), boxes.max.round(_DECIMALS))
        self.index = ObstacleIndex(World(bounds, boxes))

    def box_within(self, box: Box, near: Array) -> Box:
        """Return a box of this frame that lies in one of the world's, toward a point."""
        if not self._yaw:
            return box
        half = box.size / 2
        half[:2] = half[:2].min()
        center = np.clip(near, box.min + half, np.maximum(box.max - half, box.min + half))
        half[:2] /= np.abs(self.rotation[0]).sum()
        return Box.around(center @ self.rotation).grown(half)


def dominant_yaw(solids: Solids, bounds: Box) -> float:
    """Return the yaw, from 0 to a quarter turn, of the greatest area of walls."""
    level = np.hypot(solids.rotation[:, 0], solids.rotation[:, 1]) * solids.half_size
    longest = solids.rotation[np.arange(len(solids)), :, level.argmax(axis=1)]
    yaws = np.arctan2(longest[:, 1], longest[:, 0]) % (math.pi / 2)
    heights = np.minimum(solids.max[:, 2], bounds.max[2]) - np.maximum(
        solids.min[:, 2], bounds.min[2]
    )
    areas = level.max(axis=1).clip(0.0, bounds.size.max()) * heights.clip(0.0)
    steps = np.round(yaws / _ANGLE_STEP).astype(int) % round(math.pi / 2 / _ANGLE_STEP)
    voted = np.where(steps == np.bincount(steps, areas).argmax(), areas, 0.0)
    return float(yaws[voted.argmax()]) if voted.any() else 0.0


def _sides(bounds: Box) -> BoxSet:
    low, high = np.tile(bounds.min, (4, 1)), np.tile(bounds.max, (4, 1))
    low[[0, 1], [0, 1]], high[[2, 3], [0, 1]] = bounds.max[:2], bounds.min[:2]
    return BoxSet(low, high)
