"""Write robustness.csv, from this folder's results where it has them and from the committed ones otherwise."""

from sack.audit.claims.spec import load_claims
from sack.audit.sensitivity.robustness import robot_rows, robustness_rows
from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.results import read_table
from sack.experiments.sources import ROBUSTNESS_SOURCES, study_file


def run(config: Config) -> None:
    paths = {name: path for name, file in ROBUSTNESS_SOURCES.items() if (path := study_file(config, file))}
    committed = "; ".join(name for name, path in paths.items() if path != config.results / ROBUSTNESS_SOURCES[name])
    tables = {name: read_table(path, text=("control_passes",)) for name, path in paths.items()}
    sample = tables.pop("sample", None)
    rows = robustness_rows(config, load_claims(), tables, sample)
    write_rows(config.results / "robustness.csv", [row | {"committed": committed} for row in rows])
    write_rows(config.results / "robustness_by_robot.csv", [] if sample is None else robot_rows(sample))
