from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metapop.engine.ageing import ageing
from metapop.engine.census import census
from metapop.engine.common import BREEDING, SURVIVAL
from metapop.engine.demography import derive_demography
from metapop.engine.dispersal import CapacityDispersal
from metapop.engine.harvest import ProportionalHarvest
from metapop.engine.reproduction import Reproduction
from metapop.engine.streams import Streams
from metapop.engine.survival import Survival
from tests.support import assert_mean, small_model

BLACK_DUCK = derive_demography([0.56, 0.63], 10, 0.34)

counts = st.one_of(st.integers(0, 5), st.integers(0, 10**12))
cohorts = st.lists(st.lists(counts, min_size=2, max_size=2), min_size=3, max_size=3)
landscapes = st.lists(st.tuples(cohorts, st.sampled_from([0, 1e-3, 7, 1e9])), min_size=1, max_size=5)


def test_black_duck_rates():
    assert BLACK_DUCK.survival == pytest.approx([0.163, 0.184], abs=5e-4)
    assert BLACK_DUCK.max_clutch_size == pytest.approx(14.96, abs=5e-3)
    assert BLACK_DUCK.stable_ages == pytest.approx([5 / 6, 1 / 6])


def test_a_sparse_population_grows_at_r_max_with_delayed_breeding():
    demography = derive_demography([0.4, 0.7, 0.8], 6, 0.2, first_breeding_age=2)
    year = [Reproduction(demography, 1), census, Survival(demography.survival), ageing]
    model = small_model([[[0, 0], [10**6] * 2, [10**6] * 2]], [1e30], year, years=60)
    model.advance(60)
    path = model.take_history("abundance")[0, :, 0]
    assert np.log(path[-1] / path[-2]) == pytest.approx(0.2, abs=1e-4)


def test_parameters_along_the_replicate_axis_give_each_row_its_own_rates():
    rows = derive_demography([np.array([0.56, 0.3]), 0.63], np.array([10.0, 4]), np.array([0.34, 0.1]))
    second = derive_demography([0.3, 0.63], 4, 0.1)
    assert rows.survival == pytest.approx(np.array([BLACK_DUCK.survival, second.survival]))
    assert rows.max_clutch_size == pytest.approx([BLACK_DUCK.max_clutch_size, second.max_clutch_size])


def test_dispersal_follows_the_printed_matrix():
    model = small_model(
        [[[0, 0], [1000, 0]], [[0, 0]] * 2, [[0, 0]] * 2], [1, 3, 6], [CapacityDispersal(2.33, 1)], 5000
    )
    model.step()
    for region, weight in zip(model.agents, [2.33 + 0.1, 0.3, 0.6], strict=True):
        share = weight / 3.33
        assert_mean(region.abundance, 1000 * share)
        assert_mean((region.abundance - 1000 * share) ** 2, 1000 * share * (1 - share))


@given(landscapes, st.floats(0, 10), st.floats(0.01, 10))
def test_ageing_and_dispersal_conserve_each_sex(landscape, fidelity, attraction):
    birds, capacities = zip(*landscape, strict=True)
    model = small_model(birds, capacities, [ageing, CapacityDispersal(fidelity, attraction)], replicates=3)
    model.step()
    after = np.array([region.birds for region in model.agents])
    assert after.min() >= 0
    assert (after.sum(axis=(0, 2)) == np.sum(birds, axis=(0, 1))).all()


@given(cohorts, st.floats(0, 1), st.floats(0, 1))
def test_the_kill_is_the_quota_and_never_more_than_a_cohort_holds(birds, rate, loss):
    model = small_model([birds], [1], [ProportionalHarvest({"a": rate}, loss)], replicates=20)
    model.step()
    region, before = model.regions["a"], np.sum(birds)
    kill = before - region.abundance
    assert ((region.birds >= 0) & (region.birds <= birds)).all()
    assert kill == pytest.approx(min(rate * (1 + loss), 1) * before, abs=1.001)
    assert region.history["harvest"][0] * (1 + loss) == pytest.approx(kill)


def test_the_kill_falls_on_cohorts_in_proportion_even_in_a_tiny_flock():
    for birds in ([[400, 300], [200, 100]], [[1, 0], [0, 0]]):
        model = small_model([birds], [1], [ProportionalHarvest({"a": 0.2}, 0.23)], replicates=5000)
        model.step()
        for age, sex in np.ndindex(2, 2):
            assert_mean(model.regions["a"].birds[:, age, sex], birds[age][sex] * (1 - 0.246))


@pytest.mark.parametrize(("adults", "capacity"), [([0, 0], 100), ([0, 50], 100), ([50, 50], 0), ([0, 0], 0)])
def test_without_females_or_habitat_a_population_dies_out(adults, capacity):
    year = [
        Reproduction(BLACK_DUCK, 1),
        census,
        ProportionalHarvest({"a": 0.1}, 0.2),
        Survival(BLACK_DUCK.survival),
        ageing,
        CapacityDispersal(2, 1),
    ]
    model = small_model([[[0, 0], adults]], [capacity], year, replicates=10, years=20)
    model.advance(20)
    path = model.take_history("abundance")[0]
    assert (np.diff(path, axis=0) <= 0).all()
    assert not path[-1].any()


def test_a_record_keeps_the_values_of_its_own_year():
    def snapshot(model, rng):
        model.regions["a"].record("birds", model.regions["a"].birds)

    model = small_model([[[4, 3], [2, 1]]], [1], [snapshot, ageing], years=2)
    model.advance(2)
    assert model.take_history("birds")[0, :, 0].tolist() == [[[4, 3], [2, 1]], [[0, 0], [6, 4]]]


def test_a_process_may_replace_change_or_keep_a_regions_birds_among_the_joined_ones():
    def halve(model, rng):
        first, second = model.subregions
        before = first.birds
        first.birds = before // 2
        second.birds += before - first.birds

    model = small_model([[[8, 8], [4, 4]], [[0, 0], [0, 0]]], [1, 1], [ageing, halve, ageing, census])
    model.step()
    assert [region.birds[0].tolist() for region in model.subregions] == [[[0, 0], [6, 6]]] * 2
    assert model.birds.sum() == sum(region.census[0] for region in model.subregions) == 24


@given(landscapes, st.floats(0, 1.2), st.sampled_from([None, np.array([[2, 1], [0, 0.5], [1, 0]])]), st.integers(0, 99))
def test_the_compiled_harvest_draws_what_the_plain_one_does(landscape, rate, weights, seed):
    def after_harvest():
        birds, capacities = zip(*landscape, strict=True)
        hunt = ProportionalHarvest(dict.fromkeys("abcde"[: len(birds)], rate), 0.23, weights)
        model, rng = small_model(birds, capacities, [], replicates=20), Streams(seed)("harvest")
        before = model.birds
        hunt(model, rng)
        assert before[0].tolist() == np.moveaxis(birds, 0, -1).tolist()  # a user's process may have kept it
        return model.birds.tolist(), model.take_history("harvest").tolist(), rng.random()

    compiled = after_harvest()
    with mock.patch("metapop.engine.draws.is_quick", return_value=False):
        assert compiled == after_harvest()


@given(landscapes, st.sampled_from([1, 2]), st.booleans(), st.integers(0, 99))
def test_the_compiled_year_draws_what_the_plain_one_does(landscape, first_breeding_age, varies, seed):
    def after_three_years():
        birds, capacities = zip(*landscape, strict=True)
        luck = np.random.default_rng(seed)
        oldest = luck.uniform(0.6, 0.7, 20) if varies else 0.7
        demography = derive_demography([0.5, 0.6, oldest], 6, 0.3, first_breeding_age)
        year = [
            Reproduction(demography, luck.uniform(0.5, 2, 20) if varies else 1.0),
            census,
            Survival(demography.survival),
            ageing,
            CapacityDispersal(luck.uniform(0, 1, 20) if varies else 0.5, 0.5),
        ]
        model = small_model(birds, capacities, year, replicates=20, years=3, seed=seed)
        for region in model.subregions if varies else ():
            region.drivers |= {name: luck.uniform(0, 3, (3, 20)) for name in (SURVIVAL, BREEDING)}
        model.advance(3)
        return model.birds.tolist()

    compiled = after_three_years()
    with mock.patch("metapop.engine.draws.is_quick", return_value=False):
        assert compiled == after_three_years()


def test_compiled_code_refuses_a_rate_with_the_wrong_number_of_replicates():
    model = small_model([[[5, 5], [5, 5]]], [10], [Survival(np.full((3, 2), 0.5))], replicates=20)
    with pytest.raises(ValueError, match="one value for each replicate"):
        model.step()
