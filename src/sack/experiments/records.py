"""Runs and their files: trajectories as versioned .npz, and metrics as CSV. Needs no plant or controller."""

import csv
import io
import json
import math
import zipfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.storage.files import PathLike, atomic_path, write_text

if TYPE_CHECKING:
    import pandas

__all__ = ["Run", "Scene", "Trace", "load_runs", "read_metrics", "read_runs", "write_rows", "write_runs"]

FORMAT = 2  # Version 1 has no floor, ceiling or heights.
Row = dict[str, Any]
_SIZES = ("body_radius", "half_width", "separation", "floor", "ceiling")


@dataclass(frozen=True)
class Scene:
    """A course's geometry, in metres. `radii` are safety radii, of which `body_radius` stands for the vehicle."""

    paths: list[Array]
    obstacles: Array
    radii: Array
    body_radius: float = 0.0
    corridor: Array | None = None
    half_width: float | None = None
    separation: float | None = None
    floor: float | None = None
    ceiling: float | None = None


@dataclass(frozen=True)
class Trace:
    """One agent's run. Row k holds the true state at `time[k]`, and what the controller did there."""

    time: Array
    states: Array
    positions: Array
    reference: Array
    inputs: Array
    clearance: Array
    e_dyn: Array
    margin: Array
    residual: Array
    slack: Array
    status: NDArray[np.str_]
    footprint: Array | None = None
    heights: Array | None = None  # (T, points), where there is a floor and a ceiling

    @property
    def error(self) -> Array:
        """Distance from the reference position, in metres."""
        return np.linalg.norm(self.positions - self.reference, axis=1)

    def thinned(self, stride: int) -> "Trace":
        return Trace(**{name: value[::stride] for name, value in _arrays(self).items()})


@dataclass(frozen=True)
class Run:
    """One closed-loop run. The metrics come from every step; the traces hold every `stride`-th."""

    metrics: Row
    scene: Scene
    traces: list[Trace]
    stride: int = 1

    @property
    def trace(self) -> Trace:
        return self.traces[0]

    @property
    def experiment(self) -> str:
        return self.metrics["experiment"]

    @property
    def case(self) -> str:
        return self.metrics["case"]

    @property
    def controller(self) -> str:
        return self.metrics["controller"]

    @property
    def seed(self) -> int:
        return self.metrics["seed"]

    @property
    def dt(self) -> float:
        return self.metrics["dt"]


def _arrays(record: Trace | Scene) -> dict[str, Any]:
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def write_runs(path: PathLike, runs: Iterable[Run]) -> None:
    """Write runs as float32 arrays and a JSON index. An array that several runs share is stored once."""
    stored: dict[tuple[Any, ...], tuple[str, NDArray[Any]]] = {}

    def store(array: NDArray[Any]) -> str:
        with np.errstate(over="ignore"):
            compact = array.astype(np.bytes_ if array.dtype.kind == "U" else np.float32)
        key = (compact.dtype.str, compact.shape, compact.tobytes())
        return stored.setdefault(key, (f"a{len(stored)}", compact))[0]

    index = [
        {
            "metrics": run.metrics,
            "stride": run.stride,
            "sizes": {name: getattr(run.scene, name) for name in _SIZES},
            "paths": [store(path) for path in run.scene.paths],
            "scene": {name: store(value) for name, value in _arrays(run.scene).items()},
            "traces": [{name: store(value) for name, value in _arrays(trace).items()} for trace in run.traces],
        }
        for run in runs
    ]
    arrays: dict[str, Any] = dict(stored.values())
    with atomic_path(path) as temporary:
        np.savez_compressed(temporary, format=FORMAT, index=np.bytes_(json.dumps(index)), **arrays)


def read_runs(path: PathLike, **wanted: Any) -> list[Run]:
    """The runs of one file whose metrics match `wanted`, such as `seed=0`. A wanted value of None matches all."""
    try:
        with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as file:
            if not 1 <= int(file["format"]) <= FORMAT:
                raise ValueError(f"it has format {int(file['format'])}, and this version reads formats 1 to {FORMAT}")

            def fetch(key: str) -> Any:
                array = file[key]
                return array.astype(np.str_ if array.dtype.kind == "S" else np.float64)

            def fetch_all(keys: Mapping[str, str]) -> dict[str, Any]:
                return {name: fetch(key) for name, key in keys.items()}

            return [
                Run(
                    entry["metrics"],
                    Scene([fetch(key) for key in entry["paths"]], **fetch_all(entry["scene"]), **entry["sizes"]),
                    [Trace(**fetch_all(trace)) for trace in entry["traces"]],
                    entry["stride"],
                )
                for entry in json.loads(file["index"].item())
                if all(value is None or entry["metrics"][key] == value for key, value in wanted.items())
            ]
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise SackError(f"cannot read runs from {path}: {error}") from error


def load_runs(
    results: PathLike, experiment: str, controller: str | None = None, case: str | None = None, seed: int | None = None
) -> list[Run]:
    """An experiment's stored runs, sorted by case, controller and seed. Of two copies of a run, the newer is kept."""
    folder = Path(results) / "runs" / experiment
    paths = sorted(folder.glob("[!.]*.npz"), key=lambda path: path.stat().st_mtime)
    if not paths:
        raise SackError(f"there are no runs of {experiment} in {folder}")
    found = {
        (run.case, run.controller, run.seed): run
        for path in paths
        for run in read_runs(path, controller=controller, case=case, seed=seed)
    }
    return [found[key] for key in sorted(found)]


def write_rows(path: PathLike, rows: Sequence[Row]) -> None:
    """Write rows as CSV, with NaN as an empty cell, and an apostrophe before text that looks like a formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
            return "'" + value
        return "" if isinstance(value, float) and math.isnan(value) else value

    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]) if rows else [], lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: cell(value) for key, value in row.items()} for row in rows)
    write_text(path, text.getvalue())


def read_metrics(path: PathLike) -> "pandas.DataFrame":
    """Read a metrics table, with one row a run."""
    import pandas

    names = dict.fromkeys(("experiment", "case", "controller", "platform", "group", "course"), str)
    try:
        return pandas.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])
    except (OSError, ValueError) as error:
        raise SackError(f"cannot read metrics from {path}: {error}") from error
