"""What a way of certifying offers to everything else. routes.py lists those that exist."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol

from quad_reach_avoid.control.controller import Controller
from quad_reach_avoid.model.certificate import Certificate, Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Limits, Scenario
from quad_reach_avoid.model.state import State, Vector, Wrench


class Proviso(NamedTuple):
    """Something that a certificate rests on, and that no budget makes true."""

    words: str  # they follow "Certified only"
    meaning: str  # sentences


class Proof(Protocol):
    """The theorem. It is all that `verify` loads."""

    def check(self, scenario: Scenario) -> None:
        """Refuse what the theorem would silently ignore."""

    def bound_errors(self, scenario: Scenario) -> Certificate:
        """Return the bounds for a complete scenario, or raise NotCertified."""

    def provisos(self, scenario: Scenario) -> list[Proviso]: ...


class Tuned(NamedTuple):
    scenario: Scenario
    delay_margin: float  # s more of delay at which the linearised loop turns unstable
    asked: float | None  # s: the least that was asked for


class Tuner(Protocol):
    """Chooses what a scenario leaves out. Nothing that it does is trusted."""

    def complete(self, scenario: Scenario) -> Scenario:
        """Fill in absent gains and limits."""

    def retune(self, scenario: Scenario, margin: float | None) -> Tuned:
        """Choose all gains afresh, to bear `margin` seconds more delay, or the default."""

    def gentler_limits(self, scenario: Scenario, peak: float, settled: float) -> Limits | None:
        """Choose absent limits for a tube within those metres. None if limits do not narrow it."""


class Hypotheses(ABC):
    """What the theorem asks of single samples of a flight on this plan."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    @abstractmethod
    def at_start(self, state: State, force: Vector | None) -> list[Condition]:
        """Return the initial set's inequalities. `force` is the controller's, at this sample."""

    def in_flight(self, time: float, state: State, wrench: Wrench) -> list[Condition]:
        """Return what it assumes beyond its `Budget`. `time` is on the flight's clock."""
        return []

    def on_arrival(self, state: State) -> list[Condition]:
        """Return what the last target asks for, and the theorem does not prove."""
        return []


class Budget(Enum):
    """What is bounded, and so what the monitor has to judge over time."""

    CAUSES = auto()  # forces, torques, mass, thrust and timing: the scenario's `uncertainty`
    RESIDUALS = auto()  # their joint effect on the motion: its `measured` block


class Timing(Enum):
    """What the theorem takes the loop's period and latency to be."""

    CONTINUOUS = auto()  # zero, so that it covers no real loop
    BOUNDED = auto()  # within the scenario's `uncertainty`
    ANY = auto()


@dataclass(frozen=True)
class Route:
    """A control law with a proof. The two heavy parts are imported when they are first called."""

    name: str
    method: str  # as a user asks for it, and as a plan stores it
    takes: Callable[[Scenario], bool]
    controller: type[Controller]
    proof: Callable[[], Proof]
    tuner: Callable[[], Tuner]
    hypotheses: type[Hypotheses]
    budget: Budget
    timing: Timing
    # The parts of the estimate whose errors the scenario's `uncertainty` has to bound.
    estimates: tuple[str, ...] = ("position", "velocity", "attitude", "rate")
    proves_rotors: bool = False  # that no command saturates one
    bounds_stop: bool = False  # whether the tube holds for a stop along the path too
    exact_figures: bool = False  # whether a plan's `figures` are claims, which `verify` checks

    @property
    def assumes_timing(self) -> bool:
        return self.timing is not Timing.ANY
