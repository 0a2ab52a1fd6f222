"""After the plan is left: which stop the vehicle makes, and whether it keeps to it."""

import math
from collections.abc import Sequence

from quad_reach_avoid.flight.stopping import PathStop, StopClock, agrees, straight_stop
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import Reference, State
from quad_reach_avoid.model.trajectory import Trajectory


class Brake:
    """`clock` must advance with each sample. Times are on the flight's clock."""

    def __init__(self, clock: StopClock) -> None:
        self.plans: Sequence[Plan] = ()  # the one that was left, and those that waited
        self.orderly = True  # whether all that went wrong leaves the loop trustworthy
        self.stop: Trajectory | PathStop | None = None
        self._clock = clock

    @property
    def on_path(self) -> bool:
        """Whether a stop along the path is about to begin, or under way."""
        stop = self.stop
        return stop is None or (isinstance(stop, PathStop) and self._clock.time < stop.duration)

    def begin(self, stop: Trajectory | PathStop) -> None:
        self.stop, self._clock.time = stop, 0.0

    def recover(self, state: State, times: Sequence[float], climb: float) -> None:
        """After a bad sample, keep to the stop, or the path at one of `times`, if `state` agrees.

        Otherwise stop from where the estimate now is, which avoids a lunge to where it was.
        """
        plan = self.plans[0]
        if self.stop and agrees(plan, state, self.stop.at(self._clock.time)):
            return
        stops = [] if self.stop else [PathStop(self.plans, time) for time in times]
        stops.sort(key=lambda stop: math.dist(stop.at(0.0).position, state.position))
        if stops and agrees(plan, state, stops[0].at(0.0)):
            self.begin(stops[0])
        else:
            self.begin(straight_stop(plan.scenario, state, climb=climb))

    def reference(self, state: State, time: float) -> Reference:
        if self.stop is None:
            self.begin(PathStop(self.plans, time))
        assert self.stop is not None
        reference = self.stop.at(self._clock.time)
        self.orderly &= agrees(self.plans[0], state, reference)
        return reference
