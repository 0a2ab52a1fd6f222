"""The `measured` block of a vehicle or a scenario."""

from collections.abc import Callable
from dataclasses import MISSING, fields
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.schema import Finite, NonNegative, Positive, Spec
from quad_reach_avoid.model.measured import Feedback, Measured, Split

_BOTH = BeforeValidator(lambda value: [value] * 2 if isinstance(value, int | float) else value)
_Split = Annotated[list[Positive], Field(min_length=2, max_length=2), _BOTH]
_Gains = Annotated[list[Positive], Field(min_length=3, max_length=3)]
_Lag = Annotated[Finite, Field(ge=0.001, le=1)]


class MeasuredSpec(Spec):
    drift: _Split | None = None
    force: _Split | None = None
    steering: _Split | None = None
    speed: _Split | None = None
    acceleration: _Split | None = None
    jerk: _Split | None = None
    drag: Annotated[list[NonNegative], Field(min_length=2, max_length=2), _BOTH] | None = None
    lag: _Lag | None = None
    thrust_lag: _Lag | None = None
    horizontal_gains: _Gains | None = None
    vertical_gains: _Gains | None = None
    commands: Annotated[list[Literal["torque", "rates"]], Field(min_length=1)] | None = None


def build_measured(values: dict[str, Any], error: Callable[[str, str], BadInput]) -> Measured:
    """`error` takes a key and its problem."""
    for field in fields(Measured):
        if field.default is MISSING and field.name not in values:
            raise error(field.name, "missing. `quad-reach-avoid identify` measures it from a log.")
    typed = dict(values)
    for key, value in values.items():
        if key == "commands":
            typed[key] = tuple(value)
        elif isinstance(value, list):
            typed[key] = Feedback(*value) if key.endswith("gains") else Split(*value)
    return Measured(**typed)


def measured_to_dict(measured: Measured) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for field in fields(measured):
        value = getattr(measured, field.name)
        if field.name == "commands":
            data[field.name] = list(value)
        elif value is not None:
            data[field.name] = list(map(float, value)) if isinstance(value, tuple) else float(value)
    return data
