"""The table of past seasons, and hunters' own daily bags."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from metapop.errors import InputError, listing
from metapop.observations.headings import ESTIMATE, HARVEST
from metapop.observations.settings import MOST_BAG_LIMIT, ObservedStudy
from metapop.observations.species import species_called, unknown_species
from metapop.readers.estimates import amounts, find_amount, need_amount
from metapop.readers.files import InputFile
from metapop.readers.series import YEAR, distinct_years, year_column
from metapop.readers.tables import Table, fold, read_table
from metapop.readers.units import check_heading

NUMBERS = {
    "bag_limit": ("bag_limit", "daily_bag_limit", "daily_limit", "limit"),
    "season_days": ("season_days", "season_length", "length", "days"),
    "licences": ("licences", "licenses", "licence_holders", "license_holders"),
    "harvest": HARVEST,
    "count": ("count", "total_estimate", *ESTIMATE),
    "quota": ("quota", "quota_birds"),
    "days_per_hunter": ("days_per_hunter",),
}
_IN_WORDS = {"harvest": "birds bagged", "count": "birds counted", "quota": "the quota"}
# What a heading may say its numbers are in, where they are not a count of things.
UNITS = {"bag_limit": r"(per|a|/) ?(day|hunter)|daily", "season_days": "days?", "days_per_hunter": "days?"}
NEEDED = ("bag_limit", "season_days", "licences", "harvest")
SHARE = "share_"
BIRDS = ("birds", "bag", "daily_bag", "ducks", "birds_bagged", "harvest")
FLAGS = ("exclude", "second_hand", "incomplete")


def read_seasons(file: InputFile, study: ObservedStudy, exclude: Sequence[int] = ()) -> pd.DataFrame:
    """By year: NUMBERS, active_share, share_SPECIES and FLAGS. Any number may be missing."""
    table = read_table(file, [*YEAR, *(names[0] for names in NUMBERS.values())]).without_totals()
    columns = {name: (need_amount if name in NEEDED else find_amount)(table, *names) for name, names in NUMBERS.items()}
    seasons = pd.DataFrame(np.nan, distinct_years(table), [*NUMBERS, "active_share"])
    for name, column in columns.items():
        if column is not None and name in ("harvest", "count", "quota"):
            seasons[name] = amounts(table, column, _IN_WORDS[name])
        elif column is not None and name == "licences":
            seasons[name] = amounts(table, column, "licences", whole=True, most_in_thousands=1000)
        elif column is not None:
            check_heading(table, column, UNITS[name])
            seasons[name] = table.numbers(column, missing=True, counts=name in NEEDED)
            table.refuse(seasons[name].to_numpy() < 0, column, "is negative.")
    shares = _share_columns(table, study)
    for name, column in shares.items():
        seasons[name] = table.proportions(column)
    flags = {name: table.find(name) for name in FLAGS}
    for name, column in flags.items():
        seasons[name] = table.flags(column)
    _refuse_slips(table, seasons, columns | shares)
    table.warn_of_unused([year_column(table), *columns.values(), *shares.values(), *flags.values()])
    absent = [year for year in exclude if year not in seasons.index]
    if absent:
        raise InputError(f"{table.label} has no season {listing(absent)} to exclude. It has {listing(seasons.index)}.")
    seasons.loc[list(exclude), "exclude"] = True
    return seasons.sort_index().rename_axis("year")


def no_seasons() -> pd.DataFrame:
    kinds = dict.fromkeys([*NUMBERS, "active_share"], float) | dict.fromkeys(FLAGS, bool)
    return pd.DataFrame(columns=list(kinds), index=pd.Index([], int, name="year")).astype(kinds)


def read_daily_bags(file: InputFile, seasons: pd.DataFrame, cutoff: int | None = None) -> pd.DataFrame | None:
    """How many `hunter_days` ended with so many `birds`, under each `bag_limit`."""
    table = read_table(file, [*YEAR, *BIRDS, "bag_limit", "hunter_days"]).without_totals()
    bagged, limited, dated = table.need(*BIRDS), table.find(*NUMBERS["bag_limit"]), table.find(*YEAR)
    repeated = table.find("hunter_days", "frequency", "days")
    if limited is not None:
        limits = table.numbers(limited, counts=True)
        table.refuse((limits < 1) | (limits > MOST_BAG_LIMIT), limited, "cannot be a daily bag limit.")
    elif dated is not None:
        limits = seasons.bag_limit.reindex(table.years(dated)).to_numpy()
        table.refuse(~(limits > 0), dated, "has no bag limit in the table of seasons. Add a bag_limit column here.")
    else:
        raise InputError(f"{table.label} needs a column bag_limit, or a column year. A bag stops at its limit.")
    table.warn_of_unused([bagged, limited, dated, repeated])
    birds = table.numbers(bagged, counts=True)
    table.refuse(birds > limits, bagged, "is over the bag limit. Give one row for each day of each hunter.")
    days = 1.0 if repeated is None else table.numbers(repeated, counts=True)
    bags = pd.DataFrame({"bag_limit": limits.astype(int), "birds": birds.astype(int), "hunter_days": days})
    if cutoff is not None and dated is not None:
        bags = bags[table.years(dated) <= cutoff]
    return bags.groupby(["bag_limit", "birds"], as_index=False).sum() if len(bags) else None


def _share_columns(table: Table, study: ObservedStudy) -> dict[str, int]:
    columns = {} if (active := table.find("active_share")) is None else {"active_share": active}
    for column, heading in enumerate(table.header):
        if fold(heading).startswith("share"):
            name = heading[5:].lstrip("_ .-")
            species = species_called(study, name)
            if species is None:
                raise InputError(f"{table.label}, column {heading}: {unknown_species(study, name)}")
            if columns.setdefault(SHARE + species, column) != column:
                raise InputError(f"{table.label} has two columns for the share of {species}. Keep one.")
    return columns


def _refuse_slips(table: Table, seasons: pd.DataFrame, columns: dict[str, int | None]) -> None:
    hunted, most = seasons.harvest > 0, seasons.licences * seasons.bag_limit * seasons.season_days
    thousands = "Is it in thousands? Give the whole number."
    shares = seasons.filter(regex=f"^{SHARE}")
    slips = [
        ("bag_limit", seasons.bag_limit > MOST_BAG_LIMIT, "cannot be a daily bag limit."),
        ("season_days", seasons.season_days > 366, "is more days than a year has."),
        ("days_per_hunter", seasons.days_per_hunter > seasons.season_days, "is more days than the season had."),
        ("harvest", hunted & (seasons.harvest < seasons.licences.max() / 20), f"is too few birds. {thousands}"),
        (
            "licences",
            (seasons.harvest > most / 2) & (most > 0) & (seasons.season_days > 7),
            f"is too few for that harvest. {thousands}",
        ),
        ("licences", hunted & (seasons.licences == 0), "cannot be, since birds were bagged."),
        (
            "count",
            seasons["count"] < seasons.harvest.fillna(seasons.harvest.max() / 20).clip(lower=1),
            f"is too few for the harvest. {thousands}",
        ),
        ("quota", (seasons.quota > 0) & (seasons.quota < seasons.harvest / 100), f"is too few birds. {thousands}"),
        *((name, shares.sum(axis=1) > 1.02, "makes the shares add up to more than 1.") for name in shares.columns[-1:]),
    ]
    for name, bad, problem in slips:
        column = columns[name]
        if column is not None:
            table.refuse(bad.to_numpy(), column, problem)
