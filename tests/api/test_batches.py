"""What the manual says of mesa.batch_run. CI runs this under several versions of Mesa."""

import mesa
import pandas as pd
import pytest

import metapop
from tests.test_docs import ROOT, blocks

MESA = tuple(int(part) for part in mesa.__version__.split(".")[:2])


@pytest.fixture(scope="module")
def kind():
    return type(metapop.build_model("victoria", {"run.burn_in": 2, "run.years": 6}))


def batch(kind, parameters, max_steps=3, **options):
    rows = pd.DataFrame(mesa.batch_run(kind, parameters, max_steps=max_steps, display_progress=False, **options))
    return rows.groupby("RunId").agg({"year": "max", "census": "sum"})


def test_the_example_prints_victorias_fourth_year_at_each_rate():
    (example,) = [text for _, _, text in blocks(ROOT / "docs/python.md") if "batch_run" in text]
    model, printed = metapop.build_model("victoria", species="grey-teal", harvest_rate=0.1), []
    names = {"model": model, "print": printed.append}
    exec(example, names)
    (shown,), rows = printed, pd.DataFrame(names["rows"])
    assert shown.harvest_rate.tolist() == [0, 0.1, 0.2]
    assert (shown.harvest / shown.census).tolist() == pytest.approx([0, 0.1, 0.2], abs=0.001)
    assert (set(rows.year), set(rows.Step), set(rows.region)) == ({4}, {4}, set(model.regions))


def test_repeats_have_their_own_luck(kind):
    repeats = {"iterations": 5} if MESA < (3, 4) else {"rng": [None] * 5}
    runs = batch(kind, {"harvest_rate": 0.1}, **repeats)
    assert len(runs) == 5
    assert runs.census.nunique() > 1


def test_chosen_seeds_give_the_runs_that_are_stepped_by_hand(kind):
    by_hand = []
    for model in (kind(seed=1), kind(seed=2)):
        model.advance(3)
        by_hand.append(model.datacollector.get_model_vars_dataframe().census.iloc[-1])
    mesas_way = batch(kind, {"seed": [1, 2]}) if MESA < (3, 4) else batch(kind, {}, rng=[1, 2])
    assert mesas_way.census.tolist() == by_hand
    assert batch(kind, {"overrides": [{"seed": 1}, {"seed": 2}]}).census.tolist() == by_hand


def test_only_a_newer_mesa_reports_the_last_year(kind):
    assert batch(kind, {"harvest_rate": 0.1}, max_steps=6).year.item() == (5 if MESA < (3, 5) else 6)
    assert batch(kind, {"overrides": [{"run.years": 7}]}, max_steps=6).year.item() == 6
