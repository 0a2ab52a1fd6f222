"""One piece of the planner's work, as a value, so that it can be done in another process."""

import math
from enum import Enum
from typing import NamedTuple

from quad_reach_avoid.certify.blockage import blocked_time
from quad_reach_avoid.errors import QuadReachAvoidError
from quad_reach_avoid.model.certificate import ROBUST
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.planning.planner import plan
from quad_reach_avoid.planning.replanner import brake, replan


class Task(Enum):
    PLAN = "plan"  # to the scenario's targets
    DETOUR = "detour"  # likewise, but only if the present plans are blocked
    BRAKE = "brake"  # to a hover, if the present plans are blocked


class PlanningOptions(NamedTuple):
    method: str = ROBUST
    seed: int = 0
    time_budget: float | None = None


class Request(NamedTuple):
    task: Task
    scenario: Scenario  # with the world as it now is, and the targets still to visit
    goal: int  # counts the changes of targets
    options: PlanningOptions
    plans: tuple[Plan, ...] = ()  # the plan in force, then those waiting for their joins
    flight: str = ""  # empty before the start, when the answer is a new first plan
    now: float = 0.0  # s on the flight's clock
    join: float = 0.0


class Outcome(NamedTuple):
    blocked_at: float  # when the present plans stop being clear; inf if they never do
    plan: Plan | None = None
    failure: QuadReachAvoidError | None = None


def solve(request: Request) -> Outcome:
    blocked_at = blocked_time(request.plans, request.scenario.world, request.now)
    too_late = bool(request.flight) and blocked_at <= request.join
    if too_late or (request.task is not Task.PLAN and blocked_at == math.inf):
        return Outcome(blocked_at)
    try:
        if not request.flight:
            return Outcome(blocked_at, plan(request.scenario, *request.options))
        onward = request.plans[-1], request.join, request.scenario, request.flight
        if request.task is Task.BRAKE:
            return Outcome(blocked_at, brake(*onward))
        return Outcome(blocked_at, replan(*onward, request.options.time_budget))
    except QuadReachAvoidError as failure:
        return Outcome(blocked_at, failure=failure)
