"""The monitor's rules: may the flight start, and does the guarantee still hold?"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import takewhile

from quad_reach_avoid.certify.blockage import blocked_time
from quad_reach_avoid.certify.initial_set import start_conditions
from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.flight.bounds_watch import BoundsWatch
from quad_reach_avoid.flight.budget import BudgetWatch
from quad_reach_avoid.flight.departures import departures
from quad_reach_avoid.flight.messages import Phase, Status, Verdict
from quad_reach_avoid.flight.odometry import OdometryWatch, Silence
from quad_reach_avoid.flight.plan_queue import PlanQueue
from quad_reach_avoid.flight.stopping import stopping_time
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.model.certificate import ROBUST, Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import World
from quad_reach_avoid.model.state import NANOSECONDS, State

REACTION_TIME = 0.15  # s from the monitor's verdict to the vehicle slowing down


@dataclass(frozen=True)
class MonitorSettings:
    controller_timeout: float = 0.15  # s with no status, or no odometry
    strict_budget: bool = False  # whether an exceeded budget ends the flight, or is only reported


class Monitor:
    """Call `judge` with each odometry sample and the controller's status for it."""

    def __init__(self, settings: MonitorSettings | None = None) -> None:
        self.settings = settings or MonitorSettings()
        self.plans = PlanQueue()
        self.violation = ""
        self.left = ""  # why the controller left the plan, once it has
        self.conditions: list[Condition] = []  # the start's, then the bounds', at the last sample
        self.budgets: list[Condition] = []  # the assumptions, at the last sample
        self.tightest: dict[str, Condition] = {}  # each bound where its margin was least
        self.exceeded: dict[str, Condition] = {}  # each broken assumption at its worst
        self.visited = 0  # targets, over all plans
        self._departures: deque[float] = deque()
        self._count = self._stamp = 0
        self._replaced: Plan | None = None  # the first plan before this one
        self._shared: list[Plan] = []  # the waiting replans that the controller holds too
        self._arrived = False
        self._obstacles = BoxSet.of()
        self._blocked_at = math.inf
        self._in_control = False  # whether the controller was last seen commanding the vehicle
        self._status_silence, self._odometry_silence = Silence(), Silence()

    def offer(self, plan: Plan) -> bool:
        """Take a verified plan. If it is refused, `plans.refused` says why."""
        before = self.plans.current
        if not self.plans.offer(plan):
            return False
        if plan.join is None:
            self._replaced = before
            self._law = GeometricLaw.of(plan.scenario.vehicle, plan.scenario.given_gains)
            self._budget = BudgetWatch(plan.scenario)
            # Gaps are the controller's to judge, since this node may lose samples of its own.
            self._watch = OdometryWatch(plan.scenario.uncertainty, math.inf)
            self._adopt(plan)
            self._look_ahead()
        return True

    def set_obstacles(self, obstacles: BoxSet) -> None:
        """Take the obstacles reported in flight. They matter here if no replan comes in time."""
        self._obstacles = obstacles
        self._look_ahead()

    def object(self, violation: str) -> None:
        self.violation = self.violation or violation

    def hear_odometry(self) -> None:
        self._odometry_silence.heard = True

    def tick(self, now: int) -> None:
        """Call this often, with the node's clock in ns, to notice a controller that has died."""
        silence, no_odometry = self._status_silence.tick(now), self._odometry_silence.tick(now)
        if self._in_control and silence > self.settings.controller_timeout:
            too = " (as has the odometry)" if no_odometry > silence / 2 else ""
            self.object(f"the controller has been silent for {silence:.2f} s{too}")

    def judge(self, state: State, status: Status) -> Verdict:
        self._status_silence.heard = True
        self._in_control = status.engaged and status.phase not in (Phase.WAITING, Phase.LEFT)
        self.left = status.cause if status.phase is Phase.LEFT else ""
        closed, plan = "", self.plans.current
        if self.plans.flight not in ("", status.flight):
            self.object("the controller was restarted: restart the monitor too")
        elif status.phase.on_plan:
            self._judge_flight(state, status)
        elif status.phase is not Phase.LEFT:
            closed = self._gate(plan, state, status) if plan else "the monitor has no plan"
        plan = self.plans.current
        if plan is not None and status.phase.on_plan:  # a hand-back after arriving undoes nothing
            stopped_short = self._departures or (plan.join and plan.join.braking)
            self._arrived = status.phase is Phase.ARRIVED and not stopped_short
        reached = self._arrived and not self.violation
        plan_id = plan.id if plan else ""
        return Verdict(
            status.stamp, plan_id, closed, self.violation, self.plans.waiting_ids, reached
        )

    def _gate(self, plan: Plan, state: State, status: Status) -> str:
        starts, first = plan.certificate.initial_set, plan.trajectory.at(0.0)
        self.conditions = start_conditions(starts, self._law, state, first)
        if status.start is None:
            self.conditions += self._bounds.assumptions(0.0, state, status.wrench)
        failed = [str(condition) for condition in self.conditions if not condition.holds]
        if failed:
            return f"outside the initial set: {'; '.join(failed)}"
        if self._blocked_at < math.inf:
            return f"a reported obstacle blocks the plan at {self._blocked_at:.2f} s"
        return ""

    def _judge_flight(self, state: State, status: Status) -> None:
        plan = self._plan_in_force(status)
        if plan is None:
            return
        if status.stamp == status.start and (closed := self._gate(plan, state, status)):
            self.object(f"the flight started, though {closed}")
        if status.samples != self._count + 1:  # samples lost on their way here prove nothing
            self._budget.reset()
            self._watch = OdometryWatch(plan.scenario.uncertainty, math.inf)
        self._count = status.samples
        if fault := self._watch.fault(status.stamp, state):
            self.object(fault)
            return

        time = self.plans.time
        self._judge_budgets(state, status)
        self.conditions = self._bounds.conditions(time, state, status.wrench)
        for condition in self.conditions:
            _keep_tightest(self.tightest, condition)
            if not condition.holds:
                causes = "".join(f"; {budget}" for budget in self.exceeded.values())
                self.object(f"at {time:.2f} s, {condition}{causes}")

        stop = stopping_time(plan.scenario, math.hypot(*state.velocity))
        if self._blocked_at - time <= stop / 2 + REACTION_TIME:
            self.object(
                f"a reported obstacle blocks the plan at {self._blocked_at:.2f} s, "
                f"and no replan had come by {time:.2f} s"
            )
        self._count_visits(time)

    def _count_visits(self, time: float) -> None:
        while self._departures and self._departures[0] <= time and not self.violation:
            self._departures.popleft()
            self.visited += 1

    def _judge_budgets(self, state: State, status: Status) -> None:
        if status.wrench is None:
            return
        self.budgets = [
            *self._budget.update(status.stamp, state, status.wrench, status.latency),
            *self._bounds.assumptions(self.plans.time, state, status.wrench),
        ]
        plan = self.plans.current
        assert plan is not None
        # The published method is known to leave sampling out. This one need not.
        if plan.certificate.method == ROBUST and not plan.scenario.uncertainty.period:
            period = (status.stamp - self._stamp) / NANOSECONDS if self._stamp else 0.0
            advice = "the plan is for continuous control: plan it with uncertainty.period"
            self.budgets = [c for c in self.budgets if c.name != "control period"]
            self.budgets.append(Condition("control period", period, 0.0, "s", detail=advice))
        self._stamp = status.stamp
        for condition in self.budgets:
            if not condition.holds:
                _keep_tightest(self.exceeded, condition)
                if self.settings.strict_budget:
                    self.object(f"at {self.plans.time:.2f} s, {condition}")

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
        if shared != self._shared or plans.current is not before:
            self._shared = shared
            self._look_ahead()
        if plans.current is None or plans.current.id != status.plan:
            self.object(f"the controller flies plan {status.plan}, which is not in force here")
            return None
        return plans.current

    def _adopt(self, plan: Plan) -> None:
        self._bounds = BoundsWatch(plan)
        braking = plan.join is not None and plan.join.braking
        self._departures = deque(() if braking else departures(plan))

    def _look_ahead(self) -> None:
        plans, self._blocked_at = self.plans, math.inf
        if plans.current is not None and len(self._obstacles):
            # Each plan is verified against its own bounds, so only the obstacles count here.
            world = World(plans.current.scenario.world.bounds.grown(math.inf), self._obstacles)
            self._blocked_at = blocked_time([plans.current, *self._shared], world, plans.time)


def _keep_tightest(record: dict[str, Condition], condition: Condition) -> None:
    known = record.get(condition.name)
    if known is None or not condition.margin >= known.margin:
        record[condition.name] = condition
