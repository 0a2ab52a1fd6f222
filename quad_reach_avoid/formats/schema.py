"""What every schema shares: strict numbers, boxes, and errors that name the key."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import PydanticCustomError

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.document import Document, shortened, suggestion
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.scenario import LARGEST

_MAX_ERRORS = 8

Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Number = Annotated[Finite, Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[Finite, Field(gt=0, le=LARGEST)]
NonNegative = Annotated[Finite, Field(ge=0, le=LARGEST)]
Vector = Annotated[list[Number], Field(min_length=3, max_length=3)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
Text = Annotated[str, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True)]


def _on_each_axis(value: Any) -> Any:
    return [value] * 3 if isinstance(value, int | float | str) else value


PER_AXIS = BeforeValidator(_on_each_axis)
MAY_BE_EMPTY = BeforeValidator(lambda value: [] if value is None or value == "" else value)


def unlimited(values: list[float | None], sign: float = 1.0) -> Array:
    """Return limits as an array, in which None has become infinite."""
    return np.array([sign * math.inf if value is None else value for value in values])


def as_degrees(angle: float) -> str:
    """Return the problem with an angle that is surely in degrees; empty for any other.

    A program may add whole turns to an angle, but then it has more digits than a person types.
    """
    if abs(angle) <= math.tau + 0.01 or angle != round(angle, 2):
        return ""
    return f"is in radians, and {angle:g}° is {math.radians(angle):.4g}."


def refusal(problem: str, key: str = "") -> PydanticCustomError:
    """Return the error that a validator raises, about its own value or one of its keys."""
    return PydanticCustomError("refused", "refused", {"problem": problem, "key": key})


class Spec(BaseModel):
    """A block of a file, which has no keys but its own."""

    model_config = ConfigDict(defer_build=True, arbitrary_types_allowed=True)

    @model_validator(mode="before")
    @classmethod
    def _has_known_keys(cls, data: Any) -> Any:
        data = cls.expand({} if isinstance(data, str) and not data else data)
        if isinstance(data, Mapping):
            for key in (key for key in data if key not in cls.model_fields):
                raise refusal(f"unknown key. {suggestion(str(key), cls.model_fields)}", str(key))
        return data

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Turn a short form of the block into its keys."""
        return data

    def given(self) -> dict[str, Any]:
        """Return the keys that the file set, with their values."""
        return {key: getattr(self, key) for key in self.model_fields_set}


class BoxSpec(Spec):
    min: Vector
    max: Vector

    @model_validator(mode="after")
    def _is_ordered(self) -> "BoxSpec":
        for axis, low, high in zip("xyz", self.min, self.max, strict=True):
            if low > high:
                raise refusal(f"min is above max on {axis}: {low} > {high}.")
        return self

    def box(self) -> Box:
        return Box(np.array(self.min), np.array(self.max))


def box_to_dict(box: Box) -> dict[str, Any]:
    return {"min": box.min.tolist(), "max": box.max.tolist()}


Model = TypeVar("Model", bound=BaseModel)


def validate(schema: type[Model], document: Document) -> Model:
    """Return the document as `schema`, or raise BadInput with a line for each fault."""
    try:
        return schema.model_validate(document.data)
    except ValidationError as failure:
        faults = _as_written(failure.errors(include_url=False), document.data)
    lines = []
    for fault in faults[:_MAX_ERRORS]:
        key = fault.get("ctx", {}).get("key")
        lines.append(document.describe((*fault["loc"], *([key] if key else [])), _problem(fault)))
    if len(faults) > _MAX_ERRORS:
        lines[-1] += f" (And {len(faults) - _MAX_ERRORS} more.)"
    raise BadInput("\n".join(lines))


def _as_written(faults: list[Any], data: Any) -> list[Any]:
    """One number that stands for all three axes is one fault, and has no index."""
    merged = {}
    for fault in faults:
        place, value = fault["loc"], data
        with suppress(LookupError, TypeError):
            for part in place[:-1]:
                value = value[part]
            if place and isinstance(place[-1], int) and isinstance(value, int | float | str):
                place = place[:-1]
        merged[place, _problem(fault)] = fault | {"loc": place}
    return list(merged.values())


_EXPECTED = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "string_type": "text",
    "bool_type": "true or false",
    "list_type": "a list, such as [1, 2, 3]",
    "model_type": "keys with their values",
    "dict_type": "keys with their values",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "literal_error": "{expected}",
}


_NUMBER_HINTS = (
    (r"[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?", " Remove the quotes."),
    (r"[-+]?[0-9]+,[0-9]+", " Put a point before decimals."),
    (r"[-+]?[0-9.]+( +[-+]?[0-9.]+)+", " Write a list as [1, 2, 3]."),
    (r"[-+]?[0-9.]+ ?[a-zA-Z°%].*", " Write it in SI units, with no unit after it."),
)


def _problem(fault: Any) -> str:
    kind, context = fault["type"], fault.get("ctx", {})
    if kind == "refused":
        return str(context["problem"])
    if kind == "missing":
        return "missing."
    if kind in ("too_short", "too_long"):
        side, limit = ("least", "min_length") if kind == "too_short" else ("most", "max_length")
        return f"needs at {side} {context[limit]} entries, but has {context['actual_length']}."
    if kind in _EXPECTED:
        problem = f"must be {_EXPECTED[kind].format(**context)}, but is {_shown(fault['input'])}."
        if kind.startswith("less_than"):
            return problem + _unit_hint(fault["loc"][-1], fault["input"])
        return problem + (_number_hint(fault["input"]) if kind == "float_type" else "")
    return f"{fault['msg']}."


def _unit_hint(key: str | int, value: float) -> str:
    """For a value that is too large."""
    if key in ("attitude", "tilt"):
        return f" It is in radians, and {value:g}° is {math.radians(value):.4g}."
    if key in ("lag", "thrust_lag"):
        return f" It is in seconds, and {value:g} ms is {value / 1000:g}."
    shares = ("mass", "thrust", "hover_thrust", "occupied_thresh", "free_thresh")
    if key in shares and value <= 100:
        return f" It is a fraction, and {value:g}% is {value / 100:g}."
    return ""


def _number_hint(value: Any) -> str:
    for pattern, hint in _NUMBER_HINTS:
        if isinstance(value, str) and re.fullmatch(pattern, value[:60].strip()):
            return hint
    return ""


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return f"the text '{shortened(value)}'" if value else "empty"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and math.isnan(value):
        return "NaN"
    if isinstance(value, int | float):
        return shortened(str(value))
    return {type(None): "null", dict: "a set of keys", list: "a list"}.get(
        type(value), "of another type"
    )
