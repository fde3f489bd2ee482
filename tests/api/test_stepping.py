import copy
import pickle

import mesa
import numpy as np
import pandas as pd
import pytest

import metapop
from tests.support import value


def birds(model):
    return np.array([region.birds for region in model.subregions])


def test_stepping_gives_the_numbers_of_run():
    settings = {"run.years": 6, "run.species": "grey-teal", "run.scenarios": "drying", "harvest.rates": 0.2}
    yearly = metapop.run_study("victoria", settings | {"replicates": 30}).yearly
    model = metapop.build_model(
        "victoria", {"run.years": 6}, species="Grey Teal", scenario="drying", harvest_rate=0.2, replicates=30
    )
    model.run_model()
    agents, totals = model.datacollector.get_agent_vars_dataframe(), model.datacollector.get_model_vars_dataframe()
    assert (model.steps, totals.year.tolist()) == (6, list(range(7)))
    for name, metric in {"census": "abundance", "harvest": "harvest"}.items():
        assert value(agents.loc[6], name, region="VIC") == pytest.approx(
            value(yearly, year=6, region="VIC", metric=metric)
        )
        assert totals[name][6] == pytest.approx(value(yearly, year=6, region="total", metric=metric))
    victoria = model.regions["VIC"]
    assert value(agents.loc[6], "age_1_male", region="VIC") == victoria.by_stage_and_sex.male["age_1"]
    assert victoria.by_stage_and_sex.to_numpy().sum() == pytest.approx(victoria.abundance.mean())
    with pytest.raises(metapop.InputError, match=r"larger run\.years"):
        model.step()


class Warden(mesa.Agent):
    pass


def lead(model, rng):
    for region in model.subregions:
        region.birds = rng.binomial(region.birds, 0.9)


@pytest.mark.parametrize("study", ["victoria", "prairie-mallard", "shrike", "template"])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_continues_the_same_and_ids_stay_unique(study, duplicate):
    model = metapop.build_model(study, replicates=3)
    Warden(model)
    model.processes.append(lead)
    model.step()
    twin = duplicate(model)
    for each in (model, twin):
        Warden(each)
        each.advance(3)
        assert [agent.unique_id for agent in each.agents] == list(range(1, len(each.regions) + 3))
    np.testing.assert_array_equal(birds(model), birds(twin))
    pd.testing.assert_frame_equal(*(each.datacollector.get_agent_vars_dataframe() for each in (model, twin)))
    assert (twin.steps, birds(twin).any()) == (4, True)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_batch_run_keeps_the_study_and_varies_the_luck():
    kind = pickle.loads(pickle.dumps(type(metapop.build_model("template", {"run.burn_in": 5}))))
    rows = mesa.batch_run(kind, {"harvest_rate": [0, 0.1]}, iterations=2, max_steps=8, display_progress=False)
    last = pd.DataFrame(rows)
    assert set(last.region) == set(metapop.load_study("template").regions)
    home = last[last.region == metapop.load_study("template").harvest.region].groupby("harvest_rate")
    assert home.census.nunique().tolist() == [2, 2]
    assert home.harvest.max()[0] == 0 < home.harvest.min()[0.1]


def test_solara_viz_steps_plots_and_resets():
    solara = pytest.importorskip("solara")
    import ipyvuetify
    from mesa.visualization import SolaraViz, make_plot_component

    model = solara.reactive(metapop.build_model("template", harvest_rate=0.1))
    slider = {"type": "SliderFloat", "value": 0.3, "min": 0, "max": 0.5, "step": 0.05, "label": "Rate"}
    page = SolaraViz(model, components=[make_plot_component("census")], model_params={"harvest_rate": slider})
    _, shown = solara.render(solara.AppLayout(children=[page]), handle_error=False)

    def click(label):
        (button,) = (each for each in shown.find(ipyvuetify.Btn).widgets if label in each.children)
        button.click()

    click("Step")
    assert model.value.year == 1
    click("Reset")
    assert (model.value.year, model.value.study.title) == (0, metapop.load_study("template").title)
    click("Step")
    home = model.value.regions[model.value.study.harvest.region]
    assert home.history["harvest"][0] / home.census == pytest.approx(0.3, abs=0.01)
    shown.close()


@pytest.mark.parametrize(
    ("study", "given", "message"),
    [
        ("victoria", {"species": "grey-tael"}, "grey-teal"),
        ("victoria", {"scenario": "dry"}, "drying"),
        ("victoria", {"harvest_rate": 10}, "0.1"),
        ("victoria", {"replicates": 0}, "replicates"),
        ("prairie-mallard", {"harvest_rate": 0.1}, "follow its numbers"),
        ("pintail", {}, "metapop policy"),
    ],
)
def test_bad_arguments(study, given, message):
    with pytest.raises(metapop.InputError, match=message):
        metapop.build_model(study, **given)
