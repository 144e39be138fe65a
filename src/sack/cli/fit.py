"""`sack fit`: a model from the user's logs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sack.cli import log_options as opt
from sack.cli.outputs import check_not_an_input, check_place_for_figure, check_place_for_model
from sack.core.errors import SackError
from sack.core.trajectory import Label, LoggedTrajectory

__all__ = ["fit"]


@opt.takes_log_options
def fit(
    logs: opt.Logs,
    dt: Annotated[float, typer.Option(help="The controller's time step, in seconds. Logs are resampled to it.")],
    out: Annotated[Path, typer.Option(help="The model file to write (.npz). A plot goes beside it, as .png.")],
    angles: Annotated[list[str] | None, typer.Option(metavar="NAMES", help="The states that wrap.")] = None,
    frame: Annotated[
        str | None, typer.Option(metavar="X,Y,YAW", help="The states of a planar pose, to work in the robot's frame.")
    ] = None,
    world_frame: Annotated[
        bool, typer.Option("--world-frame", help="Model a TurtleBot log in world coordinates, not the robot's frame.")
    ] = False,
    quaternion: Annotated[
        str | None, typer.Option(metavar="W,X,Y,Z", help="The states of an attitude, for which q and -q are the same.")
    ] = None,
    disturbances: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="The inputs that are measured, and not yours to choose.")
    ] = None,
    history: Annotated[
        int | None, typer.Option(help="The past measurements that SACK+'s model reads; by default, as many as help.")
    ] = None,
    dead_time: Annotated[
        int | None, typer.Option(help="The steps before the inputs act; by default, found for each from the logs.")
    ] = None,
    family: Annotated[
        list[str] | None, typer.Option(help="Train only this model: bilinear for sack_plus, or lifted for the paper's.")
    ] = None,
    lifted_dim: Annotated[int | None, typer.Option(help="The lifted state's size; by default states + 11.")] = None,
    epochs: Annotated[int | None, typer.Option(help="The most passes over the data.")] = None,
    seed: Annotated[int, typer.Option(help="Seeds the training and the choice of held-out data.")] = 0,
    *,
    reading: opt.LogOptions,
) -> None:
    """Train a model on logs, and report its multi-step error on held-out data.

    A mobile robot's bag, or a table with the columns t, x, y, theta, v_cmd and w_cmd, needs no --states or --inputs.
    For other logs, `sack inspect` lists the signals.
    """
    from rich.console import Console

    from sack.cli import fit_report
    from sack.logs.arguments import state_indices
    from sack.logs.signals import PLANAR_INPUTS, PLANAR_STATES
    from sack.model import fitting

    columns = reading.columns()
    state_columns, input_columns = columns["states"], columns["inputs"]
    state_names, input_names = state_columns or PLANAR_STATES, input_columns or PLANAR_INPUTS
    if world_frame and frame:
        raise SackError("--frame and --world-frame exclude each other")
    if frame:
        pose = state_indices(opt.split_names([frame]), state_names, "--frame")
    else:
        pose = () if state_columns or world_frame else (0, 1, 2)
    named = state_indices(opt.split_names(angles), state_names, "--angles")
    wrapping = sorted({*named, *pose[2:], *(() if state_columns else (2,))})
    attitude = state_indices(opt.split_names([quaternion]), state_names, "--quaternion") if quaternion else None
    plot = _plot_path(out)
    files = opt.all_logs(logs)
    check_not_an_input([out, plot], files)
    check_place_for_model(out)
    check_place_for_figure(plot)

    read = reading.read(files, dt, columns | {"angles": wrapping})
    trajectories = [trajectory for pieces in read.values() for trajectory in pieces]
    labels = _labels([each for each in trajectories if isinstance(each, LoggedTrajectory)])
    wrapping = [i for i, label in enumerate(labels) if label.is_angle]  # with the yaw or roll of a quaternion

    given = {"epochs": epochs, "history": history, "dead_time": dead_time}
    settings: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    model = fitting.fit(
        trajectories,
        dt,
        lifted_dim,
        seed,
        families=opt.split_names(family) or fitting.FAMILIES,
        angles=wrapping,
        frame=pose or None,
        quaternion=attitude,
        disturbances=opt.split_names(disturbances) or (),
        state_names=state_names,
        input_names=input_names,
        progress=Console(stderr=True).is_terminal,
        **settings,
    )
    # With these, `sack replay` needs no column options, and reads other logs in the same units.
    model.report["columns"] = columns | {"units": [None if label.is_angle else label.unit for label in labels]}
    model.save(out)
    fit_report.plot(model, plot)

    console, samples = Console(markup=False, highlight=False), model.report["samples"]
    console.print(f"{len(read)} log(s): {samples['training']:,} steps trained on, {samples['held_out']:,} held out.")
    if pose:
        console.print("The model works in the robot's own frame.")
    if "bilinear" in model.families:
        console.print(fit_report.choices(model))
    console.print("RMS prediction error on held-out data, in each state's unit:")
    console.print(fit_report.table(model))
    typer.echo(f"Wrote {out} and {plot}")


def _labels(trajectories: list[LoggedTrajectory]) -> list[Label]:
    """For each state and input, the label of a log that states its unit, if any does."""
    by_signal = zip(*(trajectory.labels for trajectory in trajectories), strict=True)
    return [max(labels, key=lambda label: (label.is_angle, label.unit is not None)) for labels in by_signal]


def _plot_path(out: Path) -> Path:
    """A model under the name of a log, as from the slip `--out run1.csv`, would later be read as one."""
    from sack.logs.find import TABLE_SUFFIXES

    suffix, never = out.suffix.lower(), (*TABLE_SUFFIXES, ".txt", ".db3", ".mcap", ".bag", ".yaml", ".png")
    if out.is_dir() or suffix in never:
        raise SackError(f"--out must name a model file, such as robot.npz, got {out}")
    return out.with_suffix(".png")
