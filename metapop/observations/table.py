"""The one table of what was seen. Each command takes its own view of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from metapop.errors import InputError, listing, warn
from metapop.model.hunted import HuntedBirds
from metapop.model.names import regions_by_name
from metapop.observations.headings import COUNT, ESTIMATE, HARVEST, PROGRAM, birds_column
from metapop.observations.places import everywhere, named_regions, nearest_regions
from metapop.observations.settings import ObservedStudy
from metapop.observations.sites import SITE, lacks_a_site, over_sites, sites_of
from metapop.observations.slips import check_counts, check_spring, without_unsurveyed
from metapop.observations.species import of_the_study, species_columns, species_of, unknown_species
from metapop.observations.visits import VISIT, best_surveys, by_survey, tell_of_visits, visits_of
from metapop.readers.estimates import amounts, find_amount, read_estimates, read_shares, role_of
from metapop.readers.numerals import is_missing, parse_year
from metapop.readers.series import REGION, year_column
from metapop.readers.stations import LATITUDE, LONGITUDE
from metapop.readers.tables import Table, is_total, key_among
from metapop.summaries import Z_95

PLACE = ["year", "region", "species"]
COLUMNS = [*PLACE, "survey", "measure", "value", "error", "lower", "upper", "incomplete"]
"""`measure` is the survey's, or a key of `Reading.beside`. `error` is a standard error, and the limits are of 95%."""
# Numbers that say where and when a sighting was, in the survey's own files.
_ABOUT = ("band", "survey_band", "in_mdb", "percent_full", "day", "id")


@dataclass(frozen=True)
class Reading:
    """What a command expects of a table."""

    absolute: bool = False
    """Estimates of all the birds. Without regions, they are of the hunted ones."""
    spring: bool = False
    """The survey that sets a quota: 2025/26 is 2025, and an unknown species or a doubtful number is refused."""
    sightings: bool = False
    """Flocks, to be placed by their coordinates and added up."""
    plain: bool = False
    """Whole numbers, whose errors the command has no use for."""
    survey: str | None = None
    """The survey of the rows that name none. None if the command cannot keep several surveys apart."""
    beside: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The headings of any further measure, such as the bag."""


def read_observations(table: Table, study: ObservedStudy, reading: Reading) -> pd.DataFrame:
    """COLUMNS, with one row for each year, region, species, survey and measure. Whatever is not known is NaN."""
    _tell_of_unused(table, study, reading)
    if not reading.sightings:
        table = table.without_totals(year_column(table), *species_columns(table, study)[:1], *_sums(table, study))
    if reading.survey is None:
        surveys = {"": best_surveys(table, study, reading.absolute)}
    else:
        surveys = by_survey(table, study, reading.survey)
    read = _from_sightings if reading.sightings else _from_totals
    parts = [read(rows, study, reading, survey).assign(survey=survey) for survey, rows in surveys.items()]
    seen = pd.concat(parts, ignore_index=True).reindex(columns=COLUMNS)
    seen = without_unsurveyed(table, seen, study, reading.spring) if not reading.sightings else seen
    # A flight that missed one species' wetlands missed the others' too.
    return seen.assign(incomplete=seen.groupby(["year", "region", "survey"]).incomplete.transform("any"))


def added(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Errors add as those of independent counts. Limits do not add, so only a single count keeps them."""
    groups = rows.assign(variance=rows.error**2).groupby(keys, sort=False)
    sums = pd.DataFrame({"value": groups.value.sum(min_count=1), "parts": groups.value.count()})
    sums["error"] = np.sqrt(groups.variance.sum(min_count=1)).where(groups.error.count() >= sums.parts)
    sums[["lower", "upper"]] = groups[["lower", "upper"]].first().where(sums.parts == 1)
    return sums.assign(incomplete=groups.incomplete.any()).reset_index()


def in_order(rows: pd.DataFrame, study: ObservedStudy) -> pd.DataFrame:
    """By survey, then by species and region as the study lists them, then by year."""
    places = HuntedBirds(study).places
    order = {"survey": list(rows.survey.unique()), "species": list(study.species), "region": places}
    return rows.sort_values(
        [*order, "year"],
        key=lambda column: column.map(order[column.name].index) if column.name in order else column,
        ignore_index=True,
    )


def _sums(table: Table, study: ObservedStudy) -> list[int]:
    """The columns of sites and surveys, where a row of totals may also be marked, unless a survey is called so."""
    columns = [table.find(*SITE), None if any(map(is_total, study.surveys or ())) else table.find("survey")]
    return [column for column in columns if column is not None and not all(map(is_total, table.peek(column)))]


def _from_totals(table: Table, study: ObservedStudy, reading: Reading, survey: str) -> pd.DataFrame:
    """A missing row is not a zero. Several visits in one year are averaged, and then the sites are added up."""
    table = _spring_rows(table, study, reading) if reading.spring else of_the_study(table, study)
    default = HuntedBirds(study).place if reading.absolute else everywhere(study) if survey else None
    rows = _measured(table, study, reading, survey).assign(region=named_regions(table, study, default))
    counted = birds_column(table, reading.absolute)
    if counted is not None and rows.measure[0] == "birds":
        if reading.spring:
            check_spring(table, counted, rows, study)
        else:
            check_counts(table, counted, rows)
    by_site = rows.measure[0] == "birds" and rows.duplicated(PLACE).any()
    rows["site"] = sites_of(table) if by_site else ""
    if rows.duplicated([*PLACE, "site"]).any():
        _check_visits(table, rows, reading)
    if rows.groupby(PLACE).site.nunique().max() > 1:
        table.take(table.need(*SITE), "sites, which are added up")
        rows["incomplete"] |= lacks_a_site(table, rows)
    means = added(rows, [*PLACE, "site", "measure"])
    means[["value", "error"]] = means[["value", "error"]].div(means.parts.clip(lower=1), axis=0)
    means = added(means, [*PLACE, "measure"]) if by_site else means
    others = [_beside(table, rows, measure, column) for measure, column in _beside_columns(table, reading).items()]
    return pd.concat([means, *others])


def _check_visits(table: Table, rows: pd.DataFrame, reading: Reading) -> None:
    """Two rows for one year, region and species must be of different visits."""
    what, keys = ("estimate for", ["species", "year"]) if reading.spring else ("row for", PLACE)
    shown = rows[keys].assign(region=rows.region) if rows.region.nunique() > 1 else rows[keys]
    shown = shown.assign(site=rows.site) if rows.site.any() else shown
    shown = shown if table.find(*VISIT) is None else shown.assign(visit=visits_of(table))
    table.refuse_duplicates(shown.itertuples(index=False, name=None), what)
    tell_of_visits(table)


def _from_sightings(table: Table, study: ObservedStudy, reading: Reading, survey: str) -> pd.DataFrame:
    """The survey writes no row for birds that it did not see, so a year without one is zero.

    That does not hold of yearly totals, which may have coordinates too. They have one row for each region.
    """
    years, ours, visit = table.years(year_column(table)), species_of(table, study).notna(), pd.Series(visits_of(table))
    sites = [np.nan_to_num(table.numbers(table.need(*names), missing=True)) for names in (LONGITUDE, LATITUDE)]
    visits = visit.groupby([years, *sites]).transform("nunique")[ours].to_numpy()
    table = of_the_study(table, study, tell=False)
    if visits.max() > 1:
        tell_of_visits(table)
    rows = _measured(table, study, reading, survey).assign(visit=visit[ours].to_numpy())
    table.refuse(rows.value.isna().to_numpy(), birds_column(table) or 0, "is missing. Give every record its count.")
    rows[["value", "error"]] = rows[["value", "error"]].div(visits, axis=0)
    rows = rows.assign(region=nearest_regions(table, study)).dropna(subset="region")
    totals = added(rows, [*PLACE, "measure"])
    if table.find(*PROGRAM) is None and not rows.duplicated([*PLACE, "visit"]).any():
        return totals
    for region, seen in rows.groupby("region").year:
        if empty := sorted(set(years) - set(seen)):
            warn(f"{region} has no record of any study species in {listing(empty)}; counted as zero.")
    every = pd.MultiIndex.from_product([np.unique(years), rows.region.unique(), rows.species.unique()], names=PLACE)
    totals = totals.set_index(PLACE).reindex(every).reset_index()
    return totals.assign(value=totals.value.fillna(0), measure="birds", incomplete=totals.incomplete.eq(True))


def _measured(table: Table, study: ObservedStudy, reading: Reading, survey: str) -> pd.DataFrame:
    """For each row of the table, all but its region. `stated` is an error that was not worked out from limits."""
    measure, counted = study.survey_kind(survey).measures, birds_column(table, reading.absolute)
    # A season such as 2023-24 follows the count of 2023.
    years = table.years(year_column(table), span_starts=reading.spring or counted is None)
    rows = pd.DataFrame({"year": years, "species": species_of(table, study)})
    rows = rows.assign(measure=measure, incomplete=table.flags(table.find("incomplete")))
    if counted is None:
        return rows.assign(value=np.nan, error=np.nan, lower=np.nan, upper=np.nan)
    found = read_estimates(table, counted, reading.plain) if measure == "birds" else read_shares(table, counted)
    error = np.where(np.isnan(found.error), (found.upper - found.lower) / (2 * Z_95), found.error)
    return rows.assign(value=found.birds, error=error, stated=found.error, lower=found.lower, upper=found.upper)


def _beside_columns(table: Table, reading: Reading) -> dict[str, int]:
    found = {measure: find_amount(table, *names) for measure, names in reading.beside.items()}
    counted = birds_column(table, reading.absolute)
    return {measure: column for measure, column in found.items() if column is not None and column != counted}


def _beside(table: Table, rows: pd.DataFrame, measure: str, column: int) -> pd.DataFrame:
    """Such as the bag. It is the whole year's, so it must be given once or alike for each site."""
    keys, lines = [*PLACE, "site"], [row.line for row in table.rows]
    rows = rows[keys].assign(value=amounts(table, column, f"the {measure}"), line=lines)
    differs = rows.groupby(keys).value.transform("nunique").to_numpy() > 1
    table.refuse(differs, column, f"is one of two {measure}s for a year. Give the season's whole {measure} once.")
    rows = rows.dropna()
    if rows.line.duplicated().any():
        raise InputError(
            f"{table.label} has several counts in a row, and one {table.header[column]}. Give each count its own row, "
            f"so that it is clear whose {measure} it is."
        )
    return over_sites(table, column, rows.drop_duplicates(keys), PLACE).assign(measure=measure, incomplete=False)


def _spring_rows(table: Table, study: ObservedStudy, reading: Reading) -> Table:
    """Without sums, and without species that were listed but not surveyed."""
    given = [birds_column(table, absolute=True), *_beside_columns(table, reading).values()]
    columns = [column for column in given if column is not None]
    empty = [all(map(is_missing, cells)) for cells in zip(*map(table.texts, columns), strict=True)]
    table = table.without(empty, "without an estimate")
    if not table.rows:
        raise InputError(f"{table.label} has no estimates. Fill in the column {table.header[columns[0]]}.")
    table = _by_region_or_not(table, study)
    return table if species_of(table, study).notna().all() else _without_sums(table, study, reading)


def _without_sums(table: Table, study: ObservedStudy, reading: Reading) -> Table:
    """A row that is of no species must be the sum of the others."""
    rows, region = _measured(table, study, reading, ""), table.find(*REGION)
    rows["region"] = "" if region is None else table.texts(region)
    others = rows.value.where(rows.species.notna()).groupby([rows.year, rows.region])
    is_sum = (others.transform("count") > 1) & ((rows.value / others.transform("sum") - 1).abs() <= 0.002)
    for index in rows.index[rows.species.isna()]:
        named = species_columns(table, study)[0]
        if not is_sum[index]:
            raise table.fault(index, named, unknown_species(study, table.names(named)[index]))
        warn(f"{table.label}: '{table.texts(named)[index]}' is the sum of its year's other rows, and is left out.")
    return table.without(rows.species.isna(), "totals")


def _by_region_or_not(table: Table, study: ObservedStudy) -> Table:
    """A column of regions may only label the whole survey, as "Statewide". Else its totals repeat its other rows."""
    column, known, hunted = table.find(*REGION), regions_by_name(study), HuntedBirds(study)
    if column is None:
        return table
    rows = pd.DataFrame({"year": table.texts(year_column(table)), "name": table.texts(column)})
    rows["region"] = [known.get(key_among(name, known)) for name in rows.name]
    repeats = rows.name.map(is_total) & rows.region.isna() & rows.year.isin(rows.year[rows.region.notna()])
    table, rows = table.without(repeats, "totals"), rows[~repeats]
    labels = set(rows.name[rows.region.isna()]) - {""}
    if set(rows.region.dropna()) - {hunted.place} or rows[rows.name != ""].groupby("year").name.nunique().max() > 1:
        return table
    if labels:
        warn(f"{table.label}: {listing(sorted(labels))}, under {table.header[column]}, is taken to be {hunted.name}.")
    return table.with_column("", [""] * len(rows), column)


def _tell_of_unused(table: Table, study: ObservedStudy, reading: Reading) -> None:
    counted, beside = birds_column(table, reading.absolute), _beside_columns(table, reading)
    if counted is None and "bag" not in beside:
        table.need(*(ESTIMATE if reading.absolute else COUNT))
    used = [counted, *beside.values(), year_column(table), *species_columns(table, study), table.find(*REGION)]
    used += map(table.find, ("incomplete", *LATITUDE, *LONGITUDE, *VISIT, *SITE, *_ABOUT))
    if not reading.plain:
        used += [column for column, name in enumerate(table.header) if role_of(name) not in (None, "estimate")]
    table.warn_of_unused(used)
    spans = [text for text in table.texts(year_column(table)) if parse_year(text) != parse_year(text, True)]
    if spans and "bag" in beside:
        year = parse_year(spans[0], span_starts=reading.spring or counted is None)
        warn(f"{table.label}: the bag of {spans[0]} is taken to follow the count of {year}. If not, write that year.")
    if "bag" not in beside and find_amount(table, *HARVEST) is not None:
        warn(f"The bags in {table.label} play no part here. `metapop calibrate` takes account of them.")
