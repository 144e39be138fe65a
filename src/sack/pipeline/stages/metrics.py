"""Join the jobs' rows into one table, and delete the runs of jobs that the config no longer has."""

from pathlib import Path

from sack.config.resolved import Config
from sack.pipeline.ownership import delete_if_ours
from sack.pipeline.stages import join


def run(config: Config, rows: list[Path], table: Path) -> None:
    """`rows` has every job of its experiments. `load_runs` would read any other run file beside theirs."""
    join.run(config, rows, table)
    current = {path.with_suffix(".npz") for path in rows}
    for left_over in {path for each in current for path in each.parent.glob("[!.]*.npz")} - current:
        delete_if_ours(left_over)
        delete_if_ours(left_over.with_suffix(".csv"))
