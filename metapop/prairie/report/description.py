"""The page of `metapop describe`."""

from metapop.prairie.study import PrairieStudy
from metapop.report import words
from metapop.report.page import Grid, Page, Tables
from metapop.report.sources import limits_section, source_sections


def description_page(study: PrairieStudy, tables: Tables) -> Page:
    headline = (
        f"Forecasts {study.run.years} years of mallards in {len(study.agents)} places, under "
        f"{words.series(study.run.ponds)} ponds."
    )
    return Page(study.title, headline, [unit_grid(study, tables)], [limits_section(study), *source_sections(study)])


def unit_grid(study: PrairieStudy, tables: Tables) -> Grid:
    rows = [[study.region_name(row[0]), *map(words.number, row[1:])] for row in tables["units"].itertuples(index=False)]
    caption = "The survey of {}–{}, and production at the hen success used.".format(*study.survey.calibration_years)
    return Grid(["Unit", "Mean count", "Fewest ponds", "Most ponds", "Young for each hen"], rows, caption)
