"""The reference before the start: the vehicle stays where it is, or moves onto the start."""

import math

from quad_reach_avoid.flight.stopping import StopClock, straight_stop
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import Reference, State
from quad_reach_avoid.model.trajectory import Trajectory


class Hold:
    """It begins from wherever control is taken. `clock` must advance with each sample."""

    def __init__(self, scenario: Scenario, clock: StopClock) -> None:
        self._scenario, self._clock = scenario, clock
        self.at_start = Reference(scenario.start.position.tolist(), yaw=float(scenario.start.yaw))
        self.begun = self.capturing = False
        self._curve: Trajectory | None = None  # none: the start itself

    @property
    def rested(self) -> float:
        """The seconds for which the reference has been the start; negative until it is."""
        if not self.capturing:
            return -math.inf
        return self._clock.time - (self._curve.end_time if self._curve else 0.0)

    def release(self) -> None:
        self.begun = self.capturing = False

    def begin(self, state: State, capture: bool, at_once: bool = False) -> None:
        """With `at_once`, the reference steps onto the start, as it would when the plan begins."""
        onto = self._scenario.start if capture else None
        self._curve = None if at_once else straight_stop(self._scenario, state, onto)
        self.begun, self.capturing, self._clock.time = True, capture, 0.0

    def reference(self) -> Reference:
        return self._curve.at(self._clock.time) if self._curve else self.at_start
