"""What config/search.yaml holds, and how a point of the unit cube becomes a value for each of a method's options."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from sack.config.documents import merge, read_document
from sack.config.resolved import Config
from sack.config.schema import Count, Section, Seed, validate

Searched = Literal["sack", "nk", "nak", "ack", "gmpc"]
Value = float | int | str

QUICK = {"trials": 3, "local_trials": 1, "finalists": 2, "rounds": 2}


class Knob(Section):
    """Either `choices`, or the range from `low` to `high`."""

    choices: list[str] = Field(default_factory=list)
    low: float = 0.0
    high: float = 0.0
    linear: bool = False
    whole: bool = False

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not self.choices and not (self.low < self.high and (self.linear or self.low > 0)):
            raise ValueError("give choices, or low below high; low must be positive unless the range is linear")
        return self

    def value(self, share: float) -> Value:
        """The value at `share` of the way through the range."""
        if self.choices:
            return self.choices[min(int(share * len(self.choices)), len(self.choices) - 1)]
        low, high = self.low, self.high
        value = low + share * (high - low) if self.linear else low * (high / low) ** share
        return round(value) if self.whole else min(max(float(f"{value:.2g}"), low), high)

    def share(self, value: Value) -> float:
        """The inverse of `value`."""
        if isinstance(value, str):
            return (self.choices.index(value) + 0.5) / len(self.choices) if value in self.choices else 0.5
        if self.linear:
            return (value - self.low) / (self.high - self.low)
        return math.log(max(value, self.low) / self.low) / math.log(self.high / self.low)


class Search(Section):
    """The budget, the cases and the ranges."""

    first_seed: Seed = Field(ge=1000)  # Lower seeds are the figures'.
    trials: Count
    local_trials: int = Field(ge=0)
    finalists: Count
    rounds: Count
    max_steps: dict[Searched, dict[str, Count]] = Field(default_factory=dict)
    cases: dict[str, list[str]]
    also: dict[str, list[Searched]] = Field(default_factory=dict)
    knobs: dict[Searched, dict[str, Knob]]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.local_trials >= self.trials or not all(self.knobs.values()):
            raise ValueError("local_trials must be fewer than trials, and each method needs a knob")
        return self

    def studies(self, config: Config) -> dict[tuple[str, str], list[tuple[str, str]]]:
        """For each platform and method, the (experiment, case) pairs that judge it."""
        studies: dict[tuple[str, str], list[tuple[str, str]]] = {}
        for experiment, names in self.cases.items():
            for name in names if config.is_reference or experiment in config.default_experiments else ():
                platform = config.case(experiment, name).platform
                for method in self.knobs:
                    if method in config.controllers_of(experiment) + self.also.get(experiment, []):
                        studies.setdefault((platform, method), []).append((experiment, name))
        return studies

    def platforms(self, config: Config) -> list[str]:
        return list(dict.fromkeys(platform for platform, _ in self.studies(config)))


def load_search(config: Config) -> Search:
    """Read search.yaml from the folder of `config`. Quick mode makes a token search, on one case an experiment."""
    path = config.files[0].with_name("search.yaml")
    search = validate(Search, merge(read_document(path), config.search), str(path))
    if config.quick:
        cases = {experiment: [config.cases(experiment)[0].name] for experiment in search.cases}
        return search.model_copy(update={**QUICK, "cases": cases})
    return search
