"""Build a baseline by name."""

from collections.abc import Iterable
from typing import Any

from sack.baselines.ack import AckOptions, ActiveKoopman, edmd_monitor
from sack.baselines.gmpc import GpMpc
from sack.baselines.nak import NakOptions, NeuralResidualLaw
from sack.baselines.task import parse_options
from sack.control import Controller, Monitor
from sack.core.errors import SackError
from sack.model.koopman import KoopmanModel


def make_baseline(
    name: str,
    model: KoopmanModel,
    *,
    horizon: int,
    state_weights: Any,
    input_weights: Any,
    input_bounds: Any = None,
    barriers: Iterable[Any] = (),
    nominal_dynamics: Any = None,
    **options: Any,
) -> Controller | ActiveKoopman | GpMpc:
    """The controller "nak", "ack" or "gmpc", with the `step`, `plan`, `forecaster` and `failures` of a `Controller`.

    NAK also takes a `Controller`'s options. GMPC needs `nominal_dynamics`, a casadi.Function (x, u) -> x_next.
    """
    task = (model, horizon, state_weights, input_weights, input_bounds)
    if name == "nak":
        return Controller(*task, barriers, "nk", **_nak_options(model, options))
    if name == "ack":
        if list(barriers):
            raise SackError("AcK is an LQR policy, and cannot keep barriers")
        return ActiveKoopman(*task, **options)
    if name == "gmpc":
        return GpMpc(*task, barriers, nominal_dynamics, **options)
    raise SackError(f"unknown baseline {name!r}: choose from nak, ack, gmpc")


def make_monitor(name: str, model: KoopmanModel, **options: Any) -> Monitor:
    """The learning half of "nak" or "ack", for replay. Neither has a margin."""
    if name == "nak":
        return Monitor(model, "nk", **_nak_options(model, options))
    if name == "ack":
        return edmd_monitor(model, parse_options(AckOptions, options))
    raise SackError(f"the baseline {name!r} cannot replay a log: choose from nak, ack")


def _nak_options(model: KoopmanModel, options: dict[str, Any]) -> dict[str, Any]:
    law = NeuralResidualLaw(model, **{key: value for key, value in options.items() if key in NakOptions.model_fields})
    others = {key: value for key, value in options.items() if key not in NakOptions.model_fields}
    return {"law": law, "window": law.options.window, **others}
