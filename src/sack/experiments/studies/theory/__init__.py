"""The `theory` experiment: Theorems 1 to 5 on systems that are built, and checked, to meet their assumptions."""

from collections.abc import Iterable

from sack.storage.files import PathLike

__all__ = ["TABLES", "run_theory"]

TABLES = ("theorem1", "theorem2", "theorem3", "theorem4", "theorem5", "counterexamples")


def run_theory(folder: PathLike, *, quick: bool = False, seeds: Iterable[int] | None = None) -> None:
    """Write each of `TABLES` as a CSV file in `folder`. The seeds are 0 to 4 by default, or 0 alone with `quick`."""
    from sack.experiments.studies.theory.study import (
        write_tables,  # A workflow can read TABLES without loading the solvers.
    )

    write_tables(folder, list(range(1 if quick else 5) if seeds is None else seeds), quick)
