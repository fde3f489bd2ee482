"""How well the model forecasts the next count, beside three plain rivals that know no more than it does."""

import numpy as np
import pandas as pd
from scipy import stats

from metapop.fitting.hindcast import FORECAST, groups
from metapop.fitting.priors import FIRST_COUNTS
from metapop.fitting.record import Record, Series
from metapop.fitting.settings import CalibrationStudy
from metapop.model.scenarios import SPEI
from metapop.study.fields import TOTAL
from metapop.summaries import select

MODEL, MEAN, LAST, REGRESSION = "model", "long-run mean", "last count", "regression"
GROUPS = "all groups"
COLUMNS = ["region", "forecast", "years", "rmse_log10", "coverage", "survey"]


def scores_table(study: CalibrationStudy, record: Record, forecasts: pd.DataFrame) -> pd.DataFrame:
    """Errors are in log10, so counts of zero are not scored. The main survey comes last, and its total last of all."""
    main = list(record.main.values())
    others = {series.survey: None for series in record.counts if series.survey != main[0].survey}
    sets = [([each for each in record.counts if each.survey == name], TOTAL) for name in others]
    parts = []
    for own, pooled in [*sets, (groups(study, record), GROUPS), (main, TOTAL)]:
        years = _judged(study, own, forecasts) if own else pd.DataFrame()
        if len(years):
            years = pd.concat([years, years.assign(region=pooled)]) if years.region.nunique() > 1 else years
            scores = years.groupby(["region", "forecast"], sort=False).agg(
                years=("squared", "size"), rmse_log10=("squared", "mean"), coverage=("covered", "mean")
            )
            parts.append(scores.assign(rmse_log10=np.sqrt(scores.rmse_log10), survey=own[0].survey).reset_index())
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=COLUMNS)


def overall(scores: pd.DataFrame) -> pd.DataFrame:
    """Of one species' main survey, by forecast."""
    return select(scores, region=scores.region.iloc[-1]).drop_duplicates("forecast", keep="last").set_index("forecast")


def _judged(study: CalibrationStudy, survey: list[Series], forecasts: pd.DataFrame) -> pd.DataFrame:
    parts, lines = [], regression(study, survey)
    first, last = study.fitting.scored or (-np.inf, np.inf)
    for series in survey:
        logs = series.observed.dropna()
        own = select(forecasts, survey=series.survey, region=series.region).set_index("year").reindex(logs.index)
        scored = (
            own.forecast.notna() & (np.arange(len(logs)) >= FIRST_COUNTS) & (logs.index >= first) & (logs.index <= last)
        )
        bands = {MODEL: [np.log10(own[name]) for name in FORECAST]}
        for name, (middle, width) in (_plain(logs) | {REGRESSION: lines[series.region]}).items():
            bands[name] = [middle, middle - width, middle + width]
        for name, (middle, lower, upper) in bands.items():
            judged = {"squared": (middle - logs) ** 2, "covered": (lower <= logs + 1e-9) & (logs - 1e-9 <= upper)}
            parts.append(pd.DataFrame(judged | {"region": series.region, "forecast": name})[scored])
    return pd.concat(parts)


def _plain(logs: pd.Series) -> dict[str, tuple[pd.Series, pd.Series]]:
    """Each forecast, and the half-width of its 95% limits."""
    earlier, known = logs.shift().expanding(), np.arange(len(logs))
    quantile = stats.t.ppf(0.975, np.maximum(known - 1, 1))
    return {
        MEAN: (earlier.mean(), quantile * earlier.std() * np.sqrt(1 + 1 / np.maximum(known, 1))),
        LAST: (logs.shift(), quantile * np.sqrt((logs.diff() ** 2).shift().expanding().mean())),
    }


def regression(study: CalibrationStudy, survey: list[Series]) -> dict[str, tuple[pd.Series, pd.Series]]:
    """A line on the last count and on that year's SPEI, fitted anew each year. Only the intercept is a region's own."""
    rows = []
    for series in survey:
        logs = series.observed.dropna()
        table = pd.DataFrame({"region": series.region, "count": logs, "last": logs.shift()})
        if SPEI in study.records:
            weather = study.spei[series.members].mean(axis=1)
            table["spei"] = weather.reindex(logs.index).fillna(weather.mean())
        rows.append(table.reset_index())
    table = pd.concat(rows, ignore_index=True)
    terms = pd.get_dummies(table.region, dtype=float).to_numpy()
    terms = np.hstack([terms, table[table.columns.intersection(["last", "spei"])].to_numpy()])
    counts, usable = table["count"].to_numpy(), table["last"].notna().to_numpy()
    middle, width = np.full((2, len(table)), np.nan)
    for year in table.year.unique():
        before, now = usable & (table.year < year).to_numpy(), usable & (table.year == year).to_numpy()
        if before.any():
            inverse = np.linalg.pinv(terms[before].T @ terms[before], hermitian=True)
            fitted = inverse @ terms[before].T @ counts[before]
            spare = max(before.sum() - terms.shape[1], 1)
            variance = ((counts[before] - terms[before] @ fitted) ** 2).sum() / spare
            leverage = ((terms[now] @ inverse) * terms[now]).sum(axis=1)
            middle[now], width[now] = (
                terms[now] @ fitted,
                stats.t.ppf(0.975, spare) * np.sqrt(variance * (1 + leverage)),
            )
    lines = table.assign(middle=middle, width=width).set_index("year")
    return {str(region): (own.middle, own.width) for region, own in lines.groupby("region")}
