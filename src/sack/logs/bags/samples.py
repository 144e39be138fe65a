"""Rows of numbers out of a bag's messages, and the clock that times them."""

import math
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sack.core.arrays import Array
from sack.logs.bags.decoding import Decoder
from sack.logs.bags.storage import Message
from sack.logs.signals import warn


class Samples:
    """Rows of `width` numbers, each with the recorder's stamp and that of the message's own header."""

    def __init__(self, width: int = 1) -> None:
        self._width, self._recorded, self._sent, self._values = width, array("q"), array("d"), array("d")

    def __len__(self) -> int:
        return len(self._recorded)

    def add(self, stamp: int, sent: float, values: Iterable[float]) -> None:
        self._recorded.append(min(stamp, 2**63 - 1))
        self._sent.append(sent)
        self._values.extend(values)

    @property
    def values(self) -> Array:
        return np.asarray(self._values).reshape(-1, self._width)

    @property
    def first_stamp(self) -> int:
        return int(np.asarray(self._recorded).min())

    def seconds(self, origin: int, topic: str, notes: set[str]) -> Array:
        """Seconds from `origin`, a stamp of the recorder. What the user should be told goes into `notes`.

        The recorder's clock is used, since a robot's own may be offset from it. But a recorder on a simulator's clock
        stamps messages with the last /clock that it heard, and their headers then tell them apart.
        """
        recorded, sent = (np.asarray(self._recorded) - origin) / 1e9, np.asarray(self._sent) - origin / 1e9
        distinct = np.unique(recorded)
        finer = np.isfinite(sent).all() and 1 < len(distinct) < len(np.unique(sent))
        if finer and np.median(np.abs(sent - recorded)) <= 2 * np.median(np.diff(distinct)):
            notes.add(
                f"{len(recorded) - len(distinct)} of {len(recorded)} messages on {topic} share the recorder's stamp "
                "with another, so the stamps in their headers were used"
            )
            return np.round(sent, 6 if origin > 1e15 else 9)
        span = np.ptp(recorded)
        rate = abs(sent[recorded.argmax()] - sent[recorded.argmin()]) / span if span > 5 else 1.0
        if rate > 0 and abs(rate - 1) > 0.1:  # a simulator that runs slowly makes the robot look slow
            notes.add(f"the robot's clock runs at {rate:.2f} times the recorder's. In simulation, use --use-sim-time")
        return recorded


def header_seconds(body: Any) -> float:
    """The stamp in a message's header, or NaN if it has none."""
    try:
        return float(body.header.stamp.sec + body.header.stamp.nanosec / 1e9)
    except (AttributeError, TypeError):
        return math.nan


def decoded(messages: Iterable[tuple[Message, Decoder]], source: str) -> Iterator[tuple[Message, Any]]:
    """Each message with its contents. Those that cannot be decoded are counted in a warning."""
    count, failed = 0, Counter[str]()
    for message, decode in messages:
        count += 1
        try:
            body = decode(message.data)
        except Exception:  # damaged bytes fail anywhere in the generated deserialiser
            failed[message.topic.name] += 1
        else:
            yield message, body
    if failed:
        warn(
            f"{source}: skipped {failed.total()} of {count} messages that could not be decoded, on {', '.join(failed)}"
        )
