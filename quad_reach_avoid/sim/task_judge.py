"""Holds a batch of flights against a plan's task."""

import math

import numpy as np

from quad_reach_avoid.certify.visits import find_visits
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.nearby import within
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Norms
from quad_reach_avoid.sim.batch import Moment
from quad_reach_avoid.sim.judge import RESOLUTION

_SIGHT = 1.0  # m: a larger clearance is reported as this
_SAME_TIME = 1e-8  # s


def true_errors(moment: Moment) -> Array:
    """Return the norms of the errors of position and velocity: (2, n)."""
    wanted = np.array([*moment.reference.position, *moment.reference.velocity])
    errors = (moment.motion[:6] - wanted[:, None]).reshape(2, 3, -1)
    norms: Array = np.sqrt((errors * errors).sum(axis=1))
    return norms


class TaskJudge:
    """Checks what the certificate does not speak of: the tube, the limits and the world."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._visits = plan, find_visits(plan)
        self._closest: dict[str, tuple[Condition, float]] = {}
        self._region, self._near = Box(np.ones(3), np.zeros(3)), BoxSet.of()

    def conditions(self) -> list[Condition]:
        return [
            condition._replace(detail=f"closest at {time:.2f} s")
            for condition, time in self._closest.values()
        ]

    def observe(self, moment: Moment) -> None:
        scenario, time, position = self._plan.scenario, moment.time, moment.motion[:3]
        segment, limits = self._plan.segment_at(time), scenario.limits
        off, fast = true_errors(moment).max(axis=1).tolist()
        speeds = np.abs(moment.motion[3:6]).max(axis=1)
        axis = int((speeds - limits.velocity).argmax())
        spread, radius = Box(position.min(axis=1), position.max(axis=1)), scenario.vehicle.radius
        corners = np.array([spread.min, spread.max])
        room = scenario.world.bounds.depth(corners) - radius
        found = [
            Condition("position error in the tube", off, segment.position_error + RESOLUTION, "m"),
            Condition(
                "velocity error in the tube", fast, segment.velocity_error + RESOLUTION, "m/s"
            ),
            Condition("speed on an axis", float(speeds[axis]), float(limits.velocity[axis]), "m/s"),
            Condition("room inside the bounds", room, 0.0, "m", at_least=True),
        ]
        for name, sizes, most in (limits.velocity_norms or Norms()).readings(moment.motion[3:6].T):
            found.append(Condition(f"{name} speed", float(sizes.max()), most, "m/s"))
        if limits.thrust is not None:
            found.append(Condition("thrust", float(moment.command[0].max()), limits.thrust, "N"))
        if len(scenario.world.obstacles):
            # A point vehicle inside an obstacle has a clearance of zero, which must fail.
            clearance = self._distance(position, spread, _SIGHT + radius) - radius
            found.append(Condition("clearance", clearance, RESOLUTION, "m", at_least=True))
        for target, visit in zip(scenario.targets, self._visits, strict=True):
            departure = math.inf if visit is self._visits[-1] else visit.departure
            if visit.arrival - _SAME_TIME <= time <= departure + _SAME_TIME:
                depth = target.box.depth(corners)
                found.append(Condition(visit.condition.name, depth, 0.0, "m", at_least=True))
        for condition in found:
            before = self._closest.get(condition.name)
            if before is None or not (
                condition.margin >= before[0].margin or math.isnan(before[0].margin)
            ):
                self._closest[condition.name] = condition, time

    def _distance(self, position: Array, spread: Box, sight: float) -> float:
        """Return the least distance from a flight to an obstacle, or `sight` if that is less."""
        if not spread.size.max() < 1e3:  # flights that diverged
            return math.nan
        if not self._region.contains([spread.min, spread.max]):
            obstacles = self._plan.scenario.world.obstacles
            self._region = spread.grown(_SIGHT)
            self._near = obstacles.take(within(obstacles, self._region, sight))
        before = self._closest.get("clearance")
        least = sight if before is None else before[0].value + sight - _SIGHT
        bounds = BoxSet.distances(self._near, spread)
        for index in np.argsort(bounds):
            if not bounds[index] < least:
                break
            least = min(least, float(self._near.take([index]).point_distances(position.T).min()))
        return least
