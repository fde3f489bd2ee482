"""The report of a prairie study."""

from functools import partial

from metapop.prairie.report import figures
from metapop.prairie.report.description import unit_grid
from metapop.prairie.study import PrairieStudy
from metapop.report import words
from metapop.report.maps import region_map
from metapop.report.page import Block, Grid, Page, Picture, Section, Tables
from metapop.report.sources import limits_section, source_sections
from metapop.study.fields import TOTAL
from metapop.summaries import select


def prairie_page(study: PrairieStudy, tables: Tables) -> Page:
    birds = select(tables["options"], metric="breeding_population").set_index(["region", "option"])["mean"]
    rows = [
        [study.region_name(p), words.number(birds[p, "D"])]
        + [words.change(birds[p, option], birds[p, "D"], 1) for option in ("closed", "C", "A")]
        for p in [*study.regions, TOTAL]
    ]
    header = [
        "Unit",
        "Breeding mallards",
        "Canadian season closed",
        "Unlimited ponds",
        "Unlimited ponds, better nesting",
    ]
    return Page(
        study.title,
        f"With no change, the prairies average {rows[-1][1]} breeding mallards over {study.run.years} years. Closing "
        f"the Canadian season changes that by {rows[-1][2]}; ample ponds with better nesting, by {rows[-1][4]}.",
        [
            Grid(header, rows, "Means under random ponds at each unit's own hen success, and changes from them."),
            *_verdict(tables),
        ],
        [
            limits_section(study),
            Section("Hen success and harvest cuts", _responses(study, tables)),
            Section("Management options", _options(study, tables)),
            Section("The model against the survey", _survey(study, tables)),
            Section("What the model was given", _inputs(study, tables)),
            *source_sections(study),
        ],
    )


def _verdict(tables: Tables) -> list[Block]:
    total = select(tables["scores"], region=TOTAL).set_index("forecast").rmse
    if total.empty:
        return []
    error, years = total.map(words.number), tables["hindcast"].year
    return [
        f"Driven by the real ponds of {years.min()}–{years.max()}, the model misses the total count by "
        f"{error['model']} birds (root mean square). Last year's count misses by {error['last_count']}, and the "
        f"long-run mean by {error['long_run_mean']}."
    ]


def _responses(study: PrairieStudy, tables: Tables) -> list[Block]:
    ponds, cut = study.run.ponds[0], words.rate(min(study.run.canadian_harvest_cuts))
    return [
        Picture(
            "hen-success",
            f"Yearly means under {ponds} ponds and a cut of {cut}. Kill includes wounded birds. After Hochbaum and "
            "Caswell (1978), Tables 1, 3, 5 and 7.",
            partial(figures.responses, study, tables["summary"], "hen_success", "Hen success"),
        ),
        Picture(
            "harvest-cuts",
            "Yearly means for each cut in the Canadian harvest, at each unit's own hen success. After their Tables "
            "2, 4, 6 and 8.",
            partial(
                figures.responses, study, tables["summary"], "canadian_harvest_cut", "Cut in the Canadian harvest rate"
            ),
        ),
    ]


def _options(study: PrairieStudy, tables: Tables) -> list[Block]:
    return [
        Picture(
            f"figure-{6 + index:02}-options",
            f"Hen success is {words.rate(study.regions[unit].hen_success)}, or "
            f"{words.rate(study.regions[unit].improved_hen_success)} in A. A band holds 95% of replicates. "
            "After Hochbaum and Caswell (1978), Figures 6 to 9.",
            partial(figures.options, study, tables["yearly"], unit),
        )
        for index, unit in enumerate(figures.shown_units(study))
    ]


def _survey(study: PrairieStudy, tables: Tables) -> list[Block]:
    first, last = study.survey.calibration_years
    best = tables["hen_success"].sort_values("chi_square", kind="stable").groupby("region").hen_success.first()
    rows = [
        [study.region_name(n), words.rate(unit.hen_success), words.rate(best[n])] for n, unit in study.regions.items()
    ]
    blocks: list[Block] = [
        Grid(
            ["Unit", "Hen success used", "Our fit"],
            rows,
            f"The catalog uses the paper's values. Ours are fitted by chi-square to the counts of {first}–{last}.",
        ),
        Picture(
            "hen-success-fit",
            "How badly the model matches the counts at each hen success. A flat curve means that they cannot tell. "
            "The dashed line is the value used.",
            partial(figures.chi_square, study, tables["hen_success"]),
        ),
    ]
    if len(scores := tables["scores"]):
        rows = [
            [study.region_name(p), *map(words.number, each.rmse)] for p, each in scores.groupby("region", sort=False)
        ]
        caption = (
            f"The typical error in birds (root mean square). The model runs on, without correction, from the count "
            f"of {last}, knowing each year's "
            f"ponds. One year ahead, it restarts from each count. The long-run mean is that of {first}–{last}."
        )
        blocks += [
            Picture(
                "hindcast",
                "Years that played no part in any fit.",
                partial(figures.hindcast, study, tables["hindcast"]),
            ),
            Grid(["Unit", *figures.FORECASTS.values()], rows, caption),
        ]
    if len(gaps := tables["gaps"]):
        every = len(study.agents)
        absent = [
            f"{year} ({'all' if len(each) == every else ', '.join(each)})" for year, each in gaps.groupby("year").region
        ]
        blocks.append(
            f"Not surveyed: {words.series(absent)}. These counts are left out of fits and scores, never taken as "
            "zero. Their ponds are interpolated."
        )
    return blocks


def _inputs(study: PrairieStudy, tables: Tables) -> list[Block]:
    noise = "with demographic noise" if study.run.demographic_noise else "deterministic but for the ponds"
    blocks: list[Block] = [f"{study.replicates:,} replicates of {len(study.agents)} places, {noise}."]
    if study.map:
        labels = {name: study.region_name(name).replace(" ", "\n") for name in study.regions}
        blocks.append(Picture("map", "The management units.", partial(region_map, study.map, labels)))
    caption = "The model's curves. After Hochbaum and Caswell (1978), Figures 1 to 3."
    return [*blocks, Picture("figure-01-03-curves", caption, partial(figures.curves, study)), unit_grid(study, tables)]
