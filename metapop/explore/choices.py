"""What the page's controls mean, apart from any page."""

from dataclasses import dataclass, replace

from metapop.model.rivals import Models, models_of
from metapop.model.species import SEXES
from metapop.season.candidates import LAST_SEASON, NO_HUNTING
from metapop.season.report.wording import short_rules
from metapop.season.setting import Setting
from metapop.season.settings import Candidate, SeasonStudy
from metapop.study.keys import Key, join_key
from metapop.study.loading import document_of, revised
from metapop.study.varying import with_values

ADVISED = "The advice"
TAPERED, CONSTANT, BAG_LIMIT = "A tapered share", "A constant share", "A fixed bag limit"
SAVED = "explored"
"""The name under which a choice is saved, among the study's strategies."""


@dataclass(frozen=True)
class World:
    """What the futures are like. The rule is not tuned again for it."""

    scenario: str
    plan: str | None
    uncertain: bool
    movement: float = 1.0
    """A multiple of each bird's chance of setting out."""

    @classmethod
    def of(cls, study: SeasonStudy) -> "World":
        return cls(study.main_scenario, study.harvest.plan, study.quota.uncertain)

    def models(self, study: SeasonStudy) -> Models[SeasonStudy]:
        """Those with a weight."""
        models = models_of(with_values(study, self._settings), reported=False)
        rivals = [replace(each, study=with_values(each.study, self._moving(each.study))) for each in models.rivals]
        return replace(models, rivals=rivals)

    def saved(self, study: SeasonStudy, candidate: Candidate | None) -> SeasonStudy:
        """`metapop season` then shows the candidate beside its advice for this world."""
        document, settings = document_of(study), self._moving(study)
        if self != World.of(study):
            document["harvest"].pop("plan", None)
            settings |= {key: value for key, value in self._settings.items() if value is not None}
        if candidate:
            document["strategies"][SAVED] = candidate.model_dump(exclude_none=True)
        return revised(study, document, {join_key(key): value for key, value in settings.items()})

    @property
    def _settings(self) -> dict[Key, object]:
        return {
            ("run", "scenarios"): [self.scenario],
            ("harvest", "plan"): self.plan,
            ("quota", "uncertain"): self.uncertain,
        }

    def _moving(self, study: SeasonStudy) -> dict[Key, object]:
        """By the weights of the sexes, which no calibration draws afresh."""
        settings: dict[Key, object] = {}
        for name, species in study.species.items() if self.movement != 1 else ():
            if species.dispersal:
                weights = species.dispersal.by_sex
                by_sex = {sex: round(self.movement * weights.get(sex, 1), 6) for sex in SEXES[: species.sex_count]}
                settings["species", name, "dispersal", "by_sex"] = by_sex
        return settings


@dataclass(frozen=True)
class Choice:
    label: str
    candidate: Candidate | None
    """None is the advice."""
    world: World


def named_candidates(setting: Setting) -> dict[str, Candidate | None]:
    """By their labels: those of the table `strategies` that a study file can hold."""
    inputs, last = setting.inputs, setting.inputs.last_season
    own = dict(inputs.study.strategies)
    if last is not None and last.bag_limit * last.season_days:
        rules = f"Last season's rules ({short_rules(last.bag_limit, last.season_days)})"
        own.setdefault(
            LAST_SEASON, Candidate(description=rules, bag_limit=int(last.bag_limit), days=int(last.season_days))
        )
    own.setdefault(NO_HUNTING, Candidate(description="No hunting", rate=0.0, taper=False))
    possible = {name: each for name, each in own.items() if setting.basis.hunters or not each.bag_limit}
    return {ADVISED: None} | {each.description or name: each for name, each in possible.items()}


def kinds(setting: Setting) -> list[str]:
    """Of the candidates that a meeting can make up."""
    tapered = [] if setting.inputs.study.quota.target else [TAPERED]
    return [*tapered, CONSTANT, *([BAG_LIMIT] if setting.basis.hunters else [])]


def made_up(kind: str, value: float) -> Candidate:
    """`value` is a bag limit or a rate."""
    return Candidate(bag_limit=int(value)) if kind == BAG_LIMIT else Candidate(rate=value, taper=kind == TAPERED)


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
