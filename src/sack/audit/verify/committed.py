"""The results that are kept as the reference, and whether each is as its stamp says."""

from pathlib import Path

from sack.core.errors import SackError
from sack.experiments.sources import LONG_RUNS, STUDIES, long_run
from sack.experiments.stamps import STAMPS, checksum, read_stamp, stamped_in
from sack.experiments.studies.gazebo import layout as gazebo

__all__ = ["committed_files", "fault_in", "readings_in", "summaries_in"]

OF_A_READING = ("metrics.csv", "claims.csv", "provenance.json")
OF_A_FULL_RUN = (*OF_A_READING, "replay.csv", "timing.csv", "robustness.csv", "robustness_by_robot.csv", "costs.md")
OF_STUDIES = (*(f"{name}.csv" for name in STUDIES), *map(long_run, LONG_RUNS), *gazebo.COMMITTED)
_PATTERNS = (*OF_A_FULL_RUN, *OF_STUDIES, "tables/*.md", "models/*.npz")
_NO_READINGS = ("reference", "quick", "gazebo", STAMPS)


def readings_in(folder: Path) -> list[str]:
    """The other readings that have results in a folder of their name."""
    folders = [each for each in sorted(folder.glob("[!.]*/")) if each.name not in _NO_READINGS]
    return [each.name for each in folders if any(_present(each, name) for name in OF_A_READING)]


def summaries_in(folder: Path) -> list[str]:
    """The names of the kinds of result that are committed, with the readings'. One that has only its stamp counts."""
    roots = [folder, *(folder / reading for reading in readings_in(folder))]
    found = [path for root in roots for pattern in _PATTERNS for path in _present(root, pattern)]
    return [path.relative_to(folder).as_posix() for path in found]


def pictures_beside(reference: Path) -> list[Path]:
    """The committed figures that go with results/reference."""
    folder = reference.absolute().parents[1] / "figures" / "reference"
    is_committed = reference.absolute().parts[-2:] == ("results", "reference")
    return [*_present(folder, "*.png"), *_present(folder, "gazebo/*.png")] if is_committed else []


def committed_files(reference: Path) -> list[Path]:
    return [*(reference / name for name in summaries_in(reference)), *pictures_beside(reference)]


def fault_in(path: Path) -> str:
    """What is wrong with a result by its stamp, or nothing. Only where no result has a stamp may one lack it."""
    try:
        if (stamp := read_stamp(path)) is None:
            return "it has no stamp" if path.exists() and stamped_in(path.parent) else ""
        if not path.exists():
            return "it is missing"
        return "" if checksum(path) == stamp.sha256 else "it has been altered since it was made"
    except SackError as error:
        return str(error)


def _present(folder: Path, pattern: str) -> list[Path]:
    place = folder / Path(pattern).parent
    return sorted({*folder.glob(pattern), *(path for path in stamped_in(place) if path.match(pattern))})
