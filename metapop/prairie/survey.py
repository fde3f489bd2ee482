"""Mallards and May ponds on the prairies, by management unit or by stratum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from metapop.errors import InputError, suggest, warn
from metapop.readers import breeding_survey
from metapop.readers.files import InputFile
from metapop.readers.series import REGION, year_column
from metapop.readers.tables import Table, fold, key_among, read_table


@dataclass(frozen=True)
class Record:
    """Tables by year and place. A place that was not wholly surveyed in a year is missing, never zero."""

    mallards: pd.DataFrame
    ponds: pd.DataFrame

    def gaps(self) -> pd.DataFrame:
        """The places and years without a count, between the first year and the last that has any."""
        absent = (self.mallards.isna() | self.ponds.isna()).rename_axis(columns="region").stack()
        return absent[absent].index.to_frame(index=False)


def read_record(file: InputFile, units: Mapping[str, Sequence[int]], by_stratum: bool) -> tuple[Record, Record]:
    """The record of the units, and that of the agents: the same, or their strata."""
    table = read_table(file, [*breeding_survey.COLUMNS, *REGION, "mallards", "ponds"])
    if table.find("stratum") is None:
        if by_stratum:
            raise InputError(
                f"{table.label} has totals by unit, but survey.by_stratum needs the survey's own table of strata. "
                "Give it as survey.table."
            )
        record = _unit_totals(table, list(units))
        return record, record
    strata = [stratum for each in units.values() for stratum in each]
    mallards, ponds = (breeding_survey.by_stratum(table, code, strata) for code in ("MALL", "POND"))
    ponds = ponds.where(ponds > 0)  # a prairie stratum is never without ponds, only without a pond count

    def totals(values: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame({unit: values[list(each)].sum(axis=1, skipna=False) for unit, each in units.items()})

    record = Record(totals(mallards), totals(ponds))
    return record, Record(*(each.rename(columns=stratum_name) for each in (mallards, ponds))) if by_stratum else record


def stratum_name(stratum: int) -> str:
    return f"stratum-{stratum}"


def _unit_totals(table: Table, units: list[str]) -> Record:
    years, names = table.years(year_column(table)), [fold(name) for name in table.names(table.need(*REGION))]
    table.refuse_duplicates(zip(years.tolist(), names, strict=True), "row for")
    keys = [key_among(unit, names) for unit in units]
    for unit, key in zip(units, keys, strict=True):
        if key not in names:
            cure = suggest(unit, dict.fromkeys(table.names(table.need(*REGION))))
            raise InputError(f"{table.label} has no rows for '{unit}'. {cure}")

    for name in sorted(set(names) - set(keys)):
        if names.count(name) < len(set(years)) / 2:  # a whole series is another unit, not a slip
            warn(f"{table.label}: the rows for '{name}' are left out. {suggest(name, units)}")

    def wide(column: str) -> pd.DataFrame:
        values = pd.Series(table.numbers(table.need(column), missing=True, counts=True), [years, names]).unstack()
        values = values.reindex(range(years.min(), years.max() + 1))[keys]
        return values.set_axis(units, axis=1).rename_axis("year")

    return Record(wide("mallards"), wide("ponds"))
