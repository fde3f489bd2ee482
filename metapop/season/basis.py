"""What is fitted before any future is simulated: the hunters, the species that they favour, and the models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from metapop.arrays import Array
from metapop.engine.streams import Streams
from metapop.errors import InputError, suggest
from metapop.execution.runner import Runner
from metapop.futures.exploring import Request
from metapop.futures.pool import Pool
from metapop.futures.search import search_rates
from metapop.futures.strategy import CONSTANT, QuotaRule, Strategy, built_in_rule, own_rules
from metapop.model.rivals import Models, models_of
from metapop.season.hunters import fit_hunters
from metapop.season.inputs import Inputs
from metapop.season.options import Options, forecast_cv
from metapop.season.settings import SeasonStudy
from metapop.season.vulnerability import vulnerabilities

# Several rules bag nearly alike, and a fit's own noise would choose between them. So the fits ignore the study's seed.
FITS = Streams(1)
# The optimised rule is worked out for one species alone.
POOLED_RULES = (CONSTANT, "fixed", "threshold", "spei")


@dataclass(frozen=True)
class Basis:
    inputs: Inputs
    vulnerability: Array
    """Shaped (draw, species)."""
    options: Options
    models: Models[SeasonStudy]
    own_rules: Mapping[str, QuotaRule]
    runner: Runner

    @property
    def species(self) -> list[str]:
        return list(self.inputs.spring.index)

    def pool(self, strategy: Strategy) -> Pool:
        return Pool(self.species, strategy, self.vulnerability)

    def request(self, strategy: Strategy, also: Sequence[float] = ()) -> Request:
        """`also` are rates to try exactly."""
        rates = sorted({round(rate, 6) for rate in (*search_rates(self.models.study), *also)})
        return Request(self.models.weighted(), [self.pool(strategy)], rates)

    def rule(self, name: str) -> QuotaRule:
        if name in self.own_rules:
            return self.own_rules[name]
        if name not in POOLED_RULES:
            hint = suggest(name, [*self.own_rules, *POOLED_RULES])
            raise InputError(f"season.rule: there is no rule '{name}' for one bag. {hint} Give your own with --rule.")
        return built_in_rule(self.models.study, self.species[0], name)

    def pull(self, strategy: Strategy) -> Array:
        """How readily each species is shot, under the strategy's lasting measures."""
        return np.asarray(np.median(self.vulnerability, axis=0) * [strategy.kept(name) for name in self.species])


def basis_of(inputs: Inputs, runner: Runner, rules: Mapping[str, QuotaRule] | None = None) -> Basis:
    options, models = options_of(inputs), models_of(inputs.simulated())
    if inputs.season.harvest_error == "hunters":
        models = models.changed({("quota", "uncertainty", "harvest_cv"): forecast_cv(options.hunters)})
    return Basis(inputs, vulnerability_of(inputs), options, models, own_rules(rules or {}), runner)


def vulnerability_of(inputs: Inputs) -> Array:
    evidence = inputs.spring, inputs.counts(), inputs.seasons, inputs.uncounted
    return vulnerabilities(*evidence, FITS("vulnerability"), inputs.incomplete_springs)


def options_of(inputs: Inputs) -> Options:
    hunters = fit_hunters(inputs.usable, inputs.bags, FITS("hunters"), inputs.season.turnout_follows_limit)
    last = inputs.last_season
    last_rules = None if last is None else (last.bag_limit, last.season_days)
    return Options(hunters, inputs.season, inputs.licences, inputs.birds_met, inputs.covered, last_rules)
