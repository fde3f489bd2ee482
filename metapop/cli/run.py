from typing import Any

import metapop
from metapop.cli import common


@common.delivering("{}")
def run(study: common.Study, **shared: Any) -> "metapop.Results":
    """Run the paper's experiment, with everything known."""
    return metapop.run_study(study, **shared)
