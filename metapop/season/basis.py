"""What is fitted before any future is simulated: the hunters, the species that they favour, and the limits."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.engine.streams import Streams
from metapop.errors import InputError, suggest
from metapop.execution.runner import Runner
from metapop.futures.exploring import Request
from metapop.futures.limits import levels_of, limit_in_birds
from metapop.futures.pool import Pool
from metapop.futures.search import search_rates
from metapop.futures.strategy import (
    CONSTANT,
    TAPERED,
    QuotaRule,
    Strategy,
    advised_strategy,
    built_in_strategy,
    own_rules,
)
from metapop.futures.taper import Levels
from metapop.model.rivals import Models, models_of
from metapop.observations.reference import references_of
from metapop.season.hunters import Hunters, fit_hunters
from metapop.season.inputs import Inputs
from metapop.season.options import Options, forecast_cv
from metapop.season.settings import ADVICE, SeasonStudy
from metapop.season.vulnerability import vulnerabilities

# Several rules bag nearly alike, and a fit's own noise would choose between them. So the fits ignore the study's seed.
FITS = Streams(1)
# The optimised rule is worked out for one species alone.
POOLED_RULES = (TAPERED, CONSTANT, "fixed", "threshold", "spei")
MOST_TURNS = 4


@dataclass(frozen=True)
class Basis:
    inputs: Inputs
    vulnerability: Array
    """Shaped (draw, species)."""
    hunters: Hunters | None
    """None without a table of past seasons."""
    models: Models[SeasonStudy]
    levels: Mapping[str, Levels]
    own_rules: Mapping[str, QuotaRule]
    runner: Runner

    @property
    def species(self) -> list[str]:
        return list(self.inputs.references)

    @cached_property
    def limits(self) -> pd.DataFrame:
        """By species, in birds."""
        usual = self.inputs.spring.usual
        rows = [
            (self.levels[name].limit_birds(usual[name]), self.levels[name].trigger_birds(usual[name]))
            for name in usual.index
        ]
        return pd.DataFrame(rows, usual.index, ["limit_birds", "trigger_birds"])

    @property
    def below_limit(self) -> list[str]:
        return [name for name, count in self.inputs.last_counts.items() if count <= self.limits.limit_birds[name]]

    @cached_property
    def options(self) -> Options:
        assert self.hunters
        inputs, last, birds = self.inputs, self.inputs.last_season, self.inputs.birds
        if inputs.study.quota.is_tapered:
            # A closed species' further fall would otherwise lower the forecast, and so raise the bag limit.
            birds = birds.clip(lower=self.limits.trigger_birds)
        last_rules = None if last is None else (last.bag_limit, last.season_days)
        met = float(birds.sum()) / inputs.covered
        return Options(self.hunters, inputs.season, inputs.lengths, inputs.licences, met, inputs.covered, last_rules)

    def supposing(self, counts: pd.Series, closed: Sequence[str] = ()) -> "Basis":
        """Another spring, with these counts and these species closed by hand. Nothing is fitted again."""
        return replace(self, inputs=replace(self.inputs, supposed=counts, closed=list(closed)))

    def in_spring(self, year: int) -> "Basis":
        """An earlier spring of the survey, with the usual counts as they then stood."""
        inputs = self.inputs
        survey, references = inputs.survey[inputs.survey.year <= year], dict(inputs.references)
        if not inputs.season.reference_years:
            references |= references_of(inputs.study, survey, limit_in_birds(self.levels))
        return replace(self, inputs=replace(inputs, survey=survey, references=references, closed=[], supposed=None))

    def pool(self, strategy: Strategy) -> Pool:
        return Pool(self.species, strategy, self.vulnerability)

    def request(self, strategy: Strategy, also: Sequence[float] = ()) -> Request:
        """`also` are rates to try exactly."""
        rates = sorted({round(rate, 6) for rate in (*search_rates(self.models.study), *also)})
        return Request(self.models.weighted(), [self.pool(strategy)], rates, every_aim=False)

    def strategy(self, rule: str | None) -> Strategy:
        """That of a rule by its name, or else the one that the study advises. It has no rate yet."""
        study = self.models.study
        if rule is None:
            strategy = advised_strategy(study, self.levels)
        elif rule in self.own_rules:
            strategy = Strategy(self.own_rules[rule])
        elif rule in POOLED_RULES:
            strategy = built_in_strategy(study, self.species[0], rule, self.levels)
        else:
            hint = suggest(rule, [*self.own_rules, *POOLED_RULES])
            raise InputError(f"season.rule: there is no rule '{rule}' for one bag. {hint} Give your own with --rule.")
        season = self.inputs.season
        closed = frozenset(self.inputs.closed if season.closed_for_good else ())
        return replace(strategy, closed=closed, mistaken_share=season.mistaken_share)

    def pull(self, strategy: Strategy, closed: Collection[str] = ()) -> Array:
        """How readily each species is shot, under the strategy's lasting measures and with these `closed` too."""
        kept = [strategy.mistaken_share if name in closed else strategy.kept(name) for name in self.species]
        return np.asarray(np.median(self.vulnerability, axis=0) * kept)


def basis_of(inputs: Inputs, runner: Runner, rules: Mapping[str, QuotaRule] | None = None) -> Basis:
    """The limits follow from the usual counts, which leave out any spring below them. So each is settled in turn."""
    if ADVICE in (rules or {}):
        raise InputError(f"the name '{ADVICE}' is kept for the advice itself. Give your rule another.")
    for _ in range(MOST_TURNS):
        basis = _fitted(inputs, runner, own_rules(rules or {}))
        references = references_of(inputs.study, inputs.survey, limit_in_birds(basis.levels))
        if all(references[name].springs == each.springs for name, each in inputs.references.items()):
            break
        inputs = replace(inputs, references=references)
    return basis


def _fitted(inputs: Inputs, runner: Runner, rules: Mapping[str, QuotaRule]) -> Basis:
    hunters, vulnerability, models = None, vulnerability_of(inputs), models_of(inputs.simulated())
    if len(inputs.seasons):
        hunters = fit_hunters(inputs.usable, inputs.bags, FITS("hunters"), inputs.season.turnout_follows_limit)
    if hunters and inputs.season.harvest_error == "hunters":
        models = models.changed({("quota", "uncertainty", "harvest_cv"): forecast_cv(hunters)})
    levels = levels_of(models, [Pool(list(inputs.references), vulnerability=vulnerability)], runner)
    return Basis(inputs, vulnerability, hunters, models, levels, rules, runner)


def vulnerability_of(inputs: Inputs) -> Array:
    evidence = inputs.spring, inputs.counts(), inputs.seasons, inputs.uncounted
    return vulnerabilities(*evidence, FITS("vulnerability"), inputs.incomplete_springs)
