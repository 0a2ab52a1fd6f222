"""YAML, built from PyYAML's events so that repeats, depth and aliases are checked as they come.

Scalars follow YAML 1.2. Version 1.1 reads 5e-3 as text, 010 as 8 and 1:30 as 90.
ruamel.yaml knows 1.2 and line numbers, but is 17 times slower, and puts no limit on aliases.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.document import (
    MAX_DEPTH,
    TOO_DEEP,
    Document,
    KeyPath,
    error_at,
    repeated,
    shortened,
)
from quad_reach_avoid.formats.text import MEBIBYTE, check_size, read_text

MAX_YAML_BYTES = 16 * MEBIBYTE
MAX_VALUES = 1_000_000  # with each alias counted as all that it stands for

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
# A value that was left out stays "", so that a forgotten limit does not read as "no limit".
_WORDS = {"~": None, "null": None, "true": True, "false": False}
_CORE_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("float", "int", "bool", "null")}
_PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "seq", "map"))}
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def read_yaml(path: Path) -> Document:
    return parse_yaml(read_text(path, MAX_YAML_BYTES), str(path))


def parse_yaml(text: str, name: str) -> Document:
    check_size(len(text), MAX_YAML_BYTES, name)
    # Text copied from a web page holds no-break spaces and typographic minus signs.
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\xa0", " ")
    text = re.sub("\u2212(?=[0-9.])", "-", text)
    # A legacy code page can leave any character in a comment. YAML forbids these even there.
    text = _CONTROL.sub("\ufffd", text.replace("\r", "\n"))
    try:
        return _Builder(text, name).document()
    except yaml.MarkedYAMLError as error:
        raise BadInput(_syntax_error(error, text, name)) from error
    except yaml.YAMLError as error:
        raise BadInput(f"{name}: not valid YAML: {error}.") from error


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    source = "".join(text.split("\n")[line : line + 1])
    message = f"{name}, line {line + 1}: not valid YAML: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line != line:
        message += f", {error.context} that begins on line {error.context_mark.line + 1}"
    if source.startswith("```"):
        return f"{message}. Remove the lines of ```, which only mark code on a web page."
    return message + (". Indent with spaces, not tabs." if re.match(" *\t", source) else ".")


def _scalar(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return _WORDS.get(text.lower(), text)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Builder:
    def __init__(self, text: str, name: str) -> None:
        self._events = yaml.parse(text, _LOADER)
        self._name = name
        self._lines: dict[KeyPath, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Document:
        data = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), ())
                if value in (None, ""):
                    continue
                if data is not None:
                    raise self._error(event, (), "a second document begins here. Keep one.")
                data = value
        if data is None:
            raise BadInput(f"{self._name}: the file is empty.")
        lines = self._lines
        return Document(data, self._name, lambda: lines)

    def _value(self, event: Any, path: KeyPath) -> Any:
        before = self._count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, path, f"the alias *{event.anchor} is not defined yet.")
            value, size = self._anchors[event.anchor]
            self._spend(size, event)
            return value
        self._spend(1, event)
        if len(path) > MAX_DEPTH:
            raise self._error(event, (), TOO_DEEP)
        if event.tag not in _PLAIN_TAGS and event.tag not in _CORE_TAGS:
            raise self._error(event, path, f"the tag {shortened(event.tag)} is not supported.")
        if isinstance(event, yaml.ScalarEvent):
            typed = event.tag in _CORE_TAGS or (event.tag is None and not event.style)
            value = _scalar(event.value) if typed else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(path)
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _sequence(self, path: KeyPath) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            where = (*path, len(items))
            if not isinstance(event, yaml.ScalarEvent):
                self._lines[where] = _line(event)
            items.append(self._value(event, where))
        return items

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, path, "a key must be a plain word.")
            where = (*path, event.value)
            if event.value in entries:
                raise self._error(event, where, repeated(self._lines[where]))
            self._lines[where] = _line(event)
            entries[event.value] = self._value(next(self._events), where)
        merged = entries.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise self._error(event, path, "<< merges only keys and their values.")
            entries = {**defaults, **entries}
        return entries

    def _spend(self, values: int, event: Any) -> None:
        self._count += values
        if self._count > MAX_VALUES:
            problem = f"more than the limit of {MAX_VALUES:,} values, with aliases expanded."
            raise self._error(event, (), problem)

    def _error(self, event: Any, path: KeyPath, problem: str) -> BadInput:
        return error_at(self._name, _line(event), path, problem)
