"""acados's SQP-RTI on a `Problem`. The problem is a QP, so its one iteration solves it.

All that changes from step to step is one vector of parameters for each stage: the fewest calls that its Python
interface allows. Those vectors are prepared before the clock starts.
"""

import contextlib
import ctypes
import functools
import hashlib
import inspect
import io
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import casadi
import numpy as np

from benchmarks.problem import Problem
from benchmarks.report import Clock
from sack.core.arrays import Array

FOLDER = Path(os.environ.get("SACK_ACADOS") or Path(__file__).parent / ".acados").absolute()
PARTIAL, DENSE, ACTIVE_SET = "PARTIAL_CONDENSING_HPIPM", "FULL_CONDENSING_HPIPM", "FULL_CONDENSING_QPOASES"
_DYNAMICS = Path(__file__).with_name("acados_dynamics.c")
_UNBOUNDED = 1e4  # acados has no one-sided rows.


class Setting(NamedTuple):
    """A QP back end, the stages that partial condensing merges into one, HPIPM's tolerance, and the warm start."""

    back_end: str
    block: int = 1
    tolerance: float = 1e-8
    warm: bool = False

    def __str__(self) -> str:
        name = {PARTIAL: f"HPIPM, blocks of {self.block}", DENSE: "HPIPM, dense", ACTIVE_SET: "qpOASES"}[self.back_end]
        return name + f", {self.tolerance:.0e}" * (self.back_end != ACTIVE_SET) + ", warm" * self.warm


class Acados:
    """A solver for problems of the shape of `example`."""

    def __init__(self, example: Problem, setting: Setting) -> None:
        self._horizon = len(example.rows)
        self._solver = solver = _build(example, setting.back_end)
        if self._horizon != solver.N:
            solver.set_new_time_steps(np.ones(self._horizon))
        if setting.back_end == PARTIAL:
            solver.solver_options["qp_solver_cond_N"] = None
            solver.update_qp_solver_cond_N(-(-self._horizon // setting.block))
        if setting.back_end != ACTIVE_SET:
            for name in ("stat", "eq", "ineq", "comp"):
                solver.options_set(f"qp_tol_{name}", setting.tolerance)
        solver.options_set("qp_warm_start", int(setting.warm))
        for k in range(self._horizon):
            solver.constraints_set(k, "lbu", example.input_bounds[0])
            solver.constraints_set(k, "ubu", example.input_bounds[1])
        self._penalty = np.nan

    def solve(self, problem: Problem, clock: Clock) -> tuple[Array, dict[str, float]]:
        """The inputs, and the seconds: from Python, inside acados, and inside its QP solver with the condensing."""
        solver, stages = self._solver, np.minimum(np.arange(self._horizon + 1), self._horizon - 1)
        dynamics, rows = (problem.operators, problem.offsets, problem.input_weights), (problem.rows, problem.least)
        own = (*(each[stages] for each in dynamics), problem.state_weights, problem.linear, *(e[stages] for e in rows))
        parameters = [np.concatenate(parts, axis=None) for parts in zip(*own, strict=True)]
        if problem.rows.size and problem.penalty != self._penalty:
            for k in range(self._horizon):
                solver.cost_set(k, "zl", np.full(problem.rows.shape[1] // 2, problem.penalty / 2))
                solver.cost_set(k, "Zl", np.full(problem.rows.shape[1] // 2, problem.weight))
            self._penalty = problem.penalty

        with _silence():
            start = clock()
            for k, values in enumerate(parameters):
                solver.set(k, "p", values)
            solver.set(0, "lbx", problem.start)
            solver.set(0, "ubx", problem.start)
            solving = clock()
            solver.solve()
            solving = clock() - solving
            solver.get(0, "u")
            seconds = {"python": clock() - start}

        total, in_qp = (solver.get_stats(name)[0] for name in ("time_tot", "time_qp"))
        running = min(solving / total, 1.0)  # acados times itself by the wall clock, which a CPU clock falls short of.
        seconds |= {"internal": running * total, "qp": running * in_qp}
        inputs = np.array([solver.get(k, "u") for k in range(self._horizon)])
        if not np.isfinite(inputs).all():
            solver.reset()
        return inputs, seconds


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    """acados prints from C when a back end fails. Its answer is checked anyway."""
    sys.stdout.flush()
    saved = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            ctypes.CDLL(None).fflush(None)
            os.dup2(saved, 1)
            os.close(saved)


@functools.cache
def _acados() -> Any:
    package = FOLDER / "wheel" / "acados"
    renderer = package / "install" / "bin" / "t_renderer"
    if not os.access(renderer, os.X_OK):
        raise SystemExit(f"acados is not in {FOLDER}: run benchmarks/install-acados")
    os.environ["ACADOS_SOURCE_DIR"], os.environ["TERA_PATH"] = str(package / "install"), str(renderer)
    os.environ["ACADOS_PYTHON_INTERFACE_PATH"] = str(package / "acados_template")
    for name in ("libblasfeo.so", "libhpipm.so", "libqpOASES_e.so.3.1", "libacados.so"):  # in place of LD_LIBRARY_PATH
        ctypes.CDLL(str(package / "install" / "lib" / name), ctypes.RTLD_GLOBAL)
    sys.path.append(str(package))
    import acados_template

    return acados_template


def _build(example: Problem, back_end: str) -> Any:
    """Generate and compile a solver, once for each shape. The horizon can be changed afterwards."""
    shape = len(example.start), example.state_weights.shape[1], example.answer.shape[1], example.rows.shape[1] // 2
    recipe = (
        repr((shape, example.weighs_changes, back_end, casadi.__version__))
        + _DYNAMICS.read_text()
        + inspect.getsource(_ocp)
    )
    name = "sack_" + hashlib.sha256(recipe.encode()).hexdigest()[:12]
    folder, acados = FOLDER / "solvers" / name, _acados()
    folder.mkdir(parents=True, exist_ok=True)
    fresh = not (folder / "code" / f"libacados_ocp_solver_{name}.so").exists()
    if fresh:
        print(f"building acados with {back_end} for {shape[0]} states", file=sys.stderr)
        (folder / "dynamics.c").write_text(
            f"#define LIFTED {shape[0]}\n#define INPUTS {shape[2]}\n{_DYNAMICS.read_text()}"
        )
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
        ocp = _ocp(name, back_end, example.weighs_changes, *shape) if fresh else None
        return acados.AcadosOcpSolver(ocp, str(folder / "ocp.json"), build=fresh, generate=fresh, verbose=False)


def _ocp(name: str, back_end: str, weighs_changes: bool, p: int, nx: int, nu: int, m: int) -> Any:
    ocp, symbol = _acados().AcadosOcp(), casadi.SX.sym
    z, v = symbol("z", p), symbol("v", nu)
    operator, q, r, linear = (
        symbol("W", p * (p + nu + 1)),
        symbol("Q", nx, nx),
        symbol("r", nu),
        symbol("linear", nu + nx),
    )
    rows, least = symbol("rows", nu + p, 2 * m), symbol("least", 2 * m)

    model = ocp.model
    model.name, model.x, model.u, model.p = name, z, v, casadi.veccat(operator, r, q, linear, rows, least)
    model.dyn_ext_fun_type, model.dyn_generic_source = "generic", "dynamics.c"
    model.dyn_disc_fun, model.dyn_disc_fun_jac = "lifted_step", "lifted_step_and_jacobian"
    model.cost_expr_ext_cost_e = casadi.bilin(q, z[:nx]) / 2 + casadi.dot(linear[nu:], z[:nx])
    weighed = v - z[nx - nu : nx] if weighs_changes else v
    on_inputs = casadi.dot(r * weighed, weighed) / 2 + casadi.dot(linear[:nu], v)
    model.cost_expr_ext_cost = model.cost_expr_ext_cost_e + on_inputs
    ocp.cost.cost_type = ocp.cost.cost_type_e = "EXTERNAL"
    ocp.parameter_values, ocp.code_export_directory = np.zeros(model.p.numel()), "code"

    limits = ocp.constraints
    limits.x0, limits.idxbu, limits.lbu, limits.ubu = np.zeros(p), np.arange(nu), -np.ones(nu), np.ones(nu)
    if m:
        model.con_h_expr = rows.T @ casadi.vertcat(v, z) - least
        ocp.cost.Zl = ocp.cost.Zu = ocp.cost.zl = ocp.cost.zu = np.ones(m)
        limits.lh, limits.uh, limits.idxsh = np.zeros(2 * m), np.full(2 * m, _UNBOUNDED), np.arange(m)

    options, ocp.dims.N = ocp.solver_options, 2
    options.tf = 2.0  # Steps of 1, as acados multiplies each stage's cost by its step.
    options.nlp_solver_type, options.integrator_type, options.hessian_approx = "SQP_RTI", "DISCRETE", "GAUSS_NEWTON"
    options.qp_solver, options.hpipm_mode = back_end, "SPEED"
    options.qp_solver_iter_max = 1000 if back_end == ACTIVE_SET else 100
    options.qp_solver_cond_ric_alg = 0  # The other one needs a definite weight on every lifted state.
    return ocp
