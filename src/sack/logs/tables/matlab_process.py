"""SciPy's reader of MATLAB files, run as a program of its own: damaged bytes can crash the process that runs it.

`python matlab_process.py IN.mat OUT.npz MOST_VALUES` saves the file's numeric arrays, and their names as `names`.
"""

import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np


def main(source: str, target: str, most_values: str) -> None:
    from scipy.io import loadmat, whosmat

    warnings.simplefilter("ignore")  # of objects that SciPy cannot read, which the refusal of a name explains
    with open(source, "rb") as file:
        with suppress(TypeError):  # an object has no shape
            if sum(math.prod(shape) for _, shape, kind in whosmat(file) if kind != "sparse") > int(most_values):
                sys.exit(f"it declares more than the limit of {int(most_values):,} values")
        variables = loadmat(file, simplify_cells=True)
    arrays = dict(leaf for name in variables if not name.startswith("__") for leaf in _leaves(name, variables[name]))
    np.savez(target, *arrays.values(), names=np.array(list(arrays), dtype=str))


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(f"{name}.{key}", item)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1):
        for i, item in enumerate(value):
            yield from _leaves(f"{name}[{i}]", item)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        yield name, value


if __name__ == "__main__":
    main(*sys.argv[1:])
