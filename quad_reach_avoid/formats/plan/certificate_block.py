"""A plan's `certificate`. It is a record of what was claimed: `verify` computes it afresh."""

import math
from dataclasses import fields
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field, model_validator

from quad_reach_avoid.formats.document import Document, suggestion
from quad_reach_avoid.formats.json_text import plain
from quad_reach_avoid.formats.scenario.settings import (
    InitialSetSpec,
    build_initial_set,
    numbers_to_dict,
)
from quad_reach_avoid.formats.schema import Finite, Flag, Spec, Text, refusal, unlimited
from quad_reach_avoid.model.certificate import (
    METHODS,
    Certificate,
    Condition,
    ErrorBounds,
    ReferenceLimits,
)

Bound = Annotated[Finite, Field(ge=0)]
_Axes = Annotated[list[Finite | None], Field(min_length=3, max_length=3)]


class ErrorsSpec(Spec):
    times: Annotated[list[Bound], Field(min_length=1)]
    position: list[Bound]
    velocity: list[Bound]
    force: list[Bound]

    @model_validator(mode="after")
    def _is_a_step_function(self) -> "ErrorsSpec":
        if self.times[0] != 0 or any(late < early for early, late in pairwise(self.times)):
            raise refusal("must begin at 0 and rise.", "times")
        for key, values in self:
            if len(values) != len(self.times):
                raise refusal(f"needs an entry for each of the {len(self.times)} times.", key)
        return self


class ReferenceSpec(Spec):
    acceleration_min: _Axes
    acceleration_max: _Axes
    velocity: _Axes
    jerk: _Axes
    snap: _Axes
    crackle: _Axes = Field(default=[None, None, None])
    horizontal: Annotated[list[Finite | None], Field(min_length=5, max_length=5)] = Field(
        default=[None] * 5
    )
    yaw_rate: Bound | None
    yaw_acceleration: Bound | None

    def limits(self) -> ReferenceLimits:
        values: dict[str, Any] = {
            key: unlimited(value) if isinstance(value, list) else _or_infinite(value)
            for key, value in self
        }
        values["acceleration_min"] = unlimited(self.acceleration_min, sign=-1)
        return ReferenceLimits(**values)


class ConditionSpec(Spec):
    name: Text
    value: Finite | None
    limit: Finite | None
    unit: Text = ""
    at_least: Flag = False
    detail: Text = ""

    def condition(self) -> Condition:
        """An infinite value or limit lies on the side where the condition holds."""
        sign = 1 if self.at_least else -1
        value, limit = _or_infinite(self.value, sign), _or_infinite(self.limit, -sign)
        return Condition(self.name, value, limit, self.unit, self.at_least, self.detail)


class CertificateSpec(Spec):
    method: Text
    initial_set: InitialSetSpec
    errors: ErrorsSpec
    reference: ReferenceSpec
    thrust: Annotated[list[Finite | None], Field(min_length=2, max_length=2)]
    conditions: list[ConditionSpec] = Field(default_factory=list)
    figures: dict[str, Finite | None] = Field(default_factory=dict)
    shares: dict[str, Finite | None] = Field(default_factory=dict)
    assumptions: list[Text] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_a_known_method(self) -> "CertificateSpec":
        if self.method not in METHODS:
            raise refusal(f"unknown method. {suggestion(self.method, METHODS)}", "method")
        return self


def _or_infinite(value: float | None, sign: float = 1.0) -> float:
    return sign * math.inf if value is None else value


def build_certificate(spec: CertificateSpec, document: Document) -> Certificate:
    return Certificate(
        method=spec.method,
        initial_set=build_initial_set(spec.initial_set.given(), document),
        errors=ErrorBounds(**dict(spec.errors)),
        reference=spec.reference.limits(),
        thrust=(_or_infinite(spec.thrust[0], -1), _or_infinite(spec.thrust[1])),
        conditions=tuple(condition.condition() for condition in spec.conditions),
        figures={name: _or_infinite(value) for name, value in spec.figures.items()},
        shares={name: _or_infinite(value) for name, value in spec.shares.items()},
        assumptions=tuple(spec.assumptions),
    )


def certificate_to_dict(certificate: Certificate) -> dict[str, Any]:
    reference = certificate.reference
    limits = {each.name: plain(getattr(reference, each.name)) for each in fields(reference)}
    if limits["horizontal"] == [None] * 5:  # release 0.1 does not know the key
        del limits["horizontal"]
    return {
        "method": certificate.method,
        "initial_set": numbers_to_dict(certificate.initial_set),
        "errors": numbers_to_dict(certificate.errors),
        "reference": limits,
        "thrust": plain(certificate.thrust),
        "conditions": [_condition_to_dict(condition) for condition in certificate.conditions],
        "figures": {name: plain(value) for name, value in certificate.figures.items()},
        "shares": {name: plain(value) for name, value in certificate.shares.items()},
        "assumptions": list(certificate.assumptions),
    }


def _condition_to_dict(condition: Condition) -> dict[str, Any]:
    # Null reads back as holding, so the infinity of a failed condition stays, and is refused.
    number = plain if condition.holds else float
    return {
        **condition._asdict(),
        "value": number(condition.value),
        "limit": number(condition.limit),
        "at_least": bool(condition.at_least),
    }
