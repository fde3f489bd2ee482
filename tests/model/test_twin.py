import numpy as np
import pytest
from scipy.stats import ks_2samp

import metapop
from metapop.execution.chunks import Chunk
from metapop.futures.past import Past
from metapop.futures.project import at_share
from metapop.model.assembly import Assembly
from tests import twin


@pytest.mark.parametrize(
    ("scenario", "timing", "calm"),
    [("baseline", "census", True), ("drying", "survivors", False), ("isolated", "census", False)],
)
def test_engine_agrees_in_distribution_with_its_twin(scenario, timing, calm, calm_spei):
    # In calm weather all spread is demographic, so the draws themselves are compared.
    settings = {
        "run.burn_in": 5,
        "run.years": 15,
        "harvest.timing": timing,
        "species.black-duck.density_curvature": 1.4,
    }
    study = metapop.load_study("victoria", settings | ({"climate.spei": calm_spei} if calm else {}))
    rng = np.random.default_rng(1)
    census, capacity, bag = np.stack([twin.replicate(study, "black-duck", scenario, 0.2, rng) for _ in range(300)], -1)

    assembly = Assembly(study, "black-duck", scenario, Chunk(0, 3000))
    model = at_share(Past(assembly, assembly.burn_in()), 0.2, None)
    ours = model.take_history("abundance")
    pairs = [
        (ours[:, -1], census[:, -1]),
        ((ours / np.array(assembly.capacity)[:, 5:]).min(axis=1), (census / capacity).min(axis=1)),
        (model.take_history("harvest").sum(axis=1), bag.sum(axis=1)),
    ]
    p_values = [ks_2samp(a, b, method="asymp").pvalue for pair in pairs for a, b in zip(*pair, strict=True)]
    assert min(p_values) > 0.001 / len(p_values)
