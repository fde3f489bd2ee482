"""Carrying on from an earlier fit, when the new rows only add later years."""

import io
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metapop.errors import InputError, listing, warn
from metapop.fitting.hindcast import FORECAST, PLACE
from metapop.fitting.problem import Problem
from metapop.fitting.record import Record
from metapop.fitting.sampling import Start
from metapop.fitting.settings import CalibrationStudy
from metapop.model.posterior import Posterior
from metapop.model.rival_settings import ALL
from metapop.observations.evidence import KEYS, SERIES, VALUES
from metapop.readers.files import InputFile
from metapop.readers.tables import unmarked
from metapop.store.csv import guarded
from metapop.study.keys import join_key


@dataclass(frozen=True)
class Earlier:
    posterior: Posterior
    record: Record
    revised: list[int]
    """The years within its record for which something different has now been given."""

    @classmethod
    def of(cls, study: CalibrationStudy, species: str, given: pd.DataFrame) -> "tuple[Earlier, pd.DataFrame]":
        """With all the rows, old and new. Of two for one survey, place and year, the new one holds."""
        posterior = study.species[species].posterior
        if posterior is None or posterior.counts is None:
            raise InputError(
                f"{species} was calibrated without keeping its counts, so they would be used twice. Give all the years "
                "of counts to the study that it was made from."
            )
        old = read_stored(posterior.counts)
        record = Record.of(study, species, old)
        before = _without_borrowed_errors(old, given).set_index(KEYS)[VALUES]
        new = given[given.species.isin([species, ALL])].reindex(columns=[*KEYS, *VALUES]).set_index(KEYS)
        # A table of bags alone says nothing of the counts.
        rows = new.combine_first(before)[VALUES].reindex(before.index.append(new.index).unique())
        differs = ~np.isclose(rows, before.reindex(rows.index), rtol=1e-6, equal_nan=True)
        changed = pd.DataFrame(differs, rows.index, VALUES).reset_index()
        if not differs.any():
            raise InputError(f"{species} is already calibrated to all these counts, and they would be used twice.")
        if record.season_to_come:
            changed.loc[changed.year == record.years[-1], ["harvest", "harvest_cv"]] = False
        revised = changed.year[changed[VALUES].any(axis=1) & (changed.year <= record.years[-1])]
        return cls(posterior, record, sorted(set(revised))), rows.reset_index()

    def start(self, problem: Problem) -> Start | None:
        """None, with a note, if the fit must start afresh."""
        stored = {tuple(prior.keys): (prior.kind, prior.values) for prior in self.posterior.priors}
        now = {
            tuple(map(join_key, each.keys)): (each.distribution.kind, list(each.distribution.values))
            for each in problem.priors.values()
        }
        reason = ""
        if self.revised:
            reason = f"the rows of {listing(self.revised)} differ from those that it was fitted to"
        elif now != stored:
            reason = "it has new priors, or a new survey or region"
        elif len(self.record.totals) and not problem.gaussian:
            reason = "its draws have been weighed by totals of all species, which would then count twice"
        if reason:
            warn(f"{problem.study.species_name(problem.species)} is fitted afresh, because {reason}.")
            return None
        values = pd.DataFrame(
            {name: self.posterior.table[join_key(each.keys[0])] for name, each in problem.priors.items()}
        )
        return Start(problem.deviates(values), len(self.record.years))

    @property
    def forecasts(self) -> pd.DataFrame:
        return (
            read_stored(self.posterior.forecasts)
            if self.posterior.forecasts
            else pd.DataFrame(columns=[*PLACE, *FORECAST])
        )

    def moved(self, posterior: pd.DataFrame) -> pd.DataFrame:
        """Each parameter before and after. `shift` is in its earlier SDs."""
        draws = self.posterior.table
        table = posterior[posterior.parameter.isin(draws.columns)][["species", "parameter", "mean"]]
        before, spread = (draws[table.parameter].agg(how).to_numpy() for how in ("mean", "std"))
        shift = (table["mean"] - before) / np.maximum(spread, 1e-12)
        return table.assign(mean_before=before, shift=shift, last_year_before=self.record.years[-1])


def _without_borrowed_errors(old: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    """Counts that had no stated error must not take the wide one of a new count that is incomplete."""
    marked = old.set_index(SERIES).index.isin(given[given.incomplete].set_index(SERIES).index)
    bare = (old.groupby(SERIES).standard_error.transform("count") == 0) & (old["count"] > 0)
    return old.assign(standard_error=old.standard_error.mask(marked & bare, 0))


def as_file(table: pd.DataFrame, name: str) -> InputFile:
    names = {column: table[column].fillna("").map(guarded) for column in SERIES if column in table}
    table = table.assign(**names).rename(columns=guarded)
    return InputFile(name, name, table.to_csv(index=False, float_format="%.12g", lineterminator="\n").encode())


def read_stored(file: InputFile) -> pd.DataFrame:
    lines = [line for line in file.text().splitlines() if not line.startswith("# ")]
    names = dict.fromkeys(SERIES, str)
    table = pd.read_csv(io.StringIO("\n".join(lines)), dtype=names, keep_default_na=False, na_values=[""])
    return table.assign(**{column: table[column].fillna("").map(unmarked) for column in SERIES if column in table})
