"""What a meeting starts from: the same setting that `metapop season` gives, and futures that are kept ready."""

from dataclasses import dataclass, field, replace
from threading import Lock

import numpy as np

from metapop.errors import InputError, quietly
from metapop.execution.runner import Runner
from metapop.explore.choices import World
from metapop.futures.pool import Pool, trial_of
from metapop.futures.strategy import Strategy
from metapop.futures.trial import Trial
from metapop.model.hunted import HuntedBirds
from metapop.model.rivals import Models
from metapop.season.basis import basis_of
from metapop.season.inputs import Inputs, read_inputs, without_seasons
from metapop.season.setting import Setting, setting_of
from metapop.season.settings import SeasonStudy
from metapop.study.keys import Key
from metapop.study.limits import CHUNK
from metapop.study.varying import with_values

# Each holds some tens of megabytes.
WORLDS_KEPT = 4
# The usual total of a study that gives no numbers of birds.
NOMINAL_BIRDS = 100_000


@dataclass(frozen=True)
class Futures:
    models: Models[SeasonStudy]
    trials: dict[str, list[Trial]]
    """By model."""


@dataclass(frozen=True, eq=False)
class Meeting:
    study: SeasonStudy
    """As the user gave it."""
    setting: Setting
    notes: list[str]
    """What the page cannot give for this study."""
    _futures: dict[World, Futures] = field(default_factory=dict)
    _lock: Lock = field(default_factory=Lock)

    @property
    def world(self) -> World:
        """The one that the advice is for."""
        return World.of(self.study)

    def futures(self, world: World) -> Futures:
        with self._lock:
            if world not in self._futures:
                if len(self._futures) == WORLDS_KEPT:
                    del self._futures[next(iter(self._futures))]
                self._futures[world] = self._simulated(world)
            return self._futures[world]

    def _simulated(self, world: World) -> Futures:
        models, pool = world.models(self.setting.basis.models.study), self.setting.basis.pool(Strategy())
        worlds = {model.name: pool.world(models, model) for model in pool.rivals(models)}
        trials = {
            name: [trial_of(studies, draw, by_region=True) for draw in pool.draws(studies)]
            for name, studies in worlds.items()
        }
        return Futures(models, trials)


def meeting_of(study: SeasonStudy, runner: Runner) -> Meeting:
    inputs, notes = _inputs(study)
    setting = setting_of(basis_of(inputs, runner), standards=False)
    return Meeting(study, replace(setting, basis=replace(setting.basis, runner=Runner(1))), notes)


def _inputs(study: SeasonStudy) -> tuple[Inputs, list[str]]:
    if study.season and study.season.seasons and not study.quota.target:
        return read_inputs(study), []
    notes = ["A bag limit needs a table of past seasons, as season.seasons, and a study without a target."]
    hunted = [name for name in study.chosen_species if not HuntedBirds(study).lack(name)]
    if not hunted:
        raise InputError(f"no species of this study lives in {HuntedBirds(study).name}, where the hunting is.")
    study = with_values(study, {("run", "species"): hunted})
    if not (study.season and study.season.survey) and any(
        study.species[name].survey.estimate is None for name in hunted
    ):
        study = with_values(study, _modelled_counts(study))
        scale = f"are scaled to a total of {NOMINAL_BIRDS:,}" if study.run.percent_only else "are the model's own"
        notes.append(f"The study lacks counts, so the numbers of birds {scale}.")
    with quietly():
        return without_seasons(study), notes


def _modelled_counts(study: SeasonStudy) -> dict[Key, object]:
    """For the species that have none."""
    pool = Pool([name for name in study.chosen_species if study.species[name].survey.estimate is None])
    world = dict.fromkeys(pool.species, with_values(study, {("replicates",): min(study.replicates, CHUNK)}))
    pasts = trial_of(world, next(pool.draws(world))).pasts
    usual = {past.species: max(float(np.median(past.usual * past.scale)), 1) for past in pasts}
    scale = NOMINAL_BIRDS / sum(usual.values()) if study.run.percent_only else 1
    return {("species", name, "survey", "estimate"): float(round(birds * scale)) for name, birds in usual.items()}
