"""A route to one target, with the clearance that the certificate needs when it gets there."""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.index import ObstacleIndex
from quad_reach_avoid.planning.refusals import SLACK, GaveUp, describe
from quad_reach_avoid.planning.search.blockage import explain_blockage, state_blockage
from quad_reach_avoid.planning.search.space import Space

_DETOUR = 1.3  # a route no longer than this times the straight line is not worth a second search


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
    prompt = _prompt_route(space, allowance, time, pace)
    waiting = max(allowance.settling_time - time, 0.0)
    direct = _DETOUR * _seconds([start, arrival], pace)
    if prompt is not None and _seconds(prompt, pace) <= direct + waiting:
        return prompt
    reach = space.explore()
    if reach.arrives:
        patient = space.way(reach, pace)
        if prompt is None or _seconds(patient, pace) + waiting < _seconds(prompt, pace):
            return patient
    if prompt is not None:
        return prompt
    if not reach.settled:
        raise GaveUp(
            f"the only ways from {describe(start)} to {name} pass between obstacles' edges, with "
            "a clearance too near the margin to tell. Widen the gap."
        )
    if hurried:
        raise state_blockage(space, reach, name, allowance.radius)
    raise explain_blockage(space, reach, target, name, allowance.radius)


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
