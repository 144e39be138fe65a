"""Messages out of their bytes, by the bag's own definitions, the user's .msg files or ROS's standard ones."""

import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from sack.core.errors import SackError
from sack.logs.bags.storage import TRANSFORMS, Topic, unpack
from sack.storage.text import read_text

MAX_DEFINITION_CHARACTERS = 200_000

Decoder = Callable[[bytes], Any]


@cache
def type_store(ros1: bool = False) -> Any:
    """The standard definitions, for bags that carry none, as those of Humble and before."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    if ros1:  # rosbags has tf's message only for ROS 2
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TRANSFORMS[0]))
    return store


def decoder(topic: Topic, store: Any) -> Decoder:
    """A function from the bytes of one of the topic's messages to the message."""
    if topic.ros1:
        return lambda data: store.deserialize_ros1(data, topic.kind)
    return lambda data: store.deserialize_cdr(unpack(data), topic.kind)


def store_for(topic: Topic, folder: Path | None) -> Any:
    """A type store that knows the topic's message, and all that it is made of."""
    from rosbags.typesys import Stores, get_typestore

    known = _parse(topic.definition, topic.kind) if topic.definition.strip() else {}
    types, needed = {}, [topic.kind]
    while needed:
        if (kind := needed.pop()) not in types:
            definition = known.get(kind) or _from_folder(kind, folder) or type_store(topic.ros1).fielddefs.get(kind)
            if definition is None:
                raise SackError(
                    f"the bag does not define {kind}, which {topic.name} needs. Set `message_definitions` to the "
                    "folder of the package that has its .msg file"
                )
            types[kind] = definition
            needed += [part for _, description in definition[1] if (part := _message_type(description))]
    store = get_typestore(Stores.EMPTY)
    try:
        store.register(types)
    except Exception as error:  # rosbags compiles the definitions, and odd ones fail anywhere in that
        raise SackError(f"the definition of {topic.kind} cannot be used ({error})") from error
    return store


def _message_type(description: Any) -> str | None:
    """The type of a field or of its entries, if that is a message."""
    node, detail = description
    if node.name in ("ARRAY", "SEQUENCE"):
        return _message_type(detail[0])
    return detail if node.name == "NAME" else None


def _from_folder(kind: str, folder: Path | None) -> Any:
    """The definition in PACKAGE/msg/NAME.msg, or else in the only NAME.msg, in or below the folder."""
    if folder is None or not re.fullmatch(r"\w+/msg/\w+", kind):
        return None
    if not folder.is_dir():
        raise SackError(f"message_definitions must name a folder, and {folder} is none")
    package, _, name = kind.split("/")
    files = sorted(folder.resolve().rglob(f"{name}.msg"))
    own = [file for file in files if package in file.parts]
    if not own and (len(files) != 1 or kind in type_store().fielddefs):
        return None
    return _parse(read_text((own or files)[0]), kind).get(kind)


def _parse(text: str, kind: str) -> dict[str, Any]:
    from rosbags.typesys import get_types_from_idl, get_types_from_msg

    if len(text) > MAX_DEFINITION_CHARACTERS:
        raise SackError(
            f"the definition of {kind} is longer than the limit of {MAX_DEFINITION_CHARACTERS:,} characters"
        )
    try:
        if not re.search(r"^\s*module \w+\s*\{", text, re.MULTILINE):
            return dict(get_types_from_msg(text, kind))
        parts = re.split(r"^=+\nIDL: .*\n", text, flags=re.MULTILINE)
        return {name: fields for part in parts if part.strip() for name, fields in get_types_from_idl(part).items()}
    except Exception as error:
        raise SackError(f"the definition of {kind} cannot be parsed ({str(error)[:100]})") from error
