"""The real pilot, told again what a recording says that it was told."""

import math
from collections.abc import Mapping

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import Phase, Status, Verdict
from quad_reach_avoid.flight.odometry import POSITION_JUMP, OdometryWatch, is_finite
from quad_reach_avoid.flight.pilot import Pilot
from quad_reach_avoid.flight.stopping import straight_stop
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import Reference, State, Wrench


class ReplayedPilot(Pilot):
    """Only outside events come from the recording: the start, a hand-back, a replan's arrival.

    The gate, the odometry checks, the reference and the command are worked out afresh.
    """

    def __init__(self, gains: Mapping[str, float]) -> None:
        """`gains` replace some of the plan's own."""
        super().__init__()
        self.gains, self.replaying = gains, True

    def offer(self, plan: Plan) -> bool:
        taken = super().offer(plan)
        if taken and plan.join is None:
            controller = self._route.controller
            if wrong := sorted(self.gains.keys() - controller.gain_names):
                names = ", ".join(controller.gain_names)
                raise BadInput(f"gain {wrong[0]}: this flight's law has {names}.")
            self._law = controller(controller.with_gains(plan.scenario, self.gains))
        return taken

    def resume(self, status: Status) -> None:
        """Pick the flight up after samples that the recording lacks."""
        assert self.plan is not None
        self._watch = OdometryWatch(self.plan.scenario.uncertainty, self.settings.odometry_timeout)
        if (
            self.phase is Phase.HOLDING
            and status.start is not None
            and status.start != status.stamp
        ):
            self.phase, self._start = Phase.FLYING, status.start
            self.plans.flight = status.flight

    def repeat(self, status: Status, state: State) -> Wrench | None:
        """Take the sample that `status` is about, and return the command."""
        assert self.plan is not None
        self.engaged, self.start_wanted = status.engaged, status.stamp == status.start
        waiting = self.plans.waiting_ids
        ready = waiting[: waiting.index(status.plan) + 1] if status.plan in waiting else ()
        obstructed = "" if status.may_capture else None
        self.hear(Verdict(status.stamp, self.plan.id, ready=ready, obstructed=obstructed))
        # With no command the pilot left during the sample, and finds the cause again itself.
        if status.phase is Phase.LEFT and status.wrench is not None:
            self.leave(status.cause)
        wrench = self.step(status.stamp, state)
        if status.phase is Phase.LEFT:
            self.leave(status.cause)
        return wrench


class FirstReleasePilot(ReplayedPilot):
    """Off the plan, release 0.1 gave other commands. Its bags are compared with those."""

    def is_late(self, stamp: int, state: State) -> bool:
        return False

    def _screen(self, plan: Plan, state: State) -> tuple[str, bool]:
        if fault := self._watch.fault(self._stamp, state):
            self._meet(fault)
        return fault, is_finite(state) and not self._watch.frozen

    def _recover(self, plan: Plan, state: State) -> None:
        if self._brake.stop and not (self._interrupted or self._watch.jumped):
            error = math.dist(state.position, self._brake.stop.at(self._clock.time).position)
            if error <= plan.certificate.errors.peak.position + POSITION_JUMP:
                return
        self._interrupted = False
        self._brake.begin(straight_stop(plan.scenario, state, climb=self._climb))

    def _follow(self) -> Reference:
        self._brake.stop = None
        return super()._follow()

    def _hold_position(self, plan: Plan, state: State) -> Reference:
        if not self.engaged:
            self._brake.stop = None
            return self._hold.at_start
        if self._brake.stop is None:
            start = plan.scenario.start
            near = math.dist(state.position, start.position) <= self.settings.capture_radius
            onto = start if near and not start.velocity.any() else None
            self._brake.begin(straight_stop(plan.scenario, state, onto))
        assert self._brake.stop is not None
        return self._brake.stop.at(self._clock.time)
