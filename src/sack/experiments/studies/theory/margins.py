"""The analytic margin of Section IV-A against the conformal margin of Section V-A, on the arm."""

from pathlib import Path
from typing import Any

import casadi
import numpy as np
import pandas as pd

from sack.config.resolved import Config
from sack.core.arrays import Array
from sack.experiments.runs import Outcome, simulate
from sack.model.koopman import KoopmanModel, load_model
from sack.model.regression import Regression
from sack.plants import Plant, make_plant
from sack.storage.files import write_text
from sack.theory.bounds import LawConstants, error_bound

__all__ = ["compare_margins"]

EXPERIMENT, CASE = "arm_corridor", "main"
WINDOWS = (20, 40, 80, 160, 320, 640, 1280)  # Tried in turn, until the Gramian has full rank throughout the run.
FOLDS, RECORDINGS, RECORDING_STEPS = 4, 4, 500  # Of the shifted plant: folds, recordings a fold, steps a recording.
RIDGE = 1e-3  # Toward the offline model. It shrinks the initial error, which favours the analytic margin.


def _pairs(model: KoopmanModel, states: Array, inputs: Array) -> tuple[Array, Array]:
    """The regressors [z, u] of a recording, and their successors."""
    lifted = model.lift(states)
    return np.hstack([lifted[:-1], (inputs - model.input_mean) / model.input_scale]), lifted[1:]


def fit_shift(model: KoopmanModel, plant: Plant, seed: int, recordings: int) -> tuple[Array, float]:
    """Estimate E_0 and nu from recordings of the shifted plant, under the model's own lifting.

    E_0 is the least-squares correction to the offline operator. The plant does not change in time, so the drift is
    the change in the fit from one fold of the recordings to the next, divided by the steps in a fold.
    """
    streams = np.random.default_rng([seed, 28]).spawn(FOLDS * recordings)
    pairs = [_pairs(model, *plant.record(rng, RECORDING_STEPS)[1:]) for rng in streams]
    regressors, successors = (np.vstack(part) for part in zip(*pairs, strict=True))
    residuals, length = successors - regressors @ model.operator.T, recordings * RECORDING_STEPS

    def correction(rows: slice) -> Array:
        return Regression(lambda chunk: regressors[rows][chunk], residuals[rows]).solve(RIDGE)

    folds = [correction(slice(i * length, (i + 1) * length)) for i in range(FOLDS)]
    return correction(slice(None)), float(np.linalg.norm(np.diff(folds, axis=0), axis=(1, 2)).max() / length)


def _excitation(law: LawConstants, regressors: Array) -> float:
    """The least eigenvalue of any full window's Gramian, or 0 if one of them is singular to working precision."""
    least = np.inf
    for end in range(law.window, len(regressors) + 1):
        eigenvalues = law.gramian_eigenvalues(regressors[end - law.window : end])
        if eigenvalues[0] <= eigenvalues[-1] * len(eigenvalues) * np.finfo(float).eps:
            return 0.0
        least = min(least, eigenvalues[0])
    return float(least) if len(regressors) >= law.window else 0.0


def _median_margin(outcome: Outcome, start: int) -> float:
    margins = [step.margin for step in outcome.logs[0].steps[start:]]
    return float(np.median(margins)) if margins else np.nan


def compare_seed(config: Config, model: KoopmanModel, seed: int) -> dict[str, Any]:
    """Both margins, as medians over one run after its first full window, in the units of the barrier's states.

    Theorem 1's constants are measured on that run, and its constant step is 1 / lambda_bar. The ratio is NaN if no
    window gives a Gramian of full rank.
    """
    case = config.case(EXPERIMENT, CASE)
    spec = case.settings_for(seed).plant
    plant, x = make_plant(spec.name, **spec.keywords), casadi.SX.sym("x", model.nx)
    involved = [i for i in range(model.nx) if casadi.depends_on(plant.footprint(x), x[i])]
    shift, drift = fit_shift(model, plant, seed, 1 if config.quick else RECORDINGS)
    initial_error = float(np.linalg.norm(shift))
    for window in WINDOWS:
        outcome = simulate(config, case, "sack", seed, model, options={"window": window, "forgetting": 1.0})
        log, steps = outcome.logs[0], len(outcome.logs[0].steps) - outcome.diverged
        regressors = _pairs(model, log.states[: steps + 1], log.inputs[:steps])[0]
        law = LawConstants.from_gain(window, 1.0, 1.0, float(np.linalg.norm(regressors, axis=1).max(initial=1.0)))
        excitation = 0.0 if outcome.diverged else _excitation(law, regressors)
        if excitation or 2 * window > outcome.scenario.steps:
            break

    def analytic(error: float, nu: float) -> float:
        if not excitation:
            return np.nan
        bound = error_bound(np.arange(steps - window + 1), error, law.contraction_gap(excitation), nu)
        return float(model.state_scale[involved].max() * law.regressor_bound * np.median(bound))

    margin, conformal = analytic(initial_error, law.effective_drift(drift)), _median_margin(outcome, window)
    return {
        "seed": seed,
        "window": window,
        "full_rank": excitation > 0,
        "analytic": margin,
        "conformal": conformal,
        "ratio": margin / conformal,
        "analytic_no_drift": analytic(initial_error, 0.0),
        "analytic_barrier_rows": analytic(float(np.linalg.norm(shift[involved])), 0.0),
        "conformal_tuned_window": _median_margin(simulate(config, case, "sack", seed, model), window),
        "initial_error": initial_error,
        "drift": drift,
        "regressor_bound": law.regressor_bound,
        "excitation": excitation,
        "contraction_gap": law.contraction_gap(excitation),
        "diverged": outcome.diverged,
    }


def compare_margins(config: Config, model: Path, table: Path) -> None:
    """Write one row a seed, for the seeds of the arm's corridor experiment."""
    loaded = load_model(model)
    rows = pd.DataFrame([compare_seed(config, loaded, seed) for seed in config.seeds_of(EXPERIMENT, "sack")])
    write_text(table, rows.to_csv(index=False, float_format="%.10g", lineterminator="\n"))
