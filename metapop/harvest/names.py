"""Whether the parts of a study name each other rightly."""

from typing import Any

from metapop.errors import warn
from metapop.harvest.scenarios import SPEI
from metapop.harvest.species import BUILT_IN_RATES, Species
from metapop.harvest.staged import StagedSpecies
from metapop.readers.tables import fold
from metapop.study.fields import TOTAL, SettingError, require_all, require_known


def check_names(study: Any) -> None:
    """`study` is a HarvestStudy that is being checked."""
    regions, drivers = list(study.regions), [*[SPEI] * bool(study.climate.spei), *study.drivers]
    if TOTAL in regions:
        raise SettingError(["regions", TOTAL], "this name is kept for the sum of regions. Use another.")
    first: dict[str, str] = {}
    for region in regions if drivers or study.map else ():
        if (other := first.setdefault(fold(region), region)) != region:
            warn(
                f"The regions '{other}' and '{region}' differ only in case or punctuation, so a table or map may "
                f"give one the other's data. Rename one."
            )
    for name in {SPEI, *BUILT_IN_RATES} & set(study.drivers):
        raise SettingError(["drivers", name], "this name is taken. SPEI itself goes under climate.spei.")
    require_known(["run", "species"], study.chosen_species, study.species, "a species")
    require_known(["run", "scenarios"], study.chosen_scenarios, study.scenarios, "a scenario")
    require_known(["harvest", "region"], [study.harvest.region], regions, "a region")
    require_known(["harvest", "background"], study.harvest.background, regions, "a region")
    require_known(["harvest", "plan"], [study.harvest.plan] if study.harvest.plan else (), study.plans, "a plan")
    require_known(["quota", "floor", "birds"], study.quota.floor.birds, study.species, "a species")
    for name, scenario in study.scenarios.items():
        scenario.check(["scenarios", name], regions, study.run.years if name in study.chosen_scenarios else None)
        require_known(["scenarios", name, "drivers"], scenario.drivers, study.drivers, "a driver")
        if SPEI in scenario.changes and SPEI not in drivers:
            cure = "Put the changes under drivers.NAME, or give climate.spei."
            raise SettingError(["scenarios", name], f"it changes SPEI, which this study does not have. {cure}")
    for name, species in study.species.items():
        _check_species(study, ["species", name], species, drivers)
    for name, plan in study.plans.items():
        for label, action in plan.actions.items():
            action.check(["plans", name, "actions", label], study.species, regions, study.run.years)
    _check_aims(study)


def _check_species(study: Any, key: list[str], species: Species, drivers: list[str]) -> None:
    regions, staged = study.regions, isinstance(species, StagedSpecies)
    if species.capacity or not staged:
        require_all([*key, "capacity"], species.capacity, regions, "Give its K, or absent = true.")
    for region, capacity in species.capacity.items():
        if capacity.slope and SPEI not in drivers:
            raise SettingError(
                [*key, "capacity", region], "a slope needs climate.spei. Other drivers go under effects."
            )
    if species.dispersal and species.dispersal.distance_scale_km and not study.map:
        raise SettingError([*key, "dispersal"], "distances need a map. Give map.polygons.")
    if species.correlation and species.correlation.distance_km and not study.map:
        raise SettingError([*key, "correlation"], "distances need a map. Give map.polygons.")
    if staged and study.harvest.timing == "survivors":
        raise SettingError(["harvest", "timing"], "a stage matrix is hunted just after its census. Remove this key.")
    require_known([*key, "survey", "no_slope_in"], species.survey.no_slope_in, regions, "a region")
    require_known([*key, "start"], species.start, regions, "a region")
    require_known([*key, "effects"], species.effects, drivers, "a driver")
    for name, catastrophe in species.catastrophes.items():
        require_known([*key, "catastrophes", name, "regions"], catastrophe.regions or (), regions, "a region")
    for name, by_region in species.regional.items():
        require_all([*key, "rates", name], by_region, regions, "Give its rate there.")
    for name in set(species.each_mean()[0]) & set(drivers):
        raise SettingError([*key, "rates", name], "a driver has this name too. Rename one of them.")


def _check_aims(study: Any) -> None:
    uncapped = [name for name in study.chosen_species if not study.species[name].capacity]
    for name, aim in (study.aims | study.quota_aims).items():
        if uncapped and aim.reference == "capacity":
            key = ["format"] if study.format == 1 else ["quota", name, "reference"]
            raise SettingError(key, f"this aim needs a carrying capacity, and '{uncapped[0]}' has none.")
    if uncapped and study.run.percent_only:
        raise SettingError(["run", "percent_only"], f"'{uncapped[0]}' has no carrying capacity to be a percentage of.")
    if target := study.quota.target:
        require_known(["quota", "target", "birds"], target.birds, study.species, "a species")
        require_known(
            ["quota", "target", "region"],
            [target.region],
            [TOTAL, study.harvest.region],
            "the hunted region, or the total,",
        )
        if lacking := [name for name in study.chosen_species if name not in target.birds]:
            raise SettingError(["quota", "target", "birds"], f"'{lacking[0]}' has no target. Add one, or leave it out.")
        if not 2 <= study.target_year <= study.run.years:
            raise SettingError(["quota", "target", "year"], f"it must be from 2 to run.years, {study.run.years}.")
