"""From a survey and past seasons to the tables of `metapop season`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.engine.streams import Streams
from metapop.execution.runner import Runner
from metapop.model.rivals import Models, models_of
from metapop.quota.choice import MISSED_UNHUNTED, TOO_FEW, round_down
from metapop.quota.decision import decision_table, limiting_model, models_table
from metapop.safety.aims import two_aims
from metapop.safety.risk import cut_rate
from metapop.season import evidence
from metapop.season.hunters import Hunters, fit_hunters
from metapop.season.inputs import Inputs
from metapop.season.options import RULES, Options
from metapop.season.pool import Plan
from metapop.season.rates import Finding, find_rates
from metapop.season.record import odd_seasons, record
from metapop.season.settings import SeasonStudy
from metapop.season.vulnerability import vulnerabilities
from metapop.summaries import select

MEETS, MISSES, UNCLEAR = "meets the aims", "misses the aims", "too close to tell"
SLIGHT = 0.03
WAIVED = "closed, and misses the aims even unhunted"
ALTERNATIVES = [
    *("measure", "species", "borrowed_from", "share_kept", "under_bag_limit", "harvest_rate", "quota_birds"),
    *("bag_limit", "season_days", "expected_harvest", "probability_over_quota", "then_limited_by", "status"),
]


@dataclass(frozen=True)
class Setting:
    inputs: Inputs
    runner: Runner

    def tables(self) -> dict[str, pd.DataFrame]:
        inputs, main, streams = self.inputs, self.main, Streams(self.inputs.study.seed)
        safe = self.safe_rate(main)
        rate = safe if self.given_rate is None else self.given_rate
        species, models = self._species(rate, safe), self._models(rate)
        verdict = next((each for each in (MISSES, UNCLEAR, "") if each in set(species.verdict)), MEETS)
        season = {"year": inputs.year, "total_estimate": inputs.total} | self._rules(rate, main.status)
        season |= {
            "kill_birds": np.rint(season["quota_birds"] * (1 + inputs.study.harvest.crippling_loss)),
            "safe_rate": safe,
            "safe_quota_birds": self.quota(safe, main.status),
            **{f"safe_{name}": self._rules(safe, main.status)[name] for name in RULES},
            "limiting_species": "" if main.status == TOO_FEW else main.limiting[0],
            "limiting_borrowed_from": "" if main.status == TOO_FEW else self._lender(main.limiting[0]),
            "binding": main.binding,
            "status": main.status,
            "verdict": verdict,
            "licences": inputs.licences,
            "make_up_factor": self.make_up,
            "rate_error": main.verdict.choice.error,
            "limiting_model": limiting_model(select(models, species=main.limiting[0])),
        }
        left_out = evidence.left_out_seasons(self.hunters, inputs.usable, inputs.bags, streams("left out"))
        return {
            "season": pd.DataFrame([season]),
            "options": self.options.table(season["quota_birds"]),
            "species": species,
            "models": models,
            "decision": pd.concat(
                [decision_table(each, 1 / self.make_up) for each in main.responses.values()], ignore_index=True
            ),
            "alternatives": self._alternatives(season["bag_limit"]),
            "record": record(inputs),
            "left_out": left_out,
            "scores": evidence.scores(left_out),
            "hunters": evidence.learnt(self.hunters, inputs.usable.iloc[-1:], streams("prior")),
            "survey": inputs.survey.assign(borrowed_from=inputs.survey.species.map(self._lender)),
            "notes": pd.DataFrame({"note": [*inputs.notes, *odd_seasons(left_out)]}, dtype=str),
        }

    @cached_property
    def vulnerability(self) -> Array:
        inputs, rng = self.inputs, Streams(self.inputs.study.seed)("vulnerability")
        return vulnerabilities(inputs.spring, inputs.counts(), inputs.seasons, inputs.uncounted, rng)

    @cached_property
    def models(self) -> Models[SeasonStudy]:
        return models_of(self.inputs.simulated())

    @cached_property
    def hunters(self) -> Hunters:
        return fit_hunters(self.inputs.usable, self.inputs.bags, Streams(self.inputs.study.seed)("hunters"))

    @cached_property
    def options(self) -> Options:
        return Options(self.hunters, self.inputs.season, self.inputs.licences, self.inputs.birds_met)

    @property
    def given_rate(self) -> float | None:
        """The share to bag, if it was decided already."""
        season = self.inputs.season
        wounded = self.inputs.study.harvest.crippling_loss * season.rate_includes_wounded
        return None if season.rate is None else season.rate / (1 + wounded)

    @cached_property
    def main(self) -> Finding:
        also = [] if self.given_rate is None else [min(self.given_rate / self.make_up, 1)]
        (finding,) = self._find([self._plan({})], also)
        lost = [name for name in self.inputs.closed if name in finding.lost]
        if lost:
            (finding,) = self._find([self._plan({}, lost)], also)
        return finding

    @cached_property
    def make_up(self) -> float:
        """If the species that hunters favour are scarce this spring, the same rate falls harder on them."""
        spring, pull = self.inputs.spring, self._pull({})
        now = np.average(pull, weights=spring.estimate.fillna(spring.usual))
        return min(round(float(now / np.average(pull, weights=spring.usual)), 6), 1.0)

    def safe_rate(self, finding: Finding) -> float:
        return cut_rate(finding.rate, self.make_up)

    def quota(self, rate: float, status: str) -> float:
        """Without a safe rate it is 0, unless there were too few replicates to say."""
        birds = float(np.floor((rate if status == TOO_FEW else np.nan_to_num(rate)) * self.inputs.total + 1e-6))
        if rate == self.given_rate or self.inputs.study.quota.confirmation == "cut":
            return birds
        return round_down(birds, self.main.verdict.choice.error * self.inputs.total)

    def _rules(self, rate: float, status: str, bag_limit: int | None = None) -> dict[str, Any]:
        quota = self.quota(rate, status)
        return {"harvest_rate": rate, "quota_birds": quota} | self.options.recommended(quota, bag_limit)

    def _find(self, plans: list[Plan], also: Collection[float] = ()) -> list[Finding]:
        return find_rates(self.models, self.vulnerability, plans, self.runner, list(also))

    def _plan(self, kept: Mapping[str, float], waived: Collection[str] = ()) -> Plan:
        kept = dict.fromkeys(self.inputs.closed, self.inputs.season.mistaken_share) | dict(kept)
        names = self.inputs.spring.index
        return Plan(tuple(kept.get(name, 1.0) for name in names), tuple(name in waived for name in names))

    def _pull(self, kept: Mapping[str, float]) -> Array:
        return np.asarray(np.median(self.vulnerability, axis=0) * self._plan(kept).kept)

    def _lender(self, species: str) -> str:
        return self.inputs.study.species[species].borrowed_from or ""

    @cached_property
    def _bag_shares(self) -> pd.Series:
        pull = self.inputs.spring.estimate.fillna(self.inputs.spring.usual) * self._pull({})
        return pull / pull.sum()

    def _models(self, rate: float) -> pd.DataFrame:
        """Each model's own rate for each species is a share of all the birds counted, as the season's is."""
        main = self.main
        kept = main.verdict.kept * self.make_up
        tried = min(np.nan_to_num(rate) / self.make_up, 1)
        tables = [
            models_table(response, main.verdict.fresh.of_species(name), kept, tried)
            for name, response in main.responses.items()
        ]
        return pd.concat(tables, ignore_index=True)

    def _species(self, rate: float, safe: float) -> pd.DataFrame:
        """Each species under the season's rate. The chances are those of no hunting if there is none."""
        study, main, rows = self.inputs.simulated(), self.main, []
        tried = min(np.nan_to_num(rate) / self.make_up, 1)
        for (name, response), waived in zip(main.responses.items(), main.plan.waived, strict=True):
            chances = {aim: risk.chance(tried) for aim, risk in response.risks.items()}
            spare = np.min(
                [np.subtract(chances[aim], each.probability) for aim, each in two_aims(study).items()], axis=0
            )
            choice = main.choices[name]
            missed = spare[2] < 0 or choice.status == MISSED_UNHUNTED
            verdict = MEETS if rate <= safe or spare[1] >= 0 else MISSES if missed else UNCLEAR
            # Only the limiting species' rate is confirmed. The others are shown at their lower limits.
            own = main.rate if name in main.limiting else np.fmax(choice.boundary[1], main.rate)
            rows.append(
                {
                    "highest_pooled_rate": cut_rate(own, self.make_up),
                    "binding": main.binding if name == main.limiting[0] else choice.binding,
                    "probability_not_depleted": chances["depletion"][0],
                    "probability_above_floor": chances["floor"][0],
                    "verdict": "" if main.status == TOO_FEW else WAIVED if waived else verdict,
                    "floor_birds": np.rint(response.floor_birds),
                    "unhunted_risk": response.below_floor(0),
                }
            )
        table = self.inputs.spring.assign(borrowed_from=list(map(self._lender, self.inputs.spring.index)))
        limits = np.quantile(self.vulnerability, [0.5, 0.025, 0.975], axis=0).T
        table[["vulnerability", "vulnerability_lower", "vulnerability_upper"]] = limits
        table["closed"], table["share_of_bag"] = table.index.isin(self.inputs.closed), self._bag_shares
        table["birds_at_quota"] = np.rint(self._bag_shares * self.quota(rate, main.status))
        table["own_rate"] = table.birds_at_quota / table.estimate.fillna(table.usual).clip(lower=1)
        return table.join(pd.DataFrame(rows, table.index)).reset_index()

    def _alternatives(self, bag_limit: float) -> pd.DataFrame:
        """What closing the limiting species would allow, or giving it a daily limit of its own."""
        season, main, names = self.inputs.season, self.main, self.inputs.spring.index
        limiting, lost = main.limiting, main.status == MISSED_UNHUNTED
        if main.status == TOO_FEW or set(names) <= {*limiting, *self.inputs.closed}:
            return pd.DataFrame(columns=ALTERNATIVES)
        waived = [*names[list(main.plan.waived)], *limiting * lost]
        plans, limits = [self._plan(dict.fromkeys(limiting, season.mistaken_share), waived)], [0]
        # A sub-limit means something only under a larger bag limit.
        larger = [each for each in sorted(season.bag_limits) if each > season.sub_limit and not each < bag_limit]
        if larger and not lost and limiting[0] not in self.inputs.closed:
            share = self._bag_shares[limiting[0]]
            kept = self.hunters.kept_by_sub_limit(season.sub_limit, larger[0], self.inputs.birds_met, share)
            plans, limits = [*plans, self._plan({limiting[0]: kept}, waived)], [0, larger[0]]
        # One that changes next to nothing needs no simulation of its own.
        changing = [plan for plan in plans if not np.allclose(plan.kept, main.plan.kept, atol=SLIGHT) or lost]
        simulated = dict(zip(changing, self._find(changing) if changing else [], strict=True))
        findings = [simulated.get(plan) or replace(main, plan=plan) for plan in plans]
        rows = [
            {"measure": "sub-limit" if limit else "close", "species": name, "borrowed_from": self._lender(name)}
            | {"share_kept": found.plan.kept[names.get_loc(name)], "under_bag_limit": limit or np.nan}
            | self._rules(self.safe_rate(found), found.status, limit or None)
            | {"then_limited_by": found.limiting[0], "status": found.status}
            for limit, found in zip(limits, findings, strict=True)
            for name in limiting
        ]
        return pd.DataFrame(rows, columns=ALTERNATIVES)
