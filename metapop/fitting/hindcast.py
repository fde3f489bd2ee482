"""The model beside the counts, and how well each forecasts the next one."""

import numpy as np
import pandas as pd
from scipy import stats

from metapop.arrays import Array
from metapop.execution.chunks import Chunk
from metapop.fitting.history import History, Record
from metapop.fitting.priors import FIRST_COUNTS
from metapop.fitting.settings import CalibrationStudy
from metapop.study.fields import TOTAL

MODEL, MEAN, LAST = "model", "long-run mean", "last count"
UNGUIDED_REPLICATES = 200


def band(name: str, draws: Array) -> dict[str, Array]:
    """The median and 95% limits over the first axis."""
    names = (name, f"{name}_lower", f"{name}_upper")
    return dict(zip(names, np.quantile(draws, [0.5, 0.025, 0.975], axis=0), strict=True))


def hindcast_table(record: Record, species: str, census: Array, scale: Array, **more: Array) -> pd.DataFrame:
    """`census` is shaped (draw, year, region), and `scale` (draw, region)."""
    columns = {name: getattr(record, name).to_numpy(float) for name in ("count", "standard_error", "harvest")}
    columns |= band("fitted", census * scale[:, None]) | band("birds", census) | more
    index = pd.MultiIndex.from_product([[species], record.count, record.years], names=["species", "region", "year"])
    table = pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index).reset_index()
    return table[table.region.isin(record.counted)]


def unguided_hindcast(study: CalibrationStudy, species: str, record: Record) -> pd.DataFrame:
    """The study as it stands, under the recorded weather. The counts do not steer it."""
    history = History.of(study, species, record, Chunk(0, UNGUIDED_REPLICATES))
    model = history.model()
    model.advance(len(record.years))
    return hindcast_table(record, species, model.take_history("abundance").T, history.scales.T)


def scores_table(record: Record, hindcast: pd.DataFrame) -> pd.DataFrame:
    """Errors are in log10. Every forecast is of the same counts, and knows only those before it."""
    parts = []
    for region, rows in hindcast.dropna(subset="count").groupby("region", sort=False):
        logs = pd.Series(record.logs(rows["count"].to_numpy()))
        earlier, known = logs.shift().expanding(), np.arange(len(logs))
        quantile = stats.t.ppf(0.975, np.maximum(known - 1, 1))
        widths = {
            MEAN: (earlier.mean(), quantile * earlier.std() * np.sqrt(1 + 1 / np.maximum(known, 1))),
            LAST: (logs.shift(), quantile * np.sqrt((logs.diff() ** 2).shift().expanding().mean())),
        }
        own = [record.logs(rows[f"forecast{end}"].to_numpy()) for end in ("", "_lower", "_upper")]
        forecasts = {MODEL: own} | {name: [at, at - width, at + width] for name, (at, width) in widths.items()}
        for name, (middle, lower, upper) in forecasts.items():
            judged = {"squared": (middle - logs) ** 2, "covered": (lower <= logs + 1e-9) & (logs - 1e-9 <= upper)}
            parts.append(pd.DataFrame(judged | {"region": region, "forecast": name})[FIRST_COUNTS:])
    years = pd.concat(parts)
    years = pd.concat([years, years.assign(region=TOTAL)]) if years.region.nunique() > 1 else years
    scores = years.groupby(["region", "forecast"], sort=False).agg(
        years=("squared", "size"), rmse_log10=("squared", "mean"), coverage=("covered", "mean")
    )
    return scores.assign(rmse_log10=np.sqrt(scores.rmse_log10)).reset_index()
