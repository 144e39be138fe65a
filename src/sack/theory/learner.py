"""The adaptation law under a certificate: it keeps the estimate, and watches the assumptions that data can refute."""

from collections import deque

import numpy as np

from sack.core.arrays import Array
from sack.theory.bounds import ErrorBounds


class CertifiedLearner:
    """The paper's law with a constant step, which waits for a full window.

    Attributes:
        operator: the estimate W_k = [A B offset].
        steps: how many transitions it has seen.
    """

    def __init__(self, offline: Array, bounds: ErrorBounds) -> None:
        self.operator, self.steps = offline.copy(), 0
        self._offline, self._bounds, self._update = offline, bounds, bounds.law.gradient_law().update
        self._regressors: deque[Array] = deque(maxlen=bounds.law.window)
        self._successors: deque[Array] = deque(maxlen=bounds.law.window)
        self._error = bounds.uncertainty.model_error  # Lemma 1's bound, with each window's own contraction factor.

    def observe(self, regressor: Array, successor: Array) -> tuple[float, str | None]:
        """Learn from one transition. Returns the size of the prediction's error, and any assumption seen to fail."""
        bounds, law, known = self._bounds, self._bounds.law, self._bounds.uncertainty
        residual, allowed = (
            float(np.linalg.norm(successor - self.operator @ regressor)),
            bounds.disturbance_at(self.steps),
        )
        lapse = None
        if residual > allowed * (1 + 1e-9) + 1e-12:
            lapse = f"the prediction error was {residual:.3g}, above its bound of {allowed:.3g}"
        self.steps += 1
        if np.linalg.norm(regressor) > law.regressor_bound * (1 + 1e-9):  # The constant step is unstable out there.
            return residual, lapse or "the state or the input left its bounds (Assumption 3)"
        self._regressors.append(regressor)
        self._successors.append(successor)
        if len(self._regressors) < law.window:
            self._error += known.drift
            return residual, lapse

        regressors = np.array(self._regressors)
        self._update(self.operator, regressors, np.array(self._successors))
        if known.excitation is None:
            self._project(known.radius)
            return residual, lapse
        smallest = float(law.gramian_eigenvalues(regressors)[0])
        self._error *= 1 - law.contraction_gap(smallest)
        self._error += law.effective_drift(known.drift, known.disturbance)
        if lapse is None and self._error > bounds.error_at(self.steps) * (1 + 1e-9):
            lapse = (
                f"Theorem 1's excitation condition failed: the Gramian's smallest eigenvalue was {smallest:.3g}, "
                f"against the {known.excitation:.3g} assumed"
            )
        return residual, lapse

    def _project(self, radius: float) -> None:
        change = self.operator - self._offline
        distance = float(np.linalg.norm(change))
        if distance > radius:
            self.operator[:] = self._offline + change * (radius / distance)
