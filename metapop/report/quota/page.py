"""The report of `metapop quota`: the answer in plain words, the trade-off, the assumptions, the sources."""

from functools import partial

import pandas as pd

from metapop.quota.search import ALL
from metapop.report import words
from metapop.report.harvest.description import design_sentence
from metapop.report.harvest.page import timing_note
from metapop.report.page import Block, Bullets, Grid, Page, Picture, Section, Tables
from metapop.report.quota import figures
from metapop.report.select import select
from metapop.report.sources import limits_section, source_sections
from metapop.study.harvest import HarvestStudy

# Each reads after "by", with its rate in the braces.
RULES = {
    "proportional": "taking {} of each year's count",
    "fixed": "taking the same number every year, {} of the usual count",
    "threshold": "taking {} of the count, tapering to a closed season when the count is low",
    "spei": "taking {} of the count in an average year, more in wet years and less in dry ones",
    "optimised": "taking up to {} of the count, by a table of rates for each level of the count",
}
QUESTIONS = {
    "uncertainty": "Each uncertainty alone.",
    "mortality": "By the share of the year's natural deaths that fall between the count and the season.",
    "survey": "By the survey's precision. In brackets: the yearly bag, as a share of the usual birds.",
    "years below": "By the number of years allowed below the floor.",
}


def quota_page(study: HarvestStudy, tables: Tables) -> Page:
    chosen = _chosen(tables)
    return Page(
        f"Quota advice. {study.title}",
        _headline(study, tables["advice"], chosen),
        _answer(study, tables, chosen),
        [
            Section("Harvest against risk", _trade_off(study, tables, chosen)),
            Section("What would change the answer", _what_ifs(study, tables)),
            Section("What is assumed", _assumptions(study, tables)),
            limits_section(study),
            *source_sections(study),
        ],
    )


def _chosen(tables: Tables) -> pd.DataFrame:
    """The advice, with the fallback in place of each species for which nothing qualifies."""
    advice = tables["advice"].assign(fallback=False)
    if "fallback" not in tables:
        return advice
    fallback = tables["fallback"].assign(fallback=True)
    both = pd.concat([advice[~advice.species.isin(fallback.species)], fallback])
    return advice[["species", "rule"]].merge(both)


def _name(study: HarvestStudy, species: str) -> str:
    return "All at one rate" if species == ALL else study.species_name(species)


def _percent(share: float) -> str:
    return "none" if pd.isna(share) else f"{share:.1%}"


def _phrase(row: pd.Series) -> str:
    return RULES.get(row.rule, "your rule at a rate of {}").format(_percent(row.harvest_rate))


def _headline(study: HarvestStudy, advice: pd.DataFrame, chosen: pd.DataFrame) -> str:
    overall = advice.species.iloc[-1]
    who = "every species" if overall == ALL else f"the {study.species_name(overall)}"
    allowed = study.quota.years_allowed_below
    goal = (
        f"{who} above {words.rate(study.run.floor)} of what its habitat can carry, for "
        f"{f'all but {allowed} of ' * bool(allowed)}{study.run.years} years, with a "
        f"{words.rate(study.quota.probability)} chance"
    )
    best = select(chosen, species=overall, best=True)
    if select(advice, species=overall).qualifies.any():
        if best.empty:
            return f"No rate was confirmed to keep {goal}. Run more replicates."
        return f"The greatest harvest that keeps {goal} comes from {_phrase(best.iloc[0])}."
    unhunted = words.chance(select(advice, species=overall).probability_above_floor.iloc[0])
    place = study.region_name(study.harvest.region)
    verdict = f"No rate, not even zero, keeps {goal}. With no hunting in {place} the chance is {unhunted}."
    if best.empty:
        return verdict
    kept = words.rate(study.quota.probability)
    return f"{verdict} If the aim is to keep {kept} of that chance, the most birds come from {_phrase(best.iloc[0])}."


def _answer(study: HarvestStudy, tables: Tables, chosen: pd.DataFrame) -> list[Block]:
    rows = []
    for species, rules in chosen.groupby("species", sort=False):
        row = rules.loc[rules.best.idxmax()]
        unhunted = select(tables["advice"], species=species).probability_above_floor.iloc[0]
        aim = f"no: {words.chance(unhunted)} unhunted" if row.fallback or not row.qualifies else "yes"
        birds = f"{words.number(row.quota_birds)} ({words.number(row.quota_lower)} to {words.number(row.quota_upper)})"
        result = [row.rule, _percent(row.harvest_rate), words.chance(row.probability_above_floor)]
        result += [words.DASH if pd.isna(row.quota_birds) else birds, words.number(row.kill_birds)]
        rows.append([_name(study, species), aim, *(result if row.best else ["none", *[words.DASH] * 4])])
    header = [
        "Species",
        "Can the aim be met?",
        "Best rule",
        "Rate",
        "Chance above the floor",
        "This year's quota",
        "With wounded",
    ]
    caption = f"Scenario {study.main_scenario}. Quotas are birds bagged, at the latest estimate (and at its limits)."
    blocks: list[Block] = [Grid(header, rows, caption), *_cautions(study)]
    if "fallback" in tables:
        blocks.append(
            "Where the aim cannot be met, the row is a fallback and not a safe rate: the most that can be taken while "
            f"keeping {words.rate(study.quota.probability)} of the chance that the birds have unhunted. Birds can "
            "fall below the floor without hunting, as when habitat grows in a wet year faster than they can breed."
        )
    plain = _rates(study, select(chosen, rule="proportional"))
    paper = " For Victoria, Prowse (2023) advised 10% to 20%." * (study.harvest.region == "VIC")
    if plain:
        blocks.append(f"As a constant share of the count: {plain}.{paper}")
    if "what_ifs" in tables and "fallback" in tables and study.quota.errors.parameters:
        known = _rates(study, select(tables["what_ifs"], case="count and harvest"))
        blocks += [f"If the birds' parameters were known, these shares would meet the aim: {known}."] if known else []
    return blocks


def _cautions(study: HarvestStudy) -> list[str]:
    cautions = [f"{each} The rates err low: run more." for each in words.few_replicates(study.replicates)]
    surveys = {name: study.species[name].survey for name in study.chosen_species}
    if uncounted := [name for name, survey in surveys.items() if survey.estimate is None]:
        cautions.append(f"For a quota in birds, set survey.estimate for {words.series(uncounted)}.")
    unanchored = [name for name, survey in surveys.items() if survey.usual is None and survey.estimate is not None]
    if unanchored and set(study.quota.rules) & {"fixed", "threshold", "optimised"}:
        cautions.append(
            f"This year's count of {words.series(unanchored)} is taken as the usual one, so a low count cannot cut "
            "the rate. Set survey.usual."
        )
    return cautions


def _rates(study: HarvestStudy, rows: pd.DataFrame) -> str:
    rows = rows.dropna(subset="harvest_rate")
    return ", ".join(f"{_name(study, row.species)} {_percent(row.harvest_rate)}" for row in rows.itertuples())


def _trade_off(study: HarvestStudy, tables: Tables, chosen: pd.DataFrame) -> list[Block]:
    rows = [
        [
            _name(study, row.species),
            row.rule + " (best)" * row.best + " (not confirmed)" * (row.qualifies and not row.confirmed),
            _percent(row.harvest_rate),
            f"{_percent(row.boundary_lower)} to {_percent(row.boundary_upper)}" if row.qualifies else words.DASH,
            _percent(row.yield_share),
            words.chance(row.probability_above_floor),
            words.chance(row.closed_share),
            f"{row.variability:.0%}",
        ]
        for row in chosen.itertuples()
    ]
    header = [
        "Species",
        "Rule",
        "Rate",
        "Risk limit lies in",
        "Yearly bag",
        "Chance above the floor",
        "Seasons closed",
        "Yearly change",
    ]
    caption = (
        "The rate is the lower end of the simulation's 95% range for the risk limit, or less if that yields more. "
        "It is then tried on fresh simulations, which give the other columns. The bag is a share of the usual "
        "number of birds, and its yearly change a share of the mean bag. Rules whose bags are within about a tenth "
        "of each other are tied."
    )
    meanings = [f"{rule}: {RULES[rule].format('a share')}." for rule in chosen.rule.unique() if rule in RULES]
    return [
        Picture(
            "trade-off",
            "Each line follows one rule as its rate rises. Higher and further right is better. The dashed line is "
            "the aim, and the dot the row in the answer.",
            partial(figures.trade_off, study, tables["trade_off"], chosen),
        ),
        Bullets(meanings),
        Grid(header, rows, caption),
    ]


def _what_ifs(study: HarvestStudy, tables: Tables) -> list[Block]:
    if "what_ifs" not in tables:
        return []
    table = tables["what_ifs"]
    # One measure throughout, or the columns could not be compared.
    kind = "fallback_" if "fallback" in tables else ""
    measure = "Fallback rates" if kind else "Rates"
    cells = table.assign(rate=table[f"{kind}harvest_rate"].map(_percent), bag=table[f"{kind}yield_share"].map(_percent))
    blocks: list[Block] = [f"{measure} for a constant share of the count, under other assumptions."]
    for question, rows in cells.groupby("question", sort=False):
        text = rows.rate + " (" + rows.bag + ")" if question == "survey" else rows.rate
        lines = [[_name(study, species), *each] for species, each in text.groupby(rows.species, sort=False)]
        blocks += [QUESTIONS[question], Grid(["Species", *rows.case.unique()], lines)]
    return blocks


def _assumptions(study: HarvestStudy, tables: Tables) -> list[Block]:
    errors, quota = study.quota.errors, study.quota
    counts = words.series(f"{study.survey_cv(name):.0%} ({study.species_name(name)})" for name in study.chosen_species)
    drawn = errors.parameters and study.sensitivity.ranges
    return [
        Bullets(
            [
                f"The count's typical error is {counts}. It averages {words.rate(errors.survey_bias)} of the truth, "
                f"give or take a lasting bias of {words.rate(errors.survey_bias_cv)}.",
                f"{words.rate(errors.missed_surveys)} of years have no survey, and use the last count.",
                f"Hunters take {words.rate(errors.harvest_bias)} of the quota on average, give or take "
                f"{words.rate(errors.harvest_cv)}. Wounded birds add {words.rate(study.harvest.crippling_loss)}.",
                f"{words.rate(quota.mortality_before_harvest)} of natural mortality falls between the count and the "
                "season.",
                "Each future draws its own parameters from their ranges."
                if drawn
                else "Parameters are taken as known.",
                f"The floor must hold in {study.region_name(study.harvest.region)} and in all regions together, "
                f"under the {study.main_scenario} scenario. {design_sentence(study)}",
                timing_note(study, tables["rates"]),
            ]
        )
    ]
