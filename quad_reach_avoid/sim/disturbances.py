"""How one simulated vehicle differs from the model."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.model.scenario import Uncertainty
from quad_reach_avoid.model.state import ZERO, Vector

_SIGNED = ("force", "torque", "mass", "thrust")
_GUST_SHARE = 0.3


@dataclass(frozen=True)
class Disturbances:
    """Actual values, where `Uncertainty` holds bounds. The default is the nominal vehicle."""

    force: Vector = ZERO  # N, world
    torque: Vector = ZERO  # N·m, body
    gust: float = 0.0  # force and torque swing by this fraction of themselves
    gust_period: float = 3.0  # s
    drag: float | None = None  # N/(m/s); None is the vehicle's own
    mass: float = 0.0  # the true mass is the nominal times 1 + this
    thrust: float = 0.0  # the rotors give what is commanded times 1 + this
    position: float = 0.0  # m: the estimate's error wanders at random, up to this norm
    velocity: float = 0.0  # m/s, likewise
    attitude: float = 0.0  # rad, likewise
    rate: float = 0.0  # rad/s, likewise
    latency: float = 0.0  # s from a command to its reaching the motors
    motor_lag: float = 0.0  # s, the motors' first-order time constant

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            if value is not None and not np.isfinite(value).all():
                raise BadInput(f"simulated {name}: must be finite, not {value}")
            if value is not None and name not in _SIGNED and value < 0:
                raise BadInput(f"simulated {name}: must not be negative, but is {value}")
        for name in ("force", "torque"):
            if np.shape(getattr(self, name)) != (3,):
                raise BadInput(f"simulated {name}: needs three components")
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        if min(self.mass, self.thrust) <= -1:
            raise BadInput("simulated mass and thrust errors are fractions, and must exceed -1")
        if self.gust_period == 0:
            raise BadInput("simulated gust_period: must be positive")

    @classmethod
    def within(cls, budget: Uncertainty, fraction: float = 1.0, seed: int = 0) -> Disturbances:
        """Use `fraction` of every term. The seed picks the directions and the signs.

        The period is not here: it is how often the caller measures and commands.
        """
        if not 0 <= fraction <= 1:
            raise BadInput(f"the fraction of the budget must be from 0 to 1, not {fraction}")
        random = np.random.default_rng(seed)
        directions = random.normal(size=(2, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        steady = directions * fraction / (1 + _GUST_SHARE) * (1 - 1e-12)
        heavier, stronger = random.choice([-fraction, fraction], size=2).tolist()
        scaled = ("drag", "position", "velocity", "attitude", "rate", "latency", "motor_lag")
        return cls(
            force=steady[0] * budget.force,
            torque=steady[1] * budget.torque,
            gust=_GUST_SHARE,
            gust_period=float(random.uniform(2.0, 5.0)),
            mass=heavier * budget.mass,
            thrust=stronger * budget.thrust,
            **{name: fraction * getattr(budget, name) for name in scaled},
        )

    def wind(self, time: float) -> tuple[Vector, Vector]:
        """Return the force and the torque at a time."""
        if not self.gust:
            return self.force, self.torque
        scale = 1 + self.gust * math.sin(math.tau * time / self.gust_period)
        return [scale * x for x in self.force], [scale * x for x in self.torque]
