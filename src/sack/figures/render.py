"""Write figures and tables. The same results give the same bytes on one machine."""

import importlib
import textwrap
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.layout_engine import ConstrainedLayoutEngine

from sack.config.resolved import Config
from sack.experiments.results import Results
from sack.figures.registry import artifact
from sack.figures.style import GREY, Drawing, theme
from sack.figures.tables import write_csv, write_table
from sack.storage.files import atomic_path

__all__ = ["render"]

DPI = 200
NOTE_MARGIN, NOTE_LINE = 0.04, 0.1  # inches
NOTE_LETTERS = 23  # in an inch


def render(config: Config, name: str, results: list[Path], files: list[Path]) -> None:
    """Write one figure or table. `results` and `files` are as `Artifact.inputs` and `Artifact.outputs` list them."""
    item = artifact(name)
    given = Results(item.sources.narrowed(config), results)
    module = importlib.import_module(f"sack.figures.{item.module}")
    if item.is_table:
        write_table(module.table(given), item, config, files)
    else:
        with theme():
            _write_figure(module.draw(given), item.title, item.note(config, given.made_here), files)


def _write_figure(drawing: Drawing, title: str, note: str, files: list[Path]) -> None:
    figure = drawing.figure
    FigureCanvasAgg(figure)
    figure.set_dpi(DPI)
    engine = figure.get_layout_engine()
    if lines := textwrap.wrap(note, int(NOTE_LETTERS * figure.get_figwidth())):
        strip = (NOTE_MARGIN + NOTE_LINE * len(lines)) / figure.get_figheight()
        figure.text(0.005, strip / 2, "\n".join(lines), va="center", fontsize=6, color=GREY, style="italic")
        if isinstance(engine, ConstrainedLayoutEngine):
            engine.set(rect=(0, strip, 1, 1 - strip))
    if engine is not None:  # Laid out once, both formats agree and neither pays for it again.
        engine.execute(figure)
        figure.set_layout_engine(None)
    pdf, png, csv = files
    with atomic_path(pdf) as temporary:
        figure.savefig(temporary, metadata={"Title": title, "CreationDate": None})
    with atomic_path(png) as temporary:
        figure.savefig(temporary, dpi=DPI)
    write_csv(csv, drawing.data)
