"""The season's pictures."""

import textwrap

from matplotlib.figure import Figure

from metapop.report import style
from metapop.report.words import percent
from metapop.season.ladder import ADVICE, ERRORS, KNOWN, MIX, MODELS, ONE_BAG
from metapop.season.report.wording import Wording
from metapop.summaries import select

STEPS = {
    KNOWN: "If everything were known",
    ERRORS: "With errors and unknown parameters",
    MODELS: "With doubt about the model",
    ONE_BAG: "With one bag for all species",
    MIX: "With this mix of species",
    ADVICE: "With simulation error: the advice",
}


def ladder(text: Wording) -> Figure:
    steps = text.tables["ladder"]
    figure, axis = style.single("Share of the birds counted", "", (style.NARROW, 0.7 + 0.4 * len(steps)))
    colours = [style.colour(0) if step == ADVICE else "#a9c9de" for step in steps.step]
    bars = axis.barh(
        [textwrap.fill(STEPS[step], 22) for step in steps.step], steps.harvest_rate, color=colours, height=0.7
    )
    axis.bar_label(bars, [percent(rate) for rate in steps.harvest_rate], padding=3, backgroundcolor="white", zorder=4)
    axis.invert_yaxis()
    axis.margins(x=0.2)
    axis.grid(axis="y", visible=False)
    style.percent_axis(axis.xaxis)
    return figure


def shown_length(text: Wording) -> int:
    return int(text.season.season_days if text.season.season_days > 0 else text.tables["options"].season_days.min())


def harvest_by_bag_limit(text: Wording) -> Figure:
    season, rows = text.season, select(text.tables["options"], season_days=shown_length(text))
    figure, axis = style.single(
        f"Daily bag limit, in a season of {shown_length(text)} days", "Birds bagged", (style.NARROW, 3.2)
    )
    axis.vlines(
        rows.bag_limit, rows.lower, rows.upper, color=style.colour(0), alpha=0.3, linewidth=7, label="Very likely range"
    )
    axis.plot(rows.bag_limit, rows.expected_harvest, "o", color=style.colour(0), label="Expected harvest")
    if season.quota_birds >= 0:
        axis.axhline(season.quota_birds, color=style.colour(1), label="Quota")
    if season.bag_limit > 0:
        axis.plot(
            season.bag_limit,
            season.expected_harvest,
            "o",
            markersize=12,
            color="black",
            fillstyle="none",
            label="The rules that fit",
        )
    axis.set_ylim(bottom=0)
    axis.locator_params(axis="x", integer=True, nbins=12)
    axis.yaxis.set_major_formatter("{x:,.0f}")
    style.legend(figure)
    return figure
