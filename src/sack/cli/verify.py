"""`sack verify`: this machine's results against the reference, and the reference against today's code."""

import os
import secrets
from pathlib import Path
from typing import Annotated

import typer

from sack.config.resources import project_root
from sack.core.errors import SackError
from sack.pipeline.messages import printable

__all__ = ["verify"]

SHOWN = 40


def verify(
    results: Annotated[Path, typer.Argument(help="The folder that holds metrics.csv.")] = Path("results"),
    reference: Annotated[
        Path | None, typer.Option(help="The results to compare with; by default those that ship with sack.")
    ] = None,
    exact: Annotated[bool, typer.Option("--exact", help="Allow no difference, as for two runs on one CPU.")] = False,
    stale: Annotated[
        bool, typer.Option("--stale", help="List the reference's results that today's code may make differently.")
    ] = False,
    rerun: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Simulate N of the reference's runs again, from its models.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Chooses the runs of --rerun; by default, at random.")] = None,
) -> None:
    """Compare the results of a run with the reference results. Exit with status 1 on a mismatch."""
    reference = reference or project_root() / "results" / "reference"
    if not reference.is_dir():
        raise SackError(f"{reference} is not a folder of results")
    checks = [_list_stale(reference)] if stale else []
    checks += [_rerun(reference, rerun, secrets.randbelow(10**6) if seed is None else seed)] if rerun else []
    if not all(checks or [_compare(results, reference, exact)]):
        raise typer.Exit(1)


def _say(*lines: str, indent: int = 0) -> None:
    for line in lines:
        typer.echo(" " * indent + printable(line))


def _compare(results: Path, reference: Path, exact: bool) -> bool:
    from sack.audit.verify.folders import compare

    if not (results / "metrics.csv").exists() and (results / "results" / "metrics.csv").exists():
        results /= "results"  # The folder given to `sack reproduce --out`.
    files, skipped = compare(results, reference, exact=exact), dict[str, list[str]]()
    for file in files:
        if file.skipped and not file.mismatches:
            skipped.setdefault(file.skipped, []).append(file.name)
            continue
        rows = "" if file.skipped else f"{file.rows} rows, {file.identical} identical, "
        _say(f"{file.name}: {rows}{len(file.mismatches)} mismatches")
        more = [f"and {len(file.mismatches) - SHOWN} more"] if len(file.mismatches) > SHOWN else []
        _say(*file.mismatches[:SHOWN], *more, *file.notes, indent=2)
    for reason, names in skipped.items():
        _say(f"Values not compared, since {reason}:")
        _say(", ".join(names), indent=2)
    _say("Each of these files that has a stamp was also checked against it.")
    matches = not any(file.mismatches for file in files)
    _say("The results match the reference." if matches else "The results do not match the reference.")
    return matches


def _list_stale(reference: Path) -> bool:
    from sack.pipeline.stale import stale_results

    stale = stale_results(reference)
    for command in dict.fromkeys(each.command for each in stale):
        _say(f"To remake these, run: {command}")
        _say(*(f"{os.path.relpath(each.path)}: {each.reason}" for each in stale if each.command == command), indent=2)
    _say(f"{len(stale)} committed results may be out of date." if stale else "Every committed result is up to date.")
    return not stale


def _rerun(reference: Path, count: int, seed: int) -> bool:
    # Before numpy loads. As in the pipeline, a sum's last digits must not depend on the number of threads.
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    from sack.audit.verify.committed import fault_in
    from sack.audit.verify.rerun import config_of, rerun

    read = [reference / "metrics.csv", *sorted(reference.glob("models/*.npz"))]
    faults = [f"{path}: {fault}" for path in read if (fault := fault_in(path))]
    _say(*faults, f"Running {count} of the reference's runs again. --seed {seed} draws the same ones.")
    outcomes = []
    for each in rerun(config_of(reference), reference, count, seed):
        outcomes.append(each.matches)
        _say(f"{each.run}: {'' if each.matches else 'MISMATCH: '}{each.finding}", indent=2)
    _say(f"{sum(outcomes)} of {len(outcomes)} runs match." + " But files differ from their stamps." * bool(faults))
    return bool(outcomes) and all(outcomes) and not faults
