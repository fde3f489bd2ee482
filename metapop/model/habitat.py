"""How many birds a region can carry, and the weather that this was fitted on."""

import numpy as np

from metapop.arrays import Array, Parameter
from metapop.environment.capacity import capacity_from_spei
from metapop.errors import InputError
from metapop.model.scenarios import SPEI
from metapop.model.species import Species
from metapop.model.study import ModelStudy

MOST_CAPACITY = 1e14


def carrying_capacity(study: ModelStudy, species: str, region: str, spei: Array, factor: Parameter = 1.0) -> Array:
    capacity = unchecked_capacity(study, species, region, spei, factor)
    if not capacity.max() < MOST_CAPACITY:
        raise InputError(
            f"species.{species}.capacity.{region}: K reaches {capacity.max():.2g} birds, beyond the "
            f"limit of {MOST_CAPACITY:.0e}. Check its intercept and slope (both log10), and any trend."
        )
    return capacity


def unchecked_capacity(study: ModelStudy, species: str, region: str, spei: Array, factor: Parameter) -> Array:
    bird = study.species[species]
    fit, drift = bird.capacity[region], bird.drift
    if fit.absent:
        return np.zeros_like(spei)
    if study.climate.spei and not study.climate.drought_adds_habitat and np.any(fit.slope < 0):
        # A fit may find more birds in dry years, but no drought beyond the record makes more habitat.
        spei = np.where(fit.slope < 0, np.maximum(spei, study.spei[region].min()), spei)
    if drift and fit.drift is not None:
        factor = factor * 10 ** (fit.drift * (drift.to_year - drift.from_year))
    return capacity_from_spei(spei, fit.intercept, fit.slope, _scale(study, bird, region)) * factor


def greatest_capacity(study: ModelStudy, species: str, region: str) -> Parameter:
    """K in the best weather of the record, and at the higher end of any drift. Luck is left out."""
    bird = study.species[species]
    fit = bird.capacity.get(region)
    if fit is None or fit.absent:
        return 0.0
    logs = fit.intercept
    if SPEI in study.records:
        logs = logs + np.maximum(fit.slope * study.spei[region].min(), fit.slope * study.spei[region].max())
    if bird.drift and fit.drift is not None:
        logs = logs + np.maximum(fit.drift * (bird.drift.to_year - bird.drift.from_year), 0)
    return _scale(study, bird, region) * 10**logs


def usual_capacity(study: ModelStudy, bird: Species, region: str) -> Parameter:
    """K as it is written, at an SPEI of 0."""
    fit = bird.capacity[region]
    return 0.0 if fit.absent else _scale(study, bird, region) * 10**fit.intercept


def _scale(study: ModelStudy, bird: Species, region: str) -> float:
    fit = bird.capacity[region]
    return study.regions[region].survey_multiplier * fit.correction_factor if fit.birds is None else fit.birds


def has_capacity(study: ModelStudy) -> bool:
    return any(study.species[name].capacity for name in study.chosen_species)


def is_regulated(study: ModelStudy) -> bool:
    """Whether crowding holds every species near K."""
    return all(study.species[name].regulated for name in study.chosen_species)


def steady_at_capacity(study: ModelStudy) -> bool:
    """Whether percent of K, the measure of Prowse (2023), suits every species."""
    return all(study.species[name].steady_at_capacity for name in study.chosen_species)


def fitted_range(study: ModelStudy, region: str, driver: str = SPEI) -> list[float]:
    stated = study.regions[region].fitted_spei
    if stated and driver == SPEI:
        return stated
    record = study.records[driver][region]
    return [record.min(), record.max()]


def spei_replaced(study: ModelStudy) -> bool:
    """Whether the user changed the SPEI table after K was fitted."""
    sources = study.sources_by_key()
    fits = [source for key, source in sources.items() if key[-1] == "slope" and source.status == "fitted"]
    spei = sources.get(("climate", "spei"))
    if not fits or not spei or spei.status != "assumed" or spei not in study.sources:
        return False
    return study.sources.index(spei) > max(map(study.sources.index, fits))


def usual_birds(study: ModelStudy, species: str, region: str) -> float:
    """Those that would be counted, as the study starts them or else at K."""
    bird, start = study.species[species], study.start_of(species)
    rates = bird.mean_rates(region)
    if start:
        return float(bird.starting(start.get(region, 0.0), rates, 1)[:, bird.counted_stages].sum())
    counted = bird.stable_share(bird.counted_stages, rates) / bird.stable_share(bird.crowding_stages, rates)
    return float((carrying_capacity(study, species, region, np.zeros(1)) * counted)[0])
