"""The report of `metapop season`, and its brief of two pages."""

from dataclasses import replace
from functools import partial

from metapop.futures.project import YEARLY_SD
from metapop.futures.report.regions import region_section
from metapop.model.hunted import HuntedBirds
from metapop.quota.report.assumptions import assumptions
from metapop.quota.report.decision import choice_sections
from metapop.report import words
from metapop.report.page import NOTES, Block, Bullets, Page, Picture, Section, Tables
from metapop.report.sources import limits_section, source_sections
from metapop.season.comparison import LONG_TERM, PAST_RATE
from metapop.season.released import upgraded
from metapop.season.report import answer, choices, figures, grids, periods, reasons, risks, standing
from metapop.season.report.wording import Wording
from metapop.season.settings import SeasonStudy
from metapop.study.varying import with_values


def season_page(study: SeasonStudy, tables: Tables) -> Page:
    text = Wording(study, upgraded(tables))
    status, said, caveats = standing.status_grid(text), answer.answer(text), answer.caveats(text)
    first_screen = Page(
        f"The {text.season.year} season in {HuntedBirds(study).name}",
        answer.headline(text),
        [*said, status, *answer.other_standards(text), *caveats],
        alarming=answer.is_alarming(text),
    )
    brief = replace(first_screen, answer=[*said, *caveats], sections=_brief(text))
    return replace(first_screen, sections=_report(text), brief=brief)


def _brief(text: Wording) -> list[Section]:
    """That of a decided share is about it alone, so it leaves out the advised rule."""
    return [
        Section("Where each species stands", [standing.status_picture(text), standing.limits_grid(text)]),
        Section("The standard", standing.standard_blocks(text)),
        Section("What the answer rests on", _listed([*reasons.what_it_rests_on(text), *risks.warnings(text)])),
        Section("The bag", _listed(risks.on_the_bag(text))),
        Section("Other choices", [choices.overall_grid(text)] if choices.has_candidates(text) else []),
        Section("The rule", standing.rule_blocks(text, most_rows=4) if text.is_tapered and not text.is_decided else []),
        Section("Beside last season", [grids.comparison(text, (LONG_TERM, PAST_RATE))] if text.compared else []),
    ]


def _report(text: Wording) -> list[Section]:
    study, tables = text.study, text.tables
    rate = "all the birds counted" + (", before the taper," if text.is_tapered and not text.is_decided else "")
    return [
        Section("Where each species stands", [standing.status_picture(text), grids.counts(text)]),
        Section("The standard", standing.standard_blocks(text)),
        Section("What the answer rests on", _listed(reasons.what_it_rests_on(text))),
        Section(NOTES, _listed([*tables["notes"].note, *words.few_replicates(study.replicates)])),
        Section("Other choices", choices.candidate_blocks(text)),
        Section("The advised rule", standing.rule_blocks(text)),
        Section("The rule under a changing climate", periods.period_blocks(study, tables)),
        Section("Beside last season", [grids.comparison(text)] if text.compared else []),
        Section("Why the advised rate is what it is", reasons.why_this_number(text)),
        Section("What would change it", _listed(reasons.what_would_change_it(text))),
        Section("Bag limits and season lengths", _options(text)),
        Section("The risks, species by species", [grids.vulnerabilities(text), *_listed(risks.on_the_birds(text))]),
        region_section(study, tables, "under this season's rule"),
        *choice_sections(study, tables, rate),
        Section("The record", _record(text)),
        Section("The model of hunters", _hunters(text)),
        Section("What is assumed", [Bullets(_assumptions(text))]),
        limits_section(study),
        *source_sections(study),
    ]


def _listed(lines: list[str]) -> list[Block]:
    return [Bullets(lines)] if lines else []


def _options(text: Wording) -> list[Block]:
    caption = "The bag under each daily limit, without the wounded. The bars hold 95 of 100 outcomes."
    picture = Picture("harvest-by-bag-limit", caption, partial(figures.harvest_by_bag_limit, text))
    return [*_listed(risks.on_the_bag(text)), picture, *grids.all_options(text)]


def _record(text: Wording) -> list[Block]:
    return [
        grids.record(text),
        f"Next year, add the new spring's rows to the survey, and a row for {text.season.year} to the table of "
        "seasons: its bag limit, days, licences, harvest and count, and its quota in a column named quota. For a "
        "copy of that table, and a blank survey, use the command metapop tables.",
    ]


def _hunters(text: Wording) -> list[Block]:
    return [
        f"The harvest is the number of licences ({text.season.licences:,.0f}), times the share of their holders who "
        "hunt, times the days that each hunts, times the birds that each bags in a day. Days rise ever more slowly "
        "with the season's length. A day's birds vary greatly, follow the number of ducks, and stop at the limit.",
        Bullets(risks.unknowns(text)),
        *([grids.left_out(text)] if len(text.tables["left_out"]) else []),
        grids.hunters(text),
    ]


def _assumptions(text: Wording) -> list[str]:
    study, cutoff = text.study, text.settings.cutoff
    if text.settings.harvest_error == "hunters":
        study = with_values(study, {("quota", "uncertainty", "harvest_cv"): text.season.harvest_cv})
    lines = [
        "The quota is shared out by each species' numbers times its vulnerability, which is fitted to the make-up of "
        f"past bags and varies by about {YEARLY_SD:.0%} from year to year. The past harvest fell just as unevenly.",
        f"A closed species is still shot by mistake, at {words.rate(text.settings.mistaken_share)} of its usual rate. "
        "Hunters make up their bags from the other species.",
        *assumptions(study, list(text.tables["species"].species), count_errors=False),
    ]
    if text.is_tapered:
        lines.append(
            "Each limit and trigger is assumed. To forecast the bag, a species below its trigger is taken to be at "
            "it, so that fewer birds can never raise the bag limit."
        )
    if cutoff is not None:
        lines.append(f"The cut-off does not refit the models of the birds, which may have seen data after {cutoff}.")
    return lines
