"""What the page's controls mean, apart from any page."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from metapop.arrays import Array, ratio
from metapop.harvest.report.aims import aim_sentence
from metapop.harvest.risk import Risk, critical_by_aim
from metapop.harvest.study import HarvestStudy
from metapop.quota.beliefs import drawn_studies
from metapop.quota.rules import proportional, rules_for
from metapop.quota.trial import Trial
from metapop.report import style, words
from metapop.study.keys import join_key
from metapop.study.loading import document_of, revised
from metapop.summaries import STATISTICS, over_replicates

# Few enough to answer at once.
REPLICATES = 500


@dataclass(frozen=True)
class Choices:
    species: str
    rate: float
    rule: str
    mobility: float | None
    """The most that can leave a region in a year. None keeps the study's."""
    scenario: str
    uncertain: bool
    plan: str | None = None

    def applied_to(self, study: HarvestStudy) -> HarvestStudy:
        settings = {
            "run.species": self.species,
            "run.scenarios": self.scenario,
            "harvest.rates": self.rate,
            "quota.rules": self.rule,
            "quota.uncertain": self.uncertain,
        }
        document = document_of(study)
        if study.plans:
            document["harvest"].pop("plan", None)
            settings |= {"harvest.plan": self.plan} if self.plan else {}
        if self.mobility is not None and (dispersal := study.species[self.species].dispersal):
            key = ("species", self.species, "dispersal")
            weight = (dispersal.site_fidelity or 0) + dispersal.attraction
            settings[join_key((*key, "site_fidelity"))] = round(weight * (1 - self.mobility), 6)
            settings[join_key((*key, "attraction"))] = round(weight * self.mobility, 6)
            # The ranges for sensitivity were set round the old values, and may not suit the chosen ones.
            ranges = document["sensitivity"]["ranges"]
            document["sensitivity"]["ranges"] = {
                name: each for name, each in ranges.items() if ".dispersal" not in name
            }
        return revised(study, document, settings)


@dataclass(frozen=True)
class Outlook:
    study: HarvestStudy
    verdict: str
    aims: list[str]
    bands: dict[str, Array]
    """Statistics by year."""
    guides: dict[str, float]
    """The level of an aim, for the charts that have one."""
    numbers: dict[str, str]


def outlook(study: HarvestStudy) -> Outlook:
    """The first species, rule and rate of a study, in the closed loop of `metapop quota`."""
    species, rate = study.chosen_species[0], study.harvest.rates[0]
    drawn, chunk = drawn_studies(study.model_copy(update={"replicates": min(study.replicates, REPLICATES)}), species)[0]
    trial, rule = Trial(drawn, species, chunk), next(iter(rules_for(study, species, {}).values()))
    paths, *recorded = (each.run(rule, rate) for each in trial.climates)
    margins = {0.0: trial.outcome(proportional, 0.0)[0], rate: trial.judged([paths, *recorded])[0]}
    critical = critical_by_aim(study.quota_aims, margins)
    risks = {name: Risk.of(aim, critical[name]) for name, aim in study.quota_aims.items()}
    birds, bag, unhunted = paths["abundance"][0], paths["harvest"], trial.unhunted["abundance"][0]
    # Without a scale, numbers are shown against the usual ones.
    unit, scale = (
        ("% of usual", ratio(100, trial.in_birds(trial.usual_census), 0)) if study.run.percent_only else ("birds", 1)
    )
    place, share = f"{study.region_name(study.harvest.region)} ({unit})", "% of the same future unhunted"
    series = {
        place: trial.in_birds(birds) * scale,
        share: 100 * ratio(birds, unhunted, otherwise=1),
        f"Yearly bag ({unit})": bag * trial.scale * scale,
    }
    guides = {}
    for name, aim in study.quota_aims.items():
        if aim.fixed and (name == "target" or not study.quota.target):
            guides[place] = float(
                np.median(
                    trial.in_birds(np.broadcast_to(trial.yardstick.levels[name], paths["abundance"].shape)[0]) * scale
                )
            )
        elif aim.reference == "unhunted":
            guides[share] = 100 * aim.threshold
    numbers = {
        f"Mean in {place}" if name == place else name: words.number(series[name].mean())
        for name in series
        if name != share
    }
    numbers |= {f"Chance of meeting the {name} aim": words.chance(risk.chance(rate)[0]) for name, risk in risks.items()}
    aims = [aim_sentence(study, name, aim) for name, aim in study.quota_aims.items()]
    bands = {name: over_replicates(values) for name, values in series.items()}
    return Outlook(study, _verdict(study, risks, rate), aims, bands, guides, numbers)


def _verdict(study: HarvestStudy, risks: dict[str, Risk], rate: float) -> str:
    def missed(rate: float, limit: int) -> str:
        names = [name for name, aim in study.quota_aims.items() if risks[name].chance(rate)[limit] < aim.probability]
        return words.series(f"the {name} aim" for name in names) if names else ""

    if study.quota.target:
        reached, kept = (risks[name].chance(rate)[0] >= aim.probability for name, aim in study.quota_aims.items())
        floor = "" if kept else ", and misses the floor aim"
        return f"{words.rate(rate)} {'is likely' if reached else 'is too low'} to reach the target{floor}."
    if aims := missed(0, 0):
        return f"No rate is safe here: even without hunting, the birds miss {aims}."
    if aims := missed(rate, 2):
        return f"{words.rate(rate)} is too high: it misses {aims}."
    if aims := missed(rate, 1):
        return f"{words.rate(rate)} is too near the limit of {aims} to tell. metapop quota can settle it."
    return f"{words.rate(rate)} is safe: it meets {words.series(f'the {name} aim' for name in risks)}."


def fan_charts(view: Outlook) -> Figure:
    figure, axes = style.panels([""], list(view.bands), "Years from now", height=2.2)
    figure.set_figwidth(9)
    for index, (axis, (name, bands)) in enumerate(zip(axes[0], view.bands.items(), strict=True)):
        style.fan(axis, np.arange(1, len(bands) + 1), dict(zip(STATISTICS, bands.T, strict=True)), index)
        if name in view.guides:
            axis.axhline(view.guides[name], **style.GUIDE)
        axis.set_ylim(bottom=0)
        style.count_axis(axis.yaxis)
    return figure
