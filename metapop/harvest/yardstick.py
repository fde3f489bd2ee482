"""The numbers of birds that each aim holds a future to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.streams import Streams
from metapop.harvest.aims import Aim, Reference
from metapop.harvest.assembly import Assembly
from metapop.harvest.metrics import with_total
from metapop.study.varying import with_values

SETTLING_YEARS = 20
LONG_RUN_YEARS = 80


@dataclass(frozen=True)
class Yardstick:
    """Birds come in by region with their total last, and go out by place: the hunted region, then the total."""

    assembly: Assembly
    aims: Mapping[str, Aim]
    unhunted: Array
    """The same futures with the hunting that is being decided stopped."""
    birds_per_counted: Parameter = 1.0
    """Turns a floor that the user gave in birds into the model's census."""

    def margins(self, birds: Array) -> dict[str, Array]:
        """For each aim, the birds to spare, shaped (1, place, year, replicate)."""
        spare = {name: self.places(birds) - level for name, level in self.levels.items()}
        return {name: spare[name][None, :, aim.first_year - 1 :] for name, aim in self.aims.items()}

    def lowest_percents(self, birds: Array) -> dict[str, Array]:
        """For each aim and replicate, the hunted region's lowest year as a percent of the aim's reference."""
        shares = {name: ratio(birds, self._reference(aim.reference), otherwise=1) for name, aim in self.aims.items()}
        return {name: 100 * self.places(share)[0].min(axis=0) for name, share in shares.items()}

    def places(self, birds: Array) -> Array:
        study = self.assembly.study
        return birds[[list(study.regions).index(study.harvest.region), -1]]

    @cached_property
    def levels(self) -> dict[str, Array]:
        levels = {}
        given = self.assembly.study.quota.floor.birds.get(self.assembly.species)
        for name, aim in self.aims.items():
            reference = self.places(self._reference(aim.reference))
            levels[name] = aim.threshold * reference
            if name == "floor" and given and aim == self.assembly.study.aims[name]:
                # The whole metapopulation is held to the same share as the hunted region.
                levels[name] = given * self.birds_per_counted * ratio(reference, reference[0], otherwise=1)
            elif aim.reference == "recorded" and aim.threshold:
                # Birds that die out in the long run would otherwise have a floor of 0, and meet it.
                levels[name] = np.maximum(levels[name], 1)
        return levels

    def _reference(self, reference: Reference) -> Array:
        if reference == "capacity":
            return with_total(self.assembly.capacity[:, self.assembly.study.run.burn_in :])
        return self.unhunted if reference == "unhunted" else self._long_run_mean

    @cached_property
    def _long_run_mean(self) -> Array:
        """Under the recorded climate, on weather of its own: a dry future must not lower its own floor."""
        study = self.assembly.study.under_recorded_climate(self.assembly.scenario)
        seed = int(Streams(study.seed)("long run").integers(2**62))
        study = with_values(study, {("seed",): seed, ("run", "burn_in"): SETTLING_YEARS + LONG_RUN_YEARS})
        assembly = replace(self.assembly, study=with_values(study, {("run", "years"): 0}), edit=list)
        birds = assembly.burn_in(assembly.year(0.0)).take_history("abundance")
        return with_total(birds[:, SETTLING_YEARS:].mean(axis=1, keepdims=True))
