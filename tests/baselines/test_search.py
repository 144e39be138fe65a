import csv
import json
import math

import pytest
import yaml

from sack.config.resolved import load_config
from sack.config.schema import validate
from sack.config.search import Knob, load_search
from sack.core.errors import SackError
from sack.experiments.studies import tuning


def row(rmse, unsafe=0, completed=True):
    return {"rmse": rmse, "unsafe_steps": unsafe, "completed": completed, "diverged": rmse == math.inf}


@pytest.fixture(scope="module")
def config():
    return load_config()


def test_completion_and_safety_outrank_accuracy():
    ranked = [row(0.1), row(0.2), row(0.01, unsafe=1), row(0.001, completed=False), row(math.inf, 1, False)]
    scores = [tuning.Trial({}, [row(0.1), each]).score for each in ranked]
    assert scores == sorted(set(scores))


def test_it_finds_the_best_safe_value_within_its_budget(config):
    search, calls = load_search(config), []

    def run(knobs, turn):
        calls.append(turn)
        return [row(1 / knobs["gain"], unsafe=knobs["gain"] > 10)]

    trials, winner = tuning.optimise(search, {"gain": Knob(low=0.01, high=100)}, {"gain": 1.0}, run)
    assert 6 < winner.knobs["gain"] <= 10
    assert len(trials) == calls.count(0) == search.trials
    assert len(calls) == search.trials + search.finalists * (search.rounds - 1)


def test_a_trial_that_was_lucky_on_one_seed_loses(config):
    def run(knobs, turn):
        return [row(0.001, unsafe=turn) if knobs["gain"] == 1000 else row(1.0)]

    assert (
        tuning.optimise(load_search(config), {"gain": Knob(low=1, high=9)}, {"gain": 1000}, run)[1].knobs["gain"] < 10
    )


@pytest.mark.parametrize("knob", [{"low": 0, "high": 1}, {"low": 2, "high": 1}, {}])
def test_an_unusable_range_is_refused(knob):
    with pytest.raises(SackError, match="low below high"):
        validate(Knob, knob, "search.yaml")


def test_the_search_writes_its_winners_from_tuning_seeds_alone(tmp_path, monkeypatch):
    config, seeds = load_config(overrides={"results": str(tmp_path)}), set()

    def run_case(used, experiment, case, method, seed, model, knobs):
        assert not used.tuned
        seeds.add(seed)
        return type("Run", (), {"metrics": row(1 + abs(knobs.get("window", 0) - 10))})

    monkeypatch.setattr(tuning, "run_case", run_case)
    monkeypatch.setattr(tuning, "load_model", lambda path: None)
    found = [tmp_path / platform for platform in load_search(config).platforms(config)]
    for path in found:
        tuning.search_platform(config, path.name, None, path)
    tuning.merge_search(config, found, tmp_path / "trials.csv", tmp_path / "tuned.yaml")
    tuned = yaml.safe_load((tmp_path / "tuned.yaml").read_text())
    assert {(platform, method) for platform in tuned for method in tuned[platform]} == set(
        load_search(config).studies(config)
    )
    assert tuned["arm"]["nak"]["window"] == 10 and min(seeds) == 1000


def test_the_config_holds_the_winners_of_the_committed_trials(config):
    search = load_search(config)
    with config.files[0].with_name("tuned_trials.csv").open() as file:
        rows = list(csv.DictReader(file))
    for platform, method in search.studies(config):
        own = [each for each in rows if (each["platform"], each["method"]) == (platform, method)]
        assert len(own) == search.trials
        assert [json.loads(each["knobs"]) for each in own if each["chosen"] == "True"] == [
            config.tuned[platform][method]
        ]
