"""Find the logs in a folder, and the files of one log."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from sack.core.errors import SackError
from sack.logs.bags.storage import bag_files, is_bag_folder
from sack.logs.signals import warn
from sack.storage.files import PathLike

TABLE_SUFFIXES = (".csv", ".tsv")
OTHER_SUFFIXES = (".ulg", ".mat", ".xlsx", ".xlsm", ".parquet", ".lvm")


def find_logs(folder: PathLike) -> list[Path]:
    """Every bag and every .csv or .tsv table in or below `folder`, sorted. A path that is itself a log gives itself.

    If there are none, these are the ULog, MATLAB, Excel, Parquet and LabVIEW files. Beside bags and tables, such files
    are as often notes or copies, and are left out with a warning.
    """
    root = Path(folder)
    if not os.path.exists(root):
        raise SackError(f"{root} does not exist")
    if not root.is_dir():
        return [root.parent if root.name == "metadata.yaml" else root]
    logs, others = [], []
    for name, folders, files in os.walk(root):
        here = Path(name)
        folders[:] = [child for child in folders if not child.startswith((".", "__MACOSX"))]
        logs += [here / child for child in folders if (here / child).is_symlink() and _is_bag(here / child)]
        if _is_bag(here):
            logs.append(here)
        else:
            shown = [here / file for file in files if not file.startswith((".", "~$"))]  # ~$ marks Excel's lock
            logs += bag_files(here) + [file for file in shown if file.suffix.lower() in TABLE_SUFFIXES]
            others += [file for file in shown if file.suffix.lower() in OTHER_SUFFIXES]
    if not logs and not others:
        raise SackError(f"{root} holds no log: no .db3, .mcap, .bag, {', '.join(TABLE_SUFFIXES + OTHER_SUFFIXES)} file")
    if logs and others:
        warn(f"{root}: left out {len(others)} file(s) such as {min(others).name}, which are read only by name")
    return sorted(logs or others)


def recording_paths(path: PathLike | Sequence[PathLike]) -> list[Path]:
    """The files and bag folders of one recording, checked to exist."""
    given = list(path) if isinstance(path, list | tuple) else [path]
    paths = [_one_log(Path(each)) for each in given if isinstance(each, str | os.PathLike)]
    if not paths or len(paths) < len(given):
        raise SackError(f"path must name one log, or list the files of one recording, got {path!r}")
    return list({each.resolve(): each for each in paths}.values())


def _one_log(source: Path) -> Path:
    if not os.path.exists(source):
        raise SackError(f"{source} does not exist")
    if source.name == "metadata.yaml":
        source = source.parent
    if source.is_dir() and not (is_bag_folder(source) or _has_parts_only(source)):
        names = [str(log.relative_to(source)) for log in find_logs(source)]
        raise SackError(
            f"{source} is a folder of logs, not one log. Read them one by one, or as a list if they are one "
            f"recording: {', '.join(names[:20])}"
        )
    return source


def _is_bag(folder: Path) -> bool:
    return bool(bag_files(folder)) and is_bag_folder(folder)


def _has_parts_only(folder: Path) -> bool:
    """Whether the folder's bag files differ only in their part number, as in a bag that was renamed."""
    return len({re.sub(r"_\d+\.[a-z3.]+$", "", file.name) for file in bag_files(folder)}) == 1
