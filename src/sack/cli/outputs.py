"""The files that commands write beside the user's logs."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sack.core.errors import SackError
from sack.storage.files import atomic_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_not_an_input(outputs: Sequence[Path], logs: Sequence[Path]) -> None:
    """Refuse to write over a log or a part of a bag, under whatever name or link it is given."""
    from sack.logs.bags.storage import bag_files

    files = [file for log in logs for file in ([*bag_files(log), log / "metadata.yaml"] if log.is_dir() else [log])]
    for output in outputs:
        for file in files:
            if file.resolve() == output.resolve() or (output.exists() and file.exists() and file.samefile(output)):
                raise SackError(f"writing {output} would overwrite the log {file}: choose another name")


def save_figure(figure: "Figure", path: Path) -> None:
    with atomic_path(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a column name in a script that the font lacks
        figure.savefig(temporary, dpi=130)
