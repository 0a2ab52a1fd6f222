"""A mission's fence, as obstacles. The vehicle keeps inside every inclusion, as PX4 asks."""

import math
from dataclasses import dataclass

import numpy as np

from quad_reach_avoid.formats.document import Document, KeyPath
from quad_reach_avoid.formats.scenario.qgc.file import FenceSpec, Projection
from quad_reach_avoid.geometry import footprints
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids, joined

# Every obstacle is this much larger all round: more than the bend left in an edge, the
# projection's stretch of a circle, and the rounding of the numbers that are written.
MARGIN = 0.1  # m
_BEND = 0.02  # m
_CIRCLE_SIDES = 64  # which lose 0.12% of the radius


@dataclass(frozen=True, eq=False)
class Fence:
    inclusions: list[Array]  # outlines (n, 2)
    exclusions: list[Array]
    discs: list[tuple[Array, float]]  # excluded: the centre and the radius

    @property
    def box(self) -> Box:
        """Round what is inside every inclusion. It has no top or bottom."""
        low, high = np.full(3, -np.inf), np.full(3, np.inf)
        for outline in self.inclusions:
            low[:2] = np.maximum(low[:2], outline.min(axis=0))
            high[:2] = np.minimum(high[:2], outline.max(axis=0))
        return Box(low, high)

    @property
    def corners(self) -> Array:
        """Points (n, 2) whose box holds every part."""
        squares = [centre + np.array([[-radius], [radius]]) for centre, radius in self.discs]
        return np.vstack([np.empty((0, 2)), *self.inclusions, *self.exclusions, *squares])

    def includes(self, point: Array) -> bool:
        return all(footprints.encloses(outline, point[:2]) for outline in self.inclusions)

    def obstacles(self, bottom: float, top: float) -> BoxSet:
        strips = [*map(footprints.edges, self.inclusions), *map(footprints.fill, self.exclusions)]
        middle, height = (bottom + top) / 2, top - bottom
        posts = [
            Solids.cylinders([*centre, middle], radius + MARGIN, height)
            for centre, radius in self.discs
        ]
        return joined([*(footprints.raised(each, MARGIN, bottom, top) for each in strips), *posts])


def read_fence(spec: FenceSpec, document: Document, projection: Projection) -> Fence:
    fence = Fence([], [], [])
    if spec.polygon:
        fence.inclusions.append(_outline(spec.polygon, document, ("polygon",), projection))
    for index, polygon in enumerate(spec.polygons):
        outline = _outline(polygon.polygon, document, ("polygons", index, "polygon"), projection)
        (fence.inclusions if polygon.inclusion else fence.exclusions).append(outline)
    for index, entry in enumerate(spec.circles):
        centre = projection.place(entry.circle.center, document, ("circles", index, "circle"))
        if entry.inclusion:
            angles = np.linspace(0, math.tau, _CIRCLE_SIDES, endpoint=False)
            spokes = np.column_stack([np.cos(angles), np.sin(angles)])
            fence.inclusions.append(centre + entry.circle.radius * spokes)
        else:
            fence.discs.append((centre, entry.circle.radius))
    return fence


def _outline(
    corners: list[list[float]], document: Document, key: KeyPath, projection: Projection
) -> Array:
    """PX4's edges are straight in latitude and longitude, so a long one is cut where it bends."""
    places = [projection.place(each, document, (*key, at)) for at, each in enumerate(corners)]
    degrees = np.array([corner[:2] for corner in corners])
    if np.ptp(degrees[:, 1]) > 180:
        raise document.error(key, "crosses longitude 180°, where PX4 would misread it.")
    points = []
    for at in range(len(corners)):
        start, end = degrees[at - 1], degrees[at]
        bend = math.dist(projection.project(*(start + end) / 2), (places[at - 1] + places[at]) / 2)
        pieces = max(1, math.ceil(math.sqrt(bend / _BEND)))
        points += [projection.project(*each) for each in np.linspace(start, end, pieces + 1)[1:]]
    return np.array(points)
