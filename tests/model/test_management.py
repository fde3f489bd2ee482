"""Dispersal, hunting and plans for a stage matrix, and the same bird in every command."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import metapop
from metapop.engine.journeys import scatter
from metapop.execution.chunks import Chunk
from metapop.execution.runner import Runner
from metapop.explore.choices import Choice
from metapop.explore.meeting import meeting_of
from metapop.explore.outlook import long_run, outlook
from metapop.model.assembly import Assembly
from metapop.season.settings import Candidate
from tests.support import assert_mean, bird, birds_by_year, value

FROZEN = {"transitions": [[1, 0], [0, 1]], "fecundity": [[0, 0], [0, 0]], "sexes": "both", "start": {"a": [2000, 6000]}}
STEADY = {"fecundity": [[0.78, 1.08], [0, 0]], "start": None, "capacity": {"a": 1e9}, "density": "beverton-holt"}
SURE = {"uncertain": False, "what_ifs": False}


def explore_accepts(study, rate):
    meeting = meeting_of(study, Runner(1))
    choice = Choice("", Candidate(rate=rate, taper=False), meeting.world)
    return outlook(meeting, choice, long_run(meeting, choice), meeting.setting.inputs.spring.estimate).meets


def after_a_year(study, rate=0.0, plan=None):
    assembly = Assembly(study, "x", "baseline", Chunk(0, 2000))
    model = assembly.branch(assembly.start(), assembly.year(rate, plan))
    model.step()
    return {name: region.birds for name, region in model.regions.items()}


@pytest.mark.parametrize("kind", ["pool", "distance", "matrix"])
def test_dispersal_differs_by_stage_and_sex_and_loses_no_bird(tmp_path, kind):
    (tmp_path / "moves.csv").write_text("from,a,b\na,0.9,0.1\nb,0,1\n")
    (tmp_path / "cells.csv").write_text("region,longitude,latitude\na,0.25,0.25\nb,1.25,0.25\n")
    how = {
        "pool": {"site_fidelity": 4},
        "distance": {"site_fidelity": 4, "distance_scale_km": 1e9},
        "matrix": {"matrix": "moves.csv"},
    }
    dispersal = how[kind] | {"by_stage": {"adult": 0.1}, "by_sex": {"male": 3}}
    birds = after_a_year(bird(tmp_path, FROZEN | {"dispersal": dispersal}, "ab", map={"cells": "cells.csv"}))
    assert (birds["a"] + birds["b"] == [[1000], [3000]]).all()
    for cohort, expected in np.ndenumerate([[100, 300], [30, 90]]):
        assert_mean(birds["b"][:, *cohort], expected)


@pytest.mark.parametrize("birds", [3, 60, 100_000])
def test_few_birds_or_many_are_scattered_as_a_multinomial(birds):
    rng = np.random.default_rng(0)
    capacity, order, decay = (
        rng.uniform(0, 1, 30) * (np.arange(30) % 7 > 0),
        rng.permutation(30),
        np.exp(-np.arange(30) / 6),
    )
    out = np.zeros((4000, 1, 1, 30), dtype=np.int64)
    scatter(np.full((4000, 1, 1), birds), np.tile(capacity, (4000, 1)), decay[None], order, 0, 1, out)
    share, drawn = capacity[order] * decay / (capacity[order] @ decay), out[:, 0, 0, order]
    assert (drawn.sum(axis=1) == birds).all()
    assert not drawn[:, share == 0].any()
    assert stats.chisquare(drawn.sum(axis=0)[share > 0], 4000 * birds * share[share > 0]).pvalue > 0.001
    assert_mean((drawn[:, share.argmax()] - birds * share.max()) ** 2, birds * share.max() * (1 - share.max()))


def test_the_bag_falls_on_cohorts_by_their_vulnerability(tmp_path):
    study = bird(tmp_path, FROZEN | {"vulnerability": {"by_stage": {"young": 3}, "by_sex": {"female": 0}}})
    left = after_a_year(study, 0.1)["a"]
    assert (left.sum(axis=(1, 2)) == 7200).all()
    assert (left[..., 0] == [1000, 3000]).all()
    assert_mean(left[:, 0, 1], 1000 - 400)
    assert (after_a_year(study, 0.9)["a"] == [[1000, 0], [3000, 0]]).all()


@pytest.mark.parametrize(
    ("action", "here", "there"),
    [
        ({"rate": 0.1}, 8000 - 1000, 0),
        ({"birds": 400, "stages": "adult"}, 8000 - 500, 0),
        ({"rate": 0.5, "above": 7000}, 8000 - 625, 0),
        ({"rate": 0.5, "most": 80}, 8000 - 100, 0),
        ({"birds": 400, "closed_below": 8001}, 8000, 0),
        ({"birds": 400, "years": [2, 5]}, 8000, 0),
        ({"release": 101, "regions": "b"}, 8000, 101),
        ({"move": 9000, "to": "b", "stages": "young", "survival": 0.75}, 6000, 1500),
    ],
)
def test_each_action_does_what_it_says(tmp_path, action, here, there):
    study = bird(tmp_path, FROZEN, "ab", harvest={"crippling_loss": 0.25}, plans={"p": {"actions": {"it": action}}})
    birds = after_a_year(study, plan="p")
    assert (birds["a"].sum(axis=(1, 2)) == here).all()
    assert_mean(birds["b"].sum(axis=(1, 2)), there)


def test_plans_are_compared_on_shared_luck_in_one_run(tmp_path):
    plans = {
        "same": {"actions": {"none": {"release": 0}}},
        "late cull": {"actions": {"cull": {"birds": 5, "years": [6, 10]}}},
        "boost": {"actions": {"eggs": {"release": 20}}},
    }
    results = metapop.run_study(
        bird(tmp_path, {"yearly": {"all_breeding": 0.3}, "start": {"a": [50, 50]}}, plans=plans)
    )
    yearly = results.yearly.query("region == 'a' and metric == 'abundance'").pivot(
        index="year", columns="plan", values="mean"
    )
    assert yearly["same"].equals(yearly[""])
    assert yearly["late cull"][:6].equals(yearly[""][:6])
    assert (yearly["late cull"][6:] < yearly[""][6:]).all()
    assert value(results.outlook, "yearly_bag", plan="late cull") == pytest.approx(2.5, abs=0.02)
    assert 'the plan "boost" is the safest' in repr(results)


def test_quota_finds_the_closed_form_rate_for_a_stage_matrix(tmp_path):
    def half_of_k(rate):
        return birds_by_year(study, rate, 2)[0, -1].mean() / 1e9 - 0.5

    study = bird(tmp_path, STEADY, replicates=80, run={"years": 100, "burn_in": 0}, quota=SURE)
    results = metapop.advise_quota(study)
    assert results.advice.rule.tolist() == ["proportional", "fixed", "threshold", "optimised"]
    rate = results.advice.harvest_rate[0]
    assert half_of_k(rate) > 0 > half_of_k(rate + 0.002)
    earlier = metapop.advise_quota(study, {"quota.mortality_before_harvest": 1, "quota.rules": "proportional"})
    assert earlier.advice.harvest_rate[0] == pytest.approx(0.55 * rate, abs=0.0015)
    assert "Bag" not in (results.save(tmp_path / "out") / "report.html").read_text(encoding="utf-8").split("<table")[0]


def test_for_too_many_birds_quota_finds_the_least_rate_that_reaches_the_target(tmp_path):
    species = {"transitions": [[0, 0], [0.8, 0.8]], "fecundity": [[0.3, 0.3], [0, 0]], "start": {"a": 1e9}}
    target = {"birds": {"x": 0.55e9}, "year": 11}
    study = bird(
        tmp_path, species, replicates=100, run={"years": 12}, quota=SURE | {"target": target, "rules": "proportional"}
    )
    results = metapop.advise_quota(study)
    assert results.advice.harvest_rate[0] == pytest.approx(1 - 0.5**0.1 / 1.1, abs=0.0015)
    assert (results.advice.binding[0], results.advice.confirmed[0]) == ("target", True)
    assert "That is the least that is likely to leave at most 550,000,000" in repr(results)
    results.save(tmp_path / "out")

    unsure = metapop.advise_quota(study, {"quota.uncertain": True, "replicates": 300, "run.floor": 0.1}).advice.iloc[0]
    assert unsure.harvest_rate > results.advice.harvest_rate[0] + 0.005
    assert unsure.probability_on_target > 0.8
    blocked = metapop.advise_quota(study, {"run.floor": 0.7})
    assert blocked.advice.binding[0] == "floor"
    assert "That is not enough" in repr(blocked)
    run = metapop.run_study(study, {"harvest.rates": [0, 0.1, 0.2, 0.3]})
    assert run.outlook.probability_on_target.tolist() == [0, 0, 1, 1]
    assert "is a 20% harvest" in repr(run)
    assert [explore_accepts(study, rate) for rate in (0.1, 0.2)] == [False, True]


def test_a_users_process_and_a_standing_plan_reach_every_command(cli, no_figures):
    Path("mine.py").write_text(
        "def plague(model, rng):\n    for region in model.agents:\n        region.birds = region.birds * 4 // 5\n"
    )
    ranges = {"ranges": {"species.x.fecundity.0.1": [1, 1.2]}, "samples": 100, "method": "pawn"}
    plans = {"cull": {"actions": {"all": {"rate": 0.2}}}}
    quota = SURE | {"rules": "proportional"}
    study = bird(
        None, STEADY, replicates=80, run={"years": 20, "burn_in": 0}, sensitivity=ranges, quota=quota, plans=plans
    )
    measures = {
        "run": lambda results: results.outlook.final_birds[0],
        "quota": lambda results: results.trade_off.yield_share[1],
        "sensitivity": lambda results: results.samples["total.mean_pct_k"].mean(),
    }
    for command, measure in measures.items():
        found = []
        for index, extra in enumerate([[], ["--process", "mine.py:plague"], ["--set", "harvest.plan=cull"]]):
            assert cli(command, "study.toml", *extra, "--out", f"{command}{index}").code == 0
            found.append(measure(metapop.open_results(f"{command}{index}")))
        assert found[1] < 0.8 * found[0]
        assert command == "quota" or found[2] == pytest.approx(found[1], rel=1e-3)
    assert "a process of your own, which is now absent" in cli("run", "quota1/study.toml").err
    assert "absent" not in cli("run", "quota0/study.toml").err

    def halve(model, rng):
        model.regions["a"].birds //= 2

    assert explore_accepts(study, 0.01)
    assert not explore_accepts(study.edited_by(lambda year: [*year, halve]), 0.01)
