"""A route to one target, with the clearance that the certificate needs when it gets there."""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.index import ObstacleIndex
from quad_reach_avoid.planning.refusals import SLACK, GaveUp, describe
from quad_reach_avoid.planning.search.among_boxes import route_among_boxes
from quad_reach_avoid.planning.search.among_solids import route_among_solids
from quad_reach_avoid.planning.search.blockage import explain_blockage, state_blockage
from quad_reach_avoid.planning.search.costs import Costs
from quad_reach_avoid.planning.search.space import ROUNDS, Space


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
    costs = Costs.over(arrival - start, allowance)
    if isinstance(index.world.obstacles, Solids):
        route, space, reach = route_among_solids(space, costs, time)
    else:
        route, reach = route_among_boxes(space, costs, time, ROUNDS)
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
