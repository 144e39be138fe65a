"""The presets. `sack` and `sack_plus` return each method's parts, and options may take some from the other.

This is the only module that knows both `paper` and `plus`.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sack.control.known import GivenDynamics
from sack.control.mpc.margin import Margin, NoMargin
from sack.control.mpc.own_margin import OwnMargin
from sack.control.options import Options, checked_options, unused_options
from sack.control.paper import parts as paper
from sack.control.parts import Dynamics, Ending, Method, Own
from sack.core.arrays import Indices
from sack.core.errors import SackError, SackWarning

NOTHING_OWN = Own()


def sack() -> Method:
    return Method(
        dynamics=paper.LiftedDynamics,
        margin=paper.conformal_margin,
        facing=None,
        barrier_rows=paper.tightened_rows,
        ending=Ending,
    )


def sack_plus() -> Method:
    """SACK+ is imported here, so that the paper's controllers load none of it."""
    from sack.control.plus import facing, parts, tail

    return Method(
        dynamics=parts.FilteredDynamics,
        margin=parts.adaptive_margin,
        facing=facing.NearestBarrier,
        barrier_rows=parts.raised_rows,
        ending=tail.TailEnding,
    )


def method_for(options: Options, own: Own) -> Method:
    """The paper's parts, but for those of SACK+ that the options ask for, and the user's own."""
    method = sack()
    if options.uses_plus:
        plus = sack_plus()
        if options.dynamics == "bilinear":
            method = method._replace(dynamics=plus.dynamics)
        if options.margin == "adaptive":
            method = method._replace(margin=plus.margin, facing=plus.facing)
        if options.tail != 0:
            method = method._replace(ending=plus.ending)
        if options.tail != 0 or options.raise_barrier_rate:
            method = method._replace(barrier_rows=plus.barrier_rows)
    if options.margin in ("none", "own"):
        method = method._replace(margin=_own_or_no_margin)
    return method if own.predictor is None else method._replace(dynamics=GivenDynamics)


def _own_or_no_margin(dynamics: Dynamics, covered: Indices) -> Margin:
    model, horizon, _, own = dynamics.setup
    return NoMargin(horizon) if own.margin is None else OwnMargin(own.margin, horizon, model.nx)


@dataclass(frozen=True)
class Preset:
    """A name for some options. The caller's lie on top."""

    name: str
    defaults: Mapping[str, Any]

    def options(self, overrides: Mapping[str, Any], own: Own = NOTHING_OWN) -> Options:
        """The options in force. A `barrier_rate` that is given is not raised, unless that is asked for too."""
        if overrides.get("margin") == "own":
            raise SackError("to use your own margin, pass the object itself as margin")
        defaults = {**self.defaults, **({"raise_barrier_rate": False} if "barrier_rate" in overrides else {})}
        return checked_options({**defaults, **overrides, **({} if own.margin is None else {"margin": "own"})})

    def warn_of_unused(self, overrides: Mapping[str, Any], own: Own) -> None:
        """Warn the caller's caller of each option that was given and has no effect."""
        unused = unused_options(self.options(overrides, own), own.law is not None, own.predictor is not None)
        ignored = {name: unused[name] for name in overrides if name in unused}
        if own.law is not None and own.predictor is not None:
            ignored["law"] = unused["adapt"]
        for name, reason in ignored.items():
            message = f"the option {name!r} has no effect under the preset {self.name!r}: {reason}"
            warnings.warn(message, SackWarning, stacklevel=3)


_PLUS = {
    "dynamics": "bilinear",
    "exploration_weight": 0.0,
    "margin": "adaptive",
    "risk": 0.02,
    "input_cost": "increment",
    "slack_penalty": 200.0,
    "tail": "auto",
    "raise_barrier_rate": True,
}
PRESETS = {
    preset.name: preset
    for preset in (
        Preset("sack_plus", _PLUS),
        Preset("sack", {}),
        Preset("sack_n", {"exploration_weight": 0.0}),
        Preset("nk", {"adapt": False, "exploration_weight": 0.0, "margin": "none"}),
    )
}


def preset_named(name: Any) -> Preset:
    if not isinstance(name, str) or name not in PRESETS:
        raise SackError(f"unknown preset {name!r}: choose from {', '.join(PRESETS)}")
    return PRESETS[name]


def split_margin(options: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
    """`margin` is a built-in margin's name, or a user's object. Returns the options without the object, and it."""
    margin = options.get("margin")
    if margin is None or isinstance(margin, str):
        return dict(options), None
    return {name: value for name, value in options.items() if name != "margin"}, margin
