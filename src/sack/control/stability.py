"""A check of the horizon. With no terminal cost, a short one lets an unstable plant fall while every solve succeeds."""

import numpy as np

from sack.control.predictors.base import Forecaster
from sack.core.arrays import Array
from sack.model.bilinear.model import LAGS
from sack.model.koopman import KoopmanModel

UNSTABLE, STABLE = 1.005, 1.0  # Growth in a step. Between the two lies the model's own error on an integrator.
LONGEST = 8  # Horizons are tried up to this many times the one given.


def stabilising_horizon(
    model: KoopmanModel, forecast: Forecaster, q: Array, r: Array, horizon: int, increments: bool
) -> int | None:
    """A longer horizon that makes the loop stable at the training mean, if `horizon` clearly does not.

    The unconstrained MPC is a finite-horizon LQR, so its gain follows from the Riccati recursion.
    """
    with np.errstate(all="ignore"):
        try:
            a, b = _linearised(model, forecast)
            if _growth(a) < UNSTABLE:
                return None
            cost, effort = np.diag(q * model.state_scale**2), np.diag(r * model.input_scale**2)
            if increments:  # The last input joins the state.
                a, b = np.block([[a, b], [np.zeros_like(b.T), np.eye(model.nu)]]), np.vstack([b, np.eye(model.nu)])
                cost = np.pad(cost, (0, model.nu))
            to_go = cost
            for steps in range(1, LONGEST * horizon + 1):
                closed = a - b @ np.linalg.solve(effort + b.T @ to_go @ b, b.T @ to_go @ a)
                to_go = cost + a.T @ to_go @ closed
                to_go = (to_go + to_go.T) / 2
                if steps >= horizon and _growth(closed) < (UNSTABLE if steps == horizon else STABLE):
                    return steps if steps > horizon else None
        except np.linalg.LinAlgError:  # The model overflows, which the steps will report.
            pass
    return None


def _linearised(model: KoopmanModel, forecast: Forecaster) -> tuple[Array, Array]:
    """A and B in standardised units. B is the effect of an input that is held until any delay has passed."""
    x, u, h = model.state_mean, np.tile(model.input_mean, (LAGS + 1, 1)), 1e-5
    base, scale = forecast(x, u), h * model.state_scale
    a = np.column_stack([(forecast(x + move, u[:1])[1] - base[1]) / scale for move in np.diag(scale)])
    responses = [(forecast(x, u + move) - base) / scale for move in np.diag(h * model.input_scale)]
    return a, np.column_stack([response[-1] - a @ response[-2] for response in responses])


def _growth(matrix: Array) -> float:
    return float(abs(np.linalg.eigvals(matrix)).max())
