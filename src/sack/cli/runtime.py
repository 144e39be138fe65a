"""`sack-runtime`, the command of the runtime wheel. It has its own name, so that the two wheels share no file.

It loads no typer, and so is also the quickest way for one of our processes to start another.
"""

import sys

from sack.core.errors import SackError
from sack.pipeline.messages import plain_messages
from sack.ros.commands import SUMMARIES, run_command
from sack.storage.installation import is_runtime_only, needs_the_rest

PROGRAM = "sack-runtime"
ON_A_ROBOT = ("node", "record", "goal")
THE_REST = ("fit", "inspect", "replay", "reproduce", "verify", "run", "sim", "demo")


def main() -> None:
    name, *arguments = sys.argv[1:] or ["--help"]
    with plain_messages():
        if name in ("-h", "--help"):
            print(f"usage: {PROGRAM} COMMAND [--help]", *(f"  {n:8}{SUMMARIES[n]}" for n in ON_A_ROBOT), sep="\n")
        elif name in THE_REST and is_runtime_only():
            raise needs_the_rest(f"sack {name}")
        elif name in SUMMARIES:
            sys.exit(run_command(name, arguments, PROGRAM))
        elif name in THE_REST:
            raise SackError(f"{PROGRAM} has no command {name}: run `sack {name}`")
        else:
            raise SackError(f"{PROGRAM} has no command {name!r}: choose from {', '.join(ON_A_ROBOT)}")


if __name__ == "__main__":
    main()
