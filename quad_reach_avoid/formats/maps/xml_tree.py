"""XML with line numbers, without entities, and within limits of size and depth."""

import re
from contextlib import suppress
from pathlib import Path
from typing import cast
from xml.etree import ElementTree
from xml.parsers import expat

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.document import shortened
from quad_reach_avoid.formats.text import decode, parse_numbers, read_bytes

MAX_XML_DEPTH = 100
MAX_ELEMENTS = 2_000_000

# Gazebo accepts "--" in a comment, and a declaration that does not come first. Expat does not.
_IGNORED = re.compile(r"(<!\[CDATA\[.*?(?:\]\]>|\Z))|<!--.*?(?:-->|\Z)|<\?xml\s[^<>]*>", re.DOTALL)
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,80}encoding=[\"']([\w-]+)")


class Element(ElementTree.Element):
    file: Path
    line: int

    @property
    def where(self) -> str:
        name = f' name="{shortened(self.get("name", ""))}"' if self.get("name") else ""
        return f"{self.file}, line {self.line}: <{shortened(self.tag)}{name}>"

    def error(self, problem: str) -> BadInput:
        return BadInput(f"{self.where}: {problem}")

    def children(self, *tags: str) -> "list[Element]":
        """Return the children with these tags, or with no tags given them all."""
        return [cast(Element, child) for child in self if child.tag in tags or not tags]

    def optional(self, tag: str) -> "Element | None":
        found = self.children(tag)
        if len(found) > 1:
            raise found[1].error(f"repeated, first given on line {found[0].line}. Keep one.")
        return found[0] if found else None

    def required(self, tag: str) -> "Element":
        if (found := self.optional(tag)) is None:
            raise self.error(f"<{tag}> is missing.")
        return found

    def word(self, tag: str) -> str:
        """Return a child's text; empty if there is no such child."""
        found = self.optional(tag)
        return "" if found is None else (found.text or "").strip()

    def numbers(self, count: int) -> list[float]:
        values = parse_numbers((self.text or "").split(), self.where)
        if len(values) != count:
            raise self.error(f"has {len(values)} numbers, but needs {count}.")
        return values


def read_xml(path: Path, limit: int) -> Element:
    return parse_xml(read_bytes(path, limit), path)


def parse_xml(content: bytes, path: Path) -> Element:
    text = _IGNORED.sub(lambda found: found[1] or "\n" * found[0].count("\n"), _text(content, path))
    builder = ElementTree.TreeBuilder(element_factory=Element)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    depth = count = 0

    def refusal(problem: str) -> BadInput:
        return BadInput(f"{path}, line {parser.CurrentLineNumber}: {problem}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > MAX_XML_DEPTH:
            raise refusal(f"nested deeper than the limit of {MAX_XML_DEPTH} levels.")
        if count > MAX_ELEMENTS:
            raise refusal(f"more than the limit of {MAX_ELEMENTS:,} elements.")
        element = cast(Element, builder.start(tag, attributes))
        element.file, element.line = path, parser.CurrentLineNumber

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse_entity(*_: object) -> None:
        raise refusal("XML entities are not read. Write their text out.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        line = "".join(text.split("\n")[error.lineno - 1 : error.lineno])
        bare = re.search(r"<[^<>]* (\w+)=[^\"' ]", line)
        hint = f" Put the value of {bare[1]} in quotes." if bare else ""
        raise BadInput(f"{path}, line {error.lineno}: not valid XML: {cause}.{hint}") from error
    return cast(Element, builder.close())


def _text(content: bytes, path: Path) -> str:
    """Editors change the encoding and leave the declaration, so it counts only after UTF-8."""
    encoding = None
    if declared := _DECLARED.match(content):
        with suppress(LookupError, UnicodeError):
            if content.decode(declared[1].decode()).lstrip().startswith("<?xml"):
                encoding = declared[1].decode()
    return decode(content, str(path), encoding)
