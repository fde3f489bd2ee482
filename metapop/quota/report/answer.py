"""The first screen of `metapop quota`: one recommendation, and what limits it."""

from typing import Any

import numpy as np
import pandas as pd

from metapop.model.habitat import steady_at_capacity
from metapop.model.hunted import HuntedBirds
from metapop.model.movement import moves
from metapop.quota.advice import OLD_AIM
from metapop.quota.recommendation import CONSTANT
from metapop.quota.search import ADVISED, ALL, MISSED_UNHUNTED, NOT_CONFIRMED, TOO_FEW, fewest_replicates
from metapop.quota.settings import QuotaStudy, quota_aims
from metapop.report import words
from metapop.report.page import Block, Bullets, Grid, Tables
from metapop.safety.aims import target_year, two_aims
from metapop.safety.report.aims import aim_sentence, level, limit
from metapop.summaries import select

# Each reads after "by", with its rate in the braces.
RULES = {
    "proportional": "taking {} of each year's count",
    "fixed": "taking the same number every year, {} of the usual count",
    "threshold": "taking {} of the count, tapering to a closed season when the count is low",
    "spei": "taking {} of the count in an average year, more in wet years and less in dry ones",
    "optimised": "taking up to {} of the count, by a table of rates for each level of the count",
}


def name_of(study: QuotaStudy, species: str) -> str:
    return "All at one rate" if species == ALL else study.species_name(species)


def percent(share: float) -> str:
    return "none" if pd.isna(share) else f"{share:.1%}"


def headline(study: QuotaStudy, tables: Tables) -> str:
    rows, total = tables["recommendation"].iloc[:-1], tables["recommendation"].iloc[-1]
    advised, place = rows[rows.status == ADVISED], HuntedBirds(study).name
    if (rows.status == TOO_FEW).any():
        names = words.series(map(study.species_name, rows.species))
        return (
            f"There are too few replicates to give advice for the {names}: "
            f"{study.replicates:,} simulated futures cannot show that "
            f"a risk is small enough. It takes at least {fewest_replicates(study):,}, and 1,000 is a good number."
        )
    sentences = []
    if len(advised):
        counted = not np.isnan(total.quota_birds)
        most = "about" if study.quota.target else "at most"
        bag = f"Bag {most} {words.number(total.quota_birds)} birds in {place} this season" if counted else ""
        shares = words.series(
            f"{percent(r.harvest_rate)} of the {study.species_name(r.species)}" for r in advised.itertuples()
        )
        if (advised.rule == CONSTANT).all():
            sentences.append(
                f"{bag}: {shares} counted." if bag else f"Each year in {place}, bag {most} {shares} counted."
            )
        else:
            sentences.append(f"{bag}, by the rules below." if bag else f"In {place}, follow the rules below.")
        reasons = list(dict.fromkeys(advised.binding))
        sentences += [_why_no_more(study, reasons[0])] if len(reasons) == 1 else []
    for status, text in (
        (MISSED_UNHUNTED, "No rate, not even zero, is safe for the {}."),
        (NOT_CONFIRMED, "No rate could be confirmed for the {}: run more replicates."),
    ):
        lacking = [study.species_name(name) for name in rows.species[rows.status == status]]
        if lacking:
            sentences.append(text.format(words.series(lacking)))
    return " ".join(sentences)


def _why_no_more(study: QuotaStudy, binding: str) -> str:
    if study.quota.target:
        goal = f"{level(study, quota_aims(study)['target'])} by year {target_year(study)}"
        if binding == "target":
            return f"That is the least that is likely to leave at most {goal}."
        reason = "more would risk the floor" if binding == "floor" else "no higher rate was searched"
        return f"That is not enough to leave at most {goal}, but {reason}."
    aim = quota_aims(study).get(binding)
    if aim:
        return f"More would risk taking the birds below {level(study, aim)}."
    return "A higher rate would give fewer birds." if binding == "yield" else "No higher rate was searched."


def answer_blocks(study: QuotaStudy, tables: Tables) -> list[Block]:
    rows = tables["recommendation"].iloc[:-1]
    aims = Bullets([aim_sentence(study, name, aim) for name, aim in quota_aims(study).items()])
    notes = [OLD_AIM] * (len(quota_aims(study)) == 1)
    if (rows.status == TOO_FEW).any():
        return [aims, *notes]
    return [
        _grid(study, tables["recommendation"]),
        aims,
        *(_other_rule(study, row) for row in rows.itertuples() if row.status == ADVISED and row.rule != CONSTANT),
        *(_missed(study, row) for row in rows.itertuples() if row.status == MISSED_UNHUNTED),
        *_fallback(study, tables["fallback"]),
        *_comparisons(study, rows),
        *_cautions(study, rows),
        *notes,
    ]


def _grid(study: QuotaStudy, table: pd.DataFrame) -> Grid:
    highest, rows = study.quota.highest_rate, []
    for row in table.iloc[:-1].itertuples():
        birds = [words.number(each) for each in (row.quota_birds, row.kill_birds)]
        both = [
            limit(row.target_rate if study.quota.target else row.depletion_rate, highest),
            limit(row.floor_rate, highest),
            row.binding.replace("_", " "),
        ]
        rows.append(
            [study.species_name(row.species), words.number(row.count, 4), percent(row.harvest_rate), *birds, *both]
        )
    total = table.iloc[-1]
    if len(rows) > 1 and not np.isnan(total.quota_birds):
        birds = [words.number(each) for each in (total.quota_birds, total.kill_birds)]
        rows.append(["Total", words.number(total["count"], 4), percent(total.harvest_rate), *birds, "", "", ""])
    header = ["Species", "This spring's count", "Rate", "Birds to bag", "Killed, with the wounded"]
    first = "Target needs" if study.quota.target else "Depletion aim allows"
    header += [first, "Floor aim allows", "Limited by"] * (len(quota_aims(study)) > 1)
    where = f"{HuntedBirds(study).name} and in all regions together"
    caption = f"The aims hold in {where}, " if len(study.regions) > 1 else "The aims hold "
    return Grid(header, [row[: len(header)] for row in rows], f"{caption}under the scenario {study.main_scenario}.")


def _phrase(row: Any) -> str:
    return RULES.get(row.rule, f"your rule {row.rule} at a rate of {{}}").replace("{}", percent(row.harvest_rate))


def _other_rule(study: QuotaStudy, row: Any) -> str:
    return f"For the {study.species_name(row.species)}, the most birds come from {_phrase(row)}."


def _missed(study: QuotaStudy, row: Any) -> str:
    """Why not even zero is safe, from which year, and what hunting adds."""
    name, place = study.species_name(row.species), HuntedBirds(study).name
    aim = quota_aims(study)[row.binding]
    start = f"Even with no hunting in {place}, the {name} misses the {row.binding} aim"
    if row.binding != "floor" or np.isnan(row.first_year_missed):
        return f"{start}: it falls below {level(study, aim)} too often."
    changed = study.scenarios[study.main_scenario].changes_climate
    if not changed and not steady_at_capacity(study) and row.first_year_missed > aim.first_year:
        cause = "Its own rates and bad luck do this, not hunting."
    elif aim.reference == "capacity":
        cause = "The swings of the climate do it: habitat grows in a wet year faster than the birds can breed."
    elif not changed and row.first_year_missed == aim.first_year and row.last_year_missed < study.run.years:
        cause = f"Past hunting has left it too low. Unhunted, it is safe again after year {row.last_year_missed:.0f}."
    elif not changed and row.floor_birds > (study.species[row.species].survey.usual_count or np.inf):
        cause = "The floor is above the usual count, and more than the climate can support."
    elif not changed and study.species[row.species].posterior:
        cause = "The swings that calibration found in the counts do this, not hunting."
    else:
        cause = "The climate does this, not hunting."
    floor = f" of about {words.number(row.floor_birds, 2)} birds" * bool(aim.fixed and row.floor_birds > 0)
    risk = f"The chance of being below the floor{floor} is {words.chance(row.unhunted_risk)}"
    risk += " in the worst year" * (aim.risk == "worst-year")
    if row.hunted_rate > 0:
        risk += f", and bagging {percent(row.hunted_rate)} a year would make it {words.chance(row.hunted_risk)}"
    return f"{start} from year {row.first_year_missed:.0f}. {cause} {risk}."


def _fallback(study: QuotaStudy, fallback: pd.DataFrame) -> list[Block]:
    best = select(fallback, best=True)
    if not study.quota.capacity_aim or best.empty:
        return []
    return [
        "Where the aim cannot be met there is a fallback, which is not a safe rate. It is the most that can be "
        f"taken while keeping {words.rate(study.quota.probability)} of the chance that the birds have unhunted:",
        Bullets([f"{name_of(study, row.species)}: {_phrase(row)}." for row in best.itertuples()]),
    ]


def _comparisons(study: QuotaStudy, rows: pd.DataFrame) -> list[Block]:
    moving = any(moves(study, name) for name in study.chosen_species)
    table = {
        "Species": rows.species.map(study.species_name),
        "Advised rate": rows.harvest_rate.map(percent),
        "Prescribed take": rows.prescribed_take.map(percent),
        "Half of that": rows.cautious_prescribed_take.map(percent),
    }
    caption = (
        "Prescribed take is a rule of thumb from the birds' fastest growth alone (r_max / 2, less the wounded), "
        "and is often halved for caution."
    )
    if moving and "rate_without_immigration" in rows:
        table |= {"If no birds flew in": rows.rate_without_immigration.map(percent)}
        caption += " Birds that fly in from other regions refill the hunted one. If their number was never measured, "
        caption += "whatever the advice allows above the last column rests on an assumption."
    caption += " For Victoria, Prowse (2023) advised 10% to 20%." * (
        study.based_on == "victoria" or "VIC" in study.regions
    )
    return [Grid(list(table), list(zip(*table.values(), strict=True)), caption)]


def _cautions(study: QuotaStudy, rows: pd.DataFrame) -> list[str]:
    cautions = [
        f"{each} The rates err low: try --set replicates=1000." for each in words.few_replicates(study.replicates)
    ]
    surveys = {name: study.species[name].survey for name in study.chosen_species}
    females = [study.species_name(name) for name in surveys if study.species[name].sex_count == 1]
    if females:
        cautions.append(
            f"The model of the {words.series(females)} holds females only. Males are taken to be hunted alike."
        )
    uncounted = [name for name, survey in surveys.items() if survey.estimate is None]
    if uncounted:
        cautions.append(f"For a quota in birds, set survey.estimate for {words.series(uncounted)}.")
    unanchored = [name for name, survey in surveys.items() if survey.usual is None and survey.estimate is not None]
    if unanchored:
        cautions.append(
            f"This year's count of {words.series(unanchored)} is taken as the usual one, so a low count cannot be "
            "seen as low. Set survey.usual."
        )
    if not study.quota.capacity_aim:
        cautions += [
            f"Warning: this spring's count of the {study.species_name(row.species)} is already below its floor of "
            f"about {words.number(row.floor_birds, 2)} birds. The rate is for the long run: "
            "consider closing its season."
            for row in rows.itertuples()
            if row.count < row.floor_birds and row.status == ADVISED
        ]
        if two_aims(study)["floor"].reference == "today" and not study.quota.target:
            cautions.append(
                "Nothing here slows the growth of unhunted birds, so in a long run any harvest falls far behind them. "
                "For a lasting harvest, give the species a capacity and a density."
            )
        for name in study.chosen_species:
            estimate = study.species[name].posterior and study.sources_by_key().get(
                ("species", name, "survey", "estimate")
            )
            if estimate and estimate.status == "fitted":
                cautions.append(
                    f"This spring's count of the {study.species_name(name)} is the calibrated model's estimate for "
                    f"the last "
                    "year of your counts, which allows for their error. To use another, set its survey.estimate."
                )
        settled = study.run.burn_in and not all(study.species[name].posterior for name in study.chosen_species)
        if study.quota.past_rate is None and not HuntedBirds(study).past_rate and settled:
            cautions.append("The futures start from birds that were never hunted. If they were, set quota.past_rate.")
    return cautions
