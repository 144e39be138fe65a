"""The source files that a module depends on, found by reading its imports. They are the code inputs of the rules."""

import ast
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from sack.errors import SackError

__all__ = ["PACKAGE", "sources"]

PACKAGE = Path(__file__).resolve().parents[1]


def sources(*modules: str, without: Iterable[str] = ()) -> list[Path]:
    """The files of `modules` and of all that they import from sack, even inside a function.

    Names are relative to sack, as in "control.mpc". A package stands for all its modules. The search neither
    returns nor passes through a module or package in `without`.
    """
    skipped = {file for name in without for file in _files(name)}
    found: set[Path] = set()
    queue = [file for name in modules for file in _files(name)]
    while queue:
        if (file := queue.pop()) not in found and file not in skipped:
            found.add(file)
            queue += _imports(file)
    return sorted(found)


def _files(name: str) -> list[Path]:
    path = PACKAGE.joinpath(*name.split("."))
    files = list(path.rglob("[!.]*.py")) if path.is_dir() else [path.with_suffix(".py")]
    if not all(file.is_file() for file in files):
        raise SackError(f"the workflow names the module sack.{name}, which does not exist")
    return files


@cache
def _imports(file: Path) -> list[Path]:
    names = []
    for node in _statements(ast.parse(file.read_bytes(), file).body):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parents = file.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            module = ".".join([*parents, *filter(None, [node.module])])
            names += [module, *(f"{module}.{alias.name}" for alias in node.names)]
    paths = [PACKAGE.parent.joinpath(*name.split(".")) for name in names if name.startswith("sack.")]
    return [each for path in paths for each in (path.with_suffix(".py"), path / "__init__.py") if each.is_file()]


def _statements(body: list[ast.stmt]) -> Iterable[ast.stmt]:
    """Every statement at any depth, except those that only a type checker reads."""
    for node in body:
        if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            yield node
            for block in ("body", "orelse", "handlers", "finalbody", "cases"):
                yield from _statements(getattr(node, block, []))
