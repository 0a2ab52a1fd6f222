"""For oval shapes, the box, cylinder, capsule or sphere of least volume that holds each.

`size` has the three diameters, along the columns of `rotation`. `centers` are rows.
"""

import math

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.rotation import to_quaternion
from quad_reach_avoid.geometry.solids import Solids


def around_elliptic_cylinders(centers: Array, size: Array, rotation: Array) -> Solids:
    """Their axis is the third."""
    narrow, wide = sorted(size[:2].tolist())
    if narrow < math.pi / 4 * wide:
        return Solids.boxes(centers, size, to_quaternion(rotation))
    return Solids.cylinders(centers, wide / 2, size[2], to_quaternion(rotation))


def around_ellipsoids(centers: Array, size: Array, rotation: Array) -> Solids:
    least, middle, most = sorted(size.tolist())
    if least == most:
        return Solids.spheres(centers, most / 2)
    capsule = math.pi / 4 * middle**2 * (most - middle / 3)
    flat = least * most * min(middle, math.pi / 4 * most)
    # A cyclic change of the axes, which keeps them right-handed, puts the chosen one third.
    shift = 2 - int(size.argmax() if capsule <= flat else size.argmin())
    size, rotation = np.roll(size, shift), np.roll(rotation, shift, axis=1)
    if capsule <= flat:
        return Solids.capsules(centers, middle / 2, most - middle, to_quaternion(rotation))
    return around_elliptic_cylinders(centers, size, rotation)
