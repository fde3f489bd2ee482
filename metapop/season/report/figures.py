"""The season's one picture."""

from matplotlib.figure import Figure

from metapop.report import style
from metapop.season.report.wording import Wording
from metapop.summaries import select


def shown_length(text: Wording) -> int:
    return int(text.season.season_days if text.season.season_days > 0 else text.tables["options"].season_days.min())


def harvest_by_bag_limit(text: Wording) -> Figure:
    season, rows = text.season, select(text.tables["options"], season_days=shown_length(text))
    figure, axis = style.single(
        f"Daily bag limit, in a season of {shown_length(text)} days", "Birds bagged", (7.5, 2.7)
    )
    axis.vlines(
        rows.bag_limit, rows.lower, rows.upper, color=style.colour(0), alpha=0.3, linewidth=7, label="Very likely range"
    )
    axis.plot(rows.bag_limit, rows.expected_harvest, "o", color=style.colour(0), label="Expected harvest")
    if season.quota_birds >= 0:
        axis.axhline(season.quota_birds, color=style.colour(1), label="Quota")
    if season.safe_quota_birds < season.quota_birds:
        axis.axhline(season.safe_quota_birds, label="Safe quota", **style.GUIDE)
    if season.bag_limit > 0:
        axis.plot(
            season.bag_limit,
            season.expected_harvest,
            "o",
            markersize=12,
            color="black",
            fillstyle="none",
            label="Advice",
        )
    axis.set_ylim(bottom=0)
    axis.locator_params(axis="x", integer=True, nbins=12)
    axis.yaxis.set_major_formatter("{x:,.0f}")
    style.legend(figure)
    return figure
