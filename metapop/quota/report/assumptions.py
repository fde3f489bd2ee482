"""What the closed-loop trials take for granted, in words."""

import pandas as pd

from metapop.futures.beliefs import survey_cv
from metapop.futures.settings import QuotaStudy
from metapop.futures.standards import two_aims
from metapop.futures.strategy import TAPERED
from metapop.model.hunted import HuntedBirds
from metapop.model.names import marked_name
from metapop.model.report.design import design_sentence
from metapop.report import words


def assumptions(study: QuotaStudy, species: list[str], count_errors: bool = True) -> list[str]:
    """Without `count_errors`, they are those of a survey that the study does not hold."""
    errors, quota = study.quota.errors, study.quota
    counts = words.series(f"{survey_cv(study, name):.0%} for the {marked_name(study, name)}" for name in species)
    counts = counts if count_errors else "what the limits of the survey's latest estimates imply"
    effects = [
        f"{10 ** (sd * errors.year_effects):.1f} for the {marked_name(study, name)}"
        for name in species
        if (sd := study.species[name].year_effect_sd) and errors.year_effects
    ]
    if quota.sensitivity_ranges:
        drawn = "Each future draws its own parameters from the ranges for sensitivity analysis."
    else:
        drawn = (
            "Each future draws its own parameters: fitted ones by their estimated errors, and others from assumed "
            "ranges centred on the study's values."
        )
    place = HuntedBirds(study).name
    start = f"birds of which {words.rate(HuntedBirds(study).past_rate)} were bagged each year in {place}"
    start = start if study.run.burn_in else "the study's starting birds"
    calibrated = [study.species_name(name) for name in study.chosen_species if study.species[name].posterior]
    if calibrated:
        own = "the calibrated birds of the last year counted"
        start = (
            own
            if len(calibrated) == len(study.chosen_species)
            else f"{start}, or for the {words.series(calibrated)} from {own}"
        )
        drawn += " Calibrated ones are drawn together from their posterior."
    return [
        f"The futures start from {start}. If you gave a usual count, their numbers are scaled to it.",
        f"The count's typical error is {counts}. It averages {words.rate(errors.survey_bias)} of the truth, "
        f"give or take a lasting bias of {words.rate(errors.survey_bias_cv)}.",
        f"{words.rate(errors.missed_surveys)} of years have no survey, and use the last count.",
        f"Hunters take {words.rate(errors.harvest_bias)} of the quota on average, give or take "
        f"{words.rate(errors.harvest_cv)}. Wounded birds add {words.rate(study.harvest.crippling_loss)}.",
        f"{words.rate(quota.mortality_before_harvest)} of natural mortality falls between the count and the season.",
        "Good and bad years that the drought index (SPEI) does not explain typically multiply or divide the habitat "
        f"of all regions by {words.series(effects)}."
        if effects
        else "Only the study's own drivers and variation change the habitat from year to year.",
        drawn if errors.parameters else "Parameters are taken as known.",
        f"The simulation has {design_sentence(study)}",
    ]


def cautions(study: QuotaStudy, rows: pd.DataFrame) -> list[str]:
    """About the study and its counts. `rows` are the recommendation's, one for each species."""
    species = {name: study.species[name] for name in study.chosen_species}
    notes = [f"{note} The rates err low: try --set replicates=1000." for note in words.few_replicates(study.replicates)]
    females = [study.species_name(name) for name, bird in species.items() if bird.sex_count == 1]
    if females:
        notes.append(
            f"The model of the {words.series(females)} holds females only. Males are taken to be hunted alike."
        )
    if study.quota.survey is None:
        notes += _on_counts(study, rows)
    if study.quota.capacity_aim:
        return notes
    if study.quota.is_tapered and TAPERED not in study.quota.rules:
        notes.append("quota.rules leaves out the tapered rule, which metapop season uses. Add it to compare the two.")
    if two_aims(study)["floor"].reference == "today" and not study.quota.target:
        notes.append(
            "Nothing here slows the growth of unhunted birds, so in a long run any harvest falls far behind them. "
            "For a lasting harvest, give the species a capacity and a density."
        )
    settled = study.run.burn_in and not all(bird.posterior for bird in species.values())
    if study.quota.past_rate is None and not HuntedBirds(study).past_rate and settled:
        notes.append("The futures start from birds that were never hunted. If they were, set quota.past_rate.")
    return notes


def _on_counts(study: QuotaStudy, rows: pd.DataFrame) -> list[str]:
    notes, counted = [], rows[rows["count"].notna()]
    uncounted = rows.species[rows["count"].isna()]
    if len(uncounted):
        notes.append(f"For a quota in birds, give --survey, or set survey.estimate for {words.series(uncounted)}.")
    undated = counted.species[counted.count_year.isna()]
    if len(undated):
        notes.append(f"The count of {words.series(undated)} has no year. Set its survey.year.")
    unanchored = [name for name in counted.species if study.species[name].survey.usual is None]
    if unanchored:
        notes.append(
            f"The latest count of {words.series(unanchored)} is taken as the usual one, so a low count cannot be "
            "seen as low. Set survey.usual."
        )
    sources = study.sources_by_key()
    for name in counted.species:
        if study.species[name].posterior and sources["species", name, "survey", "estimate"].status == "fitted":
            notes.append(
                f"The count of the {study.species_name(name)} is the calibrated model's estimate for the last year "
                "of your counts, which allows for their error. To use another, give --survey."
            )
    return notes
