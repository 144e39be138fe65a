"""The figures, the tables and the report, on made-up results in which NAK always diverges and NK has a hostile name."""

import importlib
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import same_color
from matplotlib.text import Text

from sack import SackError
from sack.experiments.results import Results
from sack.figures import render as rendering
from sack.figures import turtlebot_spread
from sack.figures.latex import latex_table
from sack.figures.registry import ARTIFACTS, QUICK, artifact
from sack.figures.style import BREACH, theme
from sack.report.page import write_report

TABLES = [name for name, item in ARTIFACTS.items() if item.is_table]
FROM_STUDIES = ("fig_theory", "fig_robustness", "fig_bridge", "fig_dose", "fig_breaking_points")
FIGURES = [name for name in ARTIFACTS if name not in (*TABLES, *FROM_STUDIES, "fig08_gazebo")]
WITH_NAK = {"fig03", "fig04", "fig05", "fig07", "fig08", "fig11"}
WITH_BREACH = {"fig02_extras", "fig03", "fig07", "fig11"}
LETTERS = {
    "fig02": 4,
    "fig03": 4,
    "fig04": 3,
    "fig05": 2,
    "fig06": 3,
    "fig07": 3,
    "fig08": 6,
    "fig09": 4,
    "fig10": 2,
    "fig11": 6,
}


def render(config, *names):
    for item in map(artifact, names):
        rendering.render(config, item.name, item.inputs(config), item.outputs(config))


@pytest.fixture(scope="module")
def drawn(stored):
    render(stored, "fig_replay", *TABLES)
    return stored


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_shows_divergences_and_breaches(stored, name):
    item, base = ARTIFACTS[name], name.removesuffix("_extras")
    with theme():
        module = importlib.import_module(f"sack.figures.{item.module}")
        figure, data = module.draw(Results(item.sources.narrowed(stored)))
    lines = [line for ax in figure.axes for line in ax.get_lines()]
    assert len(data)
    assert any(line.get_marker() == "x" for line in lines) == (base in WITH_NAK)
    if {name, base} & WITH_BREACH:  # A dot shows even a stretch of one step.
        assert any(same_color(line.get_color(), BREACH) and line.get_marker() == "o" for line in lines)
    words = " ".join(text.get_text() for text in figure.findobj(Text))
    if name in LETTERS:  # As many as the paper's caption has.
        assert "".join(sorted(re.findall(r"mathbf\{\((\w)\)", words))) == "abcdef"[: LETTERS[name]]
    if base in LETTERS:
        assert ("SACK+" in words) == (name != base)
    for text in figure.findobj(Text):  # A user's label is never read as mathematics.
        assert "$\\bad" not in text.get_text().replace("\\$", "")


def test_the_same_results_give_the_same_bytes(drawn, tmp_path):
    again = drawn.model_copy(update={"figures": tmp_path})
    render(again, "fig_replay")
    for one, other in zip(*(ARTIFACTS["fig_replay"].outputs(config) for config in (drawn, again)), strict=True):
        assert one.read_bytes() == other.read_bytes()


def test_the_spread_is_along_the_normal(stored):
    runs = Results(stored).runs("turtlebot_courses", "sack", "open")
    for run, (along, across) in zip(runs, [(5, -0.1), (0, 0), (-7, 0.1)], strict=True):
        run.trace.positions[:] += [along, across]
    table = turtlebot_spread.mean_path(runs)
    assert np.allclose(table["sd"], 0.1, atol=1e-6)
    assert np.allclose(table["offset"], 0.02, atol=1e-6)


def test_table_one_counts_divergences_apart_and_names_its_stand_in(drawn):
    csv, markdown, latex = ARTIFACTS["table1"].outputs(drawn)
    table = pd.read_csv(csv).set_index(["source", "circuit", "controller"])
    assert table.loc[("paper (hardware)", "open", "sack"), "rmse"] == 0.244
    assert table.loc[("robot's frame (MuJoCo)", "open", "sack"), "rmse"] == pytest.approx(0.02)
    assert table.loc[("world frame (MuJoCo)", "closed", "nak"), ["rmse", "diverged_trials"]].tolist() == [np.inf, 3]
    for text in (markdown.read_text(), latex.read_text()):
        assert all(words in text for words in ("3/3 diverged", "stands in for hardware", QUICK))


def test_table_two_comes_from_the_config(stored, tmp_path):
    config = stored.model_copy(update={"results": tmp_path, "run": {"paper": {"risk": 0.05}}})
    config._cases = {}
    render(config, "table2")
    table = pd.read_csv(tmp_path / "tables" / "table2.csv", index_col="Setting")
    assert table.loc["Architecture", "FR3"] == "[14, 30, 30, 73]"
    assert set(table.loc["Risk, chi"]) == {"0.05"}


def test_text_stays_text_in_every_format(drawn):
    csv, markdown, latex = (path.read_text() for path in ARTIFACTS["table_replay"].outputs(drawn))
    assert not re.search(r'(^|,)"?=', csv, re.MULTILINE)
    assert "<script>" not in markdown
    assert len({len(re.split(r"(?<!\\)\|", line)) for line in markdown.splitlines()[2:]}) == 1
    assert r"\$\textbackslash{}bad\$ a\_b\textbar{}c \& 5\%" in latex


def test_the_registry_loads_no_plotting_library():
    code = "import sys, sack.figures.registry, sack.audit.claims; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_an_unknown_figure_and_missing_results_are_refused(stored, tmp_path):
    with pytest.raises(SackError, match=r"choose from .*fig01, fig02"):
        render(stored, "fig99")
    with pytest.raises(SackError, match="arm_mass_sweep"):
        render(stored.model_copy(update={"results": tmp_path}), "fig05")


def test_a_drawing_can_read_only_what_its_job_was_given(stored):
    with pytest.raises(SackError, match="is not among the job's inputs"):
        rendering.render(stored, "table_replay", [], ARTIFACTS["table_replay"].outputs(stored))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.words = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.words += data


def test_the_report_stands_alone_and_escapes_text(drawn, copied):
    with pytest.raises(SackError, match="the report needs"):
        write_report(copied, None, copied.results / "report.html")
    for name in {*FIGURES, *FROM_STUDIES} - {"fig_replay"}:  # One figure's files serve for all.
        for source, target in zip(*(ARTIFACTS[n].outputs(copied) for n in ("fig_replay", name)), strict=True):
            shutil.copy(source, target)
    (copied.results / "provenance.json").write_text('{"cpu": "<script>", "config": {"a": "</pre><script>"}}')
    write_report(copied, None, copied.results / "report.html")
    page = Page((copied.results / "report.html").read_text())
    ids = [attributes["id"] for _, attributes in page.tags if "id" in attributes]
    links = [attributes[key] for _, attributes in page.tags for key in ("href", "src") if key in attributes]
    assert all(link.startswith("data:") or link[1:] in ids for link in links)
    assert ids.index("fig_robustness") < ids.index("C01")
    assert ids.index("C28") < ids.index("fig01")
    assert "script" not in dict(page.tags)
    assert copied.controllers["nk"].label in page.words
    assert page.words.index(QUICK) < page.words.index("Verdicts")
    assert all(
        f"./reproduce --quick {name}" in page.words for name in {*ARTIFACTS} - {"fig_robustness", "fig08_gazebo"}
    )
    assert ids.index("fig08") < ids.index("fig08_gazebo") < ids.index("fig09")
    assert "Simulated in Gazebo (FR3). It was not run here" in page.words


def test_a_long_latex_table_goes_on_in_further_floats_and_wide_cells_wrap():
    rows = [["name", "remark"], *([f"row{k}", "word " * 40] for k in range(60))]
    floats = latex_table(rows, "long", "Caption").split(r"\begin{table*}")[1:]
    assert [part.count(r"\parbox") for part in floats] == [25, 25, 10]
    assert all(r"name & remark \\" in part for part in floats)
    assert [r"\caption" in part for part in floats] == [True, False, False]
