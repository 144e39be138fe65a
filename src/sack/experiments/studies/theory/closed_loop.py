"""Theorem 3: the certified controller against an adversary who spends the whole of the stated uncertainty."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd

from sack.core.arrays import Array
from sack.experiments.studies.theory.systems import System
from sack.theory import Certificate, CertifiedController
from sack.theory.problem import TightenedSets

CYCLE, PRESSING, LULL = 20, 12, 6  # In steps. See `_reference` and `Adversary.push`.


class Untightened(Certificate):
    """The control: the same problem with no barrier margins. It shows that the adversary can do harm."""

    def sets(self, step: int = 0) -> TightenedSets:
        sets = super().sets(step)
        return replace(sets, barrier_margins=0 * sets.barrier_margins)


class Adversary:
    """The true plant. It moves its operator and picks its disturbance after seeing the input."""

    def __init__(self, system: System) -> None:
        self.certificate, self.known = system.certificate, system.certificate.bounds.uncertainty
        self.offline = self.certificate.centred.operator
        regressor = np.concatenate([system.lure, np.zeros(self.certificate.centred.model.nu), [1.0]])
        self.operator = self.offline + self.known.model_error * np.outer(_unit(system.lure), _unit(regressor))

    def push(self, step: int, predicted: Array) -> Array:
        """Down the barrier's gradient, after a lull that teaches the estimate the opposite; or else out of the sets."""
        if step % CYCLE >= PRESSING:
            return _unit(self.certificate.lyapunov.matrix @ predicted)
        normal = _unit(self.certificate.safe_set.linearise(predicted[None])[1][0, 0])
        return normal if step % CYCLE < LULL else -normal

    def step(self, step: int, regressor: Array) -> Array:
        """The next state. The operator heads for the worst one in its ball, as fast as the drift allows."""
        direction = self.push(step, self.offline @ regressor)
        wanted = self.offline + self.known.radius * np.outer(direction, _unit(regressor)) - self.operator
        if step:
            self.operator = self.operator + min(self.known.drift, float(np.linalg.norm(wanted))) * _unit(wanted)
        return np.asarray(self.operator @ regressor + self.known.disturbance * direction)


def _unit(vector: Array) -> Array:
    return vector / max(float(np.linalg.norm(vector)), 1e-300)


def _reference(system: System, step: int, rng: np.random.Generator) -> Array:
    """Into the unsafe set for a while, and then round a wide circle in large, uneven jumps, which excite the plant."""
    angle = 2.4 * step + rng.uniform(-0.8, 0.8)
    return system.lure if step % CYCLE < PRESSING else 2 * np.array([np.cos(angle), np.sin(angle)])


def closed_loop_trial(system: System, tightened: bool, seed: int, steps: int) -> pd.DataFrame:
    """One run. `assumptions_met` is checked on the true plant, apart from anything that the controller reports."""
    certificate, rng = system.certificate, np.random.default_rng([seed, 3])
    if not tightened:
        certificate = Untightened(*(getattr(certificate, field.name) for field in fields(certificate)))
    controller = CertifiedController(
        certificate, state_weights=system.state_weights, input_weights=0.01, exploration_weight=1e-3
    )
    plant, state = Adversary(system), np.zeros(len(system.lure))
    rows, regressors, operators = [], [], []
    for k in range(steps):
        step = controller.step(state, _reference(system, k, rng))
        regressors.append(np.concatenate([state, step.input, [1.0]]))
        state = plant.step(k, regressors[-1])
        operators.append(plant.operator)
        rows.append(
            {
                "step": k,
                "status": step.status,
                "feasible": step.status != "infeasible",
                "candidate_room": controller.candidate_room,
                "barrier": float(certificate.safe_set.linearise(state[None])[0].min()),
                "state_room": float(certificate.box.room[: len(state)].min() - np.abs(state).max()),
                "error": float(np.linalg.norm(plant.operator - controller.operator)),
                "error_bound": certificate.bounds.error_at(k),
                "residual": float(np.linalg.norm(state - controller.plan[1])),
                "margin": step.margin,
            }
        )
    law, known, slack = certificate.bounds.law, plant.known, 1 + 1e-6
    windows = np.lib.stride_tricks.sliding_window_view(np.array(regressors), law.window, axis=0)
    excitation = min(float(law.gramian_eigenvalues(window.T)[0]) for window in windows)
    distances = np.linalg.norm(np.array(operators) - plant.offline, axis=(1, 2))
    met = (
        distances[0] <= known.model_error * slack
        and distances.max() <= known.radius * slack
        and np.linalg.norm(np.diff(operators, axis=0), axis=(1, 2)).max() <= known.drift * slack
        and excitation >= (known.excitation or 0.0)
    )
    return pd.DataFrame(rows).assign(excitation=excitation, assumptions_met=bool(met))
