"""Turned boxes that stand on a polygon's edges, or on all of its inside."""

import math

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.faces import triangulated
from quad_reach_avoid.geometry.solids import Solids

OVERHANG = 0.5  # m by which `fill` may reach past a sharp corner


def edges(outline: Array) -> Array:
    """Return strips of no width, along a closed outline (n, 2).

    A strip is a row of five: the two ends of one side, and its width to the left of that side.
    """
    return np.column_stack([outline, np.roll(outline, -1, axis=0), np.zeros(len(outline))])


def fill(outline: Array) -> Array:
    """Return strips that cover a polygon's inside."""
    corners = np.column_stack([outline, np.zeros(len(outline))])
    triangles = outline[triangulated(corners, np.arange(len(outline))[None])]
    return np.array([strip for triangle in triangles for strip in _triangle_strips(triangle)])


def _triangle_strips(corners: Array) -> list[list[float]]:
    """Each side answers for the triangle that it makes with the inscribed circle's centre.

    A strip as wide as that circle's radius covers the top half of that, and one of half the width
    the next quarter. None leaves the whole triangle, since tan 2a > 2 tan a, but for the last,
    which runs from corner to corner.
    """
    (ax, ay), (bx, by) = corners[1:] - corners[0]
    corners = corners if ax * by > ay * bx else corners[::-1]
    lengths = np.linalg.norm(np.roll(corners, -1, axis=0) - corners, axis=1)
    radius = abs(ax * by - ay * bx) / max(lengths.sum(), 1e-9)
    halvings = math.ceil(math.log2(max(radius / OVERHANG, 1.0)))
    strips = []
    for side in range(3):
        start, end = corners[side], corners[side - 2]
        to_touch = lengths.sum() / 2 - lengths[side - 2]
        touch = start + (end - start) * to_touch / max(lengths[side], 1e-9)
        for level in range(halvings + 1):
            inset = 0.5 ** (level + 1) if level < halvings else 0.0
            ends = [each + inset * (touch - each) for each in (start, end)]
            strips.append([*ends[0], *ends[1], radius * 0.5**level])
    return strips


def raised(strips: Array, margin: float, bottom: float, top: float) -> Solids:
    """Return a box on each strip, larger by `margin` on its four sides."""
    starts, ends, widths = strips[:, :2], strips[:, 2:4], strips[:, 4]
    along, ones = ends - starts, np.ones(len(strips))
    yaw = np.arctan2(along[:, 1], along[:, 0])
    centres = (starts + ends + widths[:, None] * np.column_stack([-np.sin(yaw), np.cos(yaw)])) / 2
    sides = np.column_stack([np.linalg.norm(along, axis=1), widths]) + 2 * margin
    return Solids.boxes(
        np.column_stack([centres, ones * (bottom + top) / 2]),
        np.column_stack([sides, ones * (top - bottom)]),
        np.column_stack([np.cos(yaw / 2), 0 * ones, 0 * ones, np.sin(yaw / 2)]),
    )


def encloses(outline: Array, point: Array) -> bool:
    """Whether a ray from the point crosses the outline an odd number of times."""
    starts, ends = outline - point, np.roll(outline, -1, axis=0) - point
    across = (starts[:, 1] > 0) != (ends[:, 1] > 0)
    leftward = starts[:, 0] * ends[:, 1] > starts[:, 1] * ends[:, 0]
    return bool(np.count_nonzero(across & (leftward == (ends[:, 1] > 0))) % 2)
