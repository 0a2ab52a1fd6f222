"""The planner's logic: what to plan next, as goals and obstacles change."""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from quad_reach_avoid.certify.visits import find_visits
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import Phase, Status
from quad_reach_avoid.flight.new_scenario import require_same_certificate
from quad_reach_avoid.flight.replanning import Outcome, PlanningOptions, Request, Task
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import same_shapes
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario, Target, World
from quad_reach_avoid.model.state import Vector

LONGEST_LEAD = 8  # times the usual, after replans have come late


class Leg(NamedTuple):
    plan: Plan
    targets: tuple[Target, ...]  # the plan's own; for a braking plan, those that it puts off
    goal: int


class Mission:
    """Ask `next_request` for work, `solve` it, and give the outcome to `accept`: one at a time.

    A replan joins `lead_time` seconds ahead, which must cover planning, sending and verifying it.
    """

    def __init__(self, scenario: Scenario, options: PlanningOptions, lead_time: float) -> None:
        self.scenario = scenario  # with the latest targets, and without reported obstacles
        self.emergency = ""  # why no certified plan is left, once that is so
        self._no_plan = ""  # why the latest goal has none
        self._awaited_goal = 0  # a plan for this goal, or for a later one, ends that
        self.notes: deque[str] = deque(maxlen=20)  # for the operator; take them as you read them
        self._options, self._usual_lead, self._lead = options, lead_time, lead_time
        self._legs: list[Leg] = []  # the one in force, then those waiting
        self._replaced: deque[Leg] = deque(maxlen=4)  # first plans that may have started after all
        self._obstacles = BoxSet.of()
        self._status = Status(0, Phase.WAITING)
        self._goal, self._refused_goal = 0, -1
        self._unchecked = self._may_resume = False
        self._urgent: Task | None = None  # what to try next for a blocked plan, before any goal

    @property
    def plan(self) -> Plan | None:
        """The latest plan."""
        return self._legs[-1].plan if self._legs else None

    @property
    def unplanned(self) -> str:
        """Why the latest goal has no plan. Empty if it has one, or while its first is sought."""
        ended = self.emergency or self._status.phase is Phase.LEFT
        if ended and not self._no_plan and self._legs and self._legs[0].goal != self._goal:
            return "the flight ended before a plan to the new goal took over"
        return self._no_plan

    def refuse(self, why: str) -> None:
        """Note a goal or a scenario that was not taken. Only a later one makes up for it."""
        self._lacks_plan(self._goal + 1, why)

    def give_up(self, why: str) -> None:
        self.emergency = self.emergency or why

    def adopt(self, plan: Plan) -> None:
        """Take a first plan, such as one read from a file."""
        self._replaced.extend(self._legs)
        self._legs = [Leg(plan, plan.scenario.targets, self._goal)]
        self.scenario = replace(plan.scenario, world=self.scenario.world)

    def set_targets(self, targets: tuple[Target, ...]) -> None:
        self.scenario = replace(self.scenario, targets=targets)
        self._goal += 1

    def set_goal(self, position: Vector, tolerance: float, yaw: float | None = None) -> None:
        """Aim for a point: a box just large enough for the error ball, plus `tolerance`."""
        if self.plan is None:
            raise BadInput("a goal came before the first plan.")
        if not all(map(math.isfinite, (*position, yaw or 0.0))):
            raise BadInput("the goal holds a number that is not finite.")
        certificate = self.plan.certificate
        error = certificate.errors.over(self._status.time).position
        turns = certificate.reference.yaw_rate > 0
        box = Box.around(position).grown(error + tolerance)
        self.set_targets((Target(box, yaw=yaw if turns else None),))

    def set_scenario(self, scenario: Scenario) -> None:
        """Take the world and the targets of a scenario that keeps the certificate."""
        if self.plan is None:
            raise BadInput("a new scenario came before the first plan.")
        require_same_certificate(scenario, self.plan.scenario)
        self.scenario = replace(self.scenario, world=scenario.world)
        self.set_targets(scenario.targets)
        self._unchecked = True

    def set_obstacles(self, obstacles: BoxSet) -> None:
        """Take all the obstacles that are reported, beside the scenario's own."""
        known, self._obstacles = self._obstacles, obstacles
        if not same_shapes(known, obstacles):
            self._unchecked = self._may_resume = True

    def observe(self, status: Status) -> None:
        """Follow the controller: forget plans that are past, and those that it did not take."""
        before, self._status = self._status, status
        if before.flight and status.flight != before.flight:
            self.emergency = "the controller was restarted: restart the planner too"
        if not status.phase.on_plan:
            return
        ids = [leg.plan.id for leg in self._legs]
        if status.plan not in ids:
            self._legs = [leg for leg in self._replaced if leg.plan.id == status.plan][:1]
            self._unchecked = True
        elif passed := ids.index(status.plan):
            del self._legs[:passed]
            self._lead = max(self._lead / 2, self._usual_lead)
        if len(self._legs) > 1 and self._legs[1].plan.start_time <= status.time:
            lost = f"plan {self._legs[1].plan.id} was not taken. {status.refused}".strip()
            if self._legs[-1].goal != self._legs[0].goal:
                self._lacks_plan(self._legs[-1].goal, lost)
            else:
                self.notes.append(lost)
            del self._legs[1:]
            self._lead = min(2 * self._lead, LONGEST_LEAD * self._usual_lead)
            self._unchecked = self._may_resume = True

    def next_request(self) -> Request | None:
        status = self._status
        if self.emergency or status.phase is Phase.LEFT or (status.flight and not self._legs):
            return None
        last = self._legs[-1] if self._legs else None
        join = max(status.time + self._lead, last.plan.start_time) if last else 0.0
        goal, targets = self._goal, self.scenario.targets
        if last and self._urgent:
            task, goal, targets = self._urgent, last.goal, self._targets_left(last, join)
        elif (last is None or last.goal != goal) and goal != self._refused_goal:
            task = Task.PLAN
        elif last is None:
            return None
        elif self._may_resume and _is_braking(last.plan) and join >= last.plan.end_time:
            task, goal, targets, self._may_resume = Task.PLAN, last.goal, last.targets, False
        elif self._unchecked:
            task, goal, targets = Task.DETOUR, last.goal, self._targets_left(last, join)
        else:
            return None
        self._unchecked, self._urgent = False, None
        known = self.scenario.world
        world = World(known.bounds, known.obstacles + self._obstacles)
        scenario = replace(self.scenario, world=world, targets=targets)
        plans = tuple(leg.plan for leg in self._legs)
        return Request(task, scenario, goal, self._options, plans, status.flight, status.time, join)

    def accept(self, request: Request, outcome: Outcome) -> Plan | None:
        """Return the plan to publish, if there is one."""
        last, blocked = self.plan, outcome.blocked_at < math.inf
        stale = last is not None and request.plans and last is not request.plans[-1]
        if stale or request.flight != self._status.flight:
            self._unchecked = self._may_resume = True
        elif outcome.plan is not None:
            self._append(outcome.plan, request)
            return outcome.plan
        elif outcome.failure is not None:
            self._fail(request, outcome)
        elif blocked:
            self._too_near(request, outcome, f"no replan can join before {request.join:.2f} s")
        return None

    def _append(self, plan: Plan, request: Request) -> None:
        leg = Leg(plan, request.scenario.targets, request.goal)
        if plan.join is None:
            self._replaced.extend(self._legs)
            self._legs = []
            known = self.scenario
            self.scenario = replace(plan.scenario, world=known.world, targets=known.targets)
        self._legs.append(leg)
        self._may_resume = _is_braking(plan)
        if request.goal >= self._awaited_goal:
            self._no_plan = ""

    def _lacks_plan(self, goal: int, why: str) -> None:
        self.notes.append(why)
        if goal >= self._awaited_goal:
            self._awaited_goal, self._no_plan = goal, why

    def _fail(self, request: Request, outcome: Outcome) -> None:
        blocked = outcome.blocked_at < math.inf
        if request.task is Task.BRAKE:
            self._too_near(request, outcome, f"there is no certified stop: {outcome.failure}")
        elif not self._legs or request.goal != self._legs[-1].goal:
            self._lacks_plan(request.goal, f"no plan to the new goal: {outcome.failure}")
            self._refused_goal = request.goal
            self._urgent = Task.DETOUR if blocked else None
        else:
            self.notes.append(f"no way round the obstacles: {outcome.failure}")
            self._urgent = Task.BRAKE if blocked and request.flight else None

    def _too_near(self, request: Request, outcome: Outcome, why: str) -> None:
        """A stop is quick to plan, so it gets a try at the usual lead before all is given up."""
        if request.join > max(request.now + self._usual_lead, request.plans[-1].start_time):
            self._lead, self._urgent = self._usual_lead, Task.BRAKE
        else:
            self.emergency = f"an obstacle blocks the plan at {outcome.blocked_at:.2f} s, and {why}"

    def _targets_left(self, leg: Leg, time: float) -> tuple[Target, ...]:
        """Return the targets not yet left at a time. A dwell that is cut short begins again."""
        if _is_braking(leg.plan) or not self._status.flight:
            return leg.targets
        left = sum(visit.departure <= time for visit in find_visits(leg.plan)[:-1])
        return leg.targets[left:]


def _is_braking(plan: Plan) -> bool:
    return plan.join is not None and plan.join.braking
