"""Stage matrices, chance and density, against answers from outside the engine."""

import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import metapop
from metapop.execution.chunks import Chunk
from metapop.model.assembly import Assembly
from tests.support import DATA, assert_mean, bird, birds_by_year, needs_data, value

U, F = np.array([[0, 0], [0.55, 0.55]]), np.array([[0.39, 0.54], [0, 0]])
GROWING = {"fecundity": [[0.78, 1.08], [0, 0]], "start": {"a": [5e8, 5e8]}, "capacity": {"a": 2e9}}


def drivers_of(study, replicates=4000):
    model = Assembly(study, "x", study.main_scenario, Chunk(0, replicates)).start()
    return {name: region.drivers for name, region in model.regions.items()}


@pytest.mark.parametrize("sexes", ["female", "both"])
def test_the_mean_follows_the_matrix_and_year_1_is_after_one_projection(tmp_path, sexes):
    moves = np.array([[0.1, 0, 0.05], [0.5, 0.3, 0], [0.2, 0.6, 0.9]])
    young = np.array([[0, 0.4, 0.9], [0, 0, 0.1], [0, 0, 0]])
    species = {"stages": list("abc"), "transitions": moves.tolist(), "fecundity": young.tolist(), "sexes": sexes}
    census = birds_by_year(bird(tmp_path, species | {"start": {"a": [40, 100, 60]}}, run={"years": 6}))[0]
    for year in (1, 6):
        assert_mean(census[year - 1], (np.linalg.matrix_power(moves + young, year) @ [40, 100, 60]).sum())


def test_extinction_matches_the_generating_function(tmp_path):
    results = metapop.run_study(bird(tmp_path, replicates=8000, run={"years": 80, "quasi_extinction": [0, 10]}))
    assert list(results.extinction)[:8] == [
        "species",
        "scenario",
        "region",
        "threshold",
        "year",
        "probability",
        "lower",
        "upper",
    ]
    gone, curve = np.zeros(2), []
    for _ in range(80):
        gone = (1 - U.sum(axis=0) + gone @ U) * np.exp((gone - 1) @ F)
        curve.append((gone**10).prod())
    ours = results.extinction.query("region == 'a'").set_index(["threshold", "year"]).probability
    for year in (20, 50, 80):
        assert stats.binomtest(round(8000 * ours[0, year]), 8000, curve[year - 1]).pvalue > 0.001
    assert (ours[10] >= ours[0]).all()
    mean_year = np.diff(curve, prepend=0) @ np.arange(1, 81) / curve[-1]
    assert results.outlook.mean_year[0] == pytest.approx(mean_year, abs=4 * 20 / np.sqrt(8000 * curve[-1]))
    assert results.outlook.final_occupancy[0] == pytest.approx(1 - ours[0, 80], abs=1e-3)
    assert np.isnan(results.outlook.median_year[0])
    assert "pct_k" not in set(results.yearly.metric)


def test_describe_gives_the_eigenvectors_the_elasticities_and_the_potential_take():
    described = metapop.describe_study("shrike")
    assert described.stages.reproductive_value.tolist() == pytest.approx([0.4658, 0.5342], abs=5e-5)
    elasticity = described.elasticities.set_index("name").elasticity
    assert described.elasticities.query("kind != 'rate'").elasticity.sum() == pytest.approx(1)
    raised = metapop.describe_study("shrike", {"species.shrike.rates.adult_survival": 0.55 * 1.0001})
    change = raised.growth.growth_rate[0] / described.growth.growth_rate[0] - 1
    assert elasticity["adult_survival"] == pytest.approx(change / 1e-4, rel=1e-3)
    assert metapop.describe_study("victoria").growth.growth_rate.tolist() == pytest.approx([1] * 4)


def test_the_potential_take_solves_the_equation_of_niel_and_lebreton(tmp_path):
    late = {"stages": list("abc"), "transitions": [[0, 0, 0], [0.7, 0, 0], [0, 0.8, 0.9]], "start": {"a": 100}}
    row = metapop.describe_study(bird(tmp_path, late | {"fecundity": [[0, 0, 0.4], [0, 0, 0], [0, 0, 0]]})).growth.iloc[
        0
    ]
    assert (row.adult_survival, row.first_breeding_age) == (0.9, 3)
    fastest = optimize.brentq(lambda x: (x - 1) * (3 + 0.9 / (x - 0.9)) - 1, 1.0001, 3)
    assert row.potential_take == pytest.approx((fastest - 1) / 2)


@needs_data
def test_the_published_matrices_give_their_eigenvalues(tmp_path):
    published = pd.read_csv(DATA / "matrices/anseriformes-metadata.csv").set_index("row").lambda_computed_here
    assert len(published) == 21
    for row, growth in published.items():
        table = {"matrices": str(DATA / "matrices/anseriformes-matrices.csv"), "id": row}
        study = bird(
            tmp_path, {"table": table, "start": {"a": 1000}, "stages": None, "transitions": None, "fecundity": None}
        )
        assert metapop.describe_study(study).growth.growth_rate[0] == pytest.approx(growth, abs=1e-4)


@pytest.mark.parametrize(
    "tables",
    [
        {"matrices": "to,from,U,F\nadult,young,0.55,0\nyoung,young,0,0.39\nadult,adult,0.55,0\nyoung,adult,0,0.54\n"},
        {
            "transitions": '"","young","adult"\nadult,0.55,0.55\nyoung,0,0\n',
            "fecundity": "young;adult\n0,39;0,54\n0;0\n",
        },
    ],
)
def test_matrices_from_tables_are_the_inline_ones_and_can_be_varied_and_replayed(tmp_path, tables):
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    read = {"table": {name: f"{name}.csv" for name in tables}, "stages": None, "transitions": None, "fecundity": None}
    ranges = {"ranges": {"species.x.fecundity.0.1": [0.4, 0.7], "species.x.start.a.0": [9, 11]}}
    results = metapop.run_study(study := bird(tmp_path, read, sensitivity=ranges))
    assert results.summary.equals(metapop.run_study(bird(tmp_path)).summary)
    assert results.summary.equals(metapop.run_study(results.save(tmp_path / "out")).summary)
    influence = metapop.rank_parameters(study, samples=300, method="pawn").influence
    assert influence.query("output == 'total.log_growth'").parameter.iloc[0] == "fecundity.0.1"


def test_rates_may_differ_by_region_and_by_sex(tmp_path):
    species = {
        "sexes": "both",
        "rates": {"stay": {"a": 0.9, "b": 0.5}, "male_loss": 0.2},
        "transitions": [[0, 0], ["stay", "stay"]],
        "male_transitions": [[0, 0], ["stay * (1 - male_loss)"] * 2],
        "fecundity": [[0, 0], [0, 0]],
        "start": {name: {"female": [0, 100], "male": [0, 300]} for name in "ab"},
    }
    census = birds_by_year(bird(tmp_path, species, "ab"))
    for region, stay in zip(census, (0.9, 0.5), strict=True):
        assert_mean(region[0], stay * (100 + 0.8 * 300))


@pytest.mark.parametrize(("males", "pairs", "share"), [(0, False, 0), (20, False, 1), (20, True, 0.2), (300, True, 1)])
def test_breeding_needs_males(tmp_path, males, pairs, share):
    species = {
        "sexes": "both",
        "pairs": pairs,
        "transitions": [[0, 0], [0, 0]],
        "start": {"a": {"female": [0, 100], "male": [0, males]}},
    }
    assert_mean(birds_by_year(bird(tmp_path, species))[0, 0], 2 * 54 * share)


@pytest.mark.parametrize("shape", ["beta", "lognormal", "normal"])
@pytest.mark.parametrize("table", ["yearly", "error"])
def test_a_rate_varies_with_its_mean_and_sd_and_an_error_lasts(tmp_path, shape, table):
    spread = {table: {"transitions.1.1": {"sd": 0.08, "distribution": shape}}}
    study = bird(tmp_path, spread | {"fecundity": [[0, 0], [0, 0]], "start": {"a": [0, 1e12]}}, run={"years": 3})
    first, second, _ = birds_by_year(study)[0]
    assert_mean(first / 1e12, 0.55)
    assert_mean((first / 1e12 - 0.55) ** 2, 0.08**2)
    assert np.corrcoef(first, second / first)[0, 1] == pytest.approx(float(table == "error"), abs=0.07)


def test_variation_is_correlated_between_rates_regions_and_years(tmp_path):
    normal = {"sd": 0.01, "distribution": "normal"}
    species = {
        "rates": {"s": 0.5, "f": 0.5},
        "yearly": {"s": normal, "f": normal},
        "correlation": {"rates": {"s": {"f": -0.6}}, "regions": 0.3, "years": 0.5},
    }
    drivers = drivers_of(bird(tmp_path, species, "ab"))
    s, f, elsewhere = ((drivers[region][name] - 0.5) / 0.01 for region, name in ("as", "af", "bs"))
    for product, expected in ((s[5] ** 2, 1), (s[5] * f[5], -0.6), (s[5] * elsewhere[5], 0.3), (s[5] * s[7], 0.25)):
        assert_mean(product, expected)


def test_correlation_can_fall_with_distance(tmp_path):
    (tmp_path / "cells.csv").write_text("region,longitude,latitude\na,0.25,0.25\nb,1.25,0.25\n")
    species = {"yearly": {"all_breeding": {"sd": 0.1, "distribution": "normal"}}, "correlation": {"distance_km": 200}}
    drivers = drivers_of(bird(tmp_path, species, "ab", map={"cells": "cells.csv"}))
    assert_mean(
        100 * (drivers["a"]["all_breeding"][0] - 1) * (drivers["b"]["all_breeding"][0] - 1), np.exp(-111.2 / 200)
    )


@pytest.mark.parametrize("local", [False, True])
def test_a_catastrophe_cuts_survival_or_breeding_in_its_years(tmp_path, local):
    flu = {"probability": 0.2, "survival": 0.5, "breeding": 0.9, "local": local, "regions": ["a", "b"]}
    species = {"catastrophes": {"flu": flu}, "start": {name: [0, 1e9] for name in "abc"}}
    first = birds_by_year(bird(tmp_path, species, "abc"))[:, 0] / 1e9
    struck = first < 1
    assert first[struck] == pytest.approx(0.55 * 0.5 + 0.54 * 0.9, abs=1e-3)
    assert first[~struck] == pytest.approx(1.09, abs=1e-3)
    assert_mean(struck[0], 0.2)
    assert_mean(struck[0] & struck[1], 0.04 if local else 0.2)
    assert not struck[2].any()


def test_the_ducks_of_the_paper_take_catastrophes_too():
    settings = {
        "replicates": 50,
        "run.species": "black-duck",
        "run.scenarios": "baseline",
        "harvest.rates": 0,
        "run.burn_in": 0,
    }
    flu = {"species.black-duck.catastrophes": {"flu": {"probability": 1, "survival": 0.5}}}
    well, ill = (metapop.run_study("victoria", settings | {"run.years": 2} | each).yearly for each in ({}, flu))
    where = {"region": "total", "metric": "abundance", "year": 2}
    assert value(ill, **where) / value(well, **where) == pytest.approx(0.5, abs=0.002)


@pytest.mark.parametrize("on", ["breeding", "survival", "both"])
@pytest.mark.parametrize("form", ["ricker", "beverton-holt", "theta-logistic"])
def test_each_kind_of_density_has_its_closed_form_equilibrium(tmp_path, form, on):
    def factor_for(growth):
        def excess(factor):
            matrix = U * factor ** (on != "breeding") + 2 * F * factor ** (on != "survival")
            return np.linalg.eigvals(matrix).real.max() - growth

        return optimize.brentq(excess, 1e-6, 1)

    at_k, hunted = factor_for(1), factor_for(1 / (1 - 0.1 * 1.2))
    crowding = (1 / hunted - 1) / (1 / at_k - 1)
    left = {"ricker": np.log(hunted) / np.log(at_k), "beverton-holt": crowding, "theta-logistic": crowding**0.5}[form]
    density = {"form": form, "on": on, "curvature": 2}
    study = bird(tmp_path, GROWING | {"density": density}, run={"years": 150}, harvest={"crippling_loss": 0.2})
    assert birds_by_year(study, 0.0, 5)[0, -1] == pytest.approx(2e9, rel=1e-3)
    assert birds_by_year(study, 0.1, 5)[0, -1] == pytest.approx(2e9 * left / 0.88, rel=1e-3)


def test_a_ceiling_holds_the_census_at_k_or_lets_only_k_birds_breed(tmp_path):
    capped = birds_by_year(bird(tmp_path, GROWING | {"density": "ceiling"}, run={"years": 10}), 0.05, 5)
    assert (capped[0, -1] == 2e9).all()
    limited = bird(tmp_path, GROWING | {"density": {"form": "ceiling", "on": "breeding"}}, run={"years": 100})
    recruits = (2 * F @ np.linalg.inv(np.eye(2) - U))[0, 0]
    assert birds_by_year(limited, 0.0, 5)[0, -1] == pytest.approx(2e9 * recruits, rel=1e-3)


def test_birds_below_the_allee_threshold_decline_and_those_above_it_grow(tmp_path):
    stages = np.array([0.45, 0.55])
    species = GROWING | {
        "capacity": None,
        "density": {"allee": 1e9},
        "start": {"a": list(0.99e9 * stages), "b": list(1.01e9 * stages)},
    }
    below, above = birds_by_year(bird(tmp_path, species, "ab", run={"years": 25}), 0.0, 5)[:, -1]
    assert below.max() < 1e8 < 1e10 < above.min()


def test_any_driver_acts_on_k_and_on_rates_under_its_own_name(cli):
    pd.DataFrame({"year": range(2001, 2011), "ponds": [100, 300] * 5}).to_csv("ponds.csv", index=False)
    pd.DataFrame({"year": range(1999, 2011), "a": [5, 7] * 6}).to_csv("rain.csv", index=False)
    effects = {
        "ponds": {"capacity": "proportional", "transitions.1.1": 0.01},
        "rain": {"fecundity.0.1": 0.2, "capacity": 0.1},
    }
    scenarios = {"baseline": {}, "drained": {"drivers": {"ponds": {"factor": 0.5, "step": -60}}}}
    tables = {
        "drivers": {"ponds": "ponds.csv", "rain": "rain.csv"},
        "climate": {"block_years": 1},
        "scenarios": scenarios,
    }
    study = bird(None, GROWING | {"density": "ricker", "effects": effects}, **tables)
    met = drivers_of(study, 50)["a"]
    wet = met["ponds"] == 300
    assert (wet == (met["rain"] == 7)).all()
    assert met["capacity"][wet] == pytest.approx(2e9 * 1.5 * 10**0.1)
    assert met["fecundity.0.1"][~wet] == pytest.approx(1.08 * np.exp(-0.2))
    assert met["transitions.1.1"][wet] == pytest.approx(1 / (1 + 0.45 / 0.55 / np.e))
    assert set(np.unique(drivers_of(metapop.load_study(study, {"run.scenarios": "drained"}))["a"]["ponds"])) == {0, 90}
    done = cli("run", "study.toml", "--out", "out")
    assert "ponds leaves the range of its record under drained" in done.out
    assert "SPEI" not in re.sub(r"base64[^>]*", "", Path("out/report.html").read_text(encoding="utf-8")) + done.out


@pytest.mark.parametrize(
    ("species", "message"),
    [
        (
            {"transitions": [[0.5, 0], [0.55, 0.55]]},
            "species.x.transitions: the column of 'young' adds up to more than 1",
        ),
        ({"transitions": [[0, 0], [0.55]]}, "species.x.transitions: with 2 stages, it needs 2 rows of 2"),
        ({"fecundity": [[-1, 0], [0, 0]]}, "species.x.fecundity.0.0: -1 will not do"),
        (
            {"fecundity": [["broood", 0], [0, 0]], "rates": {"brood": 1}},
            "fecundity.0.0: 'broood' is not a rate.*'brood'",
        ),
        ({"fecundity": [["__import__('os')", 0], [0, 0]]}, "is not a product of rates"),
        ({"vulnerability": {"by_stage": {"yung": 2}}}, "vulnerability.by_stage: 'yung' is not a stage.*'young'"),
        ({"dispersal": {"site_fidelity": 1, "by_sex": {"male": 2}}}, "dispersal.by_sex: 'male' is not a sex"),
        ({"start": {"a": [1, 2, 3]}}, "start.a: give one number for each stage: young, adult"),
        ({"start": {"z": [1, 2]}}, "start: 'z' is not a region"),
        ({"start": None}, "start: missing"),
        ({"yearly": {"transitions.1.1": 0.6}}, "no share with that mean can have so large an SD"),
        ({"density": "ricker"}, "capacity: density dependence needs K"),
        ({"capacity": {"a": 50}}, "density: say how K acts"),
        ({"density": "ricker", "capacity": {"a": 50}, "fecundity": [[0.1, 0.1], [0, 0]]}, "these do not grow"),
        ({"effects": {"rain": {"all_breeding": 1}}}, "effects: 'rain' is not a driver"),
        (
            {
                "rates": dict.fromkeys("abc", 1),
                "yearly": dict.fromkeys("abc", 0.1),
                "correlation": {"rates": {"a": {"b": 0.9, "c": 0.9}, "b": {"c": -0.9}}},
            },
            "species.x.correlation.rates: these correlations cannot all hold",
        ),
    ],
)
def test_an_impossible_bird_is_refused_by_key(tmp_path, species, message):
    with pytest.raises(metapop.InputError, match=message):
        bird(tmp_path, species)


def test_numbered_cells_get_their_own_drivers_and_places(tmp_path):
    (tmp_path / "ponds.csv").write_text(
        "year,region,ponds\n" + "".join(f"{2000 + n},C1_11,1\n{2000 + n},c11 1,9\n" for n in range(10))
    )
    (tmp_path / "cells.csv").write_text("region,longitude,latitude\nc1-11,0.25,0.25\nc11-1,1.25,0.25\n")
    inputs, species = {"drivers": {"ponds": "ponds.csv"}, "map": {"cells": "cells.csv"}}, {"start": {"c1-11": [5, 5]}}
    study = metapop.load_study(bird(tmp_path, species, ["c1-11", "c11-1"], **inputs))
    assert study.records["ponds"].mean().tolist() == [1, 9]
    assert study.distances[0, 1] == pytest.approx(6371 * np.pi / 180, abs=0.1)
    with pytest.warns(metapop.InputWarning, match="'c1-11' and 'c-1-11' differ only in case or punctuation"):
        metapop.load_study(bird(tmp_path, species, ["c1-11", "c-1-11"], **inputs))


@pytest.mark.parametrize(("region", "written"), [("zone_1_2", "Zone12"), ("zone12", "zone 1.2"), ("c1-11", "c11-1")])
@pytest.mark.parametrize("table", ["year,{0}\n2000,3\n2001,4\n", "year,region,ponds\n2000,{0},3\n2001,{0},4\n"])
def test_a_file_may_run_a_regions_digits_together_but_not_part_them_elsewhere(tmp_path, region, written, table):
    (tmp_path / "ponds.csv").write_text(table.format(written))
    (tmp_path / "cells.csv").write_text(f"region,longitude,latitude\n{written},0.25,0.25\n")
    inputs = {"drivers": {"ponds": "ponds.csv"}, "climate": {"block_years": 1}, "map": {"cells": "cells.csv"}}
    with pytest.raises(metapop.InputError, match="c1-11") if region == "c1-11" else nullcontext():
        study = bird(tmp_path, {"start": {region: [5, 5]}}, [region], **inputs)
        assert metapop.load_study(study).records["ponds"][region].tolist() == [3, 4]
