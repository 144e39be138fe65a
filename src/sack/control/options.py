"""The controller's options: their defaults, their checks, and which of them a choice of parts leaves unused."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from sack.core.errors import SackError
from sack.model.lags import LAGS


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
    margin: Literal["conformal", "adaptive", "none", "own"] = "conformal"  # "own" stands for a user's object
    margin_states: Literal["barrier", "all"] = "barrier"
    calibration_window: int = Field(40, ge=1, le=100_000)
    warm_up: int | None = Field(None, ge=0)
    risk: float = Field(0.025, gt=0, lt=1)
    ema: float = Field(0.2, ge=0, lt=1)

    # The MPC
    input_cost: Literal["mean", "zero", "increment"] = "mean"
    tail: Annotated[int, Field(ge=0, le=1000, strict=True)] | Literal["auto"] = 0
    barrier_rate: float = Field(0.1, gt=0, le=1)
    raise_barrier_rate: bool = False
    slack_penalty: float = Field(20.0, gt=0)
    slack_weight: float = Field(1e3, gt=0)
    sqp_iterations: int = Field(1, ge=1, le=10_000)
    solver_iterations: int = Field(5000, ge=1, le=1_000_000)
    time_limit: float | None = Field(None, gt=0)  # s, for a whole step

    @property
    def uses_plus(self) -> bool:
        """Whether any part is SACK+'s."""
        return self.dynamics == "bilinear" or self.margin == "adaptive" or self.tail != 0 or self.raise_barrier_rate

    @model_validator(mode="after")
    def _consistent(self) -> "Options":
        if self.step_rule == "normalised" and self.step_size >= 2:
            raise ValueError("a normalised step_size must be below 2, or the law does not contract (Lemma 1)")
        if self.margin == "conformal" and (self.calibration_window + 1) * self.risk < 1 - 1e-9:
            raise ValueError("calibration_window must be at least 1 / risk - 1, or the margin is infinite")
        if self.dynamics == "lifted" and self.input_delay:
            raise ValueError("input_delay needs the preset 'sack_plus': the paper's model has no delay")
        if self.dynamics == "bilinear" and self.exploration_weight:
            raise ValueError("exploration_weight needs the preset 'sack': 'sack_plus' has no information term")
        return self


_LAW = ("forgetting", "step_size", "step_rule")
_WINDOW = ("window", "partial_window")
_PRIOR = ("gain_uncertainty", "model_uncertainty", "offset_drift", "estimate_delay")
_FILTER = (*_PRIOR, "estimate_noise", "estimate_drift")
_EXPLORATION = ("exploration_half_life", "exploration_epsilon", "exploration_damping")


def unused_options(options: Options, own_law: bool = False, own_predictor: bool = False) -> dict[str, str]:
    """The options that change no input and no margin, given the others, each with the reason."""
    lifted, unused = options.dynamics == "lifted", dict[str, str]()

    def leave_out(condition: bool, reason: str, *names: str) -> None:
        if condition:
            unused.update({name: reason for name in names if name not in unused})

    learned = ("dynamics", "adapt", "input_delay", *_LAW, *_WINDOW, *_FILTER, *_EXPLORATION)
    asked = ["exploration_weight"] if options.exploration_weight else []
    leave_out(own_predictor, "the predictor takes the learned model's place", *learned, *asked)
    leave_out(lifted, "only the bilinear model has the Kalman filter", *_FILTER)
    leave_out(not lifted, "only the lifted model has the gradient law", *_LAW, *_WINDOW)
    leave_out(not lifted or options.exploration_weight == 0, "there is no information term", *_EXPLORATION)
    leave_out(own_law, "the law that was passed takes the gradient law's place", "adapt", *_LAW)
    leave_out(not options.adapt and not own_law, "the model does not adapt", *_LAW, *_WINDOW, *_PRIOR)
    leave_out(
        options.margin != "conformal", "the margin is not the conformal one", "calibration_window", "warm_up", "ema"
    )
    leave_out(options.margin in ("none", "own"), "no built-in margin is in use", "risk")
    return unused


def checked_options(overrides: Mapping[str, Any]) -> Options:
    """The defaults with these on top, or a refusal that names what is wrong."""
    for name in overrides:
        if name not in Options.model_fields:
            close = difflib.get_close_matches(name, Options.model_fields, 1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise SackError(f"unknown option {name!r}.{hint} The options are {', '.join(Options.model_fields)}")
    try:
        return Options(**overrides)
    except ValidationError as error:
        faults = [
            f"{fault['loc'][0]} = {fault['input']!r}: {fault['msg']}" if fault["loc"] else str(fault["ctx"]["error"])
            for fault in error.errors()
        ]
        raise SackError("; ".join(faults)) from None
