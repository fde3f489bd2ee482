"""What the page's controls mean, apart from any page."""

from dataclasses import dataclass

from metapop.season.settings import SeasonStudy
from metapop.study.keys import join_key
from metapop.study.loading import document_of, revised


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

    def applied_to(self, study: SeasonStudy) -> SeasonStudy:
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


def climates(study: SeasonStudy) -> dict[str, str]:
    """Scenarios by their labels. One that only stops the birds from moving is no climate, and has its own control."""
    moving = any(each.dispersal for each in study.scenarios.values())
    names = [
        name
        for name, each in study.scenarios.items()
        if each.dispersal or each.changes_climate or not moving or name == study.main_scenario
    ]
    recorded = next((name for name in names if not study.scenarios[name].changes_climate), None)
    return {"as recorded" if name == recorded else name: name for name in names}
