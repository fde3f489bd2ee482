"""The report of `metapop calibrate`."""

from functools import partial

import pandas as pd

from metapop.fitting.calibrated_study import unreached_note
from metapop.fitting.diagnostics import NEAR_CAPACITY
from metapop.fitting.report import believing, learnt
from metapop.fitting.report.figures import hindcast
from metapop.fitting.scores import MODEL, REGRESSION, overall
from metapop.fitting.settings import CalibrationStudy
from metapop.model.rival_settings import NEGLIGIBLE
from metapop.report import words
from metapop.report.names import plain_name
from metapop.report.page import Block, Bullets, Grid, Page, Picture, Section, Tables
from metapop.report.sources import limits_section, source_sections
from metapop.study.fields import TOTAL
from metapop.summaries import select

# Forecasts whose errors differ by less than this share are called alike.
ALIKE = 0.1
FEW_FORECASTS = 10
_UNSCORED = "The model is fitted, but no survey is long enough to score its forecasts."


def calibration_page(study: CalibrationStudy, every: Tables) -> Page:
    tables = _of_best_model(every)
    failed = every["checks"][~every["checks"].passed][::-1]  # a wrong model upsets the sampler too, so it comes first
    if "weights" in every:
        failed = failed[failed.model.map(every["weights"].set_index("model").weight) > NEGLIGIBLE]
    warnings = [
        f"FAILED for the {study.species_name(row.species)}. {row.check}: {words.number(row.value)}, which must be "
        f"{row.must_be} {words.number(row.limit)}. {row.cure}"
        for row in failed.itertuples()
    ]
    cautions = [*_unreached(study, tables["variation"]), *_pressed(tables["posterior"])]
    sentences = [*learnt.on_new_counts(tables), *learnt.on_weights(every), *_on_skill(study, tables["scores"])]
    scores = [overall(own).reset_index() for _, own in tables["scores"].groupby("species", sort=False)]
    if "weights" in every:
        grid = [learnt.weights_grid(every["weights"])]
    else:
        grid = [_scores(study, pd.concat(scores))] if scores else []
    return Page(
        study.title,
        "Do not use this calibration: it failed its checks." if len(failed) else " ".join(sentences) or _UNSCORED,
        [
            *warnings[:3],
            *grid,
            *learnt.on_next_year(study, tables),
            *believing.on_failures(study, tables),
            *cautions[:2],
        ],
        [
            Section("More cautions", [*warnings[3:], *cautions[2:]]),
            Section("The priors alone", believing.prior_blocks(study, tables)),
            Section("The model against the counts", [*_pictures(study, tables["hindcast"]), *_findings(study, tables)]),
            Section("What the fit should reproduce", believing.feature_blocks(study, tables)),
            Section("What the new counts changed", learnt.changes(study, tables)),
            Section("The coming years", learnt.coming_years(study, tables)),
            Section("Which model is right", learnt.evidence(study, every)),
            Section("Forecasts, place by place", [_scores(study, tables["scores"])] if scores else []),
            Section("Counting error and real change", _variation(study, tables["variation"])),
            Section("The parameters", [_parameters(study, tables["posterior"])]),
            Section("Checks", [_checks(study, every["checks"])]),
            limits_section(study),
            *source_sections(study),
        ],
    )


def _of_best_model(tables: Tables) -> Tables:
    if "weights" not in tables:
        return tables
    best = tables["weights"].model[tables["weights"].weight.idxmax()]
    return {name: select(table, model=best) if "model" in table else table for name, table in tables.items()}


def _pictures(study: CalibrationStudy, table: pd.DataFrame) -> list[Block]:
    """One for each survey. Results of older releases have no names for them."""
    table = table.assign(survey=table.get("survey", ""), measures=table.get("measures", "birds"))
    pictures: list[Block] = []
    for index, (survey, rows) in enumerate(table.groupby("survey", sort=False)):
        caption = (
            "What was seen, and what the calibrated model would show without error, with 95% limits. The pale band is "
            "where each value was forecast to fall, from the years before it."
        )
        draw = partial(hindcast, study, rows, rows.measures.iloc[0])
        name = f"hindcast-{index + 1}" if index else "hindcast"
        pictures.append(Picture(name, f'The survey "{survey}". {caption}' if survey else caption, draw))
    return pictures


def _unreached(study: CalibrationStudy, variation: pd.DataFrame) -> list[str]:
    low = variation[variation.get("most_of_capacity", pd.Series(1.0, variation.index)) < NEAR_CAPACITY]
    return [unreached_note(study, str(name), list(rows.region)) for name, rows in low.groupby("species", sort=False)]


def _pressed(posterior: pd.DataFrame) -> list[str]:
    rows = posterior[posterior.at_edge_of_prior].drop_duplicates(["species", "mean"])
    return [
        f"Warning: the counts push {row.parameter} to the edge of its prior, {row.prior}. Check that range."
        for row in rows.itertuples()
    ]


def _on_skill(study: CalibrationStudy, scores: pd.DataFrame) -> list[str]:
    verdicts: dict[str, list[str]] = {}
    for name, rows in scores.groupby("species", sort=False):
        verdicts.setdefault(_verdict(rows), []).append(study.species_name(str(name)))
    sentences = [
        f"The model forecasts the next count of the {words.series(names)} {how} does."
        for how, names in verdicts.items()
    ]
    forecasts = select(scores, forecast=MODEL).groupby("species").years.sum().max()
    if forecasts < FEW_FORECASTS:
        sentences.append(f"That rests on only {words.counted(forecasts, 'forecast')}.")
    return sentences


def _verdict(scores: pd.DataFrame) -> str:
    errors = overall(scores).rmse_log10
    rival = errors.drop(MODEL).idxmin()
    times = (errors[MODEL] + 1e-9) / (errors[rival] + 1e-9)
    if times < 1 - ALIKE:
        return "better than each simple method"
    return f"worse than the {rival}" if times > 1 + ALIKE else f"about as well as the {rival}"


def _scores(study: CalibrationStudy, scores: pd.DataFrame) -> Grid:
    scores, rows = scores.assign(survey=scores.get("survey", "")), []
    for (species, survey, region), own in scores.groupby(["species", "survey", "region"], sort=False):
        place = study.region_name(region) if region in (*study.regions, TOTAL) else words.sentence(region)
        cells = [f"{words.number(row.rmse_log10, 2)} ({row.coverage:.0%})" for row in own.itertuples()]
        rows.append([study.species_name(species), f"{place}, {survey}" if survey else place, *cells])
    caption = (
        "The typical error of a forecast from the earlier years alone, in log10: 0.3 is a factor of two, and 0.04 is "
        "10%. In brackets is the share of counts inside its 95% limits."
    )
    if REGRESSION in set(scores.forecast):
        caption += " The regression is on the last count and any SPEI."
    return Grid(["Species", "Where", *(name.capitalize() for name in scores.forecast.unique())], rows, caption)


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
    if any(study.species[name].presence for name in variation.species):
        note = (
            "A real change lasts into the next year, and an error does not. A swing that all regions share for one "
            "year is taken as birds that were away, and one in a single region as counting error."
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
        for row in posterior.drop_duplicates(["species", "mean"]).itertuples()
    ]
    caption = "The prior is the range that was allowed before the counts were seen. posterior.csv gives each key."
    return Grid(["Species", "Parameter", "Mean (95% limits)", "Prior (95% limits)", "Decided by"], rows, caption)


def _checks(study: CalibrationStudy, checks: pd.DataFrame) -> Grid:
    rows = [
        [
            f"{study.species_name(row.species)}, {row.model}" if "model" in checks else study.species_name(row.species),
            row.check,
            words.number(row.value),
            f"{row.must_be} {words.number(row.limit)}",
            "passed" if row.passed else "FAILED",
        ]
        for row in checks.itertuples()
    ]
    return Grid(["Species", "Check", "Value", "Must be", "Result"], rows)
