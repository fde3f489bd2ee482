"""The report of a fit of carrying capacity."""

from functools import partial

import pandas as pd

from metapop.errors import listing
from metapop.fitting.report import figures
from metapop.fitting.settings import CalibrationStudy
from metapop.report import words
from metapop.report.page import Block, Grid, Page, Picture, Section, Tables
from metapop.report.sources import limits_section, source_sections

_EFFECT = "The effect is on log10 of the count."


def capacity_page(study: CalibrationStudy, tables: Tables) -> Page:
    fits, rows, checks = tables["fits"], [], []
    for fit in fits.itertuples():
        capacity, place = study.species[fit.species].capacity[fit.region], [study.species_name(fit.species), fit.region]
        slope = (
            "{:.2f} ({:.2f} to {:.2f})".format(capacity.slope, *capacity.slope_limits)
            if capacity.slope_limits
            else "none"
        )
        rows.append([*place, slope, fit.warning])
        measures = (fit.r2, fit.residual_autocorrelation, fit.normality_p)
        checks.append([*place, str(fit.years), *(words.number(value, 2) for value in measures)])
    weak = (fits.warning != "").sum()
    pictures: list[Block] = [
        Picture(
            "figure-03-coefficients",
            "The fitted effects on log10 of the count, with 95% limits. After Prowse (2023), Figure 3.",
            partial(figures.coefficients, study, tables["coefficients"]),
        ),
        Picture(
            "figure-04-responses",
            "How the count follows the drought index, SPEI, with a 95% band. Each point is a year, less the effect "
            "of the year before. After Prowse (2023), Figure 4.",
            partial(figures.responses, study, tables),
        ),
        Picture(
            "figure-05-correction-factors",
            "Correction factors. Bars are those that the study uses, and points, if any, come from each year's "
            "absolute estimate. After Prowse (2023), Figure 5.",
            partial(figures.correction_factors, study, tables.get("correction_factors")),
        ),
    ]
    residuals: list[Block] = [
        Picture(
            "residuals",
            "How far each year's count lay above or below the fit. Several years on one side show a change that "
            "SPEI does not explain.",
            partial(figures.residuals, study, tables),
        ),
        Grid(["Species", "Region", "Years", "R²", "Lag-1 autocorrelation", "Shapiro-Wilk P"], checks),
    ]
    tracking: list[Block] = []
    if "hindcast" in tables:  # results of the first release have none
        caption = (
            "The counts, and the fitted study's birds under the recorded weather, as a count without error would show "
            "them. The band holds 95% of runs. metapop calibrate fits the whole model to the counts."
        )
        tracking = [Picture("hindcast", caption, partial(figures.hindcast, study, tables["hindcast"]))]
    return Page(
        study.title,
        f"Fitted carrying capacity for {fits.species.nunique()} species in {fits.region.nunique()} of the study's "
        f"regions. Weak fits: {weak} of {len(fits)}.",
        [_by_species(study, fits)],
        [
            Section("Each fit", [Grid(["Species", "Region", "Effect of SPEI (95% limits)", "Warning"], rows, _EFFECT)]),
            Section("The model against the counts", tracking),
            Section("The fits", pictures),
            Section("Residual checks", residuals),
            limits_section(study),
            *source_sections(study),
        ],
    )


def _by_species(study: CalibrationStudy, fits: pd.DataFrame) -> Grid:
    rows = []
    for species, own in fits.groupby("species", sort=False):
        sound, weak = own.region[own.warning == ""], own.region[own.warning != ""]
        rows.append([study.species_name(str(species)), listing(sound, 8) or words.DASH, listing(weak, 8) or words.DASH])
    caption = (
        "A fit is weak if SPEI has no clear effect, or the counts are few or odd. The report gives each one's fault."
    )
    return Grid(["Species", "Regions with a sound fit", "With a weak fit"], rows, caption)
