"""The first screen of `metapop quota`: one recommendation, and what limits it."""

import numpy as np
import pandas as pd

from metapop.futures.choice import ADVISED, MISSED_UNHUNTED, NOT_CONFIRMED, TOO_FEW, fewest_replicates
from metapop.futures.report.aims import SOURCES, aim_sentence, level, limit, standard, standard_names, taper_sentence
from metapop.futures.report.regions import at_risk
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.standards import is_as_published, target_year
from metapop.futures.strategy import CONSTANT, TAPERED
from metapop.model.habitat import steady_at_capacity
from metapop.model.hunted import HuntedBirds
from metapop.model.movement import moves
from metapop.model.names import marked_name
from metapop.model.rival_settings import ALL
from metapop.model.scenarios import CALENDAR
from metapop.observations.spring import are_modelled
from metapop.quota.report.decision import limiting_sentence, own_risk_warning
from metapop.report import words
from metapop.report.page import Alarm, Block, Bullets, Grid, Row, Tables
from metapop.report.words import percent
from metapop.study.fields import TOTAL
from metapop.summaries import select

# Each reads after "by", with its rate in the braces.
RULES = {
    "tapered": "taking {} of each year's count, less below the trigger, and none at or below the limit",
    "proportional": "taking {} of each year's count",
    "fixed": "taking the same number every year, {} of the usual count",
    "threshold": "taking {} of the count, tapering to a closed season when the count is low",
    "spei": "taking {} of the count in an average year, more in wet years and less in dry ones",
    "optimised": "taking up to {} of the count, by a table of rates for each level of the count",
}


def name_of(study: QuotaStudy, species: str) -> str:
    return "All at one rate" if species == ALL else study.species_name(species)


def headline(study: QuotaStudy, tables: Tables) -> str:
    rows, total = tables["recommendation"].iloc[:-1], tables["recommendation"].iloc[-1]
    if (rows.status == TOO_FEW).any():
        return (
            f"There are too few replicates to give advice for the {_names(study, rows)}: "
            f"{study.replicates:,} simulated futures cannot show that "
            f"a risk is small enough. It takes at least {fewest_replicates(study):,}, and 1,000 is a good number."
        )
    closed = rows[(rows.harvest_rate == 0) & (rows.binding != "target")]
    collapsed = rows[(rows.rule == TAPERED) & (rows.taper == 0) & (rows.harvest_rate > 0)]
    advised = rows[rows.status == ADVISED].drop([*closed.index, *collapsed.index])
    sentences = []
    if len(advised):
        sentences.append(_advice(study, advised, total.quota_birds))
        if advised.binding.nunique() == 1:
            sentences.append(_why_no_more(study, advised.binding.iloc[0]))
    for lacking, text in (
        (collapsed, "At or below the limit, and so closed: the {}."),
        (closed, "No harvest can be advised for the {}."),
        (rows[rows.status == MISSED_UNHUNTED], "No rate, not even zero, is safe for the {}."),
        (rows[rows.status == NOT_CONFIRMED], "No rate could be confirmed for the {}: run more replicates."),
    ):
        if len(lacking):
            sentences.append(text.format(_names(study, lacking)))
    return " ".join(sentences)


def _names(study: QuotaStudy, rows: pd.DataFrame) -> str:
    return words.series(marked_name(study, name) for name in rows.species)


def _count_year(rows: pd.DataFrame) -> str | None:
    """If all the counts are of one year that is known."""
    years = rows.count_year[rows["count"].notna()].unique()
    return f"{years[0]:.0f}" if len(years) == 1 and pd.notna(years[0]) else None


def _advice(study: QuotaStudy, advised: pd.DataFrame, quota: float) -> str:
    place, most = HuntedBirds(study).name, "about" if study.quota.target else "at most"
    shares = words.series(
        f"{percent(_share_now(row))} of the {marked_name(study, row.species)}" for row in advised.itertuples()
    )
    constant, year = advised.rule.isin([CONSTANT, TAPERED]).all(), _count_year(advised)
    if np.isnan(quota):
        return (
            f"Each year in {place}, bag {most} {shares} counted."
            if constant
            else f"In {place}, follow the rules below."
        )
    bag = f"Bag {most} {quota:,.0f} birds in {place} in a season"
    if not constant:
        return f"{bag}, by the rules below."
    if not year:
        return f"{bag}: {shares} counted."
    return f"{bag}: {shares} {'estimated for' if _modelled(study, advised) else 'counted in'} {year}."


def _share_now(row: Row) -> float:
    return float(row.harvest_rate * (row.taper if row.rule == TAPERED and row.taper >= 0 else 1))


def _modelled(study: QuotaStudy, rows: pd.DataFrame) -> bool:
    return study.quota.survey is None and are_modelled(study, rows.species)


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
    if (rows.status == TOO_FEW).any():
        return []
    others = rows[(rows.status == ADVISED) & ~rows.rule.isin([CONSTANT, TAPERED])]
    lines: list[Block] = [*_below_limit(study, rows), *(_other_rule(study, row) for row in others.itertuples())]
    lines += _standards(study, tables)
    lines += [_missed(study, row) for row in rows.itertuples() if row.status == MISSED_UNHUNTED]
    if "models" in tables:
        lines += limiting_sentence(study, tables["models"])
    if quota_aims(study)["floor"].is_extra:
        lines += own_risk_warning(study, rows.set_index("species").unhunted_risk)
    if "regions" in tables:
        lines += at_risk(study, tables["regions"])
    if not study.quota.target:
        lines.append("These are shares for the long run. For this year's bag limit, use metapop season.")
    return [_grid(study, tables["recommendation"]), *lines, *_fallback(study, tables["fallback"])]


def aim_blocks(study: QuotaStudy, tables: Tables) -> list[Block]:
    rows, aims, highest = tables["recommendation"].iloc[:-1], quota_aims(study), study.quota.highest_rate
    where = (
        f"in {HuntedBirds(study).name} and in all regions together, "
        if HuntedBirds(study).place != TOTAL and len(study.regions) > 1
        else ""
    )
    blocks: list[Block] = [
        f"The aims hold {where}under the scenario {study.main_scenario}.{_source(study)}",
        Bullets([aim_sentence(study, name, aim) for name, aim in aims.items()]),
    ]
    if (rows.status == TOO_FEW).any():
        return blocks
    columns = {"Species": [marked_name(study, name) for name in rows.species]}
    for name in aims:
        heading = "Target needs" if name == "target" else f"{name.capitalize()} aim allows"
        columns[heading] = [limit(rate, highest) for rate in rows[f"{name}_rate"]]
    columns["Killed, with the wounded"] = [words.number(birds) for birds in rows.kill_birds]
    return [
        *blocks,
        Grid.of_columns(columns),
        *_limits(study, rows),
        *_by_standard(study, tables),
        *_comparisons(study, rows),
    ]


def _source(study: QuotaStudy) -> str:
    if study.quota.target or study.quota.capacity_aim:
        return ""
    return (
        f" They make up {standard(study)}. {SOURCES[study.quota.standard] if is_as_published(study) else ''}".rstrip()
    )


def _standards(study: QuotaStudy, tables: Tables) -> list[str]:
    if "standards" not in tables:
        return []
    by_standard = tables["standards"].groupby("standard", sort=False)
    if tables["recommendation"]["count"].notna().all():
        allowed = by_standard.quota_birds.sum().map(lambda birds: f"{words.whole(birds)} birds")
    else:
        allowed = by_standard.full_rate.agg(lambda rates: words.series(map(percent, rates)))
    names = standard_names(study)
    others = [f"the {names[name]} standard {each}" for name, each in allowed.items() if name != study.quota.standard]
    tapered = ", with a taper" if TAPERED in set(tables["recommendation"].rule) else ""
    return [f"These rates are set by {standard(study)}{tapered}. The others would allow: {words.series(others)}."]


def _by_standard(study: QuotaStudy, tables: Tables) -> list[Block]:
    if "standards" not in tables:
        return []
    columns = {"Species": [marked_name(study, name) for name in tables["standards"].species.unique()]}
    for name, rows in tables["standards"].groupby("standard", sort=False):
        columns[words.sentence(str(name))] = list(map(percent, rows.full_rate))
    return [Grid.of_columns(columns, "The rate that each standard would allow, from the same futures.")]


def _limits(study: QuotaStudy, rows: pd.DataFrame) -> list[Block]:
    if TAPERED not in set(rows.rule):
        return []
    columns = {
        "Species": [marked_name(study, name) for name in rows.species],
        "Count": rows["count"].map(words.whole),
        "Limit": rows.limit_birds.map(words.whole),
        "Trigger": rows.trigger_birds.map(words.whole),
        "Share of the rate that applies": [words.DASH if np.isnan(each) else f"{each:.0%}" for each in rows.taper],
    }
    caption = "Where there is no earlier count, the limit and the trigger rest on this same one."
    return [taper_sentence("the full rate", several=False), Grid.of_columns(columns, caption)]


def _grid(study: QuotaStudy, table: pd.DataFrame) -> Grid:
    rows, total = table.iloc[:-1], table.iloc[-1]
    year = _count_year(rows)

    def count(row: Row) -> str:
        birds = words.whole(row.count)
        if year or np.isnan(row.count):
            return birds
        return f"{birds} (undated)" if np.isnan(row.count_year) else f"{birds} ({row.count_year:.0f})"

    cells = [
        [
            marked_name(study, row.species),
            count(row),
            words.with_error(row.harvest_rate, row.rate_error),
            words.whole(row.quota_birds),
            row.binding.replace("_", " "),
            words.chance(row.unhunted_risk),
        ]
        for row in rows.itertuples()
    ]
    if len(cells) > 1 and not np.isnan(total.quota_birds):
        share = words.with_error(total.harvest_rate, total.rate_error)
        cells.append(["Total", words.whole(total["count"]), share, words.whole(total.quota_birds), "", ""])
    header = ["Species", f"Count of {year}" if year else "Count", "Rate", "Birds to bag", "Limited by", "Own risk"]
    caption = (
        "± is how far the simulation's own error could move a rate. Own risk is the chance that the birds fall below "
        "their floor even with no hunting."
    )
    if _modelled(study, rows):
        header[1] = f"Birds in {year}" if year else "Birds"
        caption += " The birds are the calibrated model's estimate, which rests on all the counts."
    return Grid(header, cells, caption)


def _phrase(row: Row) -> str:
    return RULES.get(row.rule, f"your rule {row.rule} at a rate of {{}}").replace("{}", percent(row.harvest_rate))


def _other_rule(study: QuotaStudy, row: Row) -> str:
    return f"For the {study.species_name(row.species)}, the most birds come from {_phrase(row)}."


def _missed(study: QuotaStudy, row: Row) -> str:
    """Why not even zero is safe, from which year, and what hunting adds."""
    name, place = study.species_name(row.species), HuntedBirds(study).name
    aim = quota_aims(study)[row.binding]
    start = f"Even with no hunting in {place}, the {name} misses the {row.binding} aim"
    if row.binding != "floor" or np.isnan(row.first_year_missed):
        return f"{start}: it falls below {level(study, aim)} too often."
    changed = study.scenarios[study.main_scenario].changes_climate
    if not changed and not steady_at_capacity(study) and row.first_year_missed > aim.first_year:
        cause = "Its own rates and bad luck do this, not hunting."
    elif aim.reference == "capacity" and study.records:
        cause = "The swings of the climate do it: habitat grows in a wet year faster than the birds can breed."
    elif not changed and row.first_year_missed == aim.first_year and row.last_year_missed < study.run.years:
        cause = f"Past hunting has left it too low. Unhunted, it is safe again after year {row.last_year_missed:.0f}."
    elif not changed and row.floor_birds > (study.species[row.species].survey.usual_count or np.inf):
        cause = "The floor is above the usual count, and more than the climate can support."
    elif not changed and study.species[row.species].posterior:
        cause = "The swings that calibration found in the counts do this, not hunting."
    elif study.records:
        cause = "The climate does this, not hunting."
    else:
        cause = "Its own rates and bad luck do this, not hunting."
    floor = f" of about {words.number(row.floor_birds, 2)} birds" if aim.fixed and row.floor_birds > 0 else ""
    risk = f"The chance of being below the floor{floor} is {words.chance(row.unhunted_risk)}"
    if aim.risk == "worst-year":
        risk += " in the worst year"
    if row.hunted_rate > 0:
        risk += f", and bagging {percent(row.hunted_rate)} a year would make it {words.chance(row.hunted_risk)}"
    year = row.first_year_missed + study.first_year - 1
    when = f"{year:.0f}" if year >= CALENDAR else f"year {year:.0f}"
    return f"{start} from {when}. {cause} {risk}."


def _fallback(study: QuotaStudy, fallback: pd.DataFrame) -> list[Block]:
    best = select(fallback, best=True)
    if not study.quota.capacity_aim or best.empty:
        return []
    kept = words.rate(quota_aims(study)["floor"].probability)
    return [
        "Where the aim cannot be met there is a fallback, which is not a safe rate. It is the most that can be "
        f"taken while keeping {kept} of the chance that the birds have unhunted:",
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
        if study.models:
            caption += " Where the study lists a model without movement, that column is that model's own rate."
    if study.based_on == "victoria" or "VIC" in study.regions:
        caption += " For Victoria, Prowse (2023) advised 10% to 20%."
    return [Grid.of_columns(table, caption)]


def _below_limit(study: QuotaStudy, rows: pd.DataFrame) -> list[str]:
    lines: list[str] = []
    for row in rows[rows["count"] <= rows.limit_birds].itertuples():
        year = "" if np.isnan(row.count_year) else f" {row.count_year:.0f}"
        line = f"The{year} count of the {marked_name(study, row.species)} is at or below its limit"
        line += f" of {words.whole(row.limit_birds)} birds."
        lines.append(Alarm(f"{line} Its rate is for the long run: close its season." if row.quota_birds > 0 else line))
    return lines
