"""What is worth knowing for the one quota of all species."""

import numpy as np
import pandas as pd

from metapop.futures.beliefs import chunks_of
from metapop.model.rival_settings import ALL
from metapop.quota.unknowns import VULNERABILITY
from metapop.quota.worth import WORTH, ranked, with_costs, worth_of
from metapop.season.setting import Setting
from metapop.study.keys import join_key
from sensitivity.trees import MOST_ROWS


def pooled_worth(setting: Setting) -> pd.DataFrame:
    """From the futures of the search. Its rates are those of a usual spring. It is empty if none is safe."""
    models, finding, rows = setting.basis.models.weighted(), setting.advice, []
    (pool,) = finding.request.pools
    if finding.choice.rate > 0 and models.study.replicates * len(models.rivals) <= MOST_ROWS:
        inputs = {}
        for model in models.rivals:
            world = pool.world(models, model)
            study = next(iter(world.values()))
            drawn = np.hstack([pool.drawn_vulnerability(study, chunk) for chunk in chunks_of(study)])
            vulnerability = pd.DataFrame(drawn.T, columns=[join_key((VULNERABILITY, name)) for name in world])
            inputs[model.name] = ranked(world, model.name, vulnerability)
        rows = worth_of(ALL, finding.searched, finding.choice.rate, inputs)
    return with_costs(setting.inputs.study, pd.DataFrame(rows, columns=WORTH), "unknown")
