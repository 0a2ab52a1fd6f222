"""One region of the tube."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, QhullError

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box

_AXES = np.vstack([np.eye(3), -np.eye(3)])


@dataclass(frozen=True, eq=False)
class Leg:
    """A stretch of the route. The curve keeps its margin of the moment from walls and planes."""

    points: Array  # (n, 3): the route, from where the leg begins to where it ends
    walls: Box
    least_margin: float = 0.0  # m: the curve keeps at least this, however small the error is
    target: Box | None = None  # at the leg's end, the error ball is inside this
    yaw: float | None = None  # at the leg's end, unwrapped
    planes: Array = field(default_factory=lambda: np.zeros((0, 4)))  # unit n · x ≤ b

    def depths(self, points: ArrayLike) -> Array:
        """Return how far inside each point lies."""
        faces = self._all_faces
        depths: Array = (faces[:, 3] - np.asarray(points) @ faces[:, :3].T).min(axis=-1)
        return depths

    @cached_property
    def faces(self) -> Array:
        """The walls and the planes, without those that the others imply at every margin."""
        faces = self._all_faces
        depths = faces[:, 3] - faces[:, :3] @ self.points.mean(axis=0)
        if depths.min() <= 0:
            return faces
        try:  # by polar duality, the faces that count are the vertices of a hull
            return faces[np.sort(ConvexHull(faces[:, :3] / depths[:, None]).vertices)]
        except QhullError:
            return faces

    @cached_property
    def _all_faces(self) -> Array:
        offsets = np.concatenate([self.walls.max, -self.walls.min])
        return np.vstack([np.column_stack([_AXES, offsets]), self.planes])
