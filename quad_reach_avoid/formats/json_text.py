"""Strict JSON, in and out."""

import json
import math
from typing import Any

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.document import Document, shortened


def parse_json(text: str, name: str) -> Document:
    """Refuse repeated keys. NaN and Infinity are left to the schema, which names their key."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if key in entries:
                raise BadInput(f"{name}: {shortened(key)}: repeated key. Keep one.")
            entries[key] = value
        return entries

    if not text.strip():
        raise BadInput(f"{name}: the file is empty.")
    try:
        return Document(json.loads(text.lstrip("\ufeff"), object_pairs_hook=unique), name)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise BadInput(f"{name}, {where}: not valid JSON: {error.msg}.") from error
    except RecursionError:
        raise BadInput(f"{name}: nested too deeply.") from None
    except ValueError as error:
        raise BadInput(f"{name}: a number has too many digits.") from error


def format_json(value: Any, indent: str = "") -> str:
    """Return JSON with a line for each key, and for each record of a list."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        rows = [f"{json.dumps(key)}: {format_json(item, inner)}" for key, item in value.items()]
        brackets = "{}"
    elif isinstance(value, list) and value and isinstance(value[0], dict | str):
        rows = [json.dumps(item, allow_nan=False) for item in value]
        brackets = "[]"
    else:
        return json.dumps(value, allow_nan=False)
    body = f",\n{inner}".join(rows)
    return f"{brackets[0]}\n{inner}{body}\n{indent}{brackets[1]}"


def plain(value: Any) -> Any:
    """Return a number or an array as floats and lists, with None for what is infinite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if value is None or math.isinf(value) else float(value)
