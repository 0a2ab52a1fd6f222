"""Shapes as unions of solids that are square to the shape's own frame.

A piece is a row of centre, half size, disc and ball, as in `Solids`. A round shape is centred, and
lies along z. Where no solid is the shape itself, the pieces hold it, and stick out by about
`resolution` at most, unless that would take over `MAX_STEPS` steps.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.placing import own_axes, pose_of
from quad_reach_avoid.geometry.polygon import trapezoids

MAX_STEPS = 64  # along a cone's side, or a quarter of the way round an ellipsoid
MAX_STRIPS = 200_000  # of one extrusion


def box(size: ArrayLike) -> Array:
    return np.array([[0, 0, 0, *np.divide(size, 2), 0, 0]])


def cylinder(radius: float, length: float) -> Array:
    return np.array([[0, 0, 0, 0, 0, length / 2, radius, 0]])


def capsule(radius: float, length: float) -> Array:
    """`length` is that of the straight part."""
    return np.array([[0, 0, 0, 0, 0, length / 2, 0, radius]])


def cone(radius: float, length: float, resolution: float) -> Array:
    """Return a stack of cylinders. The tip is at the top."""
    count = _steps(radius * length / (math.hypot(radius, length) or 1), resolution)
    below, pieces = np.arange(count) / count, np.zeros((count, 8))
    pieces[:, 2] = length * (below + 0.5 / count - 0.5)
    pieces[:, 5], pieces[:, 6] = length / count / 2, radius * (1 - below)
    return pieces


def ellipsoid(radii: ArrayLike, resolution: float) -> tuple[Array, Array]:
    """Return a sphere, or cylinders or boxes round one centre, and the pose of their frame."""
    sizes = np.asarray(radii, dtype=np.float64)
    if np.ptp(sizes) <= resolution / 2:
        return capsule(sizes.max(), 0.0), np.eye(4)
    # The axis is the one across which it is roundest.
    axis = int(np.abs(np.roll(sizes, 1) - np.roll(sizes, 2)).argmin())
    order = np.roll(np.arange(3), 2 - axis)
    a, b, c = sizes[order]
    angles = np.linspace(0, math.pi / 2, _steps(2 * sizes.max(), resolution) + 1)
    wide, tall = np.cos(angles[:-1]), np.sin(angles[1:])
    if abs(a - b) <= resolution / 4:
        pieces = np.zeros((len(wide), 8))
        pieces[:, 5], pieces[:, 6] = c * tall, max(a, b) * wide
    else:
        pieces = np.zeros((len(wide) ** 2, 8))
        pieces[:, 3], pieces[:, 4] = a * np.kron(wide, wide), b * np.kron(wide, tall)
        pieces[:, 5] = c * tall.repeat(len(wide))
    return pieces, pose_of(np.eye(3)[:, order])


def extrusion(
    outlines: list[Array], bottom: float, top: float, resolution: float
) -> tuple[Array, Array]:
    """Return boxes that hold a polygon drawn out along z, and the pose of their frame.

    The frame is square to most of the edges. Along any other edge, the boxes form steps.
    """
    corners = np.array(trapezoids(outlines))
    edges = np.vstack([np.roll(outline, 1, axis=0) - outline for outline in outlines])
    best = own_axes(np.column_stack([edges, np.zeros(len(edges))]))
    try:
        corners, turn = np.array(trapezoids([each @ best[:2, :2] for each in outlines])), best
    except BadInput:  # Edges that touch may cross, once turned and rounded.
        turn = np.eye(3)
    lefts, rights = corners[:, [0, 3]], corners[:, [1, 2]]
    run, rise = np.abs(rights - lefts).max(axis=1).T
    counts = np.ceil(run * rise / np.hypot(run, rise) / (resolution / 2)).clip(1)
    if counts.sum() > MAX_STRIPS:
        raise BadInput(f"needs more than {MAX_STRIPS:,} boxes. Raise world.resolution.")
    totals = counts.astype(int)
    owner = np.repeat(np.arange(len(totals)), totals)
    number = np.arange(len(owner)) - (totals.cumsum() - totals)[owner]
    shares = (number + np.array([[0], [1]])) / counts[owner]
    strips = lefts[owner] + shares[..., None, None] * (rights - lefts)[owner]
    low, high = strips.min(axis=(0, 2)), strips.max(axis=(0, 2))
    pieces = np.zeros((len(owner), 8))
    pieces[:, :2], pieces[:, 2] = (low + high) / 2, (bottom + top) / 2
    pieces[:, 3:5], pieces[:, 5] = (high - low) / 2, (top - bottom) / 2
    return pieces, pose_of(turn)


def _steps(length: float, resolution: float) -> int:
    return min(max(math.ceil(length / resolution), 1), MAX_STEPS)
