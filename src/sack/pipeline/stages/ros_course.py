"""Drive one of the paper's TurtleBot courses over ROS 2 in real time, and in process. Write both, a row a step."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sack.config.resolved import Config, choose
from sack.control.step import UNRELIABLE
from sack.core.arrays import Array
from sack.experiments import metrics
from sack.experiments.controllers import without_unused
from sack.experiments.runs import Outcome, simulate
from sack.model.koopman import load_model
from sack.pipeline.ros_runs import EXPERIMENT, KNOWN, RosRun, ros_runs
from sack.ros.commands import import_with_ros
from sack.ros.settings import STOP_ON
from sack.ros.sim import launch
from sack.ros.supervisor import Mode
from sack.storage.files import write_text

ALLOWANCE = 180.0  # s beyond the course's own time, in which the processes may also have to compile


def run(config: Config, name: str, model: Path, table: Path) -> None:
    import_with_ros("session")
    chosen = choose(ros_runs(config), name, "run over ROS")
    case = config.case(EXPERIMENT, chosen.course)
    outcome = simulate(config, case, chosen.controller, chosen.seed, load_model(model), stride=10**6)
    scenario, log = outcome.scenario, outcome.logs[0]
    times = scenario.plants[0].dt * np.arange(scenario.steps)
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.csv")
        poses = pd.DataFrame(scenario.references[0][: scenario.steps], columns=["x", "y", "theta"], index=times)
        poses.to_csv(plan, index_label="t")
        node = {"model": str(model), **_node_parameters(config, chosen, outcome)}
        errand = ["--plan", str(plan), "--timeout", str(times[-1] + ALLOWANCE)]
        drive = launch.drive(Path(folder), _sim_parameters(chosen, outcome), node, errand)
    print(drive.outcome)

    steps = drive.steps[~drive.steps.status.isin([mode.value for mode in Mode])]
    over_ros = np.column_stack([np.interp(steps.t, drive.truth.t, drive.truth[axis]) for axis in "xy"])
    statuses = [step.status for step in log.steps]
    holds = int((drive.steps.status == Mode.HOLDING.value).sum())
    tables = [
        _table(outcome, over_ros, where="ros", status=steps.status.to_numpy(), latency=launch.latencies(drive, steps)),
        _table(outcome, log.states[: len(statuses), :2], where="in process", status=statuses, latency=log.seconds),
    ]
    tables[0] = tables[0].assign(completed=drive.arrived, holds=holds)
    tables[1] = tables[1].assign(completed=not outcome.diverged, holds=0)
    write_text(table, pd.concat(tables).to_csv(index=False))


def _sim_parameters(chosen: RosRun, outcome: Outcome) -> dict[str, Any]:
    scenario, scene = outcome.scenario, outcome.scenario.scene
    return {
        "obstacles": np.column_stack([scene.obstacles, scene.radii - scene.body_radius]).ravel().tolist(),
        "start": outcome.logs[0].states[0].tolist(),
        "wheel": scenario.settings.plant.keywords["wheel"],
        "odometry_noise": scenario.settings.faults.noise,
        "seed": chosen.seed,
    }


def _node_parameters(config: Config, chosen: RosRun, outcome: Outcome) -> dict[str, Any]:
    """Those of the in-process controller. The rest are the node's defaults."""
    scenario, variant = outcome.scenario, config.variant(chosen.controller)
    mpc, scene = scenario.settings.mpc, scenario.scene
    parameters = without_unused(outcome.options, scenario.settings, variant) | {
        "preset": variant.method,
        "horizon": mpc.horizon,
        "state_weights": np.array(mpc.state_weights, dtype=float).tolist(),
        "input_weights": np.array(mpc.input_weights, dtype=float).tolist(),
        "input_bounds": np.ravel(scenario.plants[0].input_bounds).tolist(),
        "timed_plan": True,
    }
    if chosen.controller == "sack":  # On a changed wheel it starts out `unreliable`, in process too, and then recovers.
        parameters["stop_on"] = [status for status in STOP_ON if status != UNRELIABLE]
    if chosen.obstacles == KNOWN:
        parameters |= {"use_scan": False, "barriers": np.column_stack([scene.obstacles, scene.radii]).ravel().tolist()}
    return parameters


def _table(outcome: Outcome, positions: Array, **columns: Any) -> pd.DataFrame:
    scene = outcome.scenario.scene
    error = np.linalg.norm(positions - scene.paths[0][: len(positions)], axis=1)
    clearance = metrics.clearance(scene, positions[:, None])
    return pd.DataFrame({"x": positions[:, 0], "y": positions[:, 1], "error": error, "clearance": clearance} | columns)
