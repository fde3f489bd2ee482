"""The Solara page: two strategies side by side, for a meeting."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import solara

from metapop.errors import InputError
from metapop.explore import controls, pictures, server
from metapop.explore.choices import BAG_LIMIT, CONSTANT, TAPERED, Choice, climates, kinds, made_up, named_candidates
from metapop.explore.meeting import Meeting
from metapop.explore.outlook import LongRun, long_run, outlook
from metapop.futures.report.aims import aim_sentence, standard
from metapop.futures.settings import quota_aims
from metapop.model.movement import moves
from metapop.model.names import marked_name
from metapop.report import words
from metapop.report.page import render
from metapop.season.report.choices import TERMS

STYLE = """
.page { padding: 10px 16px; max-width: 1400px; }
.title { font-size: 1.3rem; font-weight: 600; }
.columns { display: grid; gap: 8px 24px;
           grid-template-columns: repeat(auto-fit, minmax(min(100%, var(--narrowest)), 1fr)); }
.columns > * { min-width: 0; }
.choice { border: 1px solid #ccc !important; border-radius: 6px !important; padding: 8px 12px; }
.choice img { width: 100%; max-width: 546px; }
.hint { color: #555; font-size: .8rem; line-height: 1.25; }
.label { font-weight: 600; font-size: .9rem; }
.season, .verdict, .number { font-size: 1.1rem; font-weight: 600; line-height: 1.3; }
.meets { color: #00704F; }
.fails { color: #B34700; }
.regions { font-size: .85rem; border-collapse: collapse; }
.regions td, .regions th { text-align: right; border-bottom: 1px solid #ddd; }
.regions tr > :first-child { text-align: left; }
"""
MOST_ROWS = 30
Change = Callable[[Choice], None]


@solara.component  # type: ignore[untyped-decorator]
def Page() -> None:
    meeting = server.served_meeting()
    study, counted = meeting.setting.inputs.study, meeting.setting.inputs.spring.estimate
    both, set_both = solara.use_state(_first_choices(meeting))
    counts, set_counts = solara.use_state(tuple(counted))
    year, set_year = solara.use_state(study.run.years)
    futures = [
        solara.use_memo(lambda: _attempted(meeting, both[0]), [both[0]]),
        solara.use_memo(lambda: _attempted(meeting, both[1]), [both[1]]),
    ]
    top = max((pictures.top_of(each) for each in futures if isinstance(each, LongRun)), default=1)

    def reset() -> None:
        set_both(_first_choices(meeting))
        set_counts(tuple(counted))
        set_year(study.run.years)

    def change(side: int, choice: Choice) -> None:
        set_both(lambda now: [choice if index == side else each for index, each in enumerate(now)])

    def change_world(**changes: Any) -> None:
        set_both(lambda now: [replace(each, world=replace(each.world, **changes)) for each in now])

    solara.Title("metapop explore")
    solara.Style(STYLE)
    with solara.Column(gap="8px", classes=["page"]):
        with solara.Row(justify="space-between", style="flex-wrap: wrap"):
            solara.v.Html(tag="h1", class_="title", children=[study.title])
            solara.Button("Reset", on_click=reset, outlined=True)
        _count_controls(meeting, counts, set_counts)
        with _columns("24rem"):
            _world_controls(meeting, both[0], change_world)
        with _columns("24rem"):
            for side, (choice, future) in enumerate(zip(both, futures, strict=True)):
                with solara.Column(gap="6px", classes=["choice"]):
                    _choice_controls(meeting, choice, "AB"[side], partial(change, side))
                    if isinstance(future, str):
                        solara.Text(future, classes=["fails"])
                    else:
                        _Results(meeting, choice, future, counts, top)
                        _Regions(meeting, future, "AB"[side], year, set_year)
                        saved = partial(_study_file, meeting, choice)
                        solara.FileDownload(saved, "study.toml", label="Download as a study file")
        aims = " ".join(aim_sentence(study, name, aim) for name, aim in quota_aims(study).items())
        controls.hint(f"Each choice is held to {standard(study)}. {aims} {TERMS} {' '.join(meeting.notes)}")


def _columns(narrowest: str) -> Any:
    """They stack in a window that is too narrow for them."""
    return solara.v.Html(tag="div", class_="columns", style_=f"--narrowest: {narrowest}")


def _attempted(meeting: Meeting, choice: Choice) -> LongRun | str:
    try:
        return long_run(meeting, choice)
    except InputError as error:
        return str(error)


def _first_choices(meeting: Meeting) -> list[Choice]:
    return [Choice(label, each, meeting.world) for label, each in list(named_candidates(meeting.setting).items())[:2]]


def _count_controls(meeting: Meeting, counts: tuple[float, ...], set_counts: Callable[[Any], None]) -> None:
    basis, spring = meeting.setting.basis, meeting.setting.inputs.spring

    def set_count(index: int, birds: float) -> None:
        set_counts(lambda now: (*now[:index], birds, *now[index + 1 :]))

    controls.hint("Move this spring's counts to see each rule respond. They do not change the long run.")
    with _columns("15rem"):
        for index, row in enumerate(spring.join(basis.limits).itertuples()):
            steps = {float(f"{share * row.usual:.3g}") for share in np.arange(0, 2.01, 0.025)}
            values = sorted(steps if np.isnan(row.estimate) else steps | {row.estimate})
            shown = "not counted" if np.isnan(counts[index]) else words.whole(counts[index])
            with solara.Column(gap="0"):
                name = marked_name(basis.inputs.study, str(row.Index))
                controls.slider(name, shown, values, np.nan_to_num(counts[index]), partial(set_count, index))
                controls.hint(f"Limit {np.floor(row.limit_birds):,.0f}, trigger {np.ceil(row.trigger_birds):,.0f}")


def _choice_controls(meeting: Meeting, choice: Choice, letter: str, change: Change) -> None:
    setting, study, candidate = meeting.setting, meeting.study, choice.candidate
    named, advised = named_candidates(setting), float(np.nan_to_num(setting.advice.choice.rate))
    if candidate is None:
        kind, rate = TAPERED if setting.advice.strategy.taper else CONSTANT, advised
    elif candidate.rate is None:
        kind, rate = BAG_LIMIT, advised
    else:
        kind = TAPERED if candidate.taper else CONSTANT
        rate = setting.inputs.bagged(candidate.rate, candidate.rate_includes_wounded)

    def make_up(kind: str, value: float) -> None:
        change(replace(choice, label=kind, candidate=made_up(kind, value)))

    def pick(label: str) -> None:
        if label == choice.label:
            return
        if label in named:
            change(replace(choice, label=label, candidate=named[label]))
        else:
            make_up(label, min(setting.inputs.season.bag_limits) if label == BAG_LIMIT else round(rate, 3))

    def change_world(**changes: Any) -> None:
        change(replace(choice, world=replace(choice.world, **changes)))

    with _columns("15rem"):
        controls.select(f"Strategy {letter}", [*named, *kinds(setting)], choice.label, pick)
        if candidate and candidate.bag_limit:
            limits = sorted({*setting.inputs.season.bag_limits, candidate.bag_limit})
            shown = f"{candidate.bag_limit} a day"
            controls.slider(f"Bag limit of {letter}", shown, limits, candidate.bag_limit, partial(make_up, kind))
        else:
            rates = [step / 1000 for step in range(round(1000 * max(study.quota.highest_rate, rate)) + 1)]
            name = f"{'Full rate' if kind == TAPERED else 'Rate'} of {letter}"
            controls.slider(name, words.percent(rate), rates, rate, partial(make_up, kind))
        labels = climates(study)
        if len(labels) > 1:
            label = next(label for label, name in labels.items() if name == choice.world.scenario)
            about = words.sentence(study.scenarios[choice.world.scenario].description)
            controls.select(
                f"Climate of {letter}", list(labels), label, lambda to: change_world(scenario=labels[to]), about
            )
        if study.plans:
            plans = {"no plan": None} | {name: name for name in study.plans}
            plan = choice.world.plan
            about = words.sentence(study.plans[plan].description) if plan else ""
            controls.select(
                f"Plan of {letter}", list(plans), plan or "no plan", lambda to: change_world(plan=plans[to]), about
            )


def _world_controls(meeting: Meeting, choice: Choice, change: Callable[..., None]) -> None:
    study, world = meeting.setting.inputs.study, choice.world
    if any(moves(study, name) for name in meeting.setting.basis.species):
        with solara.Column(gap="0"):
            shares, shown = [step / 10 for step in range(21)], f"{world.movement:.0%} of the study's"
            controls.slider("Movement", shown, shares, world.movement, lambda share: change(movement=share))
            controls.hint("Birds that fly in replace those that are shot. At 0%, each region is isolated.")
    with solara.Column(gap="0"):
        solara.v.Checkbox(
            label="Allow for real-world errors",
            v_model=world.uncertain,
            on_v_model=lambda value: change(uncertain=bool(value)),
            hide_details=True,
        )
        controls.hint("Counts are wrong, hunters miss the quota, and the birds' rates are not known exactly.")


@solara.component  # type: ignore[untyped-decorator]
def _Results(meeting: Meeting, choice: Choice, future: LongRun, counts: tuple[float, ...], top: float) -> None:
    view = outlook(meeting, choice, future, pd.Series(counts, meeting.setting.basis.species, float))
    picture = pictures.birds_picture(meeting.setting.inputs.study, future, top)
    png = solara.use_memo(lambda: render(picture), [future, top])
    solara.Text(view.season, classes=["season"])
    solara.Text(view.verdict, classes=["verdict", "meets" if view.meets else "fails"])
    solara.Text(" ".join(view.risks), classes=["risks"])
    with _columns("5.5rem"):
        for name, number in view.numbers.items():
            with solara.Column(gap="0"):
                solara.Text(number, classes=["number"])
                controls.hint(name)
    controls.image(png, picture.alternative_text)


@solara.component  # type: ignore[untyped-decorator]
def _Regions(meeting: Meeting, future: LongRun, letter: str, year: int, set_year: Callable[[int], None]) -> None:
    study = meeting.setting.inputs.study
    picture, has_regions = pictures.map_picture(study, future, year), len(study.regions) > 1
    png = solara.use_memo(lambda: render(picture) if has_regions and study.map else b"", [future, year])
    with solara.Column(gap="6px"):
        if has_regions:
            controls.slider(f"Year of {letter}'s regions", str(year), range(1, study.run.years + 1), year, set_year)
            if png:
                controls.image(png, picture.alternative_text)
            _region_table(meeting, future, year)


def _region_table(meeting: Meeting, future: LongRun, year: int) -> None:
    """Those that the hunting costs most, if there are too many for all."""
    study, table = meeting.setting.inputs.study, pictures.region_table(future, year)
    if len(table) > MOST_ROWS:
        table = table.nsmallest(MOST_ROWS, "change")
    rows = [
        [
            study.region_name(row.Index) if row.Index in study.regions else row.Index,
            words.number(row.birds, 2),
            words.DASH if np.isnan(row.change) else f"{words.signed(row.change)}%",
        ]
        for row in table.itertuples()
    ]
    controls.table(["Region", f"Mean birds in year {year}", "Change from hunting"], rows)


def _study_file(meeting: Meeting, choice: Choice) -> str:
    return choice.world.saved(meeting.study, choice.candidate).to_toml(stored=False)
