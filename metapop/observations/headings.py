"""What the columns of a table of birds may be called, and the table with a row for each count."""

from collections.abc import Sequence
from functools import partial

from metapop.errors import InputError
from metapop.model.names import regions_by_name
from metapop.observations.settings import ObservedStudy
from metapop.observations.species import SPECIES, species_called, species_columns
from metapop.readers import breeding_survey
from metapop.readers.estimates import find_amount, role_of
from metapop.readers.files import InputFile
from metapop.readers.numerals import is_year
from metapop.readers.series import REGION, YEAR
from metapop.readers.stations import LATITUDE, LONGITUDE
from metapop.readers.tables import Table, fold, key_among, read_table
from metapop.readers.units import bare, states_a_unit
from metapop.readers.wide import lengthened
from metapop.study.maps import Map

COUNT = ("count", "Sum_of_count", "total")
ESTIMATE = ("estimate", "absolute_estimate", "abundance", "abundance_estimate", "population_estimate", "population")
HARVEST = ("harvest", "total_harvest", "birds_bagged", "bag", "bags")
PROGRAM = ("Program", "SurveyProgram")


def counts_table(
    file: InputFile, study: ObservedStudy, species: Sequence[str] = (), places: Map | None = None
) -> Table:
    """`species` and `places` take the place of the study's own."""
    table = read_table(file, [*YEAR, *REGION, *SPECIES, *COUNT, *LONGITUDE, *LATITUDE, *breeding_survey.COLUMNS])
    if breeding_survey.is_its_table(table):
        return _by_stratum(table, study, species, list(places.outlines.index if places else study.regions))
    program = table.find(*PROGRAM)
    if program is not None:
        table = table.without((fold(name) != "eaws" for name in table.texts(program)), "not of the program EAWS")
        if not table.rows:
            raise InputError(f"{table.label} has no rows of the program EAWS. Remove that column to use all.")
    return table if is_located(table) else _long(table, study, "count")


def estimates_table(file: InputFile, study: ObservedStudy) -> Table:
    """As `counts_table`, but of a workbook's sheets it prefers the one with estimates."""
    table = read_table(file, [*YEAR, *REGION, *SPECIES, *ESTIMATE, "lower", "upper", "standard_error", "se"])
    if breeding_survey.is_its_table(table) and set(table.texts(table.need("stratum"))) & set(study.regions):
        return _by_stratum(table, study, (), list(study.regions))
    return _long(table, study, "estimate")


def birds_column(table: Table, absolute: bool = False) -> int | None:
    """Of a table with both counts and estimates, the estimates if `absolute`."""
    headings = (ESTIMATE, COUNT, ["n"]) if absolute else (COUNT, ESTIMATE, ["n"])
    return next((column for names in headings if (column := find_amount(table, *names)) is not None), None)


def is_located(table: Table) -> bool:
    return table.find(*LATITUDE) is not None and table.find(*LONGITUDE) is not None


def _by_stratum(table: Table, study: ObservedStudy, species: Sequence[str], regions: list[str]) -> Table:
    codes = []
    for name in species or study.chosen_species:
        key = species_called(study, name)
        codes.append((study.species[key].survey.code or name) if key else name)
    return breeding_survey.as_counts(table, codes, regions)


def _long(table: Table, study: ObservedStudy, amount: str) -> Table:
    """A table may have a column for each region, species or year. Its `total` is then their sum."""
    regions = regions_by_name(study)
    for name, has_column, recognises in (
        ("region", table.find(*REGION) is not None, lambda text: key_among(text, regions) in regions),
        ("species", bool(species_columns(table, study)), partial(_names_only_a_species, study)),
        ("year", table.find(*YEAR) is not None, is_year),
    ):
        if not has_column and find_amount(table, *COUNT[:2], *ESTIMATE) is None:
            table = lengthened(table, name, recognises, amount)
    return table


def _names_only_a_species(study: ObservedStudy, heading: str) -> bool:
    """As "Grey Teal (Anas gracilis)" does, and "Grey Teal (SE)" or "Grey Teal (thousands)" does not."""
    remark = heading.removeprefix(bare(heading))
    return bool(species_called(study, heading)) and not role_of(remark) and not states_a_unit(remark)
