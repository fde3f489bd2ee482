"""The numbers of birds that each aim holds a future to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.streams import Streams
from metapop.futures.standards import Aim
from metapop.model.assembly import Assembly, forget
from metapop.model.climate import under_recorded_climate
from metapop.model.hunted import HuntedBirds
from metapop.model.study import ModelStudy
from metapop.study.varying import with_values

SETTLING_YEARS = 20
LONG_RUN_YEARS = 80


@dataclass(frozen=True)
class Yardstick:
    """Birds are shaped (place, year, replicate). The places are the hunted birds, and then all regions together."""

    assembly: Assembly[ModelStudy]
    aims: Mapping[str, Aim]
    unhunted: Array
    """The same futures with the hunting that is being decided stopped."""
    birds_per_counted: Parameter = 1.0
    """Turns a floor that the user gave in birds into the model's census."""
    by_region: bool = False
    """Whether the places are every region, in place of those two."""

    def margins(self, birds: Array) -> dict[str, Array]:
        """For each aim, the birds to spare, shaped (1, place, year, replicate)."""
        margins = {}
        for name, aim in self.aims.items():
            spare = (birds - self.levels[name])[None, :, aim.first_year - 1 :]
            if aim.reference == "target":  # in one place and one year
                place = 1 if aim.in_total else 0
                spare = spare[:, [place], :1]
            margins[name] = spare
        return margins

    def lowest_percents(self, birds: Array) -> dict[str, Array]:
        """For each aim and replicate, the hunted birds' lowest year as a percent of the aim's reference."""
        shares = {name: ratio(birds, self._reference(aim.reference), otherwise=1) for name, aim in self.aims.items()}
        return {name: 100 * share[0].min(axis=0) for name, share in shares.items()}

    @cached_property
    def levels(self) -> dict[str, Array]:
        return {name: self._level(aim) for name, aim in self.aims.items()}

    def _level(self, aim: Aim) -> Array:
        given = aim.birds.get(self.assembly.species, 0)
        if aim.reference == "target":
            # Half a bird over, so that a population at the target has reached it.
            return np.asarray((given + 0.5) * self.birds_per_counted)
        reference = self._reference(aim.reference)
        if given:
            # The whole metapopulation is held to the same share as the hunted birds.
            hunted = (
                self._hunted.total(dict(zip(self.assembly.study.regions, reference, strict=True)))
                if self.by_region
                else reference[0]
            )
            return given * self.birds_per_counted * ratio(reference, hunted, otherwise=1)
        if aim.fixed and aim.threshold:
            # Birds that die out in the long run would otherwise have a floor of 0, and meet it.
            return np.maximum(aim.threshold * reference, 1)
        return aim.threshold * reference

    def _reference(self, reference: str) -> Array:
        capacity = self.assembly.capacity
        if reference == "capacity" and capacity:
            return self._in_places(capacity)[:, self.assembly.study.run.burn_in :]
        if reference == "today":
            return self.unhunted[:, :1]
        return self.unhunted if reference == "unhunted" else self._in_places(long_run_mean(self.assembly))

    def _in_places(self, regions: Sequence[Array] | Array) -> Array:
        if self.by_region:
            return np.asarray(regions)
        return self._hunted.here_and_in_all(dict(zip(self.assembly.study.regions, regions, strict=True)))

    @property
    def _hunted(self) -> HuntedBirds:
        return HuntedBirds(self.assembly.study)


def long_run_mean(assembly: Assembly[ModelStudy]) -> Array:
    """By region, unhunted under the recorded climate, on weather of its own: a dry future must not lower its floor."""
    world = assembly.study.scenarios[assembly.scenario].dispersal, np.asarray(assembly.year_effect_sd).tobytes()
    if world not in assembly.long_runs:
        assembly.long_runs[world] = _long_run_mean(assembly)
    return assembly.long_runs[world]


def _long_run_mean(assembly: Assembly[ModelStudy]) -> Array:
    study = under_recorded_climate(assembly.study, assembly.scenario).edited_by(None)
    seed = int(Streams(study.seed)("long run").integers(2**62))
    study = with_values(study, {("seed",): seed, ("run", "burn_in"): SETTLING_YEARS + LONG_RUN_YEARS})
    assembly = replace(assembly, study=with_values(study, {("run", "years"): 0}))
    model = assembly.burn_in(assembly.year(0.0))
    means = [
        np.mean(region.history["abundance"][SETTLING_YEARS:], axis=0, keepdims=True) for region in model.subregions
    ]
    forget(model)
    return np.array(means)
