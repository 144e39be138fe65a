"""`sack inspect`: what a log holds, and a command that would fit it."""

import math
import os
import shlex
import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sack.cli import log_options as opt
from sack.cli.outputs import check_not_an_input, check_place_for_figure, save_figure
from sack.core.errors import SackError, SackWarning
from sack.pipeline.messages import printable

if TYPE_CHECKING:
    from sack.logs.signals import Request, Signal
    from sack.logs.survey import Summary

__all__ = ["inspect"]

MOST_PANELS = 12


def inspect(
    logs: opt.Logs,
    match: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="Show only signals whose name holds this. May be repeated.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the signals into this .png, .pdf or .svg file.")] = None,
    time: Annotated[str | None, typer.Option(help="The time column's name or number.")] = None,
    time_unit: opt.TimeUnit = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
    sheet: opt.Sheet = None,
    message_definitions: opt.MessageDefinitions = None,
) -> None:
    """List each log's signals with their rates, units and gaps, and print a `sack fit` command that reads it."""
    from sack.logs.signals import Request

    request = Request(
        time=time,
        time_unit=time_unit,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        message_definitions=message_definitions,
        match=tuple(match or ()),
    )
    paths = opt.all_logs(logs)
    if plot is not None:
        if len(paths) > 1 or plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise SackError(f"--plot draws one log into a .png, .pdf or .svg file, got {len(paths)} log(s) and {plot}")
        check_not_an_input([plot], paths)
        check_place_for_figure(plot)
    for path in paths:
        _inspect_one(path, request, plot)


def _inspect_one(path: Path, request: "Request", plot: Path | None) -> None:
    from sack.logs import survey
    from sack.logs.formats import format_of
    from sack.logs.tables.choice import ROW

    log_format = format_of(path)
    contents = log_format.read(path, request)
    if request.time is None and (clock := survey.unnamed_clock(contents)):
        typer.echo(f"No column is named as a time, and {printable(clock)!r}, which only rises, was taken for it.")
        request = replace(request, time=clock)
        contents = log_format.read(path, request)
    signals = {name: runs for name, runs in survey.by_name(contents).items() if request.matches(name)}
    summaries = [summary for name, runs in signals.items() if (summary := survey.summarise(name, runs))]
    matching = f" whose name holds {printable(' or '.join(request.match))}" if request.match else ""
    if not summaries:
        raise SackError(f"{path} has no signal of numbers{matching}")
    in_runs = f", in {len(contents.runs)} runs" if len(contents.runs) > 1 else ""
    typer.echo(f"{printable(path)}: {log_format.kind} with {len(signals)} signals{matching}{in_runs}")
    if len(signals) > len(summaries):
        typer.echo(f"{len(signals) - len(summaries)} signal(s) never hold a number, and are not listed.")
    options = {name: value for name, value in asdict(request).items() if name in log_format.options} | contents.guessed
    if options.get("time") == ROW:
        typer.echo("With no time column, rows count as 1 s. Name one with --time, or set --dt to the rows' spacing.")
    _print_table(summaries)
    _print_command(path, summaries, opt.LogOptions(**options))
    if plot is not None:
        moving = [each.name for each in summaries if each.high > each.low] or [each.name for each in summaries]
        _plot({name: signals[name] for name in moving[:MOST_PANELS]}, plot)
        more = f", with {MOST_PANELS} of the {len(moving)} signals that change: choose with --match"
        typer.echo(f"Wrote {printable(plot)}{more if len(moving) > MOST_PANELS else ''}")


def _print_table(summaries: list["Summary"]) -> None:
    """Plain lines, which are never folded, so that a name can be copied or searched for."""
    rows = [("signal", "unit", "samples", "rate (Hz)", "gaps", "missing", "min", "max")]
    for each in summaries:
        rate = "-" if math.isnan(each.period) else f"{1 / each.period:.4g}"
        gaps = f"{each.gaps}, up to {each.longest_gap:.3g} s" if each.gaps else "0"
        figures = (str(each.samples), rate, gaps, str(each.missing), f"{each.low:.4g}", f"{each.high:.4g}")
        rows.append((printable(each.name), printable(each.unit or "-"), *figures))
    widths = [min(60, max(map(len, column))) for column in zip(*rows, strict=True)]
    for row in rows:
        typer.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _print_command(path: Path, summaries: list["Summary"], options: opt.LogOptions) -> None:
    """Print a command that is seen to give enough steps: for a mobile robot's log, or else with named signals."""
    from sack.logs.survey import suggest
    from sack.model.dataset import check_recordings

    suggestion = suggest(summaries)
    if suggestion is None:
        typer.echo(
            "\nIt cannot be fitted alone: a model needs a state and an input. `sack fit --join` reads several files."
        )
        return
    states, inputs = [opt.join_names(suggestion.states)], [opt.join_names(suggestion.inputs)]
    named, refusal = replace(options, states=states, inputs=inputs), None
    for reading in (options, named):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", SackWarning)  # `sack fit` gives those that concern its signals
                (trajectories,) = reading.read([path], suggestion.dt, reading.columns()).values()
            check_recordings(trajectories, suggestion.dt)
        except SackError as error:
            refusal = error
            continue
        guess = " The states and inputs are a guess from their names, so check them." if reading is named else ""
        typer.echo(f"\nThis command fits it.{guess}\n{_command(path, suggestion.dt, reading)}")
        return
    typer.echo(f"\nWith {states[0]} as states and {inputs[0]} as inputs, it cannot be fitted: {printable(refusal)}")


def _command(path: Path, dt: float, reading: opt.LogOptions) -> str:
    words = ["sack", "fit", os.path.join(".", path) if str(path).startswith("-") else str(path), "--dt", f"{dt:g}"]
    for name, value in asdict(reading).items():
        if value:
            words += [f"--{name.replace('_', '-')}", str(value[0] if isinstance(value, list) else value)]
    return " ".join(map(_quoted, [*words, "--out", "model.npz"]))


def _quoted(word: str) -> str:
    """One word for a shell. Control characters are spelled out, as bash and zsh read them."""
    if word.isprintable():
        return shlex.quote(word)
    return "$'" + "".join(f"\\x{byte:02x}" for byte in os.fsencode(word)) + "'"


def _plot(signals: dict[str, list["Signal"]], path: Path) -> None:
    """A panel for each signal, against the time since the first sample of any."""
    import numpy as np
    from matplotlib.figure import Figure

    from sack.logs.streams import LARGEST

    start = min(np.nanmin(run.time) for runs in signals.values() for run in runs)
    figure = Figure(figsize=(9, 1.25 * len(signals) + 0.6), layout="constrained")
    panels: Any = figure.subplots(len(signals), sharex=True, squeeze=False)
    for (axes,), (name, runs) in zip(panels, signals.items(), strict=True):
        for run in runs:
            axes.plot(run.time - start, np.where(np.abs(run.values) < LARGEST, run.values, np.nan), ".", markersize=2)
        unit = f" ({runs[0].unit})" if runs[0].unit and not name.endswith((")", "]")) else ""
        axes.set_title(printable(name + unit)[-100:], loc="left", fontsize=9, parse_math=False)
        axes.grid(alpha=0.3)
    axes.set_xlabel("Time (s)")
    save_figure(figure, path)
