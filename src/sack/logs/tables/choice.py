"""Which of a table's columns hold the time and the wanted signals."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from sack.core.errors import SackError
from sack.logs.clock import SECONDS
from sack.logs.rotations import EULER_ANGLES
from sack.logs.signals import Name, Request, missing_names
from sack.logs.tables.cells import Heading, fold, tidy

ROW = "row"  # as `time`: there are no stamps, and the rows are dt apart
TEMPERATURE_DOUBT = "it may be a temperature"

# PlotJuggler's __time is folded to _time, and Simulink's time is tout.
_TIME_NAMES = ("t", "time", "timestamp", "time_stamp", "stamp", "datetime", "date_time", "_time", "tout")


class Choice(NamedTuple):
    """The columns that match a request, by number. A name has one, or a quaternion's w, x, y and z."""

    times: list[int]  # more than one if several have the name; none if there is no time column
    columns: dict[Name, list[int]]
    twins: list[int]  # columns that one name matches equally well
    doubt: str = ""  # why the time column is a guess

    def is_complete(self, request: Request) -> bool:
        return bool(self.times or request.time == ROW) and len(self.columns) == len(request.names or ())

    def numbers(self) -> list[int]:
        """The time column, if there is one, and then each other column once."""
        return list(dict.fromkeys([*self.times, *(i for columns in self.columns.values() for i in columns)]))


def choose(headings: Sequence[Heading], request: Request, by_number: bool = True) -> Choice:
    """Match a request with the headings, as far as it goes. With `by_number`, "2" may be the third column."""
    columns: dict[Name, list[int]] = {}
    twins: list[int] = []
    for name in request.names or ():
        hits = _locate(name, headings, by_number)
        twins = twins or (hits if len(hits) > 1 else [])
        if hits := hits or _quaternion(str(name), headings):
            columns[name] = hits
    if request.time is None:
        times, doubt = _find_time(headings, {i for hits in columns.values() for i in hits})
    else:
        times = _locate(request.time, headings, by_number)
        doubt = "a column has that name" if request.time == ROW and times else ""
    if request.names is None:
        texts = [heading.text for heading in headings]
        repeated = {text for text in set(texts) if not text or texts.count(text) > 1}
        columns = {str(i) if text in repeated else text: [i] for i, text in enumerate(texts) if i not in times}
    return Choice(times, columns, twins or (times if len(times) > 1 else []), doubt)


def check(choice: Choice, headings: Sequence[Heading], request: Request) -> None:
    """Refuse a choice that lacks a column, or that leaves one in doubt."""
    texts = [heading.text for heading in headings]
    if not request.partial and (missing := [name for name in request.names or () if name not in choice.columns]):
        raise missing_names(missing, texts, "column")
    if choice.twins:
        twins = " and ".join(f"{i} ({texts[i]!r})" for i in choice.twins[:5])
        raise SackError(f"columns {twins} have the same name: choose one by that number")
    if not choice.times and request.time != ROW and choice.columns and (request.names or request.time is not None):
        asked = "" if request.time is None else f" {request.time!r}"
        raise SackError(
            f"no time column{asked} among {', '.join(repr(text[:60]) for text in texts[:40])}. "
            f'Name it with `time`, or set `time` to "{ROW}" if the rows are dt apart'
        )
    plain = [*choice.times, *(columns[0] for columns in choice.columns.values() if len(columns) == 1)]
    if len(set(plain)) < len(plain):
        raise SackError(f"column {texts[max(plain, key=plain.count)]!r} is asked for twice")


def _locate(name: Name, headings: Sequence[Heading], by_number: bool = False) -> list[int]:
    """The columns that match most closely: to the letter, then in any case, then without their unit."""
    if isinstance(name, str):
        plain, folded = tidy(name), fold(name)
        for matches in (
            lambda heading: heading.text == plain,
            lambda heading: heading.unit and heading.name == folded and tidy(heading.text).startswith(plain),
            lambda heading: fold(heading.text) == folded,
            lambda heading: heading.name == folded,
            lambda heading: heading.name == f"field.{folded}",  # as `rostopic echo -p` heads them
        ):
            if hits := [i for i, heading in enumerate(headings) if matches(heading)]:
                return hits
    return [int(name)] if by_number and is_number(name) and int(name) < len(headings) else []


def is_number(name: Name | None) -> bool:
    return re.fullmatch("[0-9]{1,9}", str(name)) is not None


def _quaternion(name: str, headings: Sequence[Heading]) -> list[int]:
    """The columns w, x, y and z that give "orientation.yaw", or that give plain "yaw" if no others could."""
    angle = next((angle for angle in EULER_ANGLES if name.endswith(angle)), None)
    if angle is None:
        return []
    prefixes = [name.removesuffix(angle)]
    if name == angle:
        prefixes = [heading.text[:-1] for heading in headings if heading.text[1:].endswith(("w", "W"))][:100]
    found = [[_locate(prefix + part, headings) for part in "wxyz"] for prefix in prefixes]
    whole = [parts for parts in found if all(len(hits) == 1 for hits in parts)]
    return [hits[0] for hits in whole[0]] if len(whole) == 1 else []


def _find_time(headings: Sequence[Heading], taken: set[int]) -> tuple[list[int], str]:
    """The time column, and why it is in doubt. A capital T is as often a temperature, and so comes last."""
    free = [Heading("", "", None) if i in taken else heading for i, heading in enumerate(headings)]
    capital = [i for i, heading in enumerate(free) if heading.name == "t" and tidy(heading.text).startswith("T")]
    named = [hits for name in _TIME_NAMES if (hits := _locate(name, free))]
    named = [hits for hits in named if hits[0] not in capital or free[hits[0]].unit in SECONDS]
    named = [hits for hits in named if free[hits[0]].unit in (None, *SECONDS)] or named
    if named:
        return named[0], f"{headings[named[1][0]].text!r} may be" if len(named) > 1 else ""
    if free and free[0].unit in SECONDS:
        return [0], "only its unit speaks for it"
    return [i for i in capital if free[i].unit is None], TEMPERATURE_DOUBT
