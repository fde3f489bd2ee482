"""Figures of a quota study."""

import pandas as pd
from matplotlib.figure import Figure

from metapop.report import style
from metapop.report.harvest.input_figures import shown_species
from metapop.report.select import select
from metapop.study.harvest import HarvestStudy

_LINES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]


def trade_off(study: HarvestStudy, table: pd.DataFrame, chosen: pd.DataFrame) -> Figure:
    """Lines differ in pattern as well as colour, so that they survive a grey printer."""
    names = shown_species(study)
    figure, axes = style.panels(
        ["Chance of staying above the floor"],
        [study.species_name(name) for name in names],
        "Yearly bag, as a share of the usual number of birds",
        height=2.8,
        sharey=True,
        sharex=False,
    )
    for axis, name in zip(axes[0], names, strict=True):
        for index, (rule, rows) in enumerate(select(table, species=name).groupby("rule", sort=False)):
            look = {"color": style.colour(index), "linestyle": _LINES[index % len(_LINES)]}
            axis.plot(rows.yield_share, rows.probability_above_floor, label=rule, **look)
        best = select(chosen, species=name, best=True)
        axis.plot(best.yield_share, best.probability_above_floor, "ko", markersize=6)
        axis.axhline(study.quota.probability, **style.GUIDE)
        axis.set_ylim(0, 1.02)
        style.percent_axis(axis.xaxis)
        style.percent_axis(axis.yaxis)
    style.legend(figure)
    return figure
