from typing import Any

import metapop
from metapop.cli import common


@common.delivering("{}")
def run(study: common.Study, **shared: Any) -> "metapop.Results":
    """Simulate a study, and write its tables, figures and report."""
    return metapop.run_study(study, **shared)
