from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metapop
from metapop.study.rows import design_rows
from tests.support import flags, value

QUICK = {"run.species": "black-duck", "run.burn_in": 10, "run.years": 10, "sensitivity.method": "rbd-fast"}


def test_the_design_is_a_latin_hypercube_over_table_2(victoria):
    rows, problems = design_rows(victoria, "black-duck", "brt", 200)
    assert (problems == "").all()
    assert rows.values.shape == (200, 10 + 3 * 4 + 1)
    for name, (lower, upper) in {
        "harvest.rate": (0, 0.4),
        "survival.1": (0.53, 0.73),
        "dispersal.attraction": (0.01, 1.99),
        "capacity.NB.correction_factor": (10.55, 126.6),
        "capacity.SA.slope": victoria.species["black-duck"].capacity["SA"].slope_limits,
    }.items():
        assert sorted(((rows.values[name] - lower) / (upper - lower) * 200).astype(int)) == list(range(200))
    teal = design_rows(victoria, "chestnut-teal", "brt", 100)[0].values
    assert not {"capacity.LEB.intercept", "capacity.NB.slope"} & set(teal)


def test_each_row_gets_its_own_parameters(calm_spei):
    ranges = {"harvest.rate": [0, 0.1], "species.*.density_curvature": [1, 2], "climate.block_years": [2, 4]}
    settings = {"climate.spei": calm_spei, "run.scenarios": "isolated", "run.years": 400, "sensitivity.ranges": ranges}
    rows = metapop.rank_parameters("victoria", QUICK | settings, samples=120).samples
    s0, s1 = 0.56 / 3.43, 0.63 / 3.43
    most, clutch = 2 * (np.exp(0.34) - s1) / s0, 2 * (1 / (1 - 1.23 * rows["harvest.rate"]) - s1) / s0
    equilibrium = 100 * ((most / clutch - 1) / (most / 10 - 1)) ** (1 / rows.density_curvature)
    assert rows["VIC.mean_pct_k"].to_numpy() == pytest.approx(equilibrium.to_numpy(), abs=1)
    assert dict(rows["climate.block_years"].value_counts()) == {2: 40, 3: 40, 4: 40}


@pytest.mark.slow
def test_the_command_writes_its_tables_and_a_sample_is_analysed_again(cli, monkeypatch):
    done = cli("sensitivity", "victoria", "--samples", 300, "--set", "run.species=chestnut-teal", "--out", "trees")
    assert done.code == 0
    influence = pd.read_csv("trees/influence.csv")
    assert list(influence)[:4] == ["species", "output", "parameter", "influence"]
    sums = influence.groupby("output").influence.sum()
    outputs = [f"{r}.{m}_pct_k" for r in ("VIC", "total") for m in ("mean", "min")]
    assert dict(sums) == pytest.approx(dict.fromkeys([*outputs, "VIC.depletion_pct", "VIC.floor_pct"], 100))
    assert "against the same future unhunted, the harvest rate matters most." in done.out
    runs = pd.read_csv("trees/samples.csv").sort_values("harvest.rate")["VIC.depletion_pct"]
    assert runs.iloc[0] > 95 > 20 > runs.iloc[-1]
    assert value(influence, "influence", output="VIC.mean_pct_k", parameter="harvest.rate") > 60
    assert {"figure-14-influence.png", "figure-15-influence.png"} < {p.name for p in Path("trees/figures").iterdir()}

    monkeypatch.setattr("metapop.ranking.analysis.simulate", None)
    assert cli("sensitivity", "trees", "--method", "pawn", "--out", "pawn").code == 0
    assert Path("pawn/samples.csv").read_bytes() == Path("trees/samples.csv").read_bytes()
    assert "nonsense on a latin design" in cli("sensitivity", "trees", "--method", "sobol").err
    assert "cannot change in a finished sample" in cli("sensitivity", "trees", "--samples", 500).err


@pytest.mark.parametrize("method", ["sobol", "morris"])
def test_structured_designs_do_not_depend_on_workers(method):
    one, two = (metapop.rank_parameters("victoria", QUICK, method=method, samples=32, workers=n) for n in (1, 2))
    assert one.influence.equals(two.influence)
    assert one.influence.parameter[0] == "harvest.rate"


def test_rows_without_biological_sense_are_reported():
    settings = QUICK | {"sensitivity.ranges": {"harvest.rate": [0, 0.4], "species.*.survival.1": [0.6, 1.1]}}
    with pytest.warns(metapop.InputWarning, match="40 of 200 rows for black-duck make no biological sense"):
        results = metapop.rank_parameters("victoria", settings, samples=200)
    rows = results.samples
    assert (rows.problem != "").equals(rows["survival.1"] > 1)
    assert rows["VIC.mean_pct_k"].isna().equals(rows.problem != "")
    with pytest.raises(metapop.InputError, match="needs every row"):
        metapop.rank_parameters("victoria", settings, method="sobol", samples=16)


def test_values_that_are_impossible_only_together_are_reported():
    settings = {"species.black-duck.survival": [0.9, 0.1], "sensitivity.ranges": {"species.*.clutch_size": [1, 6]}}
    with pytest.warns(metapop.InputWarning, match="survival must exceed 1"):
        rows, problems = design_rows(metapop.load_study("victoria", settings), "black-duck", "brt", 100)
    assert (problems != "").equals(0.9 * rows.values.clutch_size / 2 + 0.1 < 0.9)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sensitivity.ranges": "{clutch_size=[8,12]}"}, 'unknown parameter. Did you mean "species.*.clutch_size"'),
        ({"sensitivity.ranges.harvest.rate.uniform": [0.4, 0]}, "reversed"),
        ({"sensitivity.ranges.harvest.rate": [0, 40]}, "Narrow that range"),
        ({"sensitivity.ranges": "{}"}, "no parameter of black-duck has a range"),
        ({"sensitivity.samples": 5}, "too few"),
        ({"sensitivity.method": "sobel"}, "'sobol'"),
        (
            {"sensitivity.ranges": "{harvest.rate=[0.9,1]}", "harvest.background": "{VIC=1,NB=1,LEB=1,SA=1}"},
            "every output is constant",
        ),
    ],
)
def test_bad_input_says_what_to_do(cli, settings, message):
    done = cli("sensitivity", "victoria", *flags(QUICK | {"sensitivity.samples": 100} | settings))
    assert done.code == 2
    assert message in done.err
    assert not list(Path().iterdir())


def test_a_users_own_table(cli):
    runs = pd.DataFrame(np.random.default_rng(1).random((300, 2)), columns=["rain", "cats"])
    runs.assign(ducks=runs.rain * 5 - runs.cats).to_csv("runs.csv", sep=";", decimal=",")
    assert "rain matters most" in cli("sensitivity", "runs.csv", "--output", "ducks").out
    assert "nonsense" in cli("sensitivity", "runs.csv", "--output", "ducks", "--method", "sobol").err


@pytest.mark.parametrize("method", ["brt", "pawn", "rbd-fast"])
def test_switches_and_factors_are_ranked_whatever_they_are_called(cli, method, no_figures):
    rng = np.random.default_rng(0)
    runs = pd.DataFrame({"a": rng.random(1500), "closed": rng.random(1500) < 0.06, "site": rng.integers(3, size=1500)})
    runs = runs.assign(y=runs.a + 6 * runs.closed + runs.site, note=[f"run {row}" for row in runs.index])
    found = []
    for switch, sites in ((["FALSE", "TRUE"], ["east", "north", "west"]), ([1, 0], ["z", "a", "m"])):
        named = runs.assign(closed=np.take(switch, runs.closed), site=np.take(sites, runs.site))
        named.to_csv("runs.csv", index=False)
        cli("sensitivity", "runs.csv", "--output", "y", "--method", method, "--out", "out", "--force")
        found.append(pd.read_csv("out/influence.csv").query("above_floor").set_index("parameter").influence)
    assert set(found[0].index[:2]) == {"closed", "site"}
    assert found[0][:2].to_dict() == pytest.approx(found[1][:2].to_dict(), abs=3)
