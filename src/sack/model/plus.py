"""Fitting SACK+'s model: its dead time, and whether it needs history.

Nearly any model gains a little from the past, which averages noise away and stands in for what the model gets wrong.
The controller's filter gains the same. So history is used only if all of these hold on held-out data:

- The bilinear model, started from a filtered state, misses a fair share of the motion, both at once and many steps on.
- The model with history predicts clearly better than that.
- The gain comes from the past: the same model with no past is clearly worse, or else a linear one with it is as good
  as the bilinear one.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.core.errors import SackError
from sack.model.assessment import LookAhead
from sack.model.bilinear import fit as bilinear_fit
from sack.model.bilinear.model import LAGS, BilinearModel
from sack.model.coordinates import Coordinates, follow_steps
from sack.model.dataset import Samples
from sack.model.dead_time import find_dead_time
from sack.model.history.fit import Folded, choose_history, window_for
from sack.model.history.model import HistoryModel
from sack.model.history.windows import Series
from sack.model.schedule import Schedule

NEGLIGIBLE = 0.05  # An error, as a share of that of "nothing changes".
BETTER, FAR_BETTER = 0.9, 0.7
TRUSTS = (1.0, 0.3, 0.1)  # The shares of each measurement's surprise that the filters take.
NEARLY_AS_GOOD = 1.03
MOST_STARTS = 400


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
            looks["history"] = partial(look_ahead, folded, coordinates, scored)
        baselines: dict[str, LookAhead] = {}
        if linear is not None:
            baselines["linear"] = partial(look_ahead, linear, coordinates, scored)
        return PlusFit(bilinear, model, scored, looks, baselines)

    without = result(held, _linear(series, 0), None, None)
    if history == 0 or (history is None and _is_whole(bilinear, coordinates, held, series, steps)):
        return without

    if found and dead_time.any():
        dead_time, series = _without_lag(whole, coordinates, dead_time, series, history)
    chosen = choose_history(series) if history is None else history
    linear = None if chosen is None else _linear(series, chosen)
    scored = held.where(series.behind[held.origin[held.at]] >= (chosen or 0))
    if linear is None or not len(scored.at):
        if history is None:
            return without
        raise SackError(f"the trajectories are too short for a history of {history} steps")
    folded = linear.trained(schedule)
    if history is None and not _history_helps(bilinear, coordinates, scored, (linear, folded), schedule, steps):
        return without
    sent = (whole.inputs - coordinates.input_mean) / coordinates.input_scale
    return result(scored, linear, folded, folded.average(dead_time, sent))


def look_ahead(model: Folded, coordinates: Coordinates, samples: Samples, starts: Indices, steps: int) -> Array:
    """Errors (starts, steps, nx) of predictions that begin at these samples."""
    rows = samples.at[starts]
    forecast = follow_steps(samples.states[rows], model.increments(samples.origin[rows], steps), coordinates.frame)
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


def _is_whole(bilinear: BilinearModel, coordinates: Coordinates, held: Samples, series: Series, steps: int) -> bool:
    if (bilinear.error < NEGLIGIBLE * series.step_scale).all():
        return True
    starts, steps = held.windows(steps, MOST_STARTS)
    errors = bilinear_fit.look_ahead(bilinear, coordinates, held, starts, steps)
    return bool((_squares(errors) <= NEGLIGIBLE**2 * _squares(held.moves(starts, steps))).all())


def _history_helps(
    bilinear: BilinearModel,
    coordinates: Coordinates,
    held: Samples,
    models: tuple[Folded, Folded],
    schedule: Schedule,
    steps: int,
) -> bool:
    starts, steps = held.windows(steps, MOST_STARTS)
    negligible = NEGLIGIBLE**2 * _squares(held.moves(starts, steps)) + 1e-12 * coordinates.state_scale**2

    def size(errors: Array) -> float:
        """The geometric mean over the states."""
        return float(np.exp(np.log(_squares(errors) + negligible).mean() / 2))

    whole = min(size(bilinear_fit.look_ahead(bilinear, coordinates, held, starts, steps, trust)) for trust in TRUSTS)
    linear, trained = (size(look_ahead(model, coordinates, held, starts, steps)) for model in models)
    if not trained < BETTER * whole:
        return False
    if linear < whole:
        return True
    no_past = Folded.linear(models[0].series, 0, models[0].steps).trained(schedule)
    return trained < FAR_BETTER * size(look_ahead(no_past, coordinates, held, starts, steps))


def _squares(errors: Array) -> Array:
    """For each state. A forecast that has overflowed counts as very wrong."""
    return np.mean(np.clip(np.nan_to_num(errors, nan=1e100), -1e100, 1e100) ** 2, axis=(0, 1))
