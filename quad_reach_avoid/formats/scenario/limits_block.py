"""The `limits` block. Velocity and acceleration are limited per axis, or by norms, or both."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, WrapValidator, model_validator

from quad_reach_avoid.formats.json_text import plain
from quad_reach_avoid.formats.schema import PER_AXIS, Finite, Positive, Spec, refusal, unlimited
from quad_reach_avoid.model.scenario import Limits, Norms

_Limit = Annotated[
    Annotated[Finite, Field(ge=0)] | None,
    BeforeValidator(lambda value: None if value == math.inf else value),
]
_AxisLimits = Annotated[list[_Limit], Field(min_length=3, max_length=3), PER_AXIS]
_Speeds = Annotated[list[Positive], Field(min_length=3, max_length=3), PER_AXIS]
_WITH_NORMS = ("velocity", "acceleration")
_NO_AXES = [None] * 3  # where no `axes` at all would mean the box round the norms


class NormsSpec(Spec):
    norm: Positive | None = None
    horizontal: Positive | None = None
    vertical: Positive | None = None
    up: Positive | None = None
    down: Positive | None = None
    axes: _AxisLimits | None = None

    def norms(self) -> Norms:
        up, down = (min(way or math.inf, self.vertical or math.inf) for way in (self.up, self.down))
        return Norms(self.norm or math.inf, self.horizontal or math.inf, up, down)


class VelocityNormsSpec(NormsSpec):
    axes: _Speeds | None = None  # type: ignore[assignment]

    @model_validator(mode="after")
    def _limits_every_direction(self) -> "VelocityNormsSpec":
        if self.axes is None and not np.isfinite(self.norms().box).all():
            raise refusal("must limit every direction. Give norm, or horizontal and vertical.")
        return self


def _or_norms(spec: type[NormsSpec]) -> WrapValidator:
    """A union would report each fault once for each of its members."""
    return WrapValidator(
        lambda value, per_axis: (
            spec.model_validate(value) if isinstance(value, Mapping) else per_axis(value)
        )
    )


class LimitsSpec(Spec):
    velocity: Annotated[_Speeds | None, _or_norms(VelocityNormsSpec)] = None
    specific_force: _AxisLimits | None = None
    acceleration: Annotated[_AxisLimits | None, _or_norms(NormsSpec)] = None
    thrust: _Limit = None
    jerk: _AxisLimits | None = None
    snap: _AxisLimits | None = None
    crackle: _AxisLimits | None = None
    yaw_rate: _Limit = None
    yaw_acceleration: _Limit = None


def build_limits(given: dict[str, Any]) -> Limits:
    values: dict[str, Any] = {}
    for key, value in given.items():
        if isinstance(value, NormsSpec):
            norms = value.norms()
            values[f"{key}_norms"] = None if norms == Norms() else norms
            value = None if value.axes == _NO_AXES else value.axes or _implied_axes(norms)
        values[key] = unlimited(value) if isinstance(value, list) else value
    return Limits(**values)


def limits_to_dict(limits: Limits) -> dict[str, Any]:
    data = {key: plain(value) for key, value in vars(limits).items() if "_norms" not in key}
    for key in _WITH_NORMS:
        if norms := getattr(limits, f"{key}_norms"):
            block = {name: plain(limit) for name, limit in asdict(norms).items()}
            if block["up"] == block["down"]:
                block["vertical"] = block["up"]
                del block["up"], block["down"]
            if data[key] != _implied_axes(norms):
                block["axes"] = data[key] or _NO_AXES
            data[key] = {name: limit for name, limit in block.items() if limit is not None}
    return {key: value for key, value in data.items() if value is not None}


def _implied_axes(norms: Norms) -> list[float] | None:
    """Return the box round the norms, if they limit every direction."""
    axes = np.abs(norms.box).max(axis=0)
    return axes.tolist() if np.isfinite(axes).all() else None
