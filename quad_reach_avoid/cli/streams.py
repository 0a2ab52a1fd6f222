"""Standard streams that never raise, whatever the locale and whoever has stopped listening."""

import codecs
import errno
import io
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_PLAINLY = "quad_reach_avoid.plainly"
_ASCII = {"²": "^2", "³": "^3", "⁴": "^4", "·": " ", "≤": "<=", "≥": ">=", "µ": "u", "°": " deg"}


def _plainly(error: UnicodeError) -> tuple[str, int]:
    """Spell what the terminal's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(in_ascii, error.object[error.start : error.end])), error.end


codecs.register_error(_PLAINLY, _plainly)


def in_ascii(character: str) -> str:
    if "\udc80" <= character <= "\udcff":  # a byte of a file name that is not in the locale
        return f"\\x{ord(character) - 0xDC00:02x}"
    plain = _ASCII.get(character, unicodedata.normalize("NFKC", character))
    return plain if plain.isascii() and plain.isprintable() else ascii(character)[1:-1]


class Outlet(io.RawIOBase):
    """Passes bytes on until that fails, and then drops them, so that a command runs to its end."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.error: OSError | None = None

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return bool(self._stream.isatty())

    def fileno(self) -> int:
        return int(self._stream.fileno())

    def write(self, content: Any) -> int:
        if self.error is None:
            try:
                self._stream.flush()
                self._stream.buffer.write(content)
                self._stream.flush()
            except OSError as error:
                self.error = error
        return len(content)


@contextmanager
def forgiving_streams() -> Iterator[None]:
    _fill_closed_descriptors()
    before = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = guarded = _guarded(sys.stdout), _guarded(sys.stderr)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = before
        for stream in guarded:
            if _error_of(stream):
                # Python flushes once more as it exits, and would then change the exit code.
                with suppress(OSError), open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), stream.fileno())


def lost_output() -> OSError | None:
    """Return why stdout could not be written. A reader who has gone wanted no more."""
    error = _error_of(sys.stdout)
    return None if error is None or error.errno == errno.EPIPE else error


def print_data(text: str) -> None:
    """Print a file's content, which is UTF-8 in any locale."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(text.encode(errors=_PLAINLY))
    else:
        sys.stdout.write(text)


def _error_of(stream: Any) -> OSError | None:
    outlet = getattr(stream, "buffer", None)
    return outlet.error if isinstance(outlet, Outlet) else None


def _guarded(stream: Any) -> Any:
    if stream is None:  # it was closed when Python started
        return io.StringIO()
    if not hasattr(stream, "buffer"):
        return stream
    outlet: Any = Outlet(stream)
    return io.TextIOWrapper(outlet, stream.encoding, _PLAINLY, write_through=True)


def _fill_closed_descriptors() -> None:
    """Otherwise the next file to be opened would get what a C library writes to stderr."""
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
