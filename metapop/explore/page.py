"""The Solara page."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import solara

from metapop.engine.dispersal import CapacityDispersal
from metapop.errors import InputError
from metapop.explore import server
from metapop.explore.choices import REPLICATES, Choices, Outlook, fan_charts, outlook
from metapop.harvest.quota_settings import RuleName
from metapop.harvest.study import HarvestStudy
from metapop.quota.rules import suited_rules
from metapop.report.maps import region_map
from metapop.report.page import Picture, render
from metapop.study.varying import with_values


def _compute(study: HarvestStudy, choices: Choices) -> tuple[Outlook, bytes] | str:
    try:
        view = outlook(choices.applied_to(study))
    except InputError as error:
        return str(error)
    return view, render(Picture("fans", "", partial(fan_charts, view)))


def _map(study: HarvestStudy) -> bytes | None:
    labels = {region: study.region_name(region) for region in study.regions}
    return render(Picture("map", "", partial(region_map, study.map, labels))) if study.map else None


@solara.component  # type: ignore[untyped-decorator]
def Page() -> None:
    study = server.served_study()
    rates = sorted(study.harvest.rates)
    first = Choices(
        study.chosen_species[0],
        rates[min(1, len(rates) - 1)],
        suited_rules(study)[0],
        None,
        study.main_scenario,
        study.quota.uncertain,
        study.harvest.plan,
    )
    choices, set_choices = solara.use_state(first)
    result = solara.use_memo(lambda: _compute(study, choices), [choices])
    picture = solara.use_memo(lambda: _map(study), [])

    def setting(name: str, convert: Callable[[Any], Any] = lambda value: value) -> Callable[[Any], None]:
        return lambda value: set_choices(lambda now: replace(now, **{name: convert(value)}))

    names = {study.species_name(name): name for name in study.species}
    dispersal = study.dispersal(choices.species)
    mobility = float(dispersal.mobility if dispersal else 0) if choices.mobility is None else choices.mobility
    solara.Title("metapop explore")
    with solara.Column(style="padding: 16px 24px; max-width: 1400px"):
        solara.Text(study.title, style="font-size: 1.5rem; font-weight: 600")
        with solara.Columns([1, 3]):
            with solara.Column(style="min-width: 290px"):
                solara.Select(
                    "Species", list(names), study.species_name(choices.species), setting("species", names.get)
                )
                solara.Select(
                    "Rule",
                    suited_rules(with_values(study, {("quota", "rules"): get_args(RuleName)})),
                    choices.rule,
                    setting("rule"),
                )
                solara.Select("Climate scenario", list(study.scenarios), choices.scenario, setting("scenario"))
                if study.plans:
                    plans = {"no plan": None} | {name: name for name in study.plans}
                    solara.Select("Plan", list(plans), choices.plan or "no plan", setting("plan", plans.get))
                solara.Text(f"Harvest rate: {choices.rate:.0%}")
                solara.SliderInt(
                    "", round(100 * choices.rate), 0, 60, on_value=setting("rate", lambda value: value / 100)
                )
                solara.Text(f"Dispersal: up to {mobility:.0%} leave a region")
                solara.SliderInt(
                    "",
                    round(100 * mobility),
                    0,
                    100,
                    on_value=setting("mobility", lambda value: value / 100),
                    disabled=not isinstance(dispersal, CapacityDispersal)
                    or not study.scenarios[choices.scenario].dispersal,
                )
                solara.Checkbox(label="Real-world uncertainty", value=choices.uncertain, on_value=setting("uncertain"))
                if not isinstance(result, str):
                    text = partial(result[0].study.to_toml, stored=False)
                    solara.FileDownload(text, "study.toml", label="Download as a study file")
            with solara.Column():
                if isinstance(result, str):
                    solara.Text(result, style="color: #D55E00")
                else:
                    _Results(*result)
                if picture:
                    solara.Image(picture, width="430px")


@solara.component  # type: ignore[untyped-decorator]
def _Results(view: Outlook, fans: bytes) -> None:
    solara.Text(view.verdict, classes=["verdict"], style="font-size: 1.25rem; font-weight: 600")
    with solara.Row(gap="36px", style="flex-wrap: wrap"):
        for name, number in view.numbers.items():
            with solara.Column(gap="0"):
                solara.Text(name, style="color: #555")
                solara.Text(number, classes=["number"], style="font-size: 1.25rem; font-weight: 600")
    solara.Image(fans, width="100%")
    solara.Text(
        f"The median and the middle 50% and 95% of {min(view.study.replicates, REPLICATES)} futures. A dashed line "
        f"is the level of an aim. {' '.join(view.aims)}",
        style="color: #555",
    )
