"""What the page's controls mean, apart from any page."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from metapop.arrays import Array
from metapop.quota.rules import rules_for
from metapop.quota.trial import Trial, trials
from metapop.report import style
from metapop.run import metrics
from metapop.study.fields import TOTAL
from metapop.study.harvest import HarvestStudy
from metapop.study.keys import join_key
from metapop.study.loading import document_of, revised

# Few enough to answer at once.
REPLICATES = 300


@dataclass(frozen=True)
class Choices:
    species: str
    rate: float
    rule: str
    mobility: float | None
    """The most that can leave a region in a year. None keeps the study's."""
    scenario: str
    uncertain: bool

    def applied_to(self, study: HarvestStudy) -> HarvestStudy:
        settings = {
            "run.species": self.species,
            "run.scenarios": self.scenario,
            "harvest.rates": self.rate,
            "quota.rules": self.rule,
            "quota.uncertain": self.uncertain,
        }
        document = document_of(study)
        if self.mobility is not None:
            dispersal, key = study.species[self.species].dispersal, ("species", self.species, "dispersal")
            weight = (dispersal.site_fidelity or 0) + dispersal.attraction
            settings[join_key((*key, "site_fidelity"))] = round(weight * (1 - self.mobility), 6)
            settings[join_key((*key, "attraction"))] = round(weight * self.mobility, 6)
            # The ranges were set round the old values, so the chosen ones are held fixed.
            ranges = document["sensitivity"]["ranges"]
            document["sensitivity"]["ranges"] = {
                name: each for name, each in ranges.items() if ".dispersal" not in name
            }
        return revised(study, document, settings)


@dataclass(frozen=True)
class Outlook:
    study: HarvestStudy
    bands: dict[str, Array]
    """Statistics by year: percent of K in the hunted region and in total, and the bag."""
    numbers: dict[str, str]


def outlook(study: HarvestStudy) -> Outlook:
    """The first species, rule and rate of a study, in closed loop."""
    species = study.chosen_species[0]
    trial = Trial(*trials(study.model_copy(update={"replicates": min(study.replicates, REPLICATES)}), species)[0])
    paths = trial.run(next(iter(rules_for(study, species, {}).values())), study.harvest.rates[0])
    home, place = paths["pct_k"][trial.home], study.region_name(study.harvest.region)
    bag = 100 * paths["harvest"][trial.home] / np.maximum(trial.usual, 1)
    series = {
        f"{place} (% of K)": home,
        f"{study.region_name(TOTAL)} (% of K)": paths["pct_k"][-1],
        "Bag (% of the usual birds)": bag,
    }
    numbers = {
        f"Mean in {place}": f"{home.mean():.1f}% of K",
        "Expected minimum": f"{home.min(axis=0).mean():.1f}% of K",
        "Chance of staying above the floor": f"{trial.holds(paths).mean():.0%}",
        "Yearly bag": f"{bag.mean():.1f}% of the usual birds",
    }
    return Outlook(study, {name: metrics.over_replicates(values) for name, values in series.items()}, numbers)


def fan_charts(view: Outlook) -> Figure:
    figure, axes = style.panels([""], list(view.bands), "Years from now", height=2.2)
    figure.set_figwidth(9)
    for index, (axis, bands) in enumerate(zip(axes[0], view.bands.values(), strict=True)):
        style.fan(axis, np.arange(1, len(bands) + 1), dict(zip(metrics.STATISTICS, bands.T, strict=True)), index)
        if index < 2:
            axis.axhline(100 * view.study.run.floor, **style.GUIDE)
        axis.set_ylim(0, 200 if index < 2 else None)
    return figure
