"""The cache must never serve stale or damaged code, and must not recompile what has not changed."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sack
from sack.kernels import bind, in_place, kernel
from sack.kernels.tricks import ENABLED

pytestmark = pytest.mark.skipif("cache" not in ENABLED, reason="the kernels do not use their own cache here")

INNER = """
from sack.kernels import kernel
GAIN = 2

@kernel
def scale(x):
    return GAIN * x + 0
"""
OUTER = """
import cached_inner
from cached_inner import scale
from sack.kernels import kernel

@kernel
def by_name(x):
    return scale(x) + 1

@kernel
def by_module(x):
    return cached_inner.scale(x) + 1

@kernel
def unrelated(x):
    return x - 1

@kernel
def first_field(pair):
    return pair.a
"""


@pytest.fixture
def source(tmp_path, monkeypatch):
    folder = tmp_path / "source"
    folder.mkdir()
    (folder / "cached_inner.py").write_text(INNER)
    (folder / "cached_outer.py").write_text(OUTER)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return folder


def imported_afresh():
    for name in ("cached_inner", "cached_outer"):
        sys.modules.pop(name, None)
    return importlib.import_module("cached_outer")


def outcome(function, argument=10):
    """The result, and whether it had to be compiled."""
    return function(argument), bool(function._cache_misses)


@pytest.mark.parametrize(("old", "new", "result"), [("x + 0", "x + 5", 26), ("GAIN = 2", "GAIN = 3", 31)])
def test_an_edit_recompiles_its_callers_in_other_files_and_nothing_else(source, old, new, result):
    module = imported_afresh()
    assert [outcome(f) for f in (module.by_name, module.by_module, module.unrelated)] == [(21, True)] * 2 + [(9, True)]
    entries = len(list(source.rglob("*.nbc")))
    (source / "cached_inner.py").write_text(INNER.replace(old, new))
    module = imported_afresh()
    assert outcome(module.by_name) == outcome(module.by_module) == (result, True)
    assert outcome(module.unrelated) == (9, False)
    assert len(list(source.rglob("*.nbc"))) == entries


def test_a_comment_recompiles_nothing(source):
    imported_afresh().by_name(10)
    (source / "cached_inner.py").write_text("# A remark.\n" + INNER)
    assert outcome(imported_afresh().by_name) == (21, False)


def test_reordered_fields_of_a_named_tuple_are_noticed(source):
    for fields, result in (("a b", 1), ("b a", 2)):
        pair = f"import collections\nPair = collections.namedtuple('Pair', '{fields}')\n"
        (source / "cached_outer.py").write_text(OUTER + pair)
        module = imported_afresh()
        assert outcome(module.first_field, module.Pair(1, 2)) == (result, True)


def test_a_damaged_entry_is_compiled_again(source):
    imported_afresh().unrelated(10)
    (entry,) = source.rglob("*.nbc")
    entry.write_bytes(entry.read_bytes()[:-9])
    assert outcome(imported_afresh().unrelated) == (9, True)
    assert outcome(imported_afresh().unrelated) == (9, False)


def refuse_writes(monkeypatch, folder):
    """As a read-only folder would. Permissions alone do not stop root."""
    write = Path.write_bytes

    def write_elsewhere(path, data):
        if path.is_relative_to(folder):
            raise PermissionError(path)
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", write_elsewhere)


def test_a_read_only_install_reads_its_own_entries_and_adds_to_the_users(source, tmp_path, monkeypatch):
    imported_afresh().unrelated(10)
    refuse_writes(monkeypatch, source)
    module = imported_afresh()
    assert (outcome(module.unrelated), outcome(module.by_name)) == ((9, False), (21, True))
    assert outcome(imported_afresh().by_name) == (21, False)
    assert list((tmp_path / "user").rglob("*by_name*.nbc"))


def test_kernels_run_when_nothing_is_writable(source, tmp_path, monkeypatch):
    refuse_writes(monkeypatch, tmp_path)
    assert outcome(imported_afresh().by_name) == (21, True)
    assert not list(tmp_path.rglob("*.nbc"))


def test_numba_cache_dir_comes_first(source, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    imported_afresh().unrelated(10)
    assert [entry.relative_to(tmp_path).parts[0] for entry in tmp_path.rglob("*.nbc")] == ["chosen"]


def test_parallel_jobs_with_different_types_each_leave_their_own_entry(source):
    arguments = ("10", "0.25", "10")
    jobs = [
        subprocess.Popen([sys.executable, "-c", f"import cached_outer; cached_outer.by_name({argument})"], cwd=source)
        for argument in arguments
    ]
    assert [job.wait() for job in jobs] == [0, 0, 0]
    assert outcome(imported_afresh().by_name, 10) == (21, False)
    assert outcome(imported_afresh().by_name, 0.25) == (1.5, False)


def test_after_precompiling_a_copied_install_compiles_nothing(tmp_path):
    """Another process and another path must find the same names for the entries."""
    from sack.precompile import compile_kernels

    compile_kernels()
    package = Path(sack.__file__).parent
    if os.environ.get("NUMBA_CACHE_DIR") or not os.access(package, os.W_OK):
        pytest.skip("the cache is not in the package's folder")
    shutil.copytree(package, tmp_path / "sack")
    script = """
import numpy as np, sack
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    model = sack.KoopmanModel.from_linear(np.eye(3), np.ones((3, 1)), 0.1)
    for preset in ("sack", "sack_n", "nk", "sack_plus"):
        barriers = [sack.Obstacle((0.5, 0.5), 0.2), sack.Corridor([(0, 0), (1, 1)], 0.3)]
        controller = sack.Controller(model, 6, input_bounds=(-0.1, 0.1), barriers=barriers, preset=preset)
        for k in range(20):
            controller.step(np.full(3, 0.01 * k + 99.0 * (k == 15)), np.ones(3))
print(sack.__file__, {entry.data["dispatcher"] for _, entry in compiled.buffer})
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    result = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert result.stdout == f"{tmp_path / 'sack' / '__init__.py'} set()\n", result.stderr


def test_a_bound_kernel_sees_its_arrays_change():
    @in_place
    def add(target, source, factor):
        target[0] += factor * source[0]

    target, values = np.zeros(1), np.ones(1)
    bound = bind(add, target, values, then=(0.0,))
    bound(2.0)
    values[0] = 10.0
    bound(0.5)
    assert target[0] == 7.0


def test_nan_checks_survive_compilation():
    assert kernel(lambda x: x != x)(np.nan)
