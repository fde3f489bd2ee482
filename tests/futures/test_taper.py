"""The tapered rule, and the pooled loop beside a plain twin of it."""

import math
import random
from itertools import compress, product

import numpy as np
import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

import metapop
from metapop.execution.runner import Runner
from metapop.futures.limits import levels_of
from metapop.futures.pool import Pool
from metapop.futures.risk import Risk
from metapop.futures.standards import Aim, two_aims
from metapop.futures.strategy import Strategy
from metapop.futures.taper import Levels
from metapop.model.rivals import models_of
from tests.support import SHORT_QUOTA, bird, trial

LEVELS = {"a": Levels(200, 350, True), "b": Levels(20, 35, True), "c": Levels(100, 175, True), "d": Levels(0, 0, True)}
COUNTS = st.lists(st.sampled_from([0, 20, 35, 100, 200, 350]) | st.floats(0, 600), min_size=4, max_size=4)


def decided(counts):
    column = np.array(counts, float)[:, None]
    decision = Strategy(rate=0.1, taper=LEVELS).decide(list(LEVELS), column, column, np.zeros(1))
    return decision.quota[0], decision.open[:, 0].tolist()


def plain_rule(counts, levels, rate):
    """Tries every set of open species."""
    tapers = [
        0 if count <= limit else 1 if count >= trigger else (count - limit) / (trigger - limit)
        for count, (limit, trigger, _) in zip(counts, levels, strict=True)
    ]
    ways = [(0.0, (False,) * len(counts))]
    for is_open in product([True, False], repeat=len(counts)):
        lowest = min(compress(tapers, is_open), default=0)
        if lowest:
            ways.append((rate * lowest * sum(compress(counts, is_open)), is_open))
    return max(ways, key=lambda way: (way[0], sum(way[1])))


@given(COUNTS)
def test_the_quota_is_the_greatest_over_every_way_of_closing_species(counts):
    assert decided(counts)[0] == pytest.approx(plain_rule(counts, LEVELS.values(), 0.1)[0])


@given(COUNTS, st.integers(0, 3), st.floats(0, 1))
def test_lowering_any_count_never_raises_the_quota(counts, species, share):
    lower = [count * share if index == species else count for index, count in enumerate(counts)]
    assert decided(lower)[0] <= decided(counts)[0] * (1 + 1e-12)


@given(COUNTS)
def test_a_species_at_or_below_its_limit_is_closed_and_one_above_its_trigger_is_open(counts):
    quota, is_open = decided(counts)
    for count, levels, opened in zip(counts, LEVELS.values(), is_open, strict=True):
        assert not (opened and count <= levels.limit)
        assert opened or count <= levels.trigger
    assert any(is_open) or quota == 0


def test_a_scarce_species_closes_soon_after_its_trigger_and_a_common_one_tapers_the_bag():
    assert decided([500, 33, 300, 0]) == (pytest.approx(80), [True, False, True, False])
    assert decided([320, 40, 180, 0]) == (pytest.approx(0.1 * 0.8 * 540), [True, True, True, False])


GROWTH, CEILING, VULNERABILITY = [1.35, 1.12, 1.3], [4e6, 5e5, 2e6], [1.3, 1.8, 0.4]
TWIN_LEVELS = [Levels(0.3 * birds, 0.7 * birds, True) for birds in CEILING]
ERRORS = {"survey_cv": 0.25, "survey_bias_cv": 0.1, "missed_surveys": 0.2, "harvest_cv": 0.3, "parameters": False}
YEARS, RATE, MISTAKEN, WOUNDED = 15, 0.2, 0.3, 0.2


def plain_future(rng):
    """One future, a number at a time: the mean birds and bag of each species, and the years with a closure."""

    def error(cv):
        sd = math.sqrt(math.log(1 + cv**2))
        return rng.lognormvariate(-(sd**2) / 2, sd)

    birds, bias, counts, rows = list(CEILING), [error(0.1) for _ in CEILING], None, []
    for _ in range(YEARS):
        birds = [min(each * growth, most) for each, growth, most in zip(birds, GROWTH, CEILING, strict=True)]
        if counts is None or rng.random() > 0.2:
            counts = [each * own * error(0.25) for each, own in zip(birds, bias, strict=True)]
        quota, is_open = plain_rule(counts, TWIN_LEVELS, RATE)
        pulls = [
            each * readily * error(0.2) * (1 if opened else MISTAKEN)
            for each, readily, opened in zip(birds, VULNERABILITY, is_open, strict=True)
        ]
        per_pull = quota * error(0.3) / (sum(pulls) or 1)
        bags = [min(per_pull * pull, each / (1 + WOUNDED)) for pull, each in zip(pulls, birds, strict=True)]
        rows.append([*birds, *bags, not all(is_open)])
        birds = [each - bag * (1 + WOUNDED) for each, bag in zip(birds, bags, strict=True)]
    return np.mean(rows, axis=0)


def test_a_plain_twin_of_the_pooled_loop_agrees_with_it(tmp_path):
    species = {
        name: {"stages": ["all"], "transitions": [[0.7]], "fecundity": [[growth - 0.7]], "start": {"a": int(most)}}
        | {"capacity": {"a": most}, "density": {"form": "ceiling"}}
        for name, growth, most in zip("xyz", GROWTH, CEILING, strict=True)
    }
    document = {"format": 4, "model": "metapopulation", "replicates": 500, "regions": {"a": {}}, "species": species}
    document |= {"run": {"years": YEARS, "burn_in": 0}, "harvest": {"crippling_loss": WOUNDED}}
    (tmp_path / "study.toml").write_text(tomlkit.dumps(document | {"quota": {"uncertainty": ERRORS}}))
    strategy = Strategy(rate=RATE, taper=dict(zip("xyz", TWIN_LEVELS, strict=True)), mistaken_share=MISTAKEN)
    paths = trial(metapop.load_study(tmp_path / "study.toml"), list("xyz"), VULNERABILITY).run(strategy)
    ours = np.mean([*(birds[0] for birds in paths.birds.values()), *paths.bags.values(), ~paths.all_open], axis=1).T
    rng = random.Random(1)
    plain = np.array([plain_future(rng) for _ in range(2000)])
    error = np.sqrt(ours.var(axis=0) / len(ours) + plain.var(axis=0) / len(plain))
    assert (abs(ours.mean(axis=0) - plain.mean(axis=0)) < 4 * error).all()
    assert 0.3 < plain[:, -1].mean() < 0.9  # so the closures and the mistaken shots are put to the test


def levels(study, species):
    return levels_of(models_of(study), [Pool([species])], Runner(1))[species]


def test_the_limit_is_the_floor_and_no_seed_or_drought_moves_it():
    settings = SHORT_QUOTA | {"run.years": 5}
    found = levels(metapop.load_study("victoria", settings), "black-duck")
    floor = metapop.advise_quota("victoria", settings).recommendation.floor_birds[0]
    assert found.limit_birds(464_800) == pytest.approx(floor, abs=1)
    assert found.trigger == pytest.approx(found.limit * 0.35 / 0.2)
    for other in ({"seed": 9}, {"scenarios.baseline.step": -1}):
        assert levels(metapop.load_study("victoria", settings | other), "black-duck") == found
    own = levels(
        metapop.load_study("victoria", settings | {"quota.taper": {"limit": 0.3, "trigger": 0.4}}), "black-duck"
    )
    assert own[:2] == pytest.approx((1.5 * found.limit, 2 * found.limit))
    in_birds = metapop.load_study("victoria", settings | {"quota.floor.birds": {"black-duck": 100_000}})
    assert levels(in_birds, "black-duck") == (100_000, pytest.approx(175_000), True)
    with pytest.raises(metapop.InputError, match=r"taper.trigger: it must be at least the limit, 0.2"):
        metapop.load_study("victoria", {"quota.taper.trigger": 0.1})


def test_without_crowding_the_limit_is_a_share_of_the_usual_count(tmp_path):
    assert levels(bird(tmp_path, format=4), "x") == pytest.approx((0.2, 0.35, False))


def test_mean_extra_risk_is_taken_over_the_years_that_would_hold_unhunted():
    # Of 10 futures, 2 fail unhunted in each year. Hunting takes 4 more below in the first, and none in the second.
    critical = np.array([[[-1] * 2 + [0] * 4 + [500] * 4, [-1] * 2 + [500] * 8]])
    risks = [Risk.of(Aim("recorded", 0.2, 0.9, kind), critical) for kind in ("extra", "mean-extra")]
    assert [1 - risk.chance(0.1).value for risk in risks] == pytest.approx([4 / 8, 4 / 16])


def test_a_standard_is_a_preset_that_the_users_keys_win_over():
    def aims(settings):
        found = two_aims(metapop.load_study("victoria", settings)).values()
        return [(aim.threshold, aim.probability, aim.risk) for aim in found]

    assert aims({}) == [(0.5, 0.5, "mean-year"), (0.2, 0.95, "extra")]
    assert aims({"quota.standard": "commonwealth"}) == [(0.48, 0.5, "mean-year"), (0.2, 0.9, "mean-extra")]
    assert aims({"quota.standard": "strict"}) == [(0.5, 0.9, "ever"), (0.2, 0.95, "extra")]
    own = {"quota.floor.threshold": 0.3, "quota.depletion.threshold": 0.6, "quota.probability": 0.7}
    assert aims(own) == [(0.6, 0.7, "mean-year"), (0.3, 0.95, "extra")]
