"""A vehicle, in a file of its own or inline in a scenario."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from quad_reach_avoid.formats.bundled import locate
from quad_reach_avoid.formats.document import Document
from quad_reach_avoid.formats.scenario.settings import Layer, SettingsSpec, numbers_to_dict
from quad_reach_avoid.formats.scenario.units import vehicle_slips
from quad_reach_avoid.formats.schema import (
    Finite,
    NonNegative,
    Number,
    Pair,
    Positive,
    Spec,
    Text,
    Vector,
    refusal,
    validate,
)
from quad_reach_avoid.formats.yaml_reader import read_yaml
from quad_reach_avoid.model.px4_airframe import Px4Airframe, Px4Response
from quad_reach_avoid.model.vehicle import Rotors, Vehicle

MAX_ROTORS = 16


def _as_matrix(value: Any) -> Any:
    if not isinstance(value, list | tuple) or any(isinstance(row, list | tuple) for row in value):
        return value
    if len(value) != 3:
        raise refusal("give the three moments of inertia, or three rows of three.")
    return [
        [moment if row == column else 0 for column in range(3)] for row, moment in enumerate(value)
    ]


def _positive_definite(rows: list[list[float]]) -> list[list[float]]:
    matrix = np.array(rows)
    if np.abs(matrix - matrix.T).max() > 1e-12 * np.abs(matrix).max():
        raise refusal("must be symmetric.")
    moments = np.linalg.eigvalsh(matrix)
    if moments[0] <= 1e-12 * moments[-1]:
        raise refusal(f"must be positive definite, but has a moment of {moments[0]:g} kg·m².")
    return rows


def _spin(value: float) -> float:
    if abs(value) != 1:
        raise refusal("must be 1 (counter-clockwise, seen from above) or -1 (clockwise).")
    return value


class RotorsSpec(Spec):
    positions: Annotated[list[Pair], Field(min_length=4, max_length=MAX_ROTORS)]
    spins: list[Annotated[Finite, AfterValidator(_spin)]]
    moment_ratio: Positive
    min_thrust: NonNegative = 0.0
    max_thrust: Positive

    @model_validator(mode="after")
    def _can_fly(self) -> "RotorsSpec":
        if len(self.spins) != len(self.positions):
            raise refusal(f"needs an entry for each of {len(self.positions)} rotors.", "spins")
        if self.min_thrust >= self.max_thrust:
            raise refusal("must be below max_thrust.", "min_thrust")
        if np.linalg.matrix_rank(self.rotors().wrench_matrix) < 4:
            raise refusal(
                "these positions and spins cannot give thrust, roll, pitch and yaw "
                "independently. Neighbouring rotors must turn opposite ways."
            )
        return self

    def rotors(self) -> Rotors:
        return Rotors(**dict(self))


class Px4Spec(Spec):
    allocator_positions: list[Pair]
    allocator_moments: list[Number]
    thrust_curve: Vector
    thrust_model_factor: Annotated[Finite, Field(ge=0, le=1)] = 0.0

    @model_validator(mode="after")
    def _thrust_rises(self) -> "Px4Spec":
        _, linear, square = self.thrust_curve
        if min(linear, linear + 2 * square) < 0 or linear + square <= 0:
            raise refusal("the thrust must rise as the signal goes from 0 to 1.", "thrust_curve")
        return self


class Px4ResponseSpec(Spec):
    hover_thrust: Annotated[Finite, Field(gt=0, lt=1)]
    thrust_exponent: Annotated[Finite, Field(ge=0.25, le=2)]
    torque_scale: Annotated[list[Positive], Field(min_length=3, max_length=3)] | None = None


class VehicleSpec(SettingsSpec):
    name: Text | None = None
    mass: Positive
    inertia: Annotated[
        list[Vector],
        Field(min_length=3, max_length=3),
        BeforeValidator(_as_matrix),
        AfterValidator(_positive_definite),
    ]
    radius: NonNegative = 0.0
    drag: NonNegative = 0.0
    rotors: RotorsSpec | None = None
    px4: Px4Spec | None = None
    px4_response: Px4ResponseSpec | None = None

    @classmethod
    def expand(cls, data: Any) -> Any:
        if isinstance(data, dict) and "mass" not in data and {"world", "segments"} & set(data):
            raise refusal("this is a scenario or a plan, and a vehicle is needed here.")
        return data


def load_vehicle(file_or_name: str | Path) -> Vehicle:
    """Return the vehicle in a file, or a bundled one, without its default settings."""
    path = locate("vehicle", file_or_name, Path())
    return read_vehicle(read_yaml(path), path.stem)[0]


def read_vehicle(
    document: Document, default_name: str, in_plan: bool = False
) -> tuple[Vehicle, Layer]:
    """Return the vehicle, and the settings that it offers a scenario."""
    spec = validate(VehicleSpec, document)
    vehicle = Vehicle(
        name=default_name if spec.name is None else spec.name,
        mass=spec.mass,
        inertia=np.array(spec.inertia),
        radius=spec.radius,
        rotors=spec.rotors.rotors() if spec.rotors else None,
        drag=spec.drag,
        px4=Px4Airframe(**dict(spec.px4)) if spec.px4 else None,
        px4_response=Px4Response(**dict(spec.px4_response)) if spec.px4_response else None,
    )
    for key, problem in () if in_plan else vehicle_slips(vehicle):
        raise document.error(key, problem)
    _check_hover(vehicle, document)
    _check_px4(vehicle, document)
    return vehicle, Layer(spec, document)


def _check_hover(vehicle: Vehicle, document: Document) -> None:
    if (rotors := vehicle.rotors) is None:
        return
    shares = rotors.mixer[:, 0] * vehicle.weight
    hover = f"A hover at a weight of {vehicle.weight:.4g} N takes"
    meaning = "The limit is in newtons for one rotor, and counts gravity."
    if shares.max() >= rotors.max_thrust:
        raise document.error(
            ("rotors", "max_thrust"),
            f"{rotors.max_thrust:g} N cannot lift the vehicle. "
            f"{hover} {shares.max():.4g} N of a rotor. {meaning}",
        )
    if shares.min() <= rotors.min_thrust:
        raise document.error(
            ("rotors", "min_thrust"),
            f"{rotors.min_thrust:g} N is too much to hover. "
            f"{hover} {shares.min():.4g} N of a rotor. {meaning}",
        )


def _check_px4(vehicle: Vehicle, document: Document) -> None:
    if vehicle.px4 is None:
        return
    if vehicle.rotors is None:
        raise document.error(("px4",), "needs the vehicle's rotors block too.")
    count = len(vehicle.rotors.spins)
    for key in ("allocator_positions", "allocator_moments"):
        if len(getattr(vehicle.px4, key)) != count:
            raise document.error(("px4", key), f"needs an entry for each of {count} rotors.")


def vehicle_to_dict(vehicle: Vehicle) -> dict[str, Any]:
    data = {
        "name": vehicle.name,
        "mass": float(vehicle.mass),
        "inertia": vehicle.inertia.tolist(),
        "radius": float(vehicle.radius),
        "drag": float(vehicle.drag),
    }
    if vehicle.rotors:
        data["rotors"] = numbers_to_dict(vehicle.rotors)
    if vehicle.px4:
        data["px4"] = numbers_to_dict(vehicle.px4)
    if vehicle.px4_response:
        data["px4_response"] = numbers_to_dict(vehicle.px4_response)
    return data
