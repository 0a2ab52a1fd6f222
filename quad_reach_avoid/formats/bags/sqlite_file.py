"""Reading a rosbag2 sqlite3 file, whole or cut short, without changing it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from quad_reach_avoid.formats.bags.records import Damaged, Record, Topic

MAGIC = b"SQLite format 3\0"


class SqliteFile:
    closed_by_us = False  # we record MCAP only

    def __init__(self, path: Path) -> None:
        self._path = path

    def topics(self) -> list[Topic]:
        try:
            with closing(self._connect()) as database:
                return list(_topics(database).values())
        except sqlite3.Error:
            return []  # `records` reports it

    def records(self) -> Iterator[Record]:
        """Yield the messages as they were written; raise Damaged after the last readable one."""
        try:
            with closing(self._connect()) as database:
                topics = _topics(database)
                # The table is in this order already, so nothing is sorted and no index is needed.
                query = "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
                for topic, time, data in database.execute(query):
                    if topic not in topics or not isinstance(data, bytes):
                        raise Damaged("is cut short or corrupt")
                    yield Record(topics[topic], time, data)
        except sqlite3.Error as error:
            raise Damaged(f"is cut short or corrupt ({error})") from error
        if self._is_cut():
            raise Damaged("is cut short")

    def _connect(self) -> sqlite3.Connection:
        # A killed recorder may leave its last messages in a write-ahead log, which
        # `immutable` would ignore.
        has_log = Path(f"{self._path}-wal").exists()
        options = "mode=ro" if has_log else "immutable=1"
        database = sqlite3.connect(f"{self._path.resolve().as_uri()}?{options}", uri=True)
        # Without this, SQLite refuses a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        return database

    def _is_cut(self) -> bool:
        with self._path.open("rb") as stream:
            header = stream.read(32)
        page_bytes = int.from_bytes(header[16:18], "big")
        pages = int.from_bytes(header[28:32], "big")
        return self._path.stat().st_size < pages * (65536 if page_bytes == 1 else page_bytes)


def _topics(database: sqlite3.Connection) -> dict[int, Topic]:
    definitions = {}
    try:
        query = "SELECT topic_type, encoded_message_definition, encoding FROM message_definitions"
        for type_name, text, encoding in database.execute(query):
            definitions[type_name] = text, encoding
    except sqlite3.Error:
        pass  # Humble writes no definitions
    return {
        key: Topic(name, type_name, *definitions.get(type_name, ()))
        for key, name, type_name in database.execute("SELECT id, name, type FROM topics")
    }
