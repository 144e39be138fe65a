"""Any numeric field of any message in a bag, named by its topic and its path: "/imu/angular_velocity/z"."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sack.core.errors import SackError
from sack.logs.bags.decoding import Decoder, decoder, store_for, type_store
from sack.logs.bags.fields import Reading, labels, list_fields, read_field
from sack.logs.bags.frames import Frames
from sack.logs.bags.samples import Samples, decoded, header_seconds
from sack.logs.bags.storage import TRANSFORMS, Message, Selection, Topic, read_messages
from sack.logs.signals import Contents, Name, Request, Signal, check_size, missing_names, warn

_BULKY = ("Image", "CompressedImage", "PointCloud", "PointCloud2", "OccupancyGrid", "Path", "MarkerArray")
_BULKY_BYTES = 2**16
_MAX_LISTED = 1000  # fields of one topic


def read_signals(paths: Sequence[Path], request: Request) -> Contents:
    """The fields that the request names. Asked for every signal, it passes over images, clouds and maps."""
    reader = _Reader(paths, request)
    signals = reader.read()
    offered = reader.offered()
    if missing := [name for name in request.names or () if name not in signals]:
        topics = [name for name in reader.selection.seen if not any(each.startswith(f"{name}/") for each in offered)]
        offered += [f"{topic}/..." for topic in topics]
        if not request.partial:
            raise missing_names(missing, offered)
    return Contents([signals], offered)


@dataclass
class _Field:
    """The samples at one path of one topic."""

    samples: Samples = field(default_factory=Samples)
    latest: Reading | None = None  # None while no message has had the path


class _Reader:
    def __init__(self, paths: Sequence[Path], request: Request) -> None:
        self.paths, self.request, self.source = paths, request, str(paths[0])
        self.selection = Selection(self._is_wanted)
        self.decoders: dict[Topic, Decoder | None] = {}
        self.fields: dict[str, dict[str, _Field]] = {}  # by topic and path
        self.listed: dict[str, dict[str, None]] = {}  # the paths that each topic has shown
        self.joints: dict[str, set[tuple[str, ...]]] = {}  # the lists of names that each topic has shown
        self.frames: dict[str, Frames] = {}
        self.notes: set[str] = set()

    def read(self) -> dict[Name, Signal]:
        values, origin = 0, None
        for (topic, stamp, _), body in decoded(self._messages(), self.source):
            origin = min(stamp, 2**63 - 1) if origin is None else origin
            if topic.kind in TRANSFORMS:
                name = topic.name.removesuffix("_static")
                self.frames.setdefault(name, Frames(name)).add(stamp, body, fixed=name != topic.name)
                values += 7 * len(body.transforms)
            else:
                values += self._add(topic.name, stamp, body)
            check_size(0, values)
        names = filter(self.request.matches, self.offered()) if self.request.names is None else self.request.names
        signals = {name: signal for name in names if (signal := self._signal(str(name), origin or 0))}
        unread = [name for name, topic in self.selection.seen.items() if topic.kind.rpartition("/")[2] in _BULKY]
        if unread and self.request.names is None:
            self.notes.add(
                f"{len(unread)} topic(s) of images, clouds, maps or paths are not listed: {', '.join(unread)}"
            )
        for note in sorted(self.notes):
            warn(f"{self.source}: {note}")
        return signals

    def offered(self) -> list[str]:
        paths = self.listed | {topic: dict.fromkeys(frames.paths()) for topic, frames in self.frames.items()}
        return [f"{topic}/{path}" for topic in sorted(paths) for path in paths[topic]]

    def _paths_on(self, topic: str) -> list[str]:
        return [path for name in self.request.names or () if (path := _path_in(topic, str(name)))]

    def _is_wanted(self, topic: Topic) -> bool:
        if self.request.names is None:
            return topic.kind.rpartition("/")[2] not in _BULKY and not topic.kind.startswith(("rcl_", "rosgraph_"))
        return bool(self._paths_on(topic.name.removesuffix("_static") if topic.kind in TRANSFORMS else topic.name))

    def _messages(self) -> Iterator[tuple[Message, Decoder]]:
        for message in read_messages(self.paths, self.selection):
            topic = message.topic
            if topic not in self.decoders:
                self.decoders[topic] = self._decoder(topic)
            if self.request.names is None and len(message.data) > _BULKY_BYTES:
                self.notes.add(f"{topic.name} has messages of over {_BULKY_BYTES // 1024} KiB, which are not listed")
            elif decode := self.decoders[topic]:
                yield message, decode

    def _decoder(self, topic: Topic) -> Decoder | None:
        if topic.kind in TRANSFORMS:  # alike in every distribution, and `Frames` relies on its fields
            return decoder(topic._replace(kind=TRANSFORMS[0]), type_store(topic.ros1))
        try:
            return decoder(topic, store_for(topic, self.request.message_definitions))
        except SackError as error:
            # A name under /arm/state also starts with /arm, whose messages it does not need.
            longer = [
                name for name in self.selection.seen if name.startswith(f"{topic.name}/") and self._paths_on(name)
            ]
            if self.request.names is not None and not longer:
                raise
            self.notes.add(str(error))
            return None

    def _add(self, topic: str, stamp: int, body: Any) -> int:
        """Take the wanted fields of one message, and return how many there are."""
        if topic not in self.fields:
            self.fields[topic] = {path: _Field() for path in self._paths_on(topic)}
            self.listed[topic], self.joints[topic] = {}, set()
        fields, joints = self.fields[topic], tuple(labels(body))
        if (joints not in self.joints[topic] or not self.listed[topic]) and len(self.joints[topic]) < _MAX_LISTED:
            self.joints[topic].add(joints)
            self.listed[topic] |= dict.fromkeys(list_fields(body)[: _MAX_LISTED - len(self.listed[topic])])
            if self.request.names is None:
                wanted = (path for path in self.listed[topic] if self.request.matches(f"{topic}/{path}"))
                fields |= {path: _Field() for path in wanted if path not in fields}
        sent = header_seconds(body)
        for path, found in fields.items():
            if reading := read_field(body, path):
                found.latest = reading
                found.samples.add(stamp, sent, (reading.value,))
            elif not joints or "[" in path:  # joints may take turns on a topic, but any other field is simply absent
                found.samples.add(stamp, sent, (float("nan"),))
        return len(fields)

    def _signal(self, name: str, origin: int) -> Signal | None:
        for topic in sorted([*self.fields, *self.frames], key=len, reverse=True):
            path = _path_in(topic, name)
            signal = self._on_topic(topic, path, origin) if path else None
            if signal:
                return replace(signal, name=name, origin=origin / 1e9, published=True)
        return None

    def _on_topic(self, topic: str, path: str, origin: int) -> Signal | None:
        if topic in self.frames:
            return self.frames[topic].signal(path, origin, self.notes)
        found = self.fields[topic].get(path)
        if found is None or found.latest is None:
            return None
        if "[" in path and len(self.joints[topic] - {()}) > 1 and self.request.names:
            raise SackError(
                f"the messages on {topic} list their joints in {len(self.joints[topic])} ways, so that {path} is not "
                f"always the same one. Name the joint, as in {topic}/{next(iter(self.listed[topic]), 'NAME/position')}"
            )
        time = found.samples.seconds(origin, topic, self.notes)
        return Signal(path, time, found.samples.values[:, 0], found.latest.unit, wraps=found.latest.wraps)


def _path_in(topic: str, name: str) -> str:
    """What follows the topic in a signal's name, or nothing if the name is not of this topic."""
    topic, name = topic.strip("/"), name.lstrip("/")
    return name[len(topic) + 1 :] if name.startswith((f"{topic}/", f"{topic}.")) else ""
