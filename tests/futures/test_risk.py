import numpy as np
import pytest
from scipy import stats

import metapop
from metapop.futures.risk import Risk, critical_steps, fewest_futures, steps, yearly_chances
from metapop.futures.standards import Aim
from tests.support import SMALL, flags, value


def test_a_crossing_lies_on_the_line_between_two_rates_and_the_worse_place_counts():
    home = np.array([[30, 30, -1, 5, 0], [10, -10, -2, 4, 0], [-30, 20, -3, 0, -1]])
    margins = np.stack([home, np.ones_like(home)], axis=1)[:, :, None, :]
    assert critical_steps([0, 0.1, 0.3], list(margins)).tolist() == [[150, 75, -1, 300, 100]]


@pytest.mark.parametrize(
    ("kind", "allowed"), [("ever", 0), ("ever", 2), ("ever", 9), ("worst-year", 0), ("mean-year", 0)]
)
def test_each_kind_of_risk_is_what_plain_counting_gives(kind, allowed):
    critical = np.random.default_rng(0).integers(-1, 900, (2, 6, 300)).astype(np.int16)
    aim = Aim("recorded", 0.2, 0.9, kind, allowed)

    def counted(rate):
        below = critical < steps(rate)
        chances = {
            "ever": (below.sum(1) > allowed).mean(1),
            "worst-year": below.mean(2),
            "mean-year": below.mean((1, 2)),
        }
        return chances[kind].max()

    risk = Risk.of(aim, critical)
    for rate in (0, 0.013, 0.3):
        assert 1 - risk.chance(rate).value == pytest.approx(counted(rate))
        held = round(300 * risk.chance(rate).value)
        if kind != "mean-year":
            assert risk.chance(rate)[1:] == pytest.approx(
                tuple(stats.binomtest(held, 300).proportion_ci(method="wilson"))
            )
            assert yearly_chances(aim, critical, rate).max() == pytest.approx(counted(rate))
    highest = risk.highest_rate(0.9)
    assert highest == 0.899 if allowed > 6 else counted(highest) <= 0.1 + 1e-9 < counted(highest + 0.001)


def test_the_limits_of_the_boundary_cover_it():
    rng, aim = np.random.default_rng(0), Aim("unhunted", 0.5, 0.9, "ever")
    risks = [Risk.of(aim, steps(rng.uniform(0, 1, (1, 1, 300)))) for _ in range(400)]
    covered = sum(each.boundary(0.9).lower <= 0.1 <= each.boundary(0.9).upper for each in risks)
    assert stats.binomtest(covered, 400, 0.95).pvalue > 0.001


@pytest.mark.parametrize("probability", [0.8, 0.9, 0.95])
def test_the_fewest_futures_are_those_that_can_just_show_the_chance(probability):
    fewest = fewest_futures(probability)
    too_few, enough = (stats.binomtest(n, n).proportion_ci(method="wilson").low for n in (fewest - 1, fewest))
    assert too_few < probability <= enough


def test_a_fallback_counts_only_the_futures_that_hold_unhunted():
    critical = np.array([[[-1] * 50 + list(range(0, 500, 10))]], dtype=np.int16)
    risk = Risk.of(Aim("capacity", 0.2, 0.9, "ever"), critical)
    assert np.isnan(risk.highest_rate(0.9))
    assert Risk.of(Aim("capacity", 0.2, 0.9, "ever"), critical, fallback=True).highest_rate(0.9) == 0.05


EXTRA = Aim("recorded", 0.2, 0.95, "extra")


def test_extra_risk_is_what_its_formula_gives_in_the_worst_year():
    rng = np.random.default_rng(0)
    lost = rng.random((1, 6, 400)) < np.linspace(0, 0.8, 6)[:, None]
    critical = np.where(lost, -1, rng.integers(0, 900, lost.shape)).astype(np.int16)
    for rate in (0, 0.02, 0.3):
        hunted, unhunted = (critical < steps(rate)).mean(axis=-1), lost.mean(axis=-1)
        assert 1 - Risk.of(EXTRA, critical).chance(rate).value == pytest.approx(
            ((hunted - unhunted) / (1 - unhunted)).max()
        )


@pytest.mark.parametrize(("holding", "rate"), [(0, 0), (3, 0), (49, 0), (50, 0.3)])
def test_where_hardly_any_future_holds_unhunted_no_harvest_is_allowed(holding, rate):
    critical = np.array([[[300] * holding + [-1] * (1000 - holding)]], dtype=np.int16)
    assert Risk.of(EXTRA, critical).highest_rate(0.95) == rate


def test_a_model_in_which_more_birds_are_lost_anyway_never_eases_the_limit_of_a_set():
    good = Risk.of(EXTRA, np.arange(1000, dtype=np.int16).reshape(1, 1, -1))

    def rate(lost):
        fragile = np.r_[np.full(lost, -1), np.linspace(0, 100, 1000 - lost)].astype(np.int16)
        return Risk.weighted([good, Risk.of(EXTRA, fragile.reshape(1, 1, -1))], [1, 1]).highest_rate(0.95)

    assert rate(990) == 0 < rate(900) <= rate(0) < good.highest_rate(0.95)


def test_run_never_shows_a_drought_as_safer(cli, no_figures):
    settings = SMALL | {"replicates": 100, "harvest.rates": [0, 0.1, 0.2, 0.3, 0.4]}
    recorded = metapop.run_study("victoria", settings)
    done = cli(
        "run", "victoria", *flags(settings | {"scenarios.baseline.drought": "{years=50,spei=-0.8}"}), "--out", "out"
    )
    dry = metapop.open_results("out")
    paper = {"metric": "min_pct_k", "region": "VIC", "harvest_rate": 0.3}
    assert value(dry.summary, **paper) > value(recorded.summary, **paper)  # the paper's measure, which misleads
    assert dry.answer.highest_safe_rate[0] <= recorded.answer.highest_safe_rate[0]
    assert dry.answer.depletion_rate[0] <= recorded.answer.depletion_rate[0]
    assert dry.answer.rate_meeting_aims[0] == dry.answer.floor_rate[0] < recorded.answer.rate_meeting_aims[0]
    assert f"a harvest of {100 * dry.answer.floor_rate[0]:.3g}% a year" in done.out
    assert "Prowse" not in done.out
    assert dry.answer.probability_below_floor[0] >= recorded.answer.probability_below_floor[0]
    assert all(set(table.scenario) == {"baseline"} for table in dry.tables.values() if "scenario" in table)


def test_run_reports_no_crossing_beyond_the_highest_rate_tested(cli, no_figures):
    settings = SMALL | {"harvest.rates": [0, 0.05], "run.scenarios": "[baseline,drying]"}
    assert "No higher rate was tested" in cli("run", "victoria", *flags(settings), "--out", "out").out
    results = metapop.open_results("out")
    assert results.answer.floor_crossing_rate.isna().all()
    assert set(results.answer.binding) == {"highest_rate"}
    assert metapop.run_study("victoria", SMALL | {"harvest.rates": 0.4}).answer.binding[0] == "depletion"
    report = (results.save("again") / "report.html").read_text(encoding="utf-8")
    assert "is 5% or more under baseline, against 5% or more under drying" in report


def test_run_finds_the_rates_of_quota_when_nothing_is_uncertain():
    settings = SMALL | {"replicates": 600, "quota.uncertain": False, "quota.past_rate": 0, "quota.what_ifs": False}
    settings |= {
        "models": {},
        "run.species": "chestnut-teal",
        "harvest.rates": [0.1, 0.12, 0.14, 0.2, 0.22, 0.24],
        "run.burn_in": 10,
    }
    run = metapop.run_study("victoria", settings)
    advice = metapop.advise_quota("victoria", settings | {"quota.rules": "proportional"}).advice
    assert run.answer.depletion_rate[0] == pytest.approx(advice.boundary_rate[0], abs=0.002)
    assert run.answer.floor_rate[0] == pytest.approx(advice.floor_rate[0], abs=0.006)
    assert 50 < value(run.aims, "lowest_pct", aim="depletion", harvest_rate=0.1) < 65
