"""Cut the simulated robot's odometry again and again, in real time, and write how soon each stop reaches it."""

import tempfile
from pathlib import Path

from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.experiments.records import Row, write_rows
from sack.ros.commands import import_with_ros
from sack.ros.sim import launch

WORKING, SILENT = 2.0, 1.0  # s
TIMEOUT = 300.0  # s


def run(config: Config, model: Path, table: Path) -> None:
    import_with_ros("session")
    # The robot's own timeout is put out of reach, so that only the node can stop it.
    sim = {"odometry_outage": [WORKING, SILENT], "command_timeout": TIMEOUT}
    goal = ["--timeout", str(TIMEOUT), "0.5" if config.quick else "3", "0"]
    with tempfile.TemporaryDirectory() as folder:
        drive = launch.drive(Path(folder), sim, {"model": str(model)}, goal)
    print(drive.outcome)
    rows: list[Row] = []
    for last_odometry, ticks in drive.truth.groupby("odometry_time"):
        moving = (ticks.v_cmd != 0) | (ticks.w_cmd != 0)
        if ticks.t.max() - last_odometry > SILENT / 2 and moving.iloc[0]:
            delay = float("inf") if moving.iloc[-1] else ticks.t[moving[::-1].cumsum()[::-1] == 0].min() - last_odometry
            rows.append({"cut": len(rows), "seconds_to_zero": delay, "arrived": drive.arrived})
    if not rows:
        raise SackError(f"the robot never moved while its odometry was cut. {drive.outcome}")
    write_rows(table, rows)
