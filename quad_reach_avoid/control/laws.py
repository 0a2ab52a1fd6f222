"""Either law as a loop uses it: one sample after another."""

from collections.abc import Sequence
from typing import Protocol

from quad_reach_avoid.control.force_estimate import ForceEstimate
from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.control.thrust_vector import Memory, ThrustVectorLaw, needed_force
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import NANOSECONDS, Reference, State, Vector, Wrench

_LONGEST_GAP = 0.2  # s: over more, what the vehicle did says nothing of the trim


class Law(Protocol):
    # Of the last command. The paper's law has neither.
    rates: Vector | None  # rad/s: for a vehicle that takes these in place of the torque
    force: Vector | None  # m/s²: the specific force that the vehicle is taken to feel

    @property
    def memory(self) -> tuple[float, ...]:
        """All that the next command depends on, but for the last sample."""

    @property
    def scale(self) -> float:
        """The real thrust over the commanded one, as the law has trimmed it."""

    def command(self, stamp: int, state: State, reference: Reference) -> Wrench:
        """Answer a sample, and take it that the vehicle follows."""

    def force_at(self, stamp: int, state: State, reference: Reference) -> Vector | None:
        """Return what `force` would be after that command."""

    def release(self) -> None:
        """The vehicle has not followed the last command."""

    def restore(self, memory: Sequence[float]) -> None:
        """Go on from a recorded `memory` of the last sample."""


def law_for(scenario: Scenario) -> Law:
    return _Trimming(scenario) if scenario.measured else _Memoryless(scenario)


class _Memoryless:
    rates: Vector | None = None
    force: Vector | None = None
    memory: tuple[float, ...] = ()
    scale = 1.0

    def __init__(self, scenario: Scenario) -> None:
        self._law = GeometricLaw.of(scenario.vehicle, scenario.given_gains)

    def command(self, stamp: int, state: State, reference: Reference) -> Wrench:
        return self._law.wrench(state, reference)

    def force_at(self, stamp: int, state: State, reference: Reference) -> None:
        return None

    def release(self) -> None:
        pass

    def restore(self, memory: Sequence[float]) -> None:
        pass


class _Trimming:
    def __init__(self, scenario: Scenario) -> None:
        self._law = ThrustVectorLaw(scenario)
        self._last: tuple[int, State, Memory] | None = None
        self.rates: Vector | None = None
        self.force: Vector | None = None

    @property
    def memory(self) -> tuple[float, ...]:
        if self._last is None:
            return ()
        force, thrust, steering, expected, torque_trim, commanded, spin_up = self._last[2]
        return (*force, thrust, *steering, *expected, *torque_trim, commanded, *spin_up)

    @property
    def scale(self) -> float:
        return float(self._last[2].force.scale) if self._last else 1.0

    def command(self, stamp: int, state: State, reference: Reference) -> Wrench:
        memory = self._last[2] if self._last else self._law.begin(state, reference)
        memory, command = self._law.step(memory, *self._since(stamp, state), state, reference)
        wrench, self.rates, self.force = command
        self._last = stamp, state, memory
        return wrench

    def force_at(self, stamp: int, state: State, reference: Reference) -> Vector:
        if self._last is None:
            return needed_force(self._law.model, reference)
        memory, (gap, before) = self._last[2], self._since(stamp, state)
        return memory.force.after(self._law.model, gap, memory.commanded, before, state).force(
            state
        )

    def release(self) -> None:
        self._last = None

    def restore(self, memory: Sequence[float]) -> None:
        if self._last and memory:
            m = tuple(memory)
            restored = Memory(ForceEstimate(*m[:5]), m[5], m[6:9], m[9:12], m[12:15], m[15], m[16:])
            stamp, state, _ = self._last
            self._last, self.force = (stamp, state, restored), restored.force.force(state)

    def _since(self, stamp: int, state: State) -> tuple[float, State]:
        """Return the gap, and the sample before it. After a step of the clock, no time passes."""
        gap = (stamp - self._last[0]) / NANOSECONDS if self._last else 0.0
        return (gap, self._last[1]) if self._last and 0 < gap <= _LONGEST_GAP else (0.0, state)
