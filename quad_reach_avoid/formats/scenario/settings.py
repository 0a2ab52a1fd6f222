"""What a vehicle and a scenario share: gains, limits, initial_set, uncertainty, measured.

Every key is optional in each file. The scenario's keys are laid over the vehicle's.
"""

import math
from dataclasses import dataclass, fields
from typing import Annotated, Any

from pydantic import Field, model_validator

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.document import Document, KeyPath
from quad_reach_avoid.formats.json_text import plain
from quad_reach_avoid.formats.scenario.limits_block import LimitsSpec, build_limits
from quad_reach_avoid.formats.scenario.measured_block import MeasuredSpec, build_measured
from quad_reach_avoid.formats.scenario.units import settings_slips
from quad_reach_avoid.formats.schema import (
    Finite,
    NonNegative,
    Positive,
    Spec,
    refusal,
)
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.measured import Measured
from quad_reach_avoid.model.scenario import InitialSet, Limits, LyapunovSet, Tolerances, Uncertainty
from quad_reach_avoid.model.vehicle import GRAVITY, Vehicle

_LYAPUNOV_KEYS = ("psi_max", "alpha_psi", "v1_max")
_ESTIMATE_KEYS = ("position", "velocity")  # all of `uncertainty` that the measured route takes

_Share = Annotated[Finite, Field(gt=0, lt=1)]
_Fraction = Annotated[Finite, Field(ge=0, lt=1)]
_Angle = Annotated[Finite, Field(ge=0, lt=math.pi)]


class GainsSpec(Spec):
    kp: Positive | None = None
    kv: Positive | None = None
    kr: Positive | None = None
    kw: Positive | None = None
    gamma1: _Share | None = None
    gamma2: _Share | None = None

    @classmethod
    def expand(cls, data: Any) -> Any:
        return dict.fromkeys(cls.model_fields) if data == "tune" else data


class InitialSetSpec(Spec):
    position: NonNegative | None = None
    velocity: NonNegative | None = None
    attitude: _Angle | None = None
    rate: NonNegative | None = None
    psi_max: Annotated[Finite, Field(gt=0, lt=2)] | None = None
    alpha_psi: _Share | None = None
    v1_max: Positive | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> "InitialSetSpec":
        if len({key in _LYAPUNOV_KEYS for key in self.model_fields_set}) > 1:
            raise refusal(
                "give either position, velocity, attitude and rate, "
                "or psi_max, alpha_psi and v1_max, but not some of each."
            )
        return self


class UncertaintySpec(Spec):
    force: NonNegative = 0.0
    torque: NonNegative = 0.0
    drag: NonNegative = 0.0
    mass: _Fraction = 0.0
    thrust: _Fraction = 0.0
    position: NonNegative = 0.0
    velocity: NonNegative = 0.0
    attitude: _Angle = 0.0
    rate: NonNegative = 0.0
    period: NonNegative = 0.0
    latency: NonNegative = 0.0
    motor_lag: NonNegative = 0.0
    tilt: Annotated[Finite, Field(ge=0, lt=math.pi / 2)] = 0.0


class SettingsSpec(Spec):
    gains: GainsSpec | None = None
    limits: LimitsSpec | None = None
    initial_set: InitialSetSpec | None = None
    uncertainty: UncertaintySpec | None = None
    measured: MeasuredSpec | None = None


@dataclass(frozen=True)
class Layer:
    """The settings of one file."""

    spec: SettingsSpec
    document: Document

    def given(self, block: str) -> dict[str, Any]:
        spec: Spec | None = getattr(self.spec, block)
        return spec.given() if spec else {}


@dataclass(frozen=True)
class Settings:
    """A scenario's settings over its vehicle's."""

    vehicle: Vehicle
    defaults: Layer
    own: Layer

    def measured(self) -> Measured | None:
        """A scenario that sets what only the paper's law has keeps to that law."""
        own, values = self.own, self._merged("measured")
        declined = "measured" in own.spec.model_fields_set and own.spec.measured is None
        if declined or not values:
            return None
        if others := self._keys_of_the_papers_law():
            if own.given("measured"):
                problem = "is not used with `measured`. Take one of the two out."
                raise own.document.error(others[0], problem)
            return None
        return build_measured(values, lambda key, problem: self._error(("measured", key), problem))

    def gains(self) -> Gains | None:
        values = self._merged("gains")
        if not values or self.measured():
            return None
        for key in ("kp", "kv", "kr", "kw"):
            if key not in values:
                problem = "missing. Give kp, kv, kr and kw, or none of them to have them tuned."
                raise self._error(("gains", key), problem)
        return Gains(**values)

    def limits(self) -> Limits:
        limits = build_limits(self._merged("limits"))
        if limits.thrust is not None and limits.thrust <= self.vehicle.weight:
            raise self._error(
                ("limits", "thrust"),
                f"{limits.thrust:g} N cannot lift the vehicle, which weighs "
                f"{self.vehicle.weight:.4g} N. The limit is the total thrust in newtons, and "
                "counts gravity, so it must be above the weight.",
            )
        if limits.specific_force is not None and limits.specific_force[2] <= GRAVITY:
            raise self._error(
                ("limits", "specific_force"),
                f"{limits.specific_force[2]:g} m/s² on z does not allow a hover. This limit "
                f"counts gravity, so z must be above g = {GRAVITY} m/s². For a limit that does "
                "not count gravity, give limits.acceleration.",
            )
        return limits

    def initial_set(self) -> InitialSet:
        values = self._merged("initial_set")
        own_kinds = {key in _LYAPUNOV_KEYS for key in self.own.given("initial_set")}
        if own_kinds:
            values = {key: values[key] for key in values if (key in _LYAPUNOV_KEYS) in own_kinds}
        return build_initial_set(values, self._layer(("initial_set",)).document)

    def uncertainty(self) -> Uncertainty:
        values = self._merged("uncertainty")
        if self.measured():
            return Uncertainty(**{key: values.get(key, 0.0) for key in _ESTIMATE_KEYS})
        return Uncertainty(**{"drag": self.vehicle.drag, **values})

    def slips(self) -> list[str]:
        """Return a message for each value that is in the wrong unit."""
        found = settings_slips(self.limits(), self.uncertainty())
        return [str(self._error(path, problem)) for path, problem in found]

    def _keys_of_the_papers_law(self) -> list[KeyPath]:
        """A plan's scenario has every key of `uncertainty`, so with `measured` a zero is no use."""
        own = self.own
        budget = {
            k: v for k, v in own.given("uncertainty").items() if v or not own.given("measured")
        }
        return [
            *(("gains", key) for key, gain in own.given("gains").items() if gain is not None),
            *(("uncertainty", key) for key in budget if key not in _ESTIMATE_KEYS),
            *(("initial_set", key) for key in own.given("initial_set") if key in _LYAPUNOV_KEYS),
        ]

    def _merged(self, block: str) -> dict[str, Any]:
        """A null in the scenario takes the vehicle's value away."""
        values = {**self.defaults.given(block), **self.own.given(block)}
        return {key: value for key, value in values.items() if value is not None}

    def _layer(self, path: KeyPath) -> Layer:
        """Return the file that set a key, or else the one that set its block."""
        block, layers = str(path[0]), (self.own, self.defaults)
        setters = [layer for layer in layers if path[-1] in layer.given(block)]
        return (setters or [layer for layer in layers if layer.given(block)] or [self.own])[0]

    def _error(self, path: KeyPath, problem: str) -> BadInput:
        return self._layer(path).document.error(path, problem)


def build_initial_set(given: dict[str, Any], document: Document) -> InitialSet:
    values = {key: value for key, value in given.items() if value is not None}
    if values.keys().isdisjoint(_LYAPUNOV_KEYS):
        return Tolerances(**values)
    for key in _LYAPUNOV_KEYS:
        if key not in values:
            raise document.error(
                ("initial_set", key), "missing. Give all of psi_max, alpha_psi and v1_max."
            )
    return LyapunovSet(**values)


def numbers_to_dict(block: Any) -> dict[str, Any]:
    """Return the fields of a dataclass of numbers and arrays, without those that are absent."""
    values = {field.name: plain(getattr(block, field.name)) for field in fields(block)}
    return {key: value for key, value in values.items() if value is not None}
