"""The controller's options, and the presets that choose its parts."""

import difflib
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from sack.errors import SackError
from sack.model.bilinear import LAGS


class Options(BaseModel):
    """The defaults here are the paper's method. docs/api.md explains each option."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    dynamics: Literal["lifted", "bilinear"] = "lifted"
    adapt: bool = True
    outlier_gate: bool = True

    # The gradient law, on the lifted model (Section II-C)
    window: int = Field(10, ge=1, le=2000)
    forgetting: float = Field(0.9, gt=0, le=1)
    step_size: float = Field(0.3, gt=0)
    step_rule: Literal["normalised", "constant"] = "normalised"
    partial_window: bool = True

    # The Kalman filter, on the bilinear model
    gain_uncertainty: float = Field(1.0, ge=0)
    model_uncertainty: float = Field(1.0, ge=0)
    offset_drift: float = Field(1.0, ge=0)
    estimate_noise: bool = True
    estimate_drift: bool = True
    estimate_delay: bool = True
    input_delay: int = Field(0, ge=0, le=LAGS)

    # Active learning, on the lifted model (Section III)
    exploration_weight: float | None = Field(None, ge=0)
    exploration_half_life: float | None = Field(None, gt=0)
    exploration_epsilon: float = Field(1.0, gt=0)
    exploration_damping: float = Field(0.5, ge=0, lt=1)

    # The margin (Section V)
    margin: Literal["conformal", "adaptive", "none"] = "conformal"
    margin_states: Literal["barrier", "all"] = "barrier"
    calibration_window: int = Field(40, ge=1, le=100_000)
    warm_up: int | None = Field(None, ge=0)
    risk: float = Field(0.025, gt=0, lt=1)
    ema: float = Field(0.2, ge=0, lt=1)

    # The MPC
    input_cost: Literal["mean", "zero", "increment"] = "mean"
    barrier_rate: float = Field(0.1, gt=0, le=1)
    slack_penalty: float = Field(20.0, gt=0)
    slack_weight: float = Field(1e3, gt=0)
    sqp_iterations: int = Field(1, ge=1, le=10_000)
    solver_iterations: int = Field(2000, ge=1, le=1_000_000)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.step_rule == "normalised" and self.step_size >= 2:
            raise ValueError("a normalised step_size must be below 2, or the law does not contract (Lemma 1)")
        if self.margin == "conformal" and (self.calibration_window + 1) * self.risk < 1 - 1e-9:
            raise ValueError("calibration_window must be at least 1 / risk - 1, or the margin is infinite")
        if self.dynamics == "lifted" and self.input_delay:
            raise ValueError("input_delay needs the preset 'sack_plus': the paper's model has no delay")
        if self.dynamics == "bilinear" and self.exploration_weight:
            raise ValueError("exploration_weight needs the preset 'sack': 'sack_plus' has no information term")
        return self


PRESETS: dict[str, dict[str, Any]] = {
    "sack_plus": {
        "dynamics": "bilinear",
        "exploration_weight": 0.0,
        "margin": "adaptive",
        "risk": 0.02,
        "input_cost": "increment",
        "slack_penalty": 200.0,
    },
    "sack": {},
    "sack_n": {"exploration_weight": 0.0},
    "nk": {"adapt": False, "exploration_weight": 0.0, "margin": "none"},
}


def resolve(preset: str, overrides: dict[str, Any]) -> Options:
    """A preset's options, with the caller's on top."""
    if not isinstance(preset, str) or preset not in PRESETS:
        raise SackError(f"unknown preset {preset!r}: choose from {', '.join(PRESETS)}")
    for name in overrides:
        if name not in Options.model_fields:
            close = difflib.get_close_matches(name, Options.model_fields, 1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise SackError(f"unknown option {name!r}.{hint} The options are {', '.join(Options.model_fields)}")
    try:
        return Options(**{**PRESETS[preset], **overrides})
    except ValidationError as error:
        faults = [
            f"{fault['loc'][0]} = {fault['input']!r}: {fault['msg']}" if fault["loc"] else str(fault["ctx"]["error"])
            for fault in error.errors()
        ]
        raise SackError("; ".join(faults)) from None
