"""Where there is no route: how small a margin would pass, and where the way is blocked."""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.planning.index import ObstacleIndex
from quad_reach_avoid.planning.refusals import SLACK, NoPath, describe, needs
from quad_reach_avoid.planning.search.metric import Metric
from quad_reach_avoid.planning.search.space import ROUNDS, Reach, Space

_PRECISION = 1e-3  # m, of the margin that would pass
_MANY = 2_000  # obstacles: with more, the margin that would pass is sought along the axes only
_ROUNDS = 6  # at each margin tried; one that is still in doubt then counts as too large
_PACE = np.ones(3)


def state_blockage(space: Space, blocked: Reach, name: str, radius: float) -> NoPath:
    """Say only how near the target can be approached, which takes no further search."""
    place = _nearest_point(blocked, space.goal.center, space.start)
    obstacles = _obstacles_at(space.index, place, space.margin + _PRECISION)
    message = f"{_headline(space, name, radius)} The way ends at {describe(place)}."
    return NoPath(message, space.margin - SLACK, None, place, obstacles)


def explain_blockage(space: Space, blocked: Reach, target: Box, name: str, radius: float) -> NoPath:
    """Find, by bisection, the largest margin at which a route exists."""
    index = space.index
    rounds = _ROUNDS if len(index.world.obstacles) <= _MANY else 0
    if isinstance(index.world.obstacles, Solids):
        if not rounds:
            return state_blockage(space, blocked, name, radius)
        rounds = ROUNDS

    def attempt(margin: float) -> tuple[Space, Reach]:
        goal = target.grown(-max(margin - radius, SLACK))
        smaller = Space(index, space.start, goal, margin)
        return smaller, smaller.explore(rounds)

    margin = space.margin - SLACK
    lead = _headline(space, name, radius)
    passing, failing = 2 * SLACK, space.margin
    passed, reach = attempt(passing)
    if not reach.settled:
        return state_blockage(space, blocked, name, radius)
    if not reach.arrives:
        place = _nearest_point(reach, target.center, space.start)
        message = f"{lead} The way is closed even to a point: it ends at {describe(place)}."
        return NoPath(message, margin, None, place, _obstacles_at(index, place, _PRECISION))
    while failing - passing > _PRECISION:
        middle = (passing + failing) / 2
        smaller, outcome = attempt(middle)
        if outcome.arrives:
            passing, passed, reach = middle, smaller, outcome
        else:
            failing, blocked = middle, outcome
    place = _departure(next(passed.ways(reach, Metric(_PACE))), blocked, failing)
    obstacles = _obstacles_at(index, place, failing + 0.05 * margin + 4 * _PRECISION)
    passing -= SLACK
    numbers = " and ".join(f"obstacle {obstacle + 1}" for obstacle in obstacles[:2])
    beside = f", beside {numbers}" if obstacles else ""
    advice = "Widen the gap, or lessen the uncertainty."
    if passing < radius:
        advice = "The vehicle itself is too large for the gap."
    message = (
        f"{lead} It would have to be {margin - passing:.3f} m smaller, {passing:.3f} m, to get "
        f"past {describe(place)}{beside}. {advice}"
    )
    return NoPath(message, margin, passing, place, obstacles)


def _headline(space: Space, name: str, radius: float) -> str:
    error = space.margin - SLACK - radius
    return f"no path exists to {name} with a clearance of {needs(error, radius)}."


def _nearest_point(reach: Reach, point: Array, fallback: Array) -> Array:
    boxes = reach.boxes
    if not len(boxes):
        return fallback
    box = boxes[boxes.nearest(Box(point, point))[0]]
    return np.clip(point, box.min, box.max)


def _departure(way: Array, blocked: Reach, margin: float) -> Array:
    """Return where a way that just passes leaves the space that a larger margin can reach."""
    boxes = blocked.boxes

    def is_outside(point: Array) -> bool:
        return boxes.nearest(Box(point, point))[1] > 0.05 * margin + 3 * _PRECISION

    leaving = next((step for step in range(1, len(way)) if is_outside(way[step])), len(way) - 1)
    inside, outside = way[leaving - 1], way[leaving]
    for _ in range(16):
        middle = (inside + outside) / 2
        inside, outside = (inside, middle) if is_outside(middle) else (middle, outside)
    place: Array = outside
    return place


def _obstacles_at(index: ObstacleIndex, place: Array, distance: float) -> tuple[int, ...]:
    distances = index.world.obstacles.distances(Box(place, place))
    near = np.flatnonzero(distances <= distance)
    return tuple(near[np.argsort(distances[near], kind="stable")].tolist())
