"""The report of `metapop season`, and its brief of two pages."""

from dataclasses import replace
from functools import partial

from metapop.futures.project import YEARLY_SD
from metapop.futures.report.aims import aim_sentence
from metapop.futures.report.regions import region_section
from metapop.futures.standards import two_aims
from metapop.model.hunted import HuntedBirds
from metapop.quota.report.assumptions import assumptions
from metapop.quota.report.decision import choice_sections
from metapop.report import words
from metapop.report.page import NOTES, Block, Bullets, Page, Picture, Section, Tables
from metapop.report.sources import limits_section, source_sections
from metapop.season.report import answer, figures, grids, reasons, risks
from metapop.season.report.wording import Wording
from metapop.season.settings import SeasonStudy
from metapop.study.varying import with_values


def season_page(study: SeasonStudy, tables: Tables) -> Page:
    text = Wording(study, tables)
    first_screen = Page(
        f"The {text.season.year} season in {HuntedBirds(study).name}",
        answer.headline(text),
        answer.answer_blocks(text),
        alarming=answer.is_unsafe(text),
    )
    explanation = [
        Section("Why this number", [*reasons.why_this_number(text), *reasons.what_moved(text)]),
        Section("What would change it", _listed(reasons.what_would_change_it(text))),
        Section("The counts that it rests on", [grids.counts(text)]),
    ]
    brief = [
        *explanation,
        Section("Other rules", [grids.nearby_options(text)]),
        Section("The risks", _listed([*risks.on_the_bag(text), *risks.on_the_birds(text), *risks.unknowns(text)])),
    ]
    report = [
        *explanation,
        Section(NOTES, _listed([*tables["notes"].note, *words.few_replicates(study.replicates)])),
        Section("Bag limits and season lengths", _options(text)),
        Section("The risks, species by species", _risks(text)),
        region_section(study, tables, "under this season's rate"),
        *choice_sections(study, tables, "all the birds counted"),
        Section("The record", _record(text)),
        Section("The model of hunters", _hunters(text)),
        Section("What is assumed", [Bullets(_assumptions(text))]),
        limits_section(study),
        *source_sections(study),
    ]
    return replace(first_screen, sections=report, brief=replace(first_screen, sections=brief))


def _listed(lines: list[str]) -> list[Block]:
    return [Bullets(lines)] if lines else []


def _options(text: Wording) -> list[Block]:
    caption = "The bars hold 95 of 100 outcomes. Wounded birds are not included."
    picture = Picture("harvest-by-bag-limit", caption, partial(figures.harvest_by_bag_limit, text))
    return [*_listed(risks.on_the_bag(text)), picture, *grids.all_options(text)]


def _risks(text: Wording) -> list[Block]:
    aims = [aim_sentence(text.study, name, aim) for name, aim in two_aims(text.study).items()]
    return [
        "A rate is safe if every species meets both aims.",
        Bullets(aims),
        grids.vulnerabilities(text),
        *_listed(risks.on_the_birds(text)),
    ]


def _record(text: Wording) -> list[Block]:
    return [
        grids.record(text),
        f"Next year, add the new spring's rows to the survey, and a row for {text.season.year} to the table of "
        "seasons: its bag limit, days, licences, harvest and count, and its quota in a column named quota.",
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
    if cutoff is not None:
        lines.append(f"The cut-off does not refit the models of the birds, which may have seen data after {cutoff}.")
    return lines
