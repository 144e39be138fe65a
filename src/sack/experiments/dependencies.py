"""The source files and the packages that a module's results depend on, found by reading its imports."""

import ast
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from sack.config.resolved import Config
from sack.core.errors import SackError

PACKAGE = Path(__file__).resolve().parents[1]
GAZEBO_LOCK = PACKAGE / "gazebo" / "linux-64.lock"  # It has the versions of all that Gazebo's worker imports.

# The packages whose version can change a number or a figure: for the name that is imported, the distributions.
RESULT_PACKAGES = {
    **{name: (name,) for name in ("casadi", "daqp", "matplotlib", "mujoco", "numpy", "pandas", "scipy", "seaborn")},
    **{name: (name,) for name in ("rosbags", "torch")},
    "cvxpy": ("cvxpy", "clarabel"),
    "numba": ("numba", "llvmlite"),
}


class Code(NamedTuple):
    files: list[Path]
    packages: list[str]  # as NAME==VERSION


def code_of(*modules: str, without: Iterable[str] = ()) -> Code:
    """`modules`, and all that they import, even inside a function.

    Names are relative to sack, as in "control.gate". A package stands for all its modules. The search neither returns
    nor passes through a module or package in `without`. `config` is always left out, because whatever reads settings
    depends on a digest of their values.
    """
    skipped = {file for name in ("config", *without) for file in _files(PACKAGE, name)}
    found: set[Path] = set()
    imported: set[str] = set()
    queue = [file for name in modules for file in _files(PACKAGE, name)]
    while queue:
        if (file := queue.pop()) not in found and file not in skipped:
            found.add(file)
            own, foreign = _imports(file)
            queue += own
            imported |= foreign
    if GAZEBO_LOCK.with_name("worker.py") in found:
        found.add(GAZEBO_LOCK)
    distributions = sorted({each for name in imported for each in RESULT_PACKAGES.get(name, ())})
    return Code(sorted(found), [f"{name}=={_version(name)}" for name in distributions])


def platform_code(config: Config, platforms: Iterable[str], *modules: str, without: Iterable[str] = ()) -> Code:
    """`code_of` for modules that run on these platforms.

    It adds their plants, which are loaded by name, and leaves out the log readers if none of them trains on logs.
    """
    settings = [config.platform(name) for name in platforms]
    built_in = {path.stem for path in _files(PACKAGE, "plants")}
    # A plant of the user's own may build on any of ours.
    plants = [f"plants.{each.plant.name}" if each.plant.name in built_in else "plants" for each in settings]
    reads_logs = any(each.training.bags or each.training.logs or each.training.gazebo_logs for each in settings)
    return code_of(*modules, *plants, without=[*without, *([] if reads_logs else ["logs"])])


@cache
def _version(distribution: str) -> str:
    """Without a build's label, such as +cpu."""
    try:
        return metadata.version(distribution).partition("+")[0]
    except metadata.PackageNotFoundError:
        return "absent"


@cache
def _files(package: Path, name: str) -> list[Path]:
    path = package.joinpath(*name.split("."))
    files = list(path.rglob("[!.]*.py")) if path.is_dir() else [path.with_suffix(".py")]
    if not all(file.is_file() for file in files):
        raise SackError(f"the workflow names the module sack.{name}, which does not exist")
    return files


@cache
def _imports(file: Path) -> tuple[list[Path], set[str]]:
    """The files of sack that a file imports, and the names of the other packages."""
    names = []
    for node in _statements(ast.parse(file.read_bytes(), file).body):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parents = file.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            module = ".".join([*parents, *filter(None, [node.module])])
            names += [module, *(f"{module}.{alias.name}" for alias in node.names)]
    paths = [PACKAGE.parent.joinpath(*name.split(".")) for name in names if name.startswith("sack.")]
    own = [each for path in paths for each in (path.with_suffix(".py"), path / "__init__.py") if each.is_file()]
    return own, {name.partition(".")[0] for name in names} - {"sack"}


def _statements(body: list[ast.stmt]) -> Iterable[ast.stmt]:
    """Every statement at any depth, except those that only a type checker reads."""
    for node in body:
        if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            yield node
            for block in ("body", "orelse", "handlers", "finalbody", "cases"):
                yield from _statements(getattr(node, block, []))
