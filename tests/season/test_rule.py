"""The tapered rule in a real spring, the standards, and the candidates beside the advice."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import metapop
from metapop.execution.runner import Runner
from metapop.season.basis import basis_of
from metapop.season.inputs import notes_on, read_inputs
from metapop.season.offer import offer_of
from metapop.season.setting import Setting, setting_of
from tests.support import RELEASE_3, SHORT_QUOTA, first_screen, flags, value

QUICK = {"models": {}, "replicates": 200, "run.burn_in": 15, "run.years": 20}
USUAL = pd.Series({"black-duck": 900_000, "chestnut-teal": 190_000, "grey-teal": 750_000, "wood-duck": 1_600_000})
TEAL = "chestnut-teal"


def survey_of(folder, *springs, error=0.13):
    """Two usual springs, and then these. Each is a share of the usual counts, or has a share for some species."""
    rows = []
    for year, spring in enumerate([1, 1, *springs], start=2024):
        shares = pd.Series(spring, USUAL.index).fillna(1)
        rows += [(year, name, birds, error * birds) for name, birds in (USUAL * shares).items() if birds >= 0]
    pd.DataFrame(rows, columns=["year", "species", "estimate", "se"]).to_csv(folder / "survey.csv", index=False)
    return folder / "survey.csv"


def basis_for(survey, settings=None):
    study = metapop.load_study("victoria", QUICK | {"season.survey": survey} | (settings or {}))
    return basis_of(read_inputs(study), Runner(1))


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return setting_of(basis_for(survey_of(tmp_path_factory.mktemp("usual"), 1)))


@pytest.fixture(scope="module")
def collapsed(tmp_path_factory):
    survey = survey_of(tmp_path_factory.mktemp("collapsed"), {TEAL: 0.09})
    own = {"strategies.as-now": {"bag_limit": 9, "days": 83}, "strategies.low": {"rate": 0.03}}
    return metapop.set_season("victoria", QUICK | own, survey=survey, rate=[0.05, 0.2], workers=1)


def offer_for(usual, survey, settings=None):
    """The rule is tuned before this spring, so the usual spring's search serves."""
    return offer_of(basis_for(survey, settings), usual.advice)


SHARES = st.lists(st.floats(0, 1.5), min_size=4, max_size=4)


@given(SHARES, st.integers(0, 3), st.floats(0, 1))
def test_lowering_any_count_never_raises_the_quota_or_the_bag_limit(usual, shares, species, cut):
    def outcome(counts):
        basis = usual.basis.supposing(counts)
        offer = offer_of(basis, usual.advice)
        assert set(counts.index[counts <= basis.limits.limit_birds]) <= set(offer.closed)
        assert len(offer.closed) < 4 or offer.quota == 0
        return offer.quota, basis.options.under(*basis.options.chosen(offer.quota), 0)

    counts = USUAL * shares
    (quota, rules), (lower, fewer) = outcome(counts), outcome(counts * np.where(np.arange(4) == species, cut, 1))
    assert lower <= quota
    assert fewer[:2] <= rules[:2]


def test_a_collapsed_species_is_closed_and_the_others_keep_their_quota(usual, collapsed):
    status, season = collapsed.status.set_index("species"), collapsed.season.iloc[0]
    assert list(status)[:5] == ["count", "limit_birds", "trigger_birds", "taper", "open"]
    assert status.open.to_dict() == {name: name != TEAL for name in USUAL.index}
    assert season.full_rate == usual.advice.choice.rate  # this spring has no part in the tuning
    assert season.quota_birds == pytest.approx(season.full_rate * USUAL.drop(TEAL).sum(), rel=0.05)
    assert (season.season_days, season.verdict) == (83, "meets the aims")
    assert value(collapsed.species, "verdict", species=TEAL) == "below its limit"
    assert value(collapsed.species, "share_of_bag", species=TEAL) < 0.001
    assert "with the Chestnut Teal closed" in repr(collapsed)
    assert "At or below the population limit in 2026: the Chestnut Teal" in first_screen(collapsed)


@pytest.mark.slow
def test_if_all_are_below_their_limits_there_is_no_season_and_for_that_reason(tmp_path):
    results = metapop.set_season("victoria", QUICK, survey=survey_of(tmp_path, 0.02))
    season = results.season.iloc[0]
    assert (season.quota_birds, season.bag_limit, season.season_days, season.verdict) == (0, 0, 0, "below its limit")
    assert (results.standards.quota_birds == 0).all()
    assert value(results.strategies, "verdict", strategy="advice", model="all") == "meets the aims"
    assert "keep the season closed, because every species is at or below its limit" in repr(results)
    assert "so the rule was not tested there" in first_screen(results)


def test_a_species_that_stays_collapsed_for_ten_springs_stays_closed(usual, tmp_path):
    basis = basis_for(survey_of(tmp_path, *[{TEAL: 0.15}] * 10))
    pd.testing.assert_frame_equal(basis.limits, usual.basis.limits)
    assert offer_of(basis, usual.advice).closed == [TEAL]
    with pytest.warns(metapop.InputWarning, match="Chestnut Teal was below its limit in 2026, 2027"):
        notes_on(basis.inputs)


def test_a_collapse_in_the_surveys_first_spring_is_held_to_the_studys_own_earlier_count(tmp_path):
    (tmp_path / "short.csv").write_text("year,species,estimate\n2025,Chestnut Teal,15000\n2026,Chestnut Teal,16000")
    basis = basis_for(tmp_path / "short.csv", {"season.low_counts_are_real": True})
    assert (basis.inputs.spring.usual[TEAL], basis.below_limit) == (88_900, [TEAL])


def test_a_yardstick_that_drifts_down_is_told_of_and_can_be_fixed(tmp_path):
    survey = survey_of(tmp_path, *[{TEAL: 0.45}] * 8)
    with pytest.warns(metapop.InputWarning, match="Chestnut Teal has drifted down from 190,000 .*reference_years"):
        notes_on(basis_for(survey).inputs)
    fixed = basis_for(survey, {"season.reference_years": [2024, 2025]}).inputs
    assert fixed.spring.usual.tolist() == USUAL.tolist()
    assert not [note for note in notes_on(fixed) if "drifted" in note]
    with pytest.raises(metapop.InputError, match="no count of 1990 to 1995"):
        basis_for(survey, {"season.reference_years": [1990, 1995]})


@pytest.mark.parametrize(("last", "closed"), [(0.1, [TEAL]), (0.42, [TEAL]), (1, [])])
def test_a_species_that_is_missing_keeps_its_last_status(usual, tmp_path, last, closed):
    offer = offer_for(usual, survey_of(tmp_path, {TEAL: last}, {TEAL: -1}))
    assert offer.closed == closed
    assert offer.quota == pytest.approx(usual.advice.choice.rate * USUAL.drop(TEAL).sum(), rel=0.05)


def test_without_a_reference_nothing_tapers_and_the_page_says_what_the_limits_rest_on():
    results = metapop.set_season("victoria", QUICK | {"quota.taper.trigger": 0.9, "run.species": "wood-duck"})
    (status,) = results.status.itertuples()
    assert status.count < status.trigger_birds
    assert (status.taper, status.open) == (1, True)
    assert "rest on this same spring" in first_screen(results)
    assert "leaves out Pacific Black Duck, Chestnut Teal, Grey Teal" in first_screen(results)


@pytest.mark.parametrize("taper", [True, False])
def test_closing_a_crashed_species_by_hand_costs_only_its_own_part(tmp_path, taper):
    survey = survey_of(tmp_path, {TEAL: 0.4})
    left_open = setting_of(basis_for(survey, {"quota.taper": taper}))
    closed = Setting(basis_for(survey, {"quota.taper": taper, "season.closed": TEAL}), *[left_open.advice] * 2, None)
    assert not closed.basis.strategy(None).closed
    assert closed.advised.closed == [TEAL]
    assert 0.95 * left_open.advised.rate < closed.advised.rate <= left_open.advised.rate


def test_the_standards_are_in_order_and_each_is_what_it_gives_when_chosen(usual, collapsed, tmp_path):
    table = collapsed.standards.set_index("standard")
    assert list(table)[:4] == ["full_rate", "quota_birds", "bag_limit", "season_days"]
    assert table.index.tolist() == ["strict", "precautionary", "commonwealth"]
    assert (table.full_rate.diff().dropna() > 0.02).all()
    assert table.quota_birds["precautionary"] == collapsed.season.quota_birds[0]
    for name in ("strict", "commonwealth"):
        chosen = setting_of(basis_for(survey_of(tmp_path, {TEAL: 0.09}), {"quota.standard": name}), standards=False)
        assert (chosen.advice.choice.rate, chosen.advised.quota) == (table.full_rate[name], table.quota_birds[name])


@pytest.mark.slow
def test_a_drier_world_or_a_poorer_survey_never_gives_a_bolder_quota(tmp_path):
    def rate(step=0.0, error=0.13):
        settings = {"scenarios.baseline.step": step, "replicates": 500, "run.years": 30}
        return setting_of(basis_for(survey_of(tmp_path, 1, error=error), settings)).advice.choice.rate

    rates = [rate(step) for step in (0, -0.3, -0.6, -1.2)]
    assert rates == sorted(rates, reverse=True)
    assert rates[-1] < 0.6 * rates[0]
    assert rate(error=0.45) < rates[0]


@pytest.mark.slow
def test_five_seeds_give_full_rates_within_a_tenth_of_each_other_and_one_bag_limit():
    runner = Runner(2)
    settings = [setting_of(basis_of(read_inputs(metapop.load_study("victoria", seed=n)), runner)) for n in range(1, 6)]
    rates = [each.advice.choice.rate for each in settings]
    assert max(rates) < 1.1 * min(rates)
    assert len({each.basis.options.chosen(each.advised.quota) for each in settings}) == 1


def test_the_candidates_stand_side_by_side_in_each_world(collapsed):
    table = collapsed.strategies
    columns = ["mean_bag", "closure_years", "bag_change", "extra_risk", "pct_of_unhunted"]
    assert list(table)[:7] == ["strategy", "model", *columns]
    overall, still = (table[table.model == name].set_index("strategy") for name in ("all", "no-immigration"))
    assert overall.index.tolist() == [
        *("advice", "5%", "20%", "government", "government-tapered", "as-now", "low", "last-season", "no-hunting")
    ]
    assert overall.rate["government"] == pytest.approx(0.1 / 1.23)
    assert overall.loc["no-hunting", columns].tolist() == [0, 1, 0, 0, 100]
    assert overall.loc["as-now", columns].tolist() == overall.loc["last-season", columns].tolist()
    assert overall.extra_risk["advice"] <= 0.05 < overall.extra_risk["20%"]
    assert overall.closure_years["government"] == 0 < overall.closure_years["government-tapered"]
    assert overall.mean_bag["government-tapered"] == pytest.approx(overall.mean_bag["government"], rel=0.05)
    assert overall.extra_risk["government-tapered"] < overall.extra_risk["government"]
    assert (still.pct_of_unhunted < overall.pct_of_unhunted).drop("no-hunting").all()
    assert still.limit_risk["advice"] < 0.7 * still.limit_risk["20%"]
    # However low a constant share, it leaves the teal open below its limit.
    assert overall.verdict[["5%", "low", "no-hunting"]].tolist() == ["misses the aims", *["meets the aims"] * 2]
    assert value(collapsed.comparison, "extra_risk", case="unchanged") == overall.extra_risk["last-season"]


def test_a_bag_limit_kept_for_good_takes_what_the_hunters_model_forecasts(tmp_path):
    settings = QUICK | {"run.years": 1, "quota.uncertain": False, "replicates": 100}
    results = metapop.set_season("victoria", settings, survey=survey_of(tmp_path, 1))
    bag = value(results.strategies, "mean_bag", strategy="last-season", model="all")
    assert bag == pytest.approx(value(results.comparison, "harvest", case="unchanged"), rel=0.03)


def test_the_rules_table_gives_what_the_season_gives_at_such_a_count(usual, collapsed, tmp_path):
    rule = collapsed.rule
    assert list(rule) == ["total_count", "quota_birds", "bag_limit", "season_days", "closed_species"]
    assert (rule[["quota_birds", "bag_limit"]].diff().dropna() >= 0).all(axis=None)
    assert rule.iloc[0].tolist()[1:] == [0, 0, 0, "; ".join(USUAL.index)]
    assert (rule.bag_limit[rule.season_days.between(1, 82)] == 1).all()
    row = rule[rule.quota_birds > 0].iloc[3]
    basis = basis_for(survey_of(tmp_path, row.total_count / USUAL.sum()))
    offer = offer_of(basis, usual.advice)
    assert (offer.quota, *basis.options.chosen(offer.quota)) == (row.quota_birds, row.bag_limit, row.season_days)


@pytest.mark.parametrize("study", ["victoria", RELEASE_3 / "victoria.toml"], ids=["a decided share", "format 3"])
@pytest.mark.slow
def test_a_constant_share_that_leaves_a_collapsed_species_open_never_meets_the_standard(study, tmp_path):
    rate = 0.01 if study == "victoria" else None
    results = metapop.set_season(study, QUICK, survey=survey_of(tmp_path, {TEAL: 0.09}), rate=rate)
    assert value(results.status, "open", species=TEAL)
    assert results.season.quota_birds[0] > 0
    assert results.season.verdict[0] == "misses the aims"
    assert value(results.species, "verdict", species=TEAL) == "below its limit"
    assert "At or below the population limit in 2026: the Chestnut Teal" in first_screen(results)
    assert "safe" not in first_screen(results)
    assert "set a bag limit" not in repr(results)


@pytest.mark.slow
def test_a_decided_share_of_nothing_closes_every_species_and_one_that_is_missing_is_named(tmp_path):
    settings = QUICK | {"replicates": 80, "run.years": 5}
    results = metapop.set_season(
        "victoria", settings, survey=survey_of(tmp_path, {TEAL: 0.09, "grey-teal": -1}), rate=0
    )
    assert not results.status.open.any()
    assert "close it" not in first_screen(results)
    assert "Not counted in 2026, and closed: the Grey Teal" in first_screen(results)


@pytest.mark.parametrize("text", ["7,5%", "0,1", "5%,0.1", "ten"])
def test_a_rate_that_could_be_read_two_ways_is_refused(cli, text):
    assert "write a share, as 0.1 or 10%" in cli("season", "victoria", "--rate", text).err


@pytest.mark.parametrize(
    ("table", "message"),
    [({"rate": 0.1, "bag_limit": 3}, "either a rate or a bag_limit"), ({"rate": 0.1, "days": 9}, "days go with")],
)
def test_a_muddled_candidate_is_refused(table, message):
    with pytest.raises(metapop.InputError, match=message):
        metapop.load_study("victoria", {"strategies.mine": table})


def test_quota_advises_the_same_rule_under_the_standard_that_is_named(cli, no_figures):
    survey = survey_of(Path(), {TEAL: 0.09, "grey-teal": 0.45})
    settings = SHORT_QUOTA | {"run.species": [TEAL, "grey-teal"], "quota.rules": "[tapered,proportional]"}
    done = cli("quota", "victoria", "--survey", survey, "--standard", "commonwealth", *flags(settings), "--out", "out")
    results = metapop.open_results("out")
    teal, grey, _ = results.recommendation.itertuples()
    assert (teal.rule, teal.taper, teal.quota_birds) == ("tapered", 0, 0)
    assert grey.taper == pytest.approx((grey.count - grey.limit_birds) / (grey.trigger_birds - grey.limit_birds), 1e-3)
    assert grey.quota_birds == pytest.approx(grey.harvest_rate * grey.taper * grey.count, rel=0.05)
    assert value(results.standards, "full_rate", species="grey-teal", standard="commonwealth") == grey.harvest_rate
    assert value(results.advice, "harvest_rate", species="grey-teal", rule="proportional") < grey.harvest_rate
    assert "At or below the limit, and so closed: the Chestnut Teal" in done.out
