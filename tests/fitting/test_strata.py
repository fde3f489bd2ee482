"""The prairie strata, and what they needed of the general parts."""

import numpy as np
import pandas as pd
import pytest

import metapop
from metapop import catalog
from metapop.engine.dispersal import DistanceDispersal
from metapop.engine.draws import Expectations
from metapop.execution.chunks import Chunk
from metapop.fitting.history import History
from metapop.fitting.record import Record
from tests.support import assert_mean, bird, small_model, value

COUNTS = pd.read_csv(catalog.tables()["catalog:prairie-strata-counts.csv"], comment="#")


def survey_table(path, rows):
    """As the survey publishes it: other species and strata too."""
    mallards = rows.rename(columns={"year": "survey_year", "region": "stratum", "count": "estimate"})
    mallards = mallards.assign(survey_species="MALL")
    pd.concat(
        [mallards, mallards.assign(survey_species="POND"), mallards.query("stratum == 26").assign(stratum=75)]
    ).to_csv(path, index=False)
    return path


def test_mean_dispersal_by_distance_is_the_mean_of_the_draws():
    distances = np.array([[0, 100, 300], [100, 0, 200], [300, 200, 0]], float)
    move = DistanceDispersal(1.0, 2.0, distances, 150.0, first_stage=0)
    drawn, mean = (small_model([[[900]], [[100]], [[0]]], [1, 2, 5], [move], size) for size in (2000, 1))
    drawn.step()
    mean.birds = mean.birds.astype(float)
    move(mean, Expectations(np.random.SFC64(0)))
    for region in "abc":
        assert_mean(drawn.regions[region].abundance, mean.regions[region].abundance[0])


def test_fit_reads_the_surveys_own_table_and_inherits_nothing_australian(tmp_path):
    study = metapop.fit_counts(survey_table(tmp_path / "survey.csv", COUNTS)).study
    assert list(study.regions) == [str(stratum) for stratum in range(26, 41)]
    assert np.median([capacity.slope for capacity in study.species["mallard"].capacity.values()]) > 0.02
    assert not any(word in study.to_toml() for word in ("Prowse", "Victoria", "VIC", '*.correction_factor"'))


@pytest.mark.slow
def test_fifteen_strata_share_their_slope_and_beat_the_last_count(tmp_path):
    early = COUNTS[COUNTS.year.between(1975, 1988)]
    settings = {"calibration.draws": 540, "calibration.scored": [1980, 1988]}
    results = metapop.calibrate_study(
        "prairie-strata", survey_table(tmp_path / "survey.csv", early), settings, workers=2
    )
    assert results.posterior["mean"][results.posterior.parameter.str.endswith("slope")].nunique() == 1
    for place in ("total", "all groups"):
        errors = results.scores[results.scores.region == place].set_index("forecast").rmse_log10
        assert errors["model"] < errors["last count"]
    assert value(results.scores, "years", region="Southern Alberta", forecast="model") == 9
    assert results.checks.passed.all()
    assert results.hindcast.forecast.notna().sum() == pytest.approx(15 * 9)


def test_luck_is_smaller_in_larger_regions_and_was_larger_in_earlier_years(tmp_path):
    yearly = {"all_breeding": {"sd": 0.2, "size_power": 0.5}}
    species = {"capacity": {"a": 100, "b": 1600}, "density": "ceiling", "yearly": yearly, "calming": 0.01}
    study = bird(tmp_path, species, "ab", format=4)
    counts = pd.DataFrame({"year": [1990, 2020], "species": "x", "region": "a", "count": 100.0})
    luck = History.of(study, "x", Record.of(study, "x", counts), Chunk(0, 20_000)).conditions.yearly()
    today = [luck[region]["all_breeding"][-1].std() for region in "ab"]
    assert today == pytest.approx([0.4, 0.1], rel=0.03)  # K is a quarter of the typical 400, and four times it
    assert luck["b"]["all_breeding"][0].std() == pytest.approx(0.1 * 10**0.3, rel=0.03)
