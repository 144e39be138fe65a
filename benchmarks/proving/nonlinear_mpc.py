"""do-mpc with IPOPT, given the unchanged plant's equations and the same observer as the linear MPC."""

import warnings
from typing import Any

import casadi
import numpy as np

import sack
from benchmarks.peers import peer
from benchmarks.proving.observer import OffsetObserver
from benchmarks.proving.settings import SLACK_COST, Settings, extended
from benchmarks.proving.task import Logs, Task
from sack.core.arrays import Array

# Each solve starts from the last, which takes a fraction of the iterations of IPOPT's defaults.
IPOPT = {"max_iter": 100, "tol": 1e-5, "warm_start_init_point": "yes", "mu_init": 1e-4}


class NonlinearMpc:
    """The logs serve only to measure the equations' one-step error, for the observer."""

    def __init__(self, task: Task, logs: Logs, settings: Settings) -> None:
        equations, ny = task.equations(), len(task.noise)
        step = equations.discrete(ny, len(task.input_at_rest), task.dt)
        self._hidden, misses = np.array(equations.hidden_at_rest), []
        for outputs, inputs in logs:
            hidden = self._hidden
            for k, u in enumerate(inputs):
                expected, hidden = np.split(step(np.append(outputs[k], hidden), u).full().ravel(), [ny])
                misses.append(expected - outputs[k + 1])
        process = np.mean(np.square(misses), axis=0)
        self._observer = OffsetObserver(step, process, np.square(task.noise), settings.drift)
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # do-mpc calls NumPy on CasADi's values.
            self._mpc, self._varying = _controller(task, step, settings)
        self._input, self._started = np.array(task.input_at_rest), False

    def step(self, x: Array, reference: Array) -> sack.Step:
        mpc, observer = self._mpc, self._observer
        if self._started:
            observer.update(x, self._input)
        else:
            observer.start(np.append(x, self._hidden))
            mpc.x0, mpc.u0, self._started = observer.state, self._input, True
            mpc.set_initial_guess()
        reference = extended(reference, mpc.settings.n_horizon)
        self._varying.master = casadi.DM(np.hstack([reference, np.tile(observer.offset, (len(reference), 1))]).ravel())
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            self._input = mpc.make_step(observer.state).ravel()
        status = "ok" if mpc.solver_stats["success"] else "solver_failed"
        return sack.Step(self._input.copy(), status, np.nan, np.nan, np.nan)


def _controller(task: Task, step: casadi.Function, settings: Settings) -> tuple[Any, Any]:
    """do-mpc's controller, and the values that it reads at each step: a reference and the offsets for each stage."""
    do_mpc, ny, size = peer("do_mpc"), len(task.noise), step.size1_in(0)
    model = do_mpc.model.Model("discrete")
    model.set_variable("_x", "x", (size, 1))
    model.set_variable("_u", "u", (step.size1_in(1), 1))
    for name in ("reference", "offset"):
        model.set_variable("_tvp", name, (ny, 1))
    offset = casadi.vertcat(model.tvp["offset"], np.zeros(size - ny))
    model.set_rhs("x", step(model.x["x"], model.u["u"]) + offset)
    model.setup()

    mpc, stages = do_mpc.controller.MPC(model), settings.stages(task)
    mpc.settings.n_horizon, mpc.settings.t_step, mpc.settings.store_full_solution = stages, task.dt, False
    mpc.settings.nlpsol_opts = {f"ipopt.{name}": value for name, value in IPOPT.items()} | {"show_eval_warnings": False}
    mpc.settings.supress_ipopt_output()
    cost = casadi.dot(casadi.DM(task.state_weights), (model.x["x"][:ny] - model.tvp["reference"]) ** 2)
    mpc.set_objective(lterm=cost, mterm=cost)
    mpc.set_rterm(u=settings.input_weight * np.array(task.input_weights))
    mpc.bounds["lower", "_u", "u"], mpc.bounds["upper", "_u", "u"] = (np.array(each) for each in task.input_bounds)
    short_by, penalty = settings.back_off - task.clearance(model.x["x"]), SLACK_COST * max(task.state_weights)
    mpc.set_nl_cons("barrier", short_by, ub=0.0, soft_constraint=True, penalty_term_cons=penalty)
    varying = mpc.get_tvp_template()
    mpc.set_tvp_fun(lambda _: varying)
    mpc.setup()
    return mpc, varying
