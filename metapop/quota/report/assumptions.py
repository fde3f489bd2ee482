"""What the closed-loop trials take for granted, in words."""

from metapop.model.hunted import HuntedBirds
from metapop.model.names import marked_name
from metapop.model.report.design import design_sentence
from metapop.quota.beliefs import survey_cv
from metapop.quota.settings import QuotaStudy
from metapop.report import words


def assumptions(study: QuotaStudy, species: list[str], count_errors: bool = True) -> list[str]:
    """Without `count_errors`, they are those of a survey that the study does not hold."""
    errors, quota = study.quota.errors, study.quota
    counts = words.series(f"{survey_cv(study, name):.0%} for the {marked_name(study, name)}" for name in species)
    counts = counts if count_errors else "what the limits of this spring's estimates imply"
    effects = [
        f"{10 ** (sd * errors.year_effects):.1f} for the {marked_name(study, name)}"
        for name in species
        if (sd := study.species[name].year_effect_sd) and errors.year_effects
    ]
    drawn = "Each future draws its own parameters" + (
        " from the ranges for sensitivity analysis."
        if quota.sensitivity_ranges
        else ": fitted ones by their estimated errors, and others from assumed ranges centred on the study's values."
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
