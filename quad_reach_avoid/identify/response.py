"""The nominal model of a vehicle: fitted to PX4's flights, or as our own law has flown it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.identify.flight import Flight, Leg
from quad_reach_avoid.identify.forces import Forces, fit_forces
from quad_reach_avoid.identify.own_flight import OwnFlight
from quad_reach_avoid.identify.rounding import nearest
from quad_reach_avoid.identify.turning import fit_effort, fit_lag
from quad_reach_avoid.model.measured import Split

LAGS = _QUICKEST, _SLOWEST = 0.04, 0.25  # s. A quicker loop would not bear the link's delay
_MOST_ERROR = 0.25  # a standard error, as a share of the figure
_USUAL_YAW = 0.1  # of the roll's and the pitch's authority
_HEAVIEST = 0.85  # the hover's setpoint
_MOST_HOVER_RATIO = 1.25  # between two logs of one vehicle
_HOVER_MISFIT, _AUTHORITY_MISFIT = 0.1, 0.3  # of the fit: how far a bag's model may be from it
_GUESSED_YAW = "The yaw's torque_scale is a usual value. To measure it, rock the yaw stick."
_ROCK = "Rock each stick briskly to and fro for a few seconds, in calm air"


class Response(NamedTuple):
    forces: Forces
    lag: float  # s
    authority: Array | None  # (3,) rad/s² for a torque setpoint of 1, if the logs show it
    notes: list[str]


def fit_response(flights: Sequence[Flight], needs_torque: bool) -> Response:
    _require_one_vehicle(flights)
    legs = [leg for flight in flights for leg in flight.legs]
    hover, exponent, thrust_lag, drag = fit_forces(legs, flights[0].thrust_model_factor)
    if not hover <= _HEAVIEST:
        raise BadInput(
            f"it hovers at {hover:.0%} of full thrust, which leaves too little to steer."
        )
    drag = Split(*(round(part, 3) for part in drag))
    forces = Forces(nearest(hover), nearest(exponent), round(thrust_lag, 3), drag)
    return Response(forces, _lag(legs), *_authority(legs, needs_torque))


def as_flown(fitted: Response, flights: Sequence[OwnFlight]) -> Response:
    """A bag's residuals hold for the model that flew, so that one is kept, if it fits."""
    first, *others = (_flown(fitted, flight) for flight in flights)
    for other, flight in zip(others, flights[1:], strict=True):
        if other[:2] != first[:2]:
            raise BadInput(
                f"{flights[0].name} and {flight.name} were flown with different models of the "
                "vehicle, so their residuals cannot be pooled. Leave one out."
            )
    return first


def _flown(fitted: Response, flight: OwnFlight) -> Response:
    model, vehicle = flight.scenario.measured, flight.scenario.vehicle
    assert model is not None
    forces, authority = fitted.forces._replace(thrust_lag=model.thrust_lag, drag=model.drag), None
    if px4 := vehicle.px4_response:
        forces = forces._replace(hover_thrust=px4.hover_thrust, exponent=px4.thrust_exponent)
        authority = (
            None if px4.torque_scale is None else px4.torque_scale / vehicle.inertia.diagonal()
        )
    flown = Response(
        forces, model.lag, fitted.authority if authority is None else authority, fitted.notes
    )
    if misfits := "; ".join(_misfits(fitted, flown)):
        raise BadInput(
            f"{flight.name} was flown with a model that the logs do not show: {misfits}. It is of "
            "another vehicle or load. Leave it out, and fly again with the file from the logs."
        )
    return flown


def _misfits(fitted: Response, flown: Response) -> Iterator[str]:
    hover, fit = flown.forces.hover_thrust, fitted.forces.hover_thrust
    if abs(hover / fit - 1) > _HOVER_MISFIT:
        yield f"its hover thrust is {hover:.3g}, and theirs {fit:.3g}"
    if fitted.authority is None or flown.authority is None:
        return
    shown = ("roll", "pitch") if _GUESSED_YAW in fitted.notes else ("roll", "pitch", "yaw")
    for axis, authority, fit in zip(shown, flown.authority, fitted.authority, strict=False):
        if abs(authority / fit - 1) > _AUTHORITY_MISFIT:
            yield f"its {axis} torque authority is {authority:.3g} rad/s², and theirs {fit:.3g}"


def _require_one_vehicle(flights: Sequence[Flight]) -> None:
    hovers = sorted(
        (float(np.median(np.concatenate([leg.thrust_setpoint for leg in f.legs]))), f.name)
        for f in flights
    )
    (least, light), (most, heavy) = hovers[0], hovers[-1]
    if not least > 0:
        raise BadInput(f"{light}: its thrust setpoints give no lift.")
    if most > _MOST_HOVER_RATIO * least:
        raise BadInput(
            f"{light} hovers at {least:.0%} of full thrust, and {heavy} at {most:.0%}. "
            "Give the logs of one vehicle, with one load."
        )


def _lag(legs: Sequence[Leg]) -> float:
    """The two axes share one lag. One that the pilot left alone says nothing."""
    known = [lag.value for lag in fit_lag(legs) if lag.error < _MOST_ERROR * lag.value]
    if not known:
        raise BadInput(f"too little turning to show the rate loop's lag. {_ROCK}.")
    if (lag := float(np.mean(known))) > _SLOWEST:
        raise BadInput(f"PX4's rate loop lags by {lag:.2f} s, which is too slow. Tune it first.")
    return round(max(lag, _QUICKEST), 3)


def _authority(legs: Sequence[Leg], needed: bool) -> tuple[Array | None, list[str]]:
    roll, pitch, yaw = (
        1 / effort.value if effort.error < _MOST_ERROR * effort.value else None
        for effort in fit_effort(legs)
    )
    if roll is None or pitch is None:
        if needed:
            raise BadInput(
                f"too little {'roll' if roll is None else 'pitch'} to show what a torque setpoint "
                f"does. {_ROCK}, or give --command rates, which does not need it."
            )
        return None, []
    if yaw is None:
        return np.array([roll, pitch, _USUAL_YAW * (roll + pitch) / 2]), [_GUESSED_YAW]
    return np.array([roll, pitch, yaw]), []
