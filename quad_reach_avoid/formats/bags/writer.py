"""Writing a rosbag2 folder with one MCAP file."""

import os
from dataclasses import dataclass
from pathlib import Path

from mcap.writer import CompressionType, Writer

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bags.metadata import FILE_NAME, metadata_text, qos_text
from quad_reach_avoid.formats.bags.records import CLOSING_RECORD, Topic


@dataclass
class _Channel:
    topic: Topic
    id: int
    qos: str
    count: int = 0


class BagWriter:
    """What `flush` has seen survives a kill of the process. Only `close` marks the bag whole."""

    def __init__(self, folder: str | Path) -> None:
        """Create the folder. It may exist if it is empty: a recording is never overwritten."""
        self.folder = Path(folder)
        self._name = f"{self.folder.resolve().name}_0.mcap"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if any(self.folder.iterdir()):
                raise BadInput(f"{folder} is not empty. Name a new folder for the bag.")
            self._stream = (self.folder / self._name).open("xb")
        except OSError as error:
            raise BadInput(f"{folder}: cannot write a bag there: {error.strerror}") from error
        self._mcap = Writer(self._stream, compression=CompressionType.ZSTD)
        self._mcap.start(profile="ros2")
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, _Channel] = {}
        self._span: tuple[int, int] | None = None
        self.flush()
        self.describe()

    def add_topic(self, topic: Topic, reliable: bool = True, latched: bool = False) -> None:
        if topic.type not in self._schemas:
            text = topic.definition.encode()
            self._schemas[topic.type] = self._mcap.register_schema(topic.type, topic.encoding, text)
        qos = qos_text(reliable, latched)
        key = self._mcap.register_channel(
            topic.name, "cdr", self._schemas[topic.type], {"offered_qos_profiles": qos}
        )
        self._channels[topic.name] = _Channel(topic, key, qos)

    def write(self, topic: str, time: int, data: bytes) -> None:
        channel = self._channels[topic]
        self._mcap.add_message(channel.id, time, data, time)
        channel.count += 1
        start, end = self._span or (time, time)
        self._span = min(start, time), max(end, time)

    def flush(self) -> None:
        self._mcap.flush()

    def describe(self) -> None:
        """Bring metadata.yaml up to date, so that even a killed recording has one."""
        topics = {each.topic: (each.qos, each.count) for each in self._channels.values()}
        draft = self.folder / f".{FILE_NAME}.new"
        draft.write_text(metadata_text(self._name, *(self._span or (0, 0)), topics), "utf-8")
        draft.replace(self.folder / FILE_NAME)

    def close(self) -> None:
        self.flush()
        self._mcap.add_metadata(CLOSING_RECORD, {"files": "1"})
        self._mcap.finish()
        self._stream.flush()
        os.fsync(self._stream.fileno())
        self._stream.close()
        self.describe()
