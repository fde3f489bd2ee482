"""Yearly totals by species and region, from survey records or from a plain table."""

import geopandas as gpd
import numpy as np
import pandas as pd

from metapop.errors import InputError, listing, nearest, suggest, warn
from metapop.harvest.study import HarvestStudy
from metapop.readers.files import InputFile
from metapop.readers.series import REGION, YEAR, year_column
from metapop.readers.tables import Table, fold, read_table
from metapop.study.maps import LATITUDE, LONGITUDE

# The names in the survey's own download, in the Basin Authority's export, and in plain tables.
SPECIES = ("species", "Common_name", "Species_code", "SppCode")
COUNT = ("count", "Sum_of_count", "total")
PROGRAM = ("Program", "SurveyProgram")

# Coastal lagoons lie just outside a coarse coastline.
NEAREST_METRES = 20_000


def counts_table(file: InputFile) -> Table:
    table = read_table(file, [*YEAR, *REGION, *SPECIES, *COUNT, *LONGITUDE, *LATITUDE])
    if (program := table.find(*PROGRAM)) is not None:
        table = table.where(fold(name) == "eaws" for name in table.texts(program))
        if not table.rows:
            raise InputError(f"{table.label} has no rows of the program EAWS. Remove that column to use all.")
    return table


def is_located(table: Table) -> bool:
    """Whether the rows are sightings with coordinates, and not yearly totals."""
    return table.find(*LATITUDE) is not None and table.find(*LONGITUDE) is not None


def read_counts(table: Table, study: HarvestStudy) -> pd.DataFrame:
    """Columns year, region, species and count."""
    if not is_located(table):
        table, counts = keyed_rows(table, study)
        counts["count"] = table.numbers(table.need(*COUNT), missing=True, counts=True)
    elif study.map:
        if study.map.cells:
            warn(
                "Records are placed by the study's grid cells, which are coarse at borders. Give --regions if you can."
            )
        counts = _from_records(table, study, study.map.outlines_of(list(study.regions)))
    else:
        raise InputError(f"{table.label} has coordinates, but the study has no map. Give --regions FILE.")
    order = {"species": list(study.species), "region": list(study.regions)}
    return counts.sort_values(
        ["species", "region", "year"],
        key=lambda column: column.map(order[column.name].index) if column.name in order else column,
    ).reset_index(drop=True)[["year", "region", "species", "count"]]


def species_of(table: Table, study: HarvestStudy) -> pd.Series:
    """Each row's species, found by key, name or survey code. Missing for birds that the study lacks."""
    table.need(*SPECIES)
    known = study.species_by_name()
    species = pd.Series(None, index=range(len(table.rows)), dtype=object)
    for column in map(table.find, SPECIES):
        if column is not None:
            species = species.combine_first(pd.Series(table.texts(column)).map(fold).map(known))
    for column in map(table.find, SPECIES):
        # A misspelt name would otherwise vanish among the other waterbirds.
        for name in set() if column is None else set(pd.Series(table.texts(column))[species.isna()]):
            if len(name) > 5 and (match := nearest(fold(name), known, cutoff=0.9)):
                warn(f"{table.label}: '{name}' is left out. If it means {known[match]}, correct it.")
    if species.isna().all():
        raise InputError(
            f"{table.label} has none of the study's species ({listing(study.species)}). It has: "
            f"{listing(dict.fromkeys(table.texts(table.need(*SPECIES))))}. "
            "Name one with --species, and borrow rates with --like."
        )
    return species


def require_species(table: Table, study: HarvestStudy, wanted: list[str]) -> None:
    names = {name for column in map(table.find, SPECIES) if column is not None for name in table.texts(column)}
    present = set(map(study.species_by_name().get, map(fold, names)))
    for species in wanted:
        if species not in present:
            name = study.species_name(species)
            raise InputError(f"{table.label} has no counts of '{name}'. {suggest(name, sorted(names))}")


def regions_of(table: Table, study: HarvestStudy) -> list[str]:
    known = study.regions_by_name()
    column = table.need(*REGION)
    names = table.names(column)
    for index, name in enumerate(names):
        if fold(name) not in known:
            raise table.fault(index, column, f"'{name}' is not a region of the study. {suggest(name, study.regions)}")
    return [known[fold(name)] for name in names]


def keyed_rows(table: Table, study: HarvestStudy) -> tuple[Table, pd.DataFrame]:
    """The rows of the study's species, and each one's year, region and species. A missing row is not a zero."""
    species = species_of(table, study)
    if species.isna().any():
        others = pd.Series(table.texts(table.need(*SPECIES)))[species.isna()].unique()
        warn(f"{table.label}: left out {listing(others)}, which the study does not have.")
    table = table.where(species.notna())
    counts = pd.DataFrame(
        {
            "year": table.years(year_column(table)),
            "region": regions_of(table, study),
            "species": species.dropna().tolist(),
        }
    )
    table.refuse_duplicates(counts[["year", "region", "species"]].itertuples(index=False, name=None), "row for")
    return table, counts


def _from_records(table: Table, study: HarvestStudy, outlines: gpd.GeoSeries) -> pd.DataFrame:
    """The survey writes no row for birds that it did not see, so a year without one is zero."""
    flown = np.unique(table.years(year_column(table)))
    species = species_of(table, study)
    table = table.where(species.notna())
    records = pd.DataFrame(
        {
            "year": table.years(year_column(table)),
            "region": _nearest_region(table, outlines),
            "species": species.dropna().tolist(),
            "count": table.numbers(table.need(*COUNT), counts=True),
        }
    )
    if records.region.isna().all():
        raise InputError(f"no record of {table.label} lies in a region. Check the coordinates and the polygons.")
    if outside := records.region.isna().sum():
        warn(f"{outside:,} of {len(records):,} records lie over 20 km from every region and were left out.")
    records = records.dropna()
    for region, seen in records.groupby("region").year:
        if empty := sorted(set(flown) - set(seen)):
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
