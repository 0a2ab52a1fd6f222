"""A message class's definition, as a bag stores it.

It is read off the class, so it is right for whichever px4_msgs is installed, and needs no .msg
file on disk.
"""

import re
from importlib import import_module
from typing import Any

from quad_reach_avoid.formats.bags.codec import SEPARATOR

_MSG_NAMES = {"double": "float64", "float": "float32", "boolean": "bool", "octet": "byte"}


def definition_of(message_type: Any) -> str:
    """Return the fields in .msg syntax, followed by those of each type that they use."""
    used: list[str] = []
    parts = [_fields(message_type, used)]
    for name in used:  # grows as it is walked
        package, class_name = name.split("/")
        nested = getattr(import_module(f"{package}.msg"), class_name)
        parts.append(f"MSG: {name}\n{_fields(nested, used)}")
    return SEPARATOR.join(parts)


def _fields(message_type: Any, used: list[str]) -> str:
    lines = []
    for name, kind in message_type.get_fields_and_field_types().items():
        if sequence := re.fullmatch(r"sequence<(.+?)(?:, (\d+))?>", kind):
            base, size = sequence[1], f"[<={sequence[2]}]" if sequence[2] else "[]"
        else:
            base, bracket, length = kind.partition("[")
            size = bracket + length
        if "/" in base and base not in used:
            used.append(base)
        base = re.sub(r"<(\d+)>", r"<=\1", _MSG_NAMES.get(base, base))
        lines.append(f"{base}{size} {name}\n")
    return "".join(lines)
