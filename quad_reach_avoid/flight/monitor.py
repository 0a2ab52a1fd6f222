"""The monitor's rules: may the flight start, and does the guarantee still hold?"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import takewhile

from quad_reach_avoid.certify.routes import route_of
from quad_reach_avoid.flight.bounds_watch import BoundsWatch
from quad_reach_avoid.flight.coverage import Coverage, coverage_for, keep_tightest
from quad_reach_avoid.flight.departures import departures
from quad_reach_avoid.flight.hold import outside
from quad_reach_avoid.flight.known_world import KnownWorld, Submit, at_once
from quad_reach_avoid.flight.messages import Phase, Status, Verdict
from quad_reach_avoid.flight.odometry import OdometryWatch, Silence, is_finite
from quad_reach_avoid.flight.plan_queue import PlanQueue
from quad_reach_avoid.flight.result import Truth
from quad_reach_avoid.flight.stopping import PathStop
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import World
from quad_reach_avoid.model.state import State

REACTION_TIME = 0.05  # s for the controller's next samples, on top of this node's lateness


@dataclass(frozen=True)
class MonitorSettings:
    controller_timeout: float = 0.15  # s with no status, or no odometry
    strict_budget: bool = False  # whether an exceeded budget ends the flight, or is only reported
    await_truth: bool = False  # whether "covered" waits for a simulator's ground truth
    obstacle_timeout: float = 2.0  # s in flight to read reported obstacles, and to check them


class Monitor:
    """Call `judge` with each odometry sample and the controller's status for it."""

    def __init__(self, settings: MonitorSettings | None = None, submit: Submit = at_once) -> None:
        self.settings = settings or MonitorSettings()
        self.plans = PlanQueue()
        self.known = KnownWorld(self.object_to_map, submit)
        self.coverage = Coverage()
        self.violation = ""
        self.urgent = ""  # why the controller cannot be left to stop the vehicle, once that is so
        self.left = ""  # why the controller left the plan, once it has
        self.at_end = False  # whether the vehicle was last seen hovering at its last plan's end
        self.truth: Truth | None = None
        self.unplanned = ""  # why the latest goal has no plan, if the planner has said so
        self.conditions: list[Condition] = []  # the start's, then the bounds', at the last sample
        self.budgets: list[Condition] = []  # the assumptions, at the last sample
        self.tightest: dict[str, Condition] = {}  # each bound where its margin was least
        self.visited = 0  # targets, over all plans
        self._departures: deque[float] = deque()
        self._last: tuple[Status, Verdict] | None = None
        self._replaced: Plan | None = None  # the first plan before this one
        self._shared: list[Plan] = []  # the waiting replans that the controller holds too
        self._arrived = False
        self._in_control = False  # whether the controller was last seen commanding the vehicle
        self._status_silence, self._odometry_silence = Silence(), Silence()

    @property
    def exceeded(self) -> dict[str, Condition]:
        return self.coverage.exceeded

    def offer(self, plan: Plan) -> bool:
        """Take a verified plan. If it is refused, `plans.refused` says why."""
        before = self.plans.current
        if not self.plans.offer(plan):
            return False
        if plan.join is None:
            self._replaced = before
            self.coverage = coverage_for(plan)
            self.resume()
            self._adopt(plan)
            self.known.follow([plan], self.plans.time)
        return True

    def resume(self) -> None:
        """What the vehicle did in samples that were lost is no jump of its estimate."""
        if self.plans.current is not None:
            # Gaps are the controller's to judge, for the same reason.
            self._watch = OdometryWatch(self.plans.current.scenario.uncertainty, math.inf)

    def set_obstacles(self, obstacles: BoxSet) -> None:
        """Take the obstacles reported in flight. They matter here if no replan comes in time."""
        self.known.report(obstacles, self.plans.time)

    def set_world(self, world: World) -> None:
        """Take the obstacles and the bounds of a new scenario that the planner takes too."""
        self.known.replace_world(world, self.plans.time)

    def object(self, violation: str, orderly: bool = False) -> None:
        """An `orderly` violation leaves the controller and the estimate trustworthy."""
        self.violation = self.violation or violation
        if not orderly:
            self.urgent = self.urgent or violation

    def object_to_map(self, violation: str) -> None:
        """What is in the way is no longer known, but the loop is sound."""
        self.object(violation, orderly=True)

    def hear_odometry(self) -> None:
        self._odometry_silence.heard = True

    def tick(self, now: int) -> None:
        """Call this often, with the node's clock in ns, to notice a controller that has died."""
        waited = self.known.tick(now)
        if waited > self.settings.obstacle_timeout and self.plans.flight and not self.left:
            self.object_to_map(f"reported obstacles have gone unchecked for {waited:.1f} s")
        silence, no_odometry = self._status_silence.tick(now), self._odometry_silence.tick(now)
        if self._in_control and silence > self.settings.controller_timeout:
            too = " (as has the odometry)" if no_odometry > silence / 2 else ""
            cause = f"the controller has been silent for {silence:.2f} s{too}"
            if self.left:  # during its stop, which is no part of the flight
                self.urgent = self.urgent or cause
            else:
                self.object(cause)

    def judge(self, state: State, status: Status) -> Verdict:
        if self._last and status == self._last[0]:
            return self._last[1]
        self._status_silence.heard = True
        active = status.stopping or status.phase not in (Phase.WAITING, Phase.LEFT)
        self._in_control = status.engaged and active
        self.left = status.cause if status.phase is Phase.LEFT else ""
        verdict, plan, lost = Verdict(status.stamp), self.plans.current, self._count_lost(status)
        if self.plans.flight not in ("", status.flight):
            self.object("the controller was restarted: restart the monitor too")
        elif status.phase.on_plan:
            self._judge_flight(state, status, lost)
        elif status.phase is Phase.LEFT:
            self.coverage.hear(status, lost if self._last and self._last[0].phase.on_plan else 0)
        elif plan is None:
            verdict = verdict._replace(closed="the monitor has no plan")
        else:
            verdict = self._judge_hold(state, status, lost)
        plan = self.plans.current
        if plan is not None and status.phase.on_plan:  # a hand-back after arriving undoes nothing
            self.at_end = status.phase is Phase.ARRIVED and not (status.queued or self._departures)
            self.at_end = self.at_end and all(c.holds for c in self._hypotheses.on_arrival(state))
            self._arrived = self.at_end and not (plan.join and plan.join.braking)
        verdict = verdict._replace(
            plan=plan.id if plan else "",
            violation=self.violation,
            ready=self.plans.waiting_ids,
            reached=self._arrived and not self.violation,
            orderly=not self.urgent,
        )
        self._last = status, verdict
        return verdict

    def _count_lost(self, status: Status) -> int:
        return max(status.samples - (self._last[0].samples if self._last else 0) - 1, 0)

    def _judge_hold(self, state: State, status: Status, lost: int) -> Verdict:
        closed = self._gate(state, status)
        if not closed and self.known.is_behind:
            closed = "the monitor is checking the plan against what was reported"
        holding = status.engaged and is_finite(state)
        return Verdict(
            status.stamp,
            closed=closed,
            unsettled=self.coverage.hold(state, status, lost),
            obstructed=self.known.obstruction(state) if holding else None,
        )

    def _gate(self, state: State, status: Status) -> str:
        self.conditions = self._hypotheses.at_start(state, status.force)
        if status.start is None and status.wrench:
            self.conditions += self._hypotheses.in_flight(0.0, state, status.wrench)
        blocked = self._blockage() if self.known.blocked_at < math.inf else ""
        return outside(self.conditions) or blocked

    def _blockage(self) -> str:
        return f"a reported obstacle blocks the plan at {self.known.blocked_at:.2f} s"

    def _judge_flight(self, state: State, status: Status, lost: int) -> None:
        plan = self._plan_in_force(status)
        if plan is None:
            return
        if status.stamp == status.start and (closed := self._gate(state, status)):
            self.object(f"the flight started, though {closed}")
        if lost:
            self.resume()
        if fault := self._watch.fault(status.stamp, state):
            self.object(fault)
            return

        time = self.plans.time
        self._judge_assumptions(plan, state, status, lost)
        self.conditions = self._bounds.conditions(time, state, status.wrench)
        for condition in self.conditions:
            keep_tightest(self.tightest, condition)
            if not condition.holds:
                causes = "".join(f"; {budget}" for budget in self.exceeded.values())
                self.object(f"at {time:.2f} s, {condition}{causes}")
        if self._must_stop(plan, status):
            self.object(f"{self._blockage()}, and no replan had come by {time:.2f} s", orderly=True)
        self._count_visits(time)

    def _judge_assumptions(self, plan: Plan, state: State, status: Status, lost: int) -> None:
        coverage, time = self.coverage, self.plans.time
        self.budgets = coverage.fly(plan, state, status, lost)
        for residual in self.budgets if coverage.reports_margins else ():
            keep_tightest(self.tightest, residual)
        if status.wrench:
            self.budgets += coverage.keep(self._hypotheses.in_flight(time, state, status.wrench))
        coverage.hear(status, lost if time else 0)
        if coverage.alarm:
            self.object(f"at {time:.2f} s, {coverage.alarm}", orderly=True)
        elif self.settings.strict_budget and self.exceeded:
            self.object(f"at {time:.2f} s, {next(iter(self.exceeded.values()))}")

    def _must_stop(self, plan: Plan, status: Status) -> bool:
        """The next verdict may come as late as the controller allows, so stop for that now."""
        blocked_at = self.known.blocked_at
        if blocked_at == math.inf:
            return False
        latest = self.plans.time + status.monitor_timeout + REACTION_TIME
        plans = [plan, *self._shared]
        return any(PathStop(plans, time).ends_at >= blocked_at for time in (status.time, latest))

    def _count_visits(self, time: float) -> None:
        while self._departures and self._departures[0] <= time and not self.violation:
            self._departures.popleft()
            self.visited += 1

    def _plan_in_force(self, status: Status) -> Plan | None:
        """Switch at the same sample as the controller, and only to a plan verified here."""
        plans = self.plans
        if self._replaced and self._replaced.id == status.plan and not plans.flight:
            self.offer(self._replaced)  # the controller started before its successor came
        plans.flight, plans.time = status.flight, status.time
        before = plans.current
        while (replan := plans.due()) is not None:
            if status.plan in plans.waiting_ids:
                self._count_visits(replan.start_time)
                plans.switch()
                self._adopt(replan)
            else:
                plans.drop("the controller did not switch to it")
        shared = list(takewhile(lambda plan: plan.id in status.queued, plans.waiting))
        if plans.current and (shared != self._shared or plans.current is not before):
            self._shared = shared
            self.known.follow([plans.current, *shared], plans.time)
        if plans.current is None or plans.current.id != status.plan:
            self.object(f"the controller flies plan {status.plan}, which is not in force here")
            return None
        return plans.current

    def _adopt(self, plan: Plan) -> None:
        self._bounds, self._hypotheses = BoundsWatch(plan), route_of(plan).hypotheses(plan)
        braking = plan.join is not None and plan.join.braking
        self._departures = deque(() if braking else departures(plan))
