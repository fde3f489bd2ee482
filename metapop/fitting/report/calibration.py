"""The report of `metapop calibrate`."""

from functools import partial

import pandas as pd

from metapop.fitting.hindcast import LAST, MEAN, MODEL
from metapop.fitting.report.figures import hindcast
from metapop.fitting.settings import CalibrationStudy
from metapop.report import words
from metapop.report.names import plain_name
from metapop.report.page import Block, Bullets, Grid, Page, Picture, Section, Tables
from metapop.report.sources import limits_section, source_sections
from metapop.summaries import select

# Forecasts whose errors differ by less than this share are called alike.
ALIKE = 0.1


def calibration_page(study: CalibrationStudy, tables: Tables) -> Page:
    failed = tables["checks"][~tables["checks"].passed]
    picture = Picture(
        "hindcast",
        "The counts, and the calibrated model's birds as a count without error would show them, with 95% limits. The "
        "pale band is where each count was forecast to fall, from the years before it.",
        partial(hindcast, study, tables["hindcast"]),
    )
    warnings = [
        f"FAILED for the {study.species_name(row.species)}. {row.check}: {words.number(row.value)}, which must be "
        f"{row.must_be} {words.number(row.limit)}. {row.cure}"
        for row in failed.itertuples()
    ]
    for row in tables["posterior"].query("at_edge_of_prior").itertuples():
        warnings.append(
            f"Warning: the counts push {row.parameter} to the edge of its prior, {row.prior}. Check that range."
        )
    verdicts: dict[str, list[str]] = {}
    for name, rows in tables["scores"].groupby("species", sort=False):
        verdicts.setdefault(_verdict(rows), []).append(study.species_name(str(name)))
    headline = " ".join(
        f"The model forecasts the next count of the {words.series(names)} {how} does."
        for how, names in verdicts.items()
    )
    return Page(
        study.title,
        "Do not use this calibration: it failed its checks." if len(failed) else headline,
        [*warnings, _scores(study, tables["scores"])],
        [
            Section("The model against the counts", [picture, *_findings(study, tables)]),
            Section("Counting error and real change", _variation(study, tables["variation"])),
            Section("The parameters", [_parameters(study, tables["posterior"])]),
            Section("Checks", [_checks(study, tables["checks"])]),
            limits_section(study),
            *source_sections(study),
        ],
    )


def _verdict(scores: pd.DataFrame) -> str:
    errors = select(scores, region=scores.region.iloc[-1]).set_index("forecast").rmse_log10
    rival = errors[[MEAN, LAST]].idxmin()
    times = (errors[MODEL] + 1e-9) / (errors[rival] + 1e-9)
    how = "better than" if times < 1 - ALIKE else "worse than" if times > 1 + ALIKE else "about as well as"
    return f"{how} the {rival}"


def _scores(study: CalibrationStudy, scores: pd.DataFrame) -> Grid:
    rows = [
        [
            study.species_name(species),
            study.region_name(region),
            str(own.years.iloc[0]),
            *(f"{words.number(row.rmse_log10, 2)} ({row.coverage:.0%})" for row in own.itertuples()),
        ]
        for (species, region), own in scores.groupby(["species", "region"], sort=False)
    ]
    caption = (
        "The typical error of a forecast one year ahead, in log10: 0.3 is a factor of two, and 0.04 is 10%. In "
        "brackets "
        "is the share of counts that fell inside its 95% limits. Each forecast knew only the earlier counts."
    )
    return Grid(["Species", "Region", "Counts", *(name.capitalize() for name in (MODEL, MEAN, LAST))], rows, caption)


def _findings(study: CalibrationStudy, tables: Tables) -> list[Block]:
    found = []
    for species, rows in tables["posterior"].groupby("species", sort=False):
        text = f"{study.species_name(species)}: "
        names = list(dict.fromkeys(plain_name(key) for key in rows.parameter[rows.decided_by == "prior"]))
        if names:
            text += f"the counts say little about {words.series(names)}, so these still rest on their assumed ranges."
        else:
            text += "the counts have narrowed or moved every range."
        mixed = [
            study.region_name(name) for name in select(tables["variation"], species=species, separated=False).region
        ]
        if mixed:
            text += f" In {words.series(mixed)} they cannot tell counting error from real change."
        found.append(text)
    return [Bullets(found)]


def _variation(study: CalibrationStudy, variation: pd.DataFrame) -> list[Block]:
    rows = [
        [
            study.species_name(row.species),
            study.region_name(row.region),
            *(words.number(sd, 2) for sd in (row.count_sd, row.birds_sd, row.error_sd)),
            f"{row.error_share:.0%} ({row.error_share_lower:.0%} to {row.error_share_upper:.0%})",
        ]
        for row in variation.itertuples()
    ]
    caption = (
        "Standard deviations over the years, in log10. The last column is the share of the counts' swings from one "
        "year "
        "to the next that is counting error, with 95% limits."
    )
    note = (
        "A real change lasts into the next year, or shows in several regions at once, and an error does neither. So "
        "birds "
        "that leave the surveyed wetlands for one year cannot be told from birds that were missed: both are error here."
    )
    return [
        note,
        Grid(["Species", "Region", "Counts", "Birds", "Counting error", "Share that is error"], rows, caption),
    ]


def _parameters(study: CalibrationStudy, posterior: pd.DataFrame) -> Grid:
    rows = [
        [
            study.species_name(row.species),
            words.sentence(plain_name(row.parameter)),
            "{} ({} to {})".format(*map(words.number, (row.mean, row.lower, row.upper))),
            f"{words.number(row.prior_lower)} to {words.number(row.prior_upper)}",
            f"the {row.decided_by}",
        ]
        for row in posterior.itertuples()
    ]
    caption = "The prior is the range that was allowed before the counts were seen. posterior.csv gives each key."
    return Grid(["Species", "Parameter", "Mean (95% limits)", "Prior (95% limits)", "Decided by"], rows, caption)


def _checks(study: CalibrationStudy, checks: pd.DataFrame) -> Grid:
    rows = [
        [
            study.species_name(row.species),
            row.check,
            words.number(row.value),
            f"{row.must_be} {words.number(row.limit)}",
            "passed" if row.passed else "FAILED",
        ]
        for row in checks.itertuples()
    ]
    return Grid(["Species", "Check", "Value", "Must be", "Result"], rows)
