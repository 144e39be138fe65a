"""What every reader is asked and what it answers, and the limits and refusals that readers share."""

import difflib
import importlib
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType

from sack.core.arrays import Array
from sack.core.errors import SackError, SackWarning

MAX_SAMPLES = 5_000_000
MAX_VALUES = 50_000_000
PLANAR_STATES = ("x", "y", "theta")
PLANAR_INPUTS = ("v_cmd", "w_cmd")

Name = str | int  # a signal's name, or a column's number from 0


@dataclass(frozen=True)
class Request:
    """The signals to read, and the options of `read_log` that say how."""

    names: tuple[Name, ...] | None = None  # None asks for every signal
    partial: bool = False  # other files of the recording may hold some of the names
    dt: float | None = None
    time: Name | None = None
    time_unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    message_definitions: Path | None = None
    match: tuple[str, ...] = ()  # with every signal asked for, a reader may omit those whose name holds none of these

    def matches(self, name: str) -> bool:
        return not self.match or any(text.casefold() in name.casefold() for text in self.match)


@dataclass(frozen=True)
class Signal:
    """One quantity as it was logged. Stamps may repeat or be out of order, and values may be NaN."""

    name: str
    time: Array  # seconds after `origin`
    values: Array
    unit: str | None = None
    origin: float = 0.0  # seconds on the log's own clock, kept apart because a float loses digits beside 1.7e9
    wraps: bool = False  # an angle that the reader worked out from a quaternion
    published: bool = False  # sent as messages, so that a driver may stop when they do

    def counted_from(self, origin: float) -> "Signal":
        """The same signal, with its time counted from another moment of its clock."""
        shift = round(self.origin - origin, 6 if abs(origin) > 1e6 else 9)
        return replace(self, time=self.time + shift, origin=origin)


@dataclass(frozen=True)
class Contents:
    """A reader's answer."""

    runs: list[dict[Name, Signal]]  # by the name asked for; more than one run if the time starts again
    offered: Sequence[str] = ()  # the names that the log has, for a refusal to suggest
    guessed: dict[str, str] = field(default_factory=dict)  # options of `read_log` that would confirm what was guessed


def warn(message: str) -> None:
    warnings.warn(message, SackWarning, stacklevel=3)


def missing_names(missing: Sequence[Name], offered: Sequence[str], noun: str = "signal") -> SackError:
    """The refusal for names that a log lacks, with the nearest that it has."""
    text = f"no {noun} {', '.join(map(repr, missing))}."
    if len(offered) <= 40:
        text += f" The {noun}s are {', '.join(repr(name[:60]) for name in offered) or 'none'}."
    if nearest := dict.fromkeys(hit for name in missing[:5] for hit in _nearest(str(name), offered)):
        text += f" The nearest are {', '.join(map(repr, nearest))}."
    return SackError(f"{text} Name yours with `states` and `inputs`; `sack inspect` lists them")


def _nearest(name: str, offered: Sequence[str]) -> list[str]:
    """Names that end as this one does, then those that are spelled alike."""
    wanted, folded = name[:200].casefold(), {each[:200].casefold(): each for each in offered[:10_000]}
    alike = difflib.get_close_matches(wanted, folded, 3, 0.5)
    ending = [each for each in folded if each.endswith(("/" + wanted, "." + wanted))]
    topics = [each for each in folded if each.endswith("/...")]  # a bag's topics whose fields were not read
    topics = [each for each in topics if difflib.get_close_matches(wanted[: len(each) - 3], [each[:-3]], 1, 0.8)]
    return [folded[each] for each in dict.fromkeys([*ending, *topics, *alike])][:3]


def check_size(rows: int, values: int = 0) -> None:
    """Refuse a log by its declared size, before any of it is read."""
    if rows > MAX_SAMPLES:
        raise SackError(f"more than the limit of {MAX_SAMPLES:,} rows")
    if values > MAX_VALUES:
        raise SackError(f"more than the limit of {MAX_VALUES:,} values: choose fewer signals, or cut the log")


def optional_library(name: str) -> ModuleType:
    """Import a library of the extra `formats`, or say how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise SackError(f"this format is read through {package}: run `pip install {package}`") from error


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the log's name in front of a refusal that lacks it."""
    try:
        yield
    except SackError as error:
        if str(error).startswith(str(source)) or f"cannot read {source}" in str(error):
            raise
        raise SackError(f"{source}: {error}") from error


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Turn whatever another project's parser raises on damaged bytes into a refusal."""
    try:
        yield
    except SackError:
        raise
    except Exception as error:
        cause = str(error)[:200] or type(error).__name__
        raise SackError(f"it is truncated or damaged, or is not {kind} ({cause})") from error
