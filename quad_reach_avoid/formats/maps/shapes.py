"""A map as it was read, and the world that covers it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.mesh import Mesh
from quad_reach_avoid.geometry.placing import HalfSpace, pose_of, shifted
from quad_reach_avoid.geometry.solids import Solids, joined
from quad_reach_avoid.geometry.terrain import Terrain
from quad_reach_avoid.geometry.voxels import boxes_from_points
from quad_reach_avoid.model.scenario import World

MAX_OBSTACLES = 1_000_000
KEPT_MARGIN = 10.0  # m round the bounds, within which a shape is kept


class TooFine(BadInput):
    """A map needs too many boxes or voxels at this resolution."""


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
class _Shifted:
    shape: Shape
    offset: Array

    @property
    def extent(self) -> Box | None:
        extent = self.shape.extent
        return extent and _box_by(extent, self.offset)

    def cover(self, region: Box, resolution: float) -> BoxSet:
        return shifted(self.shape.cover(_box_by(region, -self.offset), resolution), self.offset)


def _box_by(box: Box, offset: Array) -> Box:
    return Box(box.min + offset, box.max + offset)


def _shape_by(shape: Shape, offset: Array) -> Shape:
    pose = pose_of(np.eye(3), offset)
    if isinstance(shape, Mesh):
        return shape.moved(pose)
    if isinstance(shape, Terrain):
        return replace(shape, pose=pose @ shape.pose)
    if isinstance(shape, HalfSpace):
        return replace(shape, point=shape.point + offset)
    return _Shifted(shape, offset)


@dataclass(frozen=True, eq=False)
class Map:
    name: str
    parts: list[Part]
    bounds: Box | None = None
    open_space: bool = False  # all is known to be free beyond the shapes; in a scan it is not
    start: Array | None = None
    goal: Array | None = None
    notes: tuple[str, ...] = ()  # doubts about the file, for the user

    @cached_property
    def extent(self) -> Box | None:
        """A box round all the shapes that end."""
        boxes = [[extent.min, extent.max] for _, shape in self.parts if (extent := shape.extent)]
        return Box.around(boxes) if boxes else None

    @property
    def ground_planes(self) -> list[HalfSpace]:
        planes = (shape for _, shape in self.parts if isinstance(shape, HalfSpace))
        return [plane for plane in planes if plane.normal[2] > 0.5]

    @property
    def level_ground(self) -> float | None:
        level = (plane for plane in self.ground_planes if plane.normal[2] == 1)
        return max((float(plane.point[2]) for plane in level), default=None)

    def seen_from(self, origin: Array) -> "Map":
        """Return the map in coordinates whose zero is at `origin`."""
        return replace(
            self,
            parts=[Part(name, _shape_by(shape, -origin)) for name, shape in self.parts],
            bounds=self.bounds and _box_by(self.bounds, -origin),
            start=None if self.start is None else self.start - origin,
            goal=None if self.goal is None else self.goal - origin,
        )

    def world(self, bounds: Box, resolution: float) -> World:
        covers, count = [], 0
        advice = "Raise world.resolution, or give smaller world.bounds."
        for name, shape in self.parts:
            try:
                covers.append(_near(shape.cover(bounds, resolution), bounds))
            except BadInput as error:
                raise TooFine(f"{name}: {error} {advice}") from error
            if (count := count + len(covers[-1])) > MAX_OBSTACLES:
                raise TooFine(f"{self.name}: needs over {MAX_OBSTACLES:,} boxes. {advice}")
        return World(bounds, joined(covers))


def _near(obstacles: BoxSet, bounds: Box) -> BoxSet:
    """What is below the bounds stays, however far, since the vehicle takes off from there."""
    near = bounds.grown(KEPT_MARGIN)
    kept = (obstacles.min <= near.max).all(axis=1) & (obstacles.max >= near.min)[:, :2].all(axis=1)
    return obstacles if kept.all() else obstacles.take(kept)
