"""Whether the pipeline made a file, and so may replace or delete it."""

import re
import zipfile
from pathlib import Path

from sack.experiments.stamps import checksum, files_in, read_stamp, stamp_file

__all__ = ["delete_if_ours", "objection_to_replacing"]

_OLD_LOG = re.compile(rb"(^|\n)\w+ took [\d.]+ s\n$")
_OLD_FOLDER = re.compile(r"((nominal|ring|eccentric)/)?(metadata\.yaml|record\.json|run_\d+\.csv|\w+\.(mcap|db3))")
_METRICS_HEADER = b"experiment,case,controller,seed,"


def objection_to_replacing(path: Path, log: Path | None = None, quick: bool = False) -> str:
    """Why a run may not replace what is at `path`, or nothing. `log` is that of the job which makes it."""
    if not path.exists():
        return "is a link to something that is gone" if path.is_symlink() else ""
    if (stamp := read_stamp(path)) is None:
        return "" if _is_from_before_stamps(path, log) else "was not made by the pipeline"
    if stamp.sha256 != checksum(path):
        return "has been changed since the pipeline made it"
    return "is from a full run, and this one is quick" if quick and not stamp.quick else ""


def delete_if_ours(path: Path) -> None:
    """Only a stamp counts here. A file that merely looks like a result may be a user's copy of one."""
    if read_stamp(path) and not objection_to_replacing(path):
        path.unlink(missing_ok=True)
        stamp_file(path).unlink(missing_ok=True)


def _is_from_before_stamps(path: Path, log: Path | None) -> bool:
    """Releases that wrote no stamps ended each finished job's log in their own way. Runs are known by their form."""
    finished = log is not None and log.is_file() and bool(_OLD_LOG.search(log.read_bytes()))
    if path.is_dir():
        return finished and all(_OLD_FOLDER.fullmatch(file.relative_to(path).as_posix()) for file in files_in(path))
    if path.suffix == ".npz":
        members = _members(path)
        return {"format", "index"} <= members or (finished and bool({"format", "format_version"} & members))
    with path.open("rb") as file:
        return finished or file.read(len(_METRICS_HEADER)) == _METRICS_HEADER


def _members(path: Path) -> set[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return {name.removesuffix(".npy") for name in archive.namelist()}
    except (OSError, zipfile.BadZipFile):
        return set()
