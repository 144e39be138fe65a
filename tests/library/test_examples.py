"""The examples, and the Python snippets of the README and the docs, run as written."""

import re
import runpy
from pathlib import Path

import pytest

import sack
from sack.control.options import Options
from sack.control.step import STATUSES

ROOT = Path(__file__).parents[2]
SNIPPET = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in (*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md")))
    if "```python" in page.read_text("utf-8")
]


@pytest.fixture(autouse=True)
def brief_training(monkeypatch):
    """To save time. test_other_robots.py trains with the defaults."""
    monkeypatch.setitem(sack.fit.__kwdefaults__, "epochs", 3)


def run(name):
    return runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")


def test_from_equations():
    result = run("from_equations.py")
    assert result["error"] < 0.01
    assert result["clearance"] > 0


def test_from_a_log():
    reached = run("from_a_log.py")["reached"]
    assert reached[500][0] == pytest.approx(500, abs=0.5)
    assert 590 < reached[650][0] <= reached[650][1] <= 600


def test_gymnasium_pendulum():
    assert run("gymnasium_pendulum.py")["error"] < 0.002


def test_one_sensor():
    result = run("one_sensor.py")
    assert result["model"].history and result["model"].dead_time[0] == pytest.approx(11, abs=1)
    assert result["outlet"][199] == pytest.approx(40, abs=0.1)
    assert 44.5 < max(result["outlet"]) < 45


def test_own_cost():
    result = run("own_cost.py")
    assert 0.1 < result["with_cost"] < 0.6 * result["without"]


def test_own_limit():
    result = run("own_limit.py")
    assert result["peak_volts"] == pytest.approx(12, abs=1e-4)
    assert result["x"] == pytest.approx([2, 1, 0, 0], abs=0.01)


def test_own_margin():
    result = run("own_margin.py")
    assert 0.003 < result["step"].margin < 0.01  # The gusts are of up to 0.002.
    assert 0.01 < 1 - result["furthest"] < 0.1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets(page, tmp_path, monkeypatch):
    """A page's snippets run in order, in one namespace."""
    monkeypatch.chdir(tmp_path)
    if page.name == "experiments.md":  # It reads the results of a run.
        from sack.experiments.records import read_runs, write_runs

        run = read_runs(ROOT / "tests/fixtures/runs_v1.npz")[0]
        run.metrics.update(experiment="arm_corridor", controller="sack", seed=0)
        write_runs("results/runs/arm_corridor/sack.npz", [run])
    namespace, text = {"__name__": "snippet"}, page.read_text("utf-8")
    for snippet in SNIPPET.finditer(text):
        exec(compile("\n" * text.count("\n", 0, snippet.start(1)) + snippet[1], str(page), "exec"), namespace)


def test_the_docs_list_every_public_name_status_and_option_with_its_default():
    api, guide = ((ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "your-robot.md"))
    assert [name for name in sack.__all__ if f"`{name}" not in api or not hasattr(sack, name)] == []
    assert [status for status in STATUSES if f"| `{status}` |" not in guide] == []
    listed = dict(re.findall(r"^\| `(\w+)` \| `(.+?)` \|", api[api.index("## Options") :], re.MULTILINE))
    assert {name: eval(value) for name, value in listed.items()} == Options().model_dump()
