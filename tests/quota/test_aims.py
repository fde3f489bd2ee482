"""The advised rate against closed forms, and against worse worlds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metapop
from metapop.execution.runner import Runner
from metapop.futures.exploring import Request
from metapop.futures.pool import Pool
from metapop.futures.search import search
from metapop.futures.strategy import Strategy
from metapop.futures.taper import Levels
from metapop.model.rivals import models_of
from metapop.report.terminal import print_answer
from metapop.results import page_of
from tests.support import QUOTA, bird

WHOLE_RISK = {"quota.floor.risk": "worst-year"}
ENDLESS_DROUGHT = {"scenarios.baseline.drought": {"start": 1, "years": 50, "spei": -0.6}}


def advice(changes):
    return metapop.advise_quota("victoria", QUOTA | changes).advice.iloc[0]


def rate_that_holds(level):
    """The share to bag at which a closed population of Black Ducks settles at this share of K."""
    s0, s1 = 0.56 / 3.43, 0.63 / 3.43
    most = 2 * (np.exp(0.34) - s1) / s0
    clutch = most / (1 + (most / 10 - 1) * level)
    return (1 - 1 / (s0 * clutch / 2 + s1)) / 1.23


@pytest.fixture
def closed(calm_spei):
    return {
        "climate.spei": calm_spei,
        "run.scenarios": "isolated",
        "run.years": 150,
        "replicates": 80,
        "quota.uncertainty": {"survey_cv": 0, "survey_bias_cv": 0, "missed_surveys": 0, "harvest_cv": 0},
        "quota.uncertainty.year_effects": 0,
        "quota.uncertainty.parameters": False,
        "species.black-duck.capacity.VIC.intercept": 8,
    }


@pytest.mark.parametrize(
    ("changes", "depletion", "floor", "times"),
    [
        ({}, 0.5, 0.2, 1),
        ({"quota.depletion.threshold": 0.7, "run.floor": 0.3, "quota.past_rate": 0}, 0.7, 0.3, 1),
        ({"quota.floor": {"threshold": 0.6, "reference": "capacity"}, "quota.past_rate": 0.05}, 0.5, 0.6, 1),
        ({"quota.mortality_before_harvest": 0.5}, 0.5, 0.2, 0.63**0.5),
        ({"quota.uncertainty.survey_bias": 1.25}, 0.5, 0.2, 1 / 1.25),
        ({"quota.uncertainty.harvest_bias": 1.25, "harvest.timing": "survivors"}, 0.5, 0.2, 1 / 1.25),
        ({"quota.floor.birds": {"black-duck": 0.3 * 464_800}, "quota.past_rate": 0}, 0.5, 0.3, 1),
    ],
)
def test_a_closed_population_without_noise_matches_the_closed_form(closed, changes, depletion, floor, times):
    found = advice(closed | changes)
    assert found.depletion_rate == pytest.approx(times * rate_that_holds(depletion), abs=0.0015)
    assert found.floor_rate == pytest.approx(times * rate_that_holds(floor), abs=0.0015)
    assert found.harvest_rate == min(found.depletion_rate, found.floor_rate)
    assert found.binding == ("depletion" if depletion > floor else "floor")
    assert found.confirmed


def test_a_floor_in_birds_is_harder_to_keep_if_the_survey_counts_too_many(closed):
    changes = {"quota.floor.birds": {"black-duck": 0.3 * 464_800}, "quota.uncertainty.survey_bias": 1.25}
    found = advice(closed | changes | {"quota.past_rate": 0, "harvest.timing": "survivors"})
    assert found.floor_rate == pytest.approx(rate_that_holds(0.3 * 1.25) / 1.25, abs=0.0015)


def test_no_more_is_advised_than_gives_the_greatest_harvest_or_was_searched(closed):
    levels = np.linspace(0.3, 0.7, 401)
    peak = rate_that_holds(levels[(levels * rate_that_holds(levels)).argmax()])
    lax = advice(closed | {"quota.depletion.threshold": 0.1, "quota.highest_rate": 0.25})
    assert (lax.binding, lax.harvest_rate) == ("yield", pytest.approx(peak, abs=0.005))
    short = advice(closed | {"quota.highest_rate": 0.05})
    assert (short.binding, short.harvest_rate) == ("highest_rate", 0.05)


def test_the_floor_must_hold_in_the_whole_metapopulation_too():
    elsewhere = {"start": 10, "years": 41, "spei": {"NB": -4, "LEB": -4}}
    found = advice({"run.scenarios": "isolated", "scenarios.isolated.drought": elsewhere, "quota.uncertain": False})
    assert (found.harvest_rate, found.binding) == (0, "floor")


def test_years_allowed_below_forgive_a_short_dip(closed):
    dip = {"scenarios.isolated.drought": {"start": 20, "years": 1, "spei": -2}, "run.years": 40, "run.floor": 0.4}
    strict, forgiving = (
        advice(closed | dip | {"quota.floor.risk": "ever", "quota.years_allowed_below": years}) for years in (0, 5)
    )
    assert np.isnan(strict.floor_rate)
    assert forgiving.floor_rate > 0


@pytest.mark.slow
def test_the_three_kinds_of_risk_are_in_order():
    ever, worst, mean = (advice({"quota.floor.risk": kind}).floor_rate for kind in ("ever", "worst-year", "mean-year"))
    assert ever < worst < mean
    assert advice({"quota.probability": 0.6}).depletion_rate > advice({}).depletion_rate + 0.02


@pytest.mark.slow
def test_where_the_climate_alone_misses_the_floor_no_rate_is_given(capsys):
    drought = {"scenarios.baseline.drought": {"start": 20, "years": 31, "spei": -0.9}}
    results = metapop.advise_quota("victoria", QUOTA | drought | WHOLE_RISK)
    row = results.recommendation.iloc[0]
    assert np.isnan([row.harvest_rate, row.floor_rate, row.quota_birds]).all()
    assert (row.status, row.binding) == ("missed without hunting", "floor")
    assert 20 <= row.first_year_missed <= 25
    assert 0.05 < row.unhunted_risk < row.hunted_risk
    years = results.floor_risk.set_index("year")
    assert years.unhunted_risk[row.first_year_missed - 1] <= 0.05 < years.unhunted_risk[row.first_year_missed]
    assert (years.unhunted_risk.max(), years.hunted_risk.max()) == pytest.approx((row.unhunted_risk, row.hunted_risk))
    print_answer(page_of(results))
    said = " ".join(capsys.readouterr().out.split())
    assert f"from {2019 + row.first_year_missed:.0f}. The climate does this" in said
    assert f"a year would make it {row.hunted_risk:.0%}" in said


def test_birds_that_past_hunting_left_too_low_are_not_blamed_on_the_climate(closed):
    results = metapop.advise_quota("victoria", QUOTA | closed | WHOLE_RISK | {"quota.past_rate": 0.25, "run.years": 30})
    assert any("Past hunting has left it too low" in str(block) for block in page_of(results).answer)


def test_birds_that_die_out_unhunted_do_not_meet_a_floor_of_nothing(closed):
    results = metapop.advise_quota(
        "victoria", QUOTA | closed | {"species.black-duck.capacity.VIC.intercept": -3, "run.years": 10}
    )
    assert (results.advice.harvest_rate[0], results.recommendation.unhunted_risk[0]) == (0, 1)
    assert "No harvest can be advised for the Pacific Black Duck" in repr(results)
    assert any(
        "even with no hunting, the chance of being below the floor in the worst year is >99%" in str(block)
        for block in page_of(results).answer
    )


def test_an_endless_drought_lowers_the_advice():
    assert 0 < advice(ENDLESS_DROUGHT).harvest_rate < advice({}).harvest_rate - 0.02


def test_as_the_future_habitat_shrinks_to_a_tenth_the_rate_falls_steadily_to_nothing():
    slopes = {"VIC": 0.5789, "NB": 0.523, "LEB": 0.5945, "SA": 0.6083}

    def rate(times):
        step = {region: np.log10(times) / slope for region, slope in slopes.items()}
        known = {f"species.black-duck.capacity.{region}.slope_limits": [slope] * 2 for region, slope in slopes.items()}
        return advice(known | {"scenarios.baseline.step": step, "run.years": 25}).harvest_rate

    rates = [rate(times) for times in (1, 0.7, 0.5, 0.35, 0.25, 0.1)]
    assert (np.diff(rates) <= 0).all()
    assert rates[0] > 0.1 > rates[3] > rates[4] > 0.005 > rates[5] >= 0


WORSE = {
    "drier": lambda size: {"scenarios.baseline.step": -size},
    "drier at home": lambda size: {"scenarios.baseline.step": {"VIC": -size / 2, "NB": 0, "LEB": 0, "SA": 0}},
    "poorer survey": lambda size: {
        "quota.uncertainty.survey_cv": size / 2,
        "quota.uncertainty.missed_surveys": size / 2,
    },
    "more wounding": lambda size: {"harvest.crippling_loss": 0.6 * size},
}


@pytest.mark.parametrize("worse", WORSE)
@settings(max_examples=3)
@given(
    species=st.sampled_from(["black-duck", "chestnut-teal", "grey-teal", "wood-duck"]),
    rule=st.sampled_from(["proportional", "threshold", "fixed", "spei", "optimised"]),
    sizes=st.lists(st.integers(0, 10), min_size=2, max_size=2, unique=True).map(sorted),
    seed=st.integers(0, 1000),
)
@pytest.mark.slow
def test_a_worse_world_never_gives_bolder_advice(worse, species, rule, sizes, seed):
    world = {"run.species": species, "quota.rules": rule, "run.years": 20, "seed": seed}
    before, after = (advice(world | WORSE[worse](size / 10)) for size in sizes)
    assert 0 <= after.harvest_rate <= before.harvest_rate + after.rate_error


def test_a_drought_at_home_that_makes_immigrants_count_for_more_does_not_raise_the_depletion_rate():
    sure = {"quota.uncertain": False, "run.floor": 0.0, "replicates": 80}
    home = {"scenarios.baseline.step": {"VIC": -1, "NB": 0, "LEB": 0, "SA": 0}, "run.species": "chestnut-teal"}
    assert advice(sure | home).boundary_rate == advice(sure | {"run.species": "chestnut-teal"}).boundary_rate


def test_a_floor_in_birds_holds_the_whole_metapopulation_to_the_same_share():
    elsewhere = {"scenarios.isolated.step": {"VIC": 0, "NB": -3, "LEB": -3, "SA": 0}, "run.scenarios": "isolated"}
    floor = {"quota.floor.birds": {"black-duck": 200_000}, "quota.uncertain": False, "quota.past_rate": 0}
    assert advice(floor | {"run.scenarios": "isolated"}).floor_rate > 0
    assert advice(floor | elsewhere).floor_rate == 0


def test_birds_that_bad_luck_always_wipes_out_have_no_safe_rate(tmp_path):
    doomed = {"fecundity": [[0.8, 1], [0, 0]], "capacity": {"a": 100}, "density": "ricker", "start": {"a": 100}}
    doomed["catastrophes"] = {"flu": {"probability": 0.5, "survival": 0, "breeding": 0}}
    study = bird(tmp_path, doomed, quota={"what_ifs": False, "rules": "proportional"})
    assert metapop.advise_quota(study).advice.status[0] == "missed without hunting"


def test_a_species_with_no_habitat_in_the_hunted_region_is_refused():
    with pytest.raises(metapop.InputError, match="cannot have a quota in LEB"):
        advice({"run.species": "chestnut-teal", "harvest.region": "LEB"})


def test_a_poorer_survey_allows_no_more_where_the_median_sets_the_rate():
    """Its errors close the season by mistake, which keeps the median up."""

    def searched(survey_cv):
        settings = {"models": {}, "run.species": "black-duck", "run.years": 30, "quota.standard": "commonwealth"}
        study = metapop.load_study("victoria", settings | {"quota.uncertainty.survey_cv": survey_cv})
        pool = Pool(["black-duck"], Strategy(taper={"black-duck": Levels(0.29, 0.5)}))
        request = Request(models_of(study), [pool], [0, 0.3, 0.35, 0.4, 0.45, 0.5], refine=False)
        return search({"one": request}, Runner(1))["one"].choice

    exact, poor = searched(0), searched(0.3)
    assert exact.binding == poor.binding == "depletion"
    assert poor.rate == pytest.approx(exact.rate, abs=0.002)  # on its own errors it would be 2 points higher
