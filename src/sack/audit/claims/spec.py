"""The schema of config/claims.yaml."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from sack.config.documents import read_document
from sack.config.resolved import Config
from sack.config.schema import Section, validate

__all__ = ["Claim", "Part", "load_claims"]

ROUNDING = 1e-9  # So that 20 steps of 0.01 s are "at most 0.2 s".
SUBJECTS = {"sack": "That SACK is good", "baseline": "That a baseline is bad", "theorem": "On the theorems"}


class Part(Section):
    """One measured value and its one bound. `times_paper` bounds it above by that multiple of the paper's value."""

    name: str
    measure: str
    runs: list[str] = Field(default_factory=list)
    of: str = "rmse"
    paper: float | None = None
    at_most: float | None = None
    at_least: float | None = None
    above: float | None = None
    times_paper: float | None = None

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        if sum(bound is not None for bound in (self.at_most, self.at_least, self.above, self.times_paper)) != 1:
            raise ValueError("give exactly one of at_most, at_least, above and times_paper")
        if self.times_paper is not None and self.paper is None:
            raise ValueError("times_paper needs paper")
        return self

    @property
    def bound(self) -> float:
        given = [bound for bound in (self.at_most, self.at_least, self.above) if bound is not None]
        return given[0] if given else (self.times_paper or 0) * (self.paper or 0)

    def holds(self, value: float) -> bool:
        """Whether the value is within the bound. NaN never is."""
        if self.above is not None:
            return value > self.bound
        if self.at_least is not None:
            return value >= self.bound * (1 - ROUNDING)
        return value <= self.bound * (1 + ROUNDING)


class Claim(Section):
    """A starred claim is about SACK's own accuracy or safety. `seeds` is the number that its values need.

    safe_seeds: the number behind its saying that SACK is safe. controls: what should fail it in SACK's place.
    about: one of `SUBJECTS`. on_exploration: the claim that is studied against the dose of exploration.
    sack_must_meet: a claim that SACK should meet at the same settings, or else a pass of this one is marked.
    """

    id: str
    statement: str
    criterion: str
    paper: str
    parts: list[Part] = Field(min_length=1)
    starred: bool = False
    timing: bool = False
    seeds: int = 5
    safe_seeds: int = 0
    controls: list[str] = Field(default_factory=list)
    short: str = ""
    remark: str = ""
    evidence: str = ""
    if_undefined: Literal["partly", "not reproduced"] = "not reproduced"
    about: Literal["sack", "baseline", "theorem"] = "sack"
    on_exploration: bool = False
    sack_must_meet: str = ""

    @property
    def experiments(self) -> list[str]:
        return list(dict.fromkeys(runs.split("/")[0] for part in self.parts for runs in part.runs))

    @property
    def controllers(self) -> set[str]:
        return {runs.split("/")[1] for part in self.parts for runs in part.runs}


class _File(Section):
    format: Literal[1]
    definitions: dict[str, Any] = Field(default_factory=dict)
    claims: list[Claim]


def load_claims(path: Path, config: Config | None = None) -> list[Claim]:
    """With a config, only those that its reading judges."""
    claims = validate(_File, read_document(path), str(path)).claims
    return [claim for claim in claims if config is None or config.covers(claim.id)]
