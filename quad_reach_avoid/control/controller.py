"""A control law as a loop uses it: one sample after another."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from quad_reach_avoid.model.measured import TORQUE
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import Reference, State, Vector, Wrench

LONGEST_CONTINUOUS_PERIOD = 0.0125  # s: the slowest loop that may fly a plan which states none


class Controller(ABC):
    """The defaults are those of a law with no memory, whose gains are the scenario's `gains`."""

    gain_names: ClassVar[tuple[str, ...]] = ()  # those that `with_gains` can change
    has_memory: ClassVar[bool] = False
    trims_thrust: ClassVar[bool] = False  # whether it finds the real thrust's scale by itself

    # Of the last command, where the law has them.
    rates: Vector | None = None  # rad/s: for a vehicle that takes these in place of the torque
    force: Vector | None = None  # m/s²: the specific force that the vehicle is taken to feel

    @abstractmethod
    def __init__(self, scenario: Scenario) -> None: ...

    @abstractmethod
    def command(self, stamp: int, state: State, reference: Reference) -> Wrench:
        """Answer a sample, and take it that the vehicle follows."""

    @property
    def memory(self) -> tuple[float, ...]:
        """All that the next command depends on, but for the last sample."""
        return ()

    @property
    def scale(self) -> float:
        """The real thrust over the commanded one, as the law has trimmed it."""
        return 1.0

    def force_at(self, stamp: int, state: State, reference: Reference) -> Vector | None:
        """Return what `force` would be after that command."""
        return None

    def take_over(self, stamp: int, state: State) -> None:
        """Begin in mid-manoeuvre, where a tilt says nothing of the wind."""
        return

    def release(self) -> None:
        """The vehicle has not followed the last command."""
        return

    def restore(self, memory: Sequence[float]) -> None:
        """Go on from a recorded `memory` of the last sample."""
        return

    @staticmethod
    def longest_period(scenario: Scenario) -> tuple[float, str]:
        """Return the most seconds between samples, and what to do about a slower loop."""
        advice = "raise its rate, or plan with a longer uncertainty.period"
        return scenario.uncertainty.period or LONGEST_CONTINUOUS_PERIOD, advice

    @staticmethod
    def command_objection(scenario: Scenario, command: str) -> str:
        """Return why the scenario cannot be flown by this kind of command, or an empty string."""
        return "" if command == TORQUE else f"only the measured route can command {command}"

    @staticmethod
    def with_gains(scenario: Scenario, changes: Mapping[str, float]) -> Scenario:
        """Return a resolved scenario with some of `gain_names` changed."""
        return replace(scenario, gains=replace(scenario.given_gains, **changes))

    @staticmethod
    def with_gains_of(planned: Scenario, new: Scenario) -> Scenario:
        """Return `new`, with the gains that it leaves out taken from a plan's scenario."""
        return replace(new, gains=new.gains or planned.gains)
