"""A goose that a plain loop simulates, seen through several surveys."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metapop
from metapop import InputError
from metapop.observations.evidence import read_evidence
from metapop.readers.files import read_file
from tests.support import bird, in_memory, value

GOOSE = {
    "stages": ["young", "adult"],
    "transitions": [[0, 0], ["survival", "survival"]],
    "fecundity": [[0, "recruits"], [0, 0]],
    "rates": {"survival": 0.85, "recruits": 0.3},
    "start": {"a": 50_000},
}
SURVIVAL, RECRUITS, SCALE = (
    "species.x.rates.survival",
    "species.x.rates.recruits",
    "species.x.surveys.autumn.count_scale.a",
)
PRIORS = {SURVIVAL: [0.7, 0.95], RECRUITS: [0.15, 0.5]}
SURVEYS = {
    "may": {},
    "autumn": {"index": True, "when": "after-season"},
    "flocks": {"measures": "share_young"},
    "rings": {"measures": "survival"},
}


def simulated(rng, survival=0.85, recruits=0.3, years=12):
    young, adults, rows = 10_000, 40_000, []
    for year in range(2000, 2000 + years):
        young, adults = rng.poisson(recruits * adults), rng.binomial(young + adults, survival)
        birds, bag = young + adults, round(0.06 * (young + adults))
        spared = 1 - bag / birds
        rows += [
            (year, "may", birds * rng.lognormal(0, 0.2), np.nan, bag),
            (year, "autumn", 0.3 * birds * spared * rng.lognormal(0, 0.04), np.nan, bag),
            (year, "flocks", rng.binomial(1000, young / birds) / 1000, 0.013, np.nan),
            (year, "rings", round(rng.normal(survival * spared, 0.02), 3), 0.02, np.nan),
        ]
        young, adults = rng.binomial(young, spared), rng.binomial(adults, spared)
    return pd.DataFrame(rows, columns=["year", "survey", "count", "standard_error", "harvest"]).round(3)


def fitted(folder, rows, species=None, **settings):
    rows.to_csv(folder / "counts.csv", index=False)
    settings = {
        "priors": PRIORS,
        "draws": 200,
        "variation": False,
        "filter": "gaussian",
        "bag_cv": 0,
        "index": False,
    } | settings
    return metapop.calibrate_study(
        bird(folder, GOOSE | (species or {}), calibration=settings, surveys=SURVEYS), folder / "counts.csv"
    )


def width(results, key):
    return value(results.posterior, "upper", parameter=key) - value(results.posterior, "lower", parameter=key)


def test_each_kind_of_survey_narrows_what_it_should(tmp_path):
    rows = simulated(np.random.default_rng(0))
    rows = rows[(rows.year < 2011) | (rows.survey != "rings")]
    alone, autumn, flocks, rings = (fitted(tmp_path, rows[rows.survey.isin(["may", name])]) for name in SURVEYS)
    assert width(flocks, RECRUITS) < width(alone, RECRUITS) / 3
    assert width(rings, SURVIVAL) < width(alone, SURVIVAL) / 3

    def doubt(results):
        return np.log(results.forecast.upper[0] / results.forecast.lower[0])

    assert doubt(autumn) < 0.75 * doubt(alone)
    assert not any("yearly" in key for key in alone.posterior.parameter)


@pytest.mark.parametrize(("method", "series"), [("gaussian", 5), ("particles", 2)])
@pytest.mark.slow
def test_all_the_surveys_together_give_back_the_truth(tmp_path, method, series):
    rng, covered = np.random.default_rng(1), []
    for _ in range(series):
        truth = {key: rng.uniform(*limits) for key, limits in PRIORS.items()}
        results = fitted(tmp_path, simulated(rng, *truth.values(), years=9), filter=method, particles=4)
        limits = results.posterior.set_index("parameter")
        covered += [limits.lower[key] < real < limits.upper[key] for key, real in (truth | {SCALE: 0.3}).items()]
        assert width(results, SURVIVAL) < 0.06
    assert sum(covered) >= stats.binom.ppf(0.005, len(covered), 0.95)


def test_an_empty_last_bag_is_the_season_to_decide(tmp_path):
    rows = simulated(np.random.default_rng(2)).query("survey == 'may'")
    results = fitted(tmp_path, rows.assign(harvest=rows.harvest.mask(rows.year == 2011)), bags=[0, 5000])
    draws = results.study.species["x"].posterior.table
    young, adults = draws["birds.a.0.0"], draws["birds.a.1.0"]
    assert (young + adults).tolist() == pytest.approx(draws["census.a"].tolist(), abs=2)
    grown = draws[SURVIVAL] * (young + adults) + draws[RECRUITS] * adults
    for bag in (0, 5000):
        expected = (grown * (1 - bag / (young + adults))).mean()
        assert value(results.forecast, year=2012, harvest=bag) == pytest.approx(expected, rel=0.002)
    first = metapop.run_study(results.study, {"harvest.rates": [0.1]}).yearly.query("year == 1 and region == 'a'")
    assert results.study.first_year == 2011
    assert value(first, metric="abundance") == pytest.approx(draws["census.a"].mean(), rel=1e-4)
    rows[-1:].to_csv(tmp_path / "bag.csv", index=False)
    assert metapop.calibrate_study(results.study, tmp_path / "bag.csv").study.first_year == 2012


def test_zeros_do_not_swell_the_error_of_the_other_counts(tmp_path):
    rng = np.random.default_rng(3)
    rows = simulated(rng, years=30).query("survey == 'may'")
    limits = fitted(tmp_path, rows.assign(count=rows["count"].mask(rows.year % 4 == 1, 0))).posterior.set_index(
        "parameter"
    )
    error, zeros = (limits.loc[f"species.x.surveys.may.{name}.a"] for name in ("counting_error", "zero_chance"))
    assert error.lower < 0.2 / np.log(10) < error.upper < 0.15
    assert 0.05 < zeros.lower < 0.25 < zeros.upper


def crowded(capacities, start):
    rng, birds, rows = np.random.default_rng(4), start, []
    for year, capacity in enumerate(capacities, 1990):
        birds = birds * 1.3 ** (1 - birds / capacity) * rng.lognormal(0, 0.01)
        rows.append((year, "may", round(birds * rng.lognormal(0, 0.04)), 0))
    return pd.DataFrame(rows, columns=["year", "survey", "count", "harvest"])


RICKER = {
    "stages": ["adult"],
    "transitions": [[0]],
    "fecundity": [[1.3]],
    "rates": None,
    "density": "ricker",
    "capacity": {"a": 1e5},
}
CAPACITY = "species.x.capacity.a.birds"


def test_a_drift_in_capacity_is_found_and_stops_unless_it_is_carried_on(tmp_path):
    rows = crowded(1e5 * 10 ** (-0.01 * np.arange(30)), 1e5)
    results = fitted(tmp_path, rows, RICKER, priors={CAPACITY: [5e4, 2e5]}, drift=True)
    drift = results.posterior.set_index("parameter").loc["species.x.capacity.a.drift"]
    assert -0.012 < drift.lower < -0.01 < drift.upper < -0.008

    def last(years):
        run = metapop.run_study(results.study, {"run.years": 50, "species.x.drift.carried_on": years})
        return value(run.yearly, year=50, region="a", metric="abundance")

    assert last(0) == pytest.approx(1e5 * 10**-0.29, rel=0.06)
    assert last(10) / last(0) == pytest.approx(10**-0.1, rel=0.02)


def test_a_capacity_that_the_birds_never_neared_is_said_to_come_from_the_prior(tmp_path):
    results = fitted(
        tmp_path, crowded([1e9] * 10, 1000), RICKER | {"start": {"a": 1000}}, priors={CAPACITY: [5e3, 2e5]}
    )
    assert value(results.posterior, "decided_by", parameter=CAPACITY) == "prior"
    assert any("never came near its carrying capacity" in caveat for caveat in results.study.caveats())


def test_seasons_tables_are_taken_as_they_are(victoria):
    _, rows = read_evidence(
        [read_file(f"catalog:victoria-{name}.csv") for name in ("estimates", "rules")], victoria, 0.1
    )
    black = rows[rows.species == "black-duck"].set_index("year")
    assert black.harvest[[2006, 2007, 2022]].tolist() == [0, 0, round(0.45 * 319_900)]
    assert black.harvest[2013] == pytest.approx(0.42 * 450_000)
    assert black["count"].dropna().to_dict() == {2022: 464_800}
    assert rows[rows.species == "all"].set_index("year")["count"][2021] == 2_820_800
    assert rows[rows.year == 2022].harvest.sum() < 319_900


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (["year,survey,count\n2000,mai,5"], "'mai' is not a survey of the study. Did you mean 'may'"),
        (["year,survey,count\n2000,flocks,22"], "not a share from 0 to 1"),
        (["year,count\n2000,5", "year,count\n2000,6"], "two values of count"),
        (["year,survey,count,harvest\n2000,may,50,5\n2000,autumn,50,6"], "two values of harvest"),
    ],
)
def test_tables_that_cannot_go_together_are_explained(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        read_evidence(list(map(in_memory, tables)), bird(tmp_path, GOOSE, surveys=SURVEYS), 0.1)
