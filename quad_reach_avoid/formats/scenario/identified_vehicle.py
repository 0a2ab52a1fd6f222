"""From logs to the text of a vehicle file."""

import json
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bags.flight_bag import FlightBag
from quad_reach_avoid.formats.scenario.limits_block import limits_to_dict
from quad_reach_avoid.formats.scenario.measured_block import measured_to_dict
from quad_reach_avoid.formats.scenario.settings import numbers_to_dict
from quad_reach_avoid.formats.ulog.flight import read_flight
from quad_reach_avoid.formats.ulog.topics import is_ulog
from quad_reach_avoid.identify.budget import TORQUE_ALLOWANCE
from quad_reach_avoid.identify.own_flight import OwnFlight, replay_flight
from quad_reach_avoid.identify.vehicle import Given, IdentifiedVehicle, identify_vehicle
from quad_reach_avoid.model.measured import RESIDUALS

_REMARKS = {
    "mass": "kg",
    "radius": "m",
    "inertia": "kg m^2: nominal. On PX4 it cancels against torque_scale",
    "drag": "N/(m/s), for the simulator",
    "px4_response.hover_thrust": "the setpoint that carries the weight",
    "px4_response.thrust_exponent": "the setpoint goes as the thrust to this power",
    "px4_response.torque_scale": "N m for a setpoint of 1, given that inertia",
    "measured": "pairs are horizontal, vertical",
    "measured.speed": "m/s. The budget holds for this motion, and plans keep within it",
    "measured.acceleration": "m/s^2",
    "measured.jerk": "m/s^3",
    "measured.drag": "1/s",
    "measured.lag": "s from a commanded rate to that rate, with the link's delay",
    "measured.thrust_lag": "s, likewise for the thrust",
    "measured.horizontal_gains": "on position, velocity and acceleration",
    "measured.commands": "those for which the budget holds",
    "limits.velocity": "m/s: the measured speed, and the bound on its error",
    "limits.thrust": "N",
    "initial_set": "m, m/s, rad, rad/s",
    "uncertainty": "the estimate's errors, as given. No log and no monitor can check them",
    "uncertainty.position": "m",
    "uncertainty.velocity": "m/s",
}


def identify_logs(
    name: str, paths: Sequence[Path], given: Given, namespace: str | None = None
) -> IdentifiedVehicle:
    """Take ULogs of flights under PX4's controller, and bags of flights under our law."""
    for path in paths:
        if not path.exists():
            raise BadInput(f"{path}: no such bag or ULog.")
    flights = [read_flight(path) for path in paths if is_ulog(path)]
    own = [_replay(path, namespace) for path in paths if not is_ulog(path)]
    return identify_vehicle(name, given, flights, own)


def _replay(path: Path, namespace: str | None) -> OwnFlight:
    bag = FlightBag(path, namespace)
    flight = replay_flight(str(path), bag.events())
    return flight._replace(notes=[*flight.notes, *(f"{path}: {gap}." for gap in bag.gaps)])


def identified_to_dict(found: IdentifiedVehicle) -> dict[str, Any]:
    """Return what the vehicle file holds."""
    scenario, vehicle = found.scenario, found.scenario.vehicle
    estimate = scenario.uncertainty
    return {
        "name": vehicle.name,
        "mass": vehicle.mass,
        "radius": vehicle.radius,
        "inertia": vehicle.inertia.diagonal().tolist(),
        "drag": vehicle.drag,
        "px4_response": numbers_to_dict(vehicle.px4_response),
        "measured": measured_to_dict(found.budget.measured),
        "limits": limits_to_dict(scenario.limits),
        "initial_set": numbers_to_dict(scenario.initial_set),
        "uncertainty": {"position": estimate.position, "velocity": estimate.velocity},
    }


def identified_to_yaml(found: IdentifiedVehicle) -> str:
    remarks = dict(_REMARKS)
    for (kind, unit), (across, up) in zip(RESIDUALS.items(), found.budget.seen, strict=True):
        plain_unit = unit.replace("²", "^2").replace("³", "^3")
        remarks[f"measured.{kind}"] = f"{plain_unit}; saw {across:.3g}, {up:.3g}"
    if found.budget.provisional:
        remarks["measured.steering"] += "; PROVISIONAL: times {:g}, {:g}".format(*TORQUE_ALLOWANCE)
    names = ", ".join(dict.fromkeys(name for name, _ in found.budget.traces))
    heading = [
        f"By `quad-reach-avoid identify`, from {found.seconds:.0f} s of flight in {names}, with a "
        f"margin of {found.margin:.0%}. The tube settles to {found.tube:.3f} m.",
        *found.notes,
        *found.budget.advice,
    ]
    printable = ("".join(c if c.isprintable() else "?" for c in text) for text in heading)
    comments = [f"# {line}" for text in printable for line in textwrap.wrap(text, 98)]
    return "\n".join([*comments, *_lines(identified_to_dict(found), remarks, "")]) + "\n"


def _lines(block: dict[str, Any], remarks: dict[str, str], within: str) -> Iterator[str]:
    for key, value in block.items():
        nested, remark = isinstance(value, dict) and not within, remarks.get(within + key)
        line = f"{'  ' if within else ''}{key}:{'' if nested else ' ' + _value(value)}"
        yield "\n" * nested + (f"{line:<40}  # {remark}" if remark else line)
        if nested:
            yield from _lines(value, remarks, f"{key}.")


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_value(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str):
        return value if value in ("torque", "rates") else json.dumps(value)
    return np.format_float_positional(value, trim="-")
