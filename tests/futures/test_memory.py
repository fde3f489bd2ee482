"""A user's process that remembers, records, and has parameters of its own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import metapop
from metapop.engine.agents import become
from metapop.engine.memory import own_copies
from tests.support import QUOTA, bird, small_model, value

SWAN = {"max_growth_rate": 0.3, "survival": [0.6, 0.85], "clutch_size": 2, "capacity": {"a": 8000}}
SWAN |= dict.fromkeys(["stages", "transitions", "fecundity", "start"])
BURN_IN = 6
SEEN = []


def swan(folder, **tables):
    usual = {"run": {"burn_in": BURN_IN, "years": 8}, "harvest": {"rates": [0, 0.05, 0.1]}, "replicates": 100}
    return bird(folder, SWAN, format=3, **(usual | tables))


def last(process):
    return lambda year: [*year, process]


def in_state(model, rng):
    for region in model.subregions:
        years = region.state.setdefault("years", np.zeros(len(region.birds), int))
        SEEN.append((model.year, years[0]))
        years += 1


def as_a_number(model, rng):
    state = model.subregions[0].state
    SEEN.append((model.year, state.get("years", 0)))
    state["years"] = state.get("years", 0) + 1


def on_the_region(model, rng):
    region = model.subregions[0]
    SEEN.append((model.year, getattr(region, "years", 0)))
    region.years = getattr(region, "years", 0) + 1


def on_the_model(model, rng):
    SEEN.append((model.year, getattr(model, "seen", 0)))
    model.seen = getattr(model, "seen", 0) + 1


class OnItself:
    def __init__(self):
        self.totals = []

    def __call__(self, model, rng):
        SEEN.append((model.year, len(self.totals)))
        self.totals.append(model.subregions[0].abundance)


@dataclass(slots=True)
class InSlots:
    years: int = 0

    def count(self, model, rng):
        SEEN.append((self.years and model.year, self.years))
        self.years += 1


EDITORS = {
    "state": last(in_state),
    "number": last(as_a_number),
    "region": last(on_the_region),
    "model": last(on_the_model),
    "object": last(OnItself()),
    "new object": lambda year: [*year, OnItself()],
    "method": last(InSlots().count),
}
COMMANDS = {
    "run": lambda study, **options: metapop.run_study(study, **options),
    "quota": lambda study, **options: metapop.advise_quota(study, {"quota.what_ifs": False}, **options),
    "sensitivity": lambda study, **options: metapop.rank_parameters(
        study, {"sensitivity.ranges": {"species.x.max_growth_rate": [0.1, 0.4]}}, samples=100, **options
    ),
}


@pytest.fixture(autouse=True)
def nothing_seen():
    SEEN.clear()


@pytest.mark.parametrize(
    ("command", "kept"), [*(("run", kept) for kept in EDITORS), ("quota", "object"), ("sensitivity", "state")]
)
def test_every_future_starts_with_the_memory_of_the_burn_in(command, kept, tmp_path):
    COMMANDS[command](swan(tmp_path), processes=EDITORS[kept])
    # The years that were counted before the model's own year 0: none in the past, and then the burn-in's.
    assert {count - year for year, count in SEEN} == {0, BURN_IN}
    assert SEEN.count((0, BURN_IN)) >= 3


def test_each_species_in_one_bag_has_its_own_memory():
    settings = QUOTA | {"run.species": ["black-duck", "wood-duck"], "run.years": 5, "replicates": 80}
    metapop.set_season("victoria", settings, processes=EDITORS["object"])
    assert {count - year for year, count in SEEN} == {0, settings["run.burn_in"]}


def test_an_object_keeps_the_settings_of_its_own_future(tmp_path):
    class Wrapped:
        def __init__(self, inner):
            self.inner, self.calls, self.__name__ = inner, 0, getattr(inner, "__name__", type(inner).__name__)

        def __call__(self, model, rng):
            self.calls += 1
            self.inner(model, rng)

    for command in ("run", "quota"):
        plain = COMMANDS[command](swan(tmp_path))
        wrapped = COMMANDS[command](swan(tmp_path), processes=lambda year: list(map(Wrapped, year)))
        for name, table in plain.tables.items():
            pd.testing.assert_frame_equal(wrapped.tables[name], table)


def test_many_objects_are_each_copied_whole_and_an_open_file_is_shared(tmp_path):
    with (tmp_path / "log").open("w") as log:
        originals = [OnItself() for _ in range(50)]
        for number, each in enumerate(originals):
            each.totals, each.inner, each.log = [number], OnItself(), log
        copies = own_copies(originals)
    assert [(each.totals, each.inner.totals, each.log) for each in copies] == [([n], [], log) for n in range(50)]
    assert not {id(each.inner) for each in copies} & {id(each.inner) for each in originals}


def test_picked_replicates_take_their_state_with_them():
    model = small_model([[[1, 1]]], [10], [], replicates=3)
    region = model.regions["a"]
    region.birds = region.birds * np.array([1, 2, 3])[:, None, None]
    region.census, region.state["immune"] = region.abundance, np.array([[1, 10], [2, 20], [3, 30]])
    become(model, model, np.array([2, 2, 0]))
    assert region.abundance.tolist() == region.census.tolist() == [6, 6, 2]
    assert region.state["immune"].tolist() == [[3, 30], [3, 30], [1, 10]]


@pytest.mark.parametrize("kept", [np.zeros(7), [1, 2], "text"])
def test_state_of_another_shape_is_refused(kept, tmp_path):
    with pytest.raises(metapop.InputError, match=r"region.state\['x'\] must be an array of numbers whose first axis"):
        metapop.run_study(swan(tmp_path), processes=last(lambda model, _: model.subregions[0].state.update(x=kept)))


def test_what_is_recorded_is_a_metric_in_the_years_and_regions_that_have_it(tmp_path):
    def sometimes(model, rng):
        for name, region in model.regions.items():
            region.record("always", np.full(len(region.birds), 0.00025))
            if name == "b" and model.year == 7:  # no year of the burn-in
                region.record("once", np.ones(region.birds.shape))

    species = SWAN | {"capacity": {"a": 8000, "b": 8000}}
    study = bird(tmp_path, species, "ab", replicates=600, run={"burn_in": BURN_IN, "years": 8})
    yearly = metapop.run_study(study, processes=last(sometimes)).yearly
    always, once = (yearly[yearly.metric == name] for name in ("always", "once"))
    assert always.query("region == 'total'").year.tolist() == list(range(1 - BURN_IN, 9))
    assert value(always, region="total", year=3) == pytest.approx(0.0005)
    assert once[["region", "year", "mean"]].to_numpy().tolist() == [["b", 8, 4], ["total", 8, 4]]


def flu(model, rng):
    for region in model.subregions:
        immune = region.state.setdefault("immune", np.zeros(len(region.birds)))
        infected = np.where(rng.random(len(immune)) < 0.3, 1 - immune, 0)
        dead = rng.binomial(region.birds, (infected * model.own["flu_deaths"])[:, None, None])
        region.birds = region.birds - dead
        region.state["immune"] = (immune + infected) / 2
        region.record("flu_deaths", dead)


def test_an_own_parameter_is_ranked_and_lowers_the_quota(tmp_path):
    ranges = {"own.flu_deaths": [0, 0.5], "species.x.clutch_size": [1.9, 2.1]}
    study = swan(tmp_path, own={"flu_deaths": 0.3}, sensitivity={"ranges": ranges}, run={"burn_in": 10, "years": 30})
    ranked = metapop.rank_parameters(study, samples=200, processes=last(flu)).samples
    assert ranked["own.flu_deaths"].corr(ranked["a.mean_pct_k"]) < -0.7

    def rate(deaths):
        settings = {"own.flu_deaths": deaths, "quota.rules": "proportional", "quota.what_ifs": False}
        return metapop.advise_quota(study, settings, processes=last(flu)).advice.iloc[0]

    healthy, sick = rate(0), rate(0.3)
    assert sick.boundary_upper < healthy.boundary_lower


def test_a_missing_own_parameter_is_named(tmp_path):
    with pytest.raises(metapop.InputError, match=r"model.own\['flu_deaths'\].*Did you mean 'flu_death'"):
        metapop.run_study(swan(tmp_path, own={"flu_death": 0.3}), processes=last(flu))


@pytest.fixture
def counts(tmp_path):
    """Half the birds die in the ninth year."""
    birds = np.where(np.arange(12) < 9, 8000, [0] * 9 + [4500, 5300, 6100])
    pd.DataFrame({"year": 2000 + np.arange(12), "count": birds, "se": 200}).to_csv(tmp_path / "counts.csv", index=False)
    return tmp_path / "counts.csv"


def test_a_calibration_follows_the_year_and_the_state_and_hands_both_on(tmp_path, counts):
    def outbreak(model, rng):
        region = model.subregions[0]
        # The state is a copy of the birds, so it shows whether the two were ever parted.
        assert np.array_equal(region.state.get("birds", region.birds), region.birds)
        years = region.state.setdefault("years", np.zeros(len(region.birds), int))
        SEEN.append((model.year, years[0]))
        region.birds = rng.binomial(region.birds, 1 - np.where(years == 9, model.own["deaths"], 0)[:, None, None])
        years += 1

    def remember(model, rng):
        model.subregions[0].state["birds"] = model.subregions[0].birds.copy()

    def edit(year):
        return [outbreak, *year, remember]

    fitting = {"priors": {"own.deaths": [0, 0.9]}, "draws": 120, "particles": 8, "variation": False}
    study = swan(tmp_path, own={"deaths": 0.1}, calibration=fitting)
    fitted = metapop.calibrate_study(study, counts, processes=edit)
    assert {year for year, count in SEEN if year == count} == set(range(15)) == {year for year, _ in SEEN}
    deaths = fitted.posterior.set_index("parameter").loc["own.deaths"]
    assert 0.3 < deaths.lower < deaths.upper < 0.65
    SEEN.clear()
    stored = fitted.save(tmp_path / "fitted") / "study.toml"
    metapop.advise_quota(stored, {"quota.rules": "proportional", "quota.what_ifs": False}, processes=edit)
    assert {count - year for year, count in SEEN} == {12}


@pytest.mark.parametrize("kept", ["region", "model", "object", "method"])
def test_a_calibration_refuses_a_memory_that_it_cannot_follow(kept, tmp_path, counts):
    with pytest.raises(metapop.InputError, match=r"is kept on the .* Keep it in region.state"):
        metapop.calibrate_study(swan(tmp_path, calibration={"draws": 200}), counts, processes=EDITORS[kept])
