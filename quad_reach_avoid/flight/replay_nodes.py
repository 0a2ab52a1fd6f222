"""The real pilot and monitor, told again what a recording says that they were told."""

import math
from collections.abc import Mapping
from dataclasses import replace

from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.flight.messages import Phase, Status, Verdict
from quad_reach_avoid.flight.monitor import Monitor
from quad_reach_avoid.flight.odometry import OdometryWatch
from quad_reach_avoid.flight.pilot import Pilot
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State, Wrench


class ReplayedPilot(Pilot):
    """Only outside events come from the recording: the start, a hand-back, a replan's arrival.

    The gate, the odometry checks, the reference and the command are worked out afresh.
    """

    def __init__(self, gains: Mapping[str, float]) -> None:
        """`gains` replace some of the plan's own."""
        super().__init__()
        self.gains = gains

    def offer(self, plan: Plan) -> bool:
        taken = super().offer(plan)
        if taken and plan.join is None:
            gains = replace(plan.scenario.given_gains, **self.gains)
            self._law = GeometricLaw.of(plan.scenario.vehicle, gains)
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
            self.phase, self._start, self._stop = Phase.FLYING, status.start, None
            self.plans.flight = status.flight

    def repeat(self, status: Status, state: State) -> Wrench | None:
        """Take the sample that `status` is about, and return the command."""
        assert self.plan is not None
        self.engaged, self.start_wanted = status.engaged, status.stamp == status.start
        waiting = self.plans.waiting_ids
        ready = waiting[: waiting.index(status.plan) + 1] if status.plan in waiting else ()
        self.hear(Verdict(status.stamp, self.plan.id, ready=ready))
        # With no command the pilot left during the sample, and finds the cause again itself.
        if status.phase is Phase.LEFT and status.wrench is not None:
            self.leave(status.cause)
        wrench = self.step(status.stamp, state)
        if status.phase is Phase.LEFT:
            self.leave(status.cause)
        return wrench


class ReplayedMonitor(Monitor):
    def resume(self) -> None:
        """What the vehicle did in samples that the recording lacks is no jump of its estimate."""
        if self.plans.current is not None:
            self._watch = OdometryWatch(self.plans.current.scenario.uncertainty, math.inf)
