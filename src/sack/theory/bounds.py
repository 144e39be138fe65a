"""Bounds on the estimation error, the disturbance and the model update (Theorem 1 and Section IV-A)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sack.control.paper.adaptation import GradientLaw
from sack.core.arrays import Array, as_array, as_count, as_positive
from sack.core.errors import SackError


def as_nonnegative(value: object, name: str) -> float:
    """Check that `value` is a finite number, zero or above."""
    number = float(as_array(value, name, ()))
    if number < 0:
        raise SackError(f"{name} must not be negative, got {value!r}")
    return number


@dataclass(frozen=True)
class Uncertainty:
    """What the user asserts about the plant. The guarantees are as good as these numbers.

    The plant is z+ = W*_k v + d_k, in the model's standardised coordinates, centred on the equilibrium.

    Attributes:
        model_error: bound on ||W*_0 - W_0||_F, the offline model's error at the first step.
        drift: nu, bound on ||W*_{k+1} - W*_k||_F (Assumption 2).
        operator_radius: bound on ||W*_k - W_0||_F at every step (Assumption 4); `model_error` by default.
        disturbance: bound on ||d_k||_2, the part that no operator explains. The paper takes it as 0 (Assumption 1).
        excitation: lower bound on the eigenvalues of every full window's Gramian (Theorem 1(b)). With None, no
            excitation is assumed, and the estimate is projected onto the ball of `operator_radius` instead.
    """

    model_error: float
    drift: float = 0.0
    operator_radius: float | None = None
    disturbance: float = 0.0
    excitation: float | None = None

    def __post_init__(self) -> None:
        for name in ("model_error", "drift", "disturbance"):
            object.__setattr__(self, name, as_nonnegative(getattr(self, name), name))
        if self.excitation is not None:
            object.__setattr__(self, "excitation", as_positive(self.excitation, "excitation"))
        if self.operator_radius is not None:
            object.__setattr__(self, "operator_radius", as_nonnegative(self.operator_radius, "operator_radius"))
        if self.radius < self.model_error:
            raise SackError(f"operator_radius ({self.radius:g}) must be at least model_error ({self.model_error:g})")

    @property
    def radius(self) -> float:
        """The Frobenius radius of the set of true operators."""
        return self.model_error if self.operator_radius is None else self.operator_radius


@dataclass(frozen=True)
class LawConstants:
    """The constants of the law W <- W + eta (Z - W V) Gamma V', for regressors no longer than `regressor_bound`."""

    window: int
    forgetting: float
    step_size: float
    regressor_bound: float

    @classmethod
    def from_gain(cls, window: int, forgetting: float, gain: float, regressor_bound: float) -> "LawConstants":
        """Take the step eta = gain / lambda_bar. Lemma 1(iii) asks for a gain below 2."""
        window = as_count(window, "window", 1, 100_000)
        forgetting, gain = as_positive(forgetting, "forgetting"), as_positive(gain, "adaptation_gain")
        if forgetting > 1:
            raise SackError(f"forgetting must be at most 1, got {forgetting:g}")
        if gain >= 2:
            raise SackError(f"Lemma 1's step-size condition fails: adaptation_gain is {gain:g}, and must be below 2")
        ceiling = cls(window, forgetting, 1.0, regressor_bound).eigenvalue_bound
        return cls(window, forgetting, gain / ceiling, regressor_bound)

    def gradient_law(self) -> GradientLaw:
        """The law that these constants describe."""
        return GradientLaw(self.step_size, self.forgetting, normalised=False)

    @property
    def weights(self) -> Array:
        """The diagonal of Gamma, oldest sample first."""
        return self.forgetting ** np.arange(self.window - 1.0, -1.0, -1.0)

    @property
    def eigenvalue_bound(self) -> float:
        """lambda_bar = c_gamma v_max^2, above every eigenvalue of every Gramian."""
        return float(self.weights.sum()) * self.regressor_bound**2

    def gramian_eigenvalues(self, regressors: Array) -> Array:
        """The eigenvalues of V Gamma V', ascending, for a full window with one regressor a row, oldest first.

        They come from singular values, which resolve eigenvalues far below the rounding error of the Gramian itself.
        """
        singular = np.linalg.svd(np.sqrt(self.weights)[:, None] * regressors, compute_uv=False)
        return np.concatenate([np.zeros(regressors.shape[1] - len(singular)), singular[::-1] ** 2])

    def contraction_gap(self, excitation: float) -> float:
        """1 - rho, with rho = max(|1 - eta lambda|, |1 - eta lambda_bar|). Computed as a gap, since rho is near 1."""
        return min(self.step_size * excitation, 2.0 - self.step_size * self.eigenvalue_bound)

    def update_bias(self, drift: float, disturbance: float = 0.0) -> float:
        """What drift inside the window and disturbances add to one update: eta (nu v^2 S_gamma + d v c_gamma)."""
        age = float(self.weights @ np.arange(self.window - 1.0, -1.0, -1.0))
        v = self.regressor_bound
        return self.step_size * (drift * v**2 * age + disturbance * v * float(self.weights.sum()))

    def effective_drift(self, drift: float, disturbance: float = 0.0) -> float:
        """nu_eff of Proposition 1."""
        return drift + self.update_bias(drift, disturbance)


def error_bound(updates: ArrayLike, initial_error: float, gap: float, effective_drift: float) -> Array:
    """Theorem 1: rho^k ||E_0|| + (1 - rho^k) nu_eff / (1 - rho) after k `updates`, with `gap` = 1 - rho in (0, 1]."""
    exponent = np.asarray(updates, dtype=float) * np.log1p(-min(gap, 1.0 - 1e-16))
    return np.asarray(np.exp(exponent) * initial_error - np.expm1(exponent) * effective_drift / gap)


@dataclass(frozen=True)
class ErrorBounds:
    """The worst-case constants of Section IV.

    Attributes:
        error: E_bar, above ||W*_k - W_k||_F at every step.
        disturbance: delta_bar, above the one-step prediction error.
        update: mu_bar, above ||W_{k+1} - W_k||_F.
        estimate_radius: the Frobenius radius about the offline model that holds every estimate W_k.
    """

    law: LawConstants
    uncertainty: Uncertainty
    error: float
    disturbance: float
    update: float
    estimate_radius: float

    def error_at(self, step: int) -> float:
        """A bound on the estimation error at `step` and at every later one, so that no margin ever grows."""
        known = self.uncertainty
        if known.excitation is None:
            return self.error
        gap = self.law.contraction_gap(known.excitation)
        updates = max(step - (self.law.window - 1), 0)
        return float(error_bound(updates, self.error, gap, self.law.effective_drift(known.drift, known.disturbance)))

    def disturbance_at(self, step: int) -> float:
        """delta_k = v_max E_k, plus the additive disturbance."""
        return self.law.regressor_bound * self.error_at(step) + self.uncertainty.disturbance


def error_bounds(law: LawConstants, known: Uncertainty, regressor_size: int) -> ErrorBounds:
    """Bound a law that starts with an empty window and first updates when it is full, as Algorithm 1 does.

    With excitation, Theorem 1 applies from the first update, by when the plant has drifted for window - 1 steps.
    Without it, the estimate is projected onto the ball of true operators, whose diameter bounds the error; for a fixed
    plant with no disturbance, Lemma 1(i) keeps the error from growing at all.
    """
    if known.excitation is None:
        fixed = known.drift == 0 and known.disturbance == 0
        error = known.model_error if fixed else 2 * known.radius
        bias, radius = law.update_bias(0.0, known.disturbance), known.radius
    else:
        _check_excitation(law, known.excitation, regressor_size)
        limit = law.effective_drift(known.drift, known.disturbance) / law.contraction_gap(known.excitation)
        error = max(known.model_error + (law.window - 1) * known.drift, limit)
        bias, radius = law.update_bias(known.drift, known.disturbance), known.radius + error
    update = law.step_size * law.eigenvalue_bound * error + bias
    return ErrorBounds(law, known, error, law.regressor_bound * error + known.disturbance, update, radius)


def _check_excitation(law: LawConstants, excitation: float, size: int) -> None:
    if law.window < size:
        raise SackError(
            f"Theorem 1's excitation condition fails: a window of {law.window} cannot span regressors of {size} "
            f"entries. It is {size - law.window} short; lengthen it, or leave excitation as None"
        )
    ceiling = law.eigenvalue_bound / size  # The eigenvalues sum to at most lambda_bar.
    if excitation > ceiling:
        raise SackError(
            f"Theorem 1's excitation condition fails: excitation is {excitation:.3g}, but inside the state and input "
            f"bounds no Gramian's smallest eigenvalue exceeds {ceiling:.3g}"
        )
