"""What each changed climate costs, in words and tables."""

import numpy as np
import pandas as pd

from metapop.climate.advice import TODAY
from metapop.climate.twins import shown_place
from metapop.futures.choice import TOO_FEW
from metapop.futures.report.aims import limit, standard, taper_sentence
from metapop.futures.settings import QuotaStudy
from metapop.harvest.settings import shown_rate
from metapop.model.hunted import HuntedBirds
from metapop.model.report.years import is_past, span, year_name
from metapop.model.rival_settings import ALL
from metapop.report import words
from metapop.report.page import Block, Grid, Row, Tables
from metapop.study.fields import TOTAL
from metapop.summaries import select

MOST_PERIODS = 4
MID_CENTURY = 2055


def changed_climates(study: QuotaStudy, tables: Tables) -> list[str]:
    """Climate models' come first, and then droughts."""
    shown = set(shown_rows(study, tables["futures"]).scenario) if "futures" in tables else set()
    names = [name for name in study.chosen_scenarios if name in shown and study.scenarios[name].changes_climate]
    return sorted(
        names, key=lambda name: (name not in (*study.projections, *study.pathways), not study.scenarios[name].passes)
    )


def shown_rows(study: QuotaStudy, futures: pd.DataFrame, metric: str = "abundance") -> pd.DataFrame:
    return select(futures, harvest_rate=shown_rate(study), region=shown_place(study), metric=metric)


def change(row: Row) -> str:
    return f"{words.signed(row.change_pct)}% ({words.signed(row.lower)} to {words.signed(row.upper)})"


def place_name(study: QuotaStudy) -> str:
    return "the whole population" if shown_place(study) == TOTAL else HuntedBirds(study).name


def sentence(study: QuotaStudy, tables: Tables, scenario: str) -> str:
    if "recovery" in tables and scenario in set(tables["recovery"].scenario):
        rows = select(tables["recovery"], scenario=scenario)
        return _on_droughts(study, select(rows, species=rows.species.iloc[-1]))
    if "futures_together" not in tables:  # results of older releases
        return (
            f"Under {scenario}, the birds change as below. The limits leave out the unknown parameters: run it again."
        )
    rows = select(shown_rows(study, tables["futures_together"]), scenario=scenario)
    last, earlier = rows.iloc[-1], rows[rows.last_year.isin(_middle_and_end(rows)[:-1])]
    birds = "" if np.isnan(last.change_birds) else f" That is {words.number(abs(last.change_birds), 2)} {_way(last)}."
    middle = "".join(f" In {span(row)} the change is {change(row)}." for row in earlier.itertuples())
    return (
        f"Under {scenario}, in {span(last)}, {place_name(study)} holds {abs(last.change_pct):.0f}% {_way(last)} birds "
        f"than in the recorded climate (95% limits {words.signed(last.lower)}% to {words.signed(last.upper)}%)."
        f"{birds}{middle}"
    )


def _way(row: Row) -> str:
    return "more" if row.change_pct > 0 else "fewer"


def _middle_and_end(rows: pd.DataFrame) -> list[int]:
    """The last years of two periods: the one nearest to the middle of the century or of the run, and the last."""
    periods = rows.drop_duplicates("last_year")
    first, last, earlier = periods.first_year.min(), periods.last_year.max(), periods.iloc[:-1]
    middle = MID_CENTURY if first < MID_CENTURY < periods.first_year.iloc[-1] else (first + last) / 2
    distances = ((earlier.first_year + earlier.last_year) / 2 - middle).abs()
    return [*earlier.last_year[distances == distances.min()].iloc[-1:], last]


def _on_droughts(study: QuotaStudy, rows: pd.DataFrame) -> str:
    """The first and the last. The table has them all."""
    first, last = rows.iloc[0], rows.iloc[-1]
    lowest = f"lowest in {year_name(first.lowest_year)}, at {change(first)}"
    if len(rows) == 1:
        return f"Under {first.scenario}, the birds of {place_name(study)} are {lowest}. {_recovering(first)}"
    return (
        f"Under {first.scenario}, the first of {len(rows)} droughts leaves the birds of {place_name(study)} {lowest}. "
        f"{_recovering(first)} The last takes them to {change(last)} in {year_name(last.lowest_year)}. "
        f"{_recovering(last)}"
    )


def _recovering(row: Row) -> str:
    if np.isinf(row.years_to_recover):
        return f"Most futures have not recovered when {'the next begins' if _is_followed(row) else 'the run ends'}."
    return f"After it ends in {year_name(row.last_dry_year)}, they take {_years(row)} to come within a tenth of usual."


def _is_followed(row: Row) -> bool:
    """Results of older releases had one drought."""
    return not np.isnan(getattr(row, "next_dry_year", np.nan))


def _years(row: Row) -> str:
    if np.isinf(row.years_to_recover):
        return "not before the next" if _is_followed(row) else "longer than the run"
    beyond = "the next drought" if _is_followed(row) else "beyond the run"
    most = beyond if np.isinf(row.years_upper) else f"{row.years_upper:.0f}"
    return f"{words.counted(row.years_to_recover, 'year')} ({row.years_lower:.0f} to {most})"


def _name(study: QuotaStudy, species: str) -> str:
    return "All together" if species == ALL else study.species_name(species)


def _caption(study: QuotaStudy, tables: Tables) -> str:
    caption = f"In {place_name(study)}, at a harvest rate of {words.rate(shown_rate(study))}."
    if "futures_together" not in tables:
        return caption
    return (
        f"{caption} The 95% limits allow for the weather, unknown parameters and rival models, "
        "but not for a response unlike any that was seen."
    )


def main_grid(study: QuotaStudy, tables: Tables, scenarios: list[str]) -> Grid:
    """One scenario by period, or several in their last period."""
    if "recovery" in tables and study.scenarios[scenarios[0]].passes:
        return recovery_grid(study, tables, scenarios[0])
    lasting = [name for name in scenarios if not study.scenarios[name].passes][:3]
    if len(lasting) < 2:
        return period_grid(study, tables, scenarios[0], is_brief=True)
    rows = (
        shown_rows(study, tables["futures"])
        .query("scenario in @lasting")
        .drop_duplicates(["species", "scenario"], keep="last")
    )
    headings = [f"{row.scenario}, {span(row)}" for row in rows.itertuples()]
    return _across(
        study,
        rows.species,
        headings,
        list(map(change, rows.itertuples())),
        f"The change in birds. {_caption(study, tables)}",
    )


def period_grid(
    study: QuotaStudy, tables: Tables, scenario: str, metric: str = "abundance", is_brief: bool = False
) -> Grid:
    rows = select(shown_rows(study, tables["futures"], metric), scenario=scenario)
    ends = np.unique(rows.last_year)
    spaced = ends[np.linspace(0, len(ends) - 1, MOST_PERIODS).round().astype(int)]
    rows = rows[rows.last_year.isin([ends[0], *_middle_and_end(rows)] if is_brief else spaced)]
    caption = (
        f"The change in {'birds' if metric == 'abundance' else 'the bag'} under {scenario}. {_caption(study, tables)}"
    )
    return _across(
        study, rows.species, list(map(span, rows.itertuples())), list(map(change, rows.itertuples())), caption
    )


def _across(study: QuotaStudy, species: pd.Series, headings: list[str], cells: list[str], caption: str) -> Grid:
    """A row for each species, and a column for each heading."""
    by_place, columns = (
        dict(zip(zip(species, headings, strict=True), cells, strict=True)),
        list(dict.fromkeys(headings)),
    )
    rows = [
        [_name(study, name), *(by_place.get((name, each), words.DASH) for each in columns)] for name in species.unique()
    ]
    return Grid(["Species", *columns], rows, caption)


def recovery_grid(study: QuotaStudy, tables: Tables, scenario: str) -> Grid:
    rows = list(select(tables["recovery"], scenario=scenario).itertuples())
    columns = {
        "Species": [_name(study, row.species) for row in rows],
        "Drought ends": [year_name(row.last_dry_year) for row in rows],
        "Lowest in": [year_name(row.lowest_year) for row in rows],
        "Change then": list(map(change, rows)),
        "Time to recover": list(map(_years, rows)),
    }
    return Grid.of_columns(columns, f"Under {scenario}. {_caption(study, tables)}")


def models_grid(study: QuotaStudy, table: pd.DataFrame) -> Grid:
    rows = table[table.last_year == table.last_year.max()]
    by_species = _across(
        study,
        rows.species,
        [f"{row.climate_model} ({words.counted(row.runs, 'run')})" for row in rows.itertuples()],
        list(map(change, rows.itertuples())),
        "",
    )
    header, *lines = zip(by_species.header, *by_species.rows, strict=True)
    caption = (
        f"Each climate model alone, under {rows.scenario.iloc[0]} in {span(rows.iloc[0])}. "
        "They have equal weight, however many runs each has."
    )
    return Grid(["Climate model", *header[1:]], lines, caption)


def safe_rates(study: QuotaStudy, tables: Tables) -> list[Block]:
    if "advice" not in tables:
        return ["For the advised rate under each scenario, add --set run.advice=true."] if "aims" in tables else []
    advice = tables["advice"]
    if (advice.status == TOO_FEW).any():
        return ["There are too few replicates to give safe rates."]
    if "advice_by_period" not in tables:
        cells = [limit(rate, study.quota.highest_rate) for rate in advice.harvest_rate]
        return [_across(study, advice.species, list(advice.scenario), cells, "The share of the count that is advised.")]
    blocks: list[Block] = [
        "Each rate is the highest share of the count that is safe from now until the end of that period, and never "
        "more than is advised for the recorded climate. ± is the simulation's own error."
    ]
    if study.quota.is_tapered:
        rule = taper_sentence("the rate", several=False)
        blocks.append(f"Safe means that it meets {standard(study)}. {rule} Today's harvest is a constant share.")
    for scenario, rows in tables["advice_by_period"].groupby("scenario", sort=False):
        cells = [words.with_error(row.harvest_rate, row.rate_error) for row in rows.itertuples()]
        blocks.append(_across(study, rows.species, list(map(span, rows.itertuples())), cells, f"Under {scenario}."))
    if "unsafe_from" in tables:
        rows = tables["unsafe_from"]
        blocks += [line for name in rows.scenario.unique() for line in on_todays_harvest(study, tables, name)]
        columns = {
            "Species": rows.species.map(study.species_name),
            "Scenario": rows.scenario,
            "Harvest": [f"{words.rate(row.harvest_rate)}, {row.harvest}" for row in rows.itertuples()],
            "Stops being safe": [
                _when(row) + ("" if row.safe_as_recorded else ", and is not safe in the recorded climate")
                for row in rows.itertuples()
            ],
        }
        caption = (
            "The first year by which an aim is missed. Its limits are the simulation's own error, "
            "because the risk already allows for the unknowns."
        )
        blocks.append(Grid.of_columns(columns, caption))
    return blocks


def on_todays_harvest(study: QuotaStudy, tables: Tables, scenario: str) -> list[str]:
    rows = (
        select(tables["unsafe_from"], scenario=scenario, harvest=TODAY) if "unsafe_from" in tables else pd.DataFrame()
    )
    if rows.empty:
        return []
    harvest = f"Today's harvest of {words.rate(rows.harvest_rate.iloc[0])}"
    if rows.year.isna().all():
        return [f"{harvest} stays safe to the end of the run."]
    row = rows.loc[rows.year.idxmin()]
    name = study.species_name(row.species)
    if row.safe_as_recorded:
        return [f"{harvest} stops being safe for the {name} {_when(row)}."]
    names = words.series(map(study.species_name, rows.species[~rows.safe_as_recorded]))
    return [
        f"{harvest} is too high for the {names}, even in the recorded climate. "
        f"Under {scenario}, the risk to the {name} passes its limit {_when(row)}."
    ]


def _when(row: Row) -> str:
    if np.isnan(row.year):
        return "not within the run" if np.isnan(row.lower) else "probably not within the run"
    latest = "beyond the run" if np.isnan(row.upper) else f"{row.upper:.0f}"
    past = ", which is already past: to start from today, set run.first_year" if is_past(row.year) else ""
    return f"in {year_name(row.year)} ({row.lower:.0f} to {latest}){past}"
