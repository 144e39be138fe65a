"""The offline half of Section IV: from a model, limits and bounds on its error, to the sets of Theorem 3."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sack.core.arrays import as_count, as_positive
from sack.core.errors import SackError
from sack.model.koopman import KoopmanModel
from sack.theory.bounds import ErrorBounds, LawConstants, Uncertainty, error_bounds
from sack.theory.centred import Box, CentredModel, make_box
from sack.theory.lyapunov import Lyapunov, common_lyapunov, tolerated_radius
from sack.theory.problem import TightenedSets
from sack.theory.safe_set import SafeSet
from sack.theory.terminal import Condition, barrier_conditions, box_conditions, smallest_radius
from sack.theory.tube import Tube, make_tube


@dataclass(frozen=True, repr=False)
class Certificate:
    """The constants under which `CertifiedController` stays feasible and safe. `print` it for a summary.

    Attributes:
        bounds: on the estimation error, the disturbance and the model update.
        lyapunov: the common matrix P, the gain K and their verified decay rate.
        tube: the invariant tube and the stage offsets.
        terminal_radius: sqrt(tau), the largest that `conditions` allow.
        smallest_radius: the least sqrt(tau) at which the terminal set is invariant.
        conditions: what had to hold, each with the room it needs and the room it has.
    """

    centred: CentredModel
    box: Box
    safe_set: SafeSet
    barrier_rate: float
    bounds: ErrorBounds
    lyapunov: Lyapunov
    tube: Tube
    smallest_radius: float
    conditions: tuple[Condition, ...]

    @property
    def horizon(self) -> int:
        """The number of stages."""
        return len(self.tube.offsets)

    @property
    def terminal_radius(self) -> float:
        """sqrt(tau)."""
        return min(condition.largest_radius for condition in self.conditions)

    @property
    def load(self) -> float:
        """The largest share of its room that any condition needs. A certificate exists up to 1."""
        return max(condition.load(self.smallest_radius) for condition in self.conditions)

    def sets(self, step: int = 0) -> TightenedSets:
        """The constraints at a time step. Only the barrier margins change, and they never grow."""
        n, shrink = self.centred.size, self.tube.tightening[:, None]
        input_shrink = np.linalg.norm(self.lyapunov.gain, 2) * shrink
        margins = self.tube.barrier_margins(self.bounds.disturbance_at(step), self.barrier_rate)
        return TightenedSets(
            states=(self.box.low[:n] + shrink, self.box.high[:n] - shrink),
            inputs=(self.box.low[n:] + input_shrink, self.box.high[n:] - input_shrink),
            terminal_matrix=self.lyapunov.matrix / self.terminal_radius**2,
            barrier=self.safe_set.linearise,
            barrier_rate=self.barrier_rate,
            barrier_margins=np.outer(margins, self.safe_set.lipschitz),
        )

    def __repr__(self) -> str:
        bounds, lyapunov = self.bounds, self.lyapunov
        lines = [
            f"Certificate over {self.horizon} stages, with {self.load:.0%} of the tightest room used",
            f"bounds: error {bounds.error:.3g}, disturbance {bounds.disturbance:.3g}, update {bounds.update:.3g}",
            f"Lyapunov: decay {lyapunov.decay:.3g}, overshoot {lyapunov.overshoot:.3g}",
            f"radii: tube {self.tube.radius:.3g}, terminal set {self.terminal_radius:.3g}",
        ]
        return "\n  ".join(lines + [condition.describe(self.smallest_radius) for condition in self.conditions])


def certify(
    model: KoopmanModel,
    uncertainty: Uncertainty,
    *,
    horizon: int,
    state_bounds: Any,
    input_bounds: Any,
    barriers: Sequence[Any] = (),
    equilibrium: Any = None,
    equilibrium_input: Any = None,
    feature_bound: Any = None,
    lipschitz: Sequence[float | None] | None = None,
    barrier_rate: float = 0.5,
    window: int = 10,
    forgetting: float = 0.9,
    adaptation_gain: float = 0.2,
) -> Certificate:
    """Verify the assumptions of Theorem 3 that can be checked offline, and compute its sets.

    Args:
        model: the offline model.
        uncertainty: how far the plant may be from it.
        horizon: the number of stages. More reach further from the terminal set, and need more margin.
        state_bounds, input_bounds: finite (lower, upper) limits, in the user's units.
        barriers: static `Obstacle`, `Corridor` or `Barrier` objects.
        equilibrium: the state that the terminal set surrounds; the origin by default.
        equilibrium_input: the input that holds it; by default the one that the model says holds it best.
        feature_bound: how far each learned feature may go from its value at the equilibrium.
        lipschitz: for each barrier, a bound on its gradient's norm inside the state bounds, or None where it is
            known: an affine `Barrier`, or an `Obstacle` or `Corridor` on the states themselves.
        barrier_rate: alpha in (0, 1]. A margin sigma keeps a distance of sigma / alpha, so a small one costs room.
        window, forgetting: of the adaptation law.
        adaptation_gain: eta lambda_bar, below 2. A larger one learns faster, and widens the tube.

    Raises:
        SackError: naming the assumption that fails, and by how much.
    """
    if not isinstance(model, KoopmanModel) or not isinstance(uncertainty, Uncertainty):
        raise SackError("certify takes a KoopmanModel and an Uncertainty, in that order")
    horizon, rate = as_count(horizon, "horizon", 1, 200), as_positive(barrier_rate, "barrier_rate")
    if rate > 1:
        raise SackError(f"barrier_rate must be at most 1, got {rate:g}")
    centred = CentredModel(model, equilibrium, equilibrium_input)
    box = make_box(centred, state_bounds, input_bounds, feature_bound)
    safe_set = SafeSet(centred, box, barriers, lipschitz)
    law = LawConstants.from_gain(window, forgetting, adaptation_gain, box.regressor_bound)
    bounds = error_bounds(law, uncertainty, centred.operator.shape[1])
    n = centred.size
    a, b = centred.operator[:, :n], centred.operator[:, n:-1]
    offset = float(np.linalg.norm(centred.operator[:, -1])) + bounds.estimate_radius

    def attempt(lyapunov: Lyapunov) -> Certificate:
        tube = make_tube(bounds, lyapunov.overshoot, lyapunov.decay, horizon)
        last = float(tube.barrier_margins(bounds.disturbance, rate)[-1])
        conditions = box_conditions(lyapunov, tube, box.room, box.scale, box.names)
        conditions += barrier_conditions(lyapunov, tube, offset, last, rate, safe_set.heights, safe_set.lipschitz)
        radius = smallest_radius(lyapunov, tube, offset)
        return Certificate(centred, box, safe_set, rate, bounds, lyapunov, tube, radius, tuple(conditions))

    # No gain beats one that costs no input and removes every error in one step, so try that before any solver.
    _refuse_if_empty(attempt(Lyapunov(np.eye(n), np.zeros((model.nu, n)), 0.0)), "even under a perfect feedback gain")
    candidates = common_lyapunov(a, b, bounds.estimate_radius)
    if not candidates:
        tolerated = tolerated_radius(a, b, bounds.estimate_radius)
        reach = f"one exists up to about {tolerated:.2g}" if tolerated else "nor for a far smaller one"
        raise SackError(
            "Assumption 5 (robust quadratic stabilisability) fails: no common Lyapunov matrix was found for the "
            f"estimates' ball of radius {bounds.estimate_radius:.3g}; {reach}"
        )
    best = min(map(attempt, candidates), key=lambda certificate: certificate.load)
    _refuse_if_empty(best, f"at the best decay rate, {best.lyapunov.decay:.3g}")
    return best


def _refuse_if_empty(certificate: Certificate, circumstance: str) -> None:
    if certificate.load < 1:
        return
    radius = certificate.smallest_radius
    failed = sorted((c for c in certificate.conditions if c.load(radius) >= 1), key=lambda c: -c.load(radius))
    lines = [condition.describe(radius) for condition in failed[:4]]
    if len(failed) > 4:
        lines.append(f"and {len(failed) - 4} more")
    raise SackError(
        f"no certificate exists: the sets are empty {circumstance}, with a disturbance bound of "
        f"{certificate.bounds.disturbance:.3g}.\n  " + "\n  ".join(lines) + "\n"
        "The margins grow in proportion to the uncertainty, and with the horizon and the adaptation gain."
    )
