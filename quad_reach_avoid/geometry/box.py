"""Closed axis-aligned boxes, one or many."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quad_reach_avoid.geometry.arrays import Array, freeze_fields, frozen

# For each corner of a box, whether it takes `max` on each axis.
CORNER_SIDES = np.array(list(itertools.product([False, True], repeat=3)))


@dataclass(frozen=True, eq=False)
class Box:
    """The points between the corners `min` and `max`, each of shape (3,)."""

    min: Array
    max: Array

    def __post_init__(self) -> None:
        freeze_fields(self, "min", "max")

    @classmethod
    def around(cls, points: ArrayLike) -> Box:
        """Return the smallest box that holds a point, or rows of points."""
        rows = np.reshape(np.asarray(points, dtype=np.float64), (-1, 3))
        return cls(rows.min(axis=0), rows.max(axis=0))

    @property
    def center(self) -> Array:
        return (self.min + self.max) / 2

    @property
    def size(self) -> Array:
        return self.max - self.min

    @property
    def corners(self) -> Array:
        """All eight, as rows."""
        return np.where(CORNER_SIDES, self.max, self.min)

    @property
    def is_empty(self) -> bool:
        return bool(np.any(self.min > self.max))

    def grown(self, margin: float | Array) -> Box:
        """Move each face outward. A negative margin shrinks the box, perhaps to nothing."""
        return Box(self.min - margin, self.max + margin)

    def intersection(self, other: Box) -> Box:
        return Box(np.maximum(self.min, other.min), np.minimum(self.max, other.max))

    def depth(self, points: ArrayLike) -> float:
        """Return how far inside the shallowest point lies; negative when one is outside."""
        rows = np.asarray(points, dtype=np.float64)
        return float(np.minimum(rows - self.min, self.max - rows).min())

    def contains(self, points: ArrayLike) -> bool:
        return self.depth(points) >= 0


@dataclass(frozen=True, eq=False)
class BoxSet:
    """Many boxes, as corner arrays of shape (n, 3)."""

    min: Array
    max: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "min", frozen(np.reshape(self.min, (-1, 3))))
        object.__setattr__(self, "max", frozen(np.reshape(self.max, (-1, 3))))

    @classmethod
    def of(cls, boxes: Iterable[Box] = ()) -> BoxSet:
        listed = list(boxes)
        return cls(np.array([box.min for box in listed]), np.array([box.max for box in listed]))

    def __len__(self) -> int:
        return len(self.min)

    def __getitem__(self, index: int) -> Box:
        return Box(self.min[index], self.max[index])

    def __iter__(self) -> Iterator[Box]:
        return map(Box, self.min, self.max)

    def __add__(self, other: BoxSet) -> BoxSet:
        return BoxSet(np.vstack([self.min, other.min]), np.vstack([self.max, other.max]))

    def take(self, indices: ArrayLike) -> BoxSet:
        """Return the members that an array of indices, or a mask, picks."""
        return BoxSet(self.min[np.asarray(indices)], self.max[np.asarray(indices)])

    def grown(self, margin: float | Array) -> BoxSet:
        return BoxSet(self.min - margin, self.max + margin)

    def distances(self, box: Box) -> Array:
        """Return the Euclidean distance from `box` to each member; 0 where they touch."""
        gaps = np.maximum(np.maximum(self.min - box.max, box.min - self.max), 0.0)
        distances: Array = np.sqrt(np.einsum("ij,ij->i", gaps, gaps))
        return distances

    def point_distances(self, points: Array) -> Array:
        """Return the distances (..., n) from points (..., 3) to each member."""
        rows = points[..., None, :]
        gaps = np.maximum(np.maximum(self.min - rows, rows - self.max), 0.0)
        distances: Array = np.sqrt(np.einsum("...j,...j->...", gaps, gaps))
        return distances

    def lowest_along(self, directions: Array) -> Array:
        """Return the least of direction · x over each member, for directions (k, 3): (k, n)."""
        return np.maximum(directions, 0) @ self.min.T + np.minimum(directions, 0) @ self.max.T

    def nearest(self, box: Box) -> tuple[int, float]:
        """Return the index of the member nearest to `box` and its distance; (-1, inf) if none."""
        if not len(self):
            return -1, float("inf")
        distances = self.distances(box)
        index = int(distances.argmin())
        return index, float(distances[index])
