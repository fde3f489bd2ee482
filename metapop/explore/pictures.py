"""The pictures of one choice. Each fits a phone."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metapop.arrays import ratio
from metapop.explore.outlook import LongRun
from metapop.model.hunted import HuntedBirds
from metapop.report import style, words
from metapop.report.maps import shade_regions
from metapop.report.page import Picture
from metapop.season.settings import SeasonStudy
from metapop.summaries import STATISTICS

# The map's colours reach to a change of this many percent, so that two maps can be compared.
REACH = 80


def top_of(future: LongRun) -> float:
    return 1.05 * float(max(future.birds[:, STATISTICS.index("upper")].max(), future.unhunted.max(), 1))


def birds_picture(study: SeasonStudy, future: LongRun, top: float) -> Picture:
    """`top` is the same for both choices, so that they can be compared by eye."""
    last, unhunted = (
        words.number(birds[-1], 2) for birds in (future.birds[:, STATISTICS.index("mean")], future.unhunted)
    )
    shows = f"The birds year by year. In the last year their mean is {last}, against {unhunted} without hunting."
    return Picture("birds", "", partial(_birds, study, future, top), shows)


def region_table(future: LongRun, year: int) -> pd.DataFrame:
    birds, unhunted = future.regions.iloc[year - 1], future.unhunted_regions.iloc[year - 1]
    return pd.DataFrame({"birds": birds, "change": 100 * ratio(birds, unhunted) - 100})


def map_picture(study: SeasonStudy, future: LongRun, year: int) -> Picture:
    changes = region_table(future, year).change.reindex(list(study.regions))
    shows = f"A map of what the hunting costs each region in year {year}. The table below has the same numbers."
    return Picture("map", "", partial(_map, study, changes), shows)


def _birds(study: SeasonStudy, future: LongRun, top: float) -> Figure:
    figure, axis = style.single("Years from now", f"Birds in {HuntedBirds(study).name}", (style.NARROW, 2.5))
    years, birds = np.arange(1, len(future.birds) + 1), dict(zip(STATISTICS, future.birds.T, strict=True))
    axis.plot(years, birds["mean"], color=style.colour(0), label="mean")
    axis.plot(years, future.unhunted, color="black", linewidth=1, linestyle="--", label="mean, unhunted")
    axis.fill_between(years, birds["lower"], birds["upper"], color=style.colour(0), alpha=0.2, label="95% of futures")
    axis.set_ylim(0, top)
    style.count_axis(axis.yaxis)
    figure.legend(loc="outside upper center", ncols=3, handlelength=1.2, columnspacing=1, handletextpad=0.4)
    return figure


def _map(study: SeasonStudy, changes: pd.Series) -> Figure:
    assert study.map
    figure, axis = style.single("", "", (style.NARROW, 3.2))
    label = "Change from hunting (%)"
    shade_regions(figure, [axis], study.map, [changes], label, reach=REACH, named=True, scale_at="bottom")
    return figure
