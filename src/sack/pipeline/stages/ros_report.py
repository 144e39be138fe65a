"""Set the runs over ROS 2 beside those in process: a table, its Markdown, and a picture."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sack.config.resolved import Config
from sack.experiments.scenario import build_scenario
from sack.pipeline.ros_runs import EXPERIMENT, KNOWN, ros_runs
from sack.ros.sim.drawing import draw_cylinders
from sack.storage.files import atomic_path, write_text

GROUP = ["course", "controller", "obstacles", "where"]
COLOURS = {("sack", KNOWN): "#0072b2", ("sack_plus", KNOWN): "#009e73"}
LIDAR_COLOUR = "#e69f00"


def run(config: Config, courses: list[Path], cuts: Path, table: Path, markdown: Path, picture: Path) -> None:
    tables = [pd.read_csv(path).assign(**ros_runs(config)[path.stem]._asdict()) for path in courses]
    steps = pd.concat(tables)
    steps = steps[(steps["where"] == "ros") | (steps.obstacles == KNOWN)]  # In process there is no lidar.
    groups = steps.groupby(GROUP, sort=False)
    summary = pd.DataFrame([dict(zip(GROUP, key, strict=True)) | _summary(group) for key, group in groups])
    summary = summary.sort_values(GROUP, ascending=[False, True, True, True])
    write_text(table, summary.to_csv(index=False))

    delays = pd.read_csv(cuts).seconds_to_zero
    outages = f"In {len(delays)} cuts of odometry, the command was zero in {delays.min():.2f} to {delays.max():.2f} s."
    write_text(markdown, f"{summary.to_markdown(index=False, floatfmt='.3g')}\n\n{outages}\n")
    with atomic_path(picture) as temporary:
        _draw(config, steps).savefig(temporary, dpi=120)


def _summary(steps: pd.DataFrame) -> dict[str, Any]:
    runs, latency = steps.groupby("seed"), 1e3 * steps.latency.dropna()
    return {
        "runs": runs.ngroups,
        "completed": int(runs.completed.first().sum()),
        "holds": int(runs.holds.first().sum()),
        "rmse_mm": 1e3 * runs.error.agg(lambda error: np.sqrt(np.mean(error**2))).mean(),
        "steps": len(steps),
        "unsafe_steps": int((steps.clearance < 0).sum()),
        "unreliable_steps": int((steps.status == "unreliable").sum()),
        "least_clearance_mm": 1e3 * steps.clearance.min(),
        "median_ms": latency.median(),
        "p99_ms": latency.quantile(0.99),
        "longest_ms": latency.max(),
        "commands_missed": len(steps) - len(latency),
    }


def _draw(config: Config, steps: pd.DataFrame) -> Figure:
    """Each course at its last seed, which has the eccentric wheel."""
    cases, seed = config.cases(EXPERIMENT), int(steps.seed.max())
    figure = Figure(figsize=(8, 8.2), layout="constrained")
    for axes, case in zip(figure.subplots(len(cases), 1, squeeze=False).flat, cases, strict=True):
        settings = case.settings_for(seed)
        scene = build_scenario(settings, seed, config.max_steps).scene
        draw_cylinders(axes, np.column_stack([scene.obstacles, scene.radii - scene.body_radius]))
        axes.plot(*scene.paths[0].T, color="#222222", linewidth=0.6, label="reference")
        shown = steps[(steps.course == case.name) & (steps.seed == seed)]
        for (controller, obstacles, where), path in shown.groupby(GROUP[1:]):
            how = where if where != "ros" else "over ROS" if obstacles == KNOWN else "over ROS, by lidar"
            colour, label = COLOURS.get((controller, obstacles), LIDAR_COLOUR), config.variant(controller).label
            axes.plot(path.x, path.y, "-" if where == "ros" else "--", color=colour, lw=1.1, label=f"{label} {how}")
        axes.set_title(f"The {case.name} course, {settings.plant.keywords['wheel']} wheel (simulated in MuJoCo)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
