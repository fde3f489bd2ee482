"""The page of `metapop describe`."""

from typing import Any

from metapop.harvest.study import HarvestStudy
from metapop.report import words
from metapop.report.page import Grid, Page, Section, Tables
from metapop.report.sources import limits_section, source_sections
from metapop.study.fields import TOTAL

# The tables have every row.
MOST_ROWS = 60


def description_page(study: HarvestStudy, tables: Tables) -> Page:
    rates = words.series(map(words.rate, study.harvest.rates))
    headline = (
        f"Tests harvest rates of {rates} in {study.region_name(study.harvest.region)}, "
        f"under {words.series(study.chosen_scenarios)}."
    )
    if not study.all_scaled:
        growth = words.series(
            f"{row.growth_rate:.4f} for the {_who(study, row)}" for row in tables["growth"][:4].itertuples()
        )
        headline = f"The yearly growth rate (λ) is {growth}." + f" {headline}" * study.tests_rates
    return Page(
        study.title,
        headline,
        [design_sentence(study)],
        [Section("Derived rates", derived_grids(study, tables)), limits_section(study), *source_sections(study)],
    )


def design_sentence(study: HarvestStudy) -> str:
    text = f"{study.replicates:,} replicates of {study.run.years} years"
    text += f", after {study.run.burn_in} of burn-in" * bool(study.run.burn_in)
    for record in list(study.records.values())[:1]:
        drivers = words.series(study.records) if study.drivers else "weather"
        text += f", on {drivers} resampled from {record.index[0]}–{record.index[-1]}"
        text += f" in blocks of {study.climate.block_years} years"
    return f"{text}."


def derived_grids(study: HarvestStudy, tables: Tables) -> list[Grid]:
    makers = {
        "rates": _scaled,
        "growth": _growth,
        "stages": _stages,
        "elasticities": _elasticities,
        "capacity": _capacity,
    }
    return [make(study, tables[name][:MOST_ROWS]) for name, make in makers.items() if name in tables]


def _scaled(study: HarvestStudy, table: Any) -> Grid:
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


def _growth(study: HarvestStudy, table: Any) -> Grid:
    rows = [
        [
            _who(study, row),
            f"{row.growth_rate:.4f}",
            f"{row.adult_survival:.3f}",
            str(row.first_breeding_age),
            f"{row.fastest_growth_rate:.3f}",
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


def _stages(study: HarvestStudy, table: Any) -> Grid:
    rows = [
        [_who(study, row), row.stage, f"{row.stable_share:.4f}", f"{row.reproductive_value:.4f}"]
        for row in table.itertuples()
    ]
    return Grid(
        ["Species", "Stage", "Stable share", "Reproductive value"],
        rows,
        "The shares that the stages settle to, and what one bird of each is worth to later growth. Each adds up to 1.",
    )


def _elasticities(study: HarvestStudy, table: Any) -> Grid:
    rows = [
        [_who(study, row), row.kind, row.name, words.number(row.value, 4), f"{row.elasticity:.4f}"]
        for row in table.itertuples()
    ]
    return Grid(
        ["Species", "Kind", "Entry or rate", "Value", "Elasticity"],
        rows,
        "With an elasticity of 0.3, raising that value by a tenth raises λ by about 3%.",
    )


def _capacity(study: HarvestStudy, table: Any) -> Grid:
    rows = [
        [study.species_name(row.species), row.region, words.number(row.capacity_at_spei_0), words.number(row.slope, 2)]
        for row in table.itertuples()
    ]
    if not study.climate.spei:
        return Grid(["Species", "Region", "Carrying capacity (K)"], [row[:3] for row in rows])
    caption = "The slope is how K follows the drought index. At 0.6, a year with SPEI 0.5 has twice the usual K."
    return Grid(["Species", "Region", "K at SPEI 0", "Slope"], rows, caption)


def _who(study: HarvestStudy, row: Any) -> str:
    return study.species_name(row.species) + f" in {study.region_name(row.region)}" * bool(row.region != TOTAL)
