"""`python -m sack.pipeline.launch` is Snakemake, except that Ctrl-C gets one line in answer."""

import os
import runpy
import signal
import sys

INTERRUPTED = "Interrupted. Finished jobs are kept: give the same command to go on from there."
CLEAR_THE_BAR = "\r\x1b[2K\x1b[?25h"


def interrupt(*_: object) -> None:
    """Snakemake then stops its jobs. What it says of them still goes to its log file."""
    os.write(2, f"{CLEAR_THE_BAR if os.isatty(2) else ''}{INTERRUPTED}\n".encode())
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(nowhere, stream)
    raise KeyboardInterrupt


if __name__ == "__main__":
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupt)
    sys.argv[0] = "snakemake"
    runpy.run_module("snakemake", run_name="__main__")
