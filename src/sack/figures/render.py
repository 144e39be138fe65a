"""Write figures and tables. The same results give the same bytes on one machine."""

import importlib
import textwrap

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.layout_engine import ConstrainedLayoutEngine

from sack.config.resolved import Config
from sack.experiments.results import Results
from sack.figures.registry import Artifact, artifact, artifacts_of
from sack.figures.style import GREY, Drawing, theme
from sack.figures.tables import write_csv, write_table
from sack.storage.files import atomic_path

__all__ = ["render"]

DPI = 200
NOTE_MARGIN, NOTE_LINE = 0.04, 0.1  # inches
NOTE_LETTERS = 23  # in an inch


def render(config: Config, *names: str) -> None:
    """Write the named figures and tables, or all of them."""
    for item in [artifact(name) for name in names] or artifacts_of(config):
        results = Results(item.sources.narrowed(config))
        module = importlib.import_module(f"sack.figures.{item.module}")
        if item.is_table:
            write_table(module.table(results), item, config)
        else:
            with theme():
                _write_figure(module.draw(results), item, config)


def _write_figure(drawing: Drawing, item: Artifact, config: Config) -> None:
    figure = drawing.figure
    FigureCanvasAgg(figure)
    figure.set_dpi(DPI)
    engine = figure.get_layout_engine()
    if lines := textwrap.wrap(item.note(config), int(NOTE_LETTERS * figure.get_figwidth())):
        strip = (NOTE_MARGIN + NOTE_LINE * len(lines)) / figure.get_figheight()
        figure.text(0.005, strip / 2, "\n".join(lines), va="center", fontsize=6, color=GREY, style="italic")
        if isinstance(engine, ConstrainedLayoutEngine):
            engine.set(rect=(0, strip, 1, 1 - strip))
    if engine is not None:  # Laid out once, both formats agree and neither pays for it again.
        engine.execute(figure)
        figure.set_layout_engine(None)
    pdf, png, csv = item.outputs(config)
    with atomic_path(pdf) as temporary:
        figure.savefig(temporary, metadata={"Title": item.title, "CreationDate": None})
    with atomic_path(png) as temporary:
        figure.savefig(temporary, dpi=DPI)
    write_csv(csv, drawing.data)
