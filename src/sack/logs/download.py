"""Fetch the public logs that a manifest lists, and check their checksums. Nothing calls this unless asked to."""

import hashlib
import http.client
import re
import urllib.request
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import quote

from pydantic import AfterValidator, BaseModel, Field, ValidationError

from sack.core.errors import SackError
from sack.storage.files import PathLike, atomic_path, write_text
from sack.storage.text import read_text

__all__ = ["download", "read_manifest"]

GITHUB = "https://raw.githubusercontent.com"
MAX_FILE_BYTES = 4 * 2**30
CREDITS, _CREDIT = "CREDITS.txt", re.compile(r"([^:]+): .*, commit [0-9a-f]{40}, .*")


def _relative(path: str) -> str:
    if any(part in ("", ".", "..") for part in path.split("/")) or any(mark in path for mark in "\\:\0"):
        raise ValueError("must be a relative path that stays inside its folder")
    return path


class PublicLog(BaseModel, frozen=True):
    """One file in a GitHub repository, and where it goes in the download folder."""

    file: Annotated[str, AfterValidator(_relative)]
    repository: Annotated[str, Field(pattern=r"^[\w.-]+/[\w.-]+$"), AfterValidator(_relative)]
    commit: Annotated[str, Field(pattern="^[0-9a-f]{40}$")]
    path: Annotated[str, AfterValidator(_relative)]
    sha256: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
    bytes: Annotated[int, Field(gt=0, le=MAX_FILE_BYTES)]
    licence: str
    credit: str
    robot: str = ""  # "real" or "gazebo"
    use: str = ""  # whether settings were tuned on it

    def matches(self, path: Path) -> bool:
        """Whether the file at `path` is this one."""
        return path.stat().st_size == self.bytes and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256


class _Manifest(BaseModel):
    version: Literal[1]
    logs: list[PublicLog]


def read_manifest(path: PathLike) -> list[PublicLog]:
    """The logs that a manifest of format 1 lists."""
    try:
        return _Manifest.model_validate_json(read_text(path, max_bytes=2**22)).logs
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"])) or "the file"
        raise SackError(f"{path} is not a manifest of format 1: {key}: {first['msg']}") from error


def download(manifest: PathLike, folder: PathLike, *, base_url: str = GITHUB, timeout: float = 30.0) -> list[Path]:
    """Fetch each log from `base_url`/repository/commit/path into `folder`, with a CREDITS.txt, and return the files.

    A file that is already right is kept. A file that fails leaves nothing behind, and the rest are still tried.
    """
    if not base_url.startswith(("https://", "http://")):
        raise SackError(f"base_url must start with https:// or http://, got {base_url!r}")
    logs, root = read_manifest(manifest), Path(folder)
    credits = [f"{log.file}: {log.credit}, commit {log.commit}, {log.licence}\n" for log in logs]
    _refuse_to_replace(root, logs)
    write_text(root / CREDITS, "".join(credits))
    failures = []
    for log in logs:
        if not _is_current(root / log.file, log):
            url = f"{base_url.rstrip('/')}/{log.repository}/{log.commit}/{quote(log.path)}"
            try:
                _fetch(url, root / log.file, log, timeout)
            except SackError as error:
                failures.append(f"  {url}: {error}")
    if failures:
        raise SackError("\n".join([f"{len(failures)} of {len(logs)} logs could not be downloaded:", *failures]))
    return [root / log.file for log in logs]


def _refuse_to_replace(root: Path, logs: list[PublicLog]) -> None:
    """The credits of an earlier download say which files are the downloader's own."""
    lines = read_text(root / CREDITS).splitlines() if (root / CREDITS).exists() else []
    own = [match[1] for line in lines if (match := _CREDIT.fullmatch(line))]
    others = [CREDITS] * (len(own) < len(lines))
    others += [log.file for log in logs if log.file not in own and not _is_free_for(root / log.file, log)]
    if others:
        raise SackError(f"{root / others[0]} was not downloaded, and would be replaced: move it elsewhere")


def _is_free_for(path: Path, log: PublicLog) -> bool:
    return not path.exists() or _is_current(path, log)


def _is_current(path: Path, log: PublicLog) -> bool:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == log.sha256
    except OSError:
        return False


def _fetch(url: str, target: Path, log: PublicLog, timeout: float) -> None:
    with atomic_path(target) as temporary, temporary.open("wb") as file:
        digest = hashlib.sha256()
        try:
            with urllib.request.urlopen(url, timeout=timeout) as response:
                while file.tell() <= log.bytes and (block := response.read(2**16)):
                    digest.update(block)
                    file.write(block)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise SackError(str(error) or type(error).__name__) from error
        if file.tell() != log.bytes:
            received = "more" if file.tell() > log.bytes else f"{file.tell():,}"
            raise SackError(f"expected {log.bytes:,} bytes, and received {received}")
        if digest.hexdigest() != log.sha256:
            raise SackError(f"its SHA-256 checksum is {digest.hexdigest()}, not {log.sha256}")
