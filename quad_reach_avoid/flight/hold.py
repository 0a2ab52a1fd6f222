"""Before the start: the vehicle stays where it is, or moves onto the start and settles there."""

import math
from collections.abc import Callable

from quad_reach_avoid.certify.route import Budget
from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.flight.earlier_commands import EarlierCommands
from quad_reach_avoid.flight.stopping import StopClock, straight_stop
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import Reference, State, Wrench
from quad_reach_avoid.model.trajectory import Trajectory


class Hold:
    """It begins from wherever control is taken. `clock` must advance with each sample."""

    def __init__(self, scenario: Scenario, clock: StopClock) -> None:
        self._scenario, self._clock = scenario, clock
        self._moving_start = bool(scenario.start.velocity.any())
        self.at_start = Reference(scenario.start.position.tolist(), yaw=float(scenario.start.yaw))
        self.commands = EarlierCommands(scenario)  # give it each one that the vehicle follows
        # Earlier commands that still act, or filters that remember, need a calm hold on the start.
        self._must_settle = self.commands.span or route_for(scenario).budget is Budget.RESIDUALS
        self._begun = self._capturing = False
        self._curve: Trajectory | None = None  # none: the start itself

    def release(self) -> None:
        """The vehicle is not following the commands."""
        self._begun = self._capturing = False
        self.commands.reset()

    def stay(self, state: State) -> None:
        self._begin(straight_stop(self._scenario, state), capturing=False)

    def steer(
        self, state: State, may_capture: bool, radius: float, in_initial_set: Callable[[], bool]
    ) -> None:
        """Move onto the start from within `radius`, for as long as the way is known to be clear."""
        scenario = self._scenario
        if may_capture and not (self._capturing or self._moving_start):
            # From within the initial set, a step onto the start keeps to the tube.
            if self._must_settle and in_initial_set():
                self._begin(None, capturing=True)
            elif math.dist(state.position, scenario.start.position) <= radius:
                self._begin(straight_stop(scenario, state, scenario.start), capturing=True)
        if not self._begun or (self._capturing and not may_capture):
            self.stay(state)

    def reference(self) -> Reference:
        return self._curve.at(self._clock.time) if self._curve else self.at_start

    def objection(self, stamp: int, unsettled: str, first: Callable[[], Wrench]) -> str:
        """Return why the commands so far do not allow a start. `unsettled` is the monitor's word.

        A moving start cannot wait for them to be known, and the monitor reports that.
        """
        commands = self.commands
        if not commands.span:
            return unsettled
        rested = self._clock.time - (self._curve.end_time if self._curve else 0.0)
        settled = self._capturing and rested >= commands.span
        if not self._moving_start and (not settled or commands.unknown(stamp) or unsettled):
            return "the hold has not settled on the start yet"
        return commands.objection(first())

    def _begin(self, curve: Trajectory | None, capturing: bool) -> None:
        self._curve, self._begun, self._capturing, self._clock.time = curve, True, capturing, 0.0


def outside(conditions: list[Condition]) -> str:
    """Return which of the initial set's conditions fail, or an empty string."""
    failed = [str(condition) for condition in conditions if not condition.holds]
    return f"outside the initial set: {'; '.join(failed)}" if failed else ""
