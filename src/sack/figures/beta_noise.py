"""When active learning helps: the exploration weight against sensor noise."""

import seaborn as sns

from sack.experiments.results import Results
from sack.experiments.summaries import number, ratio, spread
from sack.figures import marks
from sack.figures.style import Drawing, new_figure, panel
from sack.figures.tables import Table, error_cell

EXPERIMENT = "beta_noise"
MARKERS = "osD^v"


def draw(results: Results) -> Drawing:
    rows = results.metrics(EXPERIMENT)
    rows["e_dyn_steady"] = rows["e_dyn_steady"].mask(rows["diverged"], float("inf"))
    noises = sorted(set(rows["noise"]))
    colors = sns.color_palette("mako_r", len(noises) + 1)[1:]
    styles = {
        noise: {"color": color, "marker": MARKERS[index % len(MARKERS)], "label": f"{noise:g}"}
        for index, (noise, color) in enumerate(zip(noises, colors, strict=True))
    }
    panels = {
        "a": ("rmse", "SACK's tracking error", "RMSE (m)"),
        "b": ("e_dyn_steady", "Its steady prediction error", r"$e_\mathrm{dyn}$ (state units)"),
    }
    figure, data = new_figure(2.7), []
    for ax, (letter, (column, title, unit)) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        ax.set_xscale("symlog", linthresh=min(rows.loc[rows["beta"] > 0, "beta"], default=1))
        table = marks.curves(ax, spread(rows, ["noise", "beta"], column), "beta", styles, by="noise")
        ax.set_xticks(sorted(set(rows["beta"])))
        panel(ax, letter, title, r"Exploration weight $\beta$", unit)
        data.append((letter, table))
    title = "Sensor noise (SD on each state, rad and rad/s)"
    figure.legend(*ax.get_legend_handles_labels(), title=title, loc="outside upper center", ncols=len(noises))
    return Drawing(figure, marks.tidy(data))


def table(results: Results) -> Table:
    data = spread(results.metrics(EXPERIMENT), ["noise", "beta"])
    passive = data[data["beta"] == 0].set_index("noise")["median"]
    data["ratio_to_beta_0"] = ratio(data["median"], data["noise"].map(passive))
    text = [error_cell(row) + (f" ({number(row.ratio_to_beta_0)})" if row.beta else "") for row in data.itertuples()]
    cells = data.assign(text=text).pivot(index="noise", columns="beta", values="text")
    cells = cells.rename(index="{:g}".format, columns="beta = {:g}".format)
    return Table(cells.reset_index(names="Sensor noise (SD)"), data)
