"""Advice over a weighted set of rival models."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metapop
from metapop.model.rivals import models_of
from metapop.results import page_of
from tests.support import QUOTA, flags, value

QUICK = QUOTA | {"run.years": 20, "run.burn_in": 10}
ISOLATED = {"scenarios.baseline.dispersal": False}


def advised(settings=None, **options):
    return metapop.advise_quota("victoria", QUICK | (settings or {}), **options)


def rate(results):
    return results.recommendation.harvest_rate[0]


def text(results):
    page = page_of(results)
    return " ".join(str(block) for block in [*page.answer, *(each for part in page.sections for each in part.blocks)])


@pytest.fixture(scope="module")
def alone():
    return rate(advised(workers=1))


def test_two_copies_of_a_model_give_its_rate_and_a_model_without_weight_changes_nothing(alone):
    results = advised(
        {
            "models": {
                "a": {"weight": 2},
                "b": {"weight": 2, "set": {"run.burn_in": 10}},
                "c": {"weight": 0, "set": ISOLATED},
            }
        }
    )
    assert rate(results) == alone
    own = results.models.set_index("model")
    assert own.weight.tolist() == pytest.approx([0.5, 0.5, 0])
    assert own.harvest_rate["a"] == own.harvest_rate["b"] == alone > 1.4 * own.harvest_rate["c"]
    assert results.recommendation.rate_without_immigration[0] == own.harvest_rate["c"]
    assert "much the same rates" in text(results)


@pytest.mark.slow
def test_the_pooled_rate_lies_between_its_models_and_follows_their_weights(alone):
    even, slight = (advised({"models": {"open": {"weight": w}, "shut": {"set": ISOLATED}}}) for w in (1, 19))
    assert rate(advised(ISOLATED)) < rate(even) < rate(slight) < alone
    own = even.models.set_index("model")
    assert own.harvest_rate["shut"] < rate(even) < own.harvest_rate["open"]
    assert own.probability_not_depleted["shut"] < 0.9 <= own.probability_not_depleted.mean()
    assert even.recommendation.limiting_model[0] == "shut"
    assert 'The model "shut" limits it for the Pacific Black Duck' in text(even)

    table = slight.decision.set_index(["model", "harvest_rate"]).drop(columns="species")
    assert table.loc["all"].index.tolist() == [0, 0.05, 0.1, 0.15, 0.2]
    mixed = 0.95 * table.loc["open"] + 0.05 * table.loc["shut"]
    assert table.loc["all"].to_numpy() == pytest.approx(mixed.to_numpy(), rel=1e-3)
    assert table.loc["all", 0].tolist()[:4] == [0, 100, 1, 1]
    assert (np.diff(table.loc["all"].pct_of_unhunted) < 0).all()
    # At the past rate, the birds stay near their usual count.
    assert table.mean_bag["open", 0.1] == pytest.approx(46_480, rel=0.15)


@pytest.mark.slow
def test_a_users_rule_and_process_reach_every_model():
    def halved(count, usual, spei, rate):
        return rate * count / 2

    def poached(model, rng):
        model.birds = rng.binomial(model.birds, 0.9)

    models = {"models": {"a": {}, "b": {"set": ISOLATED}}}
    plain, changed = advised(models), advised(models, rules={"halved": halved}, processes=lambda year: [*year, poached])
    assert (changed.models.harvest_rate < plain.models.harvest_rate - 0.01).all()
    assert value(changed.advice, "boundary_rate", rule="halved") == pytest.approx(
        2 * changed.advice.boundary_rate[0], rel=0.15
    )


@pytest.fixture
def two_files(tmp_path):
    """A study whose rival, in a folder of its own, has a slower Black Duck and no Grey Teal."""
    (tmp_path / "fit").mkdir()
    spei = metapop.load_study("victoria").spei
    spei.to_csv(tmp_path / "fit/spei.csv")
    (spei / 2).to_csv(tmp_path / "calm.csv")
    (tmp_path / "fit/study.toml").write_text(
        'format = 3\nextends = "victoria"\nmodels = {}\nrun.species = "black-duck"\nrun.years = 7\n'
        'climate.spei = "spei.csv"\n'
        "[species.black-duck]\nmax_growth_rate = 0.15\nsurvey = { estimate = 400000, usual = 9 }\n"
    )
    (tmp_path / "mine.toml").write_text(
        'format = 3\nextends = "victoria"\n[models.calm]\nset = { climate.spei = "calm.csv" }\n'
        '[models.slow]\nstudy = "fit/study.toml"\nweight = 3\n'
    )
    return tmp_path / "mine.toml"


def test_another_study_gives_its_model_and_is_asked_our_question(two_files):
    settings = {"harvest.crippling_loss": 0.4, "run.scenarios": "drying", "species.black-duck.clutch_size": 9}
    models = models_of(metapop.load_study(two_files, settings))
    calm, slow = (model.study for model in models.rivals)
    duck = slow.species["black-duck"]
    assert (duck.max_growth_rate, duck.clutch_size, duck.survey.usual) == (0.15, 9, 464_800)
    assert (slow.run.years, slow.main_scenario, slow.harvest.crippling_loss) == (50, "drying", 0.4)
    assert calm.spei.to_numpy() == pytest.approx(slow.spei.to_numpy() / 2)
    assert [model.weight for model in models.having("black-duck")] == [0.25, 0.75]
    assert [(model.name, model.weight) for model in models.having("grey-teal")] == [("calm", 1)]
    copy = metapop.init_study(two_files, two_files.parent / "far/away.toml")
    assert metapop.load_study(copy).to_toml() == metapop.load_study(two_files).to_toml()


@pytest.mark.slow
def test_results_hold_their_models_whole_and_a_floor_in_birds_is_the_same_for_all(two_files, cli, no_figures):
    settings = QUICK | {"run.species": ["black-duck", "grey-teal"], "quota.floor.birds": "{black-duck=100000}"}
    del settings["models"]
    assert cli("quota", two_files, *flags(settings), "--out", "out").code == 0
    shutil.rmtree("fit")
    Path("calm.csv").unlink()
    stored = metapop.open_results("out")
    assert stored.models.model.tolist() == ["calm", "slow", "calm"]
    assert stored.models.floor_birds[:2].tolist() == [100_000, 100_000]
    pd.testing.assert_frame_equal(metapop.advise_quota("out/study.toml").models, stored.models, check_dtype=False)


def test_floors_that_differ_greatly_are_named():
    results = advised({"models": {"a": {}, "b": {"set": ISOLATED | {"quota.past_rate": 0.25}}}})
    assert "The models' own floors differ greatly" in text(results)


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ({"a": {"weight": 0}}, "every weight is 0"),
        ({"a": {"weight": -1}}, "models.a.weight"),
        ({"all": {}}, "this name is kept"),
        ({"a": {"set": {"quota.floor.threshold": 0.1}}}, "must be the same for every model"),
        ({"a": {"set": {"harvest.cripling_loss": 0.1}}}, "models.a: .*Did you mean 'crippling_loss'"),
        ({"a": {"study": "pintail"}}, "pintail is not a metapopulation study"),
        ({"a": {"study": "template"}}, "models.a: it has none of this study's species"),
        ({"a": {"study": "gone.toml"}}, "there is no file"),
        ({"a": {"set": {"run.species": "grey-teal"}}}, "no model with a weight above 0 has 'black-duck'"),
    ],
)
def test_a_fault_in_a_set_is_named(models, message):
    with pytest.raises(metapop.InputError, match=message):
        advised({"models": models})


def test_victoria_has_one_advice_which_lies_between_its_models(alone):
    results = metapop.advise_quota("victoria", {key: setting for key, setting in QUICK.items() if key != "models"})
    own = results.models.set_index("model")
    assert own.weight.to_dict() == {"paper": 0.5, "fitted": 0.05, "compensated": 0.45, "no-immigration": 0, "drying": 0}
    assert own.harvest_rate["fitted"] < rate(results) <= max(alone, own.harvest_rate["compensated"])
    assert own.harvest_rate["fitted"] < own.harvest_rate["compensated"]
    assert value(results.parameters, "status", parameter="models.fitted.weight") == "assumed"


def test_futures_go_by_weight_but_a_species_only_model_gets_them_all():
    models = {
        "heavy": {"weight": 10, "set": {"run.species": ["black-duck"]}},
        "half": {"weight": 5, "set": {"run.species": ["black-duck"]}},
        "slight": {"weight": 0.1, "set": {"run.species": ["black-duck"]}},
        "teal": {"weight": 0.1, "set": {"run.species": ["grey-teal"]}},
        "reported": {"weight": 0},
    }
    study = metapop.load_study("victoria", {"models": models, "run.species": ["black-duck", "grey-teal"]})

    def futures(models):
        return [model.study.replicates for model in models.rivals]

    assert futures(models_of(study)) == [1000, 500, 250, 1000, 500]
    assert futures(models_of(study).with_futures(4000)) == [4000, 2000, 250, 4000, 500]
    assert futures(models_of(study).with_futures(100)) == [100] * 5
