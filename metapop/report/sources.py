"""Where a study's numbers come from."""

from collections import Counter

import pandas as pd

from metapop.report.page import Bullets, Grid, Section
from metapop.study.base import Study
from metapop.study.keys import split_key
from metapop.study.parameters import parameter_table

MOST_REGIONS = 20


def standing(parameters: pd.DataFrame) -> str:
    """How much of a study is known, in a sentence."""
    counts = Counter(parameters.status)
    doubt = " Check the assumed ones before using this for advice." * (3 * counts["assumed"] > counts.total())
    return (
        f"Of the parameters, {counts['published']} are published, {counts['fitted']} fitted and "
        f"{counts['assumed']} assumed.{doubt}"
    )


def limits_section(study: Study, *more: str) -> Section:
    limits = [*more, *study.caveats()]
    return Section("Limits of the data and the model", [Bullets(limits)] if limits else [])


def source_sections(study: Study) -> list[Section]:
    table = parameter_table(study)
    numbers = {citation: index + 1 for index, citation in enumerate(dict.fromkeys(table.source))}
    later = set(list(getattr(study, "regions", ()))[MOST_REGIONS:])
    table = table[[later.isdisjoint(split_key(key)) for key in table.parameter]] if later else table
    caption = f"Of the regions, only the first {MOST_REGIONS} are shown: the study file has them all." if later else ""
    values = [[*row[:3], f"[{numbers[row.source]}]"] for row in table.itertuples(index=False)]
    return [
        Section(
            "Parameters and their sources",
            [
                Bullets([f"[{number}] {citation}" for citation, number in numbers.items()]),
                Grid(["Parameter", "Value", "Status", "Source"], values, caption),
            ],
            folded=True,
        ),
        Section("What to cite", [Bullets(study.references)] if study.references else []),
    ]
