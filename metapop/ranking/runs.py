"""A user's own table of finished runs."""

import pandas as pd

from metapop.errors import listing, warn
from metapop.readers.tables import Table, fold, label
from sensitivity.joining import is_factor

# As R, Python and spreadsheets write them.
SWITCHES = ({"false": 0.0, "true": 1.0}, {"f": 0.0, "t": 1.0}, {"no": 0.0, "yes": 1.0})


def read_runs(table: Table, columns: list[int]) -> pd.DataFrame:
    """Words are a switch or a factor. Only a column with too many different ones, or with gaps, is a remark."""
    runs, remarks = {}, []
    for column in columns:
        name, cells = table.header[column], pd.Series(table.texts(column)).map(fold)
        switch = next((each for each in SWITCHES if cells.isin(list(each)).mean() > 0.5), None)
        if switch and cells.isin([*switch, "", "na"]).all():
            table.refuse(~cells.isin(list(switch)).to_numpy(), column, "is neither true nor false. Fill it in.")
            runs[name] = cells.map(switch).to_numpy()
        elif not table.is_words(column):
            runs[name] = table.numbers(column)
        elif is_factor(cells) and all(table.texts(column)):
            runs[name] = table.names(column, label)
        else:
            remarks.append(name)
    if remarks:
        warn(f"{table.label}: left out the text in {listing(remarks)}, which has gaps or too many values for a factor.")
    return pd.DataFrame(runs)
