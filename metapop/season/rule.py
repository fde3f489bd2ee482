"""The rule laid open: where each species stands, what each standard allows, and what any total would give."""

from functools import partial

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import listing
from metapop.futures.beliefs import cv_of_limits, survey_cv
from metapop.futures.exploring import each_trial
from metapop.futures.search import in_order_of_standards
from metapop.futures.strategy import Strategy
from metapop.futures.trial import Trial
from metapop.model.names import marked_name
from metapop.season.offer import offer_of, tapers_of
from metapop.season.setting import Setting
from metapop.study.limits import CHUNK

# The rows of the rule's table, as shares of the usual total.
TOTALS = (*np.arange(0.1, 1, 0.05), *np.arange(1, 2.01, 0.1))
# The rule counts as tested between these quantiles of the simulated counts.
TESTED = (0.005, 0.995)
# A count's error may be this many times the one that the rule was tuned for, before it is worth a note.
POORER = 1.5


def status_table(setting: Setting) -> pd.DataFrame:
    basis, spring = setting.basis, setting.inputs.spring
    tested = _tested_counts(setting)
    table = pd.DataFrame(
        {
            "count": spring.estimate,
            "limit_birds": np.floor(basis.limits.limit_birds),
            "trigger_birds": np.ceil(basis.limits.trigger_birds),
            "taper": tapers_of(basis, setting.judged.strategy),
            "open": ~spring.index.isin(setting.offer.closed),
            "below_limit": spring.index.isin(basis.below_limit),
            "advised_open": ~spring.index.isin(setting.advised.closed),
            "usual": np.rint(spring.usual),
            "has_reference": spring.has_reference,
            "tested": ~((spring.estimate < tested[0]) | (spring.estimate > tested[1])),
        }
    )
    return table.reset_index()


def standards_table(setting: Setting) -> pd.DataFrame:
    rows = []
    for standard, finding in in_order_of_standards(setting.advice, setting.standards).items():
        offer = offer_of(setting.basis, finding)
        rules = setting.basis.options.chosen(offer.quota)
        rows.append((standard, finding.choice.rate, offer.quota, *rules, finding is setting.advice))
    return pd.DataFrame(rows, columns=["standard", "full_rate", "quota_birds", "bag_limit", "season_days", "chosen"])


def rule_table(setting: Setting) -> pd.DataFrame:
    """At the usual mix of species."""
    usual, rows = setting.inputs.spring.usual, []
    for total in sorted({float(f"{share * usual.sum():.2g}") for share in TOTALS}):
        basis = setting.basis.supposing(usual * (total / usual.sum()))
        offer = offer_of(basis, setting.advice)
        rows.append((total, offer.quota, *basis.options.chosen(offer.quota), "; ".join(offer.closed)))
    return pd.DataFrame(rows, columns=["total_count", "quota_birds", "bag_limit", "season_days", "closed_species"])


def precision_notes(setting: Setting) -> list[str]:
    """The rule is tuned before this spring, so it cannot allow for a survey that turns out poorer."""
    study, spring = setting.basis.models.study, setting.inputs.spring
    if study.quota.errors.survey_cv is not None:
        return []
    stated = spring[(spring.lower > 0) & (spring.upper > spring.lower)]
    errors = {str(row.Index): cv_of_limits(row.lower, row.upper) for row in stated.itertuples()}
    poorer = [name for name, error in errors.items() if error > POORER * survey_cv(study, name)]
    if not poorer:
        return []
    return [
        f"This spring's count of {listing(marked_name(study, name) for name in poorer)} is much less precise than "
        "the earlier one that the rule was tuned for. If surveys will stay so, "
        f"add --set quota.uncertainty.survey_cv={min(max(errors.values()), 1):.2f}."
    ]


def _tested_counts(setting: Setting) -> Array:
    """The lowest and the highest for each species, over the weighted models."""
    basis, strategy = setting.basis, setting.advice.strategy
    if not strategy.rate >= 0:
        return np.array([-np.inf, np.inf])
    models = basis.models.sharing_futures(CHUNK)
    by_model = each_trial(models, basis.pool(strategy), partial(_count_range, strategy), basis.runner, "Counts tried")
    ranges = np.array([chunk for chunks in by_model.values() for chunk in chunks])
    return np.array([ranges[:, 0].min(axis=0), ranges[:, 1].max(axis=0)])


def _count_range(strategy: Strategy, trial: Trial) -> Array:
    return np.asarray(np.quantile(list(trial.run(strategy).counts.values()), TESTED, axis=(1, 2)))
