"""What a changing climate does to the one quota for all species."""

import pandas as pd

from metapop.futures.report.aims import standard
from metapop.model.report.years import span
from metapop.report import words
from metapop.report.page import Block, Grid, Tables
from metapop.season.inputs import years_charged
from metapop.season.periods import RECORDED
from metapop.season.report.wording import risk_words, verdict_cell
from metapop.season.settings import SeasonStudy
from metapop.season.verdicts import MEETS, MISSES
from metapop.summaries import select


def rule_sentence(study: SeasonStudy, tables: Tables, scenario: str) -> list[str]:
    """For a first screen."""
    rows = select(tables["one_quota"], scenario=scenario) if "one_quota" in tables else pd.DataFrame()
    if rows.empty:
        return []
    last, usual = rows.iloc[-1], select(tables["one_quota"], scenario=RECORDED).iloc[-1]
    bag = f"{abs(last.bag_change_pct):.0f}% {'more' if last.bag_change_pct > 0 else 'fewer'} birds"
    effect = (
        f"Under {scenario}, today's rule for all species bags {bag} in {span(last)}, and closes a species in "
        f"{last.closure_years:.0%} of those years, against {usual.closure_years:.0%} in the recorded climate."
    )
    missed = rows[rows.verdict == MISSES]
    if len(missed):
        return [f"{effect} By {span(missed.iloc[0], tell_past=True)} it no longer meets {standard(study)}."]
    verdict = "still meets" if (rows.verdict == MEETS).all() else "is then too near the line to be sure that it meets"
    return [f"{effect} It {verdict} {standard(study)}."]


def on_main_scenario(study: SeasonStudy, tables: Tables) -> list[str]:
    years, name = years_charged(study), study.main_scenario
    if not study.scenarios[name].changes_climate:
        return []
    if years or study.scenarios[name].passes:
        charged = [f"This season answers for the first {words.counted(years, 'year')} of {name}."] if years else []
        return [*charged, *rule_sentence(study, tables, name)]
    return [f"This one season answers for all {study.run.years} years of {name}: see season.climate_years."]


def period_blocks(study: SeasonStudy, tables: Tables) -> list[Block]:
    if "one_quota" not in tables:
        return []
    table = tables["one_quota"]
    blocks: list[Block] = [
        f"Today's rule is the one that metapop season advises, with a full rate of {words.rate(table.full_rate[0])}. "
        "Here it is kept unchanged, with today's limits and triggers. The bag and the closures are means over each "
        "period. The risk, the verdict and the highest rate look from today to the period's end, and that rate is "
        "never put above today's."
    ]
    for scenario, rows in table.groupby("scenario", sort=False):
        bags = [
            words.number(row.mean_bag, 2) + (f" ({words.signed(row.bag_change_pct)}%)" if scenario != RECORDED else "")
            for row in rows.itertuples()
        ]
        columns = {
            "Period": list(map(span, rows.itertuples())),
            "Yearly bag": bags,
            "Years with a closure": [f"{share:.0%}" for share in rows.closure_years],
            "Risk that hunting adds": rows.extra_risk.map(risk_words),
            "The standard": rows.verdict.map(verdict_cell),
            "Highest full rate that meets it": rows.highest_rate.map(words.rate),
        }
        blocks.append(
            Grid.of_columns(columns, f"Under the {RECORDED}." if scenario == RECORDED else f"Under {scenario}.")
        )
    return blocks
