"""The theorem's condition on the commands from before the start, which still act after it.

None saturates a rotor, and each is a blend of the hover wrench and the first command of the
flight, to within the budget's force and torque and what the estimate's errors can explain.
"""

import math
from collections import deque

import numpy as np

from quad_reach_avoid.certify.routes import controller_for
from quad_reach_avoid.geometry.rotation import from_rotation_vector, from_yaw
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import NANOSECONDS, ZERO, Reference, State, Wrench

LAGS_TO_FORGET = 8  # time constants until what the motors were told before is gone
# A hold only tends to rest. This is of the weight, and of weight x radius of gyration.
_FLOOR = 1e-4


class EarlierCommands:
    """Give it each command that the vehicle follows before the start, and `reset` it otherwise."""

    def __init__(self, scenario: Scenario) -> None:
        vehicle, budget = scenario.vehicle, scenario.uncertainty
        acting = budget.latency + LAGS_TO_FORGET * budget.motor_lag
        self.span = acting and acting + budget.period  # s for which a command may still act
        self._vehicle = vehicle
        gyration = math.sqrt(float(vehicle.inertia.diagonal().max()) / vehicle.mass)
        thrust, torque = _estimate_effect(scenario) if self.span else (0.0, 0.0)
        # The first command and an earlier one may have opposite errors.
        self._thrust_room = budget.force + 2 * thrust + _FLOOR * vehicle.weight
        self._torque_room = budget.torque + 2 * torque + _FLOOR * vehicle.weight * gyration
        self._commands: deque[tuple[int, Wrench]] = deque()

    def reset(self) -> None:
        self._commands.clear()

    def add(self, stamp: int, wrench: Wrench) -> None:
        commands, oldest = self._commands, stamp - self.span * NANOSECONDS
        if commands and stamp <= commands[-1][0]:
            commands.clear()
        commands.append((stamp, wrench))
        while len(commands) > 1 and commands[1][0] <= oldest:
            commands.popleft()

    def unknown(self, stamp: int) -> str:
        """Say so, if commands that would act after a start at `stamp` have not been seen."""
        known = (stamp - self._commands[0][0]) / NANOSECONDS if self._commands else 0.0
        if known >= self.span:
            return ""
        return f"the commands of the {self.span:.2f} s before the start are not all known"

    def objection(self, first: Wrench) -> str:
        """Return why the known commands do not allow a flight that begins with `first`."""
        if not self.span:
            return ""
        if not all(self._is_blend(wrench, first) for _, wrench in self._commands):
            return "the commands before the start are still changing"
        if (rotors := self._vehicle.rotors) and self._commands:
            forces = [(w.thrust, *w.torque) for _, w in self._commands] @ rotors.mixer.T
            if forces.min() < rotors.min_thrust or forces.max() > rotors.max_thrust:
                return "a command before the start saturates a rotor"
        return ""

    def _is_blend(self, wrench: Wrench, first: Wrench) -> bool:
        """Narrow the share of `first` from [0, 1], by the thrust and then by the torque."""
        hover, least, most = self._vehicle.weight, 0.0, 1.0
        for given, whole, room in (
            ((wrench.thrust - hover,), (first.thrust - hover,), self._thrust_room),
            (wrench.torque, first.torque, self._torque_room),
        ):
            length, size = math.hypot(*whole), math.hypot(*given)
            along = sum(a * b for a, b in zip(given, whole, strict=True)) / (length or 1.0)
            spare = room * room - (size * size - along * along)
            if not spare >= 0:
                return False
            if length:
                least = max(least, (along - math.sqrt(spare)) / length)
                most = min(most, (along + math.sqrt(spare)) / length)
        return least <= most


def _estimate_effect(scenario: Scenario) -> tuple[float, float]:
    """Return how far the estimate's errors can move the thrust and the torque, in a hover."""
    budget = scenario.uncertainty
    still, hover = State(ZERO, rotation=from_yaw(0.0)), Reference(ZERO)
    thrust = torque = 0.0
    for errors in (
        [still._replace(position=budget.position * axis) for axis in np.eye(3)],
        [still._replace(velocity=budget.velocity * axis) for axis in np.eye(3)],
        [still._replace(rotation=from_rotation_vector(budget.attitude * a)) for a in np.eye(3)],
        [still._replace(rate=budget.rate * axis) for axis in np.eye(3)],
    ):
        with np.errstate(all="ignore"):
            wrenches = [controller_for(scenario).command(0, state, hover) for state in errors]
        thrust += max(abs(wrench.thrust - scenario.vehicle.weight) for wrench in wrenches)
        torque += max(math.hypot(*wrench.torque) for wrench in wrenches)
    return float(thrust), float(torque)
