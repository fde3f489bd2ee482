import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from metapop.calibrate.capacity import capacity_settings, fit_capacity, fit_study
from metapop.calibrate.correction import correction_factor
from metapop.calibrate.counts import read_counts
from metapop.study.files import read_file
from spei_data.regions import grid_cells, read_regions
from tests.support import DATA, needs_data


@pytest.fixture(scope="module")
def counts(victoria):
    return read_counts(read_file("catalog:victoria-counts.csv"), victoria, None)


@pytest.mark.parametrize(
    ("count", "estimate", "factor"),
    [(366, 464_800, 193.0), (38, 88_900, 355.6), (443, 349_800, 120.0), (468, 823_700, 267.5)],
)
def test_table_1(count, estimate, factor):
    # The table rounds the scaled count to whole birds before dividing.
    assert correction_factor(estimate, count, 6.58) == pytest.approx(factor, abs=0.07)


def test_estimates_and_limits_match_scipys_least_squares(counts, victoria):
    series = counts.query("species == 'black-duck' and region == 'NB'").set_index("year")["count"]
    y, spei = np.log10(series.to_numpy() + 1), victoria.spei.NB.loc[1984:2019].to_numpy()
    estimates, covariance = optimize.curve_fit(
        lambda x, a, b, c: a + b * x[0] + c * x[1], [spei, y[:-1] - y[:-1].mean()], y[1:]
    )
    terms = fit_capacity(series, victoria.spei.NB, drop_zeros=True, with_slope=True).terms
    assert terms.estimate.to_numpy() == pytest.approx(estimates, abs=1e-6)
    assert terms.upper.to_numpy() == pytest.approx(
        estimates + stats.t.ppf(0.975, 33) * np.diag(covariance) ** 0.5, abs=1e-5
    )


def test_a_missing_year_is_not_bridged_by_the_lag(victoria):
    series = pd.Series(np.random.default_rng(0).integers(1, 900, 20), index=range(1990, 2010)).drop(2000)
    years = fit_capacity(series, victoria.spei.NB, drop_zeros=False, with_slope=True).years.index
    assert set(range(1990, 2010)) - set(years) == {1990, 2000, 2001}


def test_the_catalog_holds_the_fits_of_its_own_counts(counts, victoria):
    fits = fit_study(victoria, counts)
    assert len(fits) == 16
    for (species, region), fit in fits.items():
        shipped = victoria.species[species].capacity[region]
        assert shipped.model_dump(exclude_unset=True, exclude={"correction_factor"}) == capacity_settings(fit)


@needs_data
@pytest.mark.filterwarnings("ignore::metapop.InputWarning")
def test_the_catalog_holds_the_totals_and_cells_of_the_survey(counts, victoria):
    outlines = read_regions(DATA / "australia/subregions.geojson", "name")
    survey = read_file(DATA / "australia/eaws_game_ducks_records_1983_2019.csv")
    pd.testing.assert_frame_equal(read_counts(survey, victoria, lambda: outlines), counts)
    pd.testing.assert_frame_equal(grid_cells(outlines), victoria.map.centres)
    assert dict(victoria.map.centres.region.value_counts()) == {"VIC": 93, "NB": 403, "LEB": 473, "SA": 58}
