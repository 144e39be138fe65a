"""The smallest cases in which a statement of the paper fails as printed, each beside the correction that holds."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from sack.control.mpc.barriers.shapes import Barrier
from sack.core.errors import SackError
from sack.experiments.studies.theory.coverage import RISK, warm_up_coverage
from sack.model.koopman import KoopmanModel
from sack.theory import Certificate, CertifiedController, Uncertainty, certify
from sack.theory.bounds import LawConstants, error_bound, error_bounds
from sack.theory.excitation import expand_in_weight
from sack.theory.learner import CertifiedLearner
from sack.theory.safe_set import SafeSet
from sack.theory.terminal import Condition

RELATIONS: dict[str, Callable[[float, float], bool]] = {"<=": operator.le, "<": operator.lt, ">=": operator.ge}


@dataclass(frozen=True)
class Finding:
    """A statement is `quantity relation limit`. `printed` and `corrected` each hold a quantity and its limit."""

    statement: str
    quantity: str
    relation: str
    printed: tuple[float, float]
    correction: str
    corrected: tuple[float, float]


def _scalar(uncertainty: Uncertainty, **options: Any) -> Certificate:
    """A certificate for x+ = x / 2 + u with |x|, |u| <= 1."""
    model = KoopmanModel.from_linear([[0.5]], [[1.0]], dt=1.0)
    return certify(model, uncertainty, state_bounds=([-1], [1]), input_bounds=([-1], [1]), **{"horizon": 1, **options})


def first_update() -> Finding:
    """Algorithm 1 makes no update until its window is full, while the bound already falls. The plant is x+ = x."""
    law, one = LawConstants(window=2, forgetting=1.0, step_size=0.25, regressor_bound=1.0), np.ones(1)
    bounds = error_bounds(law, Uncertainty(0.5, excitation=2.0), 1)
    learner = CertifiedLearner(np.array([[0.5]]), bounds)
    for _ in range(2):
        learner.observe(one, one)
    error = float(abs(1 - learner.operator[0, 0]))
    return Finding(
        "Theorem 1's bound, applied to Algorithm 1 from k = 0",
        "estimation error at k = 2",
        "<=",
        (error, float(error_bound(2, 0.5, law.contraction_gap(2.0), 0.0))),
        "count k from the first full window, and add the drift until then to the initial error",
        (error, bounds.error_at(2) * (1 + 1e-12)),
    )


def lost_excitation() -> Finding:
    """At rest the regressor is constant, so the law never sees A drift."""

    def rest(uncertainty: Uncertainty) -> tuple[float, float]:
        certificate = _scalar(uncertainty, window=3, forgetting=1.0, adaptation_gain=1.0)
        controller = CertifiedController(certificate, state_weights=1, input_weights=1)
        truth, state = certificate.centred.operator.copy(), np.zeros(1)
        for _ in range(60):
            state = truth @ np.concatenate([state, controller.step(state, [0]).input, [1.0]])
            truth[0, 0] += uncertainty.drift
        return float(np.linalg.norm(truth - controller.operator)), certificate.bounds.error

    return Finding(
        "Theorem 3 takes Theorem 1's bound, with no excitation among its hypotheses",
        "estimation error after 60 steps of regulation",
        "<=",
        rest(Uncertainty(0.0, drift=1e-4, operator_radius=0.01, excitation=0.5)),
        "assume the excitation and monitor it, or project the estimate onto the set of true operators",
        rest(Uncertainty(0.0, drift=1e-4, operator_radius=0.01)),
    )


def _wall(distance: float) -> Barrier:
    return Barrier(lambda x: x[0] + distance)


def _worst_shortfall(certificate: Certificate, wall: float, start: float) -> float:
    """With one stage, the barrier row puts a floor under the next state and the terminal set a ceiling over it.

    Their overlap decides feasibility in closed form, so the answer does not depend on a solver. The plant is the model.
    """
    controller = CertifiedController(certificate, state_weights=1, input_weights=1e-3)
    state, worst, margin = start, -np.inf, certificate.sets().barrier_margins[0, 0]
    for _ in range(30):
        floor = (1 - certificate.barrier_rate) * (state + wall) - wall + margin
        worst = max(worst, floor - certificate.terminal_radius)
        if worst > 0:
            break
        state = 0.5 * state + float(controller.step([state], [-1]).input[0])
    return float(worst)


def last_barrier_row() -> Finding:
    """A terminal set that is wholly safe, but too near the wall for the margin: the barrier row pushes out of it."""
    uncertainty = Uncertainty(0.005)
    free = _scalar(uncertainty, barrier_rate=0.1)  # With no barrier, its conditions are exactly the printed ones.
    radius = 1.01 * free.smallest_radius
    wall = 2 * radius
    printed = replace(
        free,
        safe_set=SafeSet(free.centred, free.box, [_wall(wall)], None),
        conditions=(*free.conditions, Condition("A choice of tau", "the terminal set", 0.0, 1.0, radius)),
    )
    shortfall = _worst_shortfall(printed, wall, -radius)
    corrected = None
    while corrected is None:  # Move the wall out until the added condition admits it.
        try:
            corrected = _scalar(uncertainty, barrier_rate=0.1, barriers=[_wall(wall)])
        except SackError:
            wall *= 2
    return Finding(
        "Theorem 3(i): recursive feasibility",
        "how far the barrier row asks to go beyond the terminal set",
        "<=",
        (shortfall, 0.0),
        "require that the terminal law meets the last barrier row, which refuses this wall and admits a further one",
        (_worst_shortfall(corrected, wall, -radius), 0.0),
    )


def unbounded_set() -> Finding:
    """One state and one feature: bounds on the state say nothing of the feature."""

    def reach(feature_bounds: tuple[float | None, float | None]) -> float:
        result = linprog([0, -1], bounds=[(-1, 1), feature_bounds])
        return np.inf if result.status == 3 else float(-result.fun)

    return Finding(
        "Assumption 6: {z : C z in X} is compact",
        "the largest feature in the set",
        "<",
        (reach((None, None)), np.inf),
        "bound every coordinate of z",
        (reach((-1, 1)), np.inf),
    )


def constant_feature() -> Finding:
    """The input cannot move a constant feature, so every closed loop keeps an eigenvalue of 1."""
    certificate = _scalar(Uncertainty(0.005))
    model = certificate.centred.model
    gains = np.random.default_rng(0).normal(size=(1000, model.nu, model.lifted_dim))
    slowest = np.abs(np.linalg.eigvals(model.A + model.B @ gains)).max(axis=1).min()
    return Finding(
        "Assumption 5, for a lifting with a constant feature",
        "the best decay rate",
        "<",
        (float(slowest), 1.0),
        "work about an equilibrium, on the other coordinates",
        (certificate.lyapunov.decay, 1.0),
    )


def short_calibration() -> Finding:
    """The largest of m exchangeable scores covers the next with probability m / (m + 1)."""
    unseeded, seeded = warm_up_coverage()
    return Finding(
        "Theorem 4 applies unchanged during the warm-up",
        "coverage with 3 scores, over every order of the scores",
        ">=",
        (unseeded, 1 - RISK),
        "start with a full window of exchangeable scores",
        (seeded, 1 - RISK),
    )


def stationary_information() -> Finding:
    """At rest the information gradient is zero, and every other plan is more informative."""
    controller = CertifiedController(_scalar(Uncertainty(0.005), horizon=3), state_weights=1, input_weights=1)
    resting, moving = controller.problem([0], [0]), controller.problem([0.2], [0])
    still, stirred = expand_in_weight(resting), expand_in_weight(moving)
    if still.information_slope != 0:
        raise SackError("the information gradient at rest should be zero")
    nudged = stirred.nominal + 1e-6 * stirred.direction
    return Finding(
        "Theorem 5's remark: a zero gradient means that the nominal plan is the most informative",
        "the nominal plan's information, against another feasible plan's",
        ">=",
        (resting.information(still.nominal), resting.information(np.array([0.2, -0.2, 0.1]))),
        "claim a gain over the nominal plan only where the gradient is not zero",
        (moving.information(nudged), moving.information(stirred.nominal)),
    )


FINDINGS = (
    first_update,
    lost_excitation,
    last_barrier_row,
    unbounded_set,
    constant_feature,
    short_calibration,
    stationary_information,
)


def counterexamples() -> pd.DataFrame:
    """One row for each statement as printed, and one for its correction."""
    rows = []
    for find in FINDINGS:
        found = find()
        for form, text, (measured, limit) in (
            ("printed", found.statement, found.printed),
            ("corrected", found.correction, found.corrected),
        ):
            holds = bool(RELATIONS[found.relation](measured, limit))
            rows.append((find.__name__, form, text, found.quantity, measured, found.relation, limit, holds))
    return pd.DataFrame(
        rows, columns=["name", "form", "statement", "quantity", "measured", "relation", "limit", "holds"]
    )
