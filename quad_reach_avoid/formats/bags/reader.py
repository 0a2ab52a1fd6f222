"""Streaming a bag's messages, and knowing whether they are all there."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import zstandard

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bags import mcap_file, sqlite_file
from quad_reach_avoid.formats.bags.metadata import FILE_NAME, Metadata, read_metadata
from quad_reach_avoid.formats.bags.records import Damaged, Record, Topic

_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


def is_bag(path: Path) -> bool:
    """Tell a bag, or one of its files, from a plan or a scenario."""
    return path.is_dir() or path.name == FILE_NAME or path.name.endswith(_SUFFIXES)


class Bag:
    """A bag's folder, or one of its data files: MCAP or sqlite3, split or compressed.

    Once `records` has run to its end, `gaps` says what is or may be missing, and is empty only
    for a whole bag. `notes` holds what is odd but harmless.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = path = Path(path)
        self.gaps: list[str] = []
        self.notes: list[str] = []
        if not path.exists():
            raise BadInput(f"{path}: no such bag.")
        self._lone = path.is_file() and path.name != FILE_NAME
        self._folder = path if path.is_dir() else path.parent
        if path.is_dir() and not _data_files(path) and _data_files(path / "bag"):
            self._folder = path / "bag"  # the folder that `fly -o` wrote
        self._metadata: Metadata | None = None
        self._metadata_fault = ""
        try:
            self._metadata = read_metadata(self._folder)
        except Damaged as fault:
            self._metadata_fault = f"{FILE_NAME} {fault}"
        listed = self._metadata.files if self._metadata else []
        if self._lone and path.name not in listed:
            self._metadata, listed = None, []
        self._files = [path] if self._lone else _data_files(self._folder, listed)
        if not self._files:
            raise BadInput(f"{path}: not a bag, since it holds no .mcap or .db3 file")
        self.topics = self._read_topics()

    def records(self) -> Iterator[Record]:
        """Yield every readable message, in the order of recording."""
        self.gaps, self.notes = [], []
        count, closed_by_us, all_mcap = 0, False, True
        for path in self._files:
            try:
                with _opened(path) as file:
                    all_mcap &= isinstance(file, mcap_file.McapFile)
                    for record in file.records():
                        if record.data.startswith(_ZSTD_MAGIC):  # CDR starts with a zero
                            record = record._replace(data=_decompress(record.data))
                        count += 1
                        yield record
                    closed_by_us = file.closed_by_us
            except Damaged as fault:
                self.gaps.append(f"{path.name} {fault}")
        if self._metadata:
            self._compare_with(self._metadata, count)
        elif closed_by_us and len(self._files) == 1:
            if not self._lone:
                self.notes.append(f"{self._metadata_fault}, but the data file was closed whole")
        elif not (self._lone and all_mcap):
            doubt = self._metadata_fault or f"{FILE_NAME} does not list {self.path.name}"
            self.gaps.append(f"{doubt}, so nothing shows that the recording is whole")

    def _compare_with(self, metadata: Metadata, count: int) -> None:
        names = [path.name for path in self._files]
        for name in metadata.files:
            if name not in names:
                reason = "was not read: name the bag's folder" if self._lone else "is missing"
                self.gaps.append(f"{name} {reason}")
        if not self.gaps and count < metadata.message_count:
            self.gaps.append(
                f"{FILE_NAME} counts {metadata.message_count:,} messages, and {count:,} are there"
            )

    def _read_topics(self) -> dict[str, Topic]:
        topics: dict[str, Topic] = {}
        faults = []
        for path in self._files:
            try:
                with _opened(path) as file:
                    topics.update((topic.name, topic) for topic in file.topics())
            except Damaged as fault:
                faults.append(f"{path.name} {fault}")
        if len(faults) == len(self._files):
            raise BadInput(os.path.join(self._folder, faults[0]))
        return topics


def _data_files(folder: Path, listed: list[str] | None = None) -> list[Path]:
    """Return the listed files that exist, or else all data files, with name_2 before name_10."""
    if found := [folder / name for name in listed or () if (folder / name).is_file()]:
        return found
    files = [path for path in folder.glob("*") if path.name.endswith(_SUFFIXES) and path.is_file()]
    return sorted(files, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(12), path.name))


@contextmanager
def _opened(path: Path) -> Iterator[mcap_file.McapFile | sqlite_file.SqliteFile]:
    with ExitStack() as stack:
        try:
            stream, packed = stack.enter_context(path.open("rb")), None
            if stream.peek(4).startswith(_ZSTD_MAGIC):
                packed = stream
                path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "data"
                with path.open("wb") as plain:
                    shutil.copyfileobj(zstandard.ZstdDecompressor().stream_reader(stream), plain)
                stream = stack.enter_context(path.open("rb"))
            start = stream.read(len(sqlite_file.MAGIC))
            # Nothing comes of a block that is cut short, and a small file is a single block.
            if packed and not start and not _has_an_end(packed):
                raise Damaged("is cut short, before the end of its first compressed block")
        except (OSError, zstandard.ZstdError) as error:
            raise Damaged(f"cannot be read ({error})") from error
        if start.startswith(mcap_file.MAGIC):
            yield mcap_file.McapFile(stream)
        elif start == sqlite_file.MAGIC:
            yield sqlite_file.SqliteFile(path)
        else:
            raise Damaged("is not a bag: neither MCAP nor sqlite3" if start else "is empty")


def _has_an_end(packed: IO[bytes]) -> bool:
    packed.seek(0)
    frame = zstandard.ZstdDecompressor().decompressobj()
    frame.decompress(packed.read(zstandard.DECOMPRESSION_RECOMMENDED_INPUT_SIZE))
    return frame.eof


def _decompress(data: bytes) -> bytes:
    frame = zstandard.ZstdDecompressor().decompressobj()
    try:
        message = frame.decompress(data)
    except zstandard.ZstdError as error:
        raise Damaged("has a message that does not decompress") from error
    if not frame.eof:
        raise Damaged("has a compressed message that is cut short")
    return message
