"""The `sack` command. Exit status: 0 success, 1 a mismatch or a failed job, 2 a refusal."""

from importlib import metadata
from typing import Annotated

import typer

from sack.cli.fit import fit
from sack.cli.inspect import inspect
from sack.cli.replay import replay
from sack.cli.reproduce import reproduce
from sack.cli.ros import add_ros_commands
from sack.cli.run import run
from sack.cli.verify import verify
from sack.pipeline.messages import plain_messages

__all__ = ["app", "main"]

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command(context_settings={"ignore_unknown_options": True})(reproduce)
for command in (verify, run, inspect, fit, replay):
    app.command()(command)
add_ros_commands(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"sack {metadata.version('sack-koopman')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Safe active continual Koopman learning: reproduce the paper, learn from your own logs, or drive a robot."""


def main() -> None:
    with plain_messages():
        app(prog_name="sack")
