"""What a table's cells mean: column headings, numbers and time stamps."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from sack.core.errors import SackError

_SPELLINGS = {
    "s": "sec secs second seconds",
    "ms": "msec millis millisecond milliseconds",
    "us": "usec \u03bcs micros microsecond microseconds",
    "ns": "nsec nanos nanosec nanosecond nanoseconds",
    "min": "minute minutes",
    "h": "hr hour hours",
    "day": "days",
    "m": "meter meters metre metres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "rad": "radian radians",
    "deg": "\u00b0 degree degrees",
}
_UNITS = {spelling: unit for unit, others in _SPELLINGS.items() for spelling in (unit, *others.split())}
# These are units only where a heading sets them apart, as in "T (C)": the "c" of "motor_c" is none.
_OTHER_SPELLINGS = {"\u00b0C": "c \u00b0c degc celsius", "V": "v volt volts", "A": "a amp amps", "%": "percent pct"}
_OTHER_UNITS = {spelling: unit for unit, others in _OTHER_SPELLINGS.items() for spelling in others.split()}
_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "null", "none", "\u2013", "\u2014"}
_MISSING |= {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
_FLAGS = {"false": 0.0, "true": 1.0}
_GROUPED = {".": re.compile(r"[+-]?\d{1,3}(,\d{3})+(\.\d*)?"), ",": re.compile(r"[+-]?\d{1,3}(\.\d{3})+(,\d*)?")}
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\u2019]\d{3})+([.,]\d*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,2}):(\d{2}(?:[.,]\d+)?)")
_VALUE = re.compile(r"[+-]?((\d+([.,]\d+)*\.?|[.,]\d+)([eE][+-]?\d+)?|nan|NaN|inf)|[\d/.\-T ]*\d:\d\d[\d:.,+\-Z APM]*")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Heading(NamedTuple):
    text: str  # as written
    name: str  # folded, without its unit
    unit: str | None


def fold(text: str) -> str:
    """A name without regard to letter case, Unicode form, or whether spaces, hyphens or underscores part its words."""
    return re.sub(r"[\s_\-]+", "_", tidy(text).casefold().lstrip("#% "))


def tidy(cell: str) -> str:
    """A cell without padding, invisible marks, or the quotes by which a spreadsheet keeps it as text."""
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u200b", "").replace("\ufeff", "")
    return text.strip().removeprefix("=").strip("\"'").strip()


def parse_unit(text: str) -> str | None:
    """The usual symbol of a unit or a rate ("Degrees/sec" is "deg/s"), or None if it is not a known one."""
    parts = [_UNITS.get(part.strip()) for part in tidy(text).casefold().strip("[]()").split("/")]
    return "/".join(part for part in parts if part) if all(parts) else None


def usual_spelling(unit: str) -> str:
    """One spelling for a stated unit, so that two logs can be compared. An unknown one stays as it is."""
    return parse_unit(unit) or _OTHER_UNITS.get(unit.casefold().replace(" ", ""), unit.strip())


def is_unit(text: str) -> bool:
    return parse_unit(text) is not None or text.casefold() in _OTHER_UNITS


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    """Split "x (mm)", "x [mm]", "x / mm" or "x_mm" into a name and a unit."""
    plain = tidy(text)[:200]
    if bracketed := re.fullmatch(r"(.+?)[\s_]*[(\[]([^()\[\]]*[^()\[\]\d][^()\[\]]*)[)\]]", plain):
        return Heading(text.strip(), fold(bracketed[1]), usual_spelling(bracketed[2]))
    for separator in re.finditer(r"[\s_/]+", plain):
        if separator.start() and (unit := parse_unit(plain[separator.end() :].replace("_", "/"))):
            return Heading(text.strip(), fold(plain[: separator.start()]), unit)
    return Heading(text.strip(), fold(plain), None)


def find_decimal(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """The decimal mark, from the first of the (line, cell) pairs that can be read in one way only."""
    doubtful = None
    for line, cell in cells:
        text = tidy(cell)
        marks = re.findall("[.,]", text)
        if not marks or not re.fullmatch(r"[\d.,+\-eE '\u2019]+", text):
            continue
        if _EITHER_WAY.fullmatch(text):
            if marks[0] == "," or delimiter == ";":
                doubtful = doubtful or (line, text)
        elif len(marks) == 1 or marks[0] != marks[-1]:
            return str(marks[-1])
        else:
            return "," if marks[0] == "." else "."
    if doubtful:
        raise SackError(
            f"line {doubtful[0]}: {doubtful[1]!r} may have a decimal mark or a thousands separator: "
            'set `decimal` to "." or ","'
        )
    return "."


def parse_number(cell: str, decimal: str) -> float:
    """The cell's value, or NaN if it marks a missing one. Raises ValueError for anything else."""
    if "_" in cell:  # Python would read 1_0 as 10
        raise ValueError(cell)
    if decimal == "." or "." not in cell:
        try:
            return float(cell if decimal == "." else cell.replace(",", "."))
        except ValueError:
            pass
    text = tidy(cell)
    if text.casefold() in _MISSING:
        return math.nan
    if text.casefold() in _FLAGS:
        return _FLAGS[text.casefold()]
    other = "," if decimal == "." else "."
    if _SPACED.fullmatch(text):
        text = re.sub(r"[ '\u2019]", "", text)
    elif _GROUPED[decimal].fullmatch(text) and not text.lstrip("+-").startswith("0"):
        text = text.replace(other, "")
    if other in text:
        raise ValueError(cell)
    return float(text.replace(",", "."))


def is_comment(cell: str) -> bool:
    return cell.startswith("#") and cell.casefold() not in _MISSING


def is_label(cell: str) -> bool:
    """Whether the cell is a word, such as "Total", rather than a value or the mark of a missing one."""
    text = tidy(cell).casefold()
    return text not in _MISSING and text.lstrip("+-") not in ("nan", "inf", "infinity") and not re.search(r"\d", text)


def is_value(cell: str) -> bool:
    """Whether the cell looks like a number or a time stamp."""
    text = tidy(cell)
    return len(text) <= 64 and _VALUE.fullmatch(text) is not None


def is_date_time(cell: str) -> bool:
    return re.search(r"\d:\d\d|\dT\d{4}", cell) is not None


def parse_date_times(cells: list[tuple[int, str]]) -> tuple[list[float], float]:
    """Seconds from the first of the (line, cell) pairs, which are date-times or times of day; and that one's own."""
    readings, origins, failure = [], [], None
    for day_first in (False, True):
        try:
            stamps = [_microseconds(line, tidy(cell), day_first) for line, cell in cells]
        except SackError as error:
            failure = error
            continue
        origin = next((stamp for stamp in stamps if stamp is not None), 0)
        origins.append(origin / 1e6)
        readings.append([math.nan if stamp is None else (stamp - origin) / 1e6 for stamp in stamps])
        if _is_year_first_or_clock(cells[0][1]):
            break
    if not readings:
        raise failure or SackError("no time stamps")
    # Whether 01/02 is in January or February matters only if the log passes midnight.
    for (line, cell), one, other in zip(cells, readings[0], readings[-1], strict=True):
        if abs(one - other) > 0:
            raise SackError(f"line {line}: {cell!r} may be day first or month first: write dates as YYYY-MM-DD")
    return _past_midnight(readings[0]) if _CLOCK.fullmatch(tidy(cells[0][1])) else readings[0], origins[0]


def _is_year_first_or_clock(cell: str) -> bool:
    return re.match(r"\d{4}|\d+:", tidy(cell)) is not None


def _past_midnight(seconds: list[float]) -> list[float]:
    """Times of day that fall back by nearly a day have passed midnight."""
    days, previous, result = 0, 0.0, []
    for value in seconds:
        days += value < previous - 23 * 3600
        previous = previous if math.isnan(value) else value
        result.append(round(value + 86400 * days, 6))
    return result


def _microseconds(line: int, text: str, day_first: bool) -> int | None:
    from dateutil import parser

    if text.casefold() in _MISSING:
        return None
    if clock := _CLOCK.fullmatch(text):
        return round(1e6 * (3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))))
    try:
        if len(text) > 64 or not is_date_time(text):
            raise ValueError(text)
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            moment = parser.parse(text, default=datetime(2000, 1, 1), dayfirst=day_first, tzinfos=_zone)
        return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1)
    except (ValueError, ArithmeticError) as error:
        raise SackError(f"line {line}: {text[:64]!r} is not a date and time") from error


def _zone(name: str | None, offset: int | None) -> int:
    """Only differences of stamps count, so a zone known by name alone may as well be UTC."""
    return offset or 0
