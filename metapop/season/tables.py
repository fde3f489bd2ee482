"""From a survey and past seasons to the tables of `metapop season`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from metapop.engine.streams import Streams
from metapop.futures.choice import TOO_FEW
from metapop.futures.regions import regional_risks, shares_table
from metapop.futures.response import Response
from metapop.futures.risk import cut_rate
from metapop.futures.strategy import CONSTANT, TAPERED
from metapop.model.hunted import HuntedBirds
from metapop.model.rival_settings import ALL
from metapop.quota.decision import decision_table, limiting_model, models_table, unsearched_row
from metapop.quota.worth import worth_table
from metapop.season import evidence
from metapop.season.alternatives import alternatives
from metapop.season.candidates import candidates, strategies_table, tried, weighed
from metapop.season.changes import Previous, changes
from metapop.season.comparison import comparison, other_cases
from metapop.season.inputs import Inputs, notes_on
from metapop.season.ladder import ladder
from metapop.season.offer import bag_shares, make_up
from metapop.season.periods import climates_of_season, one_quota
from metapop.season.record import odd_seasons, record
from metapop.season.rule import precision_notes, rule_table, standards_table, status_table
from metapop.season.setting import Setting
from metapop.season.verdicts import Judgement, judged, own_judgement, this_spring
from metapop.study.fields import TOTAL
from metapop.summaries import select


def season_tables(setting: Setting, previous: Previous | None = None) -> dict[str, pd.DataFrame]:
    basis, inputs, streams = setting.basis, setting.inputs, Streams(setting.inputs.study.seed)
    notes, quota, hunters = notes_on(inputs, precision_notes(setting)), setting.offer.quota, basis.options.hunters
    own, finding = own_judgement(setting), setting.judged
    strategies, others = candidates(setting), other_cases(setting)
    responses, of_others = tried(setting, strategies, others)
    found = weighed(setting, strategies, responses)
    seasons_own = next(name for name, each in strategies.items() if each == own.strategy)
    species, models = _species(setting, own), _models(setting, responses[seasons_own])
    per_rate = 1 / make_up(basis, finding.strategy)
    left_out = evidence.left_out_seasons(hunters, inputs.usable, inputs.bags, streams("left out"))
    tables = {
        "season": _season(setting, own, models),
        "status": status_table(setting),
        "standards": standards_table(setting),
        "strategies": strategies_table(found),
        "rule": rule_table(setting),
        "ladder": ladder(setting),
        "comparison": comparison(
            setting,
            {name: by_model[ALL].judgement for name, by_model in found.items()},
            {name: judged(setting, others[name], of_others[name]) for name in others},
        ),
        "options": basis.options.table(quota),
        "species": species,
        "models": models,
        "decision": pd.concat(
            [decision_table(each, per_rate) for each in finding.responses.values()], ignore_index=True
        ),
        "alternatives": alternatives(setting, basis.options.recommended(quota).bag_limit),
        "worth": worth_table(inputs.study, {ALL: setting.advice}),
        "record": record(inputs),
        "left_out": left_out,
        "scores": evidence.scores(left_out),
        "hunters": evidence.learnt(hunters, inputs.usable.iloc[-1:], streams("prior")),
        "survey": inputs.survey.assign(borrowed_from=[_lender(setting, name) for name in inputs.survey.species]),
        "notes": pd.DataFrame({"note": [*notes, *odd_seasons(left_out)]}, dtype=str),
    }
    if len(HuntedBirds(inputs.study).regions) > 1:
        pool = basis.pool(replace(finding.strategy, rate=setting.tried))
        tables["regions"] = regional_risks(basis.models, [pool], basis.runner)
    tables |= one_quota(setting, climates_of_season(inputs.study))
    if inputs.study.harvest.shares:
        tables["shares"] = shares_table(inputs.study, {TOTAL: quota})
    tables["season"] = tables["season"].assign(**_last_bag(inputs, previous))
    if previous and setting.advised.quota >= 0:
        tables["changes"] = changes(previous, setting)
        tables["season"] = tables["season"].assign(previous_year=previous.year, previous_quota_birds=previous.quota)
    return tables


def _last_bag(inputs: Inputs, previous: Previous | None) -> dict[str, float]:
    """Last season's, beside its quota: that of the table of seasons, or else of the earlier results."""
    last = inputs.seasons.reindex([inputs.year - 1]).iloc[0]
    is_of_last = previous is not None and previous.year == inputs.year - 1
    quota = previous.season.quota_birds if previous and is_of_last and np.isnan(last.quota) else last.quota
    return {"last_bag_birds": float(last.harvest), "last_quota_birds": float(quota)}


def _season(setting: Setting, own: Judgement, models: pd.DataFrame) -> pd.DataFrame:
    inputs, main, options = setting.inputs, setting.advice, setting.basis.options
    quota, safe = setting.offer.quota, setting.advised
    safe_rules = options.recommended(safe.quota)
    limiting = "" if main.choice.status == TOO_FEW else main.limiting[0]
    row = {
        "year": inputs.year,
        "total_estimate": inputs.total,
        "harvest_rate": setting.offer.rate,
        "quota_birds": quota,
        **options.recommended(quota)._asdict(),
        "kill_birds": np.rint(quota * (1 + inputs.study.harvest.crippling_loss)),
        "safe_rate": safe.rate,
        "safe_quota_birds": safe.quota,
        "safe_bag_limit": safe_rules.bag_limit,
        "safe_season_days": safe_rules.season_days,
        "limiting_species": limiting,
        "limiting_borrowed_from": limiting and _lender(setting, limiting),
        "binding": main.choice.binding,
        "status": main.choice.status,
        "verdict": this_spring(own),
        "licences": inputs.licences,
        "make_up_factor": make_up(setting.basis, main.strategy),
        "rate_error": main.choice.error,
        "limiting_model": limiting_model(select(models, species=main.limiting[0])),
        "harvest_cv": setting.basis.models.study.quota.errors.harvest_cv,
        "share_covered": options.covered,
        "incomplete": inputs.year - 1 in inputs.incomplete_springs,
        "standard": inputs.study.quota.standard,
        "rule": inputs.season.rule or (TAPERED if main.strategy.taper else CONSTANT),
        "full_rate": main.choice.rate,
    }
    return pd.DataFrame([row])


def _models(setting: Setting, at_its_rate: Response) -> pd.DataFrame:
    """Each model's own rate for each species is a share of all the birds counted, as the season's is.

    One without a weight is tried only at the season's rate, so it has none of its own.
    """
    finding = setting.judged
    kept, tables = finding.kept * make_up(setting.basis, finding.strategy), []
    for name, searched in finding.responses.items():
        tables.append(models_table(searched, finding.fresh.of_species(name), kept, setting.tried))
        reported = [model.name for model in setting.basis.models.having(name) if not model.weight]
        tables += [unsearched_row(at_its_rate.of_species(name).of_model(model), setting.tried) for model in reported]
    return pd.concat(tables, ignore_index=True)


def _species(setting: Setting, own: Judgement) -> pd.DataFrame:
    """Each species under the season's rate. The chances are those of no hunting if there is none."""
    basis, inputs, main, rate, rows = setting.basis, setting.inputs, setting.judged, setting.tried, []
    for name, response in own.responses.items():
        choice = main.choices[name]
        # Only the limiting species' rate is confirmed. The others are shown at their lower limits.
        highest = main.choice.rate if name in main.limiting else np.fmax(choice.boundary.lower, main.choice.rate)
        rows.append(
            {
                "highest_pooled_rate": cut_rate(highest, make_up(basis, main.strategy)),
                "binding": main.choice.binding if name == main.limiting[0] else choice.binding,
                "probability_not_depleted": response.risks["depletion"].chance(rate).value,
                "probability_above_floor": response.risks["floor"].chance(rate).value,
                "verdict": own.by_species[name],
                "floor_birds": np.rint(main.responses[name].floor_birds),
                "unhunted_risk": response.below_floor(0),
            }
        )
    table = inputs.spring.drop(columns="has_reference")
    table = table.assign(borrowed_from=[_lender(setting, name) for name in inputs.spring.index])
    limits = np.quantile(basis.vulnerability, [0.5, 0.025, 0.975], axis=0).T
    table[["vulnerability", "vulnerability_lower", "vulnerability_upper"]] = limits
    table["closed"] = table.index.isin(setting.offer.closed)
    table["share_of_bag"] = bag_shares(basis, main.strategy, setting.offer.closed)
    table["birds_at_quota"] = np.rint(table.share_of_bag * setting.offer.quota)
    table["own_rate"] = table.birds_at_quota / inputs.birds.clip(lower=1)
    return table.join(pd.DataFrame(rows, table.index)).reset_index()


def _lender(setting: Setting, species: str) -> str:
    return setting.inputs.study.species[species].borrowed_from or ""
