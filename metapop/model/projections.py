"""A climate model's SPEI as it was downloaded, and changes that were fitted to one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from metapop.arrays import Array
from metapop.errors import InputError, listing, reported_as_input, suggest, warn
from metapop.readers.dates import DATE, MONTH
from metapop.readers.monthly import EXPERIMENT, MODEL, RUN, is_monthly, members_of, read_monthly
from metapop.readers.series import MOST_SPEI, REGION, VALUE, YEAR, yearly_series
from metapop.readers.tables import Table, fold, read_table
from metapop.study.fields import File, Positive, Settings, require_all
from spei_data import ClimateDataError
from spei_data.months import refuse_months, serials, unbroken

FEWEST_COMMON_YEARS = 20
# A twelve-month index shares eleven of its months with the one before, and a one-month index none.
TWELVE_MONTHLY = 0.8


def _weights(given: object) -> object:
    """One column, or a list of them, stands for equal weights."""
    if isinstance(given, str):
        return {given: 1.0}
    return dict.fromkeys(given, 1.0) if isinstance(given, list) else given


@dataclass(frozen=True)
class Ensemble:
    members: Mapping[str, pd.DataFrame]
    """Each by year and region, over all its years."""
    first_year: int
    method: str
    """What was done to the file, in words."""
    scaling: pd.DataFrame
    """By model and region, the mean and SD of the projection and of the record over their common years."""
    models: Mapping[str, list[str]]
    """Each climate model's members."""

    def only(self, model: str | None) -> "Ensemble":
        if model is None:
            return self
        members = {name: self.members[name] for name in self.models[model]}
        scaling = self.scaling[self.scaling.model == model]
        return replace(self, members=members, scaling=scaling, models={model: list(members)})

    def members_of(self, replicates: Array, later_run: int = 0) -> list[str]:
        """Replicates take the models in turn, and then each one's runs."""
        runs = list(self.models.values())
        turns, models = np.divmod(replicates, len(runs))
        return [runs[model][(turn + later_run) % len(runs[model])] for turn, model in zip(turns, models, strict=True)]

    def future(self, years: int, replicates: Array, later_run: int = 0) -> Array:
        """Shaped (region, year, replicate)."""
        chosen = self.members_of(replicates, later_run)
        series = {name: self.members[name].loc[self.first_year :][:years].to_numpy() for name in set(chosen)}
        return np.array([series[name] for name in chosen]).T


class Projection(Settings):
    spei: File
    first_year: int | None = None
    columns: dict[str, Annotated[dict[str, Positive], Field(min_length=1), BeforeValidator(_weights)]] | None = None
    """For each region: a column, several to average, or their weights. By default, the column of its own name."""
    experiment: str | None = None
    model: str | None = None
    """The one climate model to use. By default, all that the file has."""
    scale: Literal[1, 12] | None = None
    """The months that a monthly file's index sums. By default it is told from the values."""
    start_month: Annotated[int, Field(ge=1, le=12)] = 7
    rescale: bool | None = None
    """To the record's mean and SD. By default as climate.rescale_projections says, if they share enough years."""

    @reported_as_input(ClimateDataError)
    def ensemble(self, record: pd.DataFrame, years: int, first_year: int | None, by_default: bool) -> Ensemble:
        weights = self.columns or {region: {region: 1.0} for region in record}
        require_all(["columns"], weights, list(record), "Say which column stands for it.")
        names = list(dict.fromkeys(name for each in weights.values() for name in each))
        table = self._one_experiment(
            read_table(self.spei, [*YEAR, *MONTH, *DATE, *REGION, "spei", *VALUE, *RUN, *MODEL, *names])
        )
        series, method = self._annual(table, names)
        members = {member: _by_region(columns, weights, list(record)) for member, columns in series.items()}
        common = record.index.intersection(pd.concat(members, axis=1).dropna().index)
        enough = len(common) >= FEWEST_COMMON_YEARS
        if self.rescale and not enough:
            raise InputError(
                f"{table.label} shares {len(common)} years with the record, too few to rescale it. Add its "
                f"historical run."
            )
        scaling = pd.DataFrame(columns=_SCALING)
        if self.rescale or (self.rescale is None and enough and by_default):
            members, scaling = _rescaled(members, record.loc[common], _models(table), table.label)
            method += (
                f" It is put on the record's scale, with the same mean and SD over {common.min()} to {common.max()}."
            )
        else:
            method += " It is used as given."
            _doubt_scale(members, record, table.label, self.rescale is None)
        first = self.first_year or first_year
        if first is None:
            first = max(each.index[0] for each in members.values())
            first = max(first, record.index[-1] + 1) if len(scaling) else first
        for name, member in members.items():
            _require_years(
                member, range(first, first + years), f"{table.label}, member {name}," if name else table.label
            )
        models = _models(table)
        runs = {model: [name for name in members if models[name] == model] for model in dict.fromkeys(models.values())}
        if self.model is not None and self.model not in runs:
            raise InputError(f"{table.label} has no climate model '{self.model}'. {suggest(self.model, runs)}")
        return Ensemble(members, first, method.strip(), scaling, runs)

    def _one_experiment(self, table: Table) -> Table:
        """With its historical run."""
        column = table.find(*EXPERIMENT)
        names = [] if column is None else table.names(column)
        futures = [name for name in dict.fromkeys(names) if not fold(name).startswith("hist")]
        if self.experiment is None and len(futures) <= 1:
            return table
        if self.experiment not in futures:
            raise InputError(
                f"{table.label} holds the experiments {listing(futures) or '(none)'}. Choose one with "
                f"projection.experiment."
            )
        return table.where(name == self.experiment or name not in futures for name in names)

    def _annual(self, table: Table, names: list[str]) -> tuple[dict[str, pd.DataFrame], str]:
        if not is_monthly(table):
            members = members_of(table)
            return {
                name: yearly_series(table.where(each == name for each in members), names)
                for name in dict.fromkeys(members)
            }, ""
        monthly = unbroken(read_monthly(table))
        refuse_months(
            monthly, monthly.abs() > MOST_SPEI, "cannot be SPEI. For rainfall, use `metapop spei compute`.", table.label
        )
        sites = {fold(site): site for site in monthly.columns.get_level_values(-1)}
        for name in names:
            if fold(name) not in sites:
                cure = "Say which columns stand for which regions, under projection.columns."
                raise InputError(f"{table.label} has no column '{name}'. {suggest(name, sites.values())} {cure}")
        since_start = serials(monthly) + (13 - self.start_month) % 12
        if (self.scale or (12 if monthly.corrwith(monthly.shift()).mean() > TWELVE_MONTHLY else 1)) == 12:
            annual = monthly.set_axis(since_start // 12)[since_start % 12 == 11]
            method = "It is a twelve-month index, so each year takes the value of its last month."
        else:
            annual = monthly.groupby(since_start.to_numpy() // 12).sum(min_count=12) / 12
            method = "Each year is the mean of its twelve months."
        if annual.columns.nlevels > 1:
            by_member = {member: annual[member] for member in annual.columns.unique(0)}
        else:
            by_member = {"": annual}
        wanted = [sites[fold(name)] for name in names]
        return {member: years[wanted].set_axis(names, axis=1).dropna() for member, years in by_member.items()}, method


_SCALING = ["model", "region", "projection_mean", "projection_sd", "record_mean", "record_sd"]


def _by_region(columns: pd.DataFrame, weights: Mapping[str, dict[str, float]], regions: list[str]) -> pd.DataFrame:
    """Each region's weighted mean of the columns that stand for it."""
    means = {}
    for region in regions:
        shares = weights[region]
        means[region] = columns[list(shares)] @ pd.Series(shares) / sum(shares.values())
    return pd.DataFrame(means)


def _require_years(member: pd.DataFrame, years: range, label: str) -> None:
    if len(member.reindex(years).dropna()) < len(years):
        gaps = " with gaps" if np.diff(member.index).max(initial=1) > 1 else ""
        raise InputError(
            f"{label} covers {member.index[0]} to {member.index[-1]}{gaps}, but the run needs {years.start} to "
            f"{years.stop - 1}. Change run.years or first_year."
        )


def _models(table: Table) -> dict[str, str]:
    """Each member's model. A member that `metapop spei` named is its model and its run, with a space between."""
    members, column = members_of(table), table.find(*MODEL)
    models = [name.rpartition(" ")[0] for name in members] if column is None else table.names(column)
    return dict(zip(members, models, strict=True))


def _rescaled(
    members: Mapping[str, pd.DataFrame], record: pd.DataFrame, models: Mapping[str, str], label: str
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """The runs of one model share one scaling, so that their own good and bad decades are kept."""
    past = pd.concat({name: each.loc[record.index] for name, each in members.items()})
    by_model = past.groupby(past.index.get_level_values(0).map(models))
    mean, sd = by_model.mean(), by_model.std()
    if not (sd > 0).all(axis=None):
        raise InputError(
            f"{label} does not vary over the record's years, so it cannot be rescaled. Set rescale = false."
        )
    scaled = {
        name: (each - mean.loc[models[name]]) / sd.loc[models[name]] * record.std() + record.mean()
        for name, each in members.items()
    }
    rows = [(m, r, mean.loc[m, r], sd.loc[m, r], record[r].mean(), record[r].std()) for m in mean.index for r in record]
    return scaled, pd.DataFrame(rows, columns=_SCALING)


def _doubt_scale(members: Mapping[str, pd.DataFrame], record: pd.DataFrame, label: str, unasked: bool) -> None:
    if all(abs(each.mean()).max() < 0.01 < each.std().max() for each in members.values()):
        warn(
            f"{label} averages zero everywhere. If it was standardised on its own years, its drying is "
            "gone: compute it on the historical reference period."
        )
    # From one year to the next, so that a trend does not count.
    swing, usual = np.mean([each.diff().std().mean() for each in members.values()]), record.diff().std().mean()
    if unasked and swing > 1.8 * usual > 0:
        warn(
            f"{label} varies {swing / usual:.1f} times as much as the record that K was fitted on, and is used as "
            f"it is. "
            "Give it with its historical run, and set projection.rescale = true."
        )
