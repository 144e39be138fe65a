"""Which of the two distributions these files came from: sack-koopman, or sack-koopman-runtime."""

from pathlib import Path

from sack.core.errors import SackError


def is_runtime_only() -> bool:
    """The runtime has the model, the controller and the node, and no readers of logs."""
    return not (Path(__file__).parents[1] / "logs").is_dir()


def needs_the_rest(what: str) -> SackError:
    return SackError(
        f"{what} is not part of sack-koopman-runtime. To install the rest, run `pip install .` in a clone of "
        "sack-koopman, or pip install its wheel, with Python 3.11 or newer. A model that is fitted there runs here"
    )
