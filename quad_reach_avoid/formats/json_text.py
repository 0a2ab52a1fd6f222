"""Strict JSON, in and out. `json` parses it, but does not say on which line a key stands."""

import json
import math
import re
from functools import cache
from typing import Any

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.document import (
    MAX_DEPTH,
    TOO_DEEP,
    Document,
    KeyPath,
    error_at,
    repeated,
)

# A string and perhaps its colon, a list of plain values, a bracket, a comma or a line's end.
_TOKEN = re.compile(r"""("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|\[[^\[\]{}"]*\]|[\[\]{},\n]""")


_encode = json.JSONEncoder(allow_nan=False).encode


class _RepeatedKey(Exception):
    pass


def parse_json(text: str, name: str) -> Document:
    """Refuse repeated keys. NaN and Infinity are left to the schema, which names their key."""
    if not text.strip():
        raise BadInput(f"{name}: the file is empty.")
    try:
        data = json.loads(text.lstrip("\ufeff"), object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
        hint = " Remove the last comma." if before[-1:] + rest[:1] in (",}", ",]") else ""
        hint = " JSON has no comments." if rest.startswith(("/", "#")) else hint
        where = f"line {error.lineno}, column {error.colno}"
        raise BadInput(f"{name}, {where}: not valid JSON: {error.msg}.{hint}") from error
    except (_RepeatedKey, RecursionError):
        _key_lines(text, name)  # It says where.
        raise BadInput(f"{name}: {TOO_DEEP}") from None
    except ValueError as error:
        raise BadInput(f"{name}: a number has too many digits.") from error
    return Document(data, name, cache(lambda: _key_lines(text, name)))


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = dict(pairs)
    if len(entries) < len(pairs):
        raise _RepeatedKey
    return entries


def _key_lines(text: str, name: str) -> dict[KeyPath, int]:
    """Return the line of each key, or raise BadInput at a repeated key or too deep a level."""
    lines: dict[KeyPath, int] = {}
    path: list[str | int] = []
    line = 1
    for found in _TOKEN.finditer(text):
        token = found[0]
        if found[2]:
            path[-1] = json.loads(found[1])
            if (key := tuple(path)) in lines:
                raise error_at(name, line, key, repeated(lines[key]))
            lines[key] = line
        elif token in ("{", "["):
            lines.setdefault(tuple(path), line)
            path.append(0 if token == "[" else "")
            if len(path) > MAX_DEPTH:
                raise error_at(name, line, (), TOO_DEEP)
        elif token in ("}", "]"):
            path.pop()
        elif token == "," and isinstance(path[-1], int):
            path[-1] += 1
        line += token.count("\n")
    return lines


def format_json(value: Any, indent: str = "") -> str:
    """Return JSON with a line for each key, and for each record of a list."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        rows = [f"{json.dumps(key)}: {format_json(item, inner)}" for key, item in value.items()]
        brackets = "{}"
    elif isinstance(value, list) and value and isinstance(value[0], dict | str):
        rows = [_encode(item) for item in value]
        brackets = "[]"
    else:
        return _encode(value)
    body = f",\n{inner}".join(rows)
    return f"{brackets[0]}\n{inner}{body}\n{indent}{brackets[1]}"


def plain(value: Any) -> Any:
    """Return a number or an array as floats and lists, with None for what is infinite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if value is None or math.isinf(value) else float(value)
