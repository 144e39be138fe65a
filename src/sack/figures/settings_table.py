"""Table II: the network's and the barrier's settings, from the config."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from sack.control.presets import PRESETS
from sack.experiments.options import resolve_options
from sack.experiments.results import Results
from sack.figures.tables import Table

ROBOTS = {
    "3R arm": "arm_corridor",
    "Quadrotor": "quad_obstacles",
    "FR3": "fr3_corridor",
    "TurtleBot": "turtlebot_courses",
}


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)


def _settings(results: Results, experiment: str) -> dict[str, str]:
    config = results.config
    case = config.cases(experiment)[0]
    model, mpc = case.settings.model, case.settings.mpc
    chosen = resolve_options(case.settings, config.variant("sack"), config.tuned_options(case.platform, "sack"))
    options = PRESETS["sack"].options(chosen)
    return {
        "Architecture": f"[{_listed([np.size(mpc.state_weights), *model.hidden])}, {model.lifted_dim}]",
        "Lifted states": f"{model.lifted_dim}",
        "Loss weights, alpha 1 to 3": _listed(model.loss_weights),
        "Batch size": f"{model.batch_size}",
        "Calibration window, n_conf": f"{options.calibration_window}",
        "Risk, chi": f"{options.risk:g}",
        "Barrier rate, alpha_cbf": f"{options.barrier_rate:g}",
        "Smoothing, alpha_EMA": f"{options.ema:g}",
        "Time step (s)†": f"{case.settings.plant.keywords.get('dt', '')}",
        "Horizon†": f"{mpc.horizon}",
        "Adaptation window†": f"{options.window}",
        "Forgetting factor†": f"{options.forgetting:g}",
        "Step size†": f"{options.step_size:g} ({options.step_rule})",
    }


def table(results: Results) -> Table:
    columns = {robot: _settings(results, experiment) for robot, experiment in ROBOTS.items()}
    cells = pd.DataFrame(columns).reset_index(names="Setting")
    remark = (
        "A dagger marks a setting that the paper does not give. "
        "The paper sets its two weight penalties to 0, and the training here has none."
    )
    return Table(cells, cells, remark)
