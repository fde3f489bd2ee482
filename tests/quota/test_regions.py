"""One rate, or one quota, over several regions."""

import numpy as np
import pytest

import metapop
from metapop import InputError, InputWarning
from metapop.futures.strategy import Strategy
from tests.support import QUOTA, SMALL, bird, trial, value

STILL = {
    "stages": ["adult"],
    "transitions": [[1]],
    "fecundity": [[0]],
    "start": {"a": 600_000, "b": 200_000, "c": 50_000},
}
BOTH = {"harvest.regions": ["VIC", "SA"], "run.years": 20}


def first_bags(folder, **harvest):
    study = bird(folder, STILL, "abc", harvest={"rates": [0.1], "background": {"c": 0.02}} | harvest)
    yearly = metapop.run_study(study).yearly.query("year == 1 and metric == 'harvest'")
    return yearly.set_index("region")["mean"].round().to_dict()


def test_one_rate_falls_on_every_hunted_region_and_their_sum_has_its_own_rows(tmp_path):
    assert first_bags(tmp_path, regions=["a", "b"]) == {
        "a": 60_000,
        "b": 20_000,
        "c": 1000,
        "hunted": 80_000,
        "total": 81_000,
    }
    assert first_bags(tmp_path, regions="all")["c"] == 5000


def test_fixed_shares_move_the_bag_between_regions_but_not_between_countries(tmp_path):
    split = first_bags(tmp_path, regions=["a", "b"], shares={"a": 0.5, "b": 0.5})
    assert (split["a"], split["b"]) == (40_000, 40_000)
    assert first_bags(tmp_path, regions=["a", "b"], shares={"Canada": 0.5, "USA": 0.5})["b"] == 20_000


def test_a_quota_is_a_share_of_the_hunted_regions_count(tmp_path):
    study = bird(tmp_path, STILL, "abc", harvest={"regions": ["a", "b"]}, quota={"uncertain": False})
    paths = trial(study, ["x"], by_region=True).run(Strategy(rate=0.1))
    assert paths.bags["x"][0] == pytest.approx(80_000, abs=2)
    assert paths.regions["x"][:, 1, 0] == pytest.approx([540_000, 180_000, 50_000], abs=1)


def test_hunting_all_the_regions_allows_less_than_hunting_one_that_the_others_refill():
    one = metapop.advise_quota("victoria", QUOTA | {"run.years": 20})
    with pytest.warns(InputWarning, match="the model has scaled them"):
        every = metapop.advise_quota("victoria", QUOTA | {"harvest.regions": "all", "run.years": 20})
    assert every.advice.harvest_rate[0] < 0.8 * one.advice.harvest_rate[0]
    assert every.recommendation["count"][0] > 5 * one.recommendation["count"][0]
    assert every.regions.hunted.all()


def test_a_region_that_bears_too_large_a_share_is_named():
    results = metapop.advise_quota("victoria", QUOTA | BOTH | {"harvest.shares": {"VIC": 0.3, "SA": 0.7}})
    chances = results.regions.set_index("region").probability_not_depleted
    assert chances["SA"] < 0.5 < 0.9 < chances["VIC"] <= chances["NB"]
    assert "in South Australia alone" in results._repr_html_()
    quota = results.recommendation.quota_birds[0]
    assert results.shares.quota_birds[:2].tolist() == pytest.approx([0.3 * quota, 0.7 * quota], abs=1)


def test_the_neighbours_harvests_cost_victoria_birds():
    heavy = {"harvest.background": {"NB": 0.12}, "quota.what_ifs": True, "run.years": 12, "replicates": 100}
    table = metapop.advise_quota("victoria", QUOTA | heavy).what_ifs.query("question == 'neighbours'")
    assert value(table, "yield_share", case="none") > 1.1 * value(table, "yield_share", case="as now")


@pytest.mark.slow
def test_every_command_takes_several_regions(tmp_path, no_figures):
    run = metapop.run_study("victoria", SMALL | BOTH)
    left = run.regions.query("harvest_rate == 0.3").set_index("region").pct_of_unhunted
    assert left[["VIC", "SA"]].max() < left[["NB", "LEB"]].min()
    season = metapop.set_season("victoria", QUOTA | BOTH | {"replicates": 100, "run.years": 8})
    assert season.regions.hunted.tolist() == [True, False, False, True]
    ranked = metapop.rank_parameters("victoria", SMALL | BOTH, samples=100, method="pawn")
    assert "hunted.depletion_pct" in set(ranked.diagnostics.output)
    for index, results in enumerate((run, season, ranked)):
        assert results.save(tmp_path / str(index)).exists()


def test_whichever_of_region_and_regions_is_given_last_holds(tmp_path):
    assert metapop.load_study("prairie-strata", {"harvest.region": 30}).harvest.regions is None
    (tmp_path / "mine.toml").write_text('format = 3\nextends = "victoria"\nharvest.regions = "all"')
    assert metapop.load_study(tmp_path / "mine.toml").harvest.region is None


@pytest.mark.parametrize(
    ("harvest", "message"),
    [
        ({"regions": ["a", "d"]}, "'d' is not a region"),
        ({"regions": ["a", "b"], "shares": {"a": 1}}, "Give its share"),
        ({"regions": ["a", "b"], "shares": {"a": 0.5, "b": 0.2}}, "add up to 0.7"),
        ({"regions": ["a"], "region": "b"}, "not both"),
    ],
)
def test_bad_regions_and_shares_are_explained(tmp_path, harvest, message):
    with pytest.raises(InputError, match=message):
        bird(tmp_path, STILL, "abc", harvest=harvest)


def test_a_built_model_has_a_network_that_mesa_draws():
    pytest.importorskip("solara")
    from mesa.visualization import SpaceRenderer
    from mesa.visualization.components import AgentPortrayalStyle

    model = metapop.build_model("prairie-strata", {"run.burn_in": 1})
    graph = model.grid.G
    assert {graph.nodes[node]["name"] for node in graph[0]} >= {"27", "30"}
    assert all(agent.cell.agents == [agent] for agent in model.agents)
    assert graph.nodes[0]["pos"] == pytest.approx((-112, 53), abs=1.5)
    assert model.regions["26"].geometry.area > 1
    renderer = SpaceRenderer(model, backend="matplotlib")
    renderer.render(lambda agent: AgentPortrayalStyle(size=50))
    assert sum(len(np.atleast_2d(each.get_offsets())) == 15 for each in renderer.canvas.collections) >= 1
