"""The rows that keep a spline in its tube, and take it through its targets."""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.curve.program import IDLE, SIDES
from quad_reach_avoid.planning.refusals import SLACK
from quad_reach_avoid.planning.tube.leg import Leg

_BACKOFF_LENGTH = 1.0  # m from the walls, for a backoff of the whole of each limit
_YAW_SCALE = 100.0  # m/rad: a target's yaw has no slack, so it is met more closely
_FAR = 100.0  # m, to a face that is only padding


class RegionRows:
    """Span i lies in legs[leg_of[i]]."""

    def __init__(
        self, legs: list[Leg], leg_of: np.ndarray, allowance: Allowance, axes: int
    ) -> None:
        self._axes, self._allowance = axes, allowance
        # Faces are kept as (min, -max), so that moving one inward is always an addition.
        walls, gates = np.full((2, 2, len(legs), 1, 4), -np.inf)
        for number, leg in enumerate(legs):
            walls[:, number, 0, :3] = leg.walls.min, -leg.walls.max
            if leg.target is not None:
                gates[:, number, 0, :3] = leg.target.min, -leg.target.max
            if leg.yaw is not None:
                gates[:, number, 0, 3] = leg.yaw, -leg.yaw
        self._faces = _faces(legs, axes)[:, leg_of]
        if len(self._faces):
            walls[:] = -np.inf
            normals = self._faces[..., :-1]
            self._opposed = _opposed(normals, normals)
            self._opposed_before = _opposed(normals[:, 1:], normals[:, :-1])
        self._walls = walls[:, leg_of, :, :axes]
        self._gates = np.full_like(self._walls, -np.inf)  # at the end of each span
        self._gates[:, np.diff(leg_of, append=len(legs)) > 0] = gates[..., :axes]
        self._least = np.array([leg.least_margin for leg in legs])[leg_of, None, None]
        self.is_coupled = bool(len(self._faces))

    def separate(self, points: Array, errors: Array, backoffs: Array) -> Array:
        """Return the metres by which each control point is out of its box, or short of a target."""
        walls = self._walls + (np.maximum(errors + self._allowance.radius, self._least) + SLACK / 2)
        rows = walls[:, None] + SIDES[..., None] * points
        # A span's first point also ends the span before it, and may have to be in a target.
        insets = (errors + SLACK / 2) * (np.arange(self._axes) < 3)
        before = np.maximum(walls[:, :-1], self._gates[:, :-1] + insets[1:])
        rows[:, 0, 1:] = np.maximum(rows[:, 0, 1:], before + SIDES * points[0, 1:])
        ending = self._gates[:, -1:] + insets[-1] + SIDES * points[4, -1]
        rows[:, 4, -1:] = np.maximum(rows[:, 4, -1:], ending)
        # Backing off from the walls takes at most half of the room between them.
        room = np.maximum(-rows[:, :, :, :1, :3].sum(axis=0), 0.0)
        rows[..., :3] += np.minimum(_BACKOFF_LENGTH * backoffs, room / 4)
        rows[..., 3:] *= _YAW_SCALE
        rows[rows == -np.inf] = IDLE
        rows[:, 0, 0] = IDLE  # the start is given
        return rows.reshape(-1, *points.shape[1:])

    def coupled(self, points: Array, errors: Array, backoffs: Array) -> Array:
        """Return the metres by which each control point is beyond each face of its polytope."""
        if not len(self._faces):
            return np.empty((0, *points.shape[1:]))
        margins = np.maximum(errors + self._allowance.radius, self._least) + SLACK / 2
        normals, offsets = self._faces[:, :, None, :-1], self._faces[:, :, None, -1:] - margins
        # A sixth row of each face is for the point that ends the span before, and begins this one.
        rows = np.empty((6, len(normals), *points.shape[1:]))
        rows[:5] = normals * points[:, None]
        rows[5, :, 1:] = normals[:, :-1] * points[0, 1:]
        rows[:5, ..., :1] -= offsets
        rows[5, :, 1:, :, :1] -= offsets[:, :-1]
        # Backing off from a face takes at most a quarter of the room across to the others.
        spare = -rows[:5, :, :, 0].sum(axis=-1)
        room = spare + (spare[:, None] + self._opposed).min(axis=2)
        # A span's first point is in the region before too, and the two may barely overlap.
        before = (self._opposed_before - rows[5, :, 1:, 0].sum(axis=-1)).min(axis=1)
        room[0, :, 1:] = np.minimum(room[0, :, 1:], spare[0, :, 1:] + before)
        backed = np.minimum(_BACKOFF_LENGTH * backoffs[:, 0, 0], room.clip(0.0) / 4)
        rows[:5, ..., 0] += backed[..., None]
        rows[0, :, 0] = rows[5, :, 0] = IDLE  # the start is given
        return rows.reshape(-1, *points.shape[1:])


def _opposed(first: Array, second: Array) -> Array:
    """Return (face, face, span): 0 where two normals face each other, and otherwise infinity."""
    return np.where(np.einsum("isa,jsa->ijs", first, second) < -0.5, 0.0, np.inf)


def _faces(legs: list[Leg], axes: int) -> Array:
    """Return (face, leg, normal and offset), padded with idle ones. Empty if all are boxes."""
    if not any(len(leg.planes) for leg in legs):
        return np.empty((0, len(legs), axes + 1))
    faces = np.zeros((max(len(leg.faces) for leg in legs), len(legs), axes + 1))
    faces[..., -1] = _FAR
    for number, leg in enumerate(legs):
        faces[: len(leg.faces), number, [0, 1, 2, -1]] = leg.faces
    return faces
