"""A map as it was read, and the world that covers it."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.placing import HalfSpace
from quad_reach_avoid.geometry.solids import Solids, joined
from quad_reach_avoid.geometry.terrain import Terrain
from quad_reach_avoid.geometry.voxels import boxes_from_points
from quad_reach_avoid.model.scenario import World

MAX_OBSTACLES = 1_000_000
OPEN_SPACE_MARGIN = 2.0  # m round the shapes, the start and the targets
KEPT_MARGIN = 10.0  # m round the bounds, within which a shape is kept


class Shape(Protocol):
    @property
    def extent(self) -> Box | None:
        """A box round the shape; None if it has no end."""

    def cover(self, region: Box, resolution: float) -> BoxSet:
        """Return boxes that hold all of the shape that is in `region`."""


class Part(NamedTuple):
    name: str  # for messages: the file, and the place in it
    shape: Shape


@dataclass(frozen=True, eq=False)
class Boxes:
    """Shapes that need no covering. An infinite face is cut off at the region's."""

    boxes: BoxSet

    @property
    def extent(self) -> Box | None:
        corners = np.vstack([self.boxes.min, self.boxes.max])
        return Box.around(corners) if len(corners) and np.isfinite(corners).all() else None

    def cover(self, region: Box, resolution: float) -> BoxSet:
        if isinstance(self.boxes, Solids):
            return self.boxes
        low, high = self.boxes.min, self.boxes.max
        return BoxSet(
            np.where(np.isinf(low), np.minimum(region.min, high), low),
            np.where(np.isinf(high), np.maximum(region.max, low), high),
        )


@dataclass(frozen=True, eq=False)
class Cloud:
    points: Array  # (n, 3), finite

    @property
    def extent(self) -> Box:
        return Box.around(self.points)

    def cover(self, region: Box, resolution: float) -> BoxSet:
        near = region.grown(resolution)
        inside = ((self.points >= near.min) & (self.points <= near.max)).all(axis=1)
        return boxes_from_points(self.points[inside], resolution)


@dataclass(frozen=True, eq=False)
class Map:
    name: str
    parts: list[Part]
    bounds: Box | None = None
    open_space: bool = False  # all is known to be free beyond the shapes; in a scan it is not
    start: Array | None = None
    goal: Array | None = None

    def default_bounds(self, places: list[Box]) -> Box:
        """Return the map's own bounds, or else its extent. `places` are the start and targets."""
        if self.bounds:
            bounds = self.bounds
        else:
            boxes = [extent for _, shape in self.parts if (extent := shape.extent)]
            boxes += places if self.open_space else []
            bounds = Box.around([[box.min, box.max] for box in boxes] or np.zeros(3))
        if self.open_space:
            bounds = bounds.grown(OPEN_SPACE_MARGIN)
            floor = max((_floor(shape) for _, shape in self.parts), default=-np.inf)
            bounds = Box(np.maximum(bounds.min, [-np.inf, -np.inf, floor]), bounds.max)
            skies = [s.sky for _, s in self.parts if isinstance(s, Terrain) and s.is_ground]
            if skies and floor == -np.inf:
                bounds = bounds.intersection(Box.around([[sky.min, sky.max] for sky in skies]))
        if not (np.isfinite(bounds.size).all() and bounds.size.min() > 0):
            raise BadInput(f"{self.name}: does not say what space to fly in. Give world.bounds.")
        return bounds

    def world(self, bounds: Box, resolution: float) -> World:
        covers, count = [], 0
        advice = "Raise world.resolution, or give smaller world.bounds."
        for name, shape in self.parts:
            try:
                covers.append(_near(shape.cover(bounds, resolution), bounds))
            except BadInput as error:
                raise BadInput(f"{name}: {error} {advice}") from error
            if (count := count + len(covers[-1])) > MAX_OBSTACLES:
                raise BadInput(f"{self.name}: needs over {MAX_OBSTACLES:,} boxes. {advice}")
        return World(bounds, joined(covers))


def _near(obstacles: BoxSet, bounds: Box) -> BoxSet:
    """What is below the bounds stays, however far, since the vehicle takes off from there."""
    near = bounds.grown(KEPT_MARGIN)
    kept = (obstacles.min <= near.max).all(axis=1) & (obstacles.max >= near.min)[:, :2].all(axis=1)
    return obstacles if kept.all() else obstacles.take(kept)


def _floor(shape: Shape) -> float:
    """Return the height of a level ground plane, and -inf for any other shape."""
    level = isinstance(shape, HalfSpace) and shape.normal[2] == 1
    return float(shape.point[2]) if isinstance(shape, HalfSpace) and level else -np.inf
