"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from quad_reach_avoid.errors import BadInput

_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/")


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Replace the file at `path`. Text is saved as UTF-8."""
    data = _as_utf8(content, path) if isinstance(content, str) else content
    with open_atomically(path) as stream:
        stream.write(data)


def _as_utf8(text: str, path: str | Path) -> bytes:
    """In an ASCII locale, the accents of a file's name come as their escaped bytes."""
    try:
        return text.encode(errors="surrogateescape").decode().encode()
    except UnicodeError:
        raise BadInput(
            f"{path} would have to hold a file name that is not UTF-8. Rename that file."
        ) from None


@contextmanager
def open_atomically(path: str | Path) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes replace the file if the block ends without an error.

    Missing folders are made. A link is followed, and a replaced file keeps its permissions.
    Raises BadInput if the file cannot be written.
    """
    given = Path(os.path.expanduser(path))
    try:
        if str(given).startswith(_STREAMS) or (given.exists() and not given.is_file()):
            # A pipe, a device or a stream that is open already must not be replaced.
            with given.open("ab") as stream:
                yield stream
        else:
            with _replacing(Path(os.path.realpath(given))) as stream:
                yield stream
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror or error}.") from error


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    if not target.parent.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        with partial.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        with suppress(OSError):
            partial.unlink()
