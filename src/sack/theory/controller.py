"""The online half of Section IV: the MPC of Theorem 3, with hard constraints and no slack."""

from typing import Any

import numpy as np

from sack.control.step import INFEASIBLE, OK, Step
from sack.core.arrays import Array, as_array, as_positive
from sack.core.errors import SackError
from sack.theory.bounds import as_nonnegative
from sack.theory.certificate import Certificate
from sack.theory.learner import CertifiedLearner
from sack.theory.problem import HorizonProblem, Objective

UNCERTIFIED = "uncertified"  # Solved, but the data have refuted an assumption.


class CertifiedController:
    """An adaptive MPC that stays feasible and safe for as long as its certificate's `Uncertainty` is true.

    Each step starts from the shifted plan of Lemma 3, which the certificate proves feasible, and takes the solver's
    plan only if that is cheaper and meets every constraint exactly. Safety therefore does not rest on the solver.

    `Step.status` is "ok" while the guarantee stands, "uncertified" once the data have refuted an assumption (`lapse`
    says which), and "infeasible" when no plan meets the constraints, in which case the input is the shifted plan's,
    clipped. `Step.margin` bounds the next `Step.residual`; both are norms of the standardised lifted state.

    Attributes:
        plan: the predicted states, (horizon + 1, nx).
        lapse: why the guarantee no longer stands, or None.
        failures: the number of infeasible steps.
        candidate_room: the least room that the last shifted plan left in any constraint. Theorem 3 says it is >= 0.
    """

    def __init__(
        self,
        certificate: Certificate,
        *,
        state_weights: Any,
        input_weights: Any,
        exploration_weight: float = 0.0,
        exploration_epsilon: float = 1.0,
    ) -> None:
        """The weights are the diagonals of Q and R, in the user's units. R acts on u less the equilibrium input."""
        if not isinstance(certificate, Certificate):
            raise SackError("CertifiedController takes the Certificate that sack.certify returns")
        self.certificate, centred, model = certificate, certificate.centred, certificate.centred.model
        on_states = as_array(state_weights, "state_weights", (), (model.nx,)) * model.state_scale**2
        self._input_weights = as_array(input_weights, "input_weights", (), (model.nu,)) * model.input_scale**2
        if (on_states < 0).any() or (self._input_weights <= 0).any():
            raise SackError("state_weights must not be negative, and input_weights must be positive")
        self._state_weights = np.pad(on_states, (0, centred.size - model.nx))
        self._beta = as_nonnegative(exploration_weight, "exploration_weight")
        self._epsilon = as_positive(exploration_epsilon, "exploration_epsilon")
        self.reset()

    def reset(self) -> None:
        """Return to the offline model, with no history."""
        certificate = self.certificate
        self._learner = CertifiedLearner(certificate.centred.operator, certificate.bounds)
        self._last: tuple[Array, Array] | None = None  # The last plan's lifted states and inputs.
        self.plan = np.full((certificate.horizon + 1, certificate.centred.model.nx), np.nan)
        self.lapse: str | None = None
        self.failures, self.candidate_room = 0, np.nan

    @property
    def operator(self) -> Array:
        """The current estimate [A B offset], in centred coordinates."""
        return self._learner.operator.copy()

    def problem(self, x: Any, reference: Any) -> HorizonProblem:
        """The problem from state `x` under the current estimate, for Theorems 2 and 5. It changes nothing."""
        return self._problem(*self._read(x, reference))

    def step(self, x: Any, reference: Any, applied_input: Any = None) -> Step:
        """Learn from the state `x` and return the next input. `reference` is (nx,) or (horizon + 1, nx).

        Give `applied_input` if the plant did not get the last input as it was returned; that ends the guarantee.
        A first state from which no plan exists is refused (Assumption 8).
        """
        centred, box, model = self.certificate.centred, self.certificate.box, self.certificate.centred.model
        self.certificate.safe_set.check_unmoved()
        state, targets = self._read(x, reference)
        applied = None if applied_input is None else as_array(applied_input, "applied_input", (model.nu,))
        residual = self._learn(state, applied)
        problem, candidate = self._problem(state, targets), self._shifted_plan(state)
        if self._last is None:
            plan, feasible = self._first_plan(problem, candidate), True
        else:
            self.candidate_room = problem.tightest(candidate)[1]
            options = [plan for plan in (candidate, problem.solve(candidate)) if problem.feasible(plan)]
            plan, feasible = min(options, key=problem.cost, default=candidate), bool(options)

        inputs = np.clip(plan.reshape(-1, model.nu), box.low[centred.size :], box.high[centred.size :])
        self._last = problem.states(inputs.ravel()), inputs
        self.plan = centred.states(self._last[0])
        if not feasible:
            self.failures += 1
            self._end_guarantee(f"no plan met the {problem.tightest(candidate)[0]}")
        return Step(
            input=centred.input + model.input_scale * inputs[0],
            status=INFEASIBLE if not feasible else OK if self.lapse is None else UNCERTIFIED,
            margin=self.certificate.bounds.disturbance_at(self._learner.steps),
            slack=0.0 if feasible else max(-problem.tightest(inputs.ravel())[1], 0.0),
            residual=residual,
        )

    def _read(self, x: Any, reference: Any) -> tuple[Array, Array]:
        centred, model, horizon = self.certificate.centred, self.certificate.centred.model, self.certificate.horizon
        state = centred.lift(as_array(x, "x", (model.nx,)))
        wanted = centred.unwrap(as_array(reference, "reference", (model.nx,), (horizon + 1, model.nx)))
        targets = np.zeros((horizon + 1, centred.size))
        targets[:, : model.nx] = (wanted - centred.state) / model.state_scale
        return state, targets[1:]

    def _problem(self, state: Array, targets: Array) -> HorizonProblem:
        objective = Objective(targets, self._state_weights, self._input_weights, self._beta, self._epsilon)
        return HorizonProblem(self._learner.operator, state, objective, self.certificate.sets(self._learner.steps))

    def _learn(self, state: Array, applied: Array | None) -> float:
        if self._last is None:
            return np.nan
        centred, (states, inputs) = self.certificate.centred, self._last
        drive = inputs[0] if applied is None else (applied - centred.input) / centred.model.input_scale
        residual, lapse = self._learner.observe(np.concatenate([states[0], drive, [1.0]]), state)
        if not np.allclose(drive, inputs[0], rtol=0, atol=1e-9):
            lapse = "the applied input was not the planned one"
        if lapse is not None:
            self._end_guarantee(lapse)
        return residual

    def _end_guarantee(self, reason: str) -> None:
        self.lapse = self.lapse or f"step {self._learner.steps}: {reason}"

    def _shifted_plan(self, state: Array) -> Array:
        """Lemma 3's candidate: the rest of the last plan, corrected by K, and then the terminal law u = K z."""
        gain, horizon = self.certificate.lyapunov.gain, self.certificate.horizon
        inputs = np.empty((horizon, len(gain)))
        for m in range(horizon):
            if self._last is None or m == horizon - 1:
                inputs[m] = gain @ state
            else:
                inputs[m] = self._last[1][m + 1] + gain @ (state - self._last[0][m + 1])
            state = self._learner.operator @ np.concatenate([state, inputs[m], [1.0]])
        return inputs.ravel()

    def _first_plan(self, problem: HorizonProblem, candidate: Array) -> Array:
        heights = problem.sets.barrier(problem.states(candidate)[:1])[0]
        if (heights < 0).any():
            raise SackError(f"Assumption 8 (initial feasibility) fails: the state is unsafe by {-heights.min():.3g}")
        tried = [candidate, *(problem.solve(guess, iterations=100) for guess in (candidate, 0 * candidate))]
        options = [plan for plan in tried if problem.feasible(plan)]
        if not options:
            group, room = max((problem.tightest(plan) for plan in tried), key=lambda found: found[1])
            raise SackError(
                f"Assumption 8 (initial feasibility) fails: the best plan found breaks the {group} by {-room:.3g}. "
                "Start nearer the equilibrium, or certify a longer horizon"
            )
        return min(options, key=problem.cost)
