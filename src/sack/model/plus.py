"""Fitting SACK+'s model: its dead time, and whether it needs history.

Nearly any model gains a little from the past, which averages noise away and stands in for what the model gets wrong.
The controller's filter gains the same. So the yardstick is the better of two models of a whole state that start from a
filtered one: the bilinear model, and a linear one. History is used if it beats that clearly on held-out data.

Two cases are set apart. A state that the bilinear model follows almost exactly from step to step is whole. And where
that model is far better than a linear one with history, the gain must be shown to come from the past.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.core.errors import SackError
from sack.model.assessment import LookAhead, bounded
from sack.model.bilinear import fit as bilinear_fit
from sack.model.bilinear.model import BilinearModel
from sack.model.coordinates import Coordinates, follow_steps
from sack.model.dataset import Samples
from sack.model.dead_time import find_dead_time
from sack.model.history.fit import Folded, choose_history, window_for
from sack.model.history.model import HistoryModel
from sack.model.history.windows import Series
from sack.model.lags import LAGS
from sack.model.schedule import Schedule

NEGLIGIBLE = 0.025  # An error, as a share of that of "nothing changes".
BETTER, CLEARLY_BETTER, FAR_BETTER = 0.9, 0.8, 0.7
TRUSTS = (1.0, 0.3, 0.1)  # The shares of each measurement's surprise that the filters take.
NEARLY_AS_GOOD = 1.03
MOST_STARTS = 400

Increments = Callable[[Indices, int], Array]  # As `Folded.increments`.


class PlusFit(NamedTuple):
    """The models, and what it takes to judge them. The last of `looks` is that of the model that is used."""

    bilinear: BilinearModel
    with_history: HistoryModel | None
    scored: Samples  # the held-out samples that have as much of a past as the models need
    looks: dict[str, LookAhead]
    baselines: dict[str, LookAhead]  # a linear model with as much history, if the logs are long enough for one


def fit_plus(
    samples: tuple[Samples, Samples, Samples],
    coordinates: Coordinates,
    history: int | None,
    dead_time: Indices | None,
    schedule: Schedule,
    steps: int,
) -> PlusFit:
    """`samples` are all, those to train on and those held out. A history or dead time of None is found here."""
    whole, train, held = samples
    found = dead_time is None
    if dead_time is None:
        dead_time = find_dead_time(Series.of(whole, coordinates, np.zeros(whole.inputs.shape[1], np.int64)))
    series = Series.of(whole, coordinates, dead_time)
    train, held = (part.delayed(whole, dead_time) for part in (train, held))
    if not (len(train.at) and len(held.at) > 1):
        raise SackError(f"the trajectories are too short for a dead time of {dead_time.max()} steps")
    bilinear = replace(bilinear_fit.fit_bilinear(train, held, coordinates, schedule), dead_time=dead_time)

    def result(scored: Samples, linear: Folded | None, folded: Folded | None, model: HistoryModel | None) -> PlusFit:
        looks: dict[str, LookAhead] = {"bilinear": partial(bilinear_fit.look_ahead, bilinear, coordinates, scored)}
        if folded is not None:
            looks["history"] = partial(look_ahead, folded.increments, coordinates, scored)
        baselines: dict[str, LookAhead] = {}
        if linear is not None:
            baselines["linear"] = partial(look_ahead, linear.increments, coordinates, scored)
        return PlusFit(bilinear, model, scored, looks, baselines)

    without = result(held, _linear(series, 0), None, None)
    if history == 0 or (history is None and (bilinear.error < NEGLIGIBLE * series.step_scale).all()):
        return without

    if found and dead_time.any():
        dead_time, series = _without_lag(whole, coordinates, dead_time, series, history)
    chosen = choose_history(series) if history is None else history
    linear = None if chosen is None else _linear(series, chosen)
    scored = held.where(series.behind[held.origin[held.at]] > (chosen or 0))
    if linear is None or not len(scored.at):
        if history is None:
            return without
        raise SackError(f"the trajectories are too short for a history of {history} steps")
    folded = (
        linear.trained(schedule) if history else _if_it_helps(linear, bilinear, coordinates, scored, schedule, steps)
    )
    if folded is None:
        return without
    sent = (whole.inputs - coordinates.input_mean) / coordinates.input_scale
    return result(scored, linear, folded, folded.average(dead_time, sent))


def look_ahead(
    increments: Increments, coordinates: Coordinates, samples: Samples, starts: Indices, steps: int
) -> Array:
    """Errors (starts, steps, nx) of predictions that begin at these samples."""
    rows = samples.at[starts]
    forecast = follow_steps(samples.states[rows], increments(samples.origin[rows], steps), coordinates.frame)
    return samples.following(starts, steps) - forecast


def _linear(series: Series, history: int) -> Folded | None:
    steps = window_for(series, history)
    return None if steps is None else Folded.linear(series, history, steps)


def _without_lag(
    whole: Samples, coordinates: Coordinates, dead_time: Indices, series: Series, history: int | None
) -> tuple[Indices, Series]:
    """A slow start, under noise, looks like more dead time than there is. So a shorter one is tried too."""
    chosen = choose_history(series) if history is None else history
    if chosen is None or (steps := window_for(series, chosen + LAGS)) is None:
        return dead_time, series
    shorter = np.maximum(dead_time - LAGS, 0)
    sooner = Series.of(whole, coordinates, shorter)
    errors = [
        Folded.linear(replace(each, behind=series.behind), chosen + LAGS, steps).rms_errors()
        for each in (series, sooner)
    ]
    return (shorter, sooner) if np.mean(errors[0] / errors[1]) > NEARLY_AS_GOOD else (dead_time, series)


def _if_it_helps(
    linear: Folded, bilinear: BilinearModel, coordinates: Coordinates, held: Samples, schedule: Schedule, steps: int
) -> Folded | None:
    """The model with history that is trained from `linear`, or None if the state is as good as whole."""
    starts, steps = held.windows(steps, MOST_STARTS)
    negligible = NEGLIGIBLE**2 * _squares(held.moves(starts, steps)) + 1e-12 * coordinates.state_scale**2

    def size(errors: Array) -> float:
        """The geometric mean over the states. A negligible error has 1.4."""
        return float(np.exp(np.log(_squares(errors) / negligible + 1.0).mean() / 2))

    def size_of(increments: Increments) -> float:
        return size(look_ahead(increments, coordinates, held, starts, steps))

    whole = min(size(bilinear_fit.look_ahead(bilinear, coordinates, held, starts, steps, trust)) for trust in TRUSTS)
    yardstick, with_past = min(whole, size_of(linear.filtered_increments)), size_of(linear.increments)
    if CLEARLY_BETTER * yardstick <= 1.0:
        return None
    if whole < FAR_BETTER * with_past:
        no_past = Folded.linear(linear.series, 0, linear.steps).trained(schedule)
        yardstick = min(yardstick, BETTER * size_of(no_past.increments))
    folded = linear.trained(schedule)
    helps = with_past < BETTER * yardstick or size_of(folded.increments) < CLEARLY_BETTER * yardstick
    return folded if helps else None


def _squares(errors: Array) -> Array:
    """For each state."""
    return np.mean(bounded(errors) ** 2, axis=(0, 1))
