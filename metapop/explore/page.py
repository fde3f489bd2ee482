"""The Solara page: two choices side by side, for a meeting."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import solara

from metapop.engine.dispersal import CapacityDispersal
from metapop.errors import InputError
from metapop.explore import server
from metapop.explore.bag_limits import BagLimits
from metapop.explore.choices import Choices, climates
from metapop.explore.outlook import REPLICATES, Outlook, outlook, picture
from metapop.futures.settings import RuleName
from metapop.futures.strategy import suited_rules
from metapop.model.hunted import HuntedBirds
from metapop.model.movement import dispersal_of
from metapop.quota.report.answer import RULES
from metapop.report import words
from metapop.report.page import Picture, render
from metapop.season.settings import SeasonStudy
from metapop.study.varying import with_values
from metapop.summaries import STATISTICS

Setter = Callable[..., Callable[[Any], None]]
HINT = "color: #555; font-size: 0.8rem; line-height: 1.25"
STRONG = "font-size: 1.15rem; font-weight: 600; line-height: 1.3"


def _compute(study: SeasonStudy, choices: Choices) -> Outlook | str:
    try:
        return outlook(choices.applied_to(study))
    except InputError as error:
        return str(error)


def _first_choices(study: SeasonStudy) -> list[Choices]:
    rates = [rate for rate in sorted(study.harvest.rates) if rate] or [0.05]
    rule, uncertain = suited_rules(study)[0], study.quota.uncertain
    return [
        Choices(study.chosen_species[0], rate, rule, None, study.main_scenario, uncertain, study.harvest.plan)
        for rate in (rates[0], rates[1] if rates[1:] else min(2 * rates[0], 1))
    ]


@solara.component  # type: ignore[untyped-decorator]
def Page() -> None:
    study = server.served_study()
    both, set_both = solara.use_state(_first_choices(study))
    views = [
        solara.use_memo(lambda: _compute(study, both[0]), [both[0]]),
        solara.use_memo(lambda: _compute(study, both[1]), [both[1]]),
    ]
    bag_limits = solara.use_memo(lambda: BagLimits(study), [])

    def setting(sides: tuple[int, ...], name: str, convert: Callable[[Any], Any] = lambda value: value) -> Any:
        return lambda value: set_both(
            lambda now: [replace(c, **{name: convert(value)}) if side in sides else c for side, c in enumerate(now)]
        )

    shown = [view for view in views if not isinstance(view, str)]
    top = 1.15 * max((max(v.birds[:, STATISTICS.index("upper")].max(), v.unhunted.max(), 1) for v in shown), default=1)
    solara.Title("metapop explore")
    solara.Style(".v-text-field__details, .v-messages { display: none } .v-input__slot { margin-bottom: 2px }")
    with solara.Column(gap="8px", style="padding: 10px 24px; max-width: 1500px"):
        solara.Text(study.title, style="font-size: 1.3rem; font-weight: 600")
        _shared_controls(study, both[0], partial(setting, (0, 1)))
        with solara.Row(gap="16px", style="align-items: stretch"):
            for side, (choices, view) in enumerate(zip(both, views, strict=True)):
                box = "flex: 1; min-width: 0; border: 1px solid #ccc; border-radius: 6px; padding: 8px 14px"
                with solara.Column(gap="6px", classes=["choice"], style=box):
                    _own_controls(study, choices, "AB"[side], partial(setting, (side,)))
                    if isinstance(view, str):
                        solara.Text(view, style="color: #D55E00")
                    else:
                        _Results(view, top, bag_limits.sentence(choices.species, choices.rate))
        if shown:
            solara.Text(
                f"The blue line is the middle of {min(study.replicates, REPLICATES)} simulated futures, and the "
                f"bands hold "
                f"half and 95% of them. {' '.join(shown[0].aims)} A season's rules here look at this species alone. "
                "Another may need a shorter season: metapop season checks them all.",
                style=HINT,
            )


def _control(hint: str, show: Callable[[], object]) -> None:
    with solara.Column(gap="0", style="flex: 1; min-width: 0"):
        show()
        solara.Text(hint, classes=["hint"], style=HINT)


def _slider(text: str, share: float, most: int, on_value: Callable[[Any], None], disabled: bool = False) -> None:
    solara.Text(text, style="font-weight: 600")
    solara.SliderInt("", round(100 * share), 0, most, on_value=on_value, thumb_label=False, disabled=disabled)


def _shared_controls(study: SeasonStudy, choices: Choices, setting: Setter) -> None:
    names, dispersal = {study.species_name(name): name for name in study.species}, dispersal_of(study, choices.species)
    mobility = float(dispersal.mobility if dispersal else 0) if choices.mobility is None else choices.mobility
    with solara.Row(gap="32px"):
        _control(
            f"The bird that both choices hunt in {HuntedBirds(study).name}.",
            lambda: solara.Select(
                "Species", list(names), study.species_name(choices.species), setting("species", names.get)
            ),
        )
        if isinstance(dispersal, CapacityDispersal):
            text = f"Movement: up to {mobility:.0%} leave a region each year"
            _control(
                "Birds that fly in replace those that are shot. At 0%, each region is isolated.",
                lambda: _slider(text, mobility, 100, setting("mobility", lambda value: value / 100)),
            )
        _control(
            "Counts are wrong, hunters miss the quota, and the birds' rates are not known exactly.",
            lambda: solara.Checkbox(
                label="Allow for real-world errors", value=choices.uncertain, on_value=setting("uncertain")
            ),
        )


def _own_controls(study: SeasonStudy, choices: Choices, letter: str, setting: Setter) -> None:
    labels, rules = climates(study), suited_rules(with_values(study, {("quota", "rules"): get_args(RuleName)}))
    label = next(label for label, name in labels.items() if name == choices.scenario)
    with solara.Row(gap="20px"):
        _control(
            "The share of the birds counted that hunters may bag.",
            lambda: _slider(
                f"{letter}. Harvest rate: {choices.rate:.0%}",
                choices.rate,
                60,
                setting("rate", lambda value: value / 100),
            ),
        )
        _control(
            words.sentence(RULES[choices.rule].format(words.rate(choices.rate))) + ".",
            lambda: solara.Select("Rule", rules, choices.rule, setting("rule")),
        )
        if study.records:
            _control(
                words.sentence(study.scenarios[choices.scenario].description) or "The weather of the years to come.",
                lambda: solara.Select("Climate", list(labels), label, setting("scenario", labels.get)),
            )
        if study.plans:
            plans = {"no plan": None} | {name: name for name in study.plans}
            _control(
                words.sentence(study.plans[choices.plan].description if choices.plan else "")
                or "Other actions of managers.",
                lambda: solara.Select("Plan", list(plans), choices.plan or "no plan", setting("plan", plans.get)),
            )


@solara.component  # type: ignore[untyped-decorator]
def _Results(view: Outlook, top: float, season: str) -> None:
    image = solara.use_memo(lambda: render(Picture("outlook", "", partial(picture, view, top))), [view, top])
    solara.Text(view.verdict, classes=["verdict"], style=f"{STRONG}; color: {'#00704F' if view.safe else '#B34700'}")
    with solara.Row(gap="16px"):
        for name, number in view.numbers.items():
            with solara.Column(gap="0", style="flex: 1"):
                solara.Text(number, classes=["number"], style=STRONG)
                solara.Text(name, style=HINT)
    solara.Text(season, classes=["season"])
    solara.Image(image, width="100%")
    solara.FileDownload(partial(view.study.to_toml, stored=False), "study.toml", label="Download as a study file")
