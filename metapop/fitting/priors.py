"""What is believed about each parameter before the counts are seen."""

from typing import Any

import numpy as np

from metapop.errors import listing, warn
from metapop.fitting.history import Record, count_scale
from metapop.fitting.settings import Calibration, CalibrationStudy
from metapop.model.doubts import ASSUMED_RANGES, applicable
from metapop.model.habitat import carrying_capacity
from metapop.model.species import Species
from metapop.study.keys import Key, covers, join_key, split_key
from metapop.study.loading import document_of, revised
from metapop.study.ranges import Range
from metapop.study.varying import Variable, variables

# Wide priors are centred on these first counts, and forecasts are scored only after them.
FIRST_COUNTS = 5
# Counts that differ from the study's birds by more than this factor are taken as an index.
FAR = 3
# Counts cannot show these: no rate was tested in the past, and a count is the same whatever it is multiplied by.
_UNSEEN = (
    "harvest.rate",
    "species.*.capacity.*.correction_factor",
    "species.*.survey",
    "scenarios",
    "plans",
    "climate",
)


def with_priors(study: CalibrationStudy, species: str, record: Record) -> tuple[CalibrationStudy, dict[str, Variable]]:
    """The study with a value for every parameter of the fit, and their priors. Of two for one key, the later holds."""
    settings, document = study.calibration or Calibration(), document_of(study)
    bird, own = document["species"][species], ("species", species)
    document["calibration"] = settings.model_dump(exclude_none=True)
    always = (
        _variation(study.species[species], bird)
        | _errors(study, species, bird)
        | _counting(study, species, record, bird["survey"])
    )
    study = revised(study, document)
    ranges = study.stated_ranges | study.sensitivity.ranges
    stated = _seen(variables(study, species, ranges))
    chosen, wide = (
        variables(study, species, settings.priors, "calibration.priors"),
        _ranges(own, _capacity(study, species, record)),
    )
    if stated or chosen:
        # Limits come from a fit to counts, so as a prior they would use those counts twice.
        limited = variables(study, species, {text: spec for text, spec in ranges.items() if spec.limits})
        stated |= {name: each for name, each in wide.items() if name in limited}
    else:
        stated = variables(study, species, applicable(study, ASSUMED_RANGES)) | wide
    found: dict[str, Variable] = {}
    for layer in (_ranges(own, always), stated, chosen):
        taken = {key for each in layer.values() for key in each.keys}
        found = {name: each for name, each in found.items() if not taken.issuperset(each.keys)} | layer
    whole = [name for name, each in found.items() if each.whole]
    if whole:
        warn(f"A whole number shapes the model and cannot be calibrated, so {listing(whole)} is kept as it is.")
    return study, {name: each for name, each in found.items() if not each.whole}


def _seen(found: dict[str, Variable]) -> dict[str, Variable]:
    unseen = [split_key(text) for text in _UNSEEN]
    return {name: each for name, each in found.items() if not any(covers(key, each.keys[0]) for key in unseen)}


def _ranges(species: Key, ranges: dict[Key, Range]) -> dict[str, Variable]:
    return {join_key(key): Variable([(*species, *key)], spec.distribution(1), False) for key, spec in ranges.items()}


def _small(sd: float, most: float) -> Range:
    return Range(truncated_normal=[0, most, 0, sd])


def _variation(species: Species, bird: dict[str, Any]) -> dict[Key, Range]:
    """Real good and bad years. A species with yearly variation of its own keeps it."""
    found: dict[Key, Range] = {("year_effect_sd",): _small(0.4, 1)} if bird.get("year_effect_sd") else {}
    if not bird["yearly"]:
        for rate, sd in ({"all_survival": 0.2} | ({} if found else {"all_breeding": 0.5})).items():
            bird["yearly"][rate] = {"sd": sd}
            found["yearly", rate, "sd"] = _small(sd, 4 * sd)
    # The filter swaps birds between particles at the census, and cannot take along luck that spans it.
    lasting: dict[str, Any] = {"years": 0.0} | ({"rates": {}} if species.luck_spans_census else {})
    for name in [name for name in lasting if bird.get("correlation", {}).get(name)]:
        bird["correlation"][name] = lasting[name]
        warn(
            f"Calibration takes the luck after a count as independent of that before it. correlation.{name} is dropped."
        )
    return found


def _errors(study: CalibrationStudy, species: str, bird: dict[str, Any]) -> dict[Key, Range]:
    """The stated error of a mean rate is a prior, and the posterior takes its place."""
    found: dict[Key, Range] = {}
    for rate, spread in study.species[species].error.items():
        mean = bird.get("rates", {}).get(rate)
        if isinstance(mean, float) and spread.sd:
            most = 1 if study.species[species].is_probability(rate) else mean + 10 * spread.sd
            sd = spread.sd * (mean * (1 - mean) if spread.distribution == "logit-normal" else 1)
            found["rates", rate] = Range(truncated_normal=[0, most, mean, sd])
            del bird["error"][rate]
        elif spread.sd:
            warn(f"The error of {rate} is not calibrated, and is kept for later runs. Give its rates a range instead.")
    return found


def _counting(study: CalibrationStudy, species: str, record: Record, survey: dict[str, Any]) -> dict[Key, Range]:
    """How the counts stand to the birds, and how many there were at first."""
    first = _first_counts(record)
    found: dict[Key, Range] = {}
    survey |= {"first_count": sum(first.values()), "counting_error": dict.fromkeys(first, 0.1)}
    found["survey", "first_count"] = Range(log_normal=[np.log(survey["first_count"]), 1])
    for region in first:
        stated = record.standard_error[region].notna().any()
        found["survey", "counting_error", region] = (
            Range(truncated_normal=[0.001, 0.5, 0, 0.08]) if stated else Range(log_uniform=[0.01, 1.5])
        )
    birds = {region: _usual_birds(study, species, region) for region in first}
    expected = sum(birds[region] * count_scale(study, species, region) for region in first)
    times, index = float(sum(first.values()) / max(expected, 1e-9)), study.calibration and study.calibration.index
    # A K that was fitted to counts comes with its own factor from counts to birds.
    converted = any(each.birds is None and not each.absent for each in study.species[species].capacity.values())
    if index is None and not converted and not 1 / FAR < times < FAR:
        index = True
        warn(
            f"The first counts of {study.species_name(species)} are {times:.2g} times the study's birds, so they are "
            "taken as an index of unknown scale. If they are whole counts, give --no-index."
        )
    for region in first if index else ():
        survey["count_scale"][region] = first[region] / max(birds[region], 1)
        found["survey", "count_scale", region] = Range(log_normal=[np.log(survey["count_scale"][region]), 1])
    return found


def _first_counts(record: Record) -> dict[str, float]:
    logs = {region: record.logs(record.count[region].dropna().to_numpy()[:FIRST_COUNTS]) for region in record.counted}
    return {region: float(10 ** each.mean()) for region, each in logs.items()}


def _usual_birds(study: CalibrationStudy, species: str, region: str) -> float:
    bird = study.species[species]
    if bird.start:
        return float(bird.starting(bird.start.get(region, 0.0), bird.mean_rates(region), 1).sum())
    return float(carrying_capacity(study, species, region, np.zeros(1))[0])


def _capacity(study: CalibrationStudy, species: str, record: Record) -> dict[Key, Range]:
    found: dict[Key, Range] = {}
    for region, first in _first_counts(record).items():
        capacity = study.species[species].capacity.get(region)
        if capacity is None:
            continue
        if capacity.birds is not None:
            found["capacity", region, "birds"] = Range(log_normal=[np.log(max(capacity.birds, 1)), 1])
        else:
            level = capacity.intercept if region in study.species[species].survey.count_scale else np.log10(first)
            found["capacity", region, "intercept"] = Range(normal=[level, 0.5])
        if capacity.slope or capacity.slope_limits:
            found["capacity", region, "slope"] = Range(normal=[0, 0.75])
    return found
