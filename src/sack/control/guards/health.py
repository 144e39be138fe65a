"""Whether the model and the plan can be trusted.

A controller that is losing its robot still solves every QP. What gives it away is that its plans do not come true.
Errors of the model are in standard deviations of the training states. Tracking errors are weighted by Q, with one
standard deviation of the dearest state as 1. docs/safety.md has the measured rates of alarms.
"""

from enum import IntFlag
from typing import NamedTuple

import numpy as np

from sack.control.guards.gaps import GapMemory
from sack.control.guards.mending import Checked
from sack.control.mpc.plan import Prediction, StageModel
from sack.control.mpc.predictor import Verdict
from sack.control.parts import Parts
from sack.control.step import FAILURES
from sack.core.arrays import Array
from sack.kernels import bind, in_place
from sack.model.coordinates import TURN
from sack.model.koopman import KoopmanModel

FADING = 0.95  # What is left of a sum of evidence a step later.
SETBACK = 0.12  # The rise that is allowed in the error that a plan expects.
ALLOWANCE = 0.3  # It is more by this share of the plan's progress, and of its error up to 1.
MOST_AT_ONCE = 1.5  # Of the allowed rise, as evidence from one step.
FIRST_STEPS = 5  # While a run's model first adapts, setbacks are counted, but raise no alarm yet.
RUNAWAY, SLOWING = 1.0, 0.998  # on the rise of the error within one plan, unless its last move is this much shorter
LARGE, UNUSUAL, STREAK, USUAL_STEPS = 0.3, 4.0, 3, 200  # on the model's error
MISSED_MOTION = 0.6  # on what the model expected of a reading that has stood still
ODD_SAMPLES = 8.0  # on the fading count of rejections and jumps
LONGEST_GAP = 20  # Steps with no measurement of a state, or the horizon if that is longer.
BLOWN_UP = 1e6  # The effect of an input on a state, both in standard deviations.
NEAR, NEARER = 0.3, 0.1  # An alarm ends once a plan gets this near, or this much nearer than when it began.


class Trouble(IntFlag):
    BROKEN_PLAN = 1
    SETBACKS = 2
    RUNNING_AWAY = 4
    LARGE_ERRORS = 8
    FROZEN_READING = 16
    OUTLIERS = 32
    NOT_RECOVERED = 64
    BLIND = 128


_SETBACKS, _RUNNING_AWAY, _LARGE_ERRORS, _FROZEN_READING, _OUTLIERS, _NOT_RECOVERED = map(int, list(Trouble)[1:-1])


class HealthMemory(NamedTuple):
    """A number is kept as an array of one entry, so that the kernels can change it."""

    reference: Array  # (horizon + 1, nx): the last step's
    expected_error: Array  # the tracking error at the end of the last plan's horizon, or -1 if it says nothing now
    setbacks: Array  # the fading sum of its rises, each as a share of what was allowed
    reading: Array  # (nx,): the last measurement
    motion: Array  # (nx,): what the last plan expected of the next step
    missed_motion: Array  # (nx,): the fading sum of that, while a reading has not changed
    usual_error: Array  # (nx,): the mean size of the model's errors
    errors_seen: Array
    streak: Array  # (nx,): the steps in a row on which the error was large
    odd_samples: Array
    recovered_at: Array  # After an alarm, the error that a plan must get below. Otherwise 0.


_FOR_EACH_STATE = ("reading", "motion", "missed_motion", "usual_error", "streak")


class Health:
    """`trouble` is that of the last step. `errors` has the tracking error at each stage of its plan's horizon.

    It reads the solver's plan and the reference where they lie.
    """

    def __init__(self, model: KoopmanModel, horizon: int, parts: Parts) -> None:
        nx, scale = model.nx, model.state_scale
        sizes = {"reference": (horizon + 1, nx)} | dict.fromkeys(_FOR_EACH_STATE, (nx,))
        self.arrays = HealthMemory(*(np.zeros(sizes.get(name, (1,))) for name in HealthMemory._fields))
        self.memory, self.trouble, self.errors = self.arrays._asdict(), 0, np.zeros(horizon + 1)
        self.expect_nothing()
        self.weights = parts.state_weights / (parts.state_weights * scale**2).max()
        self.longest_gap = max(LONGEST_GAP, horizon)
        self._no_error, angles = np.zeros(nx), np.isin(np.arange(nx), model.angles).astype(float)
        self._judge_model = bind(_judge_model, self.arrays, scale, then=(scale, scale, True))
        multipliers, obstacles = np.zeros((0, 0)), np.zeros(0)
        if parts.barriers is not None:
            multipliers = parts.multipliers[parts.barriers]
            obstacles = np.tile(parts.barriers.barriers.obstacles, 2).astype(float)
        fixed = (self.arrays, self.weights, angles, self.errors, parts.solver.states, multipliers, obstacles)
        self._judge_plan = bind(_judge_plan, *fixed, parts.targets.asked, then=(0,))

    def judge(self, measured: Array, verdict: Verdict, error: Array | None, outcome: Checked, gaps: GapMemory) -> int:
        """Take a step whose plan the solver now holds. Returns the flags of its `Trouble`."""
        failed = outcome.status in FAILURES
        if failed or verdict is Verdict.RESTART:
            self.expect_nothing()
        odd = verdict is Verdict.REJECT or verdict is Verdict.JUMP
        trouble = self._judge_model(measured, self._no_error if error is None else error, odd)
        self.trouble = trouble if failed else self._judge_plan(trouble) | outcome.broken
        if self.arrays.errors_seen[0] <= FIRST_STEPS:
            self.trouble &= ~(_SETBACKS | _NOT_RECOVERED)
        if gaps.any_old and gaps.ages.max() > self.longest_gap:
            self.trouble |= Trouble.BLIND
        return self.trouble

    def expect_nothing(self) -> None:
        """The next plan need not bear the last one out, as when the task has changed."""
        self.arrays.expected_error[0] = -1.0


def has_blown_up(prediction: Prediction, model: KoopmanModel) -> bool:
    states, response, _ = prediction
    unit = model.state_scale[:, None] / model.input_scale
    if isinstance(response, StageModel):
        finite = all(np.isfinite(array).all() for array in response)
        return not (finite and (abs(response.gains[:, : model.nx]) < BLOWN_UP * unit).all())
    return not (np.isfinite(states).all() and (abs(response) < BLOWN_UP * np.tile(unit, len(response))).all())


@in_place
def _judge_model(memory: HealthMemory, scale: Array, measured: Array, error: Array, odd: bool) -> int:
    memory.odd_samples[0] = FADING * memory.odd_samples[0] + odd
    memory.errors_seen[0] = min(memory.errors_seen[0] + 1.0, USUAL_STEPS)
    trouble = _OUTLIERS if memory.odd_samples[0] > ODD_SAMPLES else 0
    for i in range(len(scale)):
        size = abs(error[i]) / scale[i]
        large = not size <= max(LARGE, UNUSUAL * memory.usual_error[i])
        memory.streak[i] = memory.streak[i] + 1.0 if large else 0.0
        if not (large and odd):
            memory.usual_error[i] += ((size if size < 1.0 else 1.0) - memory.usual_error[i]) / memory.errors_seen[0]
        missed = FADING * memory.missed_motion[i] + min(abs(memory.motion[i]) / scale[i], 0.25 * MISSED_MOTION)
        memory.missed_motion[i] = min(missed, 2.0 * MISSED_MOTION) if measured[i] == memory.reading[i] else 0.0
        memory.reading[i] = measured[i]
        trouble |= _LARGE_ERRORS if memory.streak[i] >= STREAK else 0
        trouble |= _FROZEN_READING if memory.missed_motion[i] > MISSED_MOTION else 0
    return trouble


@in_place
def _judge_plan(
    memory: HealthMemory,
    weights: Array,
    angles: Array,
    errors: Array,
    states: Array,
    multipliers: Array,
    obstacles: Array,
    reference: Array,
    trouble: int,
) -> int:
    """An obstacle that binds excuses a setback: it may have moved, or come into sight, or closed a way round."""
    last, held_back, by_obstacle, surprise = len(errors) - 1, False, False, 0.0
    for k in range(len(multipliers)):
        for j in range(len(obstacles)):
            held_back |= multipliers[k, j] != 0.0
            by_obstacle |= multipliers[k, j] * obstacles[j] != 0.0
    for k in range(last + 1):
        errors[k] = _distance(weights, angles, states[k], reference[k])
        if k < last:
            surprise = max(surprise, _distance(weights, angles, reference[k], memory.reference[k + 1]))
        for i in range(len(weights)):
            memory.reference[k, i] = reference[k, i]
    swerve = 0.0  # A set point that has just come into sight is approached early, at a cost to the stages before it.
    for i in range(len(weights)):
        swerve += weights[i] * (reference[last, i] - 2.0 * reference[last - 1, i] + reference[max(last - 2, 0), i]) ** 2
        motion = states[1, i] - states[0, i]
        memory.motion[i] = motion if abs(motion) < np.inf else 0.0

    # The last plan's end is this plan's last stage but one. A reference that was not foretold explains as much.
    surprise += np.sqrt(swerve)
    rise = errors[last - 1] - memory.expected_error[0] if memory.expected_error[0] >= 0.0 else 0.0
    unexplained, progress = max(abs(rise) - surprise, 0.0), errors[0] - errors[last]
    allowed = SETBACK + ALLOWANCE * (max(progress, 0.0) + min(errors[last], 1.0))
    share = unexplained / allowed if unexplained < MOST_AT_ONCE * allowed else MOST_AT_ONCE if unexplained else 0.0
    memory.setbacks[0] = max(
        FADING * memory.setbacks[0] + (-share if rise < 0.0 else 0.0 if by_obstacle else share), 0.0
    )
    memory.expected_error[0] = errors[last] if errors[last] < np.inf else -1.0
    trouble |= _SETBACKS if memory.setbacks[0] > 1.0 else 0

    own_retreat = errors[last] - _distance(weights, angles, states[0], reference[last])
    last_move = _distance(weights, angles, states[last - 1], states[last])
    slowing = (
        last_move < SLOWING * _distance(weights, angles, states[last - 2], states[last - 1]) if last > 1 else False
    )
    if min(own_retreat, -progress) > RUNAWAY and errors[last] > errors[last - 1] and not (slowing or held_back):
        trouble |= _RUNNING_AWAY
    if not trouble and 0.0 < memory.recovered_at[0] < errors[last] and not held_back:
        return _NOT_RECOVERED
    if not trouble:
        memory.recovered_at[0] = 0.0
    elif not memory.recovered_at[0]:
        memory.recovered_at[0] = errors[0] - NEARER if NEAR < errors[0] - NEARER < np.inf else NEAR
    return trouble


@in_place
def _distance(weights: Array, angles: Array, a: Array, b: Array) -> float:
    squares = 0.0
    for i in range(len(weights)):
        difference = a[i] - b[i]
        if angles[i] and abs(difference) > np.pi:
            difference -= TURN * np.rint(difference / TURN)
        squares += weights[i] * difference**2
    return np.sqrt(squares)
