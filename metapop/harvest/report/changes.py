"""What each changed climate costs in birds: the first screen of a comparison of futures, and its map."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metapop.harvest.futures import METRICS
from metapop.harvest.settings import tests_rates
from metapop.model.hunted import HuntedBirds
from metapop.model.report.panels import shown_species
from metapop.report import style, words
from metapop.report.maps import shade_regions
from metapop.report.page import Block, Grid, Picture, Row, Tables
from metapop.safety.aims import StudyWithAims
from metapop.safety.report.aims import limit
from metapop.study.fields import TOTAL
from metapop.summaries import select

MOST_PERIODS = 3


def shown_rate(study: StudyWithAims) -> float:
    """The tested rate that is nearest to the past one."""
    rates = [rate for rate in study.harvest.rates if rate] or [0]
    return min(rates, key=lambda rate: abs(rate - HuntedBirds(study).past_rate))


def shown(study: StudyWithAims, tables: Tables) -> dict[str, pd.DataFrame]:
    """For each changed climate, its rows at the tested rate that is nearest to the past one."""
    if "futures" not in tables:
        return {}
    rows = select(tables["futures"], harvest_rate=shown_rate(study))
    found = {
        name: select(rows, scenario=name) for name in study.chosen_scenarios if study.scenarios[name].changes_climate
    }
    return {name: own for name, own in found.items() if len(select(own, region=_place(study), metric="abundance"))}


def headline(study: StudyWithAims, tables: Tables) -> str:
    return " ".join(_sentence(study, name, rows) for name, rows in list(shown(study, tables).items())[:2])


def answer(study: StudyWithAims, tables: Tables) -> list[Block]:
    blocks: list[Block] = []
    for name, rows in shown(study, tables).items():
        blocks += [_sentence(study, name, rows), _grid(study, name, rows)]
        if name in study.projections:
            ensemble = study.projections[name]
            members = f"{len(ensemble.members)} members" if len(ensemble.members) > 1 else "one run"
            blocks.append(f"The projection of {name} has {members}. {ensemble.method}")
    return [*blocks, safe_rates(study, tables)] if blocks and "answer" in tables and "aims" in tables else blocks


def safe_rates(study: StudyWithAims, tables: Tables) -> Grid:
    if "advice" in tables:
        rates, highest = tables["advice"].set_index(["species", "scenario"]).harvest_rate, study.safety.highest_rate
        caption = (
            "The share of the count that metapop quota advises under each scenario, allowing for all that is uncertain."
        )
        if (tables["advice"].status == "too few replicates").any():
            return Grid(["Safe rates"], [["There are too few replicates to give them."]])
    else:
        rates, highest = tables["answer"].set_index(["species", "scenario"]).rate_meeting_aims, max(study.harvest.rates)
        caption = (
            "The highest rate that meets both aims under each scenario, if everything were known exactly. For rates "
            "that allow for uncertainty, add --set run.advice=true."
        )
    rows = [
        [study.species_name(name), *(limit(rates[name, each], highest) for each in study.chosen_scenarios)]
        for name in rates.index.unique(0)
    ]
    heading = "Safe rate" if "advice" in tables else "Highest rate, if all were known"
    return Grid([heading, *study.chosen_scenarios], rows, f'{caption} "None" means not even without hunting.')


def details(study: StudyWithAims, tables: Tables) -> list[Block]:
    blocks: list[Block] = []
    for index, (name, rows) in enumerate(shown(study, tables).items()):
        last = select(rows, metric="abundance", last_year=rows.last_year.max())
        span = _span(last.iloc[0])
        if study.map and len(study.regions) > 1:
            caption = f"The change in each region's birds under {name}, in {span}. A blank region has none."
            if (last.change_pct > 10).any():
                caption += " Check a gain against that region's fit of K: a weak one can find more birds in dry years."
            blocks.append(Picture(f"change-map-{index + 1}", caption, partial(_map, study, last)))
        if last.sd_between_members.notna().any():
            cells = [
                [
                    study.species_name(row.species),
                    f"{words.signed(row.change_pct)}%",
                    f"±{row.sd_between_members:.0f}",
                    f"±{row.sd_within_members:.0f}",
                ]
                for row in select(last, region=_place(study)).itertuples()
            ]
            caption = (
                f"Why futures differ under {name}, in {span}: standard deviations of the change in birds, in points. "
                "The second is from the baseline's weather and the birds' own luck. Runs of one climate model differ "
                "only by their weather, so they understate how unsure the climate itself is."
            )
            blocks.append(Grid(["Species", "Change", "Between ensemble members", "From the weather"], cells, caption))
    return blocks


def _place(study: StudyWithAims) -> str:
    return HuntedBirds(study).place if tests_rates(study) else TOTAL


def _span(row: Row) -> str:
    return f"{row.first_year}–{row.last_year}" if row.first_year > 1000 else f"years {row.first_year}–{row.last_year}"


def _sentence(study: StudyWithAims, name: str, rows: pd.DataFrame) -> str:
    here = select(rows, region=_place(study))  # it has no rows for a period in which its birds have died out
    last = select(here, last_year=select(here, metric="abundance").last_year.max())

    def told(metric: str) -> str:
        own = select(last, metric=metric)
        share = np.average(own.change_pct, weights=own.baseline_birds.fillna(1))
        way, birds = "more" if share > 0 else "fewer", own.change_birds.sum(min_count=1)
        return (
            f"{abs(share):.0f}% {way} birds"
            if np.isnan(birds)
            else f"{words.number(abs(birds), 2)} {way} birds ({words.signed(share)}%)"
        )

    place = "there are" if _place(study) == TOTAL else f"{study.region_name(_place(study))} holds"
    text = f"Under {name}, in {_span(last.iloc[0])}, {place} {told('abundance')} than under the recorded climate."
    rate = last.harvest_rate.iloc[0]
    if len(select(last, metric="harvest")) and rate:
        text += f" A harvest of {words.rate(rate)} bags {told('harvest')} a year."
    birds = select(here, metric="abundance").assign(weight=lambda rows: rows.baseline_birds.fillna(1))
    falls = (birds.change_pct * birds.weight).groupby(birds.last_year).sum() / birds.groupby("last_year").weight.sum()
    if falls.min() < min(falls.iloc[-1] - 5, 0):
        worst = _span(select(birds, last_year=falls.idxmin()).iloc[0])
        text += f" The worst period is {worst}, with {-falls.min():.0f}% fewer birds."
    return text


def _grid(study: StudyWithAims, name: str, rows: pd.DataFrame) -> Grid:
    rows = select(rows, region=_place(study))
    ends = np.unique(rows.last_year)
    rows = rows[rows.last_year.isin(ends[np.unique(np.linspace(0, len(ends) - 1, MOST_PERIODS).round().astype(int))])]
    periods = list(dict.fromkeys(map(_span, rows.itertuples())))
    lines, (birds, bag) = [], (select(rows, metric=each).change_pct.to_numpy() for each in METRICS)
    alike = birds.shape == bag.shape and np.allclose(birds, bag, atol=0.5)
    rows = select(rows, metric="abundance") if alike else rows
    for (species, metric), own in rows.groupby(["species", "metric"], sort=False):
        cells = {
            _span(row): f"{words.signed(row.change_pct)}% ({words.signed(row.lower)} to {words.signed(row.upper)})"
            for row in own.itertuples()
        }
        what = "birds" if metric == "abundance" else "bag"
        lines.append([study.species_name(species), what, *(cells.get(period, words.DASH) for period in periods)])
    caption = (
        f"{study.region_name(_place(study))} under {name}, at a harvest rate of "
        f"{words.rate(rows.harvest_rate.iloc[0])}. "
        "Each future is compared with its own twin under the recorded climate, and the brackets hold 95% of them."
    )
    if alike:
        caption += " The bag changes by the same percentages."
    return Grid(["Species", "Change in", *periods], lines, caption)


def _map(study: StudyWithAims, last: pd.DataFrame) -> Figure:
    assert study.map
    names = shown_species(study)[:4]
    figure, axes = style.panels([""], list(map(study.species_name, names)), "", height=2.3, sharey=True)
    changes = {
        name: select(last, species=name).set_index("region").change_pct.reindex(list(study.regions)) for name in names
    }
    shade_regions(figure, list(axes[0]), study.map, list(changes.values()), "Change in birds (%)")
    return figure
