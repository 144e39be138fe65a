"""What `sack fit` prints and draws of a model."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from rich.table import Column, Table
from rich.text import Text

from sack.cli.outputs import save_figure
from sack.core.arrays import Array
from sack.model.koopman import KoopmanModel
from sack.pipeline.messages import printable

_STYLES = {
    "unchanged": ("#222222", ":"),
    "linear": ("#7f7f7f", "--"),
    "koopman": ("#0173b2", "-"),
    "bilinear": ("#de8f05", "-"),
    "history": ("#029e73", "-"),
}
_ROWS = 6  # States in a column of the plot.


def choices(model: KoopmanModel) -> str:
    """The history and the dead time, in two lines."""
    past = f"{model.history} steps ({model.history * model.dt:g} s)" if model.history else "none"
    late = [
        f"{printable(name)} {steps} steps ({steps * model.dt:g} s)"
        for name, steps in zip(model.input_names, model.dead_time, strict=True)
        if steps
    ]
    return f"History: {past}.\nDead time: {', '.join(late) or 'none'}."


def table(model: KoopmanModel) -> Table:
    errors = _errors(model)
    headers = ("state", "ahead (s)", *(_label(name, model) for name in errors))
    result = Table(*(Column(header, overflow="fold") for header in headers), box=None, padding=(0, 2, 0, 0))
    for i, state in enumerate(model.state_names):
        for steps in sorted({1, *map(len, errors.values())}):
            values = (f"{error[steps - 1, i]:.3g}" for error in errors.values())
            result.add_row(Text(state if steps == 1 else ""), f"{steps * model.dt:g}", *values)
    return result


def plot(model: KoopmanModel, path: Path) -> None:
    """For each state, held-out forecasts over the measurements, and beside them the error against the look-ahead."""
    columns = min(-(-model.nx // _ROWS), 4)
    rows = -(-model.nx // columns)
    figure = Figure(figsize=(9.0 * columns, 2.1 * rows + 1.1), layout="constrained")
    grid = figure.add_gridspec(rows, 2 * columns, width_ratios=[2, 1] * columns)
    for i, state in enumerate(model.state_names):
        stretch, growth = (figure.add_subplot(grid[i % rows, 2 * (i // rows) + side]) for side in (0, 1))
        _draw_forecasts(stretch, model, i)
        stretch.set_ylabel(state, parse_math=False)
        for name, errors in _errors(model).items():
            (colour, line), ahead = _STYLES[name], model.dt * np.arange(1, len(errors) + 1)
            growth.plot(ahead, errors[:, i], line, color=colour, label=_label(name, model))
        growth.set(xlabel="Look-ahead (s)", ylabel="RMS error", xlim=(0, None), ylim=(0, None))
        for axes in (stretch, growth):
            axes.grid(alpha=0.3)
    figure.suptitle("Prediction on held-out data")
    handles = [*stretch.get_legend_handles_labels()[0], *growth.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    save_figure(figure, path)


def _draw_forecasts(axes: Axes, model: KoopmanModel, state: int) -> None:
    measured, forecasts = (np.array(model.report["example"][key])[..., state] for key in ("measured", "forecasts"))
    time, steps, used = model.dt * np.arange(len(measured)), forecasts.shape[1], list(model.report["held_out_rmse"])[-1]
    axes.plot(time, measured, color="#bbbbbb", linewidth=3, label="measured")
    for number, forecast in enumerate(forecasts):
        start, label = number * steps, None if number else "forecast from each dot"
        line = np.append(measured[start], forecast)
        axes.plot(time[start : start + steps + 1], line, "-o", markevery=[0], ms=3, color=_STYLES[used][0], label=label)
    axes.set_xlabel("Time (s)")


def _errors(model: KoopmanModel) -> dict[str, Array]:
    errors = {"unchanged": model.report["baseline_rmse"]["unchanged"], **model.report["held_out_rmse"]}
    return {name: np.array(error) for name, error in errors.items()}


def _label(name: str, model: KoopmanModel) -> str:
    return {
        "unchanged": "nothing changes",
        "linear": "plain linear",
        "koopman": "lifted (sack)",
        "bilinear": "bilinear" if model.history else "bilinear (sack_plus)",
        "history": "with history (sack_plus)",
    }[name]
