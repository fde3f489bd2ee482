"""Whether a model can be believed: what its priors alone imply, and what its fit fails to reproduce."""

from functools import partial

import pandas as pd

from metapop.fitting.predictions import BOOMS, MEAN_SURVIVAL, PERSISTENCE, SWINGS, YEARLY_SURVIVAL
from metapop.fitting.report.figures import hindcast
from metapop.fitting.settings import CalibrationStudy
from metapop.report import words
from metapop.report.page import Alarm, Block, Bullets, Grid, Page, Picture, Row, Section, Tables

_FEATURES = {
    SWINGS: "the size of the swings",
    BOOMS: "the booms",
    PERSISTENCE: "the persistence from year to year",
    MEAN_SURVIVAL: "the mean survival of adults",
    YEARLY_SURVIVAL: "a yearly variation in survival that banding could support",
}


def priors_page(study: CalibrationStudy, tables: Tables) -> Page:
    """The report of `metapop calibrate --priors-only`."""
    rows = _counted(tables["priors"])
    headline = (
        f"Before any fitting, the priors' 95% limits hold {_inside(rows).mean():.0%} of the values that were seen."
    )
    return Page(
        study.title, headline, [_prior_grid(study, rows)], [Section("The priors alone", _pictures(study, tables))]
    )


def prior_blocks(study: CalibrationStudy, tables: Tables) -> list[Block]:
    """Results of older releases have none."""
    if "priors" not in tables:
        return []
    return [_prior_grid(study, _counted(tables["priors"])), *_pictures(study, tables)]


def failures(study: CalibrationStudy, tables: Tables) -> list[str]:
    if "features" not in tables:
        return []
    table = tables["features"]
    return [
        f"The fitted model does not reproduce {_FEATURES[row.feature]} for the {study.species_name(row.species)} in "
        f"{study.region_name(row.region)}: it gives {_modelled(row)}, against {_seen(row)}."
        for row in table[~table.reproduced].itertuples()
    ]


def on_failures(study: CalibrationStudy, tables: Tables) -> list[str]:
    """For the first screen."""
    failed = failures(study, tables)
    if len(failed) < 2:
        return failed
    features = len(tables["features"])
    return [f"The fitted model does not reproduce {len(failed)} of {features} features. The report names them."]


def feature_blocks(study: CalibrationStudy, tables: Tables) -> list[Block]:
    if not len(tables.get("features", ())):
        return []
    rows = [
        [
            study.species_name(row.species),
            study.region_name(row.region),
            words.sentence(row.feature),
            _seen(row),
            _modelled(row),
            "yes" if row.reproduced else Alarm("no"),
        ]
        for row in tables["features"].itertuples()
    ]
    about = (
        "Each draw of the fit makes up a record of counts, under the real weather and bags, unsteered by the real "
        "counts. A feature is reproduced if the real one lies within 95% of those, so one in twenty may fail by "
        "chance. Swings are the standard deviation in log10. A boom is the highest count over the median. Persistence "
        "is the correlation of each count with the next. Mean survival is held to the study's own figure, which is "
        "also its prior: that shows only whether the counts pull it away."
    )
    failed = failures(study, tables)
    grid = Grid(["Species", "Region", "Feature", "Seen", "Model (95% limits)", "Reproduced"], rows)
    return [about, *([Bullets(failed)] if failed else []), grid]


def _seen(row: Row) -> str:
    return f"at most {row.seen:g}" if row.feature == YEARLY_SURVIVAL else words.number(row.seen, 2)


def _modelled(row: Row) -> str:
    middle, lower, upper = (words.number(each, 2) for each in (row.modelled, row.modelled_lower, row.modelled_upper))
    return f"{middle} ({lower} to {upper})"


def _counted(table: pd.DataFrame) -> pd.DataFrame:
    """A count of zero has a chance of its own."""
    return table[(table["count"] > 0) & table.prior.notna()]


def _inside(rows: pd.DataFrame) -> pd.Series:
    return rows["count"].between(rows.prior_lower, rows.prior_upper)


def _prior_grid(study: CalibrationStudy, rows: pd.DataFrame) -> Grid:
    lines = [
        [
            study.species_name(str(species)),
            f"{_inside(own).mean():.0%}",
            words.number((own.prior / own["count"]).median(), 2),
            words.number((own.prior_upper / own.prior_lower).median(), 2),
        ]
        for species, own in rows.groupby("species", sort=False)
    ]
    caption = (
        "What the priors alone lead one to expect, beside what was seen. Wide priors are centred on the first five "
        "counts, so those are no test of them."
    )
    return Grid(["Species", "Inside the 95% limits", "Expected over seen", "Upper limit over lower"], lines, caption)


def _pictures(study: CalibrationStudy, tables: Tables) -> list[Block]:
    table = tables["priors"].fillna({"survey": ""})
    table = table.rename(columns=lambda name: name.replace("prior", "fitted"))
    pictures: list[Block] = []
    for index, (survey, rows) in enumerate(table.groupby("survey", sort=False), start=1):
        caption = "What was seen, and what the priors alone would expect, with 95% limits."
        draw = partial(hindcast, study, rows, rows.measures.iloc[0], "priors alone")
        pictures.append(Picture(f"priors-{index}", f'The survey "{survey}". {caption}' if survey else caption, draw))
    return pictures
