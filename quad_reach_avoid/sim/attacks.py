"""Ways to spend the whole budget against the controller.

An aimed attack maximises one output, in one direction, at one time. For the loop linearised at
hover the best input is bang-bang: at each tick, every disturbance has its full size and points
along the output's response to it. That excites whatever resonance the loop has. The other
attacks are steady or turn at a fixed frequency, for effects that the linear loop lacks.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.scenario import InitialSet, Scenario
from quad_reach_avoid.model.trajectory import Trajectory
from quad_reach_avoid.sim.batch import Plant
from quad_reach_avoid.sim.dynamics import Motion, estimated, rotation_of
from quad_reach_avoid.sim.response import Response, input_sizes
from quad_reach_avoid.sim.starts import draw_starts, on_edge, start_motions, unit

LATE, PROMPT, ERRATIC, SPITEFUL = range(4)  # when commands reach the motors
_DELAY_ODDS = 0.4, 0.1, 0.1, 0.4
_TRAIT_ODDS = np.array([0.5, 0.5, 0.5, 0.85, 0.3, 0.6])[:, None]
_FREQUENCIES = 0.3, 60.0  # rad/s
_IN_THE_BODY = np.array([False, True, False, False, True, True])[:, None]


@dataclass(frozen=True)
class Attacks:
    """The last axis of each array counts attacks."""

    aimed: NDArray[np.bool_]
    output: NDArray[np.int64]  # which of the response's outputs
    direction: Array  # (4, n), in the frame of the reference's yaw at `time`
    time: Array  # s
    start: Array  # (12, n): the start's coordinates; if aimed, added to the best ones
    waves: Array  # (2, 18, n): the axes of each input's turning
    frequency: Array  # rad/s
    traits: NDArray[np.bool_]  # (6, n): heavy, strong, dragged, lagged, primed, shifting
    delay: NDArray[np.int64]
    restraint: Array  # (6, n): the share of each input to use, where a hard attack would not count

    def __len__(self) -> int:
        return len(self.time)

    def __add__(self, other: Attacks) -> Attacks:
        pairs = zip(self._arrays(), other._arrays(), strict=True)
        return Attacks(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def take(self, indices: NDArray[np.int64]) -> Attacks:
        return Attacks(*(array[..., indices] for array in self._arrays()))

    def _arrays(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self)]

    @classmethod
    def at_random(cls, starts: InitialSet, count: int, random: np.random.Generator) -> Attacks:
        first = unit(random.normal(size=(6, 3, count)), axis=1)
        second = unit(np.cross(first, random.normal(size=first.shape), axis=1), axis=1)
        frequency = log_uniform(*_FREQUENCIES, count, random)
        return cls(
            aimed=np.zeros(count, dtype=bool),
            output=np.zeros(count, dtype=np.int64),
            direction=np.zeros((4, count)),
            time=np.zeros(count),
            start=draw_starts(starts, count, random),
            waves=np.array([first, second]).reshape(2, 18, count),
            frequency=frequency * (random.random(count) < 0.8),
            traits=random.random((6, count)) < _TRAIT_ODDS,
            delay=random.choice(4, count, p=_DELAY_ODDS),
            restraint=np.minimum(random.uniform(0.05, 2.0, (6, count)), 1.0),
        )

    def aimed_at(self, output: NDArray[np.int64], direction: Array, time: Array) -> Attacks:
        return replace(
            self,
            aimed=np.ones(len(self), dtype=bool),
            output=output,
            direction=unit(direction),
            time=time,
            start=np.zeros_like(self.start),
        )


class Attacker:
    """Plays attacks in a batch of flights. An aimed attack repeats once the loop has forgotten it.

    If it is also shifting, it picks the mass, thrust, drag and lag that hurt most at each tick.
    """

    def __init__(
        self,
        scenario: Scenario,
        starts: InitialSet,
        curve: Trajectory,
        response: Response,
        attacks: Attacks,
        random: np.random.Generator,
    ) -> None:
        self._budget = budget = scenario.uncertainty
        self._attacks, self._response, self._random = attacks, response, random
        self._sizes = input_sizes(budget)
        if budget.tilt:
            self._sizes = self._sizes * np.repeat(attacks.restraint, 3, axis=0)
        self._aimed = np.flatnonzero(attacks.aimed)
        self._aim_tick = np.rint(attacks.time / response.tick).astype(np.int64)
        self._aim_yaw = curve.sample(attacks.time).yaw
        self._leverage = np.zeros((18, len(attacks)))

        first = curve.at(0.0)
        pulls = self._gradient(response.to_starts, 0).reshape(4, 3, -1)
        best = _yawed(pulls, self._aim_yaw - first.yaw * _IN_THE_BODY[2:]).reshape(12, -1)
        aimed = on_edge(starts, on_edge(starts, best) + attacks.start + 1e-9 * attacks.waves[0, 6:])
        points = np.where(attacks.aimed, aimed, attacks.start)
        law = GeometricLaw.of(scenario.vehicle, scenario.given_gains)
        seen = start_motions(starts, law, first, points)
        # The initial set bounds the estimate. The truth begins as far beyond it as may be.
        self._beyond = self._sizes[6:] * unit(points.reshape(4, 3, -1), axis=1).reshape(12, -1)
        self.starts = np.array(estimated(list(seen), list(self._beyond)))
        self.primed = attacks.traits[4]

    def inputs(self, time: float, yaw: float) -> Array:
        attacks, response = self._attacks, self._response
        pulls = self._gradient(response.to_inputs, round(time / response.tick)).reshape(6, 3, -1)
        self._leverage = _yawed(pulls, self._aim_yaw - yaw * _IN_THE_BODY).reshape(18, -1)
        if not self._sizes.any():
            return np.zeros_like(self._leverage)
        phase = attacks.frequency * time
        waves = attacks.waves[0] * np.cos(phase) + attacks.waves[1] * np.sin(phase)
        # The waves decide only where an input has no leverage, as in attacks with no aim.
        pushes = unit((self._leverage + 1e-15 * waves).reshape(6, 3, -1), axis=1)
        inputs = self._sizes * pushes.reshape(18, -1)
        if time == 0:
            inputs[6:] = -self._beyond
        return inputs

    def plant(self, motion: Motion, command: Array, before: Array, motors: Array) -> Plant:
        attacks, budget, push = self._attacks, self._budget, self._leverage[:3]
        heavy, strong, dragged, lagged, _, shifting = attacks.traits
        shifting = shifting & attacks.aimed
        # How much more thrust, or more of each torque, would add to what the attack aims at.
        up = np.array([row[2] for row in rotation_of(motion[6:10])])
        leverage = np.vstack([(push * up).sum(axis=0), self._leverage[3:6]])
        effects = leverage * command
        heavy = np.where(shifting, effects[0] < 0, heavy)
        strong = np.where(shifting, effects.sum(axis=0) > 0, strong)
        lagged = np.where(shifting, (leverage * (motors - command)).sum(axis=0) >= 0, lagged)
        axis = unit(unit(np.array(motion[3:6])) - unit(push)) * shifting
        hurts = (leverage * (command - before)).sum(axis=0) > 0
        erratic = self._random.random(len(attacks)) < 0.3
        return Plant(
            mass=np.where(heavy, budget.mass, -budget.mass),
            thrust=np.where(strong, budget.thrust, -budget.thrust),
            drag=budget.drag * (dragged & ~shifting),
            drag_axis=budget.drag**0.5 * axis,
            lagged=lagged,
            prompt=np.choose(attacks.delay, [False, True, erratic, hurts]),
        )

    def _gradient(self, table: Array, tick: int) -> Array:
        """Return how much each cause at this tick adds to what each attack aims at."""
        attacks, aimed = self._attacks, self._aimed
        ahead = (self._aim_tick[aimed] - tick) % self._response.length
        gradient = np.zeros((table.shape[-1], len(attacks)))
        rows = table[attacks.output[aimed], ahead]
        gradient[:, aimed] = np.einsum("noc,on->cn", rows, attacks.direction[:, aimed])
        return gradient


def log_uniform(low: float, high: float, count: int, random: np.random.Generator) -> Array:
    return low * (high / low) ** random.random(count)


def _yawed(vectors: Array, angles: Array) -> Array:
    """Turn vectors (k, 3, n) about the vertical by angles (k, n)."""
    if not angles.any():
        return vectors
    cos, sin, (x, y, z) = np.cos(angles), np.sin(angles), vectors.swapaxes(0, 1)
    return np.stack([cos * x - sin * y, sin * x + cos * y, z], axis=1)


def in_yaw_frame(vectors: Array, yaw: Array) -> Array:
    """Return world vectors (3, n) as directions (4, n) for `Attacks`."""
    return np.vstack([_yawed(vectors[None], -yaw[None])[0], np.zeros(len(yaw))])
