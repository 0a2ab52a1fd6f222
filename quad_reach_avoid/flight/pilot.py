"""The controller's logic: which reference to track, from before the start to after the end."""

import math
from dataclasses import dataclass

from quad_reach_avoid.certify.routes import route_of
from quad_reach_avoid.flight.brake import Brake
from quad_reach_avoid.flight.hold import Hold, outside
from quad_reach_avoid.flight.loop import command_objection, rate_objection
from quad_reach_avoid.flight.loop_record import LoopRecord
from quad_reach_avoid.flight.messages import Phase, Status, Verdict
from quad_reach_avoid.flight.odometry import OdometryWatch, Silence, is_finite, is_planar
from quad_reach_avoid.flight.plan_queue import PlanQueue
from quad_reach_avoid.flight.stopping import StopClock, agrees
from quad_reach_avoid.flight.twist_watch import TwistWatch
from quad_reach_avoid.model.measured import RATES, TORQUE
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import NANOSECONDS, Reference, State, Vector, Wrench

_PLANAR = "the odometry is 2D: it has no height (z), and no roll or pitch rate"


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
        self.command = TORQUE  # or RATES: what goes to the vehicle with the thrust
        self.replaying = False  # a recording's start is past, so its hold is not waited for
        self.phase = Phase.WAITING
        self.cause = "no plan has arrived"  # why the flight has not started, or why it was left
        self.ready = False  # whether the monitor and the initial set allow the start
        self.gate_open = False  # and, once engaged, the hold has settled too
        self.no_odometry = ""  # says so, while samples have stopped coming
        self.reference: Reference | None = None
        self.plans = PlanQueue()
        self._start: int | None = None
        self._verdict: Verdict | None = None
        self._clock = StopClock(self.settings.odometry_timeout)
        self._brake = Brake(self._clock)
        self._interrupted = False  # whether a sample has gone without a command
        self._may_capture = False
        self._stamp = 0
        self._record = LoopRecord()
        self._wrench: Wrench | None = None
        self._silence = Silence()

    @property
    def plan(self) -> Plan | None:
        return self.plans.current

    @property
    def rates(self) -> Vector | None:
        """The body rates of the last command, if the vehicle takes them in place of its torque."""
        return self._law.rates if self._wrench and self.command == RATES else None

    @property
    def assumes_timing(self) -> bool:
        """Whether the proof rests on a period and a latency."""
        return self.plan is None or self._route.assumes_timing

    @property
    def thrust_scale(self) -> float:
        """The real thrust over the commanded one, if the law trims itself."""
        return self._law.scale if self.plan else 1.0

    @property
    def reached(self) -> bool:
        """Whether the monitor last found the vehicle in its last target, with its dwell over."""
        return self._verdict is not None and self._verdict.reached

    @property
    def orderly(self) -> bool:
        """Whether the plan is left, and nothing speaks against this controller or the estimate."""
        return self.phase is Phase.LEFT and self._brake.orderly

    @property
    def stopping(self) -> bool:
        """Whether an orderly stop along the path is under way, and the vehicle keeps to it."""
        return self.orderly and self._start is not None and self._brake.on_path

    def offer(self, plan: Plan) -> bool:
        """Take a verified plan. If it is refused, `plans.refused` says why."""
        if self.phase is Phase.LEFT:
            self.plans.refused = f"plan {plan.id} is refused: the flight is over"
            return False
        if objection := command_objection(plan.scenario, self.command):
            self.plans.refused = f"plan {plan.id} is refused: {objection}"
            return False
        if not self.plans.offer(plan):
            return False
        if plan.join is None:
            scenario, self._route = plan.scenario, route_of(plan)
            self._law = self._route.controller(scenario)
            self._hypotheses = self._route.hypotheses(plan)
            self._watch = OdometryWatch(scenario.uncertainty, self.settings.odometry_timeout)
            self._twist = TwistWatch.for_faults(scenario)
            self._hold = Hold(scenario, self._clock)
            self.phase = Phase.HOLDING
            self._close_gate("no odometry has arrived")
        return True

    def hear(self, verdict: Verdict) -> None:
        self._verdict = verdict
        if verdict.violation:
            self.leave(verdict.violation, verdict.orderly)

    def leave(self, cause: str, orderly: bool = False) -> None:
        """Give up the plan for good, and stop. The first cause is kept.

        An `orderly` cause leaves this controller and the estimate trustworthy.
        """
        self._brake.orderly &= orderly
        if self.phase is not Phase.LEFT:
            self._close_gate(cause)
            self.phase = Phase.LEFT
            self._brake.plans = [self.plan, *self.plans.waiting] if self.plan else []
            self.plans.waiting.clear()

    def distrust(self, fault: str) -> None:
        """Leave for a fault of the estimate or the loop. It counts even after arriving."""
        if self.phase.on_plan:
            self._record.add_doubt(fault)
        self.leave(fault)

    def tick(self, now: int) -> None:
        """Call this often, with the node's clock, to notice odometry that has stopped."""
        silence = self._silence.tick(now)
        if silence > self.settings.odometry_timeout and self.reference is not None:
            self.no_odometry = f"no odometry has arrived for {silence:.2f} s"
            self._meet(self.no_odometry)

    def restore(self, recorded: Status) -> None:
        """Go on with the law's memory from a recording of the last sample."""
        self._law.restore(recorded.memory)

    def is_late(self, stamp: int, state: State) -> bool:
        """Whether a newer sample has been answered. `step` drops such a one, with no trace."""
        return self.plan is not None and self._watch.is_late(stamp, state)

    def step(self, stamp: int, state: State) -> Wrench | None:
        """Return the command; None with no plan, or for a sample that is no use."""
        if self.is_late(stamp, state):
            return None
        if self.phase.on_plan:
            self._record.add_period((stamp - self._stamp) / NANOSECONDS)
        self._stamp, self._silence.heard, self._wrench = stamp, True, None
        self.no_odometry = ""
        plan = self.plans.current
        if plan is None:
            return None
        self._record.samples += 1
        if not self.engaged:
            self._law.release()
        fault, usable = self._screen(plan, state)
        if not usable:
            self._interrupted = True
            self._hold.commands.reset()
            return None
        self._clock.advance(stamp)
        if fault or self._interrupted:
            self._recover(plan, state)
        if self.phase is Phase.HOLDING and not fault:
            self._consider_start(plan, state)

        if self.phase.on_plan:
            self.require_monitor()
        if self.phase.on_plan:
            self.reference = self._follow()
        elif self._start is None:
            self.reference = self._hold_position(plan, state)
        else:
            self.reference = self._brake.reference(state, self._time)
        self._wrench = self._command(state, self.reference)
        if self.phase is Phase.HOLDING and self.engaged and self._wrench:
            self._hold.commands.add(stamp, self._wrench)
        return self._wrench

    def status(self, latency: float = 0.0, link: str = "", doubt: str = "") -> Status:
        """Return the account of the last sample. Call it straight after `step`.

        `doubt` is what the link cannot vouch for.
        """
        plans = self.plans
        if self.phase.on_plan:
            self._record.add_latency(latency)
            self._record.add_doubt(doubt)
        law = self._law if self._wrench else None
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
            self._record.samples,
            self._record.longest_period,
            self._record.longest_latency,
            self._record.doubts,
            self.settings.monitor_timeout,
            self.stopping,
            self._may_capture,
            rates=self.rates,
            force=law.force if law else None,
            memory=law.memory if law else (),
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
            seconds = self.settings.monitor_timeout
            self.leave(f"the monitor has been silent for {seconds:g} s", orderly=True)

    def _monitor_is_silent(self) -> bool:
        limit = self.settings.monitor_timeout * NANOSECONDS
        return self._verdict is None or abs(self._stamp - self._verdict.stamp) > limit

    def _close_gate(self, cause: str) -> None:
        self.cause, self.ready, self.gate_open = cause, False, False

    def _meet(self, fault: str) -> None:
        if self.engaged or self.phase.on_plan:
            self.distrust(fault)
        elif self.phase is Phase.HOLDING:
            self._close_gate(fault)

    def _screen(self, plan: Plan, state: State) -> tuple[str, bool]:
        """Return what is wrong with the sample, and whether a command can be based on it."""
        aloft = abs(plan.scenario.start.position[2]) > self.settings.capture_radius
        if self.phase is Phase.HOLDING and self.engaged and aloft and is_planar(state):
            self._close_gate(_PLANAR)
            return _PLANAR, False
        if fault := self._watch.fault(self._stamp, state):
            self._twist.reset()
        if fault := fault or self._twist.fault(self._stamp, state):
            self._meet(fault)
        return fault, is_finite(state) and not (self._watch.frozen or self._twist.misread)

    def _recover(self, plan: Plan, state: State) -> None:
        interrupted, self._interrupted = self._interrupted, False
        if self._start is not None:
            # With no command missed, it may be only the stamps that jumped.
            unshifted = [] if interrupted else [self.plans.time + self._clock.step]
            self._brake.recover(state, [self._time, *unshifted], self._climb)
        elif self._watch.jumped or not agrees(plan, state, self._hold.reference()):
            self._hold.stay(state)

    @property
    def _time(self) -> float:
        """The last sample's, on the flight's clock."""
        assert self._start is not None
        return (self._stamp - self._start) / NANOSECONDS

    @property
    def _climb(self) -> float:
        return self.reference.acceleration[2] if self.reference else 0.0

    def _outside_initial_set(self, plan: Plan, state: State) -> str:
        force = self._law.force_at(self._stamp, state, plan.trajectory.at(0.0))
        return outside(self._hypotheses.at_start(state, force))

    def _consider_start(self, plan: Plan, state: State) -> None:
        def first_command() -> Wrench:
            return self._law.command(self._stamp, state, plan.trajectory.at(0.0))

        verdict = self._verdict or Verdict(0)
        # The monitor judged an earlier sample, and the proof is about this one.
        cause = self._outside_initial_set(plan, state) or self.monitor_objection() or verdict.closed
        if self.engaged and not self.replaying:
            cause = rate_objection(plan.scenario, self._watch.usual_period) or cause
        self.ready = not cause
        if self.ready and self.engaged and not self.replaying:
            cause = self._hold.objection(self._stamp, verdict.unsettled, first_command)
        if cause and verdict.obstructed:
            cause = f"{cause}, and {verdict.obstructed}"
        self.cause, self.gate_open = cause, not cause
        if self.gate_open and self.start_wanted and self.engaged and self.granted:
            self.phase, self._start = Phase.FLYING, self._stamp
            self.plans.flight = f"{plan.id}-{self._stamp}"

    def _follow(self) -> Reference:
        plans, verdict = self.plans, self._verdict
        assert verdict is not None
        plans.time = self._time
        while (replan := plans.due()) is not None:
            if replan.id in verdict.ready:
                plans.switch()
            else:
                plans.drop("the monitor had not verified it by its join")
        assert plans.current is not None
        self.phase = Phase.ARRIVED if plans.time >= plans.current.end_time else Phase.FLYING
        return plans.current.trajectory.at(plans.time)

    def _hold_position(self, plan: Plan, state: State) -> Reference:
        hold, verdict, radius = self._hold, self._verdict, self.settings.capture_radius
        clear = bool(verdict and verdict.plan == plan.id and verdict.obstructed == "")
        self._may_capture = clear
        if not self.engaged:
            hold.release()
            return hold.at_start
        hold.steer(state, clear, radius, lambda: not self._outside_initial_set(plan, state))
        return hold.reference()

    def _command(self, state: State, reference: Reference) -> Wrench | None:
        try:
            wrench = self._law.command(self._stamp, state, reference)
            if math.isfinite(wrench.thrust + sum(wrench.torque)):
                return Wrench(wrench.thrust) if self.command == RATES else wrench
        except ArithmeticError:
            pass
        self._interrupted = True
        self._law.release()
        if self.engaged:
            self.distrust("the control law is not defined at this state")
        return None
