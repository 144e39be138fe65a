"""Judge every claim."""

from sack.audit.claims import write_claims
from sack.config.resolved import Config


def run(config: Config) -> None:
    write_claims(config)
