import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import metapop
from metapop.fitting.capacity import fit_capacity, shared_year_effect
from metapop.fitting.correction import correction_factor
from metapop.observations.counts import read_counts
from metapop.observations.headings import counts_table
from metapop.readers.files import read_file
from spei_data.regions import grid_cells, read_regions
from tests.support import DATA, assert_mean, needs_data


@pytest.fixture(scope="module")
def counts(victoria):
    return read_counts(counts_table(read_file("catalog:victoria-counts.csv"), victoria), victoria)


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


@pytest.mark.parametrize("name", ["victoria", "victoria-other-ducks"])
def test_the_catalog_holds_the_fits_of_its_own_counts(name):
    shipped, fitted = metapop.load_study(name), metapop.fit_counts(f"catalog:{name}-counts.csv", name).study
    assert (fitted.species, fitted.regions) == (shipped.species, shipped.regions)


@needs_data
def test_the_catalog_holds_the_totals_and_cells_of_the_survey(counts, victoria):
    polygons = DATA / "australia/subregions.geojson"
    fitted = metapop.fit_counts(DATA / "australia/eaws_game_ducks_records_1983_2019.csv", regions=polygons)
    pd.testing.assert_frame_equal(fitted.counts, counts)
    outlines = read_regions(polygons, "name")
    pd.testing.assert_frame_equal(grid_cells(outlines), victoria.map.centres)
    assert dict(victoria.map.centres.region.value_counts()) == {"VIC": 93, "NB": 403, "LEB": 473, "SA": 58}


def test_the_shared_year_effect_is_recovered_from_under_each_regions_own_error():
    rng, years = np.random.default_rng(3), range(1901, 2001)

    def estimate(shared):
        spei, effect = pd.Series(rng.normal(0, 0.3, 100), years), rng.normal(0, shared, 100)
        counts = [10 ** (4 + 0.5 * spei + effect + rng.normal(0, error, 100)) for error in (0.2, 0.3, 0.8)]
        return shared_year_effect([fit_capacity(each, spei, drop_zeros=False, with_slope=True) for each in counts])

    assert_mean([estimate(0.25) for _ in range(20)], 0.25)
    assert np.mean([estimate(0) for _ in range(10)]) < 0.08


def test_the_catalogs_year_effects_are_those_of_its_counts(victoria):
    fitted = metapop.fit_counts("catalog:victoria-counts.csv").study
    for name, species in victoria.species.items():
        assert fitted.species[name].year_effect_sd == species.year_effect_sd
