"""Convex shapes in any pose, and covering them with axis-aligned boxes.

A pose is a 4 by 4 matrix. A round shape is centred on its pose, and lies along its z.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet

MAX_BOXES = 200_000  # for one shape

_AXES = np.vstack([np.eye(3), -np.eye(3)])
_ROUNDING = 1e-12  # relative; far above the error of a few products and sums
_CHUNK = 20_000  # box and face pairs worked on at once


@dataclass(frozen=True, eq=False)
class Convex:
    """The shape lies within `extent`, and within normals @ x ≤ offsets. Normals are unit."""

    normals: Array
    offsets: Array
    extent: Box | None  # None: it has no end

    def cover(self, region: Box, resolution: float) -> BoxSet:
        """Return boxes that hold all of the shape that is in `region`.

        No point of them is more than `resolution` / 2 beyond any face.
        """
        if self.extent is None:
            touches = self._excess(region.min[None], region.max[None], nearest=True)
            if touches.max() >= 0:
                return BoxSet.of()
        elif self._excess(self.extent.min[None], self.extent.max[None]).max() <= resolution / 2:
            return BoxSet.of([self.extent])
        box = region.intersection(self.extent or region)
        if box.is_empty:
            return BoxSet.of()
        # Boxes run right through the shape along one axis. Keep the axis that needs the fewest.
        best = None
        for axis in np.argsort(box.size, kind="stable").tolist():
            limit = MAX_BOXES if best is None else len(best) - 1
            boxes = self._columns(box, axis, resolution / 2, limit)
            best = best if boxes is None else boxes
        if best is None:
            raise BadInput(f"needs more than {MAX_BOXES:,} boxes at {resolution:g} m.")
        return best

    def _columns(self, box: Box, axis: int, tolerance: float, limit: int) -> BoxSet | None:
        """Shrink boxes onto the shape, and halve those that stick out. None past `limit`."""
        pending, done, count = [(self, box.min[None], box.max[None])], [], 0
        while pending:
            shape, low, high = pending.pop()
            low, high = shape._shrink(low, high)
            excess = shape._excess(low, high)
            slack = np.abs(shape.normals[excess.argmax(axis=1)]) * (high - low)
            slack[:, axis] = 0
            # With no slack left only rounding sticks out, and halving would never end.
            fits = (excess.max(axis=1) <= tolerance) | (slack.max(axis=1) < tolerance / 1000)
            done.append((low[fits], high[fits]))
            count += int(fits.sum())
            if count > limit:
                return None
            low, high = _halves(low[~fits], high[~fits], slack[~fits].argmax(axis=1))
            # A face that cuts none of these boxes cuts none of their halves.
            cuts = (excess[~fits] > 0).any(axis=0)
            shape = Convex(shape.normals[cuts], shape.offsets[cuts], shape.extent)
            size = 1 + _CHUNK // (1 + len(shape.normals))
            for first in range(0, len(low), size):
                pending.append((shape, low[first : first + size], high[first : first + size]))
        return BoxSet(*(np.vstack(corners) for corners in zip(*done, strict=True)))

    def _excess(self, low: Array, high: Array, nearest: bool = False) -> Array:
        """Return how far beyond each face the farthest, or nearest, corner of each box lies."""
        ahead, behind = (low, high) if nearest else (high, low)
        normals = self.normals.T
        reach: Array = ahead @ np.maximum(normals, 0) + behind @ np.minimum(normals, 0)
        return reach - self.offsets

    def _shrink(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Cut from each box what is beyond a face, and drop the boxes that are all beyond one."""
        scale = 1 + max(np.abs(low).max(), np.abs(high).max())
        room = _ROUNDING * scale - self._excess(low, high, nearest=True)
        meets = room.min(axis=1) >= 0
        low, high, room = low[meets], high[meets], room[meets]
        new_low, new_high = low.copy(), high.copy()
        for axis, slopes in enumerate(self.normals.T):
            up, down = slopes > _ROUNDING, slopes < -_ROUNDING
            rise = (room[:, up] / slopes[up]).min(axis=1, initial=np.inf)
            fall = (room[:, down] / -slopes[down]).min(axis=1, initial=np.inf)
            new_high[:, axis] = np.minimum(high[:, axis], low[:, axis] + rise)
            new_low[:, axis] = np.maximum(low[:, axis], high[:, axis] - fall)
        kept = (new_low <= new_high).all(axis=1)
        return new_low[kept], new_high[kept]


def _halves(low: Array, high: Array, axes: ArrayLike) -> tuple[Array, Array]:
    """Return each box's two halves side by side, so that neighbours stay together."""
    cut, middle = np.eye(3, dtype=bool)[np.asarray(axes)], (low + high) / 2
    lows, highs = [low, np.where(cut, middle, low)], [np.where(cut, middle, high), high]
    return np.hstack(lows).reshape(-1, 3), np.hstack(highs).reshape(-1, 3)


def cuboid(pose: Array, size: ArrayLike) -> Convex:
    half = np.asarray(size, dtype=np.float64) / 2
    return _enclose(pose, _AXES, lambda directions: np.abs(directions) @ half)


def cylinder(pose: Array, radius: float, length: float, resolution: float) -> Convex:
    def reach(directions: Array) -> Array:
        return np.asarray(radius * np.hypot(*directions.T[:2]) + length / 2 * abs(directions.T[2]))

    return _enclose(pose, np.vstack([_AXES, _ring(radius, resolution)]), reach)


def capsule(pose: Array, radius: float, length: float, resolution: float) -> Convex:
    """`length` is that of the straight part."""
    directions = np.vstack([_ring(radius, resolution), _globe(radius, resolution)])
    return _enclose(pose, directions, lambda along: radius + length / 2 * np.abs(along[:, 2]))


def ellipsoid(pose: Array, radii: ArrayLike, resolution: float) -> Convex:
    axes = np.asarray(radii, dtype=np.float64)
    directions = _globe(float(axes.max()), resolution)
    if axes.min() < axes.max():
        # Its flatter sides need more faces than evenly spread directions give.
        stretched = directions / np.maximum(axes / axes.max(), _ROUNDING)
        stretched /= np.linalg.norm(stretched, axis=1, keepdims=True)
        directions = np.vstack([directions, stretched])
    return _enclose(pose, directions, lambda along: np.linalg.norm(along * axes, axis=1))


def prism(pose: Array, corners: Array, bottom: float, top: float) -> Convex:
    """Return a convex polygon, with `corners` (n, 2) counter-clockwise, drawn out along z."""
    edges = np.roll(corners, -1, axis=0) - corners
    edges = edges[np.linalg.norm(edges, axis=1) > 0]
    sides = np.column_stack([edges[:, 1], -edges[:, 0], np.zeros(len(edges))])
    sides /= np.linalg.norm(sides, axis=1, keepdims=True)
    vertices = np.array([[x, y, z] for x, y in corners for z in (bottom, top)])
    return _enclose(pose, np.vstack([_AXES, sides]), lambda along: (along @ vertices.T).max(axis=1))


def half_space(pose: Array, normal: ArrayLike) -> Convex:
    """Return everything behind a plane through the pose's origin."""
    outward = pose[:3, :3] @ np.asarray(normal, dtype=np.float64)
    outward /= np.linalg.norm(outward)
    return Convex(outward[None], outward[None] @ pose[:3, 3], None)


def _enclose(pose: Array, directions: Array, reach: Callable[[Array], Array]) -> Convex:
    """Take tangent planes. `reach` is the shape's support function, in its own frame."""
    rotation, centre = pose[:3, :3], pose[:3, 3]
    normals, extent = (
        directions @ rotation.T,
        Box(centre - reach(-rotation), centre + reach(rotation)),
    )
    return Convex(normals, reach(directions) + normals @ centre, extent)


def _ring(radius: float, resolution: float) -> Array:
    angles = np.linspace(0, math.tau, _sides(radius, resolution), endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])


def _globe(radius: float, resolution: float) -> Array:
    """Return directions spread evenly over the sphere, along a golden spiral."""
    count = min(_sides(radius, resolution), 100) ** 2
    heights = 1 - (2 * np.arange(count) + 1) / count
    angles = np.arange(count) * math.pi * (3 - math.sqrt(5))
    widths = np.sqrt(1 - heights**2)
    return np.column_stack([widths * np.cos(angles), widths * np.sin(angles), heights])


def _sides(radius: float, resolution: float) -> int:
    """Return enough sides for a polygon round a circle to stick out an eighth of `resolution`."""
    return min(max(8, 4 * math.ceil(math.pi / 2 * math.sqrt(radius / resolution))), 4096)
