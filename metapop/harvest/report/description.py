"""The page of `metapop describe`."""

import pandas as pd

from metapop.futures.standards import StudyWithAims
from metapop.harvest.settings import tests_rates
from metapop.model.habitat import steady_at_capacity
from metapop.model.hunted import HuntedBirds
from metapop.model.report.design import design_sentence
from metapop.report import words
from metapop.report.page import Grid, Page, Row, Section, Tables
from metapop.report.sources import limits_section, source_sections
from metapop.study.fields import TOTAL

MOST_ROWS = 60


def description_page(study: StudyWithAims, tables: Tables) -> Page:
    rates = words.series(map(words.rate, study.harvest.rates))
    headline = (
        f"Tests harvest rates of {rates} in {HuntedBirds(study).name}, under {words.series(study.chosen_scenarios)}."
    )
    if not steady_at_capacity(study):
        growth = words.series(
            f"{row.growth_rate:.4f} for the {_who(study, row)}" for row in tables["growth"][:4].itertuples()
        )
        rate = f"The yearly growth rate (λ) is {growth}."
        headline = f"{rate} {headline}" if tests_rates(study) else rate
    return Page(
        study.title,
        headline,
        [design_sentence(study)],
        [Section("Derived rates", derived_grids(study, tables)), limits_section(study), *source_sections(study)],
    )


def derived_grids(study: StudyWithAims, tables: Tables) -> list[Grid]:
    makers = {
        "rates": _scaled,
        "growth": _growth,
        "stages": _stages,
        "elasticities": _elasticities,
        "capacity": _capacity,
    }
    return [make(study, tables[name]).head(MOST_ROWS, f"{name}.csv") for name, make in makers.items() if name in tables]


def _scaled(study: StudyWithAims, table: pd.DataFrame) -> Grid:
    rows = [
        [
            study.species_name(row["species"]),
            ", ".join(f"{value:.3f}" for value in row.filter(like="survival_").dropna()),
            f"{row['max_clutch_size']:.2f}",
            f"{row['juvenile_share']:.0%}",
            f"{row['most_leaving']:.0%}",
            f"{row['collapse_rate']:.1%}",
        ]
        for _, row in table.iterrows()
    ]
    return Grid(
        ["Species", "Survival by age", "Maximum clutch", "Young in the census", "Most leaving", "Collapse rate"],
        rows,
        "Survival is scaled so that a population at carrying capacity (K) is steady. Above the collapse rate, a "
        "population without immigrants dies out.",
    )


def _growth(study: StudyWithAims, table: pd.DataFrame) -> Grid:
    rows = [
        [
            _who(study, row),
            f"{row.growth_rate:.4f}",
            f"{row.adult_survival:.3f}",
            f"{row.first_breeding_age:.3g}" if row.first_breeding_age > 0 else "never",
            f"{row.fastest_growth_rate:.3f}" if row.first_breeding_age > 0 else words.DASH,
            f"{row.potential_take:.1%}",
        ]
        for row in table.itertuples()
    ]
    return Grid(
        ["Species", "Growth rate (λ)", "Adult survival", "Age at first breeding", "Fastest λ", "Potential take"],
        rows,
        "λ is the yearly multiplication under the mean rates: 1.02 is 2% growth. The fastest λ is what a bird with "
        "that survival and age could reach (Niel and Lebreton 2005). The potential take is half of that growth, less "
        "the wounded. It is a rough ceiling for a healthy population, and too high if the survival was measured "
        "under hunting.",
    )


def _stages(study: StudyWithAims, table: pd.DataFrame) -> Grid:
    rows = [
        [_who(study, row), row.stage, f"{row.stable_share:.4f}", f"{row.reproductive_value:.4f}"]
        for row in table.itertuples()
    ]
    return Grid(
        ["Species", "Stage", "Stable share", "Reproductive value"],
        rows,
        "The shares that the stages settle to, and what one bird of each is worth to later growth. Each adds up to 1.",
    )


def _elasticities(study: StudyWithAims, table: pd.DataFrame) -> Grid:
    rows = [
        [_who(study, row), row.kind, row.name, words.number(row.value, 4), f"{row.elasticity:.4f}"]
        for row in table.itertuples()
    ]
    return Grid(
        ["Species", "Kind", "Entry or rate", "Value", "Elasticity"],
        rows,
        "With an elasticity of 0.3, raising that value by a tenth raises λ by about 3%.",
    )


def _capacity(study: StudyWithAims, table: pd.DataFrame) -> Grid:
    rows = [
        [study.species_name(row.species), row.region, words.number(row.capacity_at_spei_0), words.number(row.slope, 2)]
        for row in table.itertuples()
    ]
    if not study.climate.spei:
        return Grid(["Species", "Region", "Carrying capacity (K)"], [row[:3] for row in rows])
    caption = "The slope is how K follows the drought index. At 0.6, a year with SPEI 0.5 has twice the usual K."
    return Grid(["Species", "Region", "K at SPEI 0", "Slope"], rows, caption)


def _who(study: StudyWithAims, row: Row) -> str:
    name = study.species_name(row.species)
    return name if row.region == TOTAL else f"{name} in {study.region_name(row.region)}"
