"""The page of `metapop describe`."""

from metapop.harvest.study import HarvestStudy
from metapop.report import words
from metapop.report.page import Grid, Page, Section, Tables
from metapop.report.sources import limits_section, source_sections


def design_sentence(study: HarvestStudy) -> str:
    return (
        f"{study.replicates:,} replicates of {study.run.years} years, after {study.run.burn_in} of burn-in, "
        f"on weather resampled from {study.spei.index[0]}–{study.spei.index[-1]} in blocks of "
        f"{study.climate.block_years} years."
    )


def derived_grids(study: HarvestStudy, tables: Tables) -> list[Grid]:
    rates = [
        [
            study.species_name(row["species"]),
            ", ".join(f"{value:.3f}" for value in row.filter(like="survival_").dropna()),
            f"{row['max_clutch_size']:.2f}",
            f"{row['juvenile_share']:.0%}",
            f"{row['most_leaving']:.0%}",
            f"{row['collapse_rate']:.1%}",
        ]
        for _, row in tables["rates"].iterrows()
    ]
    capacity = [
        [
            study.species_name(row.species),
            row.region,
            words.number(row.capacity_at_spei_0),
            words.number(row.slope, 2),
        ]
        for row in tables["capacity"].itertuples()
    ]
    return [
        Grid(
            [
                "Species",
                "Survival by age",
                "Maximum clutch",
                "Young in the census",
                "Most leaving",
                "Collapse rate",
            ],
            rates,
            "Survival is scaled so that a population at carrying capacity (K) is steady. Above the collapse "
            "rate, a population without immigrants dies out.",
        ),
        Grid(
            ["Species", "Region", "K at SPEI 0", "Slope"],
            capacity,
            "The slope is the change in log10 K for one unit of SPEI.",
        ),
    ]


def description_page(study: HarvestStudy, tables: Tables) -> Page:
    rates = words.series(map(words.rate, study.harvest.rates))
    return Page(
        study.title,
        f"Tests harvest rates of {rates} in {study.region_name(study.harvest.region)}, "
        f"under {words.series(study.chosen_scenarios)}.",
        [design_sentence(study)],
        [
            Section("Derived rates", derived_grids(study, tables)),
            limits_section(study),
            *source_sections(study),
        ],
    )
