"""A route among upright boxes: one that can be flown at once, or one that waits for the error."""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.planning.refusals import SLACK
from quad_reach_avoid.planning.search.costs import Costs
from quad_reach_avoid.planning.search.space import Reach, Space


def route_among_boxes(
    space: Space, costs: Costs, time: float, rounds: int
) -> tuple[Array | None, Reach | None]:
    """Return the better of a route with no waiting and one with, or else what can be reached."""
    prompt = _prompt_route(space, costs, time)
    waiting = max(costs.allowance.settling_time - time, 0.0)
    if prompt is not None and costs.is_direct(prompt, space, waiting):
        return prompt, None
    reach = space.explore(rounds)
    if reach.arrives:
        patient = costs.quickest(space.ways(reach, costs.metric))
        if prompt is None or costs.length(patient) + waiting < costs.length(prompt):
            return patient, reach
    return prompt, reach


def _prompt_route(space: Space, costs: Costs, time: float) -> Array | None:
    """Search with each obstacle grown by the margin at the time that the vehicle may get to it."""
    allowance = costs.allowance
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
    return costs.quickest(space.ways(reach, costs.metric)) if reach.arrives else None
