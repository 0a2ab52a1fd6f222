"""How one simulated vehicle differs from the model."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

import numpy as np

from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.control.force_estimate import MEMORY
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.loop import DEFAULT_PERIOD
from quad_reach_avoid.model.measured import Measured, Split
from quad_reach_avoid.model.scenario import Scenario, Uncertainty
from quad_reach_avoid.model.state import ZERO, Vector
from quad_reach_avoid.model.vehicle import GRAVITY

_SIGNED = ("force", "torque", "mass", "thrust", "drag_height")
_GUST_SHARE = 0.3
_CALM = Split(0.0, 0.0)
_SAG_TIME = 300.0  # s
_MOST_SAG, _MOST_MASS = 0.1, 0.15
_DRAG_HEIGHT = 0.54  # of the radius of gyration: 0.058 m on Gazebo's x500
MEASURED_PERIOD = 0.01  # s between the samples of a simulated flight on the measured route


def measured_period(model: Measured) -> float:
    """Return the seconds between samples. A very quick vehicle needs them more often."""
    return min(MEASURED_PERIOD, model.lag / 2)


def sample_period(scenario: Scenario, realtime: bool = False) -> float:
    """Return the seconds between the samples of a simulated vehicle."""
    route = route_for(scenario)
    if not route.assumes_timing:
        return min(MEASURED_PERIOD, route.controller.longest_period(scenario)[0])
    longest = scenario.uncertainty.period or DEFAULT_PERIOD
    # The wall clock jitters, so it gets room under the budget.
    return min(longest, DEFAULT_PERIOD) if realtime else longest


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
    motor_fall_lag: float | None = None  # s, the same for each rotor that is slowing down
    collective_lag: float = 0.0  # s: a further lag, of the thrust alone
    rate_lag: float = 0.04  # s, the time constant of the inner loop that takes body rates
    sag: float = 0.0  # the fraction of the thrust that the battery loses, over some 5 minutes
    turbulence: Split = _CALM  # N: gusts from every side, up to these norms
    vertical_drag: float | None = None  # N/(m/s); None is `drag`
    drag_height: float = 0.0  # m: drag and turbulence act this far above the centre of mass
    # m/s. If given, the errors of position and velocity move smoothly, so that the estimated
    # position's rate differs from the estimated velocity by at most this.
    drift: Split | None = None

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            if value is not None and not np.isfinite(value).all():
                raise BadInput(f"simulated {name}: must be finite, not {value}")
            if value is not None and name not in _SIGNED and np.min(value) < 0:
                raise BadInput(f"simulated {name}: must not be negative, but is {value}")
        for name in ("force", "torque"):
            if np.shape(getattr(self, name)) != (3,):
                raise BadInput(f"simulated {name}: needs three components")
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        if min(self.mass, self.thrust) <= -1:
            raise BadInput("simulated mass and thrust errors are fractions, and must exceed -1")
        for name in ("turbulence", "drift"):
            if (pair := getattr(self, name)) is not None and np.shape(pair) != (2,):
                raise BadInput(f"simulated {name}: needs a horizontal and a vertical figure")
        for name in ("gust_period", "rate_lag"):
            if getattr(self, name) == 0:
                raise BadInput(f"simulated {name}: must be positive")
        if self.sag >= 1:
            raise BadInput("simulated sag: is a fraction, and must be below 1")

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

    @classmethod
    def for_scenario(cls, scenario: Scenario, fraction: float = 1.0, seed: int = 0) -> Disturbances:
        """Return a vehicle and weather that use about `fraction` of the scenario's budget.

        A measured budget bounds effects, so each cause is sized by its effect at 100 Hz.
        """
        plain, model = cls.within(scenario.uncertainty, fraction, seed), scenario.measured
        if model is None:
            return plain
        random, mass = np.random.default_rng(seed), float(scenario.vehicle.mass)
        inertia = float(np.diag(scenario.vehicle.inertia)[:2].min())
        wind, lean = ((math.cos(a), math.sin(a), 0.0) for a in random.uniform(0, math.tau, 2))
        heavier = fraction * min(1.2 * model.force.vertical / GRAVITY, _MOST_MASS)
        heavier *= float(random.choice([-1, 1]))
        true_mass, (across, up) = mass * (1 + heavier), model.force
        # Until a trim takes it up, this torque spends the whole steering budget.
        torque = model.steering.horizontal * inertia / (GRAVITY * model.lag)
        swing = mass * (across + 5 * model.lag * model.drag[0] * model.acceleration.horizontal)
        height = min(_DRAG_HEIGHT * math.sqrt(inertia / mass), 0.7 * torque / max(swing, 1e-9))
        held = measured_period(model) / 2  # the mean delay of a command
        thrust_lag = max(model.thrust_lag - held, 0.0)
        motors = min(thrust_lag, 0.375 * model.lag)
        return cls(
            force=1.2 * fraction * mass * across * np.array(wind),
            torque=0.3 * fraction * torque * np.array(lean),
            drag=true_mass * model.drag.horizontal,
            vertical_drag=true_mass * model.drag.vertical,
            drag_height=fraction * height,
            mass=heavier,
            sag=fraction * min(0.1 * up * _SAG_TIME / (GRAVITY * MEMORY), _MOST_SAG),
            turbulence=Split(0.7 * fraction * mass * across, 0.7 * fraction * mass * up),
            position=plain.position,
            velocity=plain.velocity,
            drift=Split(*(fraction * drift for drift in model.drift)),
            attitude=0.1 * fraction * across / GRAVITY,
            rate=0.2 * fraction * model.steering.horizontal / GRAVITY,
            motor_lag=motors * (1 - fraction / 3),
            motor_fall_lag=motors * (1 + fraction / 3),
            collective_lag=thrust_lag - motors,
            rate_lag=model.lag - held,
        )

    def strength(self, time: float) -> float:
        """Return what the rotors give at a time, over what is commanded."""
        return (1 + self.thrust) * (1 + self.sag * math.expm1(-time / _SAG_TIME))

    def wind(self, time: float) -> tuple[Vector, Vector]:
        """Return the force and the torque at a time."""
        if not self.gust:
            return self.force, self.torque
        scale = 1 + self.gust * math.sin(math.tau * time / self.gust_period)
        return [scale * x for x in self.force], [scale * x for x in self.torque]
