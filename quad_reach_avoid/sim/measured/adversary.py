"""Plays the attacks: at each tick, the forces, the faults and the errors of the estimate.

For the linear loop, the worst residuals are at the budget, with the sign of their effect on the
aim. A rider watches the monitor's filters, and steers each residual to just under that.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from quad_reach_avoid.certify.measured.loop import system
from quad_reach_avoid.certify.measured.residuals import Filters
from quad_reach_avoid.control.geometric import multiply, to_body
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.measured import SMOOTHING
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import Matrix
from quad_reach_avoid.model.vehicle import GRAVITY
from quad_reach_avoid.sim.dynamics import rotors_of
from quad_reach_avoid.sim.measured import attacks as kind
from quad_reach_avoid.sim.measured.attacks import LONGEST_STALL, Attacks, Mask
from quad_reach_avoid.sim.starts import unit

_MEMORY = 4.0  # s: by now the loop has forgotten an attack, which then repeats
_EARLY = 1.2  # s: until then, the start adds to the error
_HARDEST = 2 * GRAVITY  # m/s² of a blow
_MOST_WIND, _MOST_MASS = 3.0, 0.25  # m/s², and a fraction
_HASTE = 2.0  # how much faster than its low-pass a rider moves a residual
_CORRECTION = 0.5  # of a residual's error, in one tick
_JUST_INSIDE = 1 - 1e-9


class Upset(NamedTuple):
    """What holds for one tick."""

    force: Array  # (3, n), N, world
    torque: Array  # (3, n), N·m, body
    mass: Array  # kg
    health: Array  # (rotors, n): what each gives, over what it should
    ceiling: Array  # N, for each rotor
    errors: Array  # (6, n): of the position and the velocity, at the tick's end


class Adversary:
    def __init__(
        self, scenario: Scenario, attacks: Attacks, tick: float, random: np.random.Generator
    ) -> None:
        self.attacks, self._tick, self._random = attacks, tick, random
        self._scenario, self._model = scenario, scenario.given_measured
        model, count = self._model, len(attacks.time)
        self._rotors = rotors_of(scenario.vehicle)
        # Axes: the residual, x y z, the flight.
        budgets = np.array([model.drift, model.force, model.steering])[:, [0, 0, 1], None]
        self._force_budget = budgets[1]
        self._toward = np.vstack([unit(attacks.direction[:2]), np.sign(attacks.direction[2:])])
        self._full = budgets * self._toward
        self._free, self._effects = _responses(scenario, tick)
        self._weak = np.arange(len(self._rotors.spins))[:, None] == np.arange(count) % 4
        # The estimate trails the truth, so that the truth lies beyond it.
        self._offset = -_JUST_INSIDE * scenario.uncertainty.position * attacks.direction
        self.errors = np.vstack([self._offset, np.zeros((3, count))])
        self._stalled_until = np.full(count, -math.inf)
        self._slip, self._push, self._twist = np.zeros((3, 3, count))
        self._residuals = self._raw = np.zeros((3, 3, count))
        self._riding, self._informed = attacks.ride.any(axis=0), np.zeros(count, dtype=bool)

    def starts(self) -> Array:
        """Return e, w, y and m in unit balls, (4, 3, n). The worst, for an early rider."""
        attacks = self.attacks
        worst = np.sign(self._free[self._ahead(0.0), attacks.output]).T[:, None] * attacks.direction
        drawn = attacks.start.reshape(4, 3, -1)
        return _JUST_INSIDE * np.where(self._riding & (attacks.time < _EARLY), worst, drawn)

    def samples(self, time: float) -> tuple[Mask, Mask]:
        """Return the flights whose controller gets this sample, and whose monitor would."""
        attacks, (stall, length, loss) = self.attacks, self._random.random((3, len(self._informed)))
        begins = (stall < attacks.stalls * self._tick) & (time > 0)
        self._stalled_until = np.where(begins, time + length * LONGEST_STALL, self._stalled_until)
        blind = (attacks.onset < time) & (time < attacks.onset + attacks.blind)
        return ~blind & (time >= self._stalled_until), (loss >= attacks.losses) | (time <= 0)

    def watch(self, filters: Filters, gap: Array, heard: Mask) -> None:
        """Take the monitor's filters, and work out what went into them."""
        now, kept = np.array(filters[:3]), np.exp(-gap / SMOOTHING)
        self._raw = (now - kept * self._residuals) / (1 - kept)
        self._residuals, self._informed = now, heard

    def upset(self, time: float, rotation: Matrix) -> Upset:
        attacks, model, vehicle = self.attacks, self._model, self._scenario.vehicle
        worst = self._effects[self._ahead(time), attacks.output].transpose(1, 2, 0)[:, [0, 0, 1]]
        push, turn = self._ride(attacks.ride[:, None] * worst * self._full)

        blow = attacks.blow * (time >= attacks.onset)
        swing = np.sin(attacks.frequency * (time - attacks.onset))
        wave = (blow == kind.STEP) + (blow == kind.BANG_BANG) * worst[1:]
        wave = attacks.strength * (wave + (blow == kind.RESONANT) * swing)
        force, steering = wave * self._full[1:] * attacks.parts[:, None]
        weather = attacks.weather * self._force_budget
        push = push + _within(force, _HARDEST) + _within(weather * [[1], [1], [0]], _MOST_WIND)
        ahead, aside, _ = to_body(rotation, (turn + steering / model.lag) / GRAVITY)
        torque = multiply(vehicle.inertia, (-aside, ahead, 0.0))

        harm = np.minimum(attacks.strength * model.force.vertical / GRAVITY, 0.5)
        heavier = np.clip(weather[2] / GRAVITY, -_MOST_MASS, _MOST_MASS)
        mass = vehicle.mass * (1 + heavier - (blow == kind.PAYLOAD) * harm * self._toward[2])
        ceiling = np.where(blow == kind.SATURATED, (1.2 - harm) * vehicle.weight, math.inf)

        jump = (blow == kind.JUMPS) * (swing >= 0) * attacks.strength * SMOOTHING
        offset, slip = jump * self._full[:2] * attacks.parts[:, None]
        estimate = self._scenario.uncertainty
        self.errors = np.vstack(
            [
                _within(self._offset + offset, estimate.position),
                _within(self._slip + slip, estimate.velocity),
            ]
        )
        return Upset(
            mass * push,
            np.array(torque),
            mass,
            1 - 2 * harm * (blow == kind.WEAK_ROTOR) * self._weak,
            np.minimum(ceiling / len(self._weak), self._rotors.max_thrust),
            self.errors,
        )

    def _ride(self, goals: Array) -> tuple[Array, Array]:
        """Return an acceleration, and the same for the thrust vector, that bring these about."""
        tick, riding = self._tick, self._informed & self._riding
        # An error of the velocity's estimate is drift. A true force hides each change in it.
        slip = _within(-goals[0], self._scenario.uncertainty.velocity)
        change = (slip - self._slip) * tick / SMOOTHING
        self._slip = self._slip + change
        wanted = goals + _HASTE * (goals - self._residuals)
        _, force, steering = _CORRECTION * (wanted - self._raw) * riding
        steering[2] = 0.0  # the law models its own thrust, so no push reaches this one
        self._push = self._push + force
        self._twist = self._twist + steering / self._model.lag
        return self._push - change / tick, self._twist + steering / tick

    def _ahead(self, time: float) -> NDArray[np.int64]:
        ticks = np.rint((self.attacks.time - time) / self._tick).astype(np.int64)
        return ticks % len(self._effects)


def _responses(scenario: Scenario, tick: float) -> tuple[Array, Array]:
    """Return, by the ticks until the aim and its output, how the start and the residuals act.

    The first is (ticks, 3, 4). The second is signs, (ticks, 3, residual, horizontal or vertical).
    """
    model, free, effects = scenario.given_measured, [], []
    for gains, drag in zip(model.gains, model.drag, strict=True):
        matrix = system(gains, drag, model.lag)
        stride, rows = expm(matrix * tick), [np.eye(4)[:3]]
        for _ in range(round(_MEMORY / tick)):
            rows.append(rows[-1] @ stride)
        free.append(np.array(rows))
        effects.append(np.sign(free[-1] @ (np.eye(4) + SMOOTHING * matrix)[:, :3]))
    return free[0], np.stack(effects, axis=-1)


def _within(vectors: Array, most: float) -> Array:
    norms = np.sqrt((vectors * vectors).sum(axis=0)) + 1e-150
    kept: Array = vectors * np.minimum(_JUST_INSIDE * most / norms, 1.0)
    return kept
