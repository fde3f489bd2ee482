"""What the model would have counted, unsteered by the counts: from its priors alone, and once it is fitted."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.engine.agents import Metapopulation
from metapop.engine.common import SURVIVAL
from metapop.engine.streams import Streams
from metapop.execution.chunks import Chunk
from metapop.fitting.filtering import MOST_BIRDS
from metapop.fitting.hindcast import band
from metapop.fitting.observing import Observer
from metapop.fitting.problem import Problem
from metapop.fitting.sampling import possible_draws
from metapop.model.assembly import forget
from metapop.model.hunted import HuntedBirds
from metapop.study.rows import Rows
from metapop.study.varying import with_values
from metapop.summaries import Z_95

PRIOR_RECORDS = 400
SWINGS, BOOMS, PERSISTENCE = "swings", "booms", "persistence"
MEAN_SURVIVAL, YEARLY_SURVIVAL = "mean survival", "yearly variation in survival"
# Assumed: the greatest CV of survival from year to year that we think banding studies of waterfowl could support.
MOST_SURVIVAL_CV = 0.2
COLUMNS = ["species", "region", "feature", "seen", "modelled", "modelled_lower", "modelled_upper", "reproduced"]


def _persistence(logs: Array) -> Array:
    """The correlation of each count with the next year's."""
    apart = logs - np.nanmean(logs, axis=-1, keepdims=True)
    return np.asarray(np.nansum(apart[..., 1:] * apart[..., :-1], axis=-1) / (np.nansum(apart**2, axis=-1) + 1e-12))


# Each is of counts in log10, with the years last and NaN for those not counted.
_FEATURES: dict[str, Callable[[Array], Array]] = {
    SWINGS: lambda logs: np.nanstd(logs, axis=-1),
    BOOMS: lambda logs: 10 ** (np.nanmax(logs, axis=-1) - np.nanmedian(logs, axis=-1)),
    PERSISTENCE: _persistence,
}


def prior_table(problem: Problem) -> pd.DataFrame:
    """For each survey and year, the count that the priors alone lead one to expect."""
    rng = Streams(problem.study.seed).within(problem.species)("priors alone")
    records, parts = _records(problem, possible_draws(problem, PRIOR_RECORDS, rng), rng), []
    for index, series in enumerate(problem.record.series):
        place = {"species": problem.species, "survey": series.survey, "region": series.region}
        expected = pd.DataFrame(band("prior", series.unscaled(records[..., index])), problem.record.years)
        part = pd.DataFrame(place | {"year": problem.record.years, "count": series.values})
        parts.append(part.join(expected.shift(-series.lag)).assign(measures=series.kind.measures))
    return pd.concat(parts, ignore_index=True)


def features_table(problem: Problem, deviates: Array) -> pd.DataFrame:
    """Each feature of the real counts, beside the same in records that the fitted model makes up."""
    record, rng = problem.record, Streams(problem.study.seed).within(problem.species)("made-up records")
    records, rows = _records(problem, deviates, rng), []
    for index, series in enumerate(record.series):
        seen = series.observed.to_numpy()
        if series is record.main.get(series.region) and np.isfinite(seen).sum() >= 8:
            made_up = np.where(np.isnan(seen), np.nan, records[..., index])
            for name, feature in _FEATURES.items():
                modelled = band("modelled", feature(made_up))
                is_within = modelled["modelled_lower"] <= feature(seen) <= modelled["modelled_upper"]
                rows.append(
                    {"region": series.region, "feature": name, "seen": feature(seen), "reproduced": is_within}
                    | modelled
                )
    table = pd.DataFrame([*rows, *_on_survival(problem, deviates)]).assign(species=problem.species)
    return table.reindex(columns=COLUMNS).astype(dict.fromkeys(COLUMNS[3:-1], float) | {"reproduced": bool})


def _on_survival(problem: Problem, deviates: Array) -> list[dict[str, object]]:
    """Against the study's own adult survival, if that has an error, and against what banding could support."""
    study, home = problem.study, HuntedBirds(problem.study).home
    stated = study.species[problem.species]
    drawn = with_values(study, Rows(study, problem.species, problem.priors, problem.values(deviates)).by_key())
    bird, rows = drawn.species[problem.species], list[dict[str, object]]()
    if study.fitting.survival_error:
        seen = float(np.mean(stated.adult_survival(stated.mean_rates(home))))
        lived = np.broadcast_to(bird.lived_survival(bird.mean_rates(home)), len(deviates))
        is_near = abs(lived.mean() - seen) <= Z_95 * study.fitting.survival_error
        rows.append({"feature": MEAN_SURVIVAL, "seen": seen, "reproduced": is_near} | band("modelled", lived))
    if SURVIVAL in bird.yearly:
        cv = band("modelled", np.broadcast_to(bird.yearly[SURVIVAL].sd, len(deviates)))
        is_low = cv["modelled"] <= MOST_SURVIVAL_CV
        rows.append({"feature": YEARLY_SURVIVAL, "seen": MOST_SURVIVAL_CV, "reproduced": is_low} | cv)
    return [row | {"region": home} for row in rows]


def _records(problem: Problem, deviates: Array, rng: np.random.Generator) -> Array:
    """One for each draw, with its errors of counting. It is scaled, and shaped (draw, year, series)."""
    years, seed = len(problem.record.years), int(rng.integers(2**62))
    history = problem.history(problem.values(deviates), Chunk(0, len(deviates)), years, seed)
    observer, seen = Observer(history, members=1), []

    def count(model: Metapopulation) -> None:
        seen.append(rng.normal(observer.expected()[:, 0], observer.errors(model.year)))
        np.minimum(model.birds, MOST_BIRDS, out=model.birds)

    model = history.model(observer.year(count))
    model.advance(years)
    model.processes.clear()
    forget(model)
    return np.stack(seen, axis=1)
