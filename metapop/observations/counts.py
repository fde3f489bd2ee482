"""Yearly totals by species and region, from survey records or from a plain table."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import InputError, listing, nearest, suggest, warn
from metapop.model.names import regions_by_name, species_by_name
from metapop.observations.settings import ObservedStudy
from metapop.readers import breeding_survey
from metapop.readers.dates import DATE, MONTH, read_dates
from metapop.readers.estimates import amounts, find_amount, need_amount, read_estimates, role_of
from metapop.readers.files import InputFile
from metapop.readers.numerals import is_year
from metapop.readers.series import REGION, YEAR, year_column
from metapop.readers.stations import LATITUDE, LONGITUDE
from metapop.readers.tables import Table, fold, key_among, read_table
from metapop.readers.wide import lengthened
from metapop.study.fields import TOTAL
from metapop.study.maps import Map
from metapop.summaries import Z_95

KEYS = ["year", "region", "species"]
# The names in the survey's own download, in the Basin Authority's export, and in plain tables.
SPECIES = ("species", "Common_name", "Species_code", "SppCode")
COUNT = ("count", "Sum_of_count", "total")
PROGRAM = ("Program", "SurveyProgram")
STANDARD_ERROR = ("standard_error", "se", "std_error")
HARVEST = ("harvest", "bag", "bags")
# What may tell one year's surveys apart.
VISIT = (*MONTH, "survey", "visit", "season", "round", *DATE)
# Numbers that say where and when a sighting was, in the survey's own files.
_ABOUT = ("band", "survey_band", "in_mdb", "percent_full", "day", "id")

# Coastal lagoons lie just outside a coarse coastline.
NEAREST_METRES = 20_000


def counts_table(
    file: InputFile, study: ObservedStudy, species: Sequence[str] = (), places: Map | None = None
) -> Table:
    """`species` and `places` take the place of the study's own."""
    table = read_table(file, [*YEAR, *REGION, *SPECIES, *COUNT, *LONGITUDE, *LATITUDE, *breeding_survey.COLUMNS])
    if breeding_survey.is_its_table(table):
        codes = [study.species[name].survey.code or name for name in study.chosen_species]
        known = species_by_name(study)
        asked = [
            study.species[known[fold(name)]].survey.code or name if fold(name) in known else name for name in species
        ]
        return breeding_survey.as_counts(
            table, asked or codes, list(places.outlines.index) if places else list(study.regions)
        )
    program = table.find(*PROGRAM)
    if program is not None:
        table = table.where(fold(name) == "eaws" for name in table.texts(program))
        if not table.rows:
            raise InputError(f"{table.label} has no rows of the program EAWS. Remove that column to use all.")
    return table if is_located(table) else _long(table, study)


def _long(table: Table, study: ObservedStudy) -> Table:
    """A table may have a column for each region, species or year."""
    long, regions, species = table, regions_by_name(study), species_by_name(study)
    plain = find_amount(table, *COUNT[:2]) is not None
    if not plain and table.find(*REGION) is None:
        long = lengthened(table, "region", lambda name: key_among(name, regions) in regions, "count")
    if long is table and not plain and table.find(*SPECIES) is None:
        long = lengthened(table, "species", lambda name: fold(name) in species, "count")
    if long is table and not plain and table.find(*YEAR) is None:
        long = lengthened(table, "year", is_year, "count")
    bags = find_amount(table, *HARVEST)
    if bags is not None and len(long.rows) > len(table.rows):
        raise InputError(
            f"{table.label} has several counts in a row, and one {table.header[bags]}. Give each count its own row, "
            "so that it is clear whose bag it is."
        )
    return long


def is_located(table: Table) -> bool:
    """Whether the rows are sightings with coordinates, and not yearly totals."""
    return table.find(*LATITUDE) is not None and table.find(*LONGITUDE) is not None


def read_counts(
    table: Table, study: ObservedStudy, optional: Sequence[tuple[str, ...]] = (), survey: str = ""
) -> pd.DataFrame:
    """Columns year, region, species and count, and those that are `optional`, each under the first of its names."""
    as_totals = not is_located(table) or any(table.find(*names) is not None for names in optional)
    read = [*zip(SPECIES), YEAR, REGION, COUNT, LATITUDE, LONGITUDE, *optional]
    errors = [
        column for column, name in enumerate(table.header) if optional and role_of(name) not in (None, "estimate")
    ]
    table.warn_of_unused(
        [*(find_amount(table, *names) for names in read), *map(table.find, (*VISIT, *_ABOUT)), *errors]
    )
    if not optional and table.find(*HARVEST) is not None:
        warn("This fit takes no account of bags. `metapop calibrate` does.")
    if as_totals:
        counts = _from_totals(table, study, optional, survey)
    elif study.map:
        if study.map.cells:
            warn(
                "Records are placed by the study's grid cells, which are coarse at borders. Give --regions if you can."
            )
        counts = _from_records(table, study, study.map.outlines_of(list(study.regions)))
    else:
        raise InputError(f"{table.label} has coordinates, but the study has no map. Give --regions FILE.")
    order = {"species": list(study.species), "region": [*study.regions, TOTAL]}
    return (
        counts.sort_values(
            ["species", "region", "year"],
            key=lambda column: column.map(order[column.name].index) if column.name in order else column,
        )
        .reset_index(drop=True)
        .reindex(columns=[*KEYS, "count", *(names[0] for names in optional)])
    )


def read_surveys(table: Table, study: ObservedStudy, default: str = "") -> pd.DataFrame:
    """As `read_counts`, with errors, bags and a column `survey`. Rows without one are of the `default`."""
    column, parts = table.find("survey"), []
    known = {fold(name): name for name in study.surveys or {}}
    names = table.texts(column) if column is not None and known else [""] * len(table.rows)
    for text in dict.fromkeys(names):
        if text and fold(text) not in known:
            assert column is not None
            problem = f"'{text}' is not a survey of the study. {suggest(text, known.values())} Or add [surveys.NAME]."
            raise table.fault(names.index(text), column, problem)
    surveys = [known[fold(text)] if text else default for text in names]
    for survey in dict.fromkeys(surveys):
        rows = table.where(name == survey for name in surveys)
        parts.append(read_counts(rows, study, (STANDARD_ERROR, HARVEST), survey).assign(survey=survey))
    return pd.concat(parts, ignore_index=True)


def _from_totals(table: Table, study: ObservedStudy, optional: Sequence[tuple[str, ...]], survey: str) -> pd.DataFrame:
    """Several surveys of one year are averaged. Their bag is the season's, so it must be given once or alike."""
    table, rows = keyed_rows(table.without_totals(year_column(table)), study, by_visit=True, whole=bool(survey))
    shares = study.survey_kind(survey).measures != "birds"
    bags = find_amount(table, *HARVEST) if optional else None
    counted = need_amount(table, *COUNT) if bags is None else find_amount(table, *COUNT)
    if bags is not None:
        rows["harvest"] = amounts(table, bags)
    if counted is not None and shares:
        rows["count"], errors = table.proportions(counted), table.find(*STANDARD_ERROR)
        if optional and errors is not None:
            rows["standard_error"] = table.proportions(errors)
    elif counted is not None:
        found = read_estimates(table, counted, whole=not optional)
        rows["count"] = found.birds
        _doubt_units(table, counted, rows, found.error)
        if optional and len(found.columns) > 1:
            from_limits = (found.upper - found.lower) / (2 * Z_95)
            rows["standard_error"] = np.where(np.isnan(found.error), from_limits, found.error)
    rows["count"] = rows.get("count", np.nan)
    groups = rows.groupby(KEYS, sort=False)
    totals = groups.mean()
    if "harvest" in rows:
        differs = groups.harvest.transform("nunique").to_numpy() > 1
        problem = "is one of two bags for a year. Give the season's whole bag once."
        table.refuse(differs, need_amount(table, *HARVEST), problem)
    if "standard_error" in rows:
        too_wide = (rows.standard_error > 3 * rows["count"]) & (rows["count"] > 0) & (not shares)
        if too_wide.mean() > 0.2:  # a real survey has a few such years
            table.refuse(
                too_wide.to_numpy(),
                need_amount(table, *COUNT),
                "has an error that dwarfs the count. Use the same units.",
            )
        totals["standard_error"] /= np.sqrt(groups["count"].count().clip(lower=1))
    _tell_of_visits(table, len(rows) > len(totals))
    return totals.reset_index()


def _doubt_units(table: Table, counted: int, rows: pd.DataFrame, errors: Array) -> None:
    """A count can really fall a hundredfold, and a census can be nearly exact, so these are only doubted."""
    series = rows.groupby(["region", "species"])["count"]
    usual, low = series.transform("median"), series.transform("quantile", 0.2)
    in_thousands = (rows["count"] > 0) & (rows["count"] < low / 300) & (usual > 10_000) & (low > usual / 5)
    cure = "is far below the other years: is it in thousands? Give birds, as 464800."
    table.refuse((in_thousands & (rows["count"] % 1 > 0)).to_numpy(), counted, cure)
    if in_thousands.any():
        index = int(in_thousands.argmax())
        warn(str(table.fault(index, counted, f"{table.texts(counted)[index]} {cure}")))
    if ((errors > 0) & (errors < rows["count"] / 1000)).mean() > 0.5:
        warn(f"{table.label}: the errors are under a thousandth of the counts. If they are CVs, call the column cv.")


def _visits(table: Table) -> list[str]:
    """Which of its year's surveys each row belongs to. One survey may take many days, so a date gives its month."""
    column = table.find(*VISIT)
    if column is None:
        return [""] * len(table.rows)
    texts = table.texts(column)
    if column == table.find(*DATE) and all(texts):
        return list(map(str, read_dates(table)[0]))
    return list(map(fold, texts))


def _tell_of_visits(table: Table, repeated: bool) -> None:
    if repeated:
        column = table.header[table.need(*VISIT)]
        note = f"{table.label}: column '{column}' shows several surveys in a year. They are averaged, not added."
        warn(
            f"{note} For calibrate to fit each on its own, name them under [surveys]."
            if fold(column) == "survey"
            else note
        )


def species_of(table: Table, study: ObservedStudy) -> pd.Series:
    """Each row's species, found by key, name or survey code. Missing for birds that the study lacks."""
    if table.find(*SPECIES) is None and len(study.species) == 1:
        return pd.Series(list(study.species) * len(table.rows))
    table.need(*SPECIES)
    known = species_by_name(study)
    species = pd.Series(None, index=range(len(table.rows)), dtype=object)
    for column in map(table.find, SPECIES):
        if column is not None:
            species = species.combine_first(pd.Series(table.texts(column)).map(fold).map(known))
    for column in map(table.find, SPECIES):
        # A misspelt name would otherwise vanish among the other waterbirds.
        for name in set() if column is None else set(pd.Series(table.texts(column))[species.isna()]):
            match = nearest(fold(name), known, cutoff=0.9)
            if match and len(name) > 5:
                warn(f"{table.label}: '{name}' is left out. If it means {known[match]}, correct it.")
    if species.isna().all():
        raise InputError(
            f"{table.label} has none of the study's species ({listing(study.species)}). It has: "
            f"{listing(dict.fromkeys(table.texts(table.need(*SPECIES))))}. "
            "Name one with --species, and borrow rates with --like."
        )
    return species


def require_species(table: Table, study: ObservedStudy, wanted: list[str]) -> None:
    names = {name for column in map(table.find, SPECIES) if column is not None for name in table.texts(column)}
    present = set(map(species_by_name(study).get, map(fold, names)))
    for species in wanted:
        if species not in present:
            name = study.species_name(species)
            raise InputError(f"{table.label} has no counts of '{name}'. {suggest(name, sorted(names))}")


def regions_of(table: Table, study: ObservedStudy, whole: bool = False) -> list[str]:
    """If `whole`, a row may be of all the regions together."""
    everywhere = TOTAL if len(study.regions) > 1 else next(iter(study.regions))
    if table.find(*REGION) is None and (whole or len(study.regions) == 1):
        return [everywhere] * len(table.rows)
    known = (dict.fromkeys(["all", TOTAL], everywhere) if whole else {}) | regions_by_name(study)
    column = table.need(*REGION)
    names = table.names(column)
    for index, name in enumerate(names):
        if key_among(name, known) not in known:
            raise table.fault(index, column, f"'{name}' is not a region of the study. {suggest(name, study.regions)}")
    return [known[key_among(name, known)] for name in names]


def keyed_rows(
    table: Table, study: ObservedStudy, by_visit: bool = False, whole: bool = False
) -> tuple[Table, pd.DataFrame]:
    """The rows of the study's species, and each one's year, region and species. A missing row is not a zero."""
    species = species_of(table, study)
    if species.isna().any():
        others = pd.Series(table.texts(table.need(*SPECIES)))[species.isna()].unique()
        warn(f"{table.label}: left out {listing(others)}, which the study does not have.")
    table = table.where(species.notna())
    counts = pd.DataFrame(
        {
            "year": table.years(year_column(table)),
            "region": regions_of(table, study, whole),
            "species": species.dropna().tolist(),
        }
    )
    keys = counts.assign(visit=_visits(table)) if by_visit and table.find(*VISIT) is not None else counts
    table.refuse_duplicates(keys.itertuples(index=False, name=None), "row for")
    return table, counts


def _from_records(table: Table, study: ObservedStudy, outlines: gpd.GeoSeries) -> pd.DataFrame:
    """The survey writes no row for birds that it did not see, so a year without one is zero.

    That does not hold of yearly totals, which may have coordinates too. They have one row for each region.
    """
    years, species = table.years(year_column(table)), species_of(table, study)
    places = [np.nan_to_num(table.numbers(table.need(*names), missing=True)) for names in (LONGITUDE, LATITUDE)]
    visit = pd.Series(_visits(table))
    visits = visit.groupby([years, *places]).transform("nunique")[species.notna()].to_numpy()
    _tell_of_visits(table, visits.max() > 1)
    table = table.where(species.notna())
    records = pd.DataFrame(
        {
            "year": table.years(year_column(table)),
            "region": _nearest_region(table, outlines),
            "species": species.dropna().tolist(),
            "count": table.numbers(table.need(*COUNT), counts=True) / visits,
            "visit": visit[species.notna()].to_numpy(),
        }
    )
    if records.region.isna().all():
        raise InputError(f"no record of {table.label} lies in a region. Check the coordinates and the polygons.")
    outside = records.region.isna().sum()
    if outside:
        warn(f"{outside:,} of {len(records):,} records lie over 20 km from every region and were left out.")
    records = records.dropna()
    if table.find(*PROGRAM) is None and not records.duplicated([*KEYS, "visit"]).any():
        return records.groupby(KEYS)["count"].sum().reset_index()
    flown = np.unique(years)
    for region, seen in records.groupby("region").year:
        empty = sorted(set(flown) - set(seen))
        if empty:
            warn(f"{region} has no record of any study species in {listing(empty)}; counted as zero.")
    axes = {"year": flown, "region": records.region.unique(), "species": records.species.unique()}
    every = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return records.groupby(list(axes))["count"].sum().reindex(every, fill_value=0).reset_index()


def _nearest_region(table: Table, outlines: gpd.GeoSeries) -> pd.Series:
    east, north = table.need(*LONGITUDE), table.need(*LATITUDE)
    longitude, latitude = table.numbers(east, missing=True), table.numbers(north, missing=True)
    table.refuse(np.abs(latitude) > 90, north, "is no latitude. Give decimal degrees; are the columns swapped?")
    table.refuse(np.abs(longitude) > 360, east, "is no longitude. Give decimal degrees.")
    placed = np.isfinite(longitude + latitude)
    if not placed.all():
        first = table.rows[placed.argmin()].line
        warn(f"{table.label}: {(~placed).sum():,} records have no coordinates (the first on line {first}).")
    middle = outlines.to_crs(4326).representative_point()
    metres = f"+proj=aeqd +lon_0={middle.x.iloc[0]} +lat_0={middle.y.mean()} +datum=WGS84"
    points = gpd.points_from_xy(longitude[placed], latitude[placed], crs=4326).to_crs(metres)
    point, region = outlines.to_crs(metres).sindex.nearest(points, max_distance=NEAREST_METRES, return_all=False)
    found = pd.Series(outlines.index[region], index=np.flatnonzero(placed)[point])
    return found.reindex(range(len(placed)))
