"""Writing into the catalog."""

from collections.abc import Mapping

import pandas as pd

from metapop import catalog
from metapop.study.editing import edited
from metapop.study.keys import Key


def write_table(name: str, table: pd.DataFrame, *, content: str, producer: str, limits: str, rebuild: str) -> None:
    """The notes go in the file itself, so that they travel with every copy."""
    notes = f"# {content}\n# Producer: {producer}\n# Limits: {limits}\n# Rebuild: {rebuild}\n"
    path = catalog.FOLDER / "data" / name
    path.write_text(notes + table.to_csv(index=False, lineterminator="\n"), encoding="utf-8", newline="\n")
    print(f"Wrote {name}: {len(table):,} rows")


def write_values(study: str, values: Mapping[Key, object]) -> None:
    path = catalog.studies()[study]
    path.write_text(edited(path.read_text(encoding="utf-8"), values), encoding="utf-8", newline="\n")
    print(f"Wrote {len(values)} values to {path.name}")
