"""Whether a true flight visited its targets, and kept clear of the world."""

import math
from collections.abc import Sequence

import numpy as np

from quad_reach_avoid.flight.departures import departures
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.nearby import nearest_ones, rises_above
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Target
from quad_reach_avoid.sitl.true_errors import Leg
from quad_reach_avoid.sitl.true_flight import TrueFlight

_CHUNK = 50  # positions that share one search for the obstacles near them


def shortfall(flown: Sequence[Leg]) -> str:
    """Return why the targets were not truly reached, or an empty string."""
    last = flown[-1]
    if _brakes(last.plan):
        return "the last plan only stopped the vehicle"
    if (early := departures(last.plan)[-1] - last.times[-1]) > 0:
        return f"the flight ended {early:.2f} s before its plan did"
    goal = last.plan.scenario.targets[-1].box
    if not goal.contains(place := last.positions[-1]):
        outside = BoxSet.of([goal]).nearest(Box(place, place))[1]
        return f"by the ground truth, the vehicle ended {outside:.2f} m outside the target"
    for leg in flown:
        since = -math.inf
        due = [] if _brakes(leg.plan) else departures(leg.plan)
        for index, target in enumerate(leg.plan.scenario.targets):
            # What a replan cut short is in that replan, or was given up for another goal.
            if index < len(due) and due[index] <= leg.times[-1]:
                since = _departure(leg, target, since)
            if since == math.inf:
                stay = f" for {target.dwell:g} s" if target.dwell else ""
                return f"by the ground truth, the vehicle was never in target {index + 1}{stay}"
    return ""


def clearance(flight: TrueFlight, flown: Sequence[Leg], start: float) -> Condition:
    """Return the least gap round the vehicle, from the take-off to the log's end."""
    first, last = flown[0].plan.scenario, flown[-1].plan.scenario
    radius, known = first.vehicle.radius, first.world.obstacles
    gaps = []
    for leg in flown:
        world = leg.plan.scenario.world
        walls = np.minimum(leg.positions - world.bounds.min, world.bounds.max - leg.positions)
        gaps.append((float(walls.min()), "the bounds"))
        gaps.append((_distance(world.obstacles, leg.positions), "an obstacle"))
    # The ground is one of the bounds, and the vehicle may stand on an obstacle.
    stand = flight.positions[0]
    below = ~rises_above(known, Box(stand, stand).grown(radius), stand[2])
    stood_on = below & (known.point_distances(stand) <= radius)
    before = flight.positions[flight.times < start]
    after = flight.positions[flight.times > start + flown[-1].times[-1]]
    # A slope that it stood on is in the way again further off.
    slopes = known.take(stood_on & (known.max[:, 2] > stand[2]))
    away = before[np.linalg.norm((before - stand)[:, :2], axis=1) > radius]
    least = min(_distance(known.take(~stood_on), before), _distance(slopes, away))
    gaps.append((least, "an obstacle, before the plan"))
    gaps.append((_distance(last.world.obstacles, after), "an obstacle, after the plan"))
    distance, what = min(gaps)
    return Condition("true clearance", distance - radius, 0.0, "m", True, f"from {what}")


def _brakes(plan: Plan) -> bool:
    return plan.join is not None and plan.join.braking


def _departure(leg: Leg, target: Target, since: float) -> float:
    """Return when the first stay in the target after `since` was long enough; inf if none was."""
    box = target.box
    inside = ((leg.positions >= box.min) & (leg.positions <= box.max)).all(axis=1)
    entered = math.inf
    for time, within in zip(leg.times, inside & (leg.times >= since), strict=True):
        entered = min(entered, time) if within else math.inf
        if time - entered >= target.dwell - 1e-9:
            return float(time)
    return math.inf


def _distance(obstacles: BoxSet, points: Array) -> float:
    least = math.inf
    for index in range(0, len(points), _CHUNK):
        chunk = points[index : index + _CHUNK]
        near = nearest_ones(obstacles, chunk, least)
        least = float(near.point_distances(chunk).min(initial=least))
    return least
