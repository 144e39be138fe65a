"""`sack verify`: this machine's results against the reference ones."""

from pathlib import Path
from typing import Annotated

import typer

from sack.config.resources import project_root
from sack.pipeline.messages import printable

__all__ = ["verify"]

SHOWN = 40


def verify(
    results: Annotated[Path, typer.Argument(help="The folder that holds metrics.csv.")] = Path("results"),
    reference: Annotated[
        Path | None, typer.Option(help="The results to compare with; by default those that ship with sack.")
    ] = None,
    exact: Annotated[bool, typer.Option("--exact", help="Allow no difference, as for two runs on one CPU.")] = False,
) -> None:
    """Compare the results of a run with the reference results. Exit with status 1 on a mismatch."""
    from sack.audit.verify import compare

    if not (results / "metrics.csv").exists() and (results / "results" / "metrics.csv").exists():
        results /= "results"  # The folder given to `sack reproduce --out`.
    tables = compare(results, reference or project_root() / "results" / "reference", exact=exact)
    for table in tables:
        typer.echo(f"{table.name}: {table.rows} rows, {table.identical} identical, {len(table.mismatches)} mismatches")
        for line in [*table.mismatches[:SHOWN], *table.notes]:
            typer.echo(f"  {printable(line)}")
        if len(table.mismatches) > SHOWN:
            typer.echo(f"  and {len(table.mismatches) - SHOWN} more")
    if any(table.mismatches for table in tables):
        typer.echo("The results do not match the reference.")
        raise typer.Exit(1)
    typer.echo("The results match the reference.")
