"""The part of the report on what becomes of the birds: numbers, extinction, and plans."""

from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from metapop.harvest.report.input_figures import shown_species
from metapop.harvest.study import HarvestStudy
from metapop.report import style, words
from metapop.report.page import Block, Bullets, Grid, Picture, Tables
from metapop.study.fields import TOTAL
from metapop.summaries import select


def headline(study: HarvestStudy, outlook: pd.DataFrame) -> str:
    return " ".join(
        _sentence(study, select(outlook, scenario=study.main_scenario, species=name))
        for name in study.chosen_species[:3]
    )


def _sentence(study: HarvestStudy, rows: pd.DataFrame) -> str:
    first, name, years = rows.iloc[0], study.species_name(rows.species.iloc[0]), study.run.years
    if target := study.quota.target:
        best = rows.loc[rows.probability_on_target.idxmax()]
        goal = f"the {name} down to {words.number(target.birds[first.species])} by year {study.target_year}"
        chance = words.chance(best.probability_on_target)
        if best.probability_on_target < target.probability:
            nearest = f"The best chance is {chance}, with {_called(study, best)}."
            return f"Nothing that was tried is likely enough to bring {goal}. {nearest}"
        enough = rows[rows.probability_on_target >= target.probability]
        best = enough.loc[enough.final_birds.idxmax()]
        chance = words.chance(best.probability_on_target)
        return f"The mildest way to bring {goal} is {_called(study, best)}, with a chance of {chance}."
    fate = f"chance of {_falling(study.thresholds[0])} within {years} years"
    if not study.plans:
        birds = f"{words.number(first.final_birds)} {_unit(study, first.species)}"
        return f"The {name} has a {words.chance(first.probability_extinct)} {fate}. On average there are then {birds}."
    plans = rows[rows.plan != ""]
    best = plans.sort_values(["probability_extinct", "final_birds"], ascending=[True, False]).iloc[0]
    return (
        f"For the {name}, {_called(study, best)} is the safest. It leaves {words.number(best.final_birds)} "
        f"{_unit(study, first.species)} on average, with a {words.chance(best.probability_extinct)} {fate}. With "
        f"{_called(study, first)}, these are {words.number(first.final_birds)} "
        f"and {words.chance(first.probability_extinct)}."
    )


def outlook_grid(study: HarvestStudy, outlook: pd.DataFrame, scenario: str) -> Grid:
    columns: dict[str, Any] = {
        "Species": (lambda row: study.species_name(row.species)) if len(study.chosen_species) > 1 else None,
        "Management": lambda row: _label(study, row),
        f"Birds in year {study.run.years} (95% of futures)": lambda row: "{} ({} to {})".format(
            *map(words.number, (row.final_birds, row.final_lower, row.final_upper))
        ),
        "Expected minimum": lambda row: words.number(row.expected_minimum),
        f"Chance of {_falling(study.thresholds[0])}": lambda row: words.chance(row.probability_extinct),
        "Mean year, if it does": (lambda row: words.number(row.mean_year, 2))
        if outlook.probability_extinct.any()
        else None,
        "Regions occupied at the end": (lambda row: f"{row.final_occupancy:.0%}") if len(study.regions) > 1 else None,
        "Yearly bag": (lambda row: words.number(row.yearly_bag)) if study.hunted else None,
        "Chance of the target": (lambda row: words.chance(row.probability_on_target)) if study.quota.target else None,
    }
    shown = {name: cell for name, cell in columns.items() if cell}
    rows = [[cell(row) for cell in shown.values()] for row in select(outlook, scenario=scenario).itertuples()]
    females = [study.species_name(name) for name in study.chosen_species if study.species[name].sex_count == 1]
    caption = f"All regions together, under the scenario {scenario}."
    caption += " The expected minimum is the lowest year, averaged over futures."
    caption += f" Numbers of the {words.series(females)} are of females only." if females else ""
    return Grid(list(shown), rows, caption + " Every row meets the same luck." * (len(rows) > 1))


def blocks(study: HarvestStudy, tables: Tables) -> list[Block]:
    described = [f"{name}: {plan.description}" for name, plan in study.plans.items() if plan.description]
    standing = [f"The plan {study.harvest.plan} runs under every tested rate."] * bool(study.harvest.plan)
    found: list[Block] = [Bullets([*described, *standing])] if described or standing else []
    yearly, extinction = (select(tables[name], region=TOTAL) for name in ("yearly", "extinction"))
    for index, scenario in enumerate(study.chosen_scenarios):
        if not study.run.percent_only:
            caption = f"Birds in all regions under {scenario}: the median, and a band that holds 95% of futures."
            found.append(
                Picture(f"birds-{index + 1}", caption, partial(_birds, study, select(yearly, scenario=scenario)))
            )
        caption = f"The chance of having been at or below each threshold by a given year, under {scenario}."
        if (curves := select(extinction, scenario=scenario)).probability.any():
            found.append(Picture(f"extinction-{index + 1}", caption, partial(_extinction, study, curves)))
        if scenario != study.main_scenario:
            found.append(outlook_grid(study, tables["outlook"], scenario))
    return found


def _birds(study: HarvestStudy, yearly: pd.DataFrame) -> Figure:
    names = shown_species(study)
    figure, axes = style.panels(["Birds"], list(map(study.species_name, names)), "Years from now", height=2.8)
    for axis, name in zip(axes[0], names, strict=True):
        for index, (label, line) in enumerate(_lines(study, select(yearly, species=name, metric="abundance"))):
            axis.plot(line.year, line["median"], color=style.colour(index), label=label)
            axis.fill_between(line.year, line.lower, line.upper, color=style.colour(index), alpha=0.12, linewidth=0)
        if study.quota.target:
            axis.axhline(study.quota.target.birds[name], **style.GUIDE)
        axis.set_ylim(bottom=0)
        style.count_axis(axis.yaxis)
    style.legend(figure)
    return figure


def _extinction(study: HarvestStudy, curves: pd.DataFrame) -> Figure:
    names, thresholds = shown_species(study), study.thresholds[:4]
    rows = [f"Chance of {_falling(each)}" for each in thresholds]
    figure, axes = style.panels(rows, list(map(study.species_name, names)), "Years from now", sharey=True)
    for row, threshold in zip(axes, thresholds, strict=True):
        for axis, name in zip(row, names, strict=True):
            for index, (label, line) in enumerate(_lines(study, select(curves, species=name, threshold=threshold))):
                axis.plot(line.year, line.probability, color=style.colour(index), label=label)
            style.percent_axis(axis.yaxis)
    axes[0, 0].set_ylim(bottom=0)
    style.legend(figure)
    return figure


def _lines(study: HarvestStudy, table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    groups = table.groupby(["harvest_rate", "plan"], sort=False, dropna=False)
    return [(_label(study, line.iloc[0]), line) for _, line in groups]


def _label(study: HarvestStudy, row: Any) -> str:
    if row.plan or row.harvest_rate:
        return str(row.plan or f"{words.rate(row.harvest_rate)} harvest")
    return "no plan" if study.plans and not study.harvest.plan and not study.tests_rates else "no harvest"


def _called(study: HarvestStudy, row: Any) -> str:
    return f"the plan {row.plan}" if row.plan else "a " * bool(row.harvest_rate) + _label(study, row)


def _falling(threshold: float) -> str:
    return f"falling to {words.number(threshold)} or fewer" if threshold else "dying out"


def _unit(study: HarvestStudy, species: str) -> str:
    return "females" if study.species[species].sex_count == 1 else "birds"
