"""Refusals and warnings as single lines of plain text."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sack.core.errors import SackError, SackWarning

__all__ = ["plain_messages", "printable"]


def printable(text: object) -> str:
    """One line, with any control character spelled out, so that a file's name cannot drive the terminal."""
    line = " ".join(part.strip() for part in str(text).split("\n"))
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Print a SackWarning as one line. Print a SackError as one line, and exit with status 2."""
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **keywords: Any) -> None:
        if issubclass(category, SackWarning):
            print(f"warning: {printable(message)}", file=sys.stderr)
        else:
            show_other(message, category, *where, **keywords)

    warnings.showwarning = show
    try:
        yield
    except SackError as error:
        print(f"error: {printable(error)}", file=sys.stderr)
        raise SystemExit(2) from None
    finally:
        warnings.showwarning = show_other
