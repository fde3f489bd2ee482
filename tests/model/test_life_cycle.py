import pytest
from scipy.stats import norm

import metapop
from tests.support import bird

THREE = {"stages": ["a", "b", "c"], "start": {"a": 100}}


def test_the_age_at_first_breeding_is_the_mean_of_those_that_breed(tmp_path):
    study = bird(tmp_path, {"transitions": [[0.72, 0], [0.18, 0.9]], "fecundity": [[0, 0.3], [0, 0]]})
    (row,) = metapop.describe_study(study).growth.itertuples()
    assert row.first_breeding_age == pytest.approx(1 + 1 / (1 - 0.72))


def test_a_stage_that_cannot_be_reached_is_named_and_allows_no_take(tmp_path):
    matrices = {"transitions": [[0, 0, 0], [0.3, 0.2, 0], [0, 0, 0.5]], "fecundity": [[0, 0, 2], [0] * 3, [0] * 3]}
    with pytest.warns(metapop.InputWarning, match="no recruit can reach the stage c"):
        assert metapop.describe_study(bird(tmp_path, THREE | matrices)).growth.potential_take[0] == 0


def test_a_transposed_matrix_is_named(tmp_path):
    matrices = {"transitions": [[0, 0.3, 0], [0, 0, 0.4], [0, 0, 0.5]], "fecundity": [[0] * 3, [0] * 3, [2, 0, 0]]}
    with pytest.warns(metapop.InputWarning, match="looks transposed"):
        metapop.describe_study(bird(tmp_path, THREE | matrices))


def test_a_mean_that_is_moved_by_its_limits_is_given(tmp_path):
    yearly = {"transitions.1.1": {"sd": 0.2, "distribution": "normal"}}
    with pytest.warns(metapop.InputWarning, match="survival of 'adult' averages") as notes:
        metapop.describe_study(bird(tmp_path, {"transitions": [[0, 0], [0.5, 0.9]], "yearly": yearly}))
    realised = float(str(notes[0].message).split("averages ")[1][:5])
    lost_above_one = 0.2 * (norm.pdf(0.5) - 0.5 * norm.sf(0.5))
    assert realised == pytest.approx(0.9 - lost_above_one, abs=0.003)
