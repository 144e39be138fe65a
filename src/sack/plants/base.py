"""The interface between a simulated robot and the experiments."""

import math
from typing import Any, ClassVar, Self

import casadi as ca
import numpy as np

from sack.core.arrays import Array, as_array, as_count, as_indices, as_positive
from sack.core.errors import SackError
from sack.core.trajectory import Trajectory
from sack.plants.generic import follow, record
from sack.plants.symbolic import Compiled, Symbolic, column, evaluate_points, runge_kutta


class Plant:
    """A simulated robot. A subclass needs `nx`, `nu`, `input_bounds` and `dynamics`; the rest has defaults.

        class Pendulum(Plant):
            nx, nu = 2, 1
            input_bounds = ([-15], [15])
            keywords = ("mass",)
            mass = 1.0

            def dynamics(self, x, u):
                return [x[1], u[0] / self.mass - 9.81 * casadi.sin(x[0])]

    `dt` and the attributes named in `keywords` can be given to the constructor, and the latter to `shift`.
    Their values in the class describe the nominal plant, which the training data comes from.
    """

    nx: int
    nu: int
    input_bounds: tuple[Any, Any]  # (lower, upper); `step` saturates at them
    dt: float = 0.01  # control period, s
    max_substep: float = 0.01  # longest integration step, s
    keywords: ClassVar[tuple[str, ...]] = ()
    state_bounds: tuple[Any, Any] | None = None
    state_names: tuple[str, ...] = ()
    input_names: tuple[str, ...] = ()
    angles: tuple[int, ...] = ()  # states that wrap at 2 pi
    frame: tuple[int, int, int] | None = None  # the states (x, y, yaw) of a planar pose
    position_states: tuple[int, ...] = (0,)  # what the default `position` returns
    home: Any = None  # a state of rest in the middle of the task region; zeros if None
    training_radius: float = 1.0  # how far from home the default training data goes, in the position's units
    training_size: tuple[int, float] = (80, 5.0)  # default number of trajectories, and seconds in each
    _linearised: Compiled | None

    def __init__(self, **keywords: Any) -> None:
        self._check_declarations()
        self.dt = as_positive(keywords.pop("dt", self.dt), "dt")
        self._assign(keywords)
        self._build()
        self.reset(self.home, np.random.default_rng(0))

    def dynamics(self, x: Symbolic, u: Symbolic) -> Any:
        """dx/dt under the present keywords, as a CasADi vector or a list of nx expressions."""
        raise NotImplementedError("a plant needs a method dynamics(x, u)")

    def disturbance(self, k: int) -> Any:
        """What is added to dx/dt during step `k`: nx numbers, or one for all."""
        return 0.0

    def check(self) -> None:
        """Raise a SackError if the keywords' values make no sense."""

    def position(self, x: Symbolic) -> Symbolic:
        """The point that tracks the path, (d, 1), from a CasADi state."""
        return x[list(self.position_states)]

    def footprint(self, x: Symbolic) -> Symbolic:
        """The points that must stay safe, one a column, from a CasADi state."""
        return self.position(x)

    def heights(self, x: Symbolic) -> Symbolic:
        """The heights (1, points) to keep between a floor and a ceiling. By default, the position's last entry."""
        return column(self.position(x))[-1]

    def positions(self, states: Any) -> Array:
        """`position` for each of (T, nx) states, as (T, d). A diverged state gives NaN."""
        return evaluate_points(self.position, self._rows(states))[:, 0]

    def footprints(self, states: Any) -> Array:
        """`footprint` for each of (T, nx) states, as (T, points, d)."""
        return evaluate_points(self.footprint, self._rows(states))

    def reset(self, x0: Any, rng: np.random.Generator | int | None = 0) -> None:
        """Go back to step 0 at state `x0`. Everything random in the run is drawn from `rng`."""
        self.state = as_array(x0, "x0", (self.nx,))
        self.rng = np.random.default_rng(rng)
        self.k = 0

    def step(self, u: Any) -> Array:
        """Hold `u` for `dt` seconds, and return the true state after it."""
        try:
            valid = len(u) == self.nu and all(map(math.isfinite, u))
        except TypeError:
            valid = False
        if not valid:
            raise SackError(f"the input must be {self.nu} finite numbers, got {u!r}")
        self.state = self._advance(u)
        self.k += 1
        return self.state.copy()

    def end_run(self) -> None:
        """Give back what a run holds, such as a simulator's process. A later `step` carries on from the state."""

    def shift(self, **keywords: Any) -> None:
        """Change keywords in mid-run, keeping the state and the time. A refused change changes nothing."""
        if "dt" in keywords:
            raise SackError("dt cannot change in mid-run")
        before = {name: getattr(self, name) for name in self.keywords}
        try:
            self._assign(keywords)
            self._build()
        except SackError:
            vars(self).update(before)
            raise

    def linearise(self, x: Any, u: Any, k: int = 0) -> tuple[Array, Array, Array]:
        """The true plant's next state from (x, u) at step `k`, and its Jacobians in x and u, with no saturation."""
        if self._linearised is None:
            xs, us, w = self._symbols()
            x_next = self._discrete(xs, us, w)
            self._linearised = Compiled([xs, us, w], [x_next, ca.jacobian(x_next, xs), ca.jacobian(x_next, us)])
        x_next, a, b = self._linearised(x, u, self.disturbance(k))
        return x_next[:, 0], a, b

    def nominal(self) -> Self:
        """A new plant with the same `dt` and no shift."""
        return type(self)(dt=self.dt)

    def nominal_dynamics(self) -> ca.Function:
        """The nominal plant's step (x, u) -> x_next, with no disturbance and no saturation."""
        x, u, _ = self._symbols()
        return ca.Function(
            "nominal", [x, u], [self.nominal()._discrete(x, u, 0)], ["x", "u"], ["x_next"], {"cse": True}
        )

    def reference_states(self, path: Any) -> Array:
        """States (T, nx) in which the nominal plant follows `path` (T, d), sampled every `dt`."""
        path = as_array(path, "path", (None, self.positions([self.home]).shape[1]))
        if not len(path):
            raise SackError("path has no points")
        return self._follow(path)

    def training_data(
        self, seed: int = 0, n_trajectories: int | None = None, duration: float | None = None
    ) -> list[Trajectory]:
        """Recordings of the nominal plant, each `duration` seconds long. This plant's own run is not disturbed."""
        count = self.training_size[0] if n_trajectories is None else n_trajectories
        seconds = self.training_size[1] if duration is None else as_positive(duration, "duration")
        count = as_count(count, "n_trajectories", 1, 10**6)
        steps = as_count(round(seconds / self.dt), "duration / dt", 1, 10**8)
        plant = self.nominal()
        streams = np.random.default_rng(as_count(seed, "seed", 0, 2**63)).spawn(count)
        try:
            return [plant.record(rng, steps) for rng in streams]
        finally:
            plant.end_run()

    def record(self, rng: np.random.Generator, steps: int) -> Trajectory:
        """One training trajectory. By default an LQR about `home` follows a random minimum-snap path."""
        return record(self, self._follow, rng, steps)

    def _follow(self, path: Array) -> Array:
        return follow(self.nominal(), path)

    def _advance(self, u: Any) -> Array:
        return self._stepper(self.state, u, self.disturbance(self.k))[0][:, 0]

    def _build(self) -> None:
        """Compile the step for the present keywords."""
        x, u, w = self._symbols()
        saturated = ca.fmin(ca.fmax(u, self.input_bounds[0]), self.input_bounds[1])
        self._stepper = Compiled([x, u, w], [self._discrete(x, saturated, w)])
        self._linearised = None

    def _symbols(self) -> tuple[Symbolic, Symbolic, Symbolic]:
        return ca.SX.sym("x", self.nx), ca.SX.sym("u", self.nu), ca.SX.sym("w", self.nx)

    def _substeps(self, longest: float | None = None) -> int:
        count = math.ceil(self.dt / (longest or self.max_substep) * (1 - 1e-9))
        return as_count(count, "dt / max_substep", 1, 1000)

    def _discrete(self, x: Symbolic, u: Symbolic, w: Symbolic) -> Symbolic:
        xs, us, _ = self._symbols()
        name = f"{type(self).__name__}.dynamics"
        try:
            rate = ca.Function("rate", [xs, us], [ca.SX(column(self.dynamics(xs, us)))])
        except Exception as error:  # The method is the user's own, and may raise anything.
            raise SackError(f"{name} failed on CasADi symbols: {type(error).__name__}: {error}") from error
        if rate.size_out(0) != (self.nx, 1):
            raise SackError(f"{name} returned shape {rate.size_out(0)}, expected ({self.nx}, 1)")
        if np.isnan(rate(self.home, np.mean(self.input_bounds, axis=0)).full()).any():
            raise SackError(f"{name} is NaN at home. Use casadi.sin and the like: math.sin turns a symbol into NaN")
        return runge_kutta(lambda state: rate(state, u) + w, x, self.dt, self._substeps())

    def _assign(self, keywords: dict[str, Any]) -> None:
        for name, value in keywords.items():
            if name not in self.keywords:
                choices = ", ".join(("dt", *self.keywords))
                raise SackError(f"{type(self).__name__} has no keyword {name!r}: it takes {choices}")
            default = getattr(type(self), name, None)
            if isinstance(default, bool) and not isinstance(value, bool | np.bool_):
                raise SackError(f"{name} must be true or false, got {value!r}")
            setattr(self, name, float(as_array(value, name, ())) if isinstance(default, float) else value)
        self.check()

    def _check_declarations(self) -> None:
        missing = [name for name in ("nx", "nu", "input_bounds", *self.keywords) if not hasattr(self, name)]
        if missing:
            raise SackError(f"{type(self).__name__} must define {', '.join(missing)}")
        as_count(self.nx, "nx", 1, 1000)
        as_count(self.nu, "nu", 1, 1000)
        as_indices(self.position_states, "position_states", self.nx)
        as_positive(self.max_substep, "max_substep")
        lower, upper = as_array(self.input_bounds, "input_bounds", (2, self.nu))
        if (lower >= upper).any():
            raise SackError(f"input_bounds must be (lower, upper) with lower < upper, got {lower} and {upper}")
        self.input_bounds = (lower, upper)
        self.home = np.zeros(self.nx) if self.home is None else as_array(self.home, "home", (self.nx,))
        self.state_names = tuple(self.state_names) or tuple(f"x{i}" for i in range(self.nx))
        self.input_names = tuple(self.input_names) or tuple(f"u{i}" for i in range(self.nu))
        if (len(self.state_names), len(self.input_names)) != (self.nx, self.nu):
            raise SackError(f"state_names and input_names must have {self.nx} and {self.nu} entries")

    def _rows(self, states: Any) -> Array:
        rows = np.asarray(states, dtype=float)
        if rows.ndim != 2 or rows.shape[1] != self.nx:
            raise SackError(f"states has shape {rows.shape}, expected (n, {self.nx})")
        return rows
