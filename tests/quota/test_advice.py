from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metapop
from metapop.observations.spring import own_counts
from metapop.quota.recommendation import best_rules
from metapop.study.base import FORMAT
from tests.support import FORMAT_1, QUOTA, RELEASE_2, SHORT_QUOTA, STRICT, flags, value

RELEASED = list(pd.read_csv(FORMAT_1 / "quota-results/advice.csv"))


@pytest.mark.slow
def test_the_command_gives_one_answer_for_each_species_and_their_total(cli):
    Path("mine.py").write_text("def halved(count, usual, spei, rate):\n    return rate * count / 2\n")
    settings = {"run.species": "[black-duck,grey-teal]", "quota.what_ifs": True}
    done = cli("quota", "victoria", *flags(QUOTA | settings), "--rule", "mine.py:halved", "--out", "out")
    results = metapop.open_results("out")
    assert list(results.advice)[: len(RELEASED)] == list(results.fallback)[: len(RELEASED)] == RELEASED
    assert results.fallback.empty

    constant = results.advice.query("rule == 'proportional'").set_index("species")
    black, grey, joint = (constant.loc[name] for name in ("black-duck", "grey-teal", "all"))
    assert constant.best.all()
    assert (constant.harvest_rate == constant[["depletion_rate", "floor_rate"]].min(axis=1)).all()
    assert (constant.binding == "depletion").all()
    assert (constant.not_depleted_lower >= 0.9).all()
    assert (constant.probability_lower >= 0.95).all()
    assert black.quota_birds == black.harvest_rate * 464_800 // 1000 * 1000
    assert 0.001 <= black.rate_error <= 0.01
    assert (black.quota_lower, black.quota_upper) == pytest.approx(
        black.harvest_rate * np.array([385_700, 556_500]), abs=1000
    )
    assert black.kill_birds == pytest.approx(1.23 * black.quota_birds, abs=1)
    assert joint.harvest_rate == min(black.harvest_rate, grey.harvest_rate)
    assert joint.quota_birds == pytest.approx(joint.harvest_rate * (464_800 + 349_800), abs=2000)
    halved = value(results.advice, "boundary_rate", species="black-duck", rule="halved")
    assert halved == pytest.approx(2 * black.boundary_rate, abs=0.03)

    answer = results.recommendation.set_index("species")
    assert answer.quota_birds["total"] == black.quota_birds + grey.quota_birds
    assert answer.harvest_rate["total"] == pytest.approx(answer.quota_birds["total"] / (464_800 + 349_800))
    assert answer.prescribed_take["black-duck"] == pytest.approx(0.17 / 1.23)
    assert answer.cautious_prescribed_take["black-duck"] == pytest.approx(0.085 / 1.23)
    assert 0.03 < answer.rate_without_immigration["black-duck"] < 0.7 * black.harvest_rate
    assert f"Bag at most {answer.quota_birds['total']:,.0f} birds in Victoria" in done.out
    assert f"{black.harvest_rate:.1%} of the Pacific Black Duck and" in done.out
    assert "Grey Teal counted in 2022" in done.out
    assert "More would risk taking the birds below 50% of what their numbers would be" in done.out

    what_if = results.what_ifs.query("species == 'black-duck'").set_index(["question", "case"]).harvest_rate
    assert what_if["survey", "as now"] == what_if["year effects", "as fitted"] == black.harvest_rate
    for question in ("mortality", "year effects"):
        assert (np.diff(what_if.loc[question]) < 0).all()
    assert (np.diff(what_if.loc["years below"]) > 0).all()
    assert what_if["survey", "CV 30%"] < black.harvest_rate <= what_if["survey", "exact"]
    assert what_if["uncertainty", "none"] > what_if["uncertainty", "count and harvest"] > black.harvest_rate
    assert what_if["uncertainty", "none"] > what_if["uncertainty", "parameters"] > black.harvest_rate


@pytest.mark.parametrize(
    ("other", "confirmed", "best"),
    [(0.05, True, "proportional"), (0.109, True, "proportional"), (0.112, True, "spei"), (0.2, False, "proportional")],
)
def test_the_constant_share_is_best_unless_another_rule_gives_clearly_more(other, confirmed, best):
    advice = pd.DataFrame(
        {
            "rule": ["fixed", "proportional", "spei"],
            "yield_share": [0.06, 0.1, other],
            "status": ["advised", "advised", "advised" if confirmed else "missed without hunting"],
        }
    ).assign(species="x", harvest_rate=0.1, boundary_upper=0.105)
    assert advice.rule[best_rules(advice, "proportional", 1.1)].tolist() == [best]
    assert advice.rule[best_rules(advice.assign(boundary_upper=0.13), "proportional", 1.1)].tolist() == ["proportional"]


def test_without_the_constant_share_the_rule_of_most_birds_is_advised():
    results = metapop.advise_quota("victoria", QUOTA | {"quota.rules": ["fixed", "threshold"]})
    assert (
        results.advice.rule[results.advice.best].tolist() == ["threshold"] == results.recommendation.rule[:1].tolist()
    )
    assert "by the rules below" in repr(results)


def test_too_few_replicates_give_no_quota_and_say_so():
    results = metapop.advise_quota("victoria", QUOTA | {"replicates": 72})
    assert results.advice[["harvest_rate", "quota_birds"]].isna().all(axis=None)
    assert not results.advice.confirmed.any()
    assert "too few replicates" in repr(results)
    assert "at least 73" in repr(results)


def test_a_file_of_format_1_keeps_its_aim_and_is_told_how_to_change_it():
    with pytest.warns(metapop.InputWarning, match=f"format = {FORMAT}"):
        one, two = (
            metapop.advise_quota(FORMAT_1 / "victoria.toml", SHORT_QUOTA, workers=workers) for workers in (1, 2)
        )
    assert one.fallback.equals(two.fallback)
    assert "No rate, not even zero" in repr(one)
    assert one.advice.harvest_rate.isna().all()
    assert one.advice.probability_above_floor[0] == pytest.approx(0.72, abs=0.1)
    assert 0.02 < one.fallback.harvest_rate[0] < 0.08
    assert one.fallback.probability_above_floor[0] >= 0.85 * one.advice.probability_above_floor[0]
    assert metapop.advise_quota(FORMAT_1 / "victoria.toml", SHORT_QUOTA | {"format": 2}).advice.harvest_rate[0] > 0.08


def test_under_format_1_a_future_fails_if_any_species_does():
    settings = SHORT_QUOTA | {"run.species": ["black-duck", "chestnut-teal"]}
    chances = metapop.advise_quota(FORMAT_1 / "victoria.toml", settings).advice.probability_above_floor
    assert chances[2] < min(chances[:2]) - 0.05


def test_a_file_without_a_format_is_of_format_1_and_new_ones_are_of_the_newest(tmp_path):
    text = metapop.init_study("template", tmp_path / "new.toml").read_text()
    (tmp_path / "bare.toml").write_text(text.replace(f"format = {FORMAT}\n", ""))
    assert [metapop.load_study(tmp_path / name).format for name in ("new.toml", "bare.toml")] == [FORMAT, 1]
    assert metapop.fit_counts("catalog:victoria-counts.csv", FORMAT_1 / "victoria.toml").study.format == 2


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda count, usual, spei, rate: 1 if count > 5 else 0, "np.where"),
        (lambda count, *_: np.where(count == count.max(), -1, 0), "negative or missing"),
    ],
)
def test_a_faulty_rule_is_named(rule, message):
    with pytest.raises(metapop.InputError, match=f"the rule mine .*{message}"):
        metapop.advise_quota("victoria", QUOTA | {"replicates": 5}, rules={"mine": rule})


def test_a_crash_in_this_springs_count_closes_the_threshold_rule_and_draws_a_warning(cli, no_figures):
    crash = {"species.black-duck.survey": "{estimate=90000,usual=464800}", "quota.rules": "[proportional,threshold]"}
    done = cli("quota", "victoria", *flags(QUOTA | crash), "--out", "out")
    advice = pd.read_csv("out/advice.csv")
    assert advice.harvest_rate[1] > 0
    assert advice.quota_birds[1] == 0
    assert "count of the Pacific Black Duck is at or below its limit" in done.out


def test_without_an_estimate_there_is_a_rate_but_no_number_of_birds():
    results = metapop.advise_quota(
        "template", {"replicates": 100, "quota.what_ifs": False, "quota.rules": "proportional"}
    )
    assert results.advice.harvest_rate[0] > 0
    assert results.recommendation.quota_birds.isna().all()
    assert "Each year in Southern marshes, bag at most" in repr(results)


def test_a_search_too_large_for_memory_is_refused_before_it_starts():
    with pytest.raises(metapop.InputError, match="values kept from the replicates"):
        metapop.advise_quota("victoria", {"replicates": 130_000})


def test_a_file_of_format_2_keeps_its_floor_aim_and_is_told_how_to_move_on():
    dry = SHORT_QUOTA | {"scenarios.baseline.step": -0.6, "run.years": 20}
    with pytest.warns(metapop.InputWarning, match="add --standard strict"):
        old = metapop.advise_quota(RELEASE_2 / "victoria.toml", dry)
    assert old.advice.status[0] == "missed without hunting"
    moved, new = (
        metapop.advise_quota(RELEASE_2 / "victoria.toml", dry, standard="strict"),
        metapop.advise_quota("victoria", dry | STRICT),
    )
    assert moved.advice.harvest_rate[0] == new.advice.harvest_rate[0] > 0


@pytest.mark.slow
def test_a_survey_gives_the_counts_with_their_year_and_may_bring_species(cli, no_figures):
    rows = [
        "2024,Black Duck,500000,400000,625000",
        "2025,Black Duck,800000,640000,1000000",
        "2025,Hardhead,90000,72000,112500",
    ]
    Path("survey.csv").write_text("\n".join(["year,species,estimate,lower,upper", *rows]))
    settings = QUOTA | {"run.years": 15}
    del settings["run.species"]
    done = cli("quota", "victoria", "--survey", "survey.csv", *flags(settings | {"replicates": 80}), "--out", "out")
    answer = metapop.open_results("out").recommendation.set_index("species")
    assert answer["count"].dropna().to_dict() == {"black-duck": 800_000, "hardhead": 90_000}
    assert 0.9 < answer.quota_birds["black-duck"] / (800_000 * answer.harvest_rate["black-duck"]) <= 1
    assert "Count of 2025" in done.out
    assert "2022" not in done.out
    assert "The survey of 2025 has no Chestnut Teal" in done.err
    Path("survey.csv").unlink()
    assert metapop.advise_quota("out/study.toml").recommendation["count"][0] == 800_000


def test_a_count_that_the_user_replaced_is_not_given_the_year_of_the_catalogs():
    def year(settings):
        return own_counts(metapop.load_study("victoria", settings))["grey-teal"].year

    estimate = {"species.grey-teal.survey.estimate": 300_000}
    assert year({}) == 2022
    assert np.isnan(year(estimate))
    assert year(estimate | {"species.grey-teal.survey.year": 2025}) == 2025
