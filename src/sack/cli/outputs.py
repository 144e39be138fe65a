"""The files that commands write beside the user's logs."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sack.core.errors import SackError
from sack.storage.archive import kind_of
from sack.storage.files import atomic_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CREATOR, DPI = "sack-koopman", 130
# A PNG of a release that wrote no creator is known by Matplotlib's name and by this resolution, in dots a metre.
EARLIER_PNG = (b"Software\0Matplotlib", b"pHYs" + round(DPI / 0.0254).to_bytes(4, "big"))


def check_not_an_input(outputs: Sequence[Path], logs: Sequence[Path]) -> None:
    """Refuse to write over a log or a part of a bag, under whatever name or link it is given."""
    from sack.logs.bags.storage import bag_files

    files = [file for log in logs for file in ([*bag_files(log), log / "metadata.yaml"] if log.is_dir() else [log])]
    for output in outputs:
        for file in files:
            if file.resolve() == output.resolve() or (output.exists() and file.exists() and file.samefile(output)):
                raise SackError(f"writing {output} would overwrite the log {file}: choose another name")


def check_place_for_model(path: Path) -> None:
    """Only a model may be written over, of this release or any other."""
    from sack.model.model_file import KIND

    if _holds_something(path) and kind_of(path) != KIND:
        raise SackError(f"{path} exists and is not a model file, so it is not replaced: choose another name")


def check_place_for_figure(path: Path) -> None:
    """Only a picture that one of these commands drew may be written over."""
    if _holds_something(path):
        content = path.read_bytes() if path.is_file() else b""
        if CREATOR.encode() not in content and not all(mark in content for mark in EARLIER_PNG):
            raise SackError(f"{path} exists and sack did not draw it, so it is not replaced: choose another name")


def _holds_something(path: Path) -> bool:
    """An empty file, as from mktemp, has nothing to lose."""
    return path.exists() and (path.is_dir() or path.stat().st_size > 0)


def save_figure(figure: "Figure", path: Path) -> None:
    with atomic_path(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a column name in a script that the font lacks
        figure.savefig(temporary, dpi=DPI, metadata={"Creator": CREATOR})
