"""A packed R-tree of two levels over the obstacles, and free boxes grown among them."""

import math

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.separation import separating_normals
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.scenario import World

_BLOCK = 64  # obstacles under each node
_SCAN = 8  # blocks: so few are quicker to scan
_REACH, _CROWDED_REACH = 10.0, 3.0  # m: how far a box grows past its seed and its margin
_CROWD = 5_000  # obstacles


class ObstacleIndex:
    def __init__(self, world: World) -> None:
        self.world = world
        self._order = _pack(world.obstacles)
        # As (min, -max), a box meets another's (max, -min) where it is no greater in all six.
        self._faces = np.hstack([world.obstacles.min, -world.obstacles.max])[self._order].T.copy()
        self._blocks = None
        if len(self._order) > _SCAN * _BLOCK:
            firsts = np.arange(0, len(self._order), _BLOCK)
            self._blocks = np.minimum.reduceat(self._faces, firsts, axis=1)

    def near(self, box: Box, distance: float) -> BoxSet:
        """Return the obstacles whose boxes are within `distance` of a box along every axis."""
        return self.world.obstacles.take(self._order[self._members_near(box, distance)])

    def is_clear(self, box: Box, margin: float) -> bool:
        inside = self.world.bounds.depth([box.min, box.max]) >= margin
        return inside and self.near(box, margin).nearest(box)[1] >= margin

    def is_chord_clear(self, start: Array, end: Array, margin: float) -> bool:
        """As `is_clear`, for the straight way between two points."""
        if self.world.bounds.depth([start, end]) < margin:
            return False
        near = self.near(Box.around([start, end]), margin)
        return not len(near) or bool(
            separating_normals(start, end, Solids.like(near))[1].max(axis=0).min() >= margin
        )

    def free_box(self, point: Array, margin: float) -> Box:
        """Return a box round a point, as clear as the point is, up to `margin`."""
        seed = Box(point, point)
        if isinstance(self.world.obstacles, Solids):
            room = min(self.near(seed, margin + 1).nearest(seed)[1] - margin, 1.0)
            box = seed.grown(room / math.sqrt(3)).intersection(self.world.bounds.grown(-margin))
        else:
            box = self.grow(seed, margin)[0].grown(-margin)
        return Box(np.minimum(box.min, point), np.maximum(box.max, point))

    def grow(self, seed: Box, margin: float) -> tuple[Box, float]:
        """Grow a seed, which is `margin` clear, until each face meets something.

        Returns the walls and their least margin: shrunk by any margin from that one up, they are
        that clear. It is 0 unless the seed lies so near an edge that walls must cut into it.
        """
        bounds = self.world.bounds
        reach = margin + (_REACH if len(self._order) < _CROWD else _CROWDED_REACH)
        outward = np.concatenate([seed.max, -seed.min])
        room = np.minimum(np.concatenate([bounds.max, -bounds.min]) - outward, reach)
        gaps = self._faces.take(self._members_near(seed, reach), axis=1) - outward[:, None]
        cornered = gaps.max(axis=0) < margin - 1e-9
        if cornered.any():
            apart = np.maximum(gaps[:, cornered], 0.0)
            spare = apart * np.maximum(1 - margin / (np.linalg.norm(apart, axis=0) + 1e-15), 0.0)
            room = np.minimum(room, np.where(apart > 0, spare + margin, np.inf).min(axis=1))
            gaps = gaps[:, ~cornered]
        # Each round stops one face at the nearest obstacle that is still in the way.
        while (gaps := gaps[:, (gaps < room[:, None]).all(axis=0)]).size:
            nearest = gaps[:, gaps.max(axis=0).argmin()]
            room[nearest.argmax()] = nearest.max()
        return Box(seed.min - room[3:], seed.max + room[:3]), margin if cornered.any() else 0.0

    def _members_near(self, box: Box, distance: float) -> np.ndarray:
        limit = np.concatenate([box.max, -box.min])[:, None] + distance
        if self._blocks is None:
            return np.flatnonzero((self._faces <= limit).all(axis=0))
        blocks = np.flatnonzero((self._blocks <= limit).all(axis=0))
        members = (blocks[:, None] * _BLOCK + np.arange(_BLOCK)).ravel()
        members = members[members < self._faces.shape[1]]
        return np.asarray(members[(self._faces.take(members, axis=1) <= limit).all(axis=0)])


def _pack(obstacles: BoxSet) -> np.ndarray:
    """Return an order in which runs of obstacles lie together: by Morton code of their centres."""
    if len(obstacles) <= _SCAN * _BLOCK:
        return np.arange(len(obstacles))
    centres = np.clip(obstacles.min, -1e6, 1e6) + np.clip(obstacles.max, -1e6, 1e6)
    centres -= centres.min(axis=0)
    bits = math.ceil(math.log2(len(obstacles))) // 2 + 2
    grid = (centres * ((2**bits - 1) / (centres.max() + 1e-9))).astype(np.int64)
    codes = sum(((grid >> bit & 1) << 3 * bit) @ np.array([1, 2, 4]) for bit in range(bits))
    return np.argsort(codes, kind="stable")
