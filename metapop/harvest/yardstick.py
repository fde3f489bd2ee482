"""The numbers of birds that each aim holds a future to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.streams import Streams
from metapop.harvest.aims import Aim
from metapop.harvest.assembly import Assembly
from metapop.harvest.metrics import forget, here_and_in_all
from metapop.study.fields import TOTAL
from metapop.study.varying import with_values

SETTLING_YEARS = 20
LONG_RUN_YEARS = 80


@dataclass(frozen=True)
class Yardstick:
    """Birds are shaped (place, year, replicate). The places are the hunted region, and then all together."""

    assembly: Assembly
    aims: Mapping[str, Aim]
    unhunted: Array
    """The same futures with the hunting that is being decided stopped."""
    birds_per_counted: Parameter = 1.0
    """Turns a floor that the user gave in birds into the model's census."""

    def margins(self, birds: Array) -> dict[str, Array]:
        """For each aim, the birds to spare, shaped (1, place, year, replicate)."""
        study, found = self.assembly.study, {}
        for name, aim in self.aims.items():
            found[name] = (birds - self.levels[name])[None, :, aim.first_year - 1 :]
            if aim.reference == "target" and study.quota.target:
                found[name] = found[name][:, [int(study.quota.target.region == TOTAL)], :1]
        return found

    def lowest_percents(self, birds: Array) -> dict[str, Array]:
        """For each aim and replicate, the hunted region's lowest year as a percent of the aim's reference."""
        shares = {name: ratio(birds, self._reference(aim.reference), otherwise=1) for name, aim in self.aims.items()}
        return {name: 100 * share[0].min(axis=0) for name, share in shares.items()}

    @cached_property
    def levels(self) -> dict[str, Array]:
        levels, study, species = {}, self.assembly.study, self.assembly.species
        for name, aim in self.aims.items():
            if aim.reference == "target" and study.quota.target:
                # Half a bird over, so that a population at the target has reached it.
                levels[name] = np.asarray((study.quota.target.birds[species] + 0.5) * self.birds_per_counted)
                continue
            reference = self._reference(aim.reference)
            levels[name] = aim.threshold * reference
            if name == "floor" and (given := study.quota.floor.birds.get(species)) and aim == study.aims[name]:
                # The whole metapopulation is held to the same share as the hunted region.
                levels[name] = given * self.birds_per_counted * ratio(reference, reference[0], otherwise=1)
            elif aim.fixed and aim.threshold:
                # Birds that die out in the long run would otherwise have a floor of 0, and meet it.
                levels[name] = np.maximum(levels[name], 1)
        return levels

    def _reference(self, reference: str) -> Array:
        study, capacity = self.assembly.study, self.assembly.capacity
        if reference == "capacity" and capacity:
            here = capacity[list(study.regions).index(study.harvest.region)]
            return np.array([here, sum(capacity)])[:, study.run.burn_in :]
        if reference == "today":
            return self.unhunted[:, :1]
        return self.unhunted if reference == "unhunted" else long_run_mean(self.assembly)


def long_run_mean(assembly: Assembly) -> Array:
    """Unhunted under the recorded climate, on weather of its own: a dry future must not lower its own floor."""
    world = assembly.study.scenarios[assembly.scenario].dispersal, np.asarray(assembly.year_effect_sd).tobytes()
    if world not in assembly.long_runs:
        assembly.long_runs[world] = _long_run_mean(assembly)
    return assembly.long_runs[world]


def _long_run_mean(assembly: Assembly) -> Array:
    study = assembly.study.under_recorded_climate(assembly.scenario).edited_by(None)
    seed = int(Streams(study.seed)("long run").integers(2**62))
    study = with_values(study, {("seed",): seed, ("run", "burn_in"): SETTLING_YEARS + LONG_RUN_YEARS})
    assembly = replace(assembly, study=with_values(study, {("run", "years"): 0}))
    model = assembly.burn_in(assembly.year(0.0))
    birds = here_and_in_all(model, study.harvest.region)
    forget(model)
    return np.asarray(birds[:, SETTLING_YEARS:].mean(axis=1, keepdims=True))
