"""What config/sensitivity.yaml holds: the settings that the paper omits, their ranges, and what runs at each point."""

import math
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from sack.config.schema import Count, Name, Positive, Section, Seed

Value = float | str
SettingName = Literal[
    "noise",
    "weight_ratio",
    "rate_weights",
    "cost_scale",
    "horizon",
    "time_step",
    "training_seed",
    "slack_weight",
    "speed",
    "obstacle_radius",
    "room",
    "gravity",
    "epsilon",
    "half_life",
    "sqp_iterations",
]


class Setting(Section):
    """Either `choices`, in rising order if they are numbers, or a range that is sampled evenly in the logarithm.

    reference: its value in the reference reading, if that is one value. robots: those that it applies to, if not all.
    """

    label: str
    choices: list[Value] = Field(default_factory=list)
    low: float = 0.0
    high: float = 0.0
    reference: Value | None = None
    robots: list[str] = Field(default_factory=list)
    whole: bool = False

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not self.choices and not 0 < self.low < self.high:
            raise ValueError("give choices, or a positive low below high")
        return self

    def value(self, share: float) -> Value:
        """The value at `share` of the way through the range, to three digits."""
        if self.choices:
            return self.choices[min(int(share * len(self.choices)), len(self.choices) - 1)]
        value = self.low * (self.high / self.low) ** share
        return round(value) if self.whole else float(f"{value:.3g}")

    def share(self, value: Value) -> float:
        """The inverse of `value`."""
        if not self.choices:
            return math.log(float(value) / self.low) / math.log(self.high / self.low)
        return (self.choices.index(value) + 0.5) / len(self.choices) if value in self.choices else 0.5


class Runs(Section):
    """Some controllers on some cases of an experiment: all of its cases, unless named."""

    controllers: list[str]
    cases: list[str] = Field(default_factory=list)
    stride: Count = 50  # 1 where a settling time is judged
    until_unsafe: list[str] = Field(default_factory=list)  # Controllers whose outcome an unsafe step settles.


class Target(Section):
    """A number of the paper's, for the column `of` in the runs "experiment/controller" or "…/case"."""

    runs: str
    of: str = "rmse"
    paper: Positive


class Robot(Section):
    """tuning: for some experiments, the case on which a method's set of options is chosen."""

    runs: dict[str, Runs]
    tuning: dict[str, str]
    targets: list[Target] = Field(default_factory=list)


class Departure(Section):
    """One of our departures from the paper, undone by run settings. `rates` replaces the factors that SACK tries."""

    label: str
    set: dict[str, Any] = Field(default_factory=dict)
    rates: list[Positive] = Field(default_factory=list)


class Closest(Section):
    """The search for the settings that come nearest to the targets. `fitted` are the claims that those belong to."""

    local_trials: int = Field(ge=0)
    finalists: Count
    rounds: Count
    fitted: list[str]


class Step(Section):
    """A step of the bridge: run settings over the reference's. `tuned_by` names a reading whose options it takes."""

    label: str
    set: dict[str, Any] = Field(default_factory=dict)
    tuned_by: Name | None = None


class Bridge(Section):
    robot: Name
    runs: dict[str, Runs]
    claims: list[str]
    steps: dict[Name, Step]


class Sensitivity(Section):
    """tuning_share: the part of a course on which sets of options are compared. undone: the departures to run.

    Beyond `points`, more are drawn for each starred claim until it has `fair_points`, up to `most_points` in all.
    breaking_points: the experiments whose cases are a robot's levels, from the easiest.
    """

    points: int = Field(ge=1, le=100_000)
    fair_points: int = Field(0, ge=0)
    most_points: int = Field(0, ge=0, le=100_000)
    points_per_job: Count
    first_seed: Seed = Field(ge=1000)  # Lower seeds are the figures'.
    tuning_share: float = Field(gt=0, le=1)
    settings: dict[SettingName, Setting]
    robots: dict[Name, Robot]
    departures: dict[Name, Departure]
    undone: list[str]
    departure_seeds: Count
    closest: Closest
    bridge: Bridge | None = None
    breaking_points: list[str] = Field(default_factory=list)

    @model_validator(mode="after")
    def _known_departures(self) -> Self:
        if unknown := [name for name in self.undone if name not in self.departures]:
            raise ValueError(f"undone names {unknown[0]!r}; choose from {', '.join(self.departures)}")
        return self

    def settings_of(self, robot: str) -> dict[SettingName, Setting]:
        return {name: each for name, each in self.settings.items() if not each.robots or robot in each.robots}
