"""The decision: which species are open, the safe share, the quota, and the rules that fit it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.engine.streams import Streams
from metapop.execution.runner import Runner
from metapop.futures.choice import MISSED_UNHUNTED, TOO_FEW, round_down
from metapop.futures.risk import cut_rate
from metapop.futures.standards import two_aims
from metapop.model.rivals import Models, models_of
from metapop.season.hunters import Hunters, fit_hunters
from metapop.season.inputs import Inputs
from metapop.season.options import Options, forecast_cv
from metapop.season.pool import Plan
from metapop.season.rates import Finding, Search
from metapop.season.settings import SeasonStudy
from metapop.season.vulnerability import vulnerabilities

MEETS, MISSES, UNCLEAR = "meets the aims", "misses the aims", "too close to tell"
WAIVED = "closed, and misses the aims even unhunted"

# A species is scarce if it is usually under this share of the birds.
SCARCE = 0.1
# Closing one is advised if the others could then bear this many times the rate.
WORTH_CLOSING = 1.25


@dataclass(frozen=True)
class Setting:
    inputs: Inputs
    runner: Runner

    @cached_property
    def vulnerability(self) -> Array:
        inputs, rng = self.inputs, Streams(self.inputs.study.seed)("vulnerability")
        evidence = inputs.spring, inputs.counts(), inputs.seasons, inputs.uncounted
        return vulnerabilities(*evidence, rng, inputs.incomplete_springs, inputs.season.one_total)

    @cached_property
    def hunters(self) -> Hunters:
        """Several rules bag nearly alike, and the fit's own noise would choose. So it ignores the study's seed."""
        inputs, study = self.inputs, self.inputs.study
        rng = Streams(1 if study.quota.confirmation == "refine" else study.seed)("hunters")
        return fit_hunters(inputs.usable, inputs.bags, rng, inputs.season.turnout_follows_limit)

    @cached_property
    def options(self) -> Options:
        inputs, last = self.inputs, self.inputs.last_season
        covered = inputs.covered if inputs.season.one_total else 1.0
        last_rules = None if last is None else (last.bag_limit, last.season_days)
        return Options(self.hunters, inputs.season, inputs.licences, inputs.birds_met, covered, last_rules)

    @cached_property
    def models(self) -> Models[SeasonStudy]:
        models = models_of(self.inputs.simulated())
        if self.inputs.season.harvest_error == "stated":
            return models
        return models.changed({("quota", "uncertainty", "harvest_cv"): forecast_cv(self.hunters)})

    @cached_property
    def search(self) -> Search:
        also = [] if self.given_rate is None else [min(self.given_rate / self.make_up(self.plan()), 1)]
        return Search(self.models, self.vulnerability, self.runner, also)

    @property
    def given_rate(self) -> float | None:
        """The share to bag, if it was decided already."""
        season = self.inputs.season
        if season.rate is None:
            return None
        return (
            season.rate / (1 + self.inputs.study.harvest.crippling_loss)
            if season.rate_includes_wounded
            else season.rate
        )

    @cached_property
    def as_asked(self) -> Finding:
        """With no species closed but those that the user has closed."""
        (finding,) = self.search.of(self.plan())
        lost = [name for name in self.inputs.closed if name in finding.lost]
        return self.search.of(self.plan(waived=lost))[0] if lost else finding

    @cached_property
    def main(self) -> Finding:
        """The advice. A rate that was decided already is judged as it was asked."""
        finding = self.as_asked
        holding_back = self._holding_back() if self.inputs.season.close_scarce and self.given_rate is None else []
        if holding_back:
            (closing,) = self.search.of(self.closing(holding_back, finding))
            if closing.choice.rate > WORTH_CLOSING * np.nan_to_num(finding.choice.rate):
                finding = closing
        return self.search.confirmed(finding)

    @cached_property
    def unchanged_species(self) -> Finding:
        """The safe rate without any closure that the advice adds."""
        return self.main if self.main.plan == self.as_asked.plan else self.search.beside(self.main, self.as_asked)

    @property
    def closed(self) -> list[str]:
        """By the user, or by the advice."""
        kept = dict(zip(self.inputs.spring.index, self.main.plan.kept, strict=True))
        return [name for name in kept if kept[name] < 1 or name in self.inputs.closed]

    @property
    def rate(self) -> float:
        return self.safe_rate(self.main) if self.given_rate is None else self.given_rate

    def safe_rate(self, finding: Finding) -> float:
        return cut_rate(finding.choice.rate, self.make_up(finding.plan))

    def quota(self, rate: float) -> float:
        """Without a safe rate it is 0, unless there were too few replicates to say."""
        choice, total = self.main.choice, self.inputs.total
        birds = float(np.floor((rate if choice.status == TOO_FEW else np.nan_to_num(rate)) * total + 1e-6))
        if rate == self.given_rate or self.inputs.study.quota.confirmation == "cut":
            return birds
        return round_down(birds, choice.error * total)

    def make_up(self, plan: Plan) -> float:
        """If the species that hunters favour are scarce this spring, the same rate falls harder on them."""
        pull = self._pull(plan)
        now = np.average(pull, weights=self.inputs.birds)
        return min(round(float(now / np.average(pull, weights=self.inputs.spring.usual)), 6), 1.0)

    def bag_shares(self, plan: Plan) -> pd.Series:
        pull = self.inputs.birds * self._pull(plan)
        return pull / pull.sum()

    def simulated_rate(self, rate: float, finding: Finding) -> float:
        """The rate that would fall as hard in a usual spring."""
        return float(min(np.nan_to_num(rate) / self.make_up(finding.plan), 1))

    def verdicts(self, rate: float, finding: Finding) -> dict[str, str]:
        """By species, if this share were bagged every year."""
        tried, verdicts = self.simulated_rate(rate, finding), {}
        for (name, response), waived in zip(finding.responses.items(), finding.plan.waived, strict=True):
            aims = two_aims(response.study)
            chances = {aim: response.risks[aim].chance(tried) for aim in aims}
            surely = all(chances[aim].lower >= aims[aim].probability for aim in aims)
            possibly = all(chances[aim].upper >= aims[aim].probability for aim in aims)
            if finding.choice.status == TOO_FEW:
                verdicts[name] = ""
            elif waived:
                verdicts[name] = WAIVED
            elif rate <= self.safe_rate(finding) or surely:
                verdicts[name] = MEETS
            else:
                verdicts[name] = UNCLEAR if possibly and finding.choices[name].status != MISSED_UNHUNTED else MISSES
        return verdicts

    def plan(self, kept: Mapping[str, float] | None = None, waived: Collection[str] = ()) -> Plan:
        kept = dict.fromkeys(self.inputs.closed, self.inputs.season.mistaken_share) | dict(kept or {})
        names = self.inputs.spring.index
        return Plan(tuple(kept.get(name, 1.0) for name in names), tuple(name in waived for name in names))

    def changed(self, finding: Finding, kept: Mapping[str, float], waived: Collection[str] = ()) -> Plan:
        """A finding's plan, with more measures."""
        names, plan = self.inputs.spring.index, finding.plan
        return self.plan(dict(zip(names, plan.kept, strict=True)) | dict(kept), [*names[list(plan.waived)], *waived])

    def closing(self, species: Collection[str], finding: Finding) -> Plan:
        lost = [name for name in species if name in finding.lost]
        return self.changed(finding, dict.fromkeys(species, self.inputs.season.mistaken_share), lost)

    def _holding_back(self) -> list[str]:
        """The species that can bear nothing, and the scarce ones that bear much less than any common one."""
        finding, usual = self.as_asked, self.inputs.spring.usual
        if finding.choice.status == TOO_FEW:
            return []
        rates = pd.Series({name: choice.rate for name, choice in finding.choices.items()}).fillna(0)
        rates = rates.drop(self.inputs.closed)
        may_close = (usual[rates.index] < SCARCE * usual.sum()) | (rates == 0)
        if may_close.all():
            return []
        return list(rates.index[may_close & (WORTH_CLOSING * rates < rates[~may_close].min())])

    def _pull(self, plan: Plan) -> Array:
        return np.asarray(np.median(self.vulnerability, axis=0) * plan.kept)


def overall(verdicts: Collection[str]) -> str:
    return next((verdict for verdict in (MISSES, UNCLEAR, "") if verdict in verdicts), MEETS)
