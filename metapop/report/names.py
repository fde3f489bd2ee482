"""A study's keys and outputs, as a biologist would say them."""

import re

from metapop.study.keys import split_key

# In each pattern, * is a name that the words may repeat.
_WORDS = {
    "model": "which model is right",
    "climate_model": "the climate model",
    "harvest.rate": "the harvest rate",
    "harvest.background": "the harvest in other regions",
    "harvest.background.*": "the background harvest",
    "harvest.crippling_loss": "the loss of wounded birds",
    "quota.uncertainty.survey_bias": "birds counted for each one present",
    "error.*": "{0}",
    "max_growth_rate": "the fastest growth rate",
    "survival": "survival",
    "survival.0": "first-year survival",
    "survival.*": "survival at age {0}",
    "clutch_size": "clutch size",
    "density_curvature": "the shape of density dependence",
    "density.curvature": "the shape of density dependence",
    "dispersal.site_fidelity": "site fidelity",
    "dispersal.attraction": "the pull of good habitat",
    "capacity.*.intercept": "carrying capacity in {0}",
    "capacity.*.birds": "carrying capacity in {0}",
    "capacity.*.slope": "the effect of drought in {0}",
    "capacity.*.correction_factor": "the birds present for each one counted in {0}",
    "year_effect_sd": "the size of good and bad years for habitat",
    "presence.sd": "how much the share of birds on the surveyed wetlands varies",
    "presence.slope": "the effect of drought on the share of birds on the surveyed wetlands",
    "compensation": "the share of the kill that better survival makes up for",
    "yearly.all_survival.sd": "the yearly variation in survival",
    "yearly.all_breeding.sd": "the yearly variation in breeding",
    "yearly.*.sd": "the yearly variation in {0}",
    "rates.*": "{0}",
    "fecundity.*.*": "fecundity from stage {1} into stage {0} (counted from 0)",
    "transitions.*.*": "survival from stage {1} into stage {0} (counted from 0)",
    "survey.first_count": "the numbers before the first count",
    "survey.count_scale.*": "the share of birds counted in {0}",
    "survey.counting_error.*": "counting error in {0}",
    "survey.zero_chance.*": "the chance of counting none in {0}",
    "survey.past_harvest": "the past harvest, over the stated one",
    "surveys.*.count_scale.*": "the scale of the survey {0} in {1}",
    "surveys.*.counting_error.*": "the error of the survey {0} in {1}",
    "surveys.*.zero_chance.*": "the chance that the survey {0} counts none in {1}",
    "capacity.*.drift": "the drift of carrying capacity in {0}",
    "dispersal.distance_scale_km": "how far birds move",
    "correlation.regions": "how far the regions share their luck",
    "*.mean_pct_k": "the average numbers in {0}, as a share of carrying capacity",
    "*.min_pct_k": "the lowest numbers in {0}, as a share of carrying capacity",
    "*.depletion_pct": "the lowest numbers in {0}, against the same future unhunted",
    "*.floor_pct": "the lowest numbers in {0}, against the floor",
    "*.advised_rate": "the safe harvest rate in {0}",
    "*.min_abundance": "the lowest numbers in {0}",
    "*.log_growth": "population growth in {0}",
}
_PLACES = {"total": "all regions", "hunted": "the hunted regions"}


def plain_name(key: str) -> str:
    """A key that has no words of its own is given as it is."""
    parts = split_key(key) if re.fullmatch(r"\S+", key) else (key,)
    parts = parts[2:] if parts[0] == "species" and len(parts) > 2 else parts
    for pattern, text in _WORDS.items():
        found = re.fullmatch(re.escape(pattern).replace(r"\*", "([^\0]+)").replace(r"\.", "\0"), "\0".join(parts))
        if found:
            return text.format(*(_PLACES.get(name, name.replace("_", " ")) for name in found.groups()))
    return key
