"""Each region's own risk, where several are hunted."""

import pandas as pd

from metapop.futures.regional import CHANCES
from metapop.futures.standards import StudyWithAims, two_aims
from metapop.report import words
from metapop.report.page import Block, Grid, Section, Tables
from metapop.study.fields import TOTAL

MOST_ROWS = 40


def region_section(study: StudyWithAims, tables: Tables, when: str) -> Section:
    blocks: list[Block] = []
    if "shares" in tables:
        shares = tables["shares"]
        columns = {
            "Species": ["All" if name == TOTAL else study.species_name(name) for name in shares.species],
            "For": [study.region_name(name) if name in study.regions else name for name in shares.party],
            "Share": shares.share.map(words.rate),
            "Birds to bag": shares.quota_birds.map(words.whole),
        }
        blocks.append(
            Grid.of_columns(columns, "The one quota, split in its fixed shares.").head(MOST_ROWS, "shares.csv")
        )
    if "regions" in tables:
        blocks += [_risks(study, tables["regions"], when), *at_risk(study, tables["regions"])]
    return Section("Region by region", blocks)


def at_risk(study: StudyWithAims, table: pd.DataFrame) -> list[str]:
    """A region alone swings more than the whole, so only a risk of twice the aim's is named."""
    risk = 1 - table[CHANCES["depletion"]]
    worst = table[risk > 2 * (1 - two_aims(study)["depletion"].probability)]
    if worst.empty:
        return []
    row = worst.loc[risk[worst.index].idxmax()]
    others = worst.region.nunique() - 1
    names = "The report names" if len(table) <= MOST_ROWS else "The table regions.csv has"
    more = f" {names} {words.counted(others, 'more region')} at high risk." if others else ""
    return [
        f"Warning: in {study.region_name(row.region)} alone, the risk of depleting the "
        f"{study.species_name(row.species)} is {words.chance(risk[row.name])}.{more}"
    ]


def _risks(study: StudyWithAims, table: pd.DataFrame, when: str) -> Grid:
    if len(table) > MOST_ROWS:
        table, when = table.sort_values(CHANCES["depletion"], kind="stable"), f"{when}, with the most at risk first"
    columns = {
        "Species": table.species.map(study.species_name),
        "Region": table.region.map(study.region_name),
        "Hunted": ["yes" if hunted else "no" for hunted in table.hunted],
        "Birds left": [f"{share:.0f}%" for share in table.pct_of_unhunted],
        "Risk of depletion": (1 - table[CHANCES["depletion"]]).map(words.chance),
        "Risk to the floor": (1 - table[CHANCES["floor"]]).map(words.chance),
    }
    caption = (
        f"Each region against its own unhunted birds and its own floor, {when}. The aims hold for the hunted regions "
        "together, so one region's risk may be higher."
    )
    return Grid.of_columns(columns, caption).head(MOST_ROWS, "regions.csv")
