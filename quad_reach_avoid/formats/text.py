"""Reading files as people save them, within a limit of size."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.document import shortened
from quad_reach_avoid.model.scenario import LARGEST

MEBIBYTE = 1 << 20

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}


_output: ContextVar[Path | None] = ContextVar("output", default=None)


@contextmanager
def inputs_other_than(output: Path) -> Iterator[None]:
    """Refuse to read `output`, which is about to be replaced. An input may name further files."""
    token = _output.set(output if output.is_file() else None)
    try:
        yield
    finally:
        _output.reset(token)


def check_not_output(path: Path) -> None:
    """For a file that exists. A library that opens files for itself needs this call."""
    if (output := _output.get()) and path.samefile(output):
        raise BadInput(f"{output} is the input, or a part of it. Name another file to write.")


def read_bytes(path: Path, limit: int) -> bytes:
    """Return a file's content. Raises BadInput if it is unreadable or over `limit` bytes."""
    try:
        check_not_output(path)
        with path.open("rb") as stream:
            check_size(path.stat().st_size, limit, str(path))
            # A pipe has no size until it is read.
            content = stream.read() if path.is_file() else stream.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise BadInput(f"{path}: cannot be read: {cause}.") from error
    check_size(len(content), limit, str(path))
    return content


def check_size(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise BadInput(f"{name}: larger than the limit of {limit // MEBIBYTE} MiB.")


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), str(path))


def decode(content: bytes, name: str, declared: str | None = None) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, and end lines with a line feed.

    What is none of these is in the `declared` code page, or else in Windows-1252.
    """
    encoding = _unicode_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise BadInput(f"{name}: not a text file, or a damaged one.") from error
        if declared:
            text = content.decode(declared, errors="replace")
        else:
            # Byte by byte, so that one stray byte leaves the rest of a UTF-8 file as it is.
            text = content.decode(errors="surrogateescape").translate(_WINDOWS_1252)
    if "\0" in text:
        raise BadInput(f"{name}: not a text file, or a damaged one.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def parse_numbers(words: list[str], where: str) -> list[float]:
    """Return finite numbers, or raise BadInput that begins with `where`."""
    values = []
    for word in words:
        try:
            values.append(float(word.replace("\u2212", "-")))
        except ValueError:
            hint = " Put spaces between numbers, and a point before decimals." * ("," in word)
            raise BadInput(f"{where}: {shortened(word)} is not a number.{hint}") from None
        if not abs(values[-1]) <= LARGEST:
            raise BadInput(f"{where}: {shortened(word)} is not finite, or is beyond {LARGEST:g}.")
    return values


def _unicode_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # With no mark, the zeros of the first character, which is ASCII, tell UTF-16.
    if content[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if content[1:2] == b"\0" else "utf-8"
