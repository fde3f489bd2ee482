"""How the birds respond to a rule as its rate rises, over every species and model that it must suit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from metapop.arrays import Array
from metapop.futures.risk import Risk, yearly_chances
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.standards import Aim
from metapop.futures.trial import Measures


@dataclass(frozen=True)
class Part:
    """One species under one model."""

    species: str
    model: str
    weight: float
    """Of the model, among those that have the species."""
    critical: Mapping[str, Array]
    """For each aim, the highest step of the rate that holds, shaped (case, year, replicate)."""
    measures: Array
    """The means of Measures, a row for each rate."""
    floor_birds: float = np.nan
    """The hunted birds' floor, in the middle replicate."""
    bags: Array = field(default_factory=lambda: np.empty((0, 0)))
    """The mean yearly bag, shaped (rate, replicate)."""
    yearly: Array = field(default_factory=lambda: np.empty((0, 2, 0)))
    """The mean bag, and the share of futures in which any species of the pool is closed: (rate, 2, year)."""


@dataclass(frozen=True)
class Response:
    study: QuotaStudy
    """Its aims are what the birds are held to."""
    rates: Sequence[float]
    parts: Sequence[Part]

    @property
    def species(self) -> list[str]:
        return list(dict.fromkeys(part.species for part in self.parts))

    @property
    def models(self) -> list[str]:
        return list(dict.fromkeys(part.model for part in self.parts))

    def of_species(self, name: str) -> "Response":
        return replace(self, parts=[part for part in self.parts if part.species == name])

    def of_model(self, name: str) -> "Response":
        """As if it were the only one."""
        return replace(self, parts=[replace(part, weight=1.0) for part in self.parts if part.model == name])

    def under(self, standard: str, study: QuotaStudy) -> "Response":
        """Held to another standard, which was among those requested."""
        parts = [
            replace(part, critical={name: part.critical[aim_under(standard, name)] for name in quota_aims(study)})
            for part in self.parts
        ]
        return Response(study, self.rates, parts)

    def until(self, year: int) -> "Response":
        """With the risks that it would have if the run ended in this year."""
        held = {name: max(year - aim.first_year + 1, 1) for name, aim in quota_aims(self.study).items()}
        parts = [
            replace(part, critical={name: part.critical[name][:, :years] for name, years in held.items()})
            for part in self.parts
        ]
        return replace(self, parts=parts)

    @cached_property
    def risks(self) -> dict[str, Risk]:
        return {name: self._risk(name, aim) for name, aim in quota_aims(self.study).items()}

    @cached_property
    def fallback_risks(self) -> dict[str, Risk]:
        """Among the futures that meet the aim unhunted."""
        return {name: self._risk(name, aim, fallback=True) for name, aim in quota_aims(self.study).items()}

    def below_floor(self, rate: float) -> float:
        """The whole chance, whether hunting causes it or not. At a rate of 0 it is the birds' own risk."""
        return 1 - self._whole_floor_risk.chance(rate).value

    def extra_risk(self, rate: float) -> float:
        """To the floor, for the worst species: in the worst year, unless the floor aim takes a mean."""
        aim = quota_aims(self.study)["floor"]
        return 1 - self._risk("floor", replace(aim, risk="mean-extra" if aim.is_mean else "extra")).chance(rate).value

    def yearly_below_floor(self, rate: float) -> Array:
        aim = quota_aims(self.study)["floor"]
        chances = [yearly_chances(aim, part.critical["floor"], rate) for part in self.parts]
        return np.asarray(np.average(chances, axis=0, weights=[part.weight for part in self.parts]))

    @property
    def floor_birds(self) -> float:
        return float(
            np.average([part.floor_birds for part in self.parts], weights=[part.weight for part in self.parts])
        )

    def measured(self, rate: float) -> Measures:
        """Exact at the rates that were tried, and on a straight line between them."""
        values = []
        for name, column in zip(Measures._fields, self._measures.T, strict=True):
            jumps_as_season_opens = name in ("closed_share", "variability")
            start = 1 if rate > 0 and jumps_as_season_opens else 0
            values.append(float(np.interp(rate, self.rates[start:], column[start:])))
        return Measures(*values)

    def curve(self, measure: str, rates: Sequence[float] | Array) -> Array:
        """A smooth line through a measure, for one that bends between the rates that were tried."""
        return np.asarray(CubicSpline(self.rates, self._measures[:, Measures._fields.index(measure)])(rates))

    @cached_property
    def _measures(self) -> Array:
        """Species count by their usual numbers or, if one is unknown, alike."""
        usual = [self.study.species[part.species].survey.usual_count or 0 for part in self.parts]
        sizes = usual if all(usual) and len(self.species) > 1 else np.ones(len(usual))
        weights = np.multiply(sizes, [part.weight for part in self.parts])
        return np.asarray(np.average([part.measures for part in self.parts], axis=0, weights=weights))

    @cached_property
    def _whole_floor_risk(self) -> Risk:
        aim = quota_aims(self.study)["floor"]
        return self._risk("floor", replace(aim, risk="worst-year") if aim.is_extra else aim)

    def _risk(self, name: str, aim: Aim, fallback: bool = False) -> Risk:
        """Each species must meet the aim over all its models. Under the capacity aim, all species must at once."""
        if self.study.quota.capacity_aim:
            return self._over_models(name, aim, fallback)
        return Risk.worst([self.of_species(species)._over_models(name, aim, fallback) for species in self.species])

    def _over_models(self, name: str, aim: Aim, fallback: bool) -> Risk:
        weights = {part.model: part.weight for part in self.parts if part.weight}
        risks = []
        for model in weights:
            critical = np.concatenate([part.critical[name] for part in self.parts if part.model == model])
            risks.append(Risk.of(aim, critical, self.study.quota.capacity_aim, fallback))
        return Risk.weighted(risks, list(weights.values()))


def aim_under(standard: str, aim: str) -> str:
    return f"{standard} {aim}"


def together(responses: Sequence[Response]) -> Response:
    """Several species under one rate."""
    return replace(responses[0], parts=[part for response in responses for part in response.parts])
