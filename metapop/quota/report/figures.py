"""Figures of a quota study."""

import pandas as pd
from matplotlib.figure import Figure

from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.model.report.panels import shown_species
from metapop.report import style
from metapop.summaries import select

CHANCES = {
    "depletion": "probability_not_depleted",
    "floor": "probability_above_floor",
    "target": "probability_on_target",
}
_LINES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]


def trade_off(study: QuotaStudy, table: pd.DataFrame, advice: pd.DataFrame) -> Figure:
    """Lines differ in pattern as well as colour, so that they survive a grey printer."""
    names = shown_species(study)
    figure, axes = style.panels(
        [f"Chance of meeting the {aim} aim" for aim in quota_aims(study)],
        [study.species_name(name) for name in names],
        "Yearly bag, as a share of the usual number of birds",
        height=2.3,
        sharey=True,
        sharex="col",
    )
    for row, (name, aim) in zip(axes, quota_aims(study).items(), strict=True):
        for axis, species in zip(row, names, strict=True):
            for index, (rule, rows) in enumerate(select(table, species=species).groupby("rule", sort=False)):
                look = {"color": style.colour(index), "linestyle": _LINES[index % len(_LINES)]}
                axis.plot(rows.yield_share, rows[CHANCES[name]], label=rule, **look)
            best = select(advice, species=species, best=True)
            axis.plot(best.yield_share, best[CHANCES[name]], "ko", markersize=6)
            axis.axhline(aim.probability, **style.GUIDE)
            axis.set_ylim(0, 1.02)
            style.percent_axis(axis.xaxis)
            style.percent_axis(axis.yaxis)
    style.legend(figure)
    return figure


def floor_risk(study: QuotaStudy, table: pd.DataFrame) -> Figure:
    names, aim = shown_species(study), quota_aims(study)["floor"]
    titles = [study.species_name(name) for name in names]
    figure, axes = style.panels(["Chance below the floor"], titles, "Years from now", height=2.3, sharey=True)
    for axis, name in zip(axes[0], names, strict=True):
        years = select(table, species=name)
        axis.plot(years.year, years.hunted_risk, color=style.colour(1), label="hunted")
        axis.plot(years.year, years.unhunted_risk, color=style.colour(0), linestyle="-.", label="unhunted")
        if not aim.is_extra:
            axis.axhline(1 - aim.probability, **style.GUIDE)
        style.percent_axis(axis.yaxis)
    axes[0, 0].set_ylim(bottom=0)
    style.legend(figure)
    return figure
