"""The ROS commands of `sack`. All but `demo` parse their own arguments, as they do in the runtime wheel."""

import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from sack.cli.outputs import check_place_for_figure, save_figure
from sack.core.errors import SackError
from sack.ros.commands import SUMMARIES, import_with_ros, run_command

__all__ = ["add_ros_commands"]


class _Verbatim(TyperCommand):
    """Leaves the arguments as they are. typer's parser would drop the `--` that ends those of ROS."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.args = args
        return args


def add_ros_commands(app: typer.Typer) -> None:
    for name, summary in SUMMARIES.items():
        app.command(name, cls=_Verbatim, help=summary, rich_help_panel="ROS 2")(_hand_over)
    app.command(rich_help_panel="ROS 2")(demo)


def _hand_over(context: typer.Context) -> None:
    raise typer.Exit(run_command(str(context.info_name), context.args))


def demo(
    model: Annotated[Path, typer.Argument(help="A model of the simulated TurtleBot, as `sack fit` writes.")],
    goal: Annotated[tuple[float, float], typer.Option(metavar="X Y", help="Where to go, in metres.")] = (3.0, 0.0),
    out: Annotated[Path, typer.Option(help="The picture to write: .png, .pdf or .svg.")] = Path("demo.png"),
    fast: Annotated[bool, typer.Option("--fast", help="Run on a simulated clock, as fast as it goes.")] = False,
    timeout: Annotated[float, typer.Option(help="Seconds after which to give up.")] = 300.0,
) -> None:
    """Start the simulated TurtleBot and the node, drive to a goal past obstacles, and draw the run."""
    import numpy as np

    from sack.ros.sim import drawing, launch
    from sack.ros.sim.settings import CYLINDERS

    if out.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise SackError(f"--out must end in .png, .pdf or .svg, got {out}")
    check_place_for_figure(out)
    import_with_ros("session")
    clock, errand = {"use_sim_time": fast}, ["--timeout", str(timeout), *(f"{each:f}" for each in goal)]
    with tempfile.TemporaryDirectory() as folder:
        drive = launch.drive(Path(folder), clock, clock | {"model": str(model)}, errand)
    cylinders = np.reshape(CYLINDERS, (-1, 3))
    save_figure(drawing.draw_drive(drive, cylinders, goal), out)
    gap = drawing.gaps(drive.truth[["x", "y"]].to_numpy(), cylinders).min()
    typer.echo(f"{drive.outcome} The least gap to an obstacle was {gap:.3f} m. Wrote {out}")
    raise typer.Exit(0 if drive.arrived else 1)
