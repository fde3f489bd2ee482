"""What a calibration has learnt: from a new count, about its rival models, and about the years to come."""

import numpy as np
import pandas as pd

from metapop.fitting.forecast import YEARS
from metapop.fitting.settings import CalibrationStudy
from metapop.model.rival_settings import ALL
from metapop.report import words
from metapop.report.names import plain_name
from metapop.report.page import Block, Grid, Row, Tables
from metapop.summaries import select

# In logs: evidence under about three to one is hardly worth a mention (Kass and Raftery 1995).
TELLING = 1.1
# A weight that would move by this much, if wide priors cost nothing, rests on them.
MOVED_WEIGHT = 0.25


def on_new_counts(tables: Tables) -> list[str]:
    new = _new_counts(tables)
    if new.empty:
        return []
    inside = new["count"].between(new.forecast_lower, new.forecast_upper)
    if len(new) > 1:
        return [f"Of the {len(new)} new counts, {inside.sum()} fell within the 95% limits that were forecast for them."]
    row = next(new.itertuples())
    return [
        f"The count of {row.year}, {words.number(row.count)}, fell {'within' if inside.all() else 'outside'} its "
        f"forecast of {_limits(row.forecast, row.forecast_lower, row.forecast_upper)}."
    ]


def changes(study: CalibrationStudy, tables: Tables) -> list[Block]:
    if "update" not in tables:
        return []
    moved = (
        tables["update"].drop_duplicates(["species", "mean"]).sort_values("shift", key=np.abs, ascending=False).head(8)
    )
    columns = {
        "Species": moved.species.map(study.species_name),
        "Parameter": [words.sentence(plain_name(key)) for key in moved.parameter],
        "Before": moved.mean_before.map(words.number),
        "Now": moved["mean"].map(words.number),
        "Shift": [words.signed(shift, 1) for shift in moved["shift"]],
    }
    caption = "The means that moved most. A shift is in earlier standard deviations. Under 0.2, it may be only chance."
    new = _new_counts(tables)
    counts = [
        [
            study.species_name(row.species),
            row.survey or words.DASH,
            row.region,
            str(row.year),
            words.number(row.count),
            _limits(row.forecast, row.forecast_lower, row.forecast_upper),
        ]
        for row in new.itertuples()
    ]
    seen = [Grid(["Species", "Survey", "Region", "Year", "Seen", "Forecast (95% limits)"], counts)] if counts else []
    return ["This fit carried on from the earlier one's draws.", *seen, Grid.of_columns(columns, caption)]


def on_weights(tables: Tables) -> list[str]:
    if "weights" not in tables:
        return []
    best, *others = tables["weights"].sort_values("log_evidence", ascending=False).itertuples()
    alike = [f'"{each.model}"' for each in (best, *others) if not _is_told_from(best, each)]
    worse = [f'"{each.model}"' for each in others if _is_told_from(best, each)]
    if len(alike) > 1:
        sentence = f"The data cannot tell the models {words.series(alike)} apart."
        return [sentence, *([f"They favour these over {words.series(worse)}."] if worse else [])]
    if (tables["weights"].weight - tables["weights"].weight_by_fit).abs().max() > MOVED_WEIGHT:
        return [f'The weights follow the priors: the model "{best.model}" leads by its narrower ranges, not its fit.']
    return [f'The data favour the model "{best.model}", which now has a weight of {words.chance(best.weight)}.']


def _is_told_from(best: Row, other: Row) -> bool:
    error = np.hypot(best.standard_error, other.standard_error)
    return bool(best.log_evidence - other.log_evidence >= TELLING + 2 * error)


def weights_grid(weights: pd.DataFrame) -> Grid:
    columns = {
        "Model": weights.model,
        "Log evidence": list(map(_with_error, weights.itertuples())),
        "Weight before": weights.weight_before.map(words.chance),
        "Weight now": weights.weight.map(words.chance),
    }
    caption = (
        "Evidence is how well a model foretold all the data: 2.3 more is ten times better. ± is its standard error. "
        "The rest of this report is of the model with the most weight."
    )
    return Grid.of_columns(columns, caption)


def evidence(study: CalibrationStudy, tables: Tables) -> list[Block]:
    if "weights" not in tables:
        return []
    table = tables["evidence"]
    columns = {"Species": [_whose(study, name) for name in table.species], "Model": table.model}
    return [
        "A model's new weight is its old one times its evidence. A wide prior lowers the evidence, because the model "
        "then also foretold much that did not happen. The weights compare only these models: all could be wrong.",
        Grid.of_columns(columns | {"Log evidence": list(map(_with_error, table.itertuples()))}),
    ]


def _whose(study: CalibrationStudy, species: str) -> str:
    return "Totals of all species" if species == ALL else study.species_name(species)


def on_next_year(study: CalibrationStudy, tables: Tables) -> list[str]:
    """Only where the last season is still to be decided."""
    rows = _outlook(study, tables)
    posterior = study.species[rows.species.iloc[0]].posterior if len(rows) else None
    if not (posterior and posterior.season_to_come) or rows.species.nunique() > 1:
        return []
    row, where = next(rows.itertuples()), " in all regions together" if len(study.regions) > 1 else ""
    return [
        f"The season of {row.year - 1} is still to be decided. With a bag of {words.whole(row.harvest)}, the birds "
        f"of {row.year} would number {_limits(row.mean, row.lower, row.upper)}{where}. The report has other bags."
    ]


def coming_years(study: CalibrationStudy, tables: Tables) -> list[Block]:
    rows = _outlook(study, tables)
    if rows.empty:
        return []
    rows = rows.sort_values(["species", "harvest"], kind="stable")
    columns = {
        "Species": rows.species.map(study.species_name),
        "Yearly bag": rows.harvest.map(words.whole),
        "Year": rows.year.map(str),
        "Birds (95% limits)": [_limits(row.mean, row.lower, row.upper) for row in rows.itertuples()],
    }
    caption = (
        "All regions together, at the first count that the bag can affect. These are real birds, not an index. The "
        "limits allow for the parameters and for luck, but not for a wrong model. Set calibration.bags for other bags."
    )
    return [Grid.of_columns(columns, caption)]


def _outlook(study: CalibrationStudy, tables: Tables) -> pd.DataFrame:
    if "forecast" not in tables:
        return pd.DataFrame()
    parts = []
    for species, rows in tables["forecast"].groupby("species", sort=False):
        posterior = study.species[str(species)].posterior
        years = np.unique(rows.year)[-YEARS:]
        year = years[0] if posterior and posterior.season_to_come else years[1]
        parts.append(select(rows, region=rows.region.iloc[-1], year=year))
    return pd.concat(parts)


def _new_counts(tables: Tables) -> pd.DataFrame:
    if "update" not in tables:
        return pd.DataFrame()
    before, rows = tables["update"].groupby("species").last_year_before.max(), tables["hindcast"]
    return rows[rows.year > rows.species.map(before)].dropna(subset=["count", "forecast"])


def _limits(middle: float, lower: float, upper: float) -> str:
    return f"{words.number(middle)} ({words.number(lower)} to {words.number(upper)})"


def _with_error(row: Row) -> str:
    return f"{row.log_evidence:.1f} ±{row.standard_error:.1f}"
