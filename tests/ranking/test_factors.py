import numpy as np
import pandas as pd
import pytest

import metapop
from metapop.results import page_of

QUICK = {"run.species": "black-duck", "run.burn_in": 10, "run.years": 20, "sensitivity.aims": False}
MEAN = "VIC.mean_pct_k"


def ranked(results, output=MEAN):
    return results.influence[results.influence.output == output].set_index("parameter")


def projected(folder, shifts, runs=6):
    """Climate models whose SPEI is shifted by so much, and is otherwise the same noise."""
    rng, years = np.random.default_rng(0), range(2030, 2050)
    tables = [
        pd.DataFrame(shift + rng.normal(0, 0.1, (20, 4)), columns=["VIC", "NB", "LEB", "SA"])
        .assign(VIC=lambda table, shift=shift: table.VIC + shift)
        .assign(year=years, model=model, run=f"r{run}")
        for model, shift in shifts.items()
        for run in range(runs)
    ]
    pd.concat(tables).to_csv(folder / "models.csv", index=False)
    projection = {"spei": str(folder / "models.csv"), "rescale": False}
    return QUICK | {"scenarios.future": {"projection": projection}, "run.scenarios": "future"}


def test_each_row_is_run_in_its_rival_model_and_the_rivals_are_drawn_by_weight(calm_spei):
    """Without weather or movement, each model's birds settle where its own wounding loss puts them."""
    models = {"kind": {"weight": 3}, "cruel": {"weight": 1, "set": {"harvest.crippling_loss": 0.9}}}
    models["unweighted"] = {"weight": 0}
    ranges = {"harvest.rate": [0.02, 0.1], "harvest.crippling_loss": {"factor": [0.9, 1.1]}}
    settings = {"climate.spei": calm_spei, "run.scenarios": "isolated", "run.years": 400, "models": models}
    results = metapop.rank_parameters(
        "victoria", QUICK | settings | {"sensitivity.ranges": ranges}, samples=200, factors="model", method="pawn"
    )
    rows = results.samples
    assert dict(rows.model.value_counts()) == {"kind": 150, "cruel": 50}
    loss = rows["harvest.crippling_loss"] * np.where(rows.model == "cruel", 0.9 / 0.23, 1)
    s0, s1 = 0.56 / 3.43, 0.63 / 3.43
    most, clutch = 2 * (np.exp(0.34) - s1) / s0, 2 * (1 / (1 - (1 + loss) * rows["harvest.rate"]) - s1) / s0
    assert rows[MEAN].to_numpy() == pytest.approx((100 * (most / clutch - 1) / (most / 10 - 1)).to_numpy(), abs=1)
    assert results.ranges.distribution.iloc[-1] == "kind (75%), cruel (25%)"


def test_climate_models_are_ranked_unasked_and_are_not_the_models_own_randomness(tmp_path):
    settings = projected(tmp_path, {"wet": 0.4, "middling": 0, "dry": -0.4})
    settings |= {"sensitivity.ranges": {"harvest.crippling_loss": [0.2, 0.25]}}
    results = metapop.rank_parameters("victoria", settings, samples=300)
    assert ranked(results).influence["climate_model"] > 90
    assert dict(results.samples.climate_model.value_counts()) == {"wet": 100, "middling": 100, "dry": 100}
    hidden = metapop.rank_parameters("victoria", settings | {"sensitivity.factors": []}, samples=300)
    assert results.diagnostics.noise_share[0] < 0.1 < 0.5 < hidden.diagnostics.noise_share[0]

    results.save(tmp_path / "out")
    again = metapop.rank_parameters(tmp_path / "out", method="pawn")
    assert ranked(again).index[0] == "climate_model"
    assert "the climate model matters most" in page_of(again).headline


def test_forty_climate_models_that_agree_are_no_better_than_the_dummy(tmp_path):
    settings = projected(tmp_path, dict.fromkeys(map("m{}".format, range(40)), 0))
    settings |= {"sensitivity.ranges": {"harvest.rate": [0, 0.4]}}
    influence = ranked(metapop.rank_parameters("victoria", settings, samples=400))
    assert influence.influence["harvest.rate"] > 95
    assert not influence.above_floor["climate_model"]


def test_sobol_gives_a_factor_its_share_of_the_variance(tmp_path):
    settings = projected(tmp_path, {"wet": 0.4, "dry": -0.4}) | {"sensitivity.ranges": {"harvest.rate": [0, 0.3]}}
    results = metapop.rank_parameters("victoria", settings, samples=256, method="sobol")
    rows = results.samples
    between = rows.groupby("climate_model")[MEAN].transform("mean").var() / rows[MEAN].var()
    index = results.indices.set_index(["output", "parameter", "measure"]).loc[MEAN, "climate_model", "first_order"]
    assert index.lower < between < index.upper


def test_one_climate_model_can_be_chosen_by_name(tmp_path):
    settings = projected(tmp_path, {"wet": 0.4, "dry": -0.4})
    study = metapop.load_study("victoria", settings | {"scenarios.future.projection.model": "dry"})
    assert study.projections["future"].future(20, np.arange(12)).max() < 0.1
    with pytest.raises(metapop.InputError, match=r"no climate model 'drry'.*dry"):
        metapop.load_study("victoria", settings | {"scenarios.future.projection.model": "drry"})


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({"models": {}}, {"factors": ["model"]}, "two or more"),
        ({}, {"factors": ["climate_model"]}, "baseline needs a projection"),
        ({}, {"factors": ["model"], "method": "morris"}, "a factor has none"),
        ({}, {"survey": "spring.csv"}, "goes with --advice"),
    ],
)
def test_what_cannot_be_ranked_is_refused(settings, options, message):
    with pytest.raises(metapop.InputError, match=message):
        metapop.rank_parameters("victoria", QUICK | settings, **options)
