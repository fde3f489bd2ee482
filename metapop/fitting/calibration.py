"""Fit the agents themselves to counts and bags."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from metapop.decide.tempering import Found
from metapop.errors import InputError, listing, warn
from metapop.execution.runner import Runner
from metapop.fitting import diagnostics
from metapop.fitting.calibrated_study import calibrated_study, draws_table
from metapop.fitting.hindcast import band, hindcast_table, scores_table
from metapop.fitting.history import BAG_YEARS, Record
from metapop.fitting.priors import FIRST_COUNTS, with_priors
from metapop.fitting.sampling import Problem, sampled
from metapop.fitting.settings import Calibration, CalibrationStudy
from metapop.study.limits import MOST_YEARS

RUNS = 2
FEWEST_COUNTS = FIRST_COUNTS + 3
DRAWS_A_PARAMETER = 20
Tables = dict[str, pd.DataFrame]


def calibrate(
    study: CalibrationStudy, counts: pd.DataFrame, source: str, runner: Runner
) -> tuple[CalibrationStudy, Tables]:
    """Each species on its own. The study that is returned draws from the posteriors."""
    draws, problems = (study.calibration or Calibration()).draws, []
    for species in _counted_species(study, counts):
        record = _record(study, species, counts)
        draft, priors = with_priors(study, species, record)
        if DRAWS_A_PARAMETER * len(priors) > draws:
            raise InputError(
                f"{species} has {len(priors)} parameters to fit, too many for {draws:,} draws. Set calibration.draws "
                f"to {DRAWS_A_PARAMETER * len(priors)}, or give fewer of them a range."
            )
        problems.append(Problem(draft, species, record, priors))
    groups = [[partial(sampled, each, draws // RUNS, run) for run in range(RUNS)] for each in problems]
    fits = dict(
        zip([each.species for each in problems], runner.map_groups(groups, _pooled, "Calibrating"), strict=True)
    )
    parts = [_tables(each, fits[each.species]) for each in problems]
    tables = {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]}
    drawn = [(each, draws_table(each, fits[each.species])) for each in problems]
    return calibrated_study(study, drawn, tables, source), tables


def _counted_species(study: CalibrationStudy, counts: pd.DataFrame) -> list[str]:
    seen = set(counts.species[counts["count"] > 0])
    chosen = [name for name in study.chosen_species if name in seen]
    if not chosen:
        raise InputError(f"the table has no count above zero of {listing(study.chosen_species)}. Check its columns.")
    others = [name for name in study.chosen_species if name not in seen]
    if others:
        warn(f"There are no counts of {listing(others)}, which the study keeps uncalibrated.")
    again = [name for name in chosen if study.species[name].posterior]
    if again:
        raise InputError(
            f"{listing(again)} is already calibrated, and its counts would be used twice. Give all the years of counts "
            "to the study that it was made from."
        )
    return chosen


def _record(study: CalibrationStudy, species: str, counts: pd.DataFrame) -> Record:
    record, name = Record.of(study, species, counts), study.species_name(species)
    rows = counts[counts.species == species]
    most = record.count.count().max()
    if most < FEWEST_COUNTS:
        raise InputError(f"{name} has {most} years of counts in one region. At least {FEWEST_COUNTS} are needed.")
    if len(record.years) > MOST_YEARS // 10:
        raise InputError(f"the counts of {name} run from {record.years[0]} to {record.years[-1]}. Check the years.")
    zeros = (rows["count"] == 0).sum()
    if zeros and study.species[species].survey.drop_zero_counts:
        warn(f"{name}: counts of zero are left out ({zeros} in all), because survey.drop_zero_counts is set.")
    lost = sorted(set(rows.region[rows["count"] > 0]) - set(record.counted))
    if lost:
        warn(f"{name} is absent from {listing(lost)} in the study, so its counts there are not used.")
    early = sorted(set(rows.year[rows.harvest.notna() & (rows.year < record.years[0])]))
    if early:
        warn(f"{name}: the bags of {listing(early)} come before the first count, and are not used.")
    for region, year in record.suspects():
        warn(
            f"{name}: the count of {year} in {region}, {record.count[region][year]:,.6g}, is far from those round it. "
            "Check it. For a year without a survey write NA, not 0."
        )
    if not record.bags:
        warn(f"{name} has no bags, so its past harvest is taken from the study. Give any in a column named harvest.")
    for region in record.bags:
        gaps = list(record.years[record.harvest[region].isna()])
        if gaps:
            warn(
                f"{name} has no bag in {region} for {listing(gaps)}. Each takes the mean of the last {BAG_YEARS} known."
            )
    for driver, known in study.records.items():
        beyond = list(record.years.difference(known.index))
        if beyond:
            warn(f"There is no {driver} for {listing(beyond)}, so the weather of those years is drawn from the record.")
    return record


def _pooled(runs: Iterator[Found]) -> Found:
    each = list(runs)
    return {name: np.concatenate([run[name] for run in each]) for name in each[0]}


def _tables(problem: Problem, found: Found) -> Tables:
    record, species = problem.record, problem.species
    deviates, values = found["deviates"].reshape(RUNS, -1, len(problem.priors)), problem.values(found["deviates"])
    forecasts = band("forecast", found["sample"]) | {"forecast": found["forecast"].mean(axis=0)}
    forecasts = {name: record.counts(logs) for name, logs in forecasts.items()}
    hindcast = hindcast_table(record, species, found["census"], found["scale"], **forecasts)
    # The priors have seen the first counts, so those are not forecasts.
    hindcast.loc[hindcast["count"].notna().groupby(hindcast.region).cumsum() <= FIRST_COUNTS, list(forecasts)] = np.nan
    errors = {
        each.keys[0][-1]: values[name] for name, each in problem.priors.items() if "counting_error" in each.keys[0]
    }
    posterior, scores = diagnostics.posterior_table(problem, deviates), scores_table(record, hindcast)
    others = {
        "scores": scores,
        "variation": diagnostics.variation_table(record, found["census"], pd.DataFrame(errors)),
        "checks": diagnostics.checks_table(posterior, scores, deviates, found["noise"].mean()),
    }
    tables = {"posterior": posterior.assign(species=species), "hindcast": hindcast}
    return tables | {name: table.assign(species=species)[["species", *table]] for name, table in others.items()}
