"""The part of the report on what becomes of the birds: numbers, extinction, and plans."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from metapop.futures.standards import StudyWithAims, target_year
from metapop.harvest.settings import extinction_thresholds, is_hunted, tests_rates
from metapop.model.habitat import usual_birds
from metapop.model.hunted import HuntedBirds
from metapop.model.report.panels import shown_species
from metapop.report import style, words
from metapop.report.page import Block, Bullets, Grid, Picture, Row, Tables
from metapop.study.fields import TOTAL
from metapop.summaries import select


def headline(study: StudyWithAims, outlook: pd.DataFrame) -> str:
    return " ".join(
        _sentence(study, select(outlook, scenario=study.main_scenario, species=name))
        for name in study.chosen_species[:3]
    )


def _starts_below(study: StudyWithAims, species: str, birds: float) -> bool:
    assert study.safety.target
    counted = study.regions if study.safety.target.region == TOTAL else HuntedBirds(study).regions
    return sum(usual_birds(study, species, region) for region in counted) <= birds


def _sentence(study: StudyWithAims, rows: pd.DataFrame) -> str:
    first, name, years = rows.iloc[0], study.species_name(rows.species.iloc[0]), study.run.years
    target = study.safety.target
    if target:
        best = rows.loc[rows.probability_on_target.idxmax()]
        birds, year = words.number(target.birds[first.species]), target_year(study)
        goal = f"bring the {name} down to {birds} by year {year}"
        if _starts_below(study, first.species, target.birds[first.species]):
            goal = f"keep the {name} at or below {birds} in year {year}"
        chance = words.chance(best.probability_on_target)
        if best.probability_on_target < target.probability:
            nearest = f"The best chance is {chance}, with {_called(study, best)}."
            return f"Nothing that was tried is likely enough to {goal}. {nearest}"
        enough = rows[rows.probability_on_target >= target.probability]
        best = enough.loc[enough.final_birds.idxmax()]
        chance = words.chance(best.probability_on_target)
        return f"The mildest way to {goal} is {_called(study, best)}, with a chance of {chance}."
    fate = f"chance of {_falling(extinction_thresholds(study)[0])} within {years} years"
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


def outlook_grid(study: StudyWithAims, outlook: pd.DataFrame, scenario: str) -> Grid:
    rows = list(select(outlook, scenario=scenario).itertuples())
    columns = {}
    if len(study.chosen_species) > 1:
        columns["Species"] = [study.species_name(row.species) for row in rows]
    columns["Management"] = [management(study, row.harvest_rate, row.plan) for row in rows]
    columns[f"Birds in year {study.run.years} (95% of futures)"] = [
        f"{words.number(row.final_birds)} ({words.number(row.final_lower)} to {words.number(row.final_upper)})"
        for row in rows
    ]
    columns["Expected minimum"] = [words.number(row.expected_minimum) for row in rows]
    falling = _falling(extinction_thresholds(study)[0])
    columns[f"Chance of {falling}"] = [words.chance(row.probability_extinct) for row in rows]
    if outlook.probability_extinct.any():
        columns["Mean year, if it does"] = [words.number(row.mean_year, 2) for row in rows]
    if len(study.regions) > 1:
        columns["Regions occupied at the end"] = [f"{row.final_occupancy:.0%}" for row in rows]
    if is_hunted(study):
        columns["Yearly bag"] = [words.number(row.yearly_bag) for row in rows]
    if study.safety.target:
        columns["Chance of the target"] = [words.chance(row.probability_on_target) for row in rows]
    females = [study.species_name(name) for name in study.chosen_species if study.species[name].sex_count == 1]
    caption = f"All regions together, under the scenario {scenario}."
    caption += " The expected minimum is the lowest year, averaged over futures."
    caption += f" Numbers of the {words.series(females)} are of females only." if females else ""
    if len(rows) > 1:
        caption += " Every row meets the same luck."
    return Grid.of_columns(columns, caption)


def blocks(study: StudyWithAims, tables: Tables) -> list[Block]:
    described = [f"{name}: {plan.description}" for name, plan in study.plans.items() if plan.description]
    if study.harvest.plan:
        described.append(f"The plan {study.harvest.plan} runs under every tested rate.")
    found: list[Block] = [Bullets(described)] if described else []
    yearly, extinction = (select(tables[name], region=TOTAL) for name in ("yearly", "extinction"))
    for index, scenario in enumerate(study.chosen_scenarios):
        if not study.run.percent_only:
            caption = f"Birds in all regions under {scenario}: the median, and a band that holds 95% of futures."
            found.append(
                Picture(f"birds-{index + 1}", caption, partial(_birds, study, select(yearly, scenario=scenario)))
            )
        caption = f"The chance of having been at or below each threshold by a given year, under {scenario}."
        curves = select(extinction, scenario=scenario)
        if curves.probability.any():
            found.append(Picture(f"extinction-{index + 1}", caption, partial(_extinction, study, curves)))
        if scenario != study.main_scenario:
            found.append(outlook_grid(study, tables["outlook"], scenario))
    return found


def _birds(study: StudyWithAims, yearly: pd.DataFrame) -> Figure:
    names = shown_species(study)
    figure, axes = style.panels(["Birds"], list(map(study.species_name, names)), "Years from now", height=2.8)
    for axis, name in zip(axes[0], names, strict=True):
        for index, (label, line) in enumerate(_lines(study, select(yearly, species=name, metric="abundance"))):
            axis.plot(line.year, line["median"], color=style.colour(index), label=label)
            axis.fill_between(line.year, line.lower, line.upper, color=style.colour(index), alpha=0.12, linewidth=0)
        if study.safety.target:
            axis.axhline(study.safety.target.birds[name], **style.GUIDE)
        axis.set_ylim(bottom=0)
        style.count_axis(axis.yaxis)
    style.legend(figure)
    return figure


def _extinction(study: StudyWithAims, curves: pd.DataFrame) -> Figure:
    names, thresholds = shown_species(study), extinction_thresholds(study)[:4]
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


def _lines(study: StudyWithAims, table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    groups = table.groupby(["harvest_rate", "plan"], sort=False, dropna=False)
    return [(management(study, line.harvest_rate.iloc[0], line.plan.iloc[0]), line) for _, line in groups]


def management(study: StudyWithAims, rate: float, plan: str = "") -> str:
    if plan or rate:
        return plan or f"{words.rate(rate)} harvest"
    return "no plan" if study.plans and not study.harvest.plan and not tests_rates(study) else "no harvest"


def _called(study: StudyWithAims, row: Row) -> str:
    if row.plan:
        return f'the plan "{row.plan}"'
    label = management(study, row.harvest_rate)
    return f"a {label}" if row.harvest_rate else label


def _falling(threshold: float) -> str:
    return f"falling to {words.number(threshold)} or fewer" if threshold else "dying out"


def _unit(study: StudyWithAims, species: str) -> str:
    return "females" if study.species[species].sex_count == 1 else "birds"
