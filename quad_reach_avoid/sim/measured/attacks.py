"""What is done to each flight of a batch. The last axis of each array counts flights."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.sim.attacks import log_uniform
from quad_reach_avoid.sim.starts import draw_starts, unit

Mask = NDArray[np.bool_]

CALM, ROUGH, RIDER = range(3)  # the kinds of flight
NO_BLOW, STEP, BANG_BANG, RESONANT, WEAK_ROTOR, SATURATED, PAYLOAD, JUMPS = range(8)
LONGEST_STALL = 0.1  # s
LONGEST_LATENCY = 0.06  # s
_STRENGTHS = 0.2, 100.0  # budgets
_ROOM = (0.002, 0.05), (0.02, 0.15), (0.03, 0.8)  # that a rider leaves under each alarm
_FREQUENCIES = 1.0, 40.0  # rad/s


class Attacks(NamedTuple):
    as_rates: Mask  # which command the vehicle takes
    start: Array  # (12, n): e, w, y and m, each in a unit ball
    weather: Array  # (3, n), in force budgets: a steady wind, and upward a wrong mass
    latency: Array  # s
    stalls: Array  # how many times a second the loop stalls
    losses: Array  # the odds that a sample does not reach the monitor
    # The aim: the error of position (0), velocity (1) or force (2), in a direction, at a time.
    output: NDArray[np.int64]
    direction: Array  # (3, n)
    time: Array  # s
    ride: Array  # (3, n): the share of its budget at which a rider holds each residual, or 0
    # A blow, which begins at the onset and goes on.
    blow: NDArray[np.int64]
    onset: Array  # s
    strength: Array  # in budgets
    parts: Mask  # (2, n): whether it has a force, and a torque
    frequency: Array  # rad/s
    blind: Array  # s for which the loop stalls, from the onset

    @classmethod
    def at_random(
        cls, scenario: Scenario, kinds: NDArray[np.int64], span: float, random: np.random.Generator
    ) -> "Attacks":
        """Return one attack of each of the `kinds`, on a flight of `span` seconds."""
        count, rough, rider = len(kinds), kinds == ROUGH, kinds == RIDER

        def odds(chance: float) -> Mask:
            return random.random(count) < chance

        def up_to(most: float) -> Array:
            return random.uniform(0, most, count)

        early = log_uniform(0.05, min(span, 2.0), count, random)
        time = np.where(odds(0.3), early, up_to(span))
        # Some riders are struck just as they reach the edge, which is the worst for the alarm.
        struck = rough & odds(0.85) | rider & odds(0.3)
        parts = np.array([[True, False, True], [False, True, True]])[:, random.choice(3, count)]
        start = draw_starts(scenario.initial_set, count, random)
        start *= np.where(rough & odds(0.6), 1.0, up_to(0.7) ** 2)
        return cls(
            as_rates=random.choice(scenario.given_measured.commands, count) == "rates",
            start=start,
            weather=unit(random.normal(size=(3, count))) * up_to(1.0) * np.where(rough, 10, 1.5),
            latency=up_to(LONGEST_LATENCY) * up_to(1.0) * (rough & odds(0.3)),
            stalls=up_to(2.0) * (rough & odds(0.4) | rider & odds(0.1)),
            losses=up_to(0.8) * (rough & odds(0.4) | rider & odds(0.1)),
            output=random.choice(3, count, p=[0.7, 0.2, 0.1]),
            direction=unit(random.normal(size=(3, count))),
            time=time,
            ride=rider * (1 - np.array([log_uniform(*room, count, random) for room in _ROOM])),
            blow=struck * random.integers(STEP, JUMPS + 1, count),
            onset=np.where(rider, time, up_to(span)),
            strength=log_uniform(*_STRENGTHS, count, random),
            parts=parts,
            frequency=log_uniform(*_FREQUENCIES, count, random),
            blind=up_to(LONGEST_STALL) * (struck & odds(0.3)),
        )
