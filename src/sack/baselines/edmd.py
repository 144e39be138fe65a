"""AcK's re-estimation by extended dynamic mode decomposition.

    W = argmin |Z - W V|^2_F + ridge |W - W0|^2_F  =  W0 + (Z - W0 V) V' (V V' + ridge I)^-1

W0 is the offline model, or zero. With no prior and a small ridge this is the pseudo-inverse of plain EDMD.
"""

from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.linalg.lapack import dposv

from sack.baselines.task import BaselineOptions, parse_options
from sack.core.arrays import Array
from sack.model.koopman import KoopmanModel, check_model


class EdmdOptions(BaselineOptions):
    """The "cumulative" form fits every sample so far, and has no use for `window`."""

    form: Literal["windowed", "cumulative"] = "windowed"
    window: int = Field(100, ge=1, le=2000)
    prior: Literal["offline", "none"] = "offline"
    ridge: float = Field(1e-2, gt=0)


class EdmdLaw:
    """Refits W = [A B] at each step. A larger `ridge` keeps it nearer the prior where the data say little."""

    def __init__(self, model: KoopmanModel, **options: Any) -> None:
        self.options = parse_options(EdmdOptions, options)
        self._prior = check_model(model).operator * (self.options.prior == "offline")
        p, n = self._prior.shape
        self._ridge = self.options.ridge * np.eye(n)
        self.memory = {"gramian": np.zeros((n, n)), "cross": np.zeros((n, p))}

    @property
    def window(self) -> int:
        """How many of the latest samples `update` reads."""
        return self.options.window if self.options.form == "windowed" else 1

    def update(self, operator: Array, regressors: Array, successors: Array, /) -> None:
        """The last row is the new sample. If the sums overflow, W stays as it was."""
        regressors, successors = regressors[-self.window :], successors[-self.window :]
        gramian, cross = self.memory["gramian"], self.memory["cross"]
        if self.options.form == "windowed":
            gramian[:], cross[:] = 0.0, 0.0
        gramian += regressors.T @ regressors
        cross += regressors.T @ (successors - regressors @ self._prior.T)
        _, change, fault = dposv(gramian + self._ridge, cross)
        if not fault and np.isfinite(change).all():
            np.add(self._prior, change.T, out=operator)
