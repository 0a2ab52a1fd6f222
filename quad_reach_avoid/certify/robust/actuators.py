"""Sampling, latency and motor lag as one thing: the rotors give an average of past commands.

The share of that average that is older than `a` seconds is S_t(a), anywhere from 0 to `stale(a)`.
The linear model has the share `nominal(a)`, near the middle of that range.
"""

import math

import numpy as np
from scipy.special import gammaincc

from quad_reach_avoid.certify.robust.grid import AGES, ENDS, TIMES, never_rising
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.scenario import Uncertainty

STAGES = 4  # equal first-order lags, in a row, in the linear model
SHORTEST = 1e-3  # s; a faster loop is bounded as if it were this slow, to keep the model tame


class Actuators:
    def __init__(self, uncertainty: Uncertainty) -> None:
        self.delay = uncertainty.period + uncertainty.latency
        self.lag = uncertainty.motor_lag
        if self.delay or self.lag:
            self.delay = max(self.delay, SHORTEST - self.lag)
        self.mean_age = self.delay + self.lag
        self.stages = STAGES if self.mean_age else 0
        self.before_start = self.stale(TIMES)
        self._older = self.stale(AGES[:, 1:])
        # The integral of `stale` up to the end of each step.
        self._elapsed = np.minimum(ENDS, self.delay) + self.lag * (1 - self.stale(ENDS))

    def stale(self, age: Array) -> Array:
        """Return the greatest share of the rotors' output that is older than `age`."""
        if not self.lag:
            return np.where(age < self.delay, 1.0, 0.0)
        return np.exp(-np.maximum(age - self.delay, 0) / self.lag)

    def nominal(self, age: Array) -> Array:
        """Return that share in the linear model, where half of a command acts at once."""
        if not self.stages:
            return np.zeros_like(age)
        return np.asarray(gammaincc(STAGES, STAGES * age / self.mean_age) / 2)

    def mismatch(self, ages: Array) -> Array:
        """Bound |S_t - nominal| from each of `ages` to the next, and after the last.

        Both shares fall with age, so that their values at the ends of a step bound them.
        """
        nominal = self.nominal(ages)
        return np.maximum(nominal, self.stale(ages) - np.append(nominal[1:], 0.0))

    def draining(self, sizes: Array) -> Array:
        """Bound what the linear model gives, on each step, from stages that start within `sizes`.

        The last axis of `sizes` counts the stages. The last stage drains first.
        """
        if not self.stages:
            return np.zeros((*sizes.shape[:-1], len(TIMES)))
        rising = np.maximum.accumulate(sizes[..., ::-1], axis=-1)
        unreached = gammaincc(np.arange(1, STAGES)[:, None], STAGES * ENDS / self.mean_age) / 2
        return np.asarray(rising[..., -1:] * self.nominal(TIMES) - np.diff(rising) @ unreached)

    def spread(self, rates: Array) -> Array:
        """Bound ∫ |S_t(a) - nominal(a)| exp(λa) da for each λ up to `fastest_rate`."""
        return self.spread_so_far(rates)[:, -1]

    def spread_so_far(self, rates: Array) -> Array:
        """Bound that integral from 0 to the end of each step: shape (rates, steps)."""
        if not self.stages:
            return np.zeros((len(rates), len(TIMES)))
        ages, step = np.linspace(0, 12 * self.mean_age, 2001, retstep=True)
        near = step * np.exp(np.outer(rates, ages[1:])) * self.mismatch(ages)[:-1]
        falling = 1 / self.mean_age - rates  # beyond, both shares are below exp(1 - a/mean_age)
        far = np.exp(1 - falling * ages[-1]) / falling
        return np.column_stack([near, far]).cumsum(axis=1)[:, ages[1:].searchsorted(ENDS)]

    def memory(self, rates: Array) -> Array:
        """Return ∫ stale(a) exp(λa) da, for each λ below 1/lag."""
        held = rates * self.delay
        return np.asarray(np.expm1(held) / rates + np.exp(held) * self.lag / (1 - rates * self.lag))

    def average(self, bound: Array) -> Array:
        """Bound the rotors' average of a signal that is within `bound`, and bound[0] before."""
        if not self.stages:
            return bound
        falling = never_rising(bound)
        return np.asarray(falling[-1] + self._older @ (falling[:-1] - falling[1:]))

    def convolved(self, bound: Array) -> Array:
        """Bound `stale` convolved with a signal that begins at t = 0 and is within `bound`."""
        early = self._elapsed * np.maximum.accumulate(bound)
        return np.asarray(np.minimum(self.mean_age * self.average(bound), early))

    @property
    def fastest_rate(self) -> float:
        """The greatest λ that the integrals here are good for."""
        return 0.5 / self.mean_age if self.stages else math.inf
