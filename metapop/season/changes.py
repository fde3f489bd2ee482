"""What moved the quota since an earlier season: one thing is changed at a time, and the quota found again."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metapop.errors import InputError, listing, quietly
from metapop.model.names import marked_name
from metapop.season.basis import Basis, basis_of
from metapop.season.inputs import read_inputs
from metapop.season.offer import offer_by
from metapop.season.setting import Setting, setting_of
from metapop.season.settings import Season, SeasonStudy
from metapop.study.keys import join_key, leaves
from metapop.study.loading import document_of, revised
from metapop.study.migrations import RETIRED, keys_changed_since

COUNTS, MIX, SETTINGS, MODEL = "counts", "mix of species", "settings", "model"
# Keys of [season] that say what was counted, and those that the models of hunters and of the bag are fitted to.
_SURVEY = ("survey", "survey_year", "survey_incomplete", "low_counts_are_real", "more_species")
_EVIDENCE = ("seasons", "daily_bags", "exclude", "uncounted_share")
# Counts are rounded, so shares that differ by less than this are the same.
SAME_MIX = 0.002


@dataclass(frozen=True)
class Previous:
    study: SeasonStudy
    season: pd.Series
    """The one row of its table `season`."""
    species: list[str]
    closed: list[str]

    @property
    def year(self) -> int:
        return int(self.season.year)

    @property
    def quota(self) -> float:
        """The advice, even if another share was decided."""
        return float(self.season.safe_quota_birds)


def changes(previous: Previous, setting: Setting) -> pd.DataFrame:
    """The earlier rule is applied to the new total, and then to the new counts. `detail` names what changed."""
    now, before = _undecided(setting.inputs.study), _undecided(previous.study)
    recounted = _with_counts_of(now, before)
    reset = _with_settings_of(now, recounted)
    known = {_essence(before): previous.quota, _essence(now): setting.advised.quota}

    def quota_of(study: SeasonStudy) -> float:
        if _essence(study) not in known:
            known[_essence(study)] = setting_of(_basis(study, setting), standards=False).advised.quota
        return known[_essence(study)]

    # If the earlier model cannot take this year's species or keys, the difference is left to the model.
    moved, changed = {COUNTS: 0.0, MIX: 0.0, SETTINGS: 0.0}, _changed_keys(recounted, reset)
    with suppress(InputError):
        at_total, at_counts = _recounted(previous, _basis(before, setting), setting.inputs.spring.estimate)
        moved |= {COUNTS: at_total - previous.quota, MIX: at_counts - at_total}
    with suppress(InputError):
        moved[SETTINGS] = float(np.nan_to_num(quota_of(reset) - quota_of(recounted))) if changed else 0.0
    moved[MODEL] = setting.advised.quota - previous.quota - sum(moved.values())
    table = pd.DataFrame({"cause": list(moved), "quota_birds": list(moved.values())})
    species, spring = setting.basis.species, setting.inputs.spring
    added = [marked_name(now, name) for name in species if name not in previous.species]
    missed = [marked_name(now, name) for name in species if np.isnan(spring.estimate[name])]
    details = {
        COUNTS: f"without {listing(missed)}" if missed else "",
        SETTINGS: "; ".join(changed),
        MODEL: f"now with {listing(added)}" if added else "",
    }
    return table.assign(detail=table.cause.map(details).fillna(""))


def _basis(study: SeasonStudy, setting: Setting) -> Basis:
    with quietly():
        inputs = read_inputs(revised(study, document_of(study)))
        return basis_of(inputs, setting.basis.runner, setting.basis.own_rules)


def _recounted(previous: Previous, basis: Basis, counts: pd.Series) -> tuple[float, float]:
    """The earlier rule's quota for the new total at the earlier mix of species, and for the new counts."""
    season, then = previous.season, basis.inputs.spring.estimate
    strategy = basis.strategy(basis.inputs.season.rule)
    if not strategy.taper:
        strategy = replace(strategy, closed=strategy.closed | (set(previous.closed) - set(basis.inputs.closed)))
    rate = float(np.nan_to_num(season.get("full_rate", season.safe_rate / season.make_up_factor)))
    counts = counts.reindex(then.index)

    def quota_at(birds: pd.Series) -> float:
        supposed = basis.supposing(birds, basis.inputs.closed)
        return offer_by(supposed, replace(strategy, rate=rate), season.get("rate_error", 0)).quota

    scaled = then * (counts.sum() / then.sum())
    at_total = previous.quota if np.isclose(counts.sum(), then.sum()) else quota_at(scaled)
    is_same_mix = np.allclose(counts, scaled, rtol=SAME_MIX, equal_nan=True)
    return at_total, at_total if is_same_mix else quota_at(counts)


def _changed_keys(before: SeasonStudy, after: SeasonStudy) -> list[str]:
    old, new = (dict(leaves(document_of(study))) for study in (before, after))
    # A newer format brings many defaults with it, and they are one change.
    brought = {key for key, was in keys_changed_since(before, after).items() if old.get(key) == was} | set(RETIRED)
    return [
        f"{join_key(key)} from {_shown(old.get(key))} to {_shown(new.get(key))}"
        for key in old | new
        if old.get(key) != new.get(key) and key not in brought
    ]


def _shown(value: object) -> str:
    return "its default" if value is None else json.dumps(value, ensure_ascii=False).replace('"', "")


def _undecided(study: SeasonStudy) -> SeasonStudy:
    """Without what only stands beside the advice."""
    beside = {"rate": None, "rates": None, "rate_includes_wounded": False}
    return study.model_copy(update={"season": _season(study).model_copy(update=beside), "strategies": {}})


def _with_counts_of(now: SeasonStudy, before: SeasonStudy) -> SeasonStudy:
    species = {
        name: old.model_copy(update={"survey": now.species[name].survey}) if name in now.species else old
        for name, old in before.species.items()
    }
    season = _season(before).model_copy(update={key: getattr(_season(now), key) for key in _SURVEY})
    return before.model_copy(update={"species": species, "season": season})


def _with_settings_of(now: SeasonStudy, before: SeasonStudy) -> SeasonStudy:
    season = _season(now).model_copy(update={key: getattr(_season(before), key) for key in _EVIDENCE})
    run = before.run.model_copy(update={"years": now.run.years, "floor": now.run.floor})
    settings = {key: getattr(now, key) for key in ("format", "seed", "replicates", "quota")}
    return before.model_copy(update=settings | {"season": season, "run": run})


def _season(study: SeasonStudy) -> Season:
    return study.season or Season()


def _essence(study: SeasonStudy) -> str:
    """Whatever could change its quota. A stored table's name holds a digest of its content."""
    document = document_of(study)
    for key in ("title", "sources", "references", "limits", "sensitivity"):
        document.pop(key, None)
    return repr(document)
