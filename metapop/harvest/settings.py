"""What a study's settings ask `metapop run` for."""

from metapop.errors import warn
from metapop.futures.standards import StudyWithAims
from metapop.model.climate import compares_futures, periods
from metapop.model.habitat import steady_at_capacity
from metapop.model.hunted import HuntedBirds
from metapop.study.fields import SettingError
from metapop.study.limits import require_size


def tests_rates(study: StudyWithAims) -> bool:
    return steady_at_capacity(study) or any(study.harvest.rates)


def shown_rate(study: StudyWithAims) -> float:
    """The tested rate that is nearest to the past one."""
    rates = [rate for rate in study.harvest.rates if rate] or [0]
    return min(rates, key=lambda rate: abs(rate - HuntedBirds(study).past_rate))


def is_hunted(study: StudyWithAims) -> bool:
    return tests_rates(study) or bool(study.harvest.background or study.plans)


def wants_advice(study: StudyWithAims) -> bool:
    if study.run.advice is None:
        return compares_futures(study) and tests_rates(study)
    return study.run.advice


def extinction_thresholds(study: StudyWithAims) -> list[float]:
    """With none, the study asks only about harvest rates."""
    if study.run.quasi_extinction:
        return study.run.quasi_extinction
    only_rates = steady_at_capacity(study) and not study.plans and not study.safety.target
    return [] if only_rates else [0.0]


def check_size(study: StudyWithAims) -> None:
    places, years = len(study.regions) + 1, study.run.burn_in + study.run.years
    treatments = len(study.harvest.rates) + len(study.plans)
    cases = len(study.chosen_species) * len(study.chosen_scenarios) * treatments
    stages = max(len(species.stage_names) for species in study.species.values())
    rows = (3 + len(extinction_thresholds(study))) * cases * places * years
    require_size(study.replicates, places * (years + 2 * stages), 7 * places * treatments, rows, len(study.regions))


def check_periods(study: StudyWithAims) -> None:
    if not periods(study):
        last = study.first_year + study.run.years - 1
        raise SettingError(["run", "periods"], f"none lies within the run, {study.first_year} to {last}.")
    first, last = study.first_year, study.first_year + study.run.years - 1
    for start, end in study.run.periods or ():
        if start < first or end > last:
            left = (
                f"is cut to {max(start, first)}-{min(end, last)}" if start <= last and end >= first else "is left out"
            )
            warn(
                f"The period {start}-{end} {left}, because the run covers {first} to {last}. "
                "Change run.years or run.first_year."
            )
