"""Putting shapes that are given in frames of their own into the world. A pose is 4 by 4."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import UNTURNED, Solids, joined, unit
from quad_reach_avoid.geometry.voxels import group_rows

SQUARE_ENOUGH = 0.01  # m by which an upright box may stick out of the turned one that it replaces

_LARGEST_FACES = 20_000  # among which a surface's own axes are looked for
_SLANT_LEFT = 0.7  # the most of a surface's slant that its own axes may leave, to be worth using


def pose_of(rotation: ArrayLike, position: ArrayLike = (0, 0, 0)) -> Array:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = rotation, position
    return pose


def region_in(pose: Array, region: Box) -> Box:
    """Return the box, in the frame at `pose`, round a region of the world."""
    return Box.around((region.corners - pose[:3, 3]) @ pose[:3, :3])


def placed(boxes: BoxSet, pose: Array) -> BoxSet:
    """Return upright boxes of the frame at `pose`: all turned alike, or else all upright."""
    turn, position = pose[:3, :3], pose[:3, 3]
    if np.array_equal(turn, np.eye(3)):
        return shifted(boxes, position)
    centers = (boxes.min + boxes.max) / 2 @ turn.T + position
    solids = Solids.boxes(centers, boxes.max - boxes.min, _quaternions(turn))
    return BoxSet(solids.min, solids.max) if _nearly_upright(solids).all() else solids


def shifted(obstacles: BoxSet, offset: Array) -> BoxSet:
    low, high = obstacles.min + offset, obstacles.max + offset
    if isinstance(obstacles, Solids):
        return replace(obstacles, min=low, max=high, center=obstacles.center + offset)
    return BoxSet(low, high)


def placed_pieces(pieces: Array, poses: Array) -> BoxSet:
    """Return rows of centre, half size, disc and ball, as in `Solids`, each at its own pose."""
    if not len(pieces):
        return BoxSet.of()
    turns, (offset, half), (disc, ball) = (
        poses[:, :3, :3],
        np.hsplit(pieces[:, :6], 2),
        pieces.T[6:],
    )
    centers = (turns @ offset[..., None])[..., 0] + poses[:, :3, 3]
    quaternions = _quaternions(turns)
    # A turn that changes nothing would only make the shape harder to read, and to plan round.
    is_round = (disc + ball > 0) & ~half[:, :2].any(axis=1)
    unchanged = ~turns[:, :2, 2].any(axis=1) | (half[:, 2] + disc == 0)
    quaternions[is_round & unchanged] = UNTURNED
    return squared(Solids(centers - half, centers + half, centers, quaternions, half, disc, ball))


def squared(obstacles: BoxSet) -> BoxSet:
    """Replace each box that only rounding turns by the upright one round it."""
    if not isinstance(obstacles, Solids):
        return obstacles
    turns = np.where(_nearly_upright(obstacles)[:, None], UNTURNED, obstacles.quaternion)
    sizes = (obstacles.half_size, obstacles.disc, obstacles.ball)
    return joined([Solids(obstacles.min, obstacles.max, obstacles.center, turns, *sizes)])


def _nearly_upright(solids: Solids) -> NDArray[np.bool_]:
    reach = ((solids.max - solids.min)[:, None] / 2 @ np.abs(solids.rotation))[:, 0]
    sticks_out = np.linalg.norm(reach - solids.half_size, axis=1)
    return np.asarray((solids.disc + solids.ball == 0) & (sticks_out <= SQUARE_ENOUGH))


def _quaternions(turns: Array) -> Array:
    # A copy, since SciPy 1.8 cannot take a read-only array.
    return np.roll(Rotation.from_matrix(np.array(turns)).as_quat(), 1, axis=-1)


def facing(normal: Array) -> Array:
    """Return a rotation whose z is the unit vector `normal`, and whose x is level."""
    level = unit(np.cross([0.0, 0.0, 1.0], normal))
    level = level if level.any() else np.array([1.0, 0.0, 0.0])
    return np.column_stack([level, np.cross(normal, level), normal])


def own_axes(faces: Array) -> Array:
    """Return the rotation to which a surface is most nearly square; none if that gains little.

    `faces` (n, 3) are its normals, each as long as its face is large.
    """
    areas = np.linalg.norm(faces, axis=1)
    largest = np.argsort(-areas, kind="stable")[:_LARGEST_FACES]
    normals, weights = unit(faces[largest]), areas[largest]
    first = _commonest(normals, weights)
    across = np.abs(normals @ first) < 1e-3
    second = _commonest(normals[across], weights[across])
    if not first.any():
        return np.eye(3)
    second = unit(second - (second @ first) * first) if second.any() else facing(first)[:, 0]
    # Of the ways to name the axes, take the least turn, so that a building's is only a yaw.
    axes = sorted([first, second, np.cross(first, second)], key=lambda axis: abs(axis[2]))
    x, z = max(axes[:2], key=lambda axis: abs(axis[0])), axes[2]
    x, z = x * np.copysign(1, x[0]), z * np.copysign(1, z[2])
    turn = np.column_stack([x, np.cross(z, x), z])
    slant, left = (np.abs(each).sum() - areas.sum() for each in (faces, faces @ turn))
    return turn if left + 1e-9 * areas.sum() < _SLANT_LEFT * slant else np.eye(3)


def _commonest(normals: Array, weights: Array) -> Array:
    """Return the direction, either way, that has the most weight. The heaviest rows come first."""
    if not len(normals):
        return np.zeros(3)
    keys = np.round(normals * np.sign(normals @ np.sqrt([2.0, 3.0, 7.0]))[:, None] * 1e3)
    order, firsts = group_rows(keys.astype(np.int64))
    best = np.add.reduceat(weights[order], firsts).argmax()
    return np.asarray(normals[np.minimum.reduceat(order, firsts)[best]])


@dataclass(frozen=True, eq=False)
class HalfSpace:
    """Everything behind a plane."""

    point: Array
    normal: Array  # of length 1, outward

    @classmethod
    def behind(cls, pose: Array, normal: ArrayLike) -> HalfSpace:
        """The plane goes through the origin of the frame at `pose`, in which `normal` is given."""
        return cls(pose[:3, 3], unit(pose[:3, :3] @ np.asarray(normal, dtype=np.float64)))

    @property
    def extent(self) -> None:
        return None

    def cover(self, region: Box, resolution: float) -> BoxSet:
        """Return one box that holds all of it that is in `region`, or none."""
        pose = pose_of(facing(self.normal), self.point)
        seen = region_in(pose, region)
        if seen.min[2] >= 0:
            return BoxSet.of()
        box = placed(BoxSet(seen.min, np.minimum(seen.max, [np.inf, np.inf, 0.0])), pose)
        if isinstance(box, Solids):
            return box
        within = box[0].intersection(region)
        return BoxSet.of([] if within.is_empty else [within])
