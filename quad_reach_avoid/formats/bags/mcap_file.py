"""Reading an MCAP file from front to back, with no need of its index.

The mcap library drops a chunk that is cut short, and a short flight may be a single chunk. So the
framing is walked here, and every whole message before the damage is kept.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import IO

import lz4.frame
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Metadata, Schema, Statistics

from quad_reach_avoid.formats.bags.records import CLOSING_RECORD, Damaged, Record, Topic

MAGIC = b"\x89MCAP0\r\n"
MAX_RECORD_BYTES = 1 << 30

_FRAME = struct.Struct("<BQ")  # opcode, length
_MESSAGE = struct.Struct("<HIQQ")  # channel, sequence, log time, publish time
_CHUNK = struct.Struct("<QQQII")  # first and last time, size, CRC, length of the codec's name
_FOOTER = struct.Struct("<BQQQI")  # opcode, length, summary start, offsets start, CRC
_MALFORMED = (struct.error, McapError, UnicodeDecodeError, KeyError, OverflowError)


class McapFile:
    def __init__(self, stream: IO[bytes]) -> None:
        self.closed_by_us = False  # known once the records have been read
        self._stream = stream
        self._size = stream.seek(0, io.SEEK_END)
        self._schemas: dict[int, Schema] = {}
        self._topics: dict[int, Topic] = {}

    def topics(self) -> list[Topic]:
        """Return the topics, from the summary where there is one and otherwise by a scan."""
        for start in (self._summary_start(), len(MAGIC)):
            try:
                for _ in self._read(start) if start else ():
                    pass
            except Damaged:
                continue  # `records` reports it
            if self._topics:
                break
        return list(self._topics.values())

    def records(self) -> Iterator[Record]:
        """Yield the messages in the file's order; raise Damaged after the last readable one."""
        return self._read(len(MAGIC))

    def _summary_start(self) -> int:
        self._stream.seek(max(self._size - _FOOTER.size - len(MAGIC), 0))
        tail = self._stream.read()
        if len(tail) < _FOOTER.size + len(MAGIC) or not tail.endswith(MAGIC):
            return 0
        return min(int(_FOOTER.unpack_from(tail)[2]), self._size)

    def _read(self, start: int) -> Iterator[Record]:
        self._stream.seek(start)
        count = 0
        try:
            for opcode, body in self._frames():
                if opcode == Opcode.MESSAGE:
                    channel, _, time, _ = _MESSAGE.unpack_from(body)
                    count += 1
                    yield Record(self._topics[channel], time, body[_MESSAGE.size :])
                elif opcode == Opcode.STATISTICS and start == len(MAGIC):
                    stated = Statistics.read(ReadDataStream(io.BytesIO(body))).message_count
                    if stated != count:
                        raise Damaged(f"counts {stated:,} messages, and {count:,} are there")
                else:
                    self._note(opcode, ReadDataStream(io.BytesIO(body)))
        except _MALFORMED as error:
            raise Damaged(f"is corrupt before byte {self._stream.tell():,}") from error

    def _note(self, opcode: int, body: ReadDataStream) -> None:
        if opcode == Opcode.SCHEMA:
            schema = Schema.read(body)
            self._schemas[schema.id] = schema
        elif opcode == Opcode.CHANNEL:
            channel = Channel.read(body)
            schema = self._schemas[channel.schema_id] if channel.schema_id else _NO_SCHEMA
            text = schema.data.decode(errors="replace")
            self._topics[channel.id] = Topic(channel.topic, schema.name, text, schema.encoding)
        elif opcode == Opcode.METADATA and Metadata.read(body).name == CLOSING_RECORD:
            self.closed_by_us = True

    def _frames(self) -> Iterator[tuple[int, bytes]]:
        """Yield (opcode, body) up to the footer, with chunks opened."""
        stream = self._stream
        while len(head := stream.read(_FRAME.size)) == _FRAME.size:
            opcode, length = _FRAME.unpack(head)
            left = self._size - stream.tell()
            if opcode == 0 or min(length, left) > MAX_RECORD_BYTES:
                raise Damaged(f"is corrupt at byte {stream.tell() - _FRAME.size:,}")
            body = stream.read(min(length, left))
            if opcode == Opcode.CHUNK:
                yield from _unpack_chunk(body, whole=length <= left)
            elif length > left:
                break
            elif opcode == Opcode.FOOTER:
                if stream.read(len(MAGIC)) == MAGIC:
                    return
                break
            else:
                yield opcode, body
        raise Damaged("has no end: it was cut short, or its recorder was killed")


_NO_SCHEMA = Schema(id=0, name="", encoding="", data=b"")


def _unpack_chunk(body: bytes, whole: bool) -> Iterator[tuple[int, bytes]]:
    if not whole and len(body) < _CHUNK.size:
        return
    _, _, size, crc, name_length = _CHUNK.unpack_from(body)
    name_end = _CHUNK.size + name_length
    if size > MAX_RECORD_BYTES:
        raise Damaged(f"has a chunk of {size:,} bytes, and the limit is {MAX_RECORD_BYTES:,}")
    if not whole and len(body) <= name_end + 8:
        return
    data = _decompress(body[_CHUNK.size : name_end].decode(), body[name_end + 8 :], size)
    if whole and (len(data) != size or (crc and zlib.crc32(data) != crc)):
        raise Damaged("has a chunk that fails its checksum")
    offset = 0
    while offset + _FRAME.size <= len(data):
        opcode, length = _FRAME.unpack_from(data, offset)
        end = offset + _FRAME.size + length
        if end > len(data):
            break
        yield opcode, data[offset + _FRAME.size : end]
        offset = end
    if whole and offset != len(data):
        raise Damaged("has a corrupt chunk")


def _decompress(codec: str, data: bytes, size: int) -> bytes:
    """Return at most `size` bytes; as many as there are, if the data is cut short."""
    try:
        if codec == "zstd":
            return zstandard.ZstdDecompressor().stream_reader(data).read(size)
        if codec == "lz4":
            return bytes(lz4.frame.LZ4FrameDecompressor().decompress(data, size))
    except (zstandard.ZstdError, RuntimeError) as error:
        raise Damaged("has a chunk that does not decompress") from error
    if codec:
        raise Damaged(f"uses the unknown compression {codec!r}")
    return data[:size]
