"""From a survey and past seasons to the tables of `metapop season`."""

import numpy as np
import pandas as pd

from metapop.engine.streams import Streams
from metapop.futures.choice import TOO_FEW
from metapop.futures.risk import cut_rate
from metapop.model.hunted import HuntedBirds
from metapop.quota.decision import decision_table, limiting_model, models_table
from metapop.quota.regions import shares_table
from metapop.season import evidence
from metapop.season.alternatives import alternatives
from metapop.season.changes import Previous, changes
from metapop.season.comparison import comparison
from metapop.season.inputs import notes_on
from metapop.season.ladder import ladder
from metapop.season.pool import pooled_regions
from metapop.season.rates import Finding
from metapop.season.record import odd_seasons, record
from metapop.season.setting import Setting, overall
from metapop.season.worth import pooled_worth
from metapop.study.fields import TOTAL
from metapop.summaries import select


def season_tables(setting: Setting, previous: Previous | None = None) -> dict[str, pd.DataFrame]:
    inputs, streams = setting.inputs, Streams(setting.inputs.study.seed)
    notes = notes_on(inputs)
    quota = setting.quota(setting.rate)
    finding = setting.search.with_reported(setting.main)
    species, models = _species(setting), _models(setting, finding)
    per_rate = 1 / setting.make_up(finding.plan)
    left_out = evidence.left_out_seasons(setting.hunters, inputs.usable, inputs.bags, streams("left out"))
    tables = {
        "season": _season(setting, species, models),
        "ladder": ladder(setting),
        "comparison": comparison(setting),
        "options": setting.options.table(quota),
        "species": species,
        "models": models,
        "decision": pd.concat(
            [decision_table(each, per_rate) for each in finding.responses.values()], ignore_index=True
        ),
        "alternatives": alternatives(setting, setting.options.recommended(quota).bag_limit),
        "worth": pooled_worth(setting),
        "record": record(inputs),
        "left_out": left_out,
        "scores": evidence.scores(left_out),
        "hunters": evidence.learnt(setting.hunters, inputs.usable.iloc[-1:], streams("prior")),
        "survey": inputs.survey.assign(borrowed_from=[_lender(setting, name) for name in inputs.survey.species]),
        "notes": pd.DataFrame({"note": [*notes, *odd_seasons(left_out)]}, dtype=str),
    }
    if len(HuntedBirds(inputs.study).regions) > 1:
        rate = setting.simulated_rate(setting.rate, finding)
        tables["regions"] = pooled_regions(setting.models, setting.vulnerability, finding.plan, rate, setting.runner)
    if inputs.study.harvest.shares:
        tables["shares"] = shares_table(inputs.study, {TOTAL: quota})
    if previous and quota >= 0:
        tables["changes"] = changes(previous, setting)
        tables["season"] = tables["season"].assign(previous_year=previous.year, previous_quota_birds=previous.quota)
    return tables


def _season(setting: Setting, species: pd.DataFrame, models: pd.DataFrame) -> pd.DataFrame:
    inputs, main, options = setting.inputs, setting.main, setting.options
    quota, safe = setting.quota(setting.rate), setting.safe_rate(main)
    safe_rules = options.recommended(setting.quota(safe))
    limiting = "" if main.choice.status == TOO_FEW else main.limiting[0]
    row = {
        "year": inputs.year,
        "total_estimate": inputs.total,
        "harvest_rate": setting.rate,
        "quota_birds": quota,
        **options.recommended(quota)._asdict(),
        "kill_birds": np.rint(quota * (1 + inputs.study.harvest.crippling_loss)),
        "safe_rate": safe,
        "safe_quota_birds": setting.quota(safe),
        "safe_bag_limit": safe_rules.bag_limit,
        "safe_season_days": safe_rules.season_days,
        "limiting_species": limiting,
        "limiting_borrowed_from": limiting and _lender(setting, limiting),
        "binding": main.choice.binding,
        "status": main.choice.status,
        "verdict": overall(set(species.verdict)),
        "licences": inputs.licences,
        "make_up_factor": setting.make_up(main.plan),
        "rate_error": main.choice.error,
        "limiting_model": limiting_model(select(models, species=main.limiting[0])),
        "harvest_cv": setting.models.study.quota.errors.harvest_cv,
        "share_covered": options.covered,
        "incomplete": inputs.year - 1 in inputs.incomplete_springs,
    }
    return pd.DataFrame([row])


def _models(setting: Setting, finding: Finding) -> pd.DataFrame:
    """Each model's own rate for each species is a share of all the birds counted, as the season's is."""
    fresh = finding.verdict.fresh if finding.verdict else finding.searched
    kept, tried = finding.kept * setting.make_up(finding.plan), setting.simulated_rate(setting.rate, finding)
    tables = [models_table(each, fresh.of_species(name), kept, tried) for name, each in finding.responses.items()]
    return pd.concat(tables, ignore_index=True)


def _species(setting: Setting) -> pd.DataFrame:
    """Each species under the season's rate. The chances are those of no hunting if there is none."""
    inputs, main, rows = setting.inputs, setting.main, []
    tried, verdicts = setting.simulated_rate(setting.rate, main), setting.verdicts(setting.rate, main)
    for name, response in main.responses.items():
        choice = main.choices[name]
        # Only the limiting species' rate is confirmed. The others are shown at their lower limits.
        own = main.choice.rate if name in main.limiting else np.fmax(choice.boundary.lower, main.choice.rate)
        rows.append(
            {
                "highest_pooled_rate": cut_rate(own, setting.make_up(main.plan)),
                "binding": main.choice.binding if name == main.limiting[0] else choice.binding,
                "probability_not_depleted": response.risks["depletion"].chance(tried).value,
                "probability_above_floor": response.risks["floor"].chance(tried).value,
                "verdict": verdicts[name],
                "floor_birds": np.rint(response.floor_birds),
                "unhunted_risk": response.below_floor(0),
            }
        )
    table = inputs.spring.assign(borrowed_from=[_lender(setting, name) for name in inputs.spring.index])
    limits = np.quantile(setting.vulnerability, [0.5, 0.025, 0.975], axis=0).T
    table[["vulnerability", "vulnerability_lower", "vulnerability_upper"]] = limits
    table["closed"] = table.index.isin(setting.closed)
    table["share_of_bag"] = setting.bag_shares(main.plan)
    table["birds_at_quota"] = np.rint(table.share_of_bag * setting.quota(setting.rate))
    table["own_rate"] = table.birds_at_quota / inputs.birds.clip(lower=1)
    return table.join(pd.DataFrame(rows, table.index)).reset_index()


def _lender(setting: Setting, species: str) -> str:
    return setting.inputs.study.species[species].borrowed_from or ""
