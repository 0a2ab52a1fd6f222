"""The controller's logic: which reference to track, from before the start to after the end."""

import math
from dataclasses import dataclass

from quad_reach_avoid.certify.initial_set import start_conditions
from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.flight.messages import Phase, Status, Verdict
from quad_reach_avoid.flight.odometry import POSITION_JUMP, OdometryWatch, Silence, is_finite
from quad_reach_avoid.flight.plan_queue import PlanQueue
from quad_reach_avoid.flight.stopping import PathStop, StopClock, straight_stop
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import NANOSECONDS, Reference, State, Wrench
from quad_reach_avoid.model.trajectory import Trajectory


@dataclass(frozen=True)
class PilotSettings:
    odometry_timeout: float = 0.1  # s
    monitor_timeout: float = 0.25  # s
    capture_radius: float = 0.3  # m: from this near, the hold moves onto the start


class Pilot:
    """Call `step` with each odometry sample. Times are in nanoseconds.

    The vehicle link sets `engaged` while it passes commands on, and `granted` once the plan's
    clock may begin. All other calls take effect at the next sample, so a recording can be replayed.
    """

    def __init__(self, settings: PilotSettings | None = None) -> None:
        self.settings = settings or PilotSettings()
        self.engaged = self.granted = True
        self.start_wanted = False
        self.phase = Phase.WAITING
        self.cause = "no plan has arrived"  # why the flight has not started, or why it was left
        self.gate_open = False  # whether the monitor and this pilot both allow the start
        self.no_odometry = ""  # says so, while samples have stopped coming
        self.reference: Reference | None = None
        self.plans = PlanQueue()
        self._start: int | None = None
        self._verdict: Verdict | None = None
        self._stop: Trajectory | PathStop | None = None
        self._stop_clock = StopClock(self.settings.odometry_timeout)
        self._onward: list[Plan] = []  # the plans held when the flight was left
        self._interrupted = False  # whether a sample has gone without a command
        self._stamp = self._count = 0
        self._wrench: Wrench | None = None
        self._silence = Silence()

    @property
    def plan(self) -> Plan | None:
        return self.plans.current

    def offer(self, plan: Plan) -> bool:
        """Take a verified plan. If it is refused, `plans.refused` says why."""
        if self.phase is Phase.LEFT:
            self.plans.refused = f"plan {plan.id} is refused: the flight is over"
            return False
        if not self.plans.offer(plan):
            return False
        if plan.join is None:
            scenario = plan.scenario
            self._law = GeometricLaw.of(scenario.vehicle, scenario.given_gains)
            self._watch = OdometryWatch(scenario.uncertainty, self.settings.odometry_timeout)
            self.phase, self.cause = Phase.HOLDING, "no odometry has arrived"
            self.gate_open, self._stop = False, None
        return True

    def hear(self, verdict: Verdict) -> None:
        self._verdict = verdict
        if verdict.violation:
            self.leave(verdict.violation)

    def leave(self, cause: str) -> None:
        """Give up the plan for good, and stop. The first cause is kept."""
        if self.phase is not Phase.LEFT:
            self.phase, self.cause, self.gate_open = Phase.LEFT, cause, False
            self._onward = list(self.plans.waiting)
            self.plans.waiting.clear()

    def tick(self, now: int) -> None:
        """Call this often, with the node's clock, to notice odometry that has stopped."""
        silence = self._silence.tick(now)
        if silence > self.settings.odometry_timeout and self.reference is not None:
            cause = self.no_odometry = f"no odometry has arrived for {silence:.2f} s"
            if self.engaged or self.phase.on_plan:
                self.leave(cause)
            elif self.phase is Phase.HOLDING:
                self.cause, self.gate_open = cause, False

    def step(self, stamp: int, state: State) -> Wrench | None:
        """Return the command; None with no plan, or for a sample that is no use."""
        self._stamp, self._silence.heard, self._wrench = stamp, True, None
        self.no_odometry = ""
        plan = self.plans.current
        if plan is None:
            return None
        self._count += 1
        fault = self._watch.fault(stamp, state)
        if fault:
            if self.engaged or self.phase.on_plan:
                self.leave(fault)
            elif self.phase is Phase.HOLDING:
                self.cause, self.gate_open = fault, False
            if not is_finite(state) or self._watch.frozen:
                self._interrupted = True
                return None
        self._stop_clock.advance(stamp)
        if self._interrupted or (fault and not self._stop_still_fits(plan, state)):
            # Stopping from where the estimate now is avoids a lunge to where it was.
            climb = self.reference.acceleration[2] if self.reference else 0.0
            self._begin_stop(straight_stop(plan.scenario, state, climb=climb))
            self._interrupted = False
        if self.phase is Phase.HOLDING and not fault:
            self._consider_start(plan, state)

        if self.phase.on_plan:
            self.require_monitor()
        self.reference = self._follow() if self.phase.on_plan else self._hold(plan, state)
        self._wrench = self._command(state, self.reference)
        return self._wrench

    def status(self, latency: float = 0.0, link: str = "") -> Status:
        """Return the account of the last sample. Call it straight after `step`."""
        plans = self.plans
        return Status(
            self._stamp,
            self.phase,
            plans.current.id if plans.current else "",
            self._start,
            plans.flight,
            self._wrench,
            self.engaged,
            self.cause,
            plans.waiting_ids,
            plans.refused,
            latency,
            link,
            self._count,
        )

    def monitor_objection(self) -> str:
        """Return why the monitor cannot be relied on for this plan, or an empty string."""
        if self._verdict is None or self._monitor_is_silent():
            return "the monitor is silent"
        if self.plan is None or self._verdict.plan != self.plan.id:
            return "the monitor has not verified this plan"
        return ""

    def require_monitor(self) -> None:
        """Leave the plan if the monitor is silent."""
        if self._monitor_is_silent():
            self.leave(f"the monitor has been silent for {self.settings.monitor_timeout:g} s")

    def _consider_start(self, plan: Plan, state: State) -> None:
        # The monitor judged an earlier sample, and the proof is about this one.
        starts, first = plan.certificate.initial_set, plan.trajectory.at(0.0)
        failed = [str(c) for c in start_conditions(starts, self._law, state, first) if not c.holds]
        if failed:
            self.cause = f"outside the initial set: {'; '.join(failed)}"
        else:
            self.cause = self.monitor_objection() or (self._verdict.closed if self._verdict else "")
        self.gate_open = not self.cause
        if self.gate_open and self.start_wanted and self.engaged and self.granted:
            self.phase, self._start, self._stop = Phase.FLYING, self._stamp, None
            self.plans.flight = f"{plan.id}-{self._stamp}"

    def _monitor_is_silent(self) -> bool:
        limit = self.settings.monitor_timeout * NANOSECONDS
        return self._verdict is None or abs(self._stamp - self._verdict.stamp) > limit

    def _follow(self) -> Reference:
        plans, verdict = self.plans, self._verdict
        assert self._start is not None and verdict is not None
        plans.time = (self._stamp - self._start) / NANOSECONDS
        while (replan := plans.due()) is not None:
            if replan.id in verdict.ready:
                plans.switch()
            else:
                plans.drop("the monitor had not verified it by its join")
        assert plans.current is not None
        self.phase = Phase.ARRIVED if plans.time >= plans.current.end_time else Phase.FLYING
        return plans.current.trajectory.at(plans.time)

    def _hold(self, plan: Plan, state: State) -> Reference:
        start = plan.scenario.start
        if self._start is None and not self.engaged:
            self._stop = None  # the hold begins from wherever control is taken
            return Reference(start.position.tolist(), yaw=float(start.yaw))
        if self._stop is None and self._start is not None:
            plan_time = (self._stamp - self._start) / NANOSECONDS
            self._begin_stop(PathStop([plan, *self._onward], plan_time))
        elif self._stop is None:
            near = math.dist(state.position, start.position) <= self.settings.capture_radius
            onto = start if near and not start.velocity.any() else None
            self._begin_stop(straight_stop(plan.scenario, state, onto))
        assert self._stop is not None
        return self._stop.at(self._stop_clock.time)

    def _stop_still_fits(self, plan: Plan, state: State) -> bool:
        """Beginning again at each bad stamp would leave the vehicle with no position feedback."""
        if self._stop is None or self._watch.jumped:
            return False
        error = math.dist(state.position, self._stop.at(self._stop_clock.time).position)
        return error <= plan.certificate.errors.peak.position + POSITION_JUMP

    def _begin_stop(self, stop: Trajectory | PathStop) -> None:
        self._stop, self._stop_clock.time = stop, 0.0

    def _command(self, state: State, reference: Reference) -> Wrench | None:
        try:
            wrench = self._law.wrench(state, reference)
            if math.isfinite(wrench.thrust + sum(wrench.torque)):
                return wrench
        except ArithmeticError:
            pass
        self._interrupted = True
        if self.engaged:
            self.leave("the control law is not defined at this state")
        return None
