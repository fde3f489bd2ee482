"""The tables that a user fills in each year."""

import pandas as pd

from metapop.errors import InputError
from metapop.observations.seasons import read_seasons
from metapop.observations.species import with_lent_species
from metapop.readers.files import InputFile
from metapop.season.settings import SeasonStudy


def past_seasons(study: SeasonStudy) -> InputFile:
    if not (study.season and study.season.seasons):
        raise InputError("this study has no table of past seasons to copy. Name one as season.seasons.")
    return study.season.seasons


def blank_survey(study: SeasonStudy) -> pd.DataFrame:
    """For the spring that follows the last season, with a row for each of the study's own species."""
    year = int(read_seasons(past_seasons(study), with_lent_species(study), ()).index.max())
    names = [study.species_name(name) for name in study.chosen_species]
    return pd.DataFrame({"year": year, "species": names, "estimate": "", "lower": "", "upper": "", "incomplete": ""})
