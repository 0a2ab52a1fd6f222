"""Values that are surely in the wrong unit.

A plan's scenario is not checked: its proof holds for the numbers as they are.
"""

import math
from collections.abc import Iterator

import numpy as np

from quad_reach_avoid.formats.document import KeyPath
from quad_reach_avoid.formats.schema import as_degrees
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.scenario import Limits, Scenario, Uncertainty
from quad_reach_avoid.model.vehicle import Vehicle

Slips = Iterator[tuple[KeyPath, str]]

_NOT_DEGREES = (
    "looks like latitude and longitude. Give metres east, north and up from a point of your choice."
)


def vehicle_slips(vehicle: Vehicle) -> Slips:
    mass, rotors = vehicle.mass, vehicle.rotors
    # Of multirotors that fly, this is from 2 cm to about a metre.
    gyration = math.sqrt(vehicle.inertia.diagonal().max() / mass)
    if mass >= 10 and gyration < 0.03:
        problem = f"is in kilograms, and {mass:g} g is {mass / 1000:g}."
        yield ("mass",), f"{problem} Nothing of {mass:g} kg has so small an inertia."
    elif gyration > max(3.0, vehicle.radius):
        problem = f"is in kg·m², and this puts the mass {gyration:.3g} m from the centre."
        yield ("inertia",), f"{problem} 1 kg·m² is 1e3 g·m², 1e6 kg·mm² and 1e9 g·mm²."
    elif rotors and (arm := np.abs(rotors.positions).max()) > max(3.0, 20 * gyration):
        yield ("rotors", "positions"), f"are in metres, and these reach {arm:g} m from the centre."
    # Far more than this is a way to write "no limit".
    elif rotors and 100 < rotors.max_thrust * len(rotors.spins) / vehicle.weight < 2000:
        newtons = f"{rotors.max_thrust:g} g of thrust is {rotors.max_thrust * 0.00981:.3g}"
        yield ("rotors", "max_thrust"), f"is in newtons for one rotor, and {newtons}."


def settings_slips(limits: Limits, budget: Uncertainty) -> Slips:
    if limits.yaw_rate is not None and 15 <= limits.yaw_rate <= 360:
        problem = f"is in rad/s, and {limits.yaw_rate:g}°/s is {math.radians(limits.yaw_rate):.4g}."
        yield ("limits", "yaw_rate"), f"{problem} For no limit, write null."
    for key in ("period", "latency", "motor_lag"):
        if (value := getattr(budget, key)) > 1:
            yield ("uncertainty", key), f"is in seconds, and {value:g} ms is {value / 1000:g}."


def radius_slips(radius: float, bounds: Box) -> Slips:
    """A large radius may be a stand-off, but not if it leaves no room at all."""
    if radius >= 3 and bounds.size.min() < 2 * radius:
        unit, size = ("cm", 100) if radius < 100 else ("mm", 1000)
        problem = f"is in metres, and {radius:g} {unit} is {radius / size:g}."
        yield ("radius",), f"{problem} A radius of {radius:g} m does not fit in the bounds."


def task_slips(scenario: Scenario, targets: list[KeyPath]) -> Slips:
    """`targets` are the keys of each."""
    bounds, start = scenario.world.bounds, scenario.start
    if problem := as_degrees(start.yaw):
        yield ("start", "yaw"), problem
    if _is_in_degrees(Box.around(start.position), bounds):
        yield ("start", "position"), _NOT_DEGREES
    if _is_in_degrees(bounds, bounds):
        yield ("world", "bounds"), _NOT_DEGREES
    for key, target in zip(targets, scenario.targets, strict=True):
        if problem := as_degrees(target.yaw or 0.0):
            yield (*key, "yaw"), problem
        if _is_in_degrees(target.box, bounds):
            yield key, _NOT_DEGREES


def _is_in_degrees(place: Box, bounds: Box) -> bool:
    """Whether it has the digits of a fix, and is a needle or else far outside the bounds."""
    corners, width = np.array([place.min[:2], place.max[:2]]), place.size[:2].max()
    latitude, longitude = np.sort(np.abs(corners).max(axis=0))
    if not (latitude <= 90 and 1 < longitude <= 180 and (corners == corners.round(9)).all()):
        return False
    if 0 < width < min(0.02, place.size[2] / 50):
        return bool((corners != corners.round(1)).any(axis=0).all()) and latitude > 0.1
    return bounds.depth(place.center) < -5 and bool((corners != corners.round(3)).all())
