"""What is proved about tracking, for any curve that keeps the stated limits."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.geometry.arrays import Array, freeze_fields
from quad_reach_avoid.model.scenario import InitialSet

ROBUST = "robust"
PUBLISHED = "published"
METHODS = (ROBUST, PUBLISHED)


class Condition(NamedTuple):
    """One inequality: value ≤ limit, or value ≥ limit if `at_least`. NaN never holds."""

    name: str
    value: float
    limit: float
    unit: str = ""
    at_least: bool = False
    detail: str = ""  # where it is tightest, or what to change

    @property
    def margin(self) -> float:
        return self.value - self.limit if self.at_least else self.limit - self.value

    @property
    def holds(self) -> bool:
        return bool(self.value >= self.limit if self.at_least else self.value <= self.limit)

    def __str__(self) -> str:
        unit = f" {self.unit}" if self.unit else ""
        side = "at least" if self.at_least else "at most"
        detail = f" ({self.detail})" if self.detail else ""
        digits = 4 if f"{self.value:.4g}" != f"{self.limit:.4g}" else 10
        return (
            f"{self.name} is {self.value:.{digits}g}{unit} "
            f"and must be {side} {self.limit:.{digits}g}{unit}{detail}"
        )


class Errors(NamedTuple):
    """Bounds on the norms of the true tracking errors."""

    position: float  # m
    velocity: float  # m/s
    force: float  # N: the feedback force, kp e_p + kv e_v; on the measured route, mass times y


@dataclass(frozen=True, eq=False)
class ErrorBounds:
    """`Errors` as step functions of the time since the flight began.

    Entry i holds from times[i] to times[i + 1]. times[0] is 0, and the last entry holds for ever.
    """

    times: Array
    position: Array
    velocity: Array
    force: Array

    def __post_init__(self) -> None:
        freeze_fields(self, "times", "position", "velocity", "force")

    @classmethod
    def constant(cls, errors: Errors) -> ErrorBounds:
        return cls(np.zeros(1), *(np.array([bound]) for bound in errors))

    def over(self, start: float, end: float = math.inf) -> Errors:
        """Return bounds that hold from `start` to `end`, both included."""
        first, last = np.maximum(self.times.searchsorted([start, end], side="right"), 1)
        steps = slice(first - 1, last)
        return Errors(
            float(self.position[steps].max()),
            float(self.velocity[steps].max()),
            float(self.force[steps].max()),
        )

    @property
    def peak(self) -> Errors:
        return self.over(0.0)

    @property
    def settled(self) -> Errors:
        return self.over(float(self.times[-1]))


@dataclass(frozen=True, eq=False)
class ReferenceLimits:
    """What the curve must keep to for the error bounds to hold. Per axis; inf is no limit.

    `velocity` is the proof's own need, as for drag. The scenario's limit, less the velocity
    error, applies as well.
    """

    acceleration_min: Array
    acceleration_max: Array
    velocity: Array = field(default_factory=lambda: np.full(3, np.inf))
    jerk: Array = field(default_factory=lambda: np.full(3, np.inf))
    snap: Array = field(default_factory=lambda: np.full(3, np.inf))
    yaw_rate: float = 0.0
    yaw_acceleration: float = 0.0
    crackle: Array = field(default_factory=lambda: np.full(3, np.inf))  # the snap's rate
    # On the norm of x and y together, for each of velocity to crackle.
    horizontal: Array = field(default_factory=lambda: np.full(5, np.inf))

    def __post_init__(self) -> None:
        freeze_fields(self, "acceleration_min", "acceleration_max")
        freeze_fields(self, "velocity", "jerk", "snap", "crackle", "horizontal")

    def widest_horizontal(self) -> Array:
        """Return `horizontal`, or less where the limits per axis allow no more."""
        acceleration = np.maximum(self.acceleration_max, -self.acceleration_min)
        axes = np.array([self.velocity, acceleration, self.jerk, self.snap, self.crackle])
        widest: Array = np.minimum(self.horizontal, np.hypot(axes[:, 0], axes[:, 1]))
        return widest


@dataclass(frozen=True, eq=False)
class Certificate:
    """From any start in `initial_set`, along any curve within `reference`, `errors` hold.

    The curve is C4, its yaw is C2, and it begins with no acceleration, jerk or yaw rate.
    """

    method: str
    initial_set: InitialSet
    errors: ErrorBounds
    reference: ReferenceLimits
    thrust: tuple[float, float]  # N: the least and greatest thrust commanded
    conditions: tuple[Condition, ...] = ()  # what the proof needed of the scenario
    figures: Mapping[str, float] = field(default_factory=dict)  # the proof's constants
    shares: Mapping[str, float] = field(default_factory=dict)  # m of tube that each term costs
    assumptions: tuple[str, ...] = ()
