from typing import Any

import metapop
from metapop.cli import common


@common.delivering("{}-quota")
def quota(
    study: common.Study,
    rule: common.Rules = None,
    survey: common.Survey = None,
    standard: common.Standard = None,
    **shared: Any,
) -> "metapop.Results":
    """Find each species' safe share for the long run."""
    return metapop.advise_quota(study, rules=common.own_rules(rule), survey=survey, standard=standard, **shared)
