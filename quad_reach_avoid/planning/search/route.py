"""A route to one target, with the clearance that the certificate needs when it gets there."""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.index import ObstacleIndex
from quad_reach_avoid.planning.refusals import SLACK, GaveUp, describe
from quad_reach_avoid.planning.search.blockage import explain_blockage, state_blockage
from quad_reach_avoid.planning.search.covers import Covers
from quad_reach_avoid.planning.search.escape import LONGEST_STEP, escape
from quad_reach_avoid.planning.search.space import ROUNDS, Reach, Space

_DETOUR = 1.3  # a route no longer than this times the straight line is not worth a second search
_TOLERANCES = (0.6, 0.15)  # m, of the boxes that cover slanted solids
_ROOMY = 0.1  # m beyond the margin


def find_route(
    index: ObstacleIndex,
    allowance: Allowance,
    start: Array,
    time: float,
    target: Box,
    name: str,
    hurried: bool,
) -> Array:
    """Return a polyline into the target, leaving no earlier than `time`.

    It keeps at least the settled margin. A route that needs no waiting is preferred. If there
    is none, NoPath tells what margin would pass, unless the caller is `hurried`.
    """
    error = float(allowance.error_at(np.inf)) + SLACK
    space = Space(index, start, target.grown(-error), error + allowance.radius)
    if space.goal.is_empty or space.room.is_empty:
        raise GaveUp(f"{name} has the room that it needs to within {SLACK * 1e3:g} mm. Enlarge it.")
    arrival = np.clip(start, space.goal.min, space.goal.max)
    if space.source.contains(arrival):
        return np.array([start, arrival])
    pace = allowance.pace(float(np.abs(arrival - start).max()))
    reach: Reach | None
    if isinstance(index.world.obstacles, Solids):
        route = _among_covers(space, allowance, time, pace)
        if route is not None:
            return route
        space = _from_roomier_start(space)
        reach = space.explore()
        route = np.vstack([start, space.way(reach, pace)]) if reach.arrives else None
    else:
        route, reach = _among_boxes(space, allowance, time, pace, rounds=ROUNDS)
    if route is not None:
        return route
    assert reach is not None
    if not reach.settled:
        raise GaveUp(
            f"the only ways from {describe(start)} to {name} pass between obstacles' edges, with "
            "a clearance too near the margin to tell. Widen the gap."
        )
    if hurried:
        raise state_blockage(space, reach, name, allowance.radius)
    raise explain_blockage(space, reach, target, name, allowance.radius)


def _among_boxes(
    space: Space, allowance: Allowance, time: float, pace: Array, rounds: int
) -> tuple[Array | None, Reach | None]:
    """Return the better of a route with no waiting and one with, or else what can be reached."""
    prompt = _prompt_route(space, allowance, time, pace)
    waiting = max(allowance.settling_time - time, 0.0)
    if prompt is not None and _seconds(prompt, pace) <= _DETOUR * _direct(space, pace) + waiting:
        return prompt, None
    reach = space.explore(rounds)
    if reach.arrives:
        patient = space.way(reach, pace)
        if prompt is None or _seconds(patient, pace) + waiting < _seconds(prompt, pace):
            return patient, reach
    return prompt, reach


def _among_covers(space: Space, allowance: Allowance, time: float, pace: Array) -> Array | None:
    """Search among boxes that cover the solids: coarse ones, then fine ones if that may pay."""
    routes, fenced, tolerances = [], False, list(_TOLERANCES)
    while tolerances:
        covers = Covers(space.index.world, tolerances[0], fenced)
        route = _through(covers, space, allowance, time, pace)
        if route is not None and not fenced and space.room.depth(route[1:]) < -1e-9:
            fenced = True
            continue
        routes += [] if route is None else [route]
        if covers.is_finest or (
            routes and _seconds(routes[-1], pace) <= _DETOUR * _direct(space, pace)
        ):
            break
        del tolerances[0]
    return min(routes, key=lambda route: _seconds(route, pace), default=None)


def _through(
    covers: Covers, space: Space, allowance: Allowance, time: float, pace: Array
) -> Array | None:
    turn, margin = covers.rotation, space.margin
    goal = covers.box_within(space.goal.intersection(space.room), space.start)

    def detours(points: Array) -> Array:
        """Return the length of a way by each point; infinite if a grown cover holds it."""
        near = covers.index.near(Box.around(points @ turn), margin).grown(margin)
        free = near.point_distances(points @ turn).min(axis=1, initial=np.inf) > 0
        lengths = np.linalg.norm([points - space.start, points - space.goal.center], axis=2)
        return np.where(free, 1.5 * lengths[0] + lengths[1], np.inf)

    begun: Array | None = space.start
    if np.isinf(detours(space.start[None])[0]):
        begun = escape(space.index, space.start, margin - SLACK, detours)
    if begun is None or goal.is_empty:
        return None
    turned = Space(covers.index, begun @ turn, goal, margin)
    route = _among_boxes(turned, allowance, time, pace, rounds=0)[0]
    if route is None:
        return None
    return np.vstack([space.start, (route @ turn.T)[int(begun is space.start) :]])


def _from_roomier_start(space: Space) -> Space:
    """Cells cannot be cut finely enough to reach a start that has no clearance to spare."""
    near = space.index.near(Box(space.start, space.start), space.margin + 2 * LONGEST_STEP)

    def tightness(points: Array) -> Array:
        return -near.point_distances(points).min(axis=1, initial=space.margin + _ROOMY)

    if -tightness(space.start[None])[0] >= space.margin + _ROOMY:
        return space
    begun = escape(space.index, space.start, space.margin - SLACK, tightness)
    return space if begun is None else Space(space.index, begun, space.goal, space.margin)


def _direct(space: Space, pace: Array) -> float:
    return _seconds([space.start, np.clip(space.start, space.goal.min, space.goal.max)], pace)


def _prompt_route(space: Space, allowance: Allowance, time: float, pace: Array) -> Array | None:
    """Search with each obstacle grown by the margin at the time that the vehicle may get to it."""
    if time >= allowance.settling_time:
        return None
    largest = float(allowance.error_at(time)) + allowance.radius + SLACK
    window = space.windows()[0]
    near = space.index.near(window, largest)
    distances = np.maximum(np.maximum(near.min - space.start, space.start - near.max), 0.0)
    errors = allowance.error_at(time + allowance.time_to_cover(np.maximum(distances - largest, 0)))
    # No obstacle grows over the start, which would close every route.
    margins = np.minimum(errors + allowance.radius + SLACK, distances.max(axis=1))
    margins = np.maximum(margins, space.margin)[:, None]
    reach = space.flood(window, BoxSet(near.min - margins, near.max + margins))
    return space.way(reach, pace) if reach.arrives else None


def _seconds(points: Array | list[Array], pace: Array) -> float:
    return float(np.abs(np.diff(points, axis=0) * pace).max(axis=1).sum())
