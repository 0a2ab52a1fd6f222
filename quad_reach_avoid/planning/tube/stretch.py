"""A route to one target, and the choice of regions to cover it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.index import ObstacleIndex
from quad_reach_avoid.planning.tube.boxes import box_tube
from quad_reach_avoid.planning.tube.leg import Leg
from quad_reach_avoid.planning.tube.polytopes import polytope_tube

_STAIRS, _STAIR_LENGTH = 12, 1.0  # boxes, and one more for each of these metres


@dataclass(frozen=True, eq=False)
class Stretch:
    route: Array  # (n, 3)
    times: Array  # (n,): about when its points are passed
    held: int  # so many of the first points cannot be passed later
    target: Box | None = None
    yaw: float | None = None  # at the target, unwrapped


def cover(
    stretches: Sequence[Stretch], index: ObstacleIndex, allowance: Allowance, slanted: bool
) -> list[Leg]:
    """Unless it must be `slanted`, the tube is of boxes wherever they need climb no staircase."""
    legs: list[Leg] = []
    for stretch in stretches:
        task = index, allowance, stretch.route, stretch.times, stretch.held
        if slanted or _is_staircase(tube := box_tube(*task), stretch.route, index, allowance):
            tube = polytope_tube(*task)
        legs += [*tube[:-1], replace(tube[-1], target=stretch.target, yaw=stretch.yaw)]
    return legs


def _is_staircase(
    boxes: list[Leg], route: Array, index: ObstacleIndex, allowance: Allowance
) -> bool:
    """They are too many for the route's length, or very many where it could run straight."""
    if len(boxes) > _STAIRS + np.linalg.norm(np.diff(route, axis=0), axis=1).sum() / _STAIR_LENGTH:
        return True
    landings = [*(leg.points[0] for leg in boxes[::_STAIRS]), route[-1]]
    return len(boxes) > 2 * _STAIRS and all(
        index.is_chord_clear(start, end, allowance.radius) for start, end in pairwise(landings)
    )
