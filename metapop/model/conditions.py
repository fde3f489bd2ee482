"""The rates of one species in each region, year and replicate: its errors, its luck and its drivers."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metapop.arrays import Array, Parameter
from metapop.engine.common import CAPACITY
from metapop.engine.streams import Streams
from metapop.environment.variation import persistent, rate_at, root, shifted, spatial_root
from metapop.model.chance import Catastrophe
from metapop.model.habitat import usual_capacity
from metapop.model.species import Species
from metapop.model.study import ModelStudy


@dataclass(frozen=True)
class Conditions:
    study: ModelStudy
    species: Species
    streams: Streams
    weather: Mapping[str, Array]
    """Each driver, shaped (region, year, replicate)."""
    shape: tuple[int, int]
    """Years and replicates."""
    size_of_luck: Parameter = 1.0
    """Multiplies the SD of all yearly variation. An array is shaped (year, replicate)."""

    @cached_property
    def means(self) -> dict[str, dict[str, Parameter]]:
        """By region. An error in a mean is the same in all of them, and lasts through a replicate."""
        species = self.species
        deviates = {name: self.streams.within(name)("error").standard_normal(self.shape[1]) for name in species.error}

        def drawn(region: str) -> dict[str, Parameter]:
            means = species.mean_rates(region)
            return means | {
                name: rate_at(deviates[name], means[name], spread.sd, species.shape_of(name, spread))
                for name, spread in species.error.items()
            }

        regions = list(self.study.regions)
        return {name: drawn(name) for name in regions} if species.regional else dict.fromkeys(regions, drawn(""))

    def yearly(self) -> dict[str, dict[str, Array]]:
        """By region, each rate that changes from year to year, shaped (year, replicate)."""
        species, by_region = self.species, {}
        luck, strikes = self._luck(), self._strikes()
        shared: dict[tuple[str, int], Array] = {}
        exposed = [set(self.study.regions_in(each.regions)) for each in species.catastrophes.values()]
        for index, (region, means) in enumerate(self.means.items()):
            rates: dict[str, Parameter] = {name: means[name] for name in species.varying}
            for (name, spread), deviates in zip(species.yearly.items(), luck, strict=True):
                is_alike = len(deviates) == 1 and spread.size_power is None
                key = name, id(means) if is_alike else index  # regions that agree share one array
                if key not in shared:
                    local, shape = deviates[index % len(deviates)], species.shape_of(name, spread)
                    sd = (
                        spread.sd if spread.size_power is None else spread.sd / self._sizes[region] ** spread.size_power
                    )
                    shared[key] = rate_at(local, means[name], sd * self.size_of_luck, shape).astype(np.float32)
                rates[name] = shared[key]
            for driver, effects in species.effects.items():
                for name, effect in effects.items():
                    rates[name] = self._driven(rates[name], name, effect, driver, index, region)
            for catastrophe, struck, regions in zip(species.catastrophes.values(), strikes, exposed, strict=True):
                if region in regions:
                    rates |= _struck(rates, catastrophe, struck[index % len(struck)])
            by_region[region] = {name: np.broadcast_to(rate, self.shape) for name, rate in rates.items()}
        return by_region

    @cached_property
    def _sizes(self) -> dict[str, Parameter]:
        """Each region's usual K over the geometric mean of them all."""
        usual = {name: np.maximum(usual_capacity(self.study, self.species, name), 1) for name in self.study.regions}
        typical = np.exp(sum(map(np.log, usual.values())) / len(usual))
        return {name: birds / typical for name, birds in usual.items()}

    def _driven(self, rate: Parameter, name: str, effect: float | str, driver: str, index: int, region: str) -> Array:
        values, usual = self.weather[driver][index], self.study.records[driver][region].mean()
        if isinstance(effect, str):
            return np.asarray(rate * values / usual if usual > 0 else 0 * values)
        change = effect * (values - usual) * (np.log(10) if name == CAPACITY else 1)
        return shifted(rate, change, self.species.is_probability(name))

    def _luck(self) -> Array:
        """Normal deviates, shaped (rate, region or 1, year, replicate)."""
        correlation, names, regions = self.species.correlation, list(self.species.yearly), len(self.study.regions)
        if correlation is None or not names:
            return self.streams("yearly").standard_normal((len(names), 1, *self.shape))
        rng, alike = self.streams("yearly"), np.asarray(correlation.regions, dtype=np.float32)
        apart = correlation.distance_km is not None
        deviates = rng.standard_normal((len(names), regions if apart else 1, *self.shape), dtype=np.float32)
        if correlation.distance_km is not None:
            power = 1.0 if correlation.power is None else np.mean(correlation.power)
            near = spatial_root((self.study.distances / np.mean(correlation.distance_km)) ** power)
            deviates = (near @ deviates.reshape(len(names), regions, -1)).reshape(deviates.shape)
        if np.any(alike < 1):
            own = rng.standard_normal((len(names), regions, *self.shape), dtype=np.float32)
            own *= np.sqrt(1 - alike)
            deviates = np.add(own, np.sqrt(alike) * deviates, out=own)
        if correlation.rates:
            mixing = np.broadcast_to(root(correlation.between(names)), (self.shape[1], len(names), len(names)))
            for region in range(deviates.shape[1]):
                deviates[:, region] = np.einsum("nij,jyn->iyn", mixing, deviates[:, region])
        persistent(np.moveaxis(deviates, 2, 0), correlation.years)
        return deviates

    def _strikes(self) -> list[Array]:
        """For each catastrophe, shaped (region or 1, year, replicate)."""
        strikes = []
        for name, each in self.species.catastrophes.items():
            rng, places = self.streams.within(name)("catastrophe"), len(self.study.regions) if each.local else 1
            strikes.append(np.array([rng.random(self.shape) < each.probability for _ in range(places)]))
        return strikes


def _struck(rates: Mapping[str, Parameter], catastrophe: Catastrophe, when: Array) -> dict[str, Parameter]:
    return {
        name: np.where(when, rates[name] * kept, rates[name]).astype(np.float32)
        for name, kept in catastrophe.kept.items()
        if name in rates
    }
