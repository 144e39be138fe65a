"""Serialised messages out of bag files. Files are read from their start, so a lost end or metadata.yaml is no bar."""

import os
import re
import shutil
import sqlite3
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from sack.core.errors import SackError
from sack.logs.signals import MAX_SAMPLES, warn
from sack.storage.text import read_start

MAX_RECORD_BYTES = 2**30
MAX_PACKED_MESSAGE_BYTES = 2**22
MAX_UNPACKED_BYTES = 16 * 2**30

TRANSFORMS = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")

_SUFFIXES = (".db3", ".mcap", ".bag", ".db3.zstd", ".mcap.zstd", ".bag.active")
_ZSTD = b"\x28\xb5\x2f\xfd"


class Topic(NamedTuple):
    name: str
    kind: str  # such as nav_msgs/msg/Odometry
    ros1: bool = False
    definition: str = ""  # the message's fields, in .msg or IDL form, if the bag carries them


class Message(NamedTuple):
    topic: Topic
    stamp: int  # the recorder's clock, ns
    data: bytes


@dataclass
class Selection:
    """Which topics to read. Reading enters every topic in `seen`, wanted or not."""

    wanted: Callable[[Topic], bool]
    seen: dict[str, Topic] = field(default_factory=dict)

    def pick(self, topics: dict[int, Topic]) -> dict[int, Topic]:
        self.seen |= {topic.name: topic for topic in topics.values()}
        return {key: topic for key, topic in topics.items() if self.wanted(topic)}

    def listing(self) -> str:
        return ", ".join(f"{name} ({topic.kind})" for name, topic in sorted(self.seen.items())) or "none"


def is_bag_file(path: Path) -> bool:
    return path.name.lower().endswith(_SUFFIXES) and not path.name.startswith(".") and not path.is_dir()


def bag_files(folder: Path) -> list[Path]:
    """The storage files in a folder, with part 10 after part 9."""
    files = {path for path in folder.iterdir() if is_bag_file(path)}
    packed_twice = {path for path in files if path.suffix == ".zstd" and path.with_suffix("") in files}
    return sorted(files - packed_twice, key=lambda path: re.sub(r"\d+", lambda m: m[0].zfill(20), path.name))


def is_bag_folder(folder: Path) -> bool:
    """Whether the folder is one ROS 2 recording, rather than a collection of them."""
    own = re.escape(folder.resolve().name) + r"(_\d+)?\.(db3|mcap)(\.zstd)?"
    files = bag_files(folder)
    return (folder / "metadata.yaml").exists() or (bool(files) and all(re.fullmatch(own, path.name) for path in files))


def read_messages(paths: Sequence[Path], selection: Selection) -> Iterator[Message]:
    """Yield the wanted messages of one recording, from its folders and files. A ruined part is skipped."""
    files = {file: path for path in paths for file in (bag_files(path) if path.is_dir() else [path])}
    if not files:
        raise SackError(f"{paths[0]} holds no .db3 or .mcap file")
    damaged, count = [], 0
    spans: dict[str, dict[Path, tuple[int, int]]] = defaultdict(dict)  # each topic's first and last stamp in each bag
    for file, bag in files.items():
        try:
            for message in _read_up_to_damage(file, selection):
                count += 1
                _check_count(count, paths[0])
                if len(paths) > 1 and message.topic.kind not in TRANSFORMS:  # two bags may each have some frames
                    first, last = spans[message.topic.name].get(bag, (message.stamp, message.stamp))
                    spans[message.topic.name][bag] = (min(first, message.stamp), max(last, message.stamp))
                yield message
        except DamagedBag as error:
            damaged.append(error)
    if len(damaged) == len(files):
        raise damaged[0]
    for skipped in damaged:
        warn(f"skipped a part of the recording: {skipped}")
    for topic, bags in spans.items():
        for one, other in pairwise(sorted(bags, key=bags.__getitem__)):
            if bags[other][0] < bags[one][1]:
                raise SackError(f"{one} and {other} have {topic} at the same times: read separate runs one by one")


def _check_count(count: int, path: Path) -> None:
    if count > MAX_SAMPLES:
        raise SackError(f"{path} has more than the limit of {MAX_SAMPLES:,} messages on the topics to be read")


def _read_up_to_damage(path: Path, selection: Selection) -> Iterator[Message]:
    """A file that breaks off yields what precedes the break, with a warning."""
    count = 0
    try:
        for message in _read(path, selection):
            count += 1
            yield message
    except SackError:
        raise
    except Exception as error:  # the parsers of three formats raise all manner of errors on damaged bytes
        cause = str(error) or type(error).__name__
        if not count:
            raise DamagedBag(f"{path} is truncated or damaged, and no message could be read ({cause})") from error
        warn(f"{path} is truncated or damaged ({cause}): using the {count} messages before that point")


class DamagedBag(SackError):
    """A storage file that yields nothing. The other parts of a split recording may still be good."""


def unpack(data: bytes) -> bytes:
    """Undo rosbag2's compression of single messages."""
    if not data.startswith(_ZSTD):
        return data
    import zstandard

    return zstandard.ZstdDecompressor().stream_reader(data).read(MAX_PACKED_MESSAGE_BYTES)


def _read(path: Path, selection: Selection) -> Iterator[Message]:
    magic = read_start(path)
    if magic.startswith(b"SQLite format 3"):
        page = max(512, 65536 if magic[16:18] == b"\0\1" else int.from_bytes(magic[16:18], "big"))
        if path.stat().st_size % page:
            return _read_whole_pages(path, page, selection)
        return _read_sqlite(path, selection)
    if magic.startswith(b"\x89MCAP"):
        return _read_mcap(path, selection)
    if magic.startswith(b"#ROSBAG"):
        return _read_ros1(path, selection)
    if magic.startswith(_ZSTD) and path.suffix == ".zstd":
        return _read_packed(path, selection)
    raise DamagedBag(f"{path} is {'not an SQLite, MCAP or ROS 1 bag' if magic else 'empty'}")


def _read_sqlite(path: Path, selection: Selection) -> Iterator[Message]:
    # A recorder that was killed leaves its last messages in a write-ahead log, which `immutable` would ignore.
    mode = "mode=ro" if path.with_name(path.name + "-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # lets SQLite open a file shorter than its header says
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        if not {"topics", "messages"} <= tables:
            raise SackError(f"{path} is an SQLite database but not a ROS 2 bag: its tables are {sorted(tables)}")
        definitions = {}
        if "message_definitions" in tables:  # from Iron on
            with suppress(sqlite3.DatabaseError):  # the messages may be sound where this table is not
                query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
                definitions = dict(database.execute(query))
        listed = database.execute("SELECT id, name, type FROM topics")
        topics = selection.pick(
            {key: Topic(str(name), str(kind), False, str(definitions.get(kind, ""))) for key, name, kind in listed}
        )
        rows = f"FROM messages WHERE topic_id IN ({','.join('?' * len(topics))})"
        with suppress(sqlite3.DatabaseError):  # a damaged file is counted as it is read
            if (database.execute("SELECT max(rowid) FROM messages").fetchone()[0] or 0) > MAX_SAMPLES:
                _check_count(database.execute(f"SELECT count(*) {rows}", list(topics)).fetchone()[0], path)
        for key, stamp, data in database.execute(f"SELECT topic_id, timestamp, data {rows}", list(topics)):
            yield Message(topics[key], int(stamp), bytes(data))


def _read_whole_pages(path: Path, page: int, selection: Selection) -> Iterator[Message]:
    """SQLite would fill the rest of a cut page with zeros, and so alter a message. Read a copy without that page."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(path, Path(folder) / path.name))
        size = copy.stat().st_size // page * page
        os.truncate(copy, size)
        if size:
            yield from _read_sqlite(copy, selection)
    raise ValueError("it ends in the middle of a page")


def _read_mcap(path: Path, selection: Selection) -> Iterator[Message]:
    from mcap import records
    from mcap.stream_reader import StreamReader, breakup_chunk

    def unchunked(stream: Iterable[Any]) -> Iterator[Any]:
        for record in stream:
            if not isinstance(record, records.Chunk):
                yield record
            elif record.uncompressed_size > MAX_RECORD_BYTES:
                raise ValueError(f"a chunk unpacks to more than the limit of {MAX_RECORD_BYTES // 2**30} GiB")
            else:
                yield from breakup_chunk(record, validate_crc=True)

    _check_count(_mcap_count(path, selection), path)
    schemas: dict[int, Any] = {}
    topics: dict[int, Topic] = {}
    with path.open("rb") as file:
        stream = StreamReader(file, emit_chunks=True, validate_crcs=True, record_size_limit=MAX_RECORD_BYTES)
        for record in unchunked(stream.records):
            if isinstance(record, records.Message):
                if record.channel_id in topics:
                    yield Message(topics[record.channel_id], record.log_time, record.data)
            elif isinstance(record, records.Schema):
                schemas[record.id] = record
            elif isinstance(record, records.Channel):
                topics |= selection.pick({record.id: _mcap_topic(record, schemas.get(record.schema_id))})


def _mcap_topic(channel: Any, schema: Any) -> Topic:
    if schema is None:
        return Topic(channel.topic, "no schema")
    kind = schema.name if "/msg/" in schema.name else schema.name.replace("/", "/msg/")
    return Topic(channel.topic, kind, channel.message_encoding == "ros1", schema.data.decode(errors="replace"))


def _mcap_count(path: Path, selection: Selection) -> int:
    """How many wanted messages the file's summary states, or 0 if it has none, as when it is cut short."""
    from mcap.reader import SeekingReader

    with suppress(Exception), path.open("rb") as file:
        summary: Any = SeekingReader(file, record_size_limit=MAX_RECORD_BYTES).get_summary()
        topics = {key: _mcap_topic(each, summary.schemas.get(each.schema_id)) for key, each in summary.channels.items()}
        return sum(summary.statistics.channel_message_counts.get(key, 0) for key in selection.pick(topics))
    return 0


def _read_ros1(path: Path, selection: Selection) -> Iterator[Message]:
    from rosbags.rosbag1 import Reader, ReaderError

    try:
        with Reader(path) as reader:
            topics = selection.pick(
                {each.id: Topic(each.topic, each.msgtype, True, each.msgdef.data) for each in reader.connections}
            )
            wanted = [connection for connection in reader.connections if connection.id in topics]
            _check_count(sum(connection.msgcount for connection in wanted), path)
            for connection, stamp, data in reader.messages(wanted) if wanted else ():
                yield Message(topics[connection.id], stamp, bytes(data))
    except ReaderError as error:
        raise ValueError(f"{str(error).rstrip('.')}; `rosbag reindex` repairs a ROS 1 bag") from error


def _read_packed(path: Path, selection: Selection) -> Iterator[Message]:
    import zstandard

    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "unpacked"
        with path.open("rb") as source, plain.open("wb") as target:
            reader = zstandard.ZstdDecompressor().stream_reader(source)
            while block := reader.read(2**20):
                target.write(block)
                if target.tell() > MAX_UNPACKED_BYTES:
                    raise SackError(f"{path} unpacks to more than {MAX_UNPACKED_BYTES // 2**30} GiB: unpack it first")
        try:
            yield from _read(plain, selection)
        except SackError as error:
            raise type(error)(str(error).replace(str(plain), str(path))) from error
