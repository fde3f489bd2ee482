"""What moved the quota since an earlier season: one thing is changed at a time, and the quota found again."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from metapop.errors import InputError, quietly
from metapop.season.basis import basis_of
from metapop.season.inputs import read_inputs
from metapop.season.setting import Setting, setting_of
from metapop.season.settings import Season, SeasonStudy
from metapop.study.loading import document_of, revised

COUNTS, MIX, SETTINGS, MODEL = "counts", "mix of species", "settings", "model"
# Keys of [season] that say what was counted, and those that the models of hunters and of the bag are fitted to.
_SURVEY = ("survey", "survey_year", "survey_incomplete", "low_counts_are_real", "more_species")
_EVIDENCE = ("seasons", "daily_bags", "exclude", "uncounted_share")


@dataclass(frozen=True)
class Previous:
    study: SeasonStudy
    year: int
    total: float
    quota: float


def changes(previous: Previous, setting: Setting) -> pd.DataFrame:
    now, quota = setting.inputs.study, setting.offer.quota
    recounted = _with_counts_of(now, previous.study)
    reset = _with_settings_of(now, recounted)
    known = {_essence(previous.study): previous.quota, _essence(now): quota}

    def quota_of(study: SeasonStudy, otherwise: float) -> float:
        """If the earlier model cannot take this year's species or keys, the whole difference is the model's."""
        if _essence(study) not in known:
            try:
                with quietly():
                    inputs = read_inputs(revised(study, document_of(study)))
                    step = setting_of(basis_of(inputs, setting.basis.runner, setting.basis.own_rules))
                    known[_essence(study)] = step.offer.quota
            except InputError:
                return otherwise
        return known[_essence(study)]

    quotas = {COUNTS: float(np.rint(previous.quota * setting.inputs.total / previous.total))}
    quotas[MIX] = quota_of(recounted, quotas[COUNTS])
    quotas[SETTINGS] = quota_of(reset, quotas[MIX])
    quotas[MODEL] = quota
    return pd.DataFrame({"cause": list(quotas), "quota_birds": np.diff([previous.quota, *quotas.values()])})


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
