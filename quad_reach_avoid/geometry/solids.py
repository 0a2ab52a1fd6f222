"""Turned boxes, cylinders, spheres and capsules, many at once."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array, frozen
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.rotation import from_yaw

UNTURNED = (1.0, 0.0, 0.0, 0.0)
_PROJECTIONS = 6  # back and forth between a box and a solid, toward their nearest points
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Solids(BoxSet):
    """Each is the Minkowski sum of a box, a disc across the box's z, and a ball.

    `min` and `max` are the upright boxes round them, so code that knows only a `BoxSet` errs on
    the safe side. An upright box is given by those two, and any other member by the rest.
    """

    center: Array  # (n, 3)
    quaternion: Array  # (n, 4): w, x, y, z
    half_size: Array  # (n, 3), of the box, along its own axes
    disc: Array  # (n,): radius
    ball: Array  # (n,): radius

    def __post_init__(self) -> None:
        # Only elementwise operations, which every processor rounds alike: a plan's id holds these.
        with np.errstate(all="ignore"):
            length = np.sqrt(sum(np.square(self.quaternion).T))[:, None]
            turn = self.quaternion / np.where(abs(length - 1) < 1e-6, 1.0, length)
        object.__setattr__(self, "quaternion", frozen(turn))
        for name in ("disc", "ball"):
            object.__setattr__(self, name, frozen(getattr(self, name)))
        upright = self.upright[:, None]
        low, high = np.reshape(self.min, (-1, 3)), np.reshape(self.max, (-1, 3))
        center = np.where(upright, (low + high) / 2, self.center)
        half_size = np.where(upright, (high - low) / 2, self.half_size)
        if not (np.isfinite(self.rotation).all() and np.isfinite(center).all()):
            raise BadInput("a shape's place or rotation is not finite, or its quaternion is zero.")
        sizes = np.column_stack([half_size, self.disc, self.ball])
        if not np.all((sizes >= 0) & (sizes < np.inf)):
            raise BadInput("a shape's size is negative or not finite.")
        object.__setattr__(self, "center", frozen(center))
        object.__setattr__(self, "half_size", frozen(half_size))
        reach = self._reach(self.rotation.transpose(1, 0, 2)).T
        object.__setattr__(self, "min", frozen(np.where(upright, low, center - reach)))
        object.__setattr__(self, "max", frozen(np.where(upright, high, center + reach)))

    @classmethod
    def boxes(cls, center: ArrayLike, size: ArrayLike, quaternion: ArrayLike = UNTURNED) -> Solids:
        """Each argument, here and below, is one value or a row for each shape."""
        return cls._of(center, quaternion, np.divide(size, 2), 0.0, 0.0)

    @classmethod
    def cylinders(
        cls,
        center: ArrayLike,
        radius: ArrayLike,
        length: ArrayLike,
        quaternion: ArrayLike = UNTURNED,
    ) -> Solids:
        return cls._of(center, quaternion, _along_z(length), radius, 0.0)

    @classmethod
    def capsules(
        cls,
        center: ArrayLike,
        radius: ArrayLike,
        length: ArrayLike,
        quaternion: ArrayLike = UNTURNED,
    ) -> Solids:
        """`length` is that of the straight part."""
        return cls._of(center, quaternion, _along_z(length), 0.0, radius)

    @classmethod
    def spheres(cls, center: ArrayLike, radius: ArrayLike) -> Solids:
        return cls.capsules(center, radius, 0.0)

    @classmethod
    def like(cls, boxes: BoxSet) -> Solids:
        """Return the same members as solids, if they are not so already."""
        if isinstance(boxes, Solids):
            return boxes
        low, high, count = boxes.min, boxes.max, len(boxes)
        turn, zeros = np.broadcast_to(UNTURNED, (count, 4)), np.zeros(count)
        rotation, upright = np.broadcast_to(np.eye(3), (count, 3, 3)), np.ones(count, dtype=bool)
        center, half = (low + high) / 2, (high - low) / 2
        return _assembled([low, high, center, turn, half, zeros, zeros, rotation, upright])

    @classmethod
    def _of(cls, *parts: ArrayLike) -> Solids:
        rows = [
            np.reshape(np.asarray(part, dtype=np.float64), (-1, width))
            for part, width in zip(parts, (3, 4, 3, 1, 1), strict=True)
        ]
        (count,) = np.broadcast_shapes(*(row.shape[:1] for row in rows))
        center, turn, half, disc, ball = (np.broadcast_to(r, (count, r.shape[1])) for r in rows)
        return cls(center - half, center + half, center, turn, half, disc[:, 0], ball[:, 0])

    @cached_property
    def upright(self) -> np.ndarray:
        """Which members are boxes that are not turned."""
        unturned = (self.quaternion == UNTURNED).all(axis=1)
        return np.asarray(unturned & (self.disc == 0) & (self.ball == 0))

    @cached_property
    def rotation(self) -> Array:
        """Matrices (n, 3, 3), whose columns are each member's own axes."""
        w, x, y, z = self.quaternion.T
        with np.errstate(all="ignore"):
            s = 2 / (w * w + x * x + y * y + z * z)
            rows = [
                [1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)],
                [s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x)],
                [s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y)],
            ]
        return frozen(np.transpose(rows, (2, 0, 1)))

    def __add__(self, other: BoxSet) -> BoxSet:
        return joined([self, other])

    def __radd__(self, other: BoxSet) -> BoxSet:
        return joined([other, self])

    def take(self, indices: ArrayLike) -> Solids:
        rows = np.asarray(indices)
        return _assembled(getattr(self, name)[rows] for name in _STORED)

    def rows(self) -> Array:
        """Return all that defines each member, as a row."""
        return np.column_stack([getattr(self, name) for name in _FIELDS])

    def turned(self, yaw: float) -> Solids:
        """Return them turned about the world's z axis."""
        if not yaw:
            return self
        cos, sin, (w, x, y, z) = math.cos(yaw / 2), math.sin(yaw / 2), self.quaternion.T
        turn = cos * self.quaternion + sin * np.column_stack([-z, -y, x, w])
        return self._of(self.center @ from_yaw(yaw).T, turn, self.half_size, self.disc, self.ball)

    def lowest_along(self, directions: Array) -> Array:
        return self.lowest_along_each(directions[:, None])

    def lowest_along_each(self, directions: Array) -> Array:
        """As `lowest_along`, for directions (..., n, 3) of which each member has its own."""
        local = (directions[..., None, :] @ self.rotation)[..., 0, :]
        norms = np.sqrt(_dot(local, local))
        lowest: Array = _dot(directions, self.center) - self._reach(local, norms)
        return lowest

    def offsets(self, points: Array) -> Array:
        """Return vectors to points (..., n, 3) from the nearest point of each box and disc.

        A member's distance is the vector's length, less its ball.
        """
        local = ((points - self.center)[..., None, :] @ self.rotation)[..., 0, :]
        beyond = local - np.minimum(np.maximum(local, -self.half_size), self.half_size)
        across = np.hypot(beyond[..., 0], beyond[..., 1])
        beyond[..., :2] *= (np.maximum(across - self.disc, 0.0) / (across + _TINY))[..., None]
        offsets: Array = (self.rotation @ beyond[..., None])[..., 0]
        return offsets

    def point_distances(self, points: Array) -> Array:
        offsets = self.offsets(points[..., None, :])
        distances: Array = np.maximum(np.sqrt(_dot(offsets, offsets)) - self.ball, 0.0)
        return distances

    def distances(self, box: Box) -> Array:
        """Exact from a point, and to an upright box. Otherwise never more than the truth."""
        if np.array_equal(box.min, box.max):
            return self.point_distances(box.min)
        distances = super().distances(box)
        shaped = np.flatnonzero(~self.upright)
        distances[shaped] = np.maximum(distances[shaped], self.take(shaped)._gaps(box))
        return distances

    def _gaps(self, box: Box) -> Array:
        """Return the widest gap on the axes that separate two boxes, or the nearest points'."""
        # The box's nearest point to a member is among these, which are finite.
        low, high = (np.clip(corner, box.min, box.max) for corner in (self.min, self.max))
        point = (low + high) / 2
        for _ in range(_PROJECTIONS):
            point = np.clip(point - self.offsets(point), low, high)
        own = self.rotation.transpose(2, 0, 1)
        crossed = np.cross(own[:, None], np.eye(3)[:, None]).reshape(9, -1, 3)
        axes = unit(np.concatenate([own, crossed, self.offsets(point)[None]]))
        axes *= np.sign(_dot(axes, self.center - (low + high) / 2))[..., None]
        highest = _dot(axes, np.where(axes > 0, high, low))
        gaps: Array = (self.lowest_along_each(axes) - highest).max(axis=0)
        return gaps

    def _reach(self, local: Array, norms: Array | float = 1.0) -> Array:
        """The support function about the centres, of directions in the members' own frames."""
        x, y, z = local[..., 0], local[..., 1], local[..., 2]
        half_x, half_y, half_z = self.half_size.T
        box = np.abs(x) * half_x + np.abs(y) * half_y + np.abs(z) * half_z
        reach: Array = box + self.disc * np.sqrt(x * x + y * y) + self.ball * norms
        return reach


_FIELDS = tuple(field.name for field in fields(Solids))
_STORED = (*_FIELDS, "rotation", "upright")


def _assembled(arrays: Iterable[np.ndarray]) -> Solids:
    """Skip the checks, which these rows have passed: the planner and the monitor cannot wait."""
    solids = object.__new__(Solids)
    for name, array in zip(_STORED, arrays, strict=True):
        array.setflags(write=False)
        vars(solids)[name] = array
    return solids


def joined(parts: Iterable[BoxSet]) -> BoxSet:
    """Return all the members, in order. Upright boxes alone make a plain `BoxSet`."""
    listed = [BoxSet.of(), *parts]
    if all(not isinstance(part, Solids) or part.upright.all() for part in listed):
        return BoxSet(np.vstack([p.min for p in listed]), np.vstack([p.max for p in listed]))
    solids = [Solids.like(part) for part in listed if len(part)]
    if len(solids) == 1:
        return solids[0]
    return _assembled(np.concatenate([getattr(part, name) for part in solids]) for name in _STORED)


def same_shapes(first: BoxSet, second: BoxSet) -> bool:
    """Equal bounding boxes do not settle it: a wall and its mirror image share one."""
    names = _FIELDS if isinstance(first, Solids) else ("min", "max")
    return type(first) is type(second) and all(
        np.array_equal(getattr(first, name), getattr(second, name)) for name in names
    )


def alike(solids: Solids) -> tuple[np.ndarray, np.ndarray]:
    """Group those that differ only in place. Return one of each group, and each one's group."""
    forms = np.column_stack([solids.half_size, solids.disc, solids.ball, solids.quaternion])
    _, members, groups = np.unique(forms.round(9), return_index=True, return_inverse=True, axis=0)
    return members, groups.ravel()


def unit(vectors: Array) -> Array:
    """Scale along the last axis to a length of one. A vector that is all but zero becomes zero."""
    norms = np.sqrt(_dot(vectors, vectors))[..., None]
    return vectors / np.where(norms > 1e-12, norms, np.inf)


def _along_z(length: ArrayLike) -> Array:
    return np.outer(np.asarray(length), [0.0, 0.0, 0.5])


def _dot(first: Array, second: Array) -> Array:
    products: Array = np.einsum("...i,...i->...", first, second)
    return products
