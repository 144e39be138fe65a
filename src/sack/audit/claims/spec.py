"""The schema of config/claims.yaml."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from sack.config.documents import read_document
from sack.config.schema import Section, validate

__all__ = ["Claim", "Part", "load_claims"]

ROUNDING = 1e-9  # So that 20 steps of 0.01 s are "at most 0.2 s".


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

    def holds(self, value: float) -> bool:
        """Whether the value is within the bound. NaN never is."""
        if self.above is not None:
            return value > self.above
        if self.at_least is not None:
            return value >= self.at_least * (1 - ROUNDING)
        limit = self.at_most if self.at_most is not None else (self.times_paper or 0) * (self.paper or 0)
        return value <= limit * (1 + ROUNDING)


class Claim(Section):
    """A starred claim is about SACK's own accuracy or safety. `seeds` is the number that its values need.

    safe_seeds: the number behind its saying that SACK is safe. controls: what should fail it in SACK's place.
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


class _File(Section):
    format: Literal[1]
    definitions: dict[str, Any] = Field(default_factory=dict)
    claims: list[Claim]


def load_claims(path: Path) -> list[Claim]:
    return validate(_File, read_document(path), str(path)).claims
