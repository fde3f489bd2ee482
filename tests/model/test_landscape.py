"""Tables in place of typing, stages that count, links, and plans by place. Every landscape here is invented."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metapop
from metapop import InputError, InputWarning
from metapop.engine.draws import Expectations
from metapop.engine.journeys import travel
from metapop.execution.chunks import Chunk
from metapop.model.assembly import Assembly
from metapop.model.movement import dispersal_of
from tests.support import assert_mean, bird, birds_by_year, value

FROZEN = {"transitions": [[1, 0], [0, 1]], "fecundity": [[0, 0], [0, 0]]}
FULL = {"transitions": [[0, 0], [1, 1]], "fecundity": [[9, 9], [0, 0]], "start": None, "density": "ceiling"}
LINE = "region,x_km,y_km,group\na,0,0,north\nb,30,40,north\nc,300,400,south\n"


@pytest.fixture
def landscape(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(species, regions="", files=(), **tables):
        for name, text in ({"patches.csv": LINE} | dict(files)).items():
            Path(name).write_text(text)
        return bird(None, species, regions, **({"format": 4, "map": {"points": "patches.csv"}} | tables))

    return make


def after_a_year(study, replicates=4000):
    model = metapop.build_model(study, replicates=replicates)
    model.step()
    return np.array([region.abundance for region in model.subregions])


def test_two_patches_with_a_known_exchange_follow_their_markov_chain(landscape):
    species = FROZEN | {"start": {"a": [0, 1000]}, "dispersal": {"links": "links.csv"}}
    study = landscape(species, "ab", {"links.csv": "from,to,chance\na,b,0.3\nb,a,0.1\n"})
    birds = birds_by_year(study)
    assert (birds.sum(axis=0) == 1000).all()
    for year in (1, 2, 10):
        away = 0.75 * (1 - 0.6**year)
        assert_mean(birds[1, year - 1], 1000 * away)
        assert_mean((birds[1, year - 1] - 1000 * away) ** 2, 1000 * away * (1 - away))


@pytest.mark.parametrize("birds", [3, 60, 100_000])
def test_few_birds_or_many_travel_as_a_multinomial(birds):
    rng = np.random.default_rng(0)
    pull, to, weights = rng.uniform(0, 1, 30) * (np.arange(30) % 7 > 0), rng.permutation(30), np.exp(-np.arange(30) / 6)
    survival, leaving, out = rng.uniform(0.5, 1, 30), np.zeros((30, 1, 4000), int), np.zeros((30, 1, 4000), int)
    leaving[0] = birds
    first = np.r_[0, np.full(30, 30)]
    travel(
        rng.integers(2**64, size=4, dtype=np.uint64), leaving, pull[None], first, to, weights[None], survival[None], out
    )
    share = pull[to] * weights * survival / (pull[to] @ weights)
    share, drawn = np.r_[share, 1 - share.sum()], np.vstack([out[to, 0], birds - out.sum(axis=0)])
    assert not drawn[share == 0].any()
    assert stats.chisquare(drawn.sum(axis=1)[share > 0], 4000 * birds * share[share > 0]).pvalue > 0.001
    assert_mean((drawn[share.argmax()] - birds * share.max()) ** 2, birds * share.max() * (1 - share.max()))


NEAR = 3 * np.exp(-0.5)
WAYS = {
    "pool": ({"site_fidelity": 4}, [0.2 * 3 / 10, 0.2 * 6 / 10]),
    "distance": (
        {"site_fidelity": 4, "distance_scale_km": 100},
        0.2 * np.r_[NEAR, 6 / np.e**5] / (1 + NEAR + 6 / np.e**5),
    ),
    "greatest": ({"site_fidelity": 4, "distance_scale_km": 100, "greatest_km": 60}, [0.2 * NEAR / (1 + NEAR), 0]),
    "links": ({"links": "links.csv"}, [0.1, 0.05]),
    "matrix": ({"matrix": "matrix.csv"}, [0.1, 0.05]),
}
MOVES = {
    "links.csv": "from,to,chance\na,b,0.1\na,c,5%\n",
    "matrix.csv": "from,a,b,c\na,0.85,0.1,0.05\nb,0,1,0\nc,0,0,1\n",
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("survival", "crowding"), [(1, 0), (0.6, 0), (1, 2), (0.6, 1)])
def test_birds_die_on_the_way_and_leave_more_when_crowded(landscape, way, survival, crowding):
    how, chances = WAYS[way]
    species = FROZEN | {"start": {"a": [500, 1500]}, "capacity": {"a": 1000, "b": 3000, "c": 6000}, "density": "none"}
    study = landscape(species | {"dispersal": how | {"survival": survival, "crowding": crowding}}, files=MOVES)
    moving = 2000 * 2**crowding * np.array(chances)
    expected = [2000 - moving.sum(), *survival * moving]
    for drawn, mean in zip(after_a_year(study), expected, strict=True):
        assert_mean(drawn, mean)
    model = metapop.build_model(study)
    model.birds = model.birds.astype(float)
    dispersal_of(study, "x")(model, Expectations(np.random.SFC64(0)))
    assert model.birds.sum(axis=(0, 1, 2)) == pytest.approx(expected)


def test_each_replicate_travels_by_its_own_capacity_and_none_is_lost_in_a_dry_land(landscape):
    species = FROZEN | {"start": {"a": [0, 50]}, "capacity": dict.fromkeys("abc", 1), "density": "none"}
    model = metapop.build_model(
        landscape(species | {"dispersal": WAYS["greatest"][0] | {"site_fidelity": 0}}), replicates=3
    )
    for name, capacity in {"a": [0, 1, 0], "b": [1, 0, 0], "c": [1, 1, 1]}.items():
        model.regions[name].drivers = {"capacity": np.array([capacity], float)}
    model.step()
    assert [region.abundance.tolist() for region in model.subregions] == [[0, 50, 50], [50, 0, 0], [0, 0, 0]]


def test_a_link_may_have_its_own_survival(landscape):
    links = {"links.csv": "From;To;Probability;Survival\na;a;0,5;\nA;b;0,3;0,5\na;c;0,2;\n"}
    birds = after_a_year(
        landscape(FROZEN | {"start": {"a": [0, 100]}, "dispersal": {"links": "links.csv"}}, files=links)
    )
    for drawn, mean in zip(birds, (50, 15, 20), strict=True):
        assert_mean(drawn, mean)


def test_a_ceiling_on_one_stage_leaves_the_other_alone(landscape):
    species = FULL | {"capacity": {"a": 100}, "density": {"form": "ceiling", "stages": "adult"}, "counted": "adult"}
    results = metapop.run_study(landscape(species, "a", run={"burn_in": 0, "years": 3}, replicates=500))
    assert value(results.yearly, "lower", region="a", metric="abundance", year=3) == 100
    assert value(results.yearly, "upper", region="a", metric="pct_k", year=1) == 100
    first = results.by_stage.query("region == 'total' and year == 1").set_index("stage")
    # It starts with K adults and, since λ is 10, nine young to each. Each of those 1,000 has nine more.
    assert first["mean"].tolist() == pytest.approx([9000, 100], abs=4.5 * (9000 / 500) ** 0.5)
    assert first.upper["young"] - first.lower["young"] == pytest.approx(3.92 * 9000**0.5, rel=0.15)


def test_only_the_stages_that_crowd_are_steady_at_k(landscape):
    species = {"fecundity": [[0.78, 1.08], [0, 0]], "start": None, "capacity": {"a": 1e8}, "counted": "adult"}
    study = landscape(species | {"density": {"form": "beverton-holt", "stages": "adult"}}, "a")
    assert birds_by_year(study, replicates=5)[0, -1] == pytest.approx(1e8, rel=1e-3)


def test_a_rate_is_a_share_of_the_counted_birds_and_falls_on_them_alone(landscape):
    study = landscape(FROZEN | {"start": {"a": [700, 300]}, "counted": "adult"}, "a")
    model = metapop.build_model(study, harvest_rate=0.1)
    model.step()
    assert (model.regions["a"].census[0], model.regions["a"].birds[0, :, 0].tolist()) == (300, [700, 270])


BY_YEAR = {"a": [100, 0, 40], "b": [10, 20, 30], "c": [5, 5, 5]}
TABLE = pd.DataFrame(BY_YEAR, pd.Index([2001, 2002, 2003], name="year"))
LONG = TABLE.stack().rename("capacity").rename_axis(["year", "region"]).reset_index()
FORMS = {
    "long": LONG.to_csv(index=False),
    "shuffled, as Excel saves it": LONG[::-1]
    .rename(columns={"capacity": "K", "region": "Patch"})
    .replace({"a": "A "})
    .to_csv(index=False, sep=";"),
    "a column for each region": TABLE.to_csv(),
    "a column for each year": TABLE.T.rename_axis("region").to_csv(),
    "as R names those": TABLE.T.add_prefix("X").rename_axis("region").to_csv(),
    "in thousands": LONG.assign(capacity=LONG.capacity / 1000)
    .rename(columns={"capacity": "K (thousands)"})
    .to_csv(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_capacity_by_year_is_followed_in_order_and_its_last_year_holds_on(landscape, form):
    study = landscape(FULL | {"capacity": "k.csv"}, files={"k.csv": FORMS[form]}, run={"burn_in": 4, "years": 5})
    assert (study.first_year, list(study.regions)) == (2001, ["a", "b", "c"])
    birds = birds_by_year(study, replicates=3)
    assert birds[1].T.tolist() == [[10, 20, 30, 30, 30]] * 3
    assert birds[0, :, 0].tolist() == [100, 0, 0, 0, 0]  # nothing moves, so it is not settled again


def test_a_run_that_starts_later_starts_later_in_the_table_and_a_skipped_year_keeps_the_last(landscape):
    with pytest.warns(InputWarning, match="skips 2 years"):
        study = landscape(
            FULL | {"capacity": "k.csv"},
            "a",
            {"k.csv": "region,year,capacity\na,2000,10\na,2001,20\na,2004,30\n"},
            run={"burn_in": 0, "years": 4, "first_year": 2001},
        )
    assert birds_by_year(study, replicates=1).ravel().tolist() == [20, 20, 20, 30]


def test_tables_give_the_results_of_typing_and_are_stored_as_tables(landscape):
    files = {
        "k.csv": "region,capacity\nc,5.5\nb,200\na,100\n",
        "start.csv": "region,adult,young\nb,7,3\na,1,0\nc,0,0\n",
    }
    species = {"density": "ceiling", "fecundity": [[1, 1], [0, 0]]}
    tabled = metapop.run_study(landscape(species | {"capacity": "k.csv", "start": "start.csv"}, files=files))
    typed = species | {"capacity": {"a": 100, "b": 200, "c": 5.5}, "start": {"a": [0, 1], "b": [3, 7]}}
    pd.testing.assert_frame_equal(tabled.yearly, metapop.run_study(landscape(typed, "abc")).yearly)
    folder = tabled.save("out")
    assert "5.5" not in (folder / "study.toml").read_text()
    Path("k.csv").unlink()
    changed = metapop.load_study(folder / "study.toml", {"species.x.capacity.b": 50})
    assert [each.birds for each in metapop.load_study(changed, {"seed": 2}).species["x"].capacity.values()] == [
        100,
        50,
        5.5,
    ]


def test_one_column_of_starting_birds_is_shared_among_the_stages(landscape):
    with pytest.warns(InputWarning, match="no row for a, c, so no bird starts there"):
        study = landscape({"start": "start.csv"}, files={"start.csv": "region,birds\nb,1000\n"})
    assert [region.abundance[0] for region in metapop.build_model(study).subregions] == [0, 1000, 0]


@pytest.mark.parametrize(
    ("key", "text", "complaint"),
    [
        ("capacity", "region,capacity\na,1\nb,1\n", "no capacity for 'c'"),
        ("capacity", "region,capacity\na,1\nb,1\nc,1\nd,1\n", "line 5.*'d' is not a region"),
        ("capacity", "region,capacity\na,1\nb,1\nc,1\nA,2\n", "duplicate region"),
        ("capacity", "region,capacity\na,1\nb,-3\nc,1\n", "line 3.*negative"),
        ("capacity", "region,capacity\na,1\nb,NA\nc,1\n", "line 3.*missing"),
        ("capacity", "region,capacity\na,1\nb,\nc,1\n", "line 3.*an empty cell marks a missing value"),
        ("capacity", "year,capacity\n2001,1\n", "no column 'region'"),
        ("capacity", LONG[1:].to_csv(index=False), "no capacity for 'a' in 2001"),
        ("start", "region,young\na,1\n", "no column for adult"),
        ("links", "from,to,chance\na,b,0.6\na,c,0.6\n", "add up to more than 1"),
        ("links", "from,to,chance\na,b,20\n", "not a share"),
        ("links", "from,to,chance\na,b,0.1\na,b,0.1\n", "duplicate link a to b"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(landscape, key, text, complaint):
    entry = {"dispersal": {key: "t.csv"}} if key == "links" else {key: "t.csv", "density": "none"}
    with pytest.raises(InputError, match=complaint):
        landscape(entry, files={"t.csv": text})


def test_correlation_falls_with_a_power_of_the_distance(landscape):
    correlation = {"regions": 0.9, "distance_km": 300, "power": 0.5}
    study = landscape({"yearly": {"all_breeding": {"sd": 0.1, "distribution": "normal"}}, "correlation": correlation})
    luck = Assembly(study, "x", "baseline", Chunk(0, 4000)).conditions.yearly()
    found = np.corrcoef([luck[region]["all_breeding"].ravel() for region in "abc"])[0, 1:]
    assert found == pytest.approx(0.9 * np.exp(-np.sqrt(np.array([50, 500]) / 300)), abs=4.5 / 200)


EVERYWHERE = FROZEN | {"start": {name: [0, 1000] for name in "abc"}}


@pytest.mark.parametrize(
    ("action", "left"),
    [
        ({"rate": 0.1, "regions": "north"}, [900, 900, 1000]),
        ({"rate": 0.1, "outside": "north"}, [1000, 1000, 900]),
        ({"rate": 0.1, "regions": ["north", "c"], "outside": "b"}, [900, 1000, 900]),
        ({"move_share": 0.1, "regions": "north", "to": "c"}, [900, 900, 1200]),
    ],
)
def test_a_plan_names_a_group_or_all_but_some(landscape, action, left):
    study = landscape(EVERYWHERE, plans={"p": {"actions": {"it": action}}}, harvest={"plan": "p"})
    assert after_a_year(study, 1).ravel().tolist() == left


def test_a_refuge_from_the_tested_rate_is_one_line(landscape):
    results = metapop.run_study(landscape(EVERYWHERE, harvest={"outside": "b", "rates": [0.1]}))
    second = results.yearly.query("metric == 'abundance' and year == 2").set_index("region")["mean"]
    assert second.to_dict() == {"a": 900, "b": 1000, "c": 900, "hunted": 1800, "total": 2800}


def test_a_plan_changes_habitat_in_its_own_years_and_for_no_other_plan(landscape):
    plans = {
        "drain": {"actions": {"it": {"habitat": 0.5, "regions": "south", "years": [1, 2]}}},
        "flood": {"actions": {"it": {"add_habitat": 30, "years": [3, 9]}}},
    }
    study = landscape(FULL | {"capacity": dict.fromkeys("abc", 100)}, plans=plans, run={"burn_in": 0, "years": 3})
    yearly = metapop.run_study(study).yearly.query("region == 'c'")
    birds = yearly.query("metric == 'abundance'").groupby("plan")["mean"].agg(list).to_dict()
    assert birds == {"": [100, 100, 100], "drain": [50, 50, 100], "flood": [100, 100, 130]}
    assert set(yearly.query("metric == 'pct_k'")["mean"]) == {100}


@pytest.mark.parametrize("action", [{"move": 0.1, "to": "a"}, {"birds": 0.1}, {"release": 0.1}])
def test_a_tenth_of_a_bird_draws_a_note(landscape, action):
    with pytest.warns(InputWarning, match="is 0.1, but it is a number of birds"):
        landscape(EVERYWHERE, plans={"p": {"actions": {"it": action}}})


def test_the_limit_on_regions_is_the_one_that_is_stated(landscape):
    def study_of(size):
        points = pd.DataFrame({"region": np.arange(size), "x_km": np.arange(size), "y_km": 0}).to_csv(index=False)
        return landscape({"start": {"0": 10}}, files={"patches.csv": points}, replicates=1000, run={"years": 100})

    assert len(study_of(5000).regions) == 5000
    with pytest.raises(InputError, match="there are 5,001, and the limit is 5,000"):
        study_of(5001)


def test_capacity_can_be_read_after_the_last_step(landscape):
    model = metapop.build_model(
        landscape(FULL | {"capacity": "k.csv"}, files={"k.csv": FORMS["long"]}, run={"years": 2})
    )
    model.advance(2)
    assert model.regions["b"].capacity == pytest.approx(20)


def test_a_landscape_from_tables_can_be_calibrated_on_its_counted_stage(landscape):
    capacity = pd.DataFrame({"year": range(2000, 2012), "a": [1000, 600] * 6})
    species = FULL | {"capacity": "k.csv", "density": {"form": "ceiling", "stages": "adult"}, "counted": "adult"}
    species["fecundity"] = [[0, 9], [0, 0]]
    calibration = {
        "priors": {"species.x.capacity.a.birds": [400, 4000]},
        "draws": 120,
        "variation": False,
        "index": False,
    }
    study = landscape(species, "a", {"k.csv": capacity.to_csv(index=False)}, calibration=calibration)
    counts = pd.DataFrame({"year": capacity.year, "count": 2 * capacity.a, "standard_error": 0.1 * capacity.a})
    counts[1:].to_csv("counts.csv", index=False)
    fitted = metapop.calibrate_study(study, "counts.csv").study
    assert fitted.species["x"].capacity["a"].birds == pytest.approx(1600, rel=0.03)
    assert value(metapop.run_study(fitted).yearly, region="a", metric="abundance", year=2) == pytest.approx(
        1200, rel=0.03
    )
