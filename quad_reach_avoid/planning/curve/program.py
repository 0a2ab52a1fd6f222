"""A sparse convex quadratic program whose constraints may be broken, at a price."""

from dataclasses import dataclass

import numpy as np

from quad_reach_avoid.geometry.arrays import Array

IDLE = -1.0  # the excess of a row with nothing to constrain
SIDES = np.array([-1.0, 1.0])[:, None, None, None]  # a lower bound's row, then an upper's


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost·x + ½ |roughness + roughness_slopes x|² + prices·max(0, excess + slopes x).

    Rows come in blocks, each of which depends only on the few unknowns in its `columns`.
    """

    cost: Array  # (unknowns,)
    columns: np.ndarray  # (blocks, width)
    excess: Array  # (blocks, rows)
    slopes: Array  # (blocks, rows, width)
    prices: Array  # (blocks, rows)
    roughness: Array  # (blocks, terms)
    roughness_slopes: Array  # (blocks, terms, width)
