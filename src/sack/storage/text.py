"""The one place where text files are decoded."""

import codecs
import warnings
from pathlib import Path

from sack.core.errors import SackError, SackWarning
from sack.storage.files import PathLike

__all__ = ["read_start", "read_text"]

MAX_BYTES = 256 * 2**20

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = {
    b"PK\x03\x04": "a workbook or a zip archive: save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an old Office document: save the sheet as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
}


def read_text(path: PathLike, *, encoding: str | None = None, max_bytes: int = MAX_BYTES) -> str:
    """Read a text file as editors and spreadsheets save it, with every line ending turned into "\\n".

    UTF-8, UTF-16 and UTF-32 are recognised. A legacy code page does not say which one it is: unless
    `encoding` names it, the file is read as Windows-1252, with a warning.
    """
    data = _read_bytes(Path(path), max_bytes)
    _refuse_pointer(data, path)
    for magic, kind in _BINARY.items():
        if data.startswith(magic):
            raise SackError(f"{path} is not text but {kind}")
    declared = encoding or _marked_encoding(data)
    try:
        text = data.decode(declared or "utf-8")
    except LookupError as error:
        raise SackError(f"unknown text encoding {encoding!r}") from error
    except UnicodeDecodeError as error:
        if declared:
            raise SackError(f"{path} is not valid {declared}: {error.reason} at byte {error.start}") from error
        text, read_as = _decode_anyway(data)
        if "\0" not in text:
            line = data.count(b"\n", 0, error.start) + 1
            message = (
                f"{path}, line {line}: not valid UTF-8, so read as {read_as}. Save it as UTF-8 if names look wrong"
            )
            warnings.warn(message, SackWarning, stacklevel=2)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")  # a crash pads a file with NUL; DOS ends one with Ctrl-Z
    if "\0" in text:
        raise SackError(f"{path} is not a text file: it holds NUL bytes")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_start(path: Path) -> bytes:
    """A file's first bytes, by which its format is known."""
    try:
        with path.open("rb") as file:
            start = file.read(128)
    except OSError as error:
        raise SackError(f"cannot read {path}: {error.strerror or error}") from error
    _refuse_pointer(start, path)
    return start


def _refuse_pointer(data: bytes, path: PathLike) -> None:
    if data.startswith(b"version https://git-lfs"):
        raise SackError(f"{path} is a Git LFS pointer, not the file itself: run `git lfs pull`")


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if path.stat().st_size <= max_bytes:
            with path.open("rb") as file:
                data = bytearray()
                while len(data) <= max_bytes and (block := file.read(2**20)):  # a pipe has no size to check
                    data += block
            if len(data) <= max_bytes:
                return bytes(data)
    except OSError as error:
        raise SackError(f"cannot read {path}: {error.strerror or error}") from error
    raise SackError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB")


def _decode_anyway(data: bytes) -> tuple[str, str]:
    """The text, and how it was read. A few stray bytes among good UTF-8 do not make a code page."""
    text = data.decode("utf-8", errors="replace")
    damaged = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) - damaged > damaged:
        return text, "UTF-8 with stray bytes"
    return data.decode("cp1252", errors="replace"), "Windows-1252"


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the alternating NULs of UTF-16 without one."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
