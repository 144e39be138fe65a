"""SACK+'s forecasts on the five real machines, beside those of ARX, pykoop and SysIdentPy.

The peers are fitted once and frozen. Each gets the settings that forecast the last quarter of the training data best.
"""

import itertools
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.kernel_approximation import RBFSampler

from benchmarks import report
from benchmarks.peers import peer
from sack.config.resources import project_root
from sack.core.arrays import Array, Indices
from sack.experiments.studies.machines.data import Machine, Recording, load_machine
from sack.experiments.studies.machines.study import held_back, rms_errors

PAGE = report.DOCUMENT.with_name("proving-ground.md")
LAGS = (1, 2, 4, 8, 16)


class Forecaster(ABC):
    """Gives the next outputs from the last `lags` outputs and inputs, all standardised."""

    def __init__(self, recordings: Sequence[Recording], lags: int) -> None:
        joined = np.vstack([np.hstack(recording) for recording in recordings])
        self.lags, self.ny, self._mean, self._scale = lags, recordings[0][0].shape[1], joined.mean(0), joined.std(0)
        self.training = [self._standard(*recording) for recording in recordings]

    @abstractmethod
    def following(self, windows: Array) -> Array:
        """`windows` is (any, lags, outputs and inputs), oldest first."""

    def windows(self, table: Array, ends: Indices) -> Array:
        return table[ends[:, None] + np.arange(1 - self.lags, 1)]

    def forecast(self, y: Array, u: Array, starts: Indices, steps: int) -> Array:
        table, ny = self._standard(y, u), self.ny
        windows, forecasts = self.windows(table, starts), []
        for step in range(1, steps + 1):
            forecasts.append(self.following(windows).clip(-1e6, 1e6))
            newest = np.hstack([forecasts[-1], table[starts + step, ny:]])
            windows = np.concatenate([windows[:, 1:], newest[:, None]], axis=1)
        return np.stack(forecasts, axis=1) * self._scale[:ny] + self._mean[:ny]

    def _standard(self, y: Array, u: Array) -> Array:
        return (np.hstack([y, u]) - self._mean) / self._scale


class Pykoop(Forecaster):
    """EDMD on delays, and on polynomials or random Fourier features of them. Each step is lifted afresh."""

    def __init__(self, recordings: Sequence[Recording], lags: int, features: str, ridge: float) -> None:
        super().__init__(recordings, lags)
        pykoop, size = peer("pykoop"), lags * recordings[0][0].shape[1] + lags * recordings[0][1].shape[1]
        stages = [("delays", pykoop.DelayLiftingFn(lags - 1, lags - 1))]
        if features == "quadratic":
            stages.append((features, pykoop.PolynomialLiftingFn(order=2)))
        elif features == "fourier":
            sampler = RBFSampler(gamma=0.3 / size, n_components=100, random_state=0)
            stages.append((features, pykoop.KernelApproxLiftingFn(sampler)))
        stages.append(("constant", pykoop.ConstantLiftingFn()))
        self._model = pykoop.KoopmanPipeline(stages, pykoop.Edmd(alpha=ridge))
        episodes = np.vstack([np.insert(table, 0, number, axis=1) for number, table in enumerate(self.training)])
        self._model.fit(episodes, n_inputs=episodes.shape[1] - 1 - self.ny, episode_feature=True)

    def following(self, windows: Array) -> Array:
        """The windows go end to end as one episode. Each lifted state begins with the newest outputs."""
        lifted = self._model.transform(np.insert(np.vstack(windows), 0, 0, axis=1))[:: self.lags]
        return self._model.regressor_.predict(lifted)[:, 1 : 1 + self.ny]


class SysIdentPy(Forecaster):
    """A polynomial NARX model for each output, whose terms FROLS selects.

    It takes one recording and one output. So each lag is given as an input of its own, which serves for several.
    """

    def __init__(self, recordings: Sequence[Recording], lags: int, degree: int, terms: int) -> None:
        super().__init__(recordings, lags)
        ends = [np.arange(lags - 1, len(table) - 1) for table in self.training]
        windows = np.vstack([self.windows(table, at) for table, at in zip(self.training, ends, strict=True)])
        targets = np.vstack([table[at + 1] for table, at in zip(self.training, ends, strict=True)])
        inputs, self._models = self._as_inputs(windows), []
        for output in range(self.ny):
            model = peer("sysidentpy.model_structure_selection").FROLS(
                model_type="NFIR",
                xlag=[[1]] * inputs.shape[1],
                ylag=1,
                order_selection=False,
                n_terms=min(terms, math.comb(inputs.shape[1] + degree, degree)),
                estimator=peer("sysidentpy.parameter_estimation").LeastSquares(),
                basis_function=peer("sysidentpy.basis_function").Polynomial(degree),
            )
            self._models.append(model.fit(X=inputs, y=np.append(0.0, targets[:, output])[:, None]))

    def following(self, windows: Array) -> Array:
        inputs = self._as_inputs(windows)
        unused = np.zeros((len(inputs), 1))
        return np.hstack([model.predict(X=inputs, y=unused, steps_ahead=1)[1:] for model in self._models])

    def _as_inputs(self, windows: Array) -> Array:
        return np.pad(windows.reshape(len(windows), -1), [(0, 1), (0, 0)])


CANDIDATES: dict[str, list[Callable[[Sequence[Recording]], Forecaster]]] = {
    "pykoop": [
        partial(Pykoop, lags=lags, features=features, ridge=ridge)
        for lags, features, ridge in itertools.product(LAGS, ("linear", "quadratic", "fourier"), (1e-4, 1e-2, 1.0))
        if features != "quadratic" or lags <= 4
    ],
    "sysidentpy": [
        partial(SysIdentPy, lags=lags, degree=degree, terms=terms)
        for lags, degree, terms in itertools.product(LAGS, (1, 2, 3), (8, 16, 32))
        if lags <= {1: 16, 2: 8, 3: 2}[degree]
    ],
}


def peer_error(machine: Machine, name: str) -> tuple[float, str]:
    """At the machine's longest look-ahead, on its test recordings; and the settings that were chosen."""
    heads, tails = held_back(machine)
    with warnings.catch_warnings(action="ignore"):  # Many candidates are ill-conditioned, and lose for it.
        best = min(CANDIDATES[name], key=lambda fit: rms_errors(fit(heads).forecast, tails, machine.steps_ahead)[-1])
        error = rms_errors(best(machine.training).forecast, machine.test, machine.steps_ahead)[-1]
    return float(error), ", ".join(f"{key} {value}" for key, value in best.keywords.items())


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--logs", type=Path, default=Path("data/machines"), help="as the pipeline's machines.logs")
    parser.add_argument("--ours", type=Path, default=project_root() / "results/reference/machines.csv")
    options, rows = parser.parse_args(), []
    for name, ours in pd.read_csv(options.ours).query("condition == 'recorded'").groupby("machine", sort=False):
        errors = ours[ours.steps_ahead == ours.steps_ahead.max()].groupby(["model", "adapts"]).error.median()
        row = {"machine": name, "frozen": errors["sack_plus", False], "adapting": errors["sack_plus", True]}
        settings = {}
        for each in CANDIDATES:
            row[each], settings[f"{each}_settings"] = peer_error(load_machine(name, options.logs), each)
        rows.append(
            {key: cell if key == "machine" else cell / errors["arx", False] for key, cell in row.items()} | settings
        )
    headings = {
        "pykoop": "pykoop",
        "sysidentpy": "SysIdentPy",
        "frozen": "SACK+, frozen",
        "adapting": "SACK+, adapting",
    }
    means = {key: float(np.exp(np.mean(np.log([row[key] for row in rows])))) for key in headings}
    report.publish(
        options, "forecasts", [*rows, {"machine": "Geometric mean"} | means], {"machine": "Machine"} | headings, PAGE
    )


if __name__ == "__main__":
    main()
