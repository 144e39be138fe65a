"""What each part of SACK+ buys, by taking it away."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.ticker import FuncFormatter, MultipleLocator

from sack.experiments.results import Results
from sack.experiments.summaries import number, ratio, spread
from sack.figures import marks
from sack.figures.style import BREACH, INK, Drawing, new_figure
from sack.figures.tables import Table, error_cell

EXPERIMENT, WHOLE = "ablation", "sack_plus"
SATURATION = 16  # The multiple at which the colour is deepest.


def _summary(results: Results) -> pd.DataFrame:
    rows = results.long_metrics(EXPERIMENT)
    data = spread(rows, ["controller", "case", "platform", "group"])
    data["multiple"] = ratio(
        data["median"], data["case"].map(data[data["controller"] == WHOLE].set_index("case")["median"])
    )
    return data.join(
        rows.groupby(["controller", "case"])["coverage"].min().rename("least_coverage"), ["controller", "case"]
    )


def _grid(results: Results, data: pd.DataFrame, values: pd.Series | list[str]) -> pd.DataFrame:
    """Variants down and cases across, in the config's order."""
    cases = {row.case: f"{marks.robot(row.platform)},\n{marks.fault(row.group)}" for row in data.itertuples()}
    grid = data.assign(value=values).pivot(index="controller", columns="case", values="value")
    return grid.loc[results.config.controllers_of(EXPERIMENT), list(cases)].rename(index=results.label, columns=cases)


def draw(results: Results) -> Drawing:
    data = _summary(results)
    limit = np.log2(SATURATION)
    depth = _grid(results, data, np.log2(data["multiple"].clip(1 / SATURATION, SATURATION)))
    figure = new_figure(0.3 * len(depth) + 1.1)
    ax = figure.subplots()
    scale = FuncFormatter(lambda power, _: f"{2**power:g}" if power >= 0 else f"1/{2**-power:g}")
    bar = {"label": "RMSE, as a multiple of SACK+'s", "pad": 0.02, "ticks": MultipleLocator(2), "format": scale}
    colors = sns.blend_palette(["#e0a040", "#f7f7f7", "#8c9fe0"], as_cmap=True)  # Light enough to write on.
    sns.heatmap(depth.fillna(0), vmin=-limit, vmax=limit, cmap=colors, linewidths=1, cbar_kws=bar, ax=ax)
    records = _grid(results, data, data.index.to_series()).to_numpy()
    for (line, column), index in np.ndenumerate(records):
        row = data.loc[index]
        value = f"{number(row['median'], 2)} m" if row["controller"] == WHOLE else number(row["multiple"])
        counts = [f"{row[f'{kind}_runs']} {kind}" for kind in ("diverged", "unsafe") if row[f"{kind}_runs"]]
        ax.text(column + 0.5, line + (0.33 if counts else 0.5), value, ha="center", va="center", color=INK)
        if counts:
            ax.text(column + 0.5, line + 0.75, counts[0], ha="center", va="center", color=BREACH, fontsize=5.5)
    ax.set_yticks(np.arange(len(depth)) + 0.5, list(map(marks.literal, depth.index)))
    ax.set(xlabel="", ylabel="")
    ax.tick_params(length=0, labelrotation=0, labeltop=True, labelbottom=False)
    ax.grid(False)
    return Drawing(figure, data)


def table(results: Results) -> Table:
    data = _summary(results)
    cells = _grid(results, data, [f"{error_cell(row)}; {row.least_coverage:.3f}" for row in data.itertuples()])
    return Table(cells.reset_index(names="Controller"), data)
