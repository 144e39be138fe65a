"""One robot under one changed config: choose each adaptive method's options, and then make the runs."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sack.config.documents import Document, merge
from sack.config.resolved import Config
from sack.config.search import load_search
from sack.config.sensitivity import Runs
from sack.experiments.records import Row
from sack.experiments.runs import run_case
from sack.experiments.scenario import build_scenario
from sack.experiments.studies.sensitivity import points
from sack.experiments.studies.sensitivity.dose import dose
from sack.experiments.studies.sensitivity.layout import (
    TRUE_PLANT,
    bridge_of,
    bridge_overlay,
    departure_overlay,
    model_file,
    study_of,
)
from sack.experiments.studies.tuning import Trial, default_options
from sack.model.koopman import load_model

Options = dict[str, Any]
TUNING_SEEDS = 1_000_000  # A point's options are chosen on its own seed plus this.
RATE_FACTORS = (1 / 3, 3.0)
# The option that sets each method's rate of adaptation, and the power with which it does.
RATES = {"sack": ("step_size", 1), "nak": ("learning_rate", 1), "ack": ("ridge", -1)}
LARGEST_NORMALISED_STEP = 1.9  # Lemma 1 needs it below 2.


class Trials:
    """`config` is the reference's, and `overlay` says what differs."""

    def __init__(self, config: Config, robot: str, overlay: Document) -> None:
        self._study, self._robot = study_of(config), robot
        strides = {name: {"stride": runs.stride} for name, runs in self._study.robots[robot].runs.items()}
        self.config = config.changed(merge(overlay, {"experiments": strides}))
        self._model = load_model(model_file(config, self.config, robot))

    def tune(self, methods: Iterable[str], seed: int, rates: Sequence[float] = ()) -> dict[str, Options]:
        """For each adaptive one of the methods, the best of its sets of options. Of equals, the first wins."""
        config, tuning, chosen = self.config, self._study.robots[self._robot].tuning, {}
        for method in (method for method in RATES if method in set(methods)):
            cases = [each for each in tuning.items() if method in config.experiment(each[0]).controllers]
            trials: list[Trial] = []
            for options in self.candidates(method, rates):
                # Beside a set that was safe and finished, one that is unsafe has lost.
                has_rival = any(trial.rows and trial.score[:2] == (0, 0) for trial in trials)
                trials.append(Trial(options, [self._try(*case, method, seed, options, has_rival) for case in cases]))
            chosen[method] = min(trials, key=lambda trial: trial.score).knobs if cases else trials[0].knobs
        return chosen

    def _try(self, experiment: str, case: str, method: str, seed: int, options: Options, until_unsafe: bool) -> Row:
        """Over the first part of the course."""
        config = self.config
        steps = build_scenario(config.case(experiment, case).settings_for(seed), seed, config.max_steps).steps
        short = config.model_copy(update={"max_steps": max(round(steps * self._study.tuning_share), 1)})
        return run_case(short, experiment, case, method, seed, self._model, options, until_unsafe=until_unsafe).metrics

    def candidates(self, method: str, rates: Sequence[float] = ()) -> list[Options]:
        """Its tuned options, its defaults, and the tuned at a third and three times the rate; or only `rates`."""
        names = [name for name in load_search(self.config).knobs[method] if name != "slack_weight"]  # type: ignore[index]
        defaults = default_options(self.config, self._robot, method)
        in_force = defaults | self.config.tuned_options(self._robot, method)
        tuned, (rate, power) = {name: in_force[name] for name in names}, RATES[method]
        most = LARGEST_NORMALISED_STEP if in_force.get("step_rule") == "normalised" else float("inf")
        scaled = [
            tuned | {rate: min(float(f"{tuned[rate] * factor**power:.3g}"), most)} for factor in rates or RATE_FACTORS
        ]
        sets = scaled if rates else [tuned, {name: defaults[name] for name in names}, *scaled]
        return [options for index, options in enumerate(sets) if options not in sets[:index]]

    def run(self, wanted: Mapping[str, Runs], chosen: Mapping[str, Options], seed: int) -> list[Row]:
        """The metrics of each run, with the options that were chosen for it. SACK's has its dose, if SACK-N ran."""
        rows = []
        for experiment, runs in wanted.items():
            for case in runs.cases or [case.name for case in self.config.cases(experiment)]:
                made = {}
                for controller in runs.controllers:
                    options, stop = self._options(controller, chosen), controller in runs.until_unsafe
                    made[controller] = run = run_case(
                        self.config,
                        experiment,
                        case,
                        controller,
                        seed,
                        self._model,
                        options,
                        until_unsafe=stop,
                        thin=False,
                    )
                    run.metrics.update(options=json.dumps(options), dose=math.nan)
                if {"sack", "sack_n"} <= made.keys():
                    made["sack"].metrics["dose"] = dose(made["sack"].trace, made["sack_n"].trace)
                rows += [run.metrics for run in made.values()]
        return rows

    def _options(self, controller: str, chosen: Mapping[str, Options]) -> Options:
        """The true-plant MPC gets SACK's cost. Its horizon, Q and R are every controller's."""
        if controller != TRUE_PLANT:
            return chosen.get("sack" if controller == "sack_n" else controller, {})
        sacks = default_options(self.config, self._robot, "sack") | self.config.tuned_options(self._robot, "sack")
        return {name: sacks[name] for name in ("input_cost", "slack_weight")}


def controllers_in(wanted: Mapping[str, Runs]) -> set[str]:
    return {controller for runs in wanted.values() for controller in runs.controllers}


def run_point(config: Config, robot: str, point: int, wanted: Mapping[str, Runs] | None = None) -> list[Row]:
    """Every run at one point of the sample, or only those `wanted`. Each row has the point's settings."""
    study = study_of(config)
    values, seed = points.values_at(config, robot, point), study.first_seed + point
    wanted = study.robots[robot].runs if wanted is None else wanted
    trials = Trials(config, robot, points.overlay_at(config, robot, values))
    rows = trials.run(wanted, trials.tune(controllers_in(wanted), seed + TUNING_SEEDS), seed)
    return [{"point": point, "settings": json.dumps(values)} | row for row in rows]


def run_departure(config: Config, robot: str, departure: str) -> list[Row]:
    """SACK's runs with one departure from the paper undone."""
    study = study_of(config)
    wanted = {
        name: runs.model_copy(update={"controllers": ["sack"]}) for name, runs in study.robots[robot].runs.items()
    }
    trials = Trials(config, robot, departure_overlay(config, robot, departure))
    chosen = trials.tune(["sack"], study.first_seed + TUNING_SEEDS, study.departures[departure].rates)
    seeds = range(study.first_seed, study.first_seed + study.departure_seeds)
    return [{"departure": departure} | row for seed in seeds for row in trials.run(wanted, chosen, seed)]


def run_step(config: Config, step: str) -> list[Row]:
    """The runs at one step of the bridge, on the figures' seeds and with no further choice of options."""
    bridge = bridge_of(config)
    trials = Trials(config, bridge.robot, bridge_overlay(config, step))
    seeds = config.seeds_of(next(iter(bridge.runs)), "sack")
    return [{"step": step} | row for seed in seeds for row in trials.run(bridge.runs, {}, seed)]
