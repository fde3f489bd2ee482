"""Which survey each row is of, and which of that survey's visits in the year."""

import pandas as pd

from metapop.errors import InputError, listing, suggest, warn
from metapop.observations.settings import ObservedStudy, SurveyKind
from metapop.observations.species import SPECIES
from metapop.readers.dates import DATE, MONTH, read_dates
from metapop.readers.series import REGION, year_column
from metapop.readers.tables import Table, fold

VISIT = (*MONTH, "survey", "visit", "season", "round", *DATE)


def by_survey(table: Table, study: ObservedStudy, default: str) -> dict[str, Table]:
    """The rows of each of the study's surveys. Those that name none are of the `default`."""
    column = table.find("survey")
    if column is None or not study.surveys:
        return {default: table}
    table = table if default else _named_throughout(table, column)
    known, names = {fold(name): name for name in study.surveys}, table.texts(column)
    for index, text in enumerate(names):
        if text and fold(text) not in known:
            problem = f"'{text}' is not a survey of the study. {suggest(text, known.values())} Or add [surveys.NAME]."
            raise table.fault(index, column, problem)
    surveys = [known[fold(text)] if text else default for text in names]
    if "" in surveys and any(surveys):
        warn(f"{table.label}: the rows that name no survey are taken as a survey of their own.")
    return {survey: table.where(name == survey for name in surveys) for survey in dict.fromkeys(surveys)}


def best_surveys(table: Table, study: ObservedStudy, absolute: bool) -> Table:
    """For a command that takes one series of birds: the rows of the surveys that come nearest to what it needs."""
    column = table.find("survey")
    if column is None:
        return table
    table = _named_throughout(table, column)
    known = {fold(name): kind for name, kind in (study.surveys or {}).items()}
    names = table.texts(column)
    kinds = {name: known.get(fold(name), SurveyKind(absolute=absolute)) for name in names}
    faults = {
        name: (bool(kind.index), absolute and kind.when != "census", kind.absolute != absolute)
        for name, kind in kinds.items()
        if kind.measures == "birds"
    }
    if not faults:
        raise InputError(f"{table.label} has no survey that counts birds, only {listing(kinds)}.")
    best = [name for name in faults if faults[name] == min(faults.values())]
    if absolute and kinds[best[0]].index:
        raise InputError(f"{table.label} has only an index, {listing(best)}. Give estimates of all the birds.")
    if others := [name or "(unnamed)" for name in kinds if name not in best]:
        warn(f"{table.label}: left out the surveys {listing(others)}. `metapop calibrate` can use them all.")
    return table.without((name not in best for name in names), "of another survey")


def visits_of(table: Table) -> list[str]:
    """One visit may take many days, so a date gives its month."""
    column = table.find(*VISIT)
    if column is None:
        return [""] * len(table.rows)
    texts = table.texts(column)
    if column == table.find(*DATE) and all(texts):
        return list(map(str, read_dates(table)[0]))
    return list(map(fold, texts))


def tell_of_visits(table: Table) -> None:
    column = table.header[table.need(*VISIT)]
    cure = " For calibrate to fit each on its own, name them under [surveys]." if fold(column) == "survey" else ""
    warn(f"{table.label}: column '{column}' shows several surveys in a year. They are averaged, not added.{cure}")


def _named_throughout(table: Table, column: int) -> Table:
    """A survey that is named once, above its rows, as merged cells leave it."""
    keys = {"survey": column, "region": table.find(*REGION), "species": table.find(*SPECIES)}
    rows = pd.DataFrame({name: table.texts(each) for name, each in keys.items() if each is not None})
    named = rows.survey != ""
    filled = rows.assign(survey=rows.survey.where(named).ffill(), year=table.texts(year_column(table)))
    if named.all() or not named[0] or rows[named].duplicated().any() or filled.duplicated().any():
        return table
    warn(f"{table.label}: an empty cell under {table.header[column]} is taken to be the survey named above it.")
    return table.with_column(table.header[column], filled.survey.tolist(), column)
