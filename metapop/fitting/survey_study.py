"""From a file of counts to a study that runs."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from metapop.errors import InputError, InputWarning, listing, warn
from metapop.fitting import drafting
from metapop.fitting.capacity import CapacityFit, fit_study, fitted_ranges, shared_year_effect
from metapop.fitting.correction import read_estimates
from metapop.fitting.drafting import Document, cite
from metapop.fitting.hindcast import unguided_hindcast
from metapop.fitting.record import Record
from metapop.fitting.settings import CalibrationStudy
from metapop.model.hunted import HuntedBirds
from metapop.model.names import regions_by_name
from metapop.observations.counts import read_counts
from metapop.observations.headings import counts_table, is_located
from metapop.observations.species import require_species
from metapop.readers.files import InputFile
from metapop.readers.series import REGION
from metapop.readers.tables import Table, fold
from metapop.study.keys import Key
from metapop.study.loading import document_of, read_draft, revised
from metapop.study.maps import Map

Fits = dict[tuple[str, str], CapacityFit | None]
_UNSCALED = (
    "Some counts have no factor that turns them into birds, so the model holds only as many birds as were counted. A "
    "small population swings more by chance, so where counts are small the risk is overstated."
)


@dataclass(frozen=True)
class Survey:
    counts: InputFile
    places: Map | None = None
    estimates: InputFile | None = None
    species: Sequence[str] = ()
    like: str | None = None


def fitted_study(
    base: CalibrationStudy, survey: Survey, settings: Mapping[str, Any]
) -> tuple[CalibrationStudy, dict[str, pd.DataFrame]]:
    """The fitted study, and the tables that show how well it fits."""
    uncapped = [name for name, species in base.species.items() if not species.capacity]
    if uncapped:
        raise InputError(
            f"this fits carrying capacity, and '{uncapped[0]}' has none. Give it a capacity and a density."
        )
    table = counts_table(survey.counts, base, survey.species, survey.places)
    draft = _draft(base, survey, table, settings)
    require_species(table, draft, list(draft.species) if survey.species else [])
    # What was left out belongs in every later report, not only on the terminal.
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        counts = read_counts(table, draft)
    losses = [str(n.message).replace(table.label, survey.counts.name) for n in notes if n.category is InputWarning]
    for loss in losses:
        warn(loss)
    fits = fit_study(draft, counts)
    factors = read_estimates(survey.estimates, draft, counts) if survey.estimates else None

    document = document_of(draft)
    drafting.keep_species(
        document, {name: each for name, each in document["species"].items() if name in set(counts.species)}
    )
    document["title"] = settings.get("title", f"Harvest quotas fitted to {survey.counts.name}")
    _enter_fits(document, fits, survey.counts.name, counts, losses)
    _enter_year_effects(document, fits, survey.counts.name)
    _enter_factors(document, base, draft, factors)
    if factors is not None:
        _enter_estimates(document, factors, HuntedBirds(draft).regions)
    tables = _fit_tables(fits) | {"counts": counts} | ({} if factors is None else {"correction_factors": factors})
    study = revised(draft, document)
    counted = dict.fromkeys(species for (species, _), fit in fits.items() if fit)
    hindcasts = [unguided_hindcast(study, name, Record.of(study, name, counts)) for name in counted]
    return study, tables | {"hindcast": pd.concat(hindcasts, ignore_index=True)}


def _draft(base: CalibrationStudy, survey: Survey, table: Table, settings: Mapping[str, Any]) -> CalibrationStudy:
    """The base study with the user's regions, species and settings, but not yet their fits."""
    document = drafting.newest_document(base)
    document["run"].pop("species", None)
    # A catalog study's notes are about its own results, and a posterior belongs to the K that it was fitted with.
    theirs = read_draft(base.based_on).document.get("limits", []) if base.based_on else []
    document["limits"] = [note for note in document["limits"] if note not in (*theirs, _UNSCALED)]
    for species in document["species"].values():
        species.pop("posterior", None)
    if survey.species:
        drafting.choose_species(document, base, survey.species, survey.like)
    elif survey.like:
        raise InputError("--like lends vital rates to new species. Name each of them with --species.")
    if survey.places:
        regions = list(survey.places.outlines.index)
    elif is_located(table) or (len(base.regions) == 1 and table.find(*REGION) is None):
        regions = list(base.regions)
    else:
        regions = list(dict.fromkeys(table.names(table.need(*REGION))))
    known = [fold(region) in regions_by_name(base) for region in regions]
    # Without SPEI of her own, a user who matches some names has mistyped the rest.
    elsewhere = not all(known) and (survey.places or "climate.spei" in settings or not any(known))
    if elsewhere or (survey.places and len(regions) < len(base.regions)):
        if elsewhere and "climate.spei" not in settings:
            raise InputError(
                f"the study has no SPEI for {listing(regions)}. Give --spei CSV, from `metapop spei extract`."
            )
        drafting.move_to_regions(
            document, regions, regions[0] if "harvest.regions" in settings else settings.get("harvest.region")
        )
    if survey.places:
        document["map"] = {"polygons": survey.places.polygons, "name_field": survey.places.name_field}
        document["map"] |= {"layer": survey.places.layer} if survey.places.layer else {}
    return revised(base, document, settings)


def _enter_fits(document: Document, fits: Fits, source: str, counts: pd.DataFrame, losses: list[str]) -> None:
    for species, entry in document["species"].items():
        for region, capacity in entry["capacity"].items():
            if (species, region) not in fits:
                kept = "is taken as absent" if capacity.get("absent") else "keeps the study's own K"
                warn(f"{species} has no counts in {region}, and {kept}.")
                continue
            fit = fits[species, region]
            entry["capacity"][region] = (fit.settings() if fit else {"absent": True}) | {
                "correction_factor": capacity["correction_factor"]
            }
    for region, limits in fitted_ranges(fits).items():
        document["regions"][region]["fitted_spei"] = limits
    terms = ("intercept", "intercept_limits", "slope", "slope_limits")
    keys: list[tuple[str, ...]] = [("species", s, "capacity", r, term) for s, r in fits for term in terms]
    keys += [("regions", region, "fitted_spei") for region in fitted_ranges(fits)]
    weak = sum(bool(fit and fit.checks()["warning"]) for fit in fits.values())
    limit = (
        f"Carrying capacity is fitted to counts. Weak fits: {weak} of {sum(map(bool, fits.values()))}." if weak else ""
    )
    cite(
        document,
        keys,
        "fitted",
        f"counts of {counts.year.min()} to {counts.year.max()} in {source}",
        " ".join([limit, *losses]).strip(),
    )


def _enter_year_effects(document: Document, fits: Fits, source: str) -> None:
    fitted: list[Key] = []
    assumed: list[Key] = []
    for species, entry in document["species"].items():
        own = [fit for (name, _), fit in fits.items() if name == species and fit]
        if own:
            shared = shared_year_effect(own)
            half = min(fit.spread() for fit in own) / 2**0.5
            entry["year_effect_sd"] = round(min(half if shared is None else shared, 1), 4)
            (assumed if shared is None else fitted).append(("species", species, "year_effect_sd"))
    cite(document, fitted, "fitted", f"what the regions' residuals share, in the fits to {source}")
    limit = "Counts from one region cannot tell real good and bad years from counting error. Half is taken as real."
    cite(document, assumed, "assumed", "half the variance of the fit's residuals", limit)


def _enter_factors(
    document: Document, base: CalibrationStudy, draft: CalibrationStudy, factors: pd.DataFrame | None
) -> None:
    """A region's own mean factor; else the one it had; else the species' mean elsewhere; else only percentages."""
    means = pd.Series() if factors is None else factors.dropna().groupby(["species", "region"]).correction_factor.mean()
    sources, own, lent, unknown = draft.sources_by_key(), [], [], []
    for species, entry in document["species"].items():
        for region, capacity in entry["capacity"].items():
            key = ("species", species, "capacity", region, "correction_factor")
            had = species in base.species and region in base.regions and not base.run.percent_only and key in sources
            if (species, region) in means.index:
                capacity["correction_factor"] = round(float(means[species, region]), 4)
                own.append(key)
            elif not had and species in means.index:
                capacity["correction_factor"] = round(float(means[species].mean()), 4)
                lent.append(key)
            elif not had and not capacity.get("absent"):
                unknown.append(species)
    cite(document, own, "fitted", "the mean ratio of absolute estimates to survey counts")
    cite(document, lent, "assumed", "the species' mean factor in the regions that have estimates")
    document["run"]["percent_only"] = bool(unknown)
    if unknown:
        warn(f"No absolute estimate for {listing(dict.fromkeys(unknown))}, so results will be percentages of K only.")
        document["limits"].append(_UNSCALED)
    if (means < 1).any():
        warn("Some estimates are smaller than the birds counted. Give them in birds, not thousands.")


def _enter_estimates(document: Document, estimates: pd.DataFrame, hunted: list[str]) -> None:
    """The hunted regions' estimates, in the years that have them all, are what a quota in birds is taken from."""
    years = estimates[estimates.region.isin(hunted)].groupby(["species", "year"]).estimate
    totals = years.sum(min_count=len(hunted)).dropna().reset_index()
    if len(totals):
        document["harvest"].pop("counted", None)
    for species, rows in totals.groupby("species"):
        survey = document["species"][species]["survey"]
        survey.pop("estimate_limits", None)
        survey |= {"estimate": float(rows.estimate[rows.year.idxmax()]), "usual": float(rows.estimate.mean())}
        survey["year"] = int(rows.year.max())
        cite(document, [("species", species, "survey")], "assumed", "the latest and the mean of your estimates")


def _fit_tables(fits: Fits) -> dict[str, pd.DataFrame]:
    made = {key: fit for key, fit in fits.items() if fit}
    if not made:
        raise InputError("every count is zero, so there is nothing to fit. Check the count column.")
    names = ["species", "region"]
    checks = [dict(zip(names, key, strict=True)) | fit.checks() for key, fit in made.items()]
    return {
        "fits": pd.DataFrame(checks),
        "coefficients": pd.concat({key: fit.terms for key, fit in made.items()}, names=[*names, "term"]).reset_index(),
        "residuals": pd.concat({key: fit.years for key, fit in made.items()}, names=names).reset_index(),
    }
