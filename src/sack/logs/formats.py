"""Which reader a log needs, and the options that apply to it."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from sack.logs import ulog
from sack.logs.bags import named
from sack.logs.bags.storage import is_bag_file
from sack.logs.signals import Contents, Request, naming
from sack.logs.tables import delimited, excel, labview, matlab, parquet
from sack.storage.text import read_start


class Format(NamedTuple):
    kind: str
    reader: Callable[[Path, Request], Contents]
    options: tuple[str, ...] = ()  # of `read_log`, beyond those that every format takes
    signatures: tuple[bytes, ...] = ()  # how its files start

    def read(self, path: Path, request: Request) -> Contents:
        with naming(path):
            return self.reader(path, request)


_CLOCK = ("time", "time_unit")
BAG = Format(
    "bag",
    lambda path, request: named.read_signals([path], request),
    ("namespace", "odometry_topic", "command_topic", "message_definitions"),
)
ULOG = Format("ULog", ulog.read_signals, signatures=(b"ULog\x01\x12\x35",))
TABLE = Format("table", delimited.read_signals, (*_CLOCK, "decimal", "encoding"))
MATLAB = Format(
    "MATLAB file", matlab.read_signals, _CLOCK, (b"MATLAB 5.0 MAT-file", b"MATLAB 7.0 MAT-file", b"MATLAB 7.3 MAT-file")
)
FORMATS = (
    BAG,
    ULOG,
    TABLE,
    MATLAB,
    Format("workbook", excel.read_signals, (*_CLOCK, "decimal", "sheet"), (b"PK\x03\x04",)),
    Format("Parquet file", parquet.read_signals, _CLOCK, (b"PAR1\x15",)),
    Format("LabVIEW file", labview.read_signals, (*_CLOCK, "decimal", "encoding"), (b"LabVIEW Measurement",)),
)


def format_of(path: Path) -> Format:
    """A bag is known by its name, and any other log by how it starts."""
    if path.is_dir() or is_bag_file(path):
        return BAG
    start = read_start(path) if path.is_file() else b""  # a pipe can be read only once
    letters = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")  # of text in any form of Unicode
    for each in FORMATS:
        if letters.startswith(each.signatures):
            return each
    return MATLAB if path.suffix.lower() == ".mat" and b"\0" in start else TABLE  # version 4 has no signature
