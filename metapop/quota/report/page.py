"""The report of `metapop quota`: the answer in plain words, the trade-off, the assumptions, the sources."""

from functools import partial

import numpy as np
import pandas as pd

from metapop.futures.choice import ADVISED
from metapop.futures.report.regions import region_section
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.model.hunted import HuntedBirds
from metapop.quota.recommendation import CLEARLY_MORE
from metapop.quota.released import upgraded
from metapop.quota.report import figures
from metapop.quota.report.answer import RULES, aim_blocks, answer_blocks, headline, name_of
from metapop.quota.report.assumptions import assumptions, cautions
from metapop.quota.report.decision import choice_sections
from metapop.report import words
from metapop.report.page import Block, Bullets, Grid, Page, Picture, Row, Section, Tables
from metapop.report.sources import limits_section, source_sections
from metapop.report.words import percent
from metapop.study.migrations import how_to_move_on

QUESTIONS = {
    "immigration": "If no birds moved between regions.",
    "neighbours": "If the other regions did not hunt. In brackets is the yearly bag, as a share of the usual birds.",
    "year effects": "By the size of the good and bad years that the drought index does not explain.",
    "uncertainty": "With no uncertainty, and with one kind alone.",
    "survey": "By the survey's precision: CV is its typical error. In brackets is the yearly bag, as a share of the "
    "usual number of birds.",
    "years below": "By the number of years in which the birds may be below the level of an aim that is meant to hold "
    "in all years.",
    "mortality": "By the share of a grown bird's yearly natural mortality that falls between the count and the season.",
}


def quota_page(study: QuotaStudy, tables: Tables) -> Page:
    tables = upgraded(study, tables)
    notes = cautions(study, tables["recommendation"].iloc[:-1])
    if not study.quota.target:
        notes += how_to_move_on(study)
    return Page(
        f"Quota advice. {study.title}",
        headline(study, tables),
        answer_blocks(study, tables),
        [
            Section("The standard and the rule", aim_blocks(study, tables)),
            region_section(study, tables, "at the advised rate"),
            Section("Cautions", [Bullets(notes)] if notes else []),
            *choice_sections(study, tables, "the count"),
            Section("Other rules", _trade_off(study, tables)),
            Section("The floor, year by year", _floor(study, tables)),
            Section("What would change the answer", _what_ifs(study, tables)),
            Section("What is assumed", [Bullets(assumptions(study, study.chosen_species))]),
            limits_section(study),
            *source_sections(study),
        ],
    )


def _rule_name(row: Row) -> str:
    if row.status != ADVISED:
        return f"{row.rule} ({row.status})"
    return f"{row.rule} (advised)" if row.best else str(row.rule)


def _trade_off(study: QuotaStudy, tables: Tables) -> list[Block]:
    aims = {name: figures.CHANCES[name] for name in quota_aims(study)}
    rows = [
        [
            name_of(study, row.species),
            _rule_name(row),
            percent(row.harvest_rate),
            percent(row.yield_share),
            *(words.chance(getattr(row, column)) for column in aims.values()),
            words.chance(row.closed_share),
            f"{row.variability:.0%}",
        ]
        for row in tables["advice"].itertuples()
    ]
    header = ["Species", "Rule", "Rate", "Yearly bag", *(f"Chance of meeting the {name} aim" for name in aims)]
    caption = (
        "Each rate was found on one set of simulated futures, and then confirmed on fresh ones, which give the other "
        "columns. The bag is a share of the usual number of birds. It can be above the rate where the birds recover "
        "from heavier hunting. Its yearly change is a share of the mean bag."
    )
    if study.quota.richest_rule:
        caption += f" The constant share is preferred unless another rule gives at least {CLEARLY_MORE - 1:.0%} more."
    else:
        caption += " To be advised on another rule, name it alone in quota.rules."
    rules = tables["advice"].rule.unique()
    return [
        "A rule turns each year's count into a quota. These were compared:",
        Bullets([f"{rule}: {RULES.get(rule, 'your own').format('a share')}." for rule in rules]),
        Picture(
            "trade-off",
            "Each line follows one rule as its rate rises. Higher and further right is better. The dashed line is "
            "the aim, and the dot is the advice.",
            partial(figures.trade_off, study, tables["trade_off"], tables["advice"]),
        ),
        Grid([*header, "Seasons closed", "Yearly change"], rows, caption),
    ]


def _floor(study: QuotaStudy, tables: Tables) -> list[Block]:
    if "floor_risk" not in tables:
        return []
    having = "having been" if quota_aims(study)["floor"].risk == "ever" else "being"
    caption = f"The chance of {having} below the floor in each year: with no hunting, and with the rate that "
    if quota_aims(study)["floor"].is_extra:
        caption += "is advised. The gap between the lines is what hunting adds."
    else:
        caption += (
            "the depletion aim allows. The gap between the lines is what hunting adds. The dashed line is the aim."
        )
    return [Picture("floor-risk", caption, partial(figures.floor_risk, study, tables["floor_risk"]))]


def _what_ifs(study: QuotaStudy, tables: Tables) -> list[Block]:
    if "what_ifs" not in tables:
        return []
    table = tables["what_ifs"]
    # One measure throughout, or the columns could not be compared.
    kind = "fallback_" if study.quota.capacity_aim and len(tables["fallback"]) else ""
    cells = table.assign(rate=table[f"{kind}harvest_rate"].map(percent), bag=table[f"{kind}yield_share"].map(percent))
    about = f"{'Fallback rates' if kind else 'Rates'} for the share of the count, under other assumptions."
    if (cells.rate == "none").any():
        about += ' "None" means that an aim is then missed even without hunting.'
    blocks: list[Block] = [about]
    for question, rows in cells.groupby("question", sort=False):
        text = rows.rate + " (" + rows.bag + ")" if question in ("survey", "neighbours") else rows.rate
        lines = [[name_of(study, species), *each] for species, each in text.groupby(rows.species, sort=False)]
        blocks += [QUESTIONS[question], Grid(["Species", *rows.case.unique()], lines)]
        if question == "neighbours":
            blocks += _cost_of_neighbours(study, rows, tables["recommendation"])
    return blocks


def _cost_of_neighbours(study: QuotaStudy, rows: pd.DataFrame, advice: pd.DataFrame) -> list[str]:
    shares = rows.pivot(index="species", columns="case", values="yield_share")
    birds = ((shares["none"] - shares["as now"]) * advice.set_index("species")["count"]).sum(min_count=1)
    if np.isnan(birds):
        return []
    cost = f"about {words.number(birds, 1)} birds a year" if birds > 0 else "too few birds to measure"
    return [f"At today's counts, the neighbours' harvests cost {HuntedBirds(study).name} {cost}."]
