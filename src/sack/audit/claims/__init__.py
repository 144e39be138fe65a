"""The paper's claims, judged by code. The workflow imports this module, so it loads no pandas."""

from sack.audit.claims.spec import load_claims
from sack.config.resolved import Config
from sack.experiments.sources import MORE_SEEDS, Sources

__all__ = ["sources"]

_THEORY = ("theorem1", "theorem2", "theorem3", "theorem5", "margins")


def sources(config: Config) -> Sources:
    """What the verdicts are made from. Of the controllers that are not in the paper, they need only their controls."""
    claims, controls = load_claims(config.claims_file, config), dict[str, set[str]]()
    for claim in claims:
        for experiment in claim.experiments:
            controls.setdefault(experiment, set()).update(claim.controls, claim.controllers)
    timed, on_theory = any(claim.timing for claim in claims), any(not claim.experiments for claim in claims)
    return Sources(
        experiments=tuple(controls),
        files=(*["timing.csv"] * timed, *[f"theory/{name}.csv" for name in _THEORY] * on_theory),
        if_defined=tuple(name + MORE_SEEDS for name in controls),
        extras=controls,
        criteria=True,
    )
