"""Flying a plan many times, to test what it claims."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from quad_reach_avoid.certify.visits import find_visits
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.sim.attacks import Attacker, Attacks
from quad_reach_avoid.sim.batch import Moment, Timing, fly_batch
from quad_reach_avoid.sim.dynamics import state_of
from quad_reach_avoid.sim.judge import RESOLUTION
from quad_reach_avoid.sim.response import Response, tracking_errors
from quad_reach_avoid.sim.search import Effort, Simulation, search

MOST_STARTS, MOST_ROUNDS = 1_000_000, 100
_SIGHT = 1.0  # m: a larger clearance is reported as this
_SAME_TIME = 1e-8  # s
_SHORT_SEGMENT_STEPS = 128


def simulate(plan: Plan, starts: int = 1000, rounds: int = 3, seed: int = 0) -> Simulation:
    """Fly `starts` random flights within the plan's budget, then search for the worst one.

    Half of the starts lie on the edge of the initial set. Each of the `rounds` adds 200 flights
    that are aimed at the plan's claims. The claims are taken as the plan states them.
    """
    if not 1 <= starts <= MOST_STARTS:
        raise BadInput(f"starts: must be from 1 to {MOST_STARTS}, not {starts}.")
    if not 0 <= rounds <= MOST_ROUNDS:
        raise BadInput(f"rounds: must be from 0 to {MOST_ROUNDS}, not {rounds}.")
    _require_start(plan)
    task = _TaskJudge(plan)
    found = search(
        plan.scenario,
        plan.certificate,
        plan.trajectory,
        plan.end_time,
        Effort(starts, rounds),
        seed,
        stops=_stops(plan),
        observe=task.observe,
    )
    return replace(found, conditions=(*found.conditions, *task.conditions()))


def sample_flights(plan: Plan, count: int = 20, seed: int = 0) -> tuple[Array, State, Wrench]:
    """Return times (t,), and the true states and the commands of random flights in the budget.

    Each component is an array of shape (t, count).
    """
    scenario, starts, curve = plan.scenario, plan.certificate.initial_set, plan.trajectory
    _require_start(plan)
    random, tick = np.random.default_rng(seed), Timing.of(scenario).tick
    no_aim = Response(np.zeros((4, 1, 4, 18)), np.zeros((4, 1, 4, 12)), tick)
    attacks = Attacks.at_random(starts, count, random)
    attacker = Attacker(scenario, starts, curve, no_aim, attacks, random)
    ticks = np.arange(0.0, plan.end_time + tick, tick)
    moments = [m for m in fly_batch(scenario, curve, attacker, ticks) if m.is_tick]
    motion = np.stack([moment.motion for moment in moments], axis=1)
    thrust, *torque = np.stack([moment.command for moment in moments], axis=1)
    return ticks, state_of(list(motion)), Wrench(thrust, tuple(torque))


def _stops(plan: Plan) -> list[float]:
    """Return where steps must end. Continuous control follows even a very short segment."""
    timing, stops = Timing.of(plan.scenario), plan.times.tolist()
    for start, end in pairwise(plan.times):
        if timing.continuous and end - start < 1.5 * timing.step:
            stops += np.linspace(start, end, _SHORT_SEGMENT_STEPS + 1).tolist()
    return stops


def _require_start(plan: Plan) -> None:
    if plan.join is not None:
        raise BadInput("a replan has no start of its own. Simulate the flight's first plan.")


class _TaskJudge:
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
        errors = tracking_errors(moment, scenario.given_gains)[:2]
        off, fast = np.sqrt((errors * errors).sum(axis=1).max(axis=1)).tolist()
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
            near = obstacles.distances(self._region) <= sight
            self._near = BoxSet(obstacles.min[near], obstacles.max[near])
        before = self._closest.get("clearance")
        least = sight if before is None else before[0].value + sight - _SIGHT
        bounds = self._near.distances(spread)
        for index in np.argsort(bounds):
            if not bounds[index] < least:
                break
            low, high = self._near.min[index, :, None], self._near.max[index, :, None]
            gaps = np.maximum(np.maximum(low - position, position - high), 0.0)
            least = min(least, math.sqrt((gaps * gaps).sum(axis=0).min()))
        return least
