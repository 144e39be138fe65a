"""Serialised messages out of bag files. Files are read from their start, so a lost end or metadata.yaml is no bar."""

import os
import re
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from sack.core.errors import SackError, SackWarning

MAX_RECORD_BYTES = 2**30
MAX_UNPACKED_BYTES = 16 * 2**30

_SUFFIXES = (".db3", ".mcap", ".bag", ".db3.zstd", ".mcap.zstd", ".bag.active")
_ZSTD = b"\x28\xb5\x2f\xfd"


class Message(NamedTuple):
    topic: str
    kind: str  # such as nav_msgs/msg/Odometry
    stamp: int  # the recorder's clock, ns
    data: bytes
    ros1: bool = False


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


def read_messages(path: Path, kinds: Collection[str], topics: dict[str, str]) -> Iterator[Message]:
    """Yield the messages of the given types, and enter every topic's type in `topics`.

    A file that breaks off yields what precedes the break, with a warning.
    """
    count = 0
    try:
        for message in _read(path, kinds, topics):
            count += 1
            yield message
    except SackError:
        raise
    except Exception as error:  # the parsers of three formats raise all manner of errors on damaged bytes
        cause = str(error) or type(error).__name__
        if not count:
            raise DamagedBag(f"{path} is truncated or damaged, and no message could be read ({cause})") from error
        message_text = f"{path} is truncated or damaged ({cause}): using the {count} messages before that point"
        warnings.warn(message_text, SackWarning, stacklevel=2)


class DamagedBag(SackError):
    """A storage file that yields nothing. The other parts of a split recording may still be good."""


def unpack(data: bytes) -> bytes:
    """Undo rosbag2's compression of single messages."""
    if not data.startswith(_ZSTD):
        return data
    import zstandard

    return zstandard.ZstdDecompressor().stream_reader(data).read(2**16)


def _read(path: Path, kinds: Collection[str], topics: dict[str, str]) -> Iterator[Message]:
    try:
        with path.open("rb") as file:
            magic = file.read(32)
    except OSError as error:
        raise SackError(f"cannot read {path}: {error.strerror or error}") from error
    if magic.startswith(b"SQLite format 3"):
        page = max(512, 65536 if magic[16:18] == b"\0\1" else int.from_bytes(magic[16:18], "big"))
        if path.stat().st_size % page:
            return _read_whole_pages(path, page, kinds, topics)
        return _read_sqlite(path, kinds, topics)
    if magic.startswith(b"\x89MCAP"):
        return _read_mcap(path, kinds, topics)
    if magic.startswith(b"#ROSBAG"):
        return _read_ros1(path, kinds, topics)
    if magic.startswith(_ZSTD) and path.suffix == ".zstd":
        return _read_packed(path, kinds, topics)
    if magic.startswith(b"version https://git-lfs"):
        raise SackError(f"{path} is a Git LFS pointer, not the bag itself: run `git lfs pull`")
    raise DamagedBag(f"{path} is {'not an SQLite, MCAP or ROS 1 bag' if magic else 'empty'}")


def _read_sqlite(path: Path, kinds: Collection[str], topics: dict[str, str]) -> Iterator[Message]:
    # A recorder that was killed leaves its last messages in a write-ahead log, which `immutable` would ignore.
    mode = "mode=ro" if path.with_name(path.name + "-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # lets SQLite open a file shorter than its header says
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        if not {"topics", "messages"} <= tables:
            raise SackError(f"{path} is an SQLite database but not a ROS 2 bag: its tables are {sorted(tables)}")
        listed = database.execute("SELECT id, name, type FROM topics")
        names = {key: (str(name), str(kind)) for key, name, kind in listed}
        topics.update(names.values())
        keys = [key for key, (_, kind) in names.items() if kind in kinds]
        query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({','.join('?' * len(keys))})"
        for key, stamp, data in database.execute(query, keys):
            yield Message(*names[key], int(stamp), bytes(data))


def _read_whole_pages(path: Path, page: int, kinds: Collection[str], topics: dict[str, str]) -> Iterator[Message]:
    """SQLite would fill the rest of a cut page with zeros, and so alter a message. Read a copy without that page."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(path, Path(folder) / path.name))
        size = copy.stat().st_size // page * page
        os.truncate(copy, size)
        if size:
            yield from _read_sqlite(copy, kinds, topics)
    raise ValueError("it ends in the middle of a page")


def _read_mcap(path: Path, kinds: Collection[str], topics: dict[str, str]) -> Iterator[Message]:
    from mcap import records
    from mcap.stream_reader import StreamReader

    schemas: dict[int, str] = {}
    channels: dict[int, tuple[str, str, bool]] = {}
    with path.open("rb") as file:
        for record in StreamReader(file, validate_crcs=True, record_size_limit=MAX_RECORD_BYTES).records:
            if isinstance(record, records.Message):
                topic, kind, ros1 = channels[record.channel_id]
                if kind in kinds:
                    yield Message(topic, kind, record.log_time, record.data, ros1)
            elif isinstance(record, records.Schema):
                schemas[record.id] = record.name if "/msg/" in record.name else record.name.replace("/", "/msg/")
            elif isinstance(record, records.Channel):
                topics[record.topic] = schemas.get(record.schema_id, "no schema")
                channels[record.id] = (record.topic, topics[record.topic], record.message_encoding == "ros1")


def _read_ros1(path: Path, kinds: Collection[str], topics: dict[str, str]) -> Iterator[Message]:
    from rosbags.rosbag1 import Reader, ReaderError

    try:
        with Reader(path) as reader:
            topics.update({connection.topic: connection.msgtype for connection in reader.connections})
            wanted = [connection for connection in reader.connections if connection.msgtype in kinds]
            for connection, stamp, data in reader.messages(wanted) if wanted else ():
                yield Message(connection.topic, connection.msgtype, stamp, bytes(data), ros1=True)
    except ReaderError as error:
        raise ValueError(f"{str(error).rstrip('.')}; `rosbag reindex` repairs a ROS 1 bag") from error


def _read_packed(path: Path, kinds: Collection[str], topics: dict[str, str]) -> Iterator[Message]:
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
            yield from _read(plain, kinds, topics)
        except SackError as error:
            raise type(error)(str(error).replace(str(plain), str(path))) from error
