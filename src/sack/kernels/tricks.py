"""Which uses of numba's private interfaces are switched on. docs/performance.md gives what each one gains.

They are all off on a numba release that they were not tried with, and numba's public decorators then do the work.
The environment variable SACK_KERNELS_WITHOUT switches off "all", or some by name, with commas between. The others
need "cache", so they go off with it.
"""

import os

import numba

from sack.core.errors import SackError

TRIED_RELEASES = ("0.68",)
TRICKS = {
    "cache": "A cache entry for each kernel, named by all that went into it",
    "registers": "Matrix products summed in vector registers",
    "uncounted": "No reference counts in kernels that make no arrays",
    "bound": "No type check when a step calls a kernel",
    "compact": "Short loops are not unrolled",
}


def enabled_tricks(numba_version: str, without: str) -> frozenset[str]:
    """The tricks to use on this numba, less those named in `without`."""
    unwanted = {name.strip() for name in without.split(",")} - {""}
    if unknown := sorted(unwanted - {"all", *TRICKS}):
        raise SackError(f"SACK_KERNELS_WITHOUT names {unknown[0]!r}: choose from all, {', '.join(TRICKS)}")
    release = ".".join(numba_version.split(".")[:2])
    if unwanted & {"all", "cache"} or release not in TRIED_RELEASES:
        return frozenset()
    return frozenset(TRICKS.keys() - unwanted)


INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
ENABLED = frozenset() if INTERPRETED else enabled_tricks(numba.__version__, os.environ.get("SACK_KERNELS_WITHOUT", ""))
