"""A study's numbers as a table, each with its source."""

from typing import Any

import pandas as pd

from metapop.readers.files import InputFile
from metapop.study.base import Study
from metapop.study.keys import join_key


def parameter_table(study: Study) -> pd.DataFrame:
    values = study.parameters()
    rows = [
        (join_key(key), _show(values[key]), source.status, source.citation)
        for key, source in study.sources_by_key().items()
    ]
    return pd.DataFrame(rows, columns=["parameter", "value", "status", "source"])


def _show(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_show, value))}]"
    return value.name if isinstance(value, InputFile) else value if isinstance(value, str) else f"{value:.10g}"
