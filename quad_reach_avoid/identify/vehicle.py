"""A whole vehicle, with the settings that it offers a scenario."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.certify.measured.proof import bound_errors
from quad_reach_avoid.certify.measured.tuning import delay_margin
from quad_reach_avoid.control.thrust_vector import MOST_THRUST
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.identify.budget import Budget, find_budget
from quad_reach_avoid.identify.flight import SETTLED, Flight
from quad_reach_avoid.identify.motion import LEAST_MOTION, motion_of
from quad_reach_avoid.identify.own_flight import OwnFlight
from quad_reach_avoid.identify.response import LAGS, Response, as_flown, fit_response
from quad_reach_avoid.identify.rounding import down, nearest, up
from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.measured import COMMANDS, TORQUE, Measured
from quad_reach_avoid.model.px4_airframe import Px4Response
from quad_reach_avoid.model.scenario import (
    Limits,
    Norms,
    Scenario,
    Start,
    Tolerances,
    Uncertainty,
    World,
)
from quad_reach_avoid.model.vehicle import GRAVITY, Vehicle

_INERTIA = np.array([0.075, 0.075, 0.14])  # of mass x radius², as on a usual quadrotor
_FULLEST = 0.95  # of the thrust setpoint's range; the rest is for the torque
_LEAST_VELOCITY_ERROR = 0.05  # m/s
_LEAST_DELAY_MARGIN = 0.03  # s, at the lag that the logs show


@dataclass(frozen=True)
class Given:
    """What no log shows. Each is named as the option that gives it."""

    mass: float  # kg
    radius: float  # m
    position_error: float  # m
    velocity_error: float | None = None  # m/s
    command: str = TORQUE
    margin: float = 0.25
    lag: float | None = None  # s, in place of the fitted one

    def __post_init__(self) -> None:
        ranges = {
            "mass": (0.01, 1000),
            "radius": (0.01, 20),
            "position_error": (0.001, 100),
            "velocity_error": (0.001, 100),
            "margin": (0, 10),
            "lag": LAGS,
        }
        for name, (least, most) in ranges.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                option = name.replace("_", "-")
                raise BadInput(f"--{option} must be from {least:g} to {most:g}, not {value:g}.")
        if self.command not in COMMANDS:
            raise BadInput(f"--command must be {' or '.join(COMMANDS)}, not {self.command}.")

    @property
    def uncertainty(self) -> Uncertainty:
        usual = max(self.position_error / 2, _LEAST_VELOCITY_ERROR)
        return Uncertainty(position=self.position_error, velocity=self.velocity_error or usual)


class IdentifiedVehicle(NamedTuple):
    scenario: Scenario  # the vehicle and its settings, in a world that means nothing
    certificate: Certificate
    budget: Budget
    margin: float
    notes: list[str]

    @property
    def tube(self) -> float:
        """Return the settled bound on the true position's error, in m."""
        return float(self.certificate.errors.position[-1])

    @property
    def seconds(self) -> float:
        return float(sum(np.ptp(trace.times) for _, trace in self.budget.traces))


def identify_vehicle(
    name: str, given: Given, flights: Sequence[Flight], own: Sequence[OwnFlight] = ()
) -> IdentifiedVehicle:
    """`flights` are under PX4's controller, and `own` under our law."""
    if not flights:
        raise BadInput("give the ULog of a flight in position mode too. A bag only adds to that.")
    motion = motion_of(leg.velocity[SETTLED] for flight in flights for leg in flight.legs)
    _require_motion(", ".join(flight.name for flight in flights), motion)
    for flight in own:
        # Only such a bag vouches for anything. Any other just adds its peaks, and may be a hover.
        if given.command == flight.command == TORQUE and flight.on_px4:
            _require_motion(flight.name, flight.motion)
        if not math.isclose(mass := flight.scenario.vehicle.mass, given.mass, rel_tol=0.02):
            raise BadInput(f"{flight.name}: its vehicle has {mass:g} kg, not {given.mass:g} kg.")
    fitted = response = fit_response(flights, given.command == TORQUE)
    if own:
        response = as_flown(response, own)
    if given.lag is not None:
        if own and given.lag != response.lag:
            raise BadInput(f"--lag: {own[0].name} was flown with {response.lag:g} s. Leave it out.")
        response = response._replace(lag=given.lag)
    budget = find_budget(flights, own, response, motion, given.command, given.margin)
    scenario = _with_settings(_vehicle(name, given, response), budget.measured, given)

    notes = [note for flight in flights for note in flight.notes]
    notes += [note for flight in own for note in flight.notes] + response.notes + budget.notes
    if response.lag < fitted.lag:
        notes.append(_require_margin(budget.measured, fitted.lag, own[0].name if own else "--lag"))
    if (deviation := max(flight.position_deviation for flight in flights)) > given.position_error:
        notes.append(
            f"PX4's estimator put its own standard deviation at {deviation:.2g} m, which is more "
            "than --position-error. The guarantee is only as true as that bound."
        )
    return IdentifiedVehicle(scenario, bound_errors(scenario), budget, given.margin, notes)


def _require_margin(measured: Measured, real_lag: float, source: str) -> str:
    """Return a note on gains tuned to too short a lag. A file for torque allows rates too."""
    margin = delay_margin(replace(measured, lag=real_lag))
    misfit = f"lag is {measured.lag:g} s, and the logs show {real_lag:g} s for rate commands"
    if not margin >= _LEAST_DELAY_MARGIN:
        raise BadInput(
            f"{source}: its {misfit}. That leaves a delay margin of {margin:.4f} s, and "
            f"{_LEAST_DELAY_MARGIN:g} s is needed. Leave it out, or use a longer lag."
        )
    return (
        f"The {misfit}. The budget holds that misfit, but the loop has less margin than its "
        f"tuning supposes: it bears {margin:.3f} s more delay."
    )


def _require_motion(name: str, motion: Array) -> None:
    speed, acceleration = motion[:2, 0]
    if speed < LEAST_MOTION[0] or acceleration < LEAST_MOTION[1]:
        raise BadInput(
            f"{name}: too little motion: {speed:.2f} m/s and {acceleration:.2f} m/s² at most. "
            "Fly figure-8s, dashes and stops, as briskly as your plans are to be."
        )


def _vehicle(name: str, given: Given, response: Response) -> Vehicle:
    forces, rounded = response.forces, np.vectorize(nearest)
    moments = rounded(_INERTIA * given.mass * given.radius**2)
    scale = None if response.authority is None else rounded(response.authority * moments)
    return Vehicle(
        name,
        given.mass,
        np.diag(moments),
        given.radius,
        drag=nearest(given.mass * forces.drag.horizontal),
        px4_response=Px4Response(forces.hover_thrust, forces.exponent, scale),
    )


def _with_settings(vehicle: Vehicle, measured: Measured, given: Given) -> Scenario:
    """Choose limits that leave plans the whole measured motion, and starts that a hold can meet."""
    px4 = vehicle.px4_response
    assert px4 is not None
    strength = (_FULLEST / px4.hover_thrust) ** (1 / px4.thrust_exponent)
    limits = Limits(thrust=down(vehicle.weight * min(strength, MOST_THRUST)))
    nowhere = World(Box(np.zeros(3), np.ones(3))), Start(np.zeros(3)), ()
    scenario = Scenario(vehicle, *nowhere, limits, uncertainty=given.uncertainty, measured=measured)

    figures, least = bound_errors(scenario).figures, Tolerances()
    position, velocity, force = (
        math.hypot(figures[f"horizontal {name} bound"], figures[f"vertical {name} bound"]) / 3
        for name in ("position", "velocity", "acceleration")
    )
    starts = Tolerances(
        up(max(position, least.position)),
        up(max(velocity, least.velocity)),
        up(np.clip(force / GRAVITY, least.attitude, 1.0)),
    )
    scenario = replace(scenario, initial_set=starts)
    room = bound_errors(scenario).errors.velocity.max()
    across, climb = (up(speed + room) for speed in measured.speed)
    norms = Norms(horizontal=across, up=climb, down=climb)
    return replace(scenario, limits=replace(limits, velocity=norms.box[1], velocity_norms=norms))
