"""The report of `metapop season`, and its brief of two pages."""

from functools import partial

from metapop.model.hunted import HuntedBirds
from metapop.quota.report.assumptions import assumptions
from metapop.report import words
from metapop.report.page import Block, Bullets, Page, Picture, Section, Tables
from metapop.report.sources import limits_section, source_sections
from metapop.safety.aims import two_aims
from metapop.safety.report.aims import aim_sentence
from metapop.season.report import figures, grids
from metapop.season.report.wording import Wording
from metapop.season.settings import SeasonStudy
from metapop.season.vulnerability import YEARLY_SD

# The brief has room for so many notes on the data. The report has them all.
MOST_NOTES = 2


def season_page(study: SeasonStudy, tables: Tables) -> Page:
    text, notes = Wording(study, tables), list(tables["notes"].note)
    title = f"The {text.season.year} season in {HuntedBirds(study).name}"
    caption = "The bars hold 95 of 100 outcomes. Wounded birds are not included."
    picture = Picture("harvest-by-bag-limit", caption, partial(figures.harvest_by_bag_limit, text))
    more = [f"The full report has {len(notes) - MOST_NOTES} more notes on the data."] * (len(notes) > MOST_NOTES)
    brief = Page(
        title,
        text.headline(),
        [Bullets(text.summary())],
        [
            Section("The counts that it rests on", [grids.counts(text)]),
            Section("The options", [grids.nearby_options(text), picture]),
            Section("The risks", [Bullets([*text.risks(), *notes[:MOST_NOTES], *more])]),
            Section("What we do not know", [Bullets(text.unknowns())]),
        ],
    )
    answer: list[Block] = [Bullets(text.summary()), grids.counts(text)]
    return Page(
        title,
        text.headline(),
        [*answer, *words.few_replicates(study.replicates)],
        [
            Section("Bag limits and season lengths", [picture, *grids.all_options(text)]),
            Section("The risks, species by species", _risks(study, text, notes)),
            Section("The record", _record(text)),
            Section("What we do not know", [Bullets(text.unknowns())]),
            Section("The model of hunters", _hunters(text)),
            Section("What is assumed", [Bullets(_assumptions(study, text))]),
            limits_section(study),
            *source_sections(study),
        ],
        brief,
    )


def _risks(study: SeasonStudy, text: Wording, notes: list[str]) -> list[Block]:
    aims = [aim_sentence(study, name, aim) for name, aim in two_aims(study).items()]
    return [
        "A rate is safe if every species meets both aims.",
        Bullets(aims),
        grids.vulnerabilities(text),
        Bullets([*text.risks(), *notes]),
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
        text.score(),
        *([grids.left_out(text)] if len(text.tables["left_out"]) else []),
        grids.hunters(text),
    ]


def _assumptions(study: SeasonStudy, text: Wording) -> list[str]:
    return [
        "The quota is shared out by each species' numbers times its vulnerability, which is fitted to the make-up of "
        f"past bags and varies by about {YEARLY_SD:.0%} from year to year. The past harvest fell just as unevenly.",
        f"A closed species is still shot by mistake, at {words.rate(text.settings.mistaken_share)} of its usual rate. "
        "Hunters make up their bags from the other species.",
        *assumptions(study, list(text.tables["species"].species), count_errors=False),
    ]
