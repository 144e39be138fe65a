"""Write robustness.csv, from this folder's results where it has them and from the committed ones otherwise."""

from pathlib import Path

from sack.audit.claims.spec import load_claims
from sack.audit.sensitivity.robustness import robot_rows, robustness_rows
from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.results import Results, read_table
from sack.experiments.sources import ROBUSTNESS_SOURCES


def run(config: Config, results: list[Path], criteria: Path, by_claim: Path, by_robot: Path) -> None:
    given = Results(config, results)
    paths = {name: path for name, file in ROBUSTNESS_SOURCES.items() if (path := given.study_file(file))}
    committed = "; ".join(name for name in paths if not given.made_here(ROBUSTNESS_SOURCES[name]))
    tables = {name: read_table(path, text=("control_passes",)) for name, path in paths.items()}
    sample = tables.pop("sample", None)
    rows = robustness_rows(config, load_claims(criteria), tables, sample)
    write_rows(by_claim, [row | {"committed": committed} for row in rows])
    write_rows(by_robot, [] if sample is None else robot_rows(sample))
