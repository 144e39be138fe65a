"""GMPC's model: x+ = f(x, u) + g(x, u), with f the nominal physics in CasADi and g a GP learned online."""

from typing import Any

import casadi
import numpy as np

from sack.baselines.gp import Posterior
from sack.control.mpc.predictor import Forecaster
from sack.core.arrays import Array, as_array
from sack.core.errors import SackError
from sack.model.koopman import KoopmanModel


class _Batch:
    """A CasADi expression of one vector, evaluated at `count` rows in fixed buffers."""

    def __init__(self, symbol: casadi.SX, expression: casadi.SX, count: int) -> None:
        function = casadi.Function("physics", [symbol], [casadi.densify(expression.T)], {"cse": True}).map(count)
        self._rows, self._result = np.zeros((count, symbol.numel())), np.zeros((count, *expression.shape))
        self._buffer: Any
        self._buffer, self._evaluate = function.buffer()
        self._buffer.set_arg(0, self._rows.data)
        self._buffer.set_res(0, self._result.data)

    def __call__(self, rows: Array) -> Array:
        self._rows[:] = rows
        self._evaluate()
        return self._result.copy()


class ResidualModel:
    """Works on pairs [x, u], one a row. The Koopman model lends only its means and scales.

    `length_scales` are those of the state and of the input, in standard deviations of the training data.
    """

    def __init__(self, model: KoopmanModel, nominal: Any, count: int, length_scales: tuple[float, float]) -> None:
        self._nx, self._nu = nx, nu = model.nx, model.nu
        if not isinstance(nominal, casadi.Function):
            raise SackError("GMPC needs nominal_dynamics, a casadi.Function (x, u) -> x_next")
        shapes = [nominal.size_in(i) for i in range(nominal.n_in())]
        shapes += [nominal.size_out(i) for i in range(nominal.n_out())]
        if shapes != [(nx, 1), (nu, 1), (nx, 1)] or nominal.n_out() != 1:
            raise SackError(f"nominal_dynamics has the shapes {shapes}, expected ({nx}, 1), ({nu}, 1) -> ({nx}, 1)")
        pair = casadi.SX.sym("pair", nx + nu)
        following = nominal(pair[:nx], pair[nx:])
        self._step = _Batch(pair, following, 1)
        self._linearised = _Batch(pair, casadi.horzcat(following, casadi.jacobian(following, pair)), count)
        self.centre = np.concatenate([model.state_mean, model.input_mean])
        self.lengths = np.concatenate([length_scales[0] * model.state_scale, length_scales[1] * model.input_scale])
        self.posterior = Posterior(np.zeros((0, nx + nu)), np.zeros((0, nx)))

    def points(self, pairs: Array) -> Array:
        """The GP's inputs."""
        return (pairs - self.centre) / self.lengths

    def learn(self, pair: Array, measured: Array, capacity: int, recent: int) -> float:
        """Add one transition. Returns the size of the error with which it was predicted."""
        point, residual = self.points(pair), measured - self._step(pair)[0, :, 0]
        error = float(np.linalg.norm(residual - self.posterior.mean(point[None])[0]))
        if np.isfinite(error) and abs(point).max() < 1e6:  # Further out, the kernel loses all precision.
            self.posterior = self.posterior.extended(point, residual, capacity, recent)
        return error

    def linearise(self, pairs: Array) -> tuple[Array, Array]:
        """The mean next state of `count` pairs, and its Jacobian in the pair."""
        physics, (mean, slope) = self._linearised(pairs), self.posterior.linearise(self.points(pairs))
        return physics[:, :, 0] + mean, physics[:, :, 1:] + slope / self.lengths

    def forecaster(self) -> Forecaster:
        posterior = self.posterior

        def forecast(x: Array, inputs: Array) -> Array:
            states = [as_array(x, "x", (self._nx,))]
            for u in as_array(inputs, "inputs", (None, self._nu)):
                pair = np.concatenate([states[-1], u])[None]
                states.append(self._step(pair)[0, :, 0] + posterior.mean(self.points(pair))[0])
            return np.array(states)

        return forecast
