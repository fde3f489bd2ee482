"""What is believed about each parameter before the counts are seen."""

from dataclasses import replace
from typing import Any

import numpy as np

from metapop.engine.common import BREEDING, SURVIVAL
from metapop.errors import InputError, listing, quietly, warn
from metapop.fitting.history import count_scale
from metapop.fitting.record import UNKNOWN_BAG_SD, Record, Series
from metapop.fitting.settings import CalibrationStudy
from metapop.model.doubts import ASSUMED_RANGES, applicable
from metapop.model.habitat import usual_birds
from metapop.model.hunted import HuntedBirds
from metapop.study.keys import Key, covers, join_key, split_key
from metapop.study.loading import document_of, revised
from metapop.study.ranges import Range
from metapop.study.varying import Variable, variables
from sensitivity import Distribution

# Wide priors are centred on these first counts, and forecasts are scored only after them.
FIRST_COUNTS = 5
# Counts that differ from the study's birds by more than this factor are taken as an index.
FAR = 3
MANY_REGIONS = 6
# In log10 a year: about 3.5%.
DRIFT_SD = 0.015
# Counts cannot show these: no rate was tested in the past, and a count is the same whatever it is multiplied by.
_UNSEEN = (
    "harvest.rate",
    "species.*.capacity.*.correction_factor",
    "species.*.survey",
    "species.*.surveys",
    "scenarios",
    "plans",
    "climate",
)


def with_priors(study: CalibrationStudy, species: str, record: Record) -> tuple[CalibrationStudy, dict[str, Variable]]:
    """The study with a value for every parameter of the fit, and their priors. Of two for one key, the later holds."""
    settings, document = study.fitting, document_of(study)
    bird, own = document["species"][species], ("species", species)
    document["calibration"] = settings.model_dump(exclude_none=True)
    needed = _variation(study, species, bird) | _errors(study, species, bird) | _counting(study, species, record, bird)
    needed |= _drift(study, species, record, bird) | _rival_accounts(study, bird)
    always, banded = _shared(study, record, _ranges(own, needed)), _ranges(own, _banded(study, species))
    study = revised(study, document)
    ranges = study.stated_ranges | study.sensitivity.ranges
    stated = _seen(variables(study, species, ranges))
    chosen = _chosen(study, species)
    wide = _ranges(own, _capacity(study, species, record))
    if stated or _keys(chosen) - _keys(always):
        # Limits come from a fit to counts, so as a prior they would use those counts twice.
        limited = variables(study, species, {text: spec for text, spec in ranges.items() if spec.limits})
        stated = _over(stated, _shared(study, record, {name: each for name, each in wide.items() if name in limited}))
    else:
        stated = variables(study, species, applicable(study, ASSUMED_RANGES)) | _shared(study, record, wide)
    priors: dict[str, Variable] = {}
    for layer in (always, stated, banded, chosen):
        priors = _over(priors, layer)
    whole = [name for name, each in priors.items() if each.whole]
    if whole:
        warn(f"A whole number shapes the model and cannot be calibrated, so {listing(whole)} is kept as it is.")
    return study, {name: each for name, each in priors.items() if not each.whole}


def with_kept_priors(
    study: CalibrationStudy, species: str, record: Record
) -> tuple[CalibrationStudy, dict[str, Variable]]:
    """For a species that was calibrated before. Its values have moved since, so its priors are those it stored."""
    posterior, document = study.species[species].posterior, document_of(study)
    assert posterior
    bird, own = document["species"][species], ("species", species)
    del bird["posterior"]
    with quietly():
        needed = _counting(study, species, record, bird) | _drift(study, species, record, bird)
        new = _ranges(own, needed | _rival_accounts(study, bird))
    kept = {}
    for prior in posterior.priors:
        keys = list(map(split_key, prior.keys))
        kept[_name(keys[0])] = Variable(keys, Distribution(prior.kind, prior.values), False)
    study = revised(study, document)
    chosen = _chosen(study, species)
    outright = {name: each for name, each in chosen.items() if _is_outright(study, each)}
    return study, _over(_over(new, kept), outright)


def stored(priors: dict[str, Variable]) -> list[dict[str, object]]:
    return [
        {
            "keys": list(map(join_key, each.keys)),
            "kind": each.distribution.kind,
            "values": list(map(float, each.distribution.values)),
        }
        for each in priors.values()
    ]


def _chosen(study: CalibrationStudy, species: str) -> dict[str, Variable]:
    """A prior on yearly variation waits until there is some to fit."""
    varies = study.species[species].yearly
    priors = {text: spec for text, spec in study.fitting.priors.items() if varies or ".*.yearly." not in text}
    return variables(study, species, priors, "calibration.priors")


def _is_outright(study: CalibrationStudy, variable: Variable) -> bool:
    """A range about the study's own value would follow that value, which the counts have moved."""
    specs = [spec for text, spec in study.fitting.priors.items() if covers(split_key(text), variable.keys[0])]
    return not (variable.whole or specs[-1].offset or specs[-1].factor or specs[-1].log_factor or specs[-1].limits)


def _keys(priors: dict[str, Variable]) -> set[Key]:
    return {key for each in priors.values() for key in each.keys}


def _name(key: Key) -> str:
    return join_key(key[2:] if key[0] == "species" else key)


def _over(under: dict[str, Variable], layer: dict[str, Variable]) -> dict[str, Variable]:
    taken, left = _keys(layer), {}
    for each in under.values():
        keys = [key for key in each.keys if key not in taken]
        if keys:
            left[_name(keys[0])] = replace(each, keys=keys)
    return left | layer


def _shared(study: CalibrationStudy, record: Record, priors: dict[str, Variable]) -> dict[str, Variable]:
    """Many regions have too few counts each for a slope, a drift and an error of their own."""
    if not (len(record.main) > MANY_REGIONS if study.fitting.shared is None else study.fitting.shared):
        return priors
    joined: dict[object, Variable] = {}
    for name, each in priors.items():
        key = each.keys[0]
        kind = key[-1] if key[-1] in ("slope", "drift") else key[:-1] if key[-2] == "counting_error" else name
        joined[kind] = replace(joined[kind], keys=[*joined[kind].keys, key]) if kind in joined else each
    return {_name(each.keys[0]): each for each in joined.values()}


def _seen(found: dict[str, Variable]) -> dict[str, Variable]:
    unseen = [split_key(text) for text in _UNSEEN]
    return {name: each for name, each in found.items() if not any(covers(key, each.keys[0]) for key in unseen)}


def _ranges(species: Key, ranges: dict[Key, Range]) -> dict[str, Variable]:
    return {join_key(key): Variable([(*species, *key)], spec.distribution(1), False) for key, spec in ranges.items()}


def _small(sd: float, most: float) -> Range:
    return Range(truncated_normal=[0, most, 0, sd])


def _variation(study: CalibrationStudy, name: str, bird: dict[str, Any]) -> dict[Key, Range]:
    """Real good and bad years. A species with yearly variation of its own keeps it."""
    species, added = study.species[name], study.fitting.variation
    found: dict[Key, Range] = {("year_effect_sd",): _small(0.4, 1)} if added and bird.get("year_effect_sd") else {}
    if added and not bird["yearly"]:
        has_prior = any(split_key(text)[-2:] == (BREEDING, "sd") for text in study.fitting.priors)
        for rate, sd in ({SURVIVAL: 0.2} | ({BREEDING: 0.5} if has_prior or not found else {})).items():
            bird["yearly"][rate] = {"sd": sd}
            found["yearly", rate, "sd"] = _small(sd, 4 * sd)
    # The filter swaps birds between particles at the census, and cannot take along luck that spans it.
    lasting: dict[str, Any] = {"years": 0.0} | ({"rates": {}} if species.luck_spans_census else {})
    for kind in [kind for kind in lasting if bird.get("correlation", {}).get(kind)]:
        bird["correlation"][kind] = lasting[kind]
        warn(
            f"Calibration takes the luck after a count as independent of that before it. correlation.{kind} is dropped."
        )
    return found


def _rival_accounts(study: CalibrationStudy, bird: dict[str, Any]) -> dict[Key, Range]:
    """Both priors are assumed."""
    found: dict[Key, Range] = {}
    if study.fitting.away:
        bird.setdefault("presence", {"sd": 0.1, "slope": 0.0})
        found["presence", "sd"] = _small(0.3, 1)
        if study.climate.spei:
            found["presence", "slope"] = Range(normal=[0, 0.3])
    if study.fitting.compensation:
        bird.setdefault("compensation", 0.5)
        found["compensation",] = Range(uniform=[0.25, 0.75])
    return found


def _banded(study: CalibrationStudy, species: str) -> dict[Key, Range]:
    """A model that scales survival gives the banded one only with so many young. Its odds follow them."""
    bird, error = study.species[species], study.fitting.survival_error
    rates = bird.unscaled_rates() if error else {}
    if not (error and rates):
        return {}
    survival = float(np.clip(bird.adult_survival({}), 0.01, 0.99))
    spread = error / (survival * (1 - survival))
    return {(name,): Range(log_normal=[np.log(value), spread]) for name, value in rates.items()}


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


def _counting(study: CalibrationStudy, species: str, record: Record, bird: dict[str, Any]) -> dict[Key, Range]:
    """How the surveys stand to the birds, how many there were at first, and how hard they were hunted."""
    survey = bird["survey"]
    survey["first_count"] = sum(map(_first_counts, record.main.values()))
    found: dict[Key, Range] = {("survey", "first_count"): Range(log_normal=[np.log(survey["first_count"]), 1])}
    for name in dict.fromkeys(series.survey for series in record.series):
        own = [series for series in record.series if series.survey == name]
        errors = bird["surveys"].setdefault(name, {}) if name else survey
        index = _is_index(study, species, record, own)
        for series in own:
            for kind, (value, prior) in _of_series(study, species, record, series, index).items():
                errors.setdefault(kind, {})[series.region] = value
                found[*(("surveys", name) if name else ("survey",)), kind, series.region] = prior
    hunted = HuntedBirds(study)
    known = {name for bags in record.bags.values() if bags.like.notna().any() for name in bags.members}
    if hunted.past_rate and not known.issuperset(hunted.regions):
        survey["past_harvest"] = 1.0
        found["survey", "past_harvest"] = Range(log_normal=[0, UNKNOWN_BAG_SD])
    return found | _correction_factors(study, species, record)


def _of_series(
    study: CalibrationStudy, species: str, record: Record, series: Series, index: bool
) -> dict[str, tuple[float, Range]]:
    """By kind of parameter, a value to write in the study and its prior."""
    wider = 1 if series.of_birds else np.log(10)  # a logit is in natural logs
    stated = Range(truncated_normal=[0.001, 0.5 * wider, 0, 0.08 * wider])
    found = {
        "counting_error": (0.1, stated if series.standard_errors.notna().any() else Range(log_uniform=[0.01, 1.5]))
    }
    if series.has_zeros:
        found["zero_chance"] = (0.1, Range(log_uniform=[0.001, 0.9]))
    if index:
        scale = _first_counts(series) / max(_birds_then(study, species, record, series), 1) if series.of_birds else 1.0
        found["count_scale"] = (scale, Range(log_normal=[np.log(scale), 1]))
    return found


def _birds_then(study: CalibrationStudy, species: str, record: Record, series: Series) -> float:
    """A first guess at the birds of a series' first counts: another survey's of those years, or the study's."""
    for other in record.counts:
        both = (series.values > 0) & (other.values > 0)
        if other is not series and other.region == series.region and other.kind.index is not True and both.any():
            times = (other.values / series.values)[both].iloc[:FIRST_COUNTS].median()
            return float(_first_counts(series) * times / count_scale(study, species, other))
    return sum(usual_birds(study, species, name) for name in series.members)


def _is_index(study: CalibrationStudy, species: str, record: Record, survey: list[Series]) -> bool:
    kind, bird = survey[0].kind, study.species[species]
    if kind.index is not None or bird.posterior:
        return bool(kind.index or bird.errors_of(survey[0].survey).count_scale)
    # A K that was fitted to counts comes with its own factor from counts to birds.
    converted = any(each.birds is None and not each.absent for each in bird.capacity.values())
    if survey[0].survey or converted:
        return False
    expected = sum(
        usual_birds(study, species, name) * count_scale(study, species, series)
        for series in survey
        for name in series.members
    )
    times = float(sum(map(_first_counts, survey)) / max(expected, 1e-9))
    if 1 / FAR < times < FAR:
        return False
    warn(
        f"The first counts of {study.species_name(species)} are {times:.2g} times the study's birds, so they are "
        "taken as an index of unknown scale. If they are whole counts, give --no-index."
    )
    return True


def _correction_factors(study: CalibrationStudy, species: str, record: Record) -> dict[Key, Range]:
    """Counts cannot show their own factor, but an absolute estimate of the same region can."""
    found: dict[Key, Range] = {}
    for region in {name: None for series in record.counts if series.kind.absolute for name in series.members}:
        capacity, main = study.species[species].capacity.get(region), record.main.get(region)
        if capacity and capacity.birds is None and main and not (main.kind.absolute or main.kind.index):
            found["capacity", region, "correction_factor"] = Range(log_normal=[np.log(capacity.correction_factor), 1])
    return found


def _drift(study: CalibrationStudy, species: str, record: Record, bird: dict[str, Any]) -> dict[Key, Range]:
    if not study.fitting.drift:
        return {}
    regions = [name for name in record.main if name in study.species[species].capacity]
    if not regions:
        raise InputError(f"calibration.drift is a drift in K, and '{species}' has none. Give it a capacity.")
    # The wide priors on K are centred on the first counts, so that is where K is as written.
    bird["drift"] = {"from_year": int(record.years[0]) + FIRST_COUNTS // 2} | bird.get("drift", {})
    bird["drift"]["to_year"] = record.last_count
    for region in regions:
        bird["capacity"].setdefault(region, {}).setdefault("drift", 0.0)
    return {("capacity", region, "drift"): Range(normal=[0, DRIFT_SD]) for region in regions}


def _first_counts(series: Series) -> float:
    return float(10 ** series.observed.dropna().iloc[:FIRST_COUNTS].mean()) if series.observed.notna().any() else 0.1


def _capacity(study: CalibrationStudy, species: str, record: Record) -> dict[Key, Range]:
    bird, found = study.species[species], dict[Key, Range]()
    for region, series in record.main.items():
        capacity = bird.capacity.get(region)
        if capacity is None:
            continue
        if capacity.birds is not None:
            found["capacity", region, "birds"] = Range(log_normal=[np.log(max(capacity.birds, 1)), 1])
        else:
            rescaled = series.kind.absolute or region in bird.errors_of(series.survey).count_scale
            level = capacity.intercept if rescaled else np.log10(_first_counts(series))
            found["capacity", region, "intercept"] = Range(normal=[level, 0.5])
        if capacity.slope or capacity.slope_limits:
            found["capacity", region, "slope"] = Range(normal=[0, 0.75])
    return found
