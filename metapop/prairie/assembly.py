"""The model of Hochbaum and Caswell (1978), put together from the same agents and other processes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from metapop.arrays import Array, Parameter, by_age, ratio
from metapop.engine.ageing import ageing
from metapop.engine.agents import Metapopulation, Process, ProcessEditor
from metapop.engine.census import census
from metapop.engine.dispersal import CapacityDispersal
from metapop.engine.draws import Draws, Expectations
from metapop.engine.harvest import HollingHarvest
from metapop.engine.memory import own_copies
from metapop.engine.reproduction import LimitedBreeding
from metapop.engine.survival import DensityDependentSurvival
from metapop.environment.capacity import capacity_from_ponds
from metapop.errors import InputError
from metapop.execution.chunks import Chunk
from metapop.prairie.ponds import random_ponds
from metapop.prairie.study import PrairieStudy, Unit
from metapop.study.fields import TOTAL
from metapop.study.loading import document_of, revised


@dataclass(frozen=True)
class Case:
    ponds: str
    """random, unlimited or observed."""
    hen_success: Parameter | Mapping[str, Parameter] | None = None
    """For all units, by unit, or None for each unit's own."""
    canadian_cut: Parameter = 0.0


def count_breeders(model: Metapopulation, rng: np.random.Generator) -> None:
    """The paper's "breeding population" is read as the birds that are allowed to breed."""
    for region in model.subregions:
        region.record("breeding_population", np.minimum(region.census, region.capacity))


def year(study: PrairieStudy, case: Case) -> list[Process]:
    """From one spring to the next. A stratum has its unit's curves, at its own share of the birds."""

    def each(value: Callable[[Unit, float], Any]) -> dict[str, Any]:
        return {row.Index: value(study.regions[row.unit], row.share) for row in study.agents.itertuples()}

    def cohorts(unit: Unit, name: str) -> Array:
        values = by_age([getattr(curve, name) for _, curve in unit.harvest])
        return values.reshape(*values.shape[:-1], 2, 2)

    def sexes(unit: Unit, name: str) -> Array:
        return by_age([getattr(line, name) for _, line in unit.survival])

    given = case.hen_success
    success = {name: unit.hen_success for name, unit in study.regions.items()} if given is None else given
    mobility = study.dispersal.mobility if study.dispersal else None
    return [
        *([] if mobility is None else [CapacityDispersal(1 - mobility, mobility)]),
        census,
        count_breeders,
        LimitedBreeding(
            {
                name: success[unit] if isinstance(success, Mapping) else success
                for name, unit in study.agents.unit.items()
            },
            each(lambda unit, _: unit.brood_size),
        ),
        HollingHarvest(
            each(lambda unit, _: cohorts(unit, "maximum")),
            each(lambda unit, share: cohorts(unit, "half_saturation") * share),
            each(lambda unit, _: by_age([unit.canadian_share.young, unit.canadian_share.adult])[..., None]),
            case.canadian_cut,
            study.harvest.crippling_factor,
        ),
        DensityDependentSurvival(
            each(lambda unit, _: sexes(unit, "intercept")),
            each(lambda unit, share: sexes(unit, "fall_per_million") / 1e6 / share),
            study.survival.lowest,
            study.survival.highest,
        ),
        ageing,
    ]


def ponds(study: PrairieStudy, kind: str, chunk: Chunk, first_year: int, years: int) -> Array:
    """Shaped (agent, year, replicate)."""
    record = study.records[1]
    if kind == "random":
        observed = study.calibration(record).ponds.interpolate(limit_direction="both").to_numpy()
        return random_ponds(observed, years, chunk.size, chunk.streams(study.seed)("ponds"))
    # A pond count that is absent is bridged from the years on either side, and reported.
    series = record.ponds.interpolate(limit_direction="both").loc[first_year:].to_numpy()[:years].T
    values = series[..., None] if kind == "observed" else np.inf
    return np.broadcast_to(values, (len(study.agents), years, chunk.size))


def simulate(study: PrairieStudy, case: Case, chunk: Chunk, edit: ProcessEditor = list, **when: Any) -> Metapopulation:
    model = start(study, case, chunk, edit, **when)
    model.advance(when.get("years") or study.run.years)
    return model


def ready_model(
    study: PrairieStudy, species: str | None = None, scenario: str | None = None, harvest_rate: float | None = None
) -> tuple[Metapopulation, list[str]]:
    """For a user to step, with the names of its stages. A scenario is a kind of ponds."""
    if harvest_rate is not None or species not in (None, *study.chosen_species):
        raise InputError("the prairie model has one species, and its harvest rates follow its numbers. Give neither.")
    study = revised(study, document_of(study), {"run.ponds": scenario} if scenario else {})
    return start(study, Case(study.run.ponds[0]), Chunk(0, study.replicates), study.edit), ["young", "adult"]


def start(
    study: PrairieStudy,
    case: Case,
    chunk: Chunk,
    edit: ProcessEditor = list,
    *,
    first_year: int | None = None,
    years: int | None = None,
    pond_series: Array | None = None,
) -> Metapopulation:
    """At the count of `first_year`: by default the first calibration year for observed ponds, else the last."""
    first_year = first_year or study.survey.calibration_years[0 if case.ponds == "observed" else 1]
    years = years or study.run.years
    water = ponds(study, case.ponds, chunk, first_year, years) if pond_series is None else pond_series
    sexes = by_age([study.survey.female_share, 1 - study.survey.female_share])
    birds, environment = {}, {}
    for agent, series in zip(study.agents.itertuples(), water, strict=True):
        line = study.regions[agent.unit].capacity
        low, high = (line.ponds_at_floor, line.floor), (line.ponds_at_ceiling, line.ceiling)
        capacity = agent.share * capacity_from_ponds(agent.pond_offset + agent.pond_scale * series, low, high)
        environment[agent.Index] = {"ponds": series, "capacity": capacity}
        first = np.zeros((chunk.size, 2, 2))
        first[:, 1] = study.records[1].mallards.at[first_year, agent.Index] * sexes
        birds[agent.Index] = np.rint(first).astype(np.int64) if study.run.demographic_noise else first
    streams = chunk.streams(study.seed).drawing(Draws if study.run.demographic_noise else Expectations)
    return Metapopulation(birds, environment, own_copies(edit(year(study, case))), streams)


def places(study: PrairieStudy) -> list[str]:
    """What `summed` gives: any strata, then the units, then their total."""
    return [*(study.agents.index if study.survey.by_stratum else []), *study.regions, TOTAL]


def summed(study: PrairieStudy, values: Array) -> Array:
    """Birds by agent along the first axis, as birds by place."""
    units = [values[(study.agents.unit == unit).to_numpy()].sum(axis=0) for unit in study.regions]
    return np.array([*(values if study.survey.by_stratum else []), *units, values.sum(axis=0)], dtype=float)


def reset_to_counts(counts: Mapping[str, Array]) -> Process:
    """A process that puts each spring's birds at the real count, where there is one."""

    def reset(model: Metapopulation, rng: np.random.Generator) -> None:
        for region in model.subregions:
            if np.isfinite(count := counts[region.name][model.year]):
                region.birds = region.birds * ratio(count, region.abundance, otherwise=1)[:, None, None]

    return reset
