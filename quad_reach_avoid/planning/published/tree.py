"""The paper's safe boxes and its rapidly exploring random tree (Algorithm 1)."""

from dataclasses import dataclass

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.planning.refusals import GaveUp

ALPHA = 0.9  # a safe box reaches this fraction of the way to an obstacle
FREE_SHARE = 0.9  # of the samples are drawn from the free space, and the rest from the target
TREE_SIZES = (400, 1_600, 6_400)  # the paper's, then larger trees if that one fails
_DRAWS = 200  # tries at each free sample


@dataclass(frozen=True)
class InflatedWorld:
    """The bounds shrunk, and the obstacles grown, by the margin along each axis."""

    bounds: Box
    obstacles: BoxSet

    def is_free(self, point: Array) -> bool:
        return self.bounds.contains(point) and bool(np.all(self._gaps(point).max(axis=1) > 0))

    def safe_radius(self, point: Array) -> Array:
        """Return the half-widths of the paper's safe box about a free point."""
        radius: Array = np.minimum(point - self.bounds.min, self.bounds.max - point)
        gaps = self._gaps(point)
        np.minimum.at(radius, gaps.argmax(axis=1), ALPHA * gaps.max(axis=1))
        return np.maximum(radius, 0.0)

    def sample(self, rng: np.random.Generator) -> Array:
        for _ in range(_DRAWS):
            point: Array = rng.uniform(self.bounds.min, self.bounds.max)
            if self.is_free(point):
                break
        return point  # Even a blocked sample only steers the tree, which stays in safe boxes.

    def _gaps(self, point: Array) -> Array:
        return np.maximum(self.obstacles.min - point, point - self.obstacles.max)


def find_waypoints(
    world: InflatedWorld, start: Array, target: Box, rng: np.random.Generator
) -> Array:
    """Return points from `start` into `target`, each in the safe box of the one before."""
    if target.contains(start):
        return start[None]
    for size in TREE_SIZES:
        waypoints = _grow_tree(world, start, target, size, rng)
        if waypoints is not None:
            return waypoints
    raise GaveUp(
        f"the published method's random tree did not reach the target with {TREE_SIZES[-1]:,} "
        "vertices. Try another seed, or the default method, which tells whether a path exists."
    )


def _grow_tree(
    world: InflatedWorld, start: Array, target: Box, size: int, rng: np.random.Generator
) -> Array | None:
    points, radii = np.empty((size + 1, 3)), np.empty((size + 1, 3))
    parents = np.zeros(size + 1, dtype=int)
    points[0], radii[0] = start, world.safe_radius(start)
    for count in range(1, size + 1):
        free = count <= FREE_SHARE * size
        sample = world.sample(rng) if free else rng.uniform(target.min, target.max)
        near = (np.abs(sample - points[:count]) - radii[:count]).max(axis=1).clip(0.0).argmin()
        point = np.clip(sample, points[near] - radii[near], points[near] + radii[near])
        points[count], radii[count], parents[count] = point, world.safe_radius(point), near
        if target.contains(point):
            branch = [count]
            while branch[-1]:
                branch.append(parents[branch[-1]])
            return points[branch[::-1]]
    return None
