"""Reading parameters as people type them: `2` and `5e-06` are both numbers."""

import math
from dataclasses import fields
from typing import Any, TypeVar

import yaml
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from quad_reach_avoid.errors import BadInput

Settings = TypeVar("Settings")


def number(node: Node, name: str, default: float, least: float = 0.0) -> float:
    return _as_number(name, _read(node, name, default), least)


def integer(node: Node, name: str, default: int) -> int:
    value = number(node, name, default)
    if not value.is_integer():
        raise BadInput(f"parameter {name}: must be a whole number, but is {value}.")
    return int(value)


def vector(node: Node, name: str, default: tuple[float, float, float]) -> tuple[float, ...]:
    value = _read(node, name, list(default))
    parts = value.strip("[] ").split(",") if isinstance(value, str) else value
    if not hasattr(parts, "__len__") or len(parts) != 3:
        raise BadInput(f"parameter {name}: must be three numbers, but is {value!r}.")
    return tuple(_as_number(name, part, -math.inf) for part in parts)


def flag(node: Node, name: str, default: bool) -> bool:
    value = _read(node, name, default)
    spelt = yaml.constructor.SafeConstructor.bool_values.get(str(value).lower())
    if spelt is None:
        raise BadInput(f"parameter {name}: must be true or false, but is {value!r}.")
    return spelt


def text(node: Node, name: str, default: str, choices: tuple[str, ...] = ()) -> str:
    value = str(_read(node, name, default))
    if choices and value not in choices:
        raise BadInput(f"parameter {name}: must be {' or '.join(choices)}, but is {value!r}.")
    return value


def settings(node: Node, kind: type[Settings]) -> Settings:
    """Read a dataclass of numbers and flags, one parameter per field."""
    values: dict[str, Any] = {}
    described: Any = kind
    for field in fields(described):
        default: Any = field.default
        read = flag if isinstance(default, bool) else number
        values[field.name] = read(node, field.name, default)
    return kind(**values)


def _read(node: Node, name: str, default: object) -> Any:
    if not node.has_parameter(name):
        descriptor = ParameterDescriptor(dynamic_typing=True, read_only=True)
        node.declare_parameter(name, default, descriptor)
    return node.get_parameter(name).value


def _as_number(name: str, value: Any, least: float) -> float:
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise BadInput(f"parameter {name}: must be a finite number, but is {value!r}.")
    if result < least:
        raise BadInput(f"parameter {name}: must be at least {least:g}, but is {value!r}.")
    return result
