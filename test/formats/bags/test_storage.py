"""Our reader and writer against two other implementations, and against damage."""

import os
import signal
import sqlite3
import subprocess
import sys
import tracemalloc

import pytest
import zstandard
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer
from rosbags import rosbag2
from rosbags.highlevel import AnyReader

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bags.codec import decoder, known_topic, known_types
from quad_reach_avoid.formats.bags.reader import Bag
from quad_reach_avoid.formats.bags.records import Topic
from quad_reach_avoid.formats.bags.writer import BagWriter

STRING = "std_msgs/msg/String"
TOPIC = known_topic("/chat", STRING)
LINES = [f"line {index} {index**7:x}" for index in range(3000)]


def encode(text):
    return bytes(known_types().serialize_cdr(known_types().types[STRING](text), STRING))


def lines_of(bag):
    return [decoder(record.topic)(record.data).data for record in bag.records()]


def write_ours(folder, lines=LINES):
    writer = BagWriter(folder)
    writer.add_topic(TOPIC, latched=True)
    for index, line in enumerate(lines):
        writer.write("/chat", 1000 + index, encode(line))
        if index % 200 == 199:
            writer.flush()
    writer.close()
    return next(folder.glob("*.mcap"))


def write_theirs(folder, storage, mode=None):
    writer = rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    if mode:
        writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection("/chat", STRING, typestore=known_types())
        for index, line in enumerate(LINES):
            writer.write(connection, 1000 + index, encode(line))
    return next(path for path in folder.iterdir() if path.name != "metadata.yaml")


def write_mcap(path, lines=LINES, **options):
    with path.open("wb") as stream:
        writer = Writer(stream, **options)
        writer.start("ros2")
        schema = writer.register_schema(STRING, "ros2msg", b"string data")
        channel = writer.register_channel("/chat", "cdr", schema)
        for index, line in enumerate(lines):
            writer.add_message(channel, index, encode(line), index)
        writer.finish()
    return path


def cut(path, size=None):
    os.truncate(path, path.stat().st_size // 2 if size is None else size)


def test_other_readers_open_our_bag(tmp_path):
    data = write_ours(tmp_path / "vol d'été")
    with AnyReader([data.parent]) as reader:
        (connection,) = reader.connections
        assert (connection.msgcount, reader.start_time) == (len(LINES), 1000)
        assert connection.ext.offered_qos_profiles[0].durability.name == "TRANSIENT_LOCAL"
        assert [reader.deserialize(raw, STRING).data for *_, raw in reader.messages()] == LINES
    with data.open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        assert reader.get_header().profile == "ros2"
        assert sum(1 for _ in reader.iter_messages()) == len(LINES)


@pytest.mark.parametrize("mode", [None, "FILE", "MESSAGE"])
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_we_open_another_writers_bag(tmp_path, storage, mode):
    name = write_theirs(tmp_path / "bag", storage, mode).name
    data = (tmp_path / "bag").rename(tmp_path / "a #1?") / name
    for path in (data.parent, data, data.parent / "metadata.yaml"):
        bag = Bag(path)
        assert lines_of(bag) == LINES
        assert bag.gaps == []


@pytest.mark.parametrize("storage", ["ours", "MCAP", "SQLITE3"])
@pytest.mark.parametrize("metadata", [True, False])
def test_half_a_file_gives_its_first_half_and_says_so(tmp_path, storage, metadata):
    folder = tmp_path / "bag"
    data = write_ours(folder) if storage == "ours" else write_theirs(folder, storage)
    cut(data)
    if not metadata:
        (folder / "metadata.yaml").unlink()
    before = data.read_bytes()
    bag = Bag(folder)
    lines = lines_of(bag)
    assert len(LINES) / 4 < len(lines) < len(LINES)
    assert lines == LINES[: len(lines)]
    assert data.name in bag.gaps[0] and "cut short" in bag.gaps[0]
    assert data.read_bytes() == before


@pytest.mark.parametrize("compression", list(CompressionType))
def test_no_cut_passes_as_whole(tmp_path, compression):
    path = write_mcap(tmp_path / "a.mcap", LINES[:6], compression=compression, chunk_size=100)
    for size in range(path.stat().st_size - 1, 7, -1):
        cut(path, size)
        bag = Bag(path)
        lines = lines_of(bag)
        assert bag.gaps and lines == LINES[: len(lines)]


def test_no_changed_byte_changes_a_message_unnoticed(tmp_path):
    path = write_mcap(tmp_path / "a.mcap", LINES[:4], compression=CompressionType.NONE)
    whole = path.read_bytes()
    for index in range(8, len(whole)):
        with path.open("r+b") as stream:
            stream.write(whole[:index] + bytes([whole[index] ^ 0x41]))
        bag = Bag(path)
        data = [record.data for record in bag.records()]
        assert bag.gaps or data == [encode(line) for line in LINES[:4]], index


@pytest.mark.parametrize("content", [None, "", "{", "rosbag2_bagfile_information: 3"])
def test_without_metadata_only_our_closing_record_shows_a_whole_bag(tmp_path, content):
    for name, write in (("ours", write_ours), ("theirs", lambda at: write_theirs(at, "MCAP"))):
        metadata = write(tmp_path / name).with_name("metadata.yaml")
        metadata.unlink() if content is None else metadata.write_text(content)
        bag = Bag(tmp_path / name)
        assert lines_of(bag) == LINES
        assert "metadata.yaml" in (bag.notes if name == "ours" else bag.gaps)[0]
        assert bool(bag.gaps) == (name == "theirs")


def test_split_files_are_read_in_order_and_a_lost_one_is_named(tmp_path):
    names = [f"bag_{index}.mcap" for index in range(12)]
    for index, name in enumerate(names):
        write_mcap(tmp_path / name, LINES[index : index + 1])
    assert lines_of(Bag(tmp_path)) == LINES[:12]
    (tmp_path / "metadata.yaml").write_text(
        f"rosbag2_bagfile_information: {{message_count: 12, relative_file_paths: {names}}}"
    )
    part = Bag(tmp_path / names[0])
    assert lines_of(part) == LINES[:1] and "name the bag's folder" in part.gaps[0]
    (tmp_path / names[5]).unlink()
    bag = Bag(tmp_path)
    assert len(lines_of(bag)) == 11 and bag.gaps == ["bag_5.mcap is missing"]


def test_rows_deleted_from_a_humble_database_are_counted(tmp_path):
    data = write_theirs(tmp_path / "bag", "SQLITE3")
    database = sqlite3.connect(data)
    database.executescript("DROP TABLE message_definitions; DELETE FROM messages WHERE id > 10")
    database.close()
    bag = Bag(data.parent)
    assert lines_of(bag) == LINES[:10]
    assert bag.gaps == ["metadata.yaml counts 3,000 messages, and 10 are there"]


def test_a_cut_compressed_file_is_partial(tmp_path):
    plain = write_mcap(tmp_path / "a.mcap", LINES * 4, use_chunking=False)
    packed = tmp_path / "b.mcap.zstd"
    packed.write_bytes(zstandard.compress(plain.read_bytes()))
    cut(packed)
    bag = Bag(packed)
    assert lines_of(bag)[:100] == LINES[:100] and bag.gaps


def test_a_file_that_is_cut_in_its_only_compressed_block_is_not_called_empty(tmp_path):
    plain = write_mcap(tmp_path / "a.mcap", LINES[:50], use_chunking=False).read_bytes()
    packed = zstandard.compress(plain)
    for content, words in [
        (packed[: len(packed) * 2 // 3], "is cut short"),
        (zstandard.compress(b""), "is empty"),
    ]:
        (tmp_path / "b.mcap.zstd").write_bytes(content)
        with pytest.raises(BadInput, match=words):
            Bag(tmp_path / "b.mcap.zstd")


def test_a_killed_writer_leaves_what_it_flushed(tmp_path):
    script = f"""
import os, signal
from quad_reach_avoid.formats.bags.records import Topic
from quad_reach_avoid.formats.bags.writer import BagWriter
writer = BagWriter({str(tmp_path / "bag")!r})
writer.add_topic(Topic("/chat", {STRING!r}, "string data"))
writer.write("/chat", 1, {encode("kept")!r})
writer.flush()
writer.describe()
writer.write("/chat", 2, {encode("lost")!r})
os.kill(os.getpid(), signal.SIGKILL)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    bag = Bag(tmp_path / "bag")
    assert lines_of(bag) == ["kept"]
    assert "recorder was killed" in bag.gaps[0]


def test_memory_does_not_grow_with_the_bag(tmp_path):
    peaks = []
    for repeats in (1, 10):
        write_ours(tmp_path / str(repeats), LINES[:1000] * repeats)
        tracemalloc.start()
        assert sum(1 for _ in Bag(tmp_path / str(repeats)).records()) == 1000 * repeats
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_the_bags_own_definition_wins_over_ours():
    idl = "module std_msgs { module msg { struct String { string text; }; }; };"
    for topic in (
        Topic("/chat", STRING, "string text"),
        Topic("/chat", STRING, f"{'=' * 80}\nIDL: {STRING}\n{idl}", "ros2idl"),
    ):
        assert decoder(topic)(encode("hello")).text == "hello"
    with pytest.raises(BadInput, match="does not define its type"):
        decoder(Topic("/chat", "other_msgs/msg/Thing"))


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "holds no .mcap"), (b"", "is empty"), (b"hello", "neither MCAP nor sqlite3")],
)
def test_what_is_no_bag_is_refused(tmp_path, content, message):
    if content is not None:
        (tmp_path / "a.mcap").write_bytes(content)
    with pytest.raises(BadInput, match=message):
        Bag(tmp_path)
    with pytest.raises(BadInput, match="no such bag"):
        Bag(tmp_path / "absent")


def test_metadata_is_read_as_people_save_it_and_within_limits(tmp_path):
    write_ours(tmp_path / "bag")
    text = (path := tmp_path / "bag/metadata.yaml").read_text()
    merges = "".join(f"a{n + 1}: &a{n + 1} {{<<: [*a{n}, *a{n}]}}\n" for n in range(40))
    for front, notes in [("# é\n", 0), (f"a0: &a0 {{b: 1}}\n{merges}", 1)]:
        path.write_text(front + text, encoding="cp1252")
        bag = Bag(path.parent)
        assert lines_of(bag) == LINES and len(bag.notes) == notes


def test_a_recording_is_never_overwritten(tmp_path):
    write_ours(tmp_path / "bag")
    with pytest.raises(BadInput, match="not empty"):
        BagWriter(tmp_path / "bag")
    assert lines_of(Bag(tmp_path / "bag")) == LINES
