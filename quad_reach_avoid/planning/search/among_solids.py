"""A route among solids: round boxes that cover them, or failing that through exact cells."""

from dataclasses import replace

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.planning.refusals import SLACK
from quad_reach_avoid.planning.search.among_boxes import route_among_boxes
from quad_reach_avoid.planning.search.costs import Costs
from quad_reach_avoid.planning.search.covers import Covers
from quad_reach_avoid.planning.search.escape import LONGEST_STEP, escape
from quad_reach_avoid.planning.search.space import ROUNDS, Reach, Space

_TOLERANCES = (0.6, 0.15)  # m, of the boxes that cover slanted solids
_ROOMY = 0.1  # m beyond the margin


def route_among_solids(
    space: Space, costs: Costs, time: float
) -> tuple[Array | None, Space, Reach | None]:
    """Return a route, or else the space that was searched last and what can be reached in it."""
    if (route := _among_covers(space, costs, time)) is not None:
        return route, space, None
    roomier = _from_roomier_start(space)
    reach = roomier.explore()
    if reach.arrives:
        route = np.vstack([space.start, next(roomier.ways(reach, costs.metric))])
    return route, roomier, reach


def _among_covers(space: Space, costs: Costs, time: float) -> Array | None:
    """Search among boxes that cover the solids: coarse ones, then fine ones if that may pay."""
    routes, fenced, tolerances = [], False, list(_TOLERANCES)
    while tolerances:
        covers = Covers(space.index.world, tolerances[0], fenced)
        route = _through(covers, space, costs, time)
        if route is not None and not fenced and space.room.depth(route[1:]) < -1e-9:
            fenced = True
            continue
        routes += [] if route is None else [route]
        if covers.is_finest or (routes and costs.is_direct(routes[-1], space)):
            break
        del tolerances[0]
    return costs.best(routes) if routes else None


def _through(covers: Covers, space: Space, costs: Costs, time: float) -> Array | None:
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
    rounds = ROUNDS if covers.is_exact else 0  # else the solids' own cells will do better
    route = route_among_boxes(turned, replace(costs, rotation=turn), time, rounds)[0]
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
