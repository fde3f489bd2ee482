"""Fit the agents themselves to surveys and bags."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from metapop.decide.tempering import Found
from metapop.errors import InputError, listing, warn
from metapop.execution.runner import Runner
from metapop.fitting import diagnostics
from metapop.fitting.forecast import forecast_table
from metapop.fitting.hindcast import PLACE, forecasts_table, hindcast_table
from metapop.fitting.history import count_scale
from metapop.fitting.learning import Earlier
from metapop.fitting.predictions import features_table, prior_table
from metapop.fitting.priors import FIRST_COUNTS, with_kept_priors, with_priors
from metapop.fitting.problem import Problem
from metapop.fitting.record import BAG_YEARS, Record
from metapop.fitting.sampling import RUNS, Start, sampled, stirred
from metapop.fitting.scores import scores_table
from metapop.fitting.settings import CalibrationStudy
from metapop.fitting.totals import weighed_by_totals
from metapop.model.hunted import HuntedBirds
from metapop.observations.slips import impossible_bag
from metapop.study.limits import MOST_YEARS
from metapop.study.varying import with_values

FEWEST_COUNTS = FIRST_COUNTS + 3
DRAWS_A_PARAMETER = 20
MOST_ATTEMPTS = 4


@dataclass(frozen=True)
class Fit:
    """Of one species under one model."""

    problem: Problem
    found: Found
    forecasts: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    unreached: list[str]
    """The regions whose birds never came near K."""


def problems_of(study: CalibrationStudy, counts: pd.DataFrame) -> tuple[list[Problem], dict[str, Earlier]]:
    """For each species that was counted, and the earlier fits of any that have one."""
    problems, earlier = [], {}
    for species in _counted_species(study, counts):
        rows, priors_of = counts, with_priors
        if study.species[species].posterior:
            earlier[species], rows = Earlier.of(study, species, counts)
            priors_of = with_kept_priors
        record = _record(study, species, rows)
        draft, priors = priors_of(study, species, record)
        if DRAWS_A_PARAMETER * len(priors) > study.fitting.draws:
            raise InputError(
                f"{species} has {len(priors)} parameters to fit, too many for {study.fitting.draws:,} draws. Set "
                f"calibration.draws to {DRAWS_A_PARAMETER * len(priors)}, or give fewer of them a range."
            )
        problems.append(Problem(draft, species, record, priors))
    return problems, earlier


def fit_species(study: CalibrationStudy, counts: pd.DataFrame, runner: Runner) -> list[Fit]:
    """Each on its own, and then by any totals. One that was calibrated before carries on from its draws, if it can."""
    problems, earlier = problems_of(study, counts)
    starts = [earlier[each.species].start(each) if each.species in earlier else None for each in problems]
    groups = [
        [partial(_run, problem, study.fitting.draws // RUNS, run, start) for run in range(RUNS)]
        for problem, start in zip(problems, starts, strict=True)
    ]
    apart = runner.map_groups(groups, _pooled, "Calibrating")
    apart = [_settled(problem, found, runner) for problem, found in zip(problems, apart, strict=True)]
    together, of_totals = weighed_by_totals(problems, apart)
    fits = [
        _fit(problem, found, earlier.get(problem.species), start is not None)
        for problem, found, start in zip(problems, together, starts, strict=True)
    ]
    if len(of_totals):
        evidence = pd.concat([fits[-1].tables["evidence"], of_totals], ignore_index=True)
        fits[-1] = replace(fits[-1], tables={**fits[-1].tables, "evidence": evidence})
    return fits


def _run(problem: Problem, draws: int, run: int, start: Start | None) -> Found:
    if start is None:
        return sampled(problem, draws, run)
    own = Start(np.resize(start.deviates[run::RUNS], (draws, len(problem.priors))), start.years)
    if own.years < len(problem.record.years):
        return sampled(problem, draws, run, own)
    # Only the last bag is new. It cannot change the parameters, but it takes birds.
    nothing = np.empty((1, 0, len(problem.record.series)))
    return stirred(problem, own.deviates, run, 1) | {
        "forecast": nothing,
        "sample": nothing,
        "evidence": np.zeros((1, 2)),
    }


def _settled(problem: Problem, found: Found, runner: Runner) -> Found:
    """Goes on with more moves and, unless the user has fixed them, more particles, until the sampler's checks pass."""
    fixed = problem.study.fitting.particles
    for attempt in range(1, MOST_ATTEMPTS + 1):
        runs = found["deviates"].reshape(RUNS, -1, len(problem.priors))
        checks = diagnostics.sampler_checks(runs, found["noise"].mean())
        if all(check.passed for check in checks) or (fixed and not checks[-1].passed):
            break
        if not fixed and found["noise"].mean() > diagnostics.MOST_NOISE / 2:
            more = with_values(problem.study, {("calibration", "particles"): 2 * problem.particles})
            problem = replace(problem, study=more)
        tasks = [partial(stirred, problem, runs[run], run, attempt) for run in range(RUNS)]
        found = found | _pooled(runner.map(tasks, "Going on"))
    return found


def _counted_species(study: CalibrationStudy, counts: pd.DataFrame) -> list[str]:
    of_birds = counts.survey.map(lambda name: study.survey_kind(name).measures == "birds").astype(bool)
    seen = set(counts.species[of_birds & (counts["count"] > 0)])
    seen |= {name for name in set(counts.species) & set(study.species) if study.species[name].posterior}
    chosen = [name for name in study.chosen_species if name in seen]
    if not chosen:
        raise InputError(f"the table has no count above zero of {listing(study.chosen_species)}. Check its columns.")
    others = [name for name in study.chosen_species if name not in seen]
    if others:
        warn(f"There are no counts of {listing(others)}, which the study keeps as it is.")
    return chosen


def _record(study: CalibrationStudy, species: str, counts: pd.DataFrame) -> Record:
    record, name = Record.of(study, species, counts), study.species_name(species)
    most = pd.concat([series.values for series in record.counts], axis=1).notna().any(axis=1).sum()
    if most < FEWEST_COUNTS:
        raise InputError(f"{name} has {most} years of counts. At least {FEWEST_COUNTS} are needed.")
    if len(record.years) > MOST_YEARS // 10:
        raise InputError(
            f"the counts of {name} run from {record.years[0]} to {record.years[-1]}, and the limit is "
            f"{MOST_YEARS // 10} years. Check the years, or leave out the earliest."
        )
    for series in record.series:
        unknown = set(series.kind.young or ()) - set(study.species[species].stage_names)
        if unknown:
            stages = listing(study.species[species].stage_names)
            raise InputError(f"surveys.{series.survey}.young: '{unknown.pop()}' is not a stage. Choose from: {stages}.")
    for note in (
        *_notes_on_counts(study, species, record),
        *_notes_on_bags(study, record),
        *_bags_too_large(study, species, record),
    ):
        warn(f"{name}: {note}")
    for driver, known in study.records.items():
        beyond = list(record.years.difference(known.index))
        if beyond:
            warn(f"There is no {driver} for {listing(beyond)}, so the weather of those years is drawn from the record.")
    return record


def _notes_on_counts(study: CalibrationStudy, species: str, record: Record) -> Iterator[str]:
    rows = record.rows
    zeros = (rows["count"] == 0).sum()
    if zeros and study.species[species].survey.drop_zero_counts:
        yield f"counts of zero are left out ({zeros} in all), because survey.drop_zero_counts is set."
    lost = sorted(set(rows.region[rows["count"] > 0]) - {series.region for series in record.series})
    if lost:
        yield f"it is absent from {listing(lost)} in the study, so its counts there are not used."
    for series in record.series:
        for year in series.suspects():
            yield (
                f"the count of {year} in {series.region}, {series.values[year]:,.6g}, is far from those round it. "
                "Check it. For a year without a survey write NA, not 0."
            )


def _notes_on_bags(study: CalibrationStudy, record: Record) -> Iterator[str]:
    early = sorted(set(record.rows.year[record.rows.harvest.notna() & (record.rows.year < record.years[0])]))
    if early:
        yield f"the bags of {listing(early)} come before the first count, and are not used."
    if not record.bags:
        taken = "as hunted at about the past rate" if HuntedBirds(study).past_rate else "as unhunted"
        yield f"there are no bags, so the birds are taken {taken}. Give any in a column named harvest."
    for region, bags in record.bags.items():
        gaps = list(bags.birds.index[bags.birds.isna()])[: -1 if record.season_to_come else None]
        if gaps:
            like = f"the last {BAG_YEARS} known" if bags.like.notna().any() else "the study's past rate"
            yield f"there is no bag in {region} for {listing(gaps, 8)}. Each is taken as uncertain, and like {like}."


def _bags_too_large(study: CalibrationStudy, species: str, record: Record) -> Iterator[str]:
    """Only a count of all the birds can show one, since an index may be of any share."""
    for series in record.counts:
        bags, is_index = record.bags.get(series.region), study.species[species].errors_of(series.survey).count_scale
        if bags is None or series.kind.index or is_index:
            continue
        yield from impossible_bag(bags.birds, series.values / count_scale(study, species, series), series.region)


def _pooled(runs: Iterator[Found]) -> Found:
    each = list(runs)
    return {name: np.concatenate([run[name] for run in each]) for name in each[0]}


def _fit(problem: Problem, found: Found, earlier: Earlier | None, carried_on: bool) -> Fit:
    study, record, species = problem.study, problem.record, problem.species
    runs = found["deviates"].reshape(RUNS, -1, len(problem.priors))
    parts = [forecasts_table(study, record, found)] if found["forecast"].size else []
    if earlier and carried_on:
        parts.insert(0, earlier.forecasts)
    forecasts = pd.concat(parts, ignore_index=True).drop_duplicates(PLACE)
    hindcast = hindcast_table(study, species, record, found["census"], found["fitted"]).merge(forecasts, "left", PLACE)
    levels = diagnostics.fullness(problem, found["deviates"], found["census"])
    unreached = [region for region, level in levels.items() if level < diagnostics.NEAR_CAPACITY]
    posterior = diagnostics.posterior_table(problem, runs, unreached).assign(species=species)
    scores, variation = (
        scores_table(study, record, forecasts),
        diagnostics.variation_table(problem, found["deviates"], found["census"]),
    )
    others = {
        "scores": scores,
        "variation": variation.assign(most_of_capacity=variation.region.map(levels)),
        "checks": diagnostics.checks_table(
            scores, runs, found["noise"].mean(), " ".join(_bags_too_large(study, species, record))
        ),
        "evidence": _evidence(problem, found, earlier if carried_on else None),
    }
    last = ["survey", "measures"]
    tables = {
        "posterior": posterior,
        "hindcast": hindcast[[*hindcast.columns.drop(last), *last]],
        "forecast": forecast_table(problem, found),
        "priors": prior_table(problem),
        "features": features_table(problem, found["deviates"]),
        **{name: table.assign(species=species)[["species", *table]] for name, table in others.items()},
    }
    if earlier and carried_on:
        tables["update"] = earlier.moved(posterior)
    return Fit(problem, found, forecasts, tables, unreached)


def _evidence(problem: Problem, found: Found, earlier: Earlier | None) -> pd.DataFrame:
    """The error is the larger of what the weights imply and what the runs show."""
    logs, variances = found["evidence"].T
    evidence, variance = logs.mean(), max(2 * variances.mean(), logs.var(ddof=1)) / RUNS
    if earlier and not (problem.gaussian and found["forecast"].size):
        evidence += earlier.posterior.log_evidence or 0
        variance += (earlier.posterior.evidence_error or 0) ** 2
    row = {
        "log_evidence": evidence,
        "standard_error": variance**0.5,
        "log_likelihood": np.median(found["log_likelihood"]),
    }
    return pd.DataFrame([row])
