"""Whether the parts of a study agree with one another."""

import numpy as np
import pandas as pd

from metapop.errors import InputError, listing, warn
from metapop.execution.chunks import Chunk
from metapop.model.doubts import posterior_values
from metapop.model.habitat import carrying_capacity
from metapop.model.hunted import HUNTED, HuntedBirds
from metapop.model.scenarios import CALENDAR, SPEI
from metapop.model.species import BUILT_IN_RATES, Species
from metapop.model.study import ModelStudy
from metapop.readers.tables import fold
from metapop.study.fields import TOTAL, SettingError, require_all, require_known


def check_names(study: ModelStudy) -> None:
    regions = list(study.regions)
    drivers = [SPEI, *study.drivers] if study.climate.spei else list(study.drivers)
    if TOTAL in regions:
        raise SettingError(["regions", TOTAL], "this name is kept for the sum of regions. Use another.")
    if drivers or study.map:
        _warn_of_namesakes(regions)
    for name in {SPEI, *BUILT_IN_RATES} & set(study.drivers):
        raise SettingError(["drivers", name], "this name is taken. SPEI itself goes under climate.spei.")
    require_known(["run", "species"], study.chosen_species, study.species, "a species")
    require_known(["run", "scenarios"], study.chosen_scenarios, study.scenarios, "a scenario")
    _check_hunted(study)
    require_known(["harvest", "background"], study.harvest.background, regions, "a region")
    require_known(["harvest", "plan"], [study.harvest.plan] if study.harvest.plan else (), study.plans, "a plan")
    for name, scenario in study.scenarios.items():
        scenario.check(["scenarios", name], regions)
        require_known(["scenarios", name, "drivers"], scenario.drivers, study.drivers, "a driver")
        if SPEI in scenario.changes and SPEI not in drivers:
            cure = "Put the changes under drivers.NAME, or give climate.spei."
            raise SettingError(["scenarios", name], f"it changes SPEI, which this study does not have. {cure}")
    for name, species in study.species.items():
        _check_species(study, ["species", name], species, drivers)
    for name, plan in study.plans.items():
        for label, action in plan.actions.items():
            key = ["plans", name, "actions", label]
            action.check(key, study.species, study.run.years)
            require_known([*key, "to"], [action.to] if action.to else (), study.regions, "a region")
            _check_places(study, key, action.regions, action.outside)
    for name in study.chosen_species:
        if study.run.percent_only and not study.species[name].capacity:
            raise SettingError(["run", "percent_only"], f"'{name}' has no carrying capacity to be a percentage of.")


def _check_places(study: ModelStudy, key: list[str], regions: list[str] | None, outside: list[str] | None) -> None:
    what = "a region or a group" if any(region.group for region in study.regions.values()) else "a region"
    require_known([*key, "regions"], regions or (), study.places, what)
    require_known([*key, "outside"], outside or (), study.places, what)
    if not study.regions_in(regions, outside):
        raise SettingError([*key, "outside"], "it leaves no region at all.")


def check_files(study: ModelStudy) -> None:
    """Read every table now, so that a fault in one is met before anything is simulated."""
    _check_record(study)
    if study.map:
        study.map.require(list(study.regions))
    _ = study.projections, study.pathways, study.links, study.starts
    for name in study.chosen_scenarios:
        _check_years(study, name)
    for name in study.chosen_species:
        _check_species_on_record(study, name)


def _check_years(study: ModelStudy, name: str) -> None:
    scenario, first, years = study.scenarios[name], study.first_year_of(name), study.run.years
    for key, spell in scenario.spells.items():
        within = spell.within_run(first)
        if within[0] < 1 or within[-1] > years:
            run = (
                f"{first} to {first + years - 1}"
                if first >= CALENDAR
                else "which has no calendar without run.first_year"
            )
            problem = f"it runs past year {years}" if within[-1] > years else "it starts before year 1"
            raise SettingError(
                ["scenarios", name, *key], f"{problem} of the run, {run}. Change its start, or run.years."
            )
    for key, replay in scenario.replays.items():
        known = next(iter(study.records.values()), pd.DataFrame()).index
        if not set(replay.years) <= set(known):
            span = f"has {known[0]} to {known[-1]}" if len(known) else "is missing: give climate.spei or drivers"
            raise SettingError(["scenarios", name, *key, "years"], f"they must lie in the record, which {span}.")


def _check_hunted(study: ModelStudy) -> None:
    harvest, hunted = study.harvest, HuntedBirds(study)
    if hunted.regions == [""]:
        raise SettingError(["harvest", "region"], 'missing. Name the hunted region, or give regions = "all" or a list.')
    if harvest.region and harvest.regions:
        raise SettingError(["harvest", "regions"], "give either region or regions, not both.")
    require_known(["harvest", "region"], [harvest.region] if harvest.region else (), study.regions, "a region")
    _check_places(study, ["harvest"], [harvest.region] if harvest.region else harvest.regions, harvest.outside)
    require_known(["harvest", "counted"], hunted.counted, study.regions, "a region")
    if hunted.place == HUNTED and HUNTED in study.regions:
        raise SettingError(["regions", HUNTED], "this name is kept for the sum of the hunted regions. Use another.")
    if set(hunted.shares) & set(study.regions):
        require_known(["harvest", "shares"], hunted.shares, hunted.regions, "a hunted region")
        require_all(["harvest", "shares"], hunted.shares, hunted.regions, "Give its share of the quota.")
    total = sum((harvest.shares or {"": 1}).values())
    if not (np.isclose(total, 1, atol=0.011) or np.isclose(total, 100, atol=1.1)):
        raise SettingError(["harvest", "shares"], f"they add up to {total:g}, and must add up to 1.")


def _check_species(study: ModelStudy, key: list[str], species: Species, drivers: list[str]) -> None:
    regions = study.regions
    if species.capacity or species.steady_at_capacity:
        require_all([*key, "capacity"], species.capacity, regions, "Give its K, or absent = true.")
    for region, capacity in species.capacity.items():
        if capacity.slope and SPEI not in drivers:
            raise SettingError(
                [*key, "capacity", region], "a slope needs climate.spei. Other drivers go under effects."
            )
    if species.dispersal and species.dispersal.distance_scale_km and not study.map:
        raise SettingError([*key, "dispersal"], "distances need a map. Give map.points or map.polygons.")
    if species.correlation and species.correlation.distance_km and not study.map:
        raise SettingError([*key, "correlation"], "distances need a map. Give map.points or map.polygons.")
    if study.harvest.timing not in species.TIMINGS:
        raise SettingError(["harvest", "timing"], "a stage matrix is hunted just after its census. Remove this key.")
    require_known([*key, "survey", "no_slope_in"], species.survey.no_slope_in, regions, "a region")
    require_known([*key, "start"], species.start, regions, "a region")
    require_known([*key, "effects"], species.effects, drivers, "a driver")
    for name, catastrophe in species.catastrophes.items():
        _check_places(study, [*key, "catastrophes", name], catastrophe.regions, None)
    for name, by_region in species.regional.items():
        require_all([*key, "rates", name], by_region, regions, "Give its rate there.")
    for name in set(species.each_mean()[0]) & set(drivers):
        raise SettingError([*key, "rates", name], "a driver has this name too. Rename one of them.")


def _warn_of_namesakes(regions: list[str]) -> None:
    first: dict[str, str] = {}
    for region in regions:
        other = first.setdefault(fold(region), region)
        if other != region:
            warn(
                f"The regions '{other}' and '{region}' differ only in case or punctuation, so a table or map may "
                f"give one the other's data. Rename one."
            )


def _check_record(study: ModelStudy) -> None:
    for record in study.records.values():
        if len(record) < study.climate.block_years:
            labels = listing(file.label for file in (study.climate.spei, *study.drivers.values()) if file)
            raise InputError(
                f"{labels} {'has' if len(study.records) == 1 else 'share'} {len(record)} years, fewer than one block "
                f"of {study.climate.block_years}. Give a longer record, or lower climate.block_years."
            )


def _check_species_on_record(study: ModelStudy, name: str) -> None:
    species = study.species[name]
    posterior_values(study, name, Chunk(0, 1))
    for region in species.capacity:
        carrying_capacity(study, name, region, study.spei[region].to_numpy() if study.climate.spei else np.zeros(1))
    for driver, effects in species.effects.items():
        if "proportional" in effects.values() and study.records[driver].min(axis=None) < 0:
            raise SettingError(["species", name, "effects", driver], "nothing is proportional to a negative value.")
