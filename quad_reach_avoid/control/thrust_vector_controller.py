"""The thrust-vector law in a loop: it keeps the law's memory from one sample to the next."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from quad_reach_avoid.control.controller import Controller
from quad_reach_avoid.control.force_estimate import ForceEstimate
from quad_reach_avoid.control.thrust_vector import Memory, ThrustVectorLaw, needed_force
from quad_reach_avoid.model.measured import Feedback
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import NANOSECONDS, Reference, State, Vector, Wrench

_LONGEST_GAP = 0.2  # s: over more, what the vehicle did says nothing of the trim
_GAINS = ("k1", "k2", "k3")


class ThrustVectorController(Controller):
    gain_names = _GAINS
    has_memory = trims_thrust = True

    def __init__(self, scenario: Scenario) -> None:
        self._law = ThrustVectorLaw(scenario)
        self._last: tuple[int, State, Memory] | None = None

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

    def take_over(self, stamp: int, state: State) -> None:
        self._last = stamp, state, self._law.begin(State(state.position), Reference(state.position))

    def release(self) -> None:
        self._last = None

    def restore(self, memory: Sequence[float]) -> None:
        if self._last and memory:
            m = tuple(memory)
            restored = Memory(ForceEstimate(*m[:5]), m[5], m[6:9], m[9:12], m[12:15], m[15], m[16:])
            stamp, state, _ = self._last
            self._last, self.force = (stamp, state, restored), restored.force.force(state)

    @staticmethod
    def longest_period(scenario: Scenario) -> tuple[float, str]:
        """The proof needs no rate, but the law would ring."""
        return scenario.given_measured.lag / 2, "raise its rate, or measured.lag"

    @staticmethod
    def command_objection(scenario: Scenario, command: str) -> str:
        commands = scenario.given_measured.commands
        if command in commands:
            return ""
        return f"the budget was measured for {commands[0]}, and not for {command}"

    @staticmethod
    def with_gains(scenario: Scenario, changes: Mapping[str, float]) -> Scenario:
        """k1, k2 and k3 name the horizontal gains."""
        model = scenario.given_measured
        given = zip(_GAINS, model.gains[0], strict=True)
        gains = Feedback(*(changes.get(name, gain) for name, gain in given))
        return replace(scenario, measured=replace(model, horizontal_gains=gains))

    @staticmethod
    def with_gains_of(planned: Scenario, new: Scenario) -> Scenario:
        given, known = new.given_measured, planned.measured
        if known is None:
            return new
        measured = replace(
            given,
            horizontal_gains=given.horizontal_gains or known.horizontal_gains,
            vertical_gains=given.vertical_gains or known.vertical_gains,
        )
        return replace(new, measured=measured)

    def _since(self, stamp: int, state: State) -> tuple[float, State]:
        """Return the gap, and the sample before it. After a step of the clock, no time passes."""
        gap = (stamp - self._last[0]) / NANOSECONDS if self._last else 0.0
        return (gap, self._last[1]) if self._last and 0 < gap <= _LONGEST_GAP else (0.0, state)
