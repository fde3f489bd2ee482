import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metapop
from metapop import catalog
from metapop.execution.runner import Runner
from metapop.futures.exploring import Request
from metapop.futures.pool import Pool
from metapop.futures.search import confirmed, search, search_rates
from metapop.futures.settings import CERTAIN
from metapop.model.rivals import models_of
from metapop.report import words
from metapop.season.basis import basis_of
from metapop.season.inputs import read_inputs
from metapop.season.report.grids import all_options, comparison
from metapop.season.report.wording import Wording
from metapop.season.verdicts import MEETS, MISSES
from tests.support import RELEASE_2, RELEASE_3, STRICT, first_screen, flags

# These tests are of the choices that older files keep. test_rule.py has the tapered rule.
LENGTHS = {"season.days": [14, 21, 28, 35, 42, 56, 70, 83], "season.shorten": False}
QUICK = {"models": {}, "replicates": 200, "run.burn_in": 15, "run.years": 20, "strategies": {}}
QUICK |= STRICT | LENGTHS | {"season.close_scarce": True, "season.closed_for_good": True}
PAIR = QUICK | {"run.species": ["black-duck", "wood-duck"]}
COUNTS = {"black-duck": 464_800, "chestnut-teal": 88_900, "grey-teal": 349_800, "wood-duck": 823_700}


def survey_of(folder, counts):
    table = pd.DataFrame({"year": 2025, "species": counts.keys(), "estimate": counts.values()})
    table.assign(lower=0.8 * table.estimate, upper=1.25 * table.estimate).to_excel(folder / "survey.xlsx", index=False)
    return folder / "survey.xlsx"


def season_of(settings=None, **options):
    return next(metapop.set_season("victoria", QUICK | (settings or {}), **options).season.itertuples())


@pytest.fixture(scope="module")
def usual():
    return metapop.set_season("victoria", QUICK, workers=1)


def pooled(settings, vulnerability):
    models = models_of(metapop.load_study("victoria", PAIR | settings))
    request = Request(models, [Pool(PAIR["run.species"], vulnerability=vulnerability)], search_rates(models.study))
    return confirmed(models, search({"one": request}, Runner(1)), Runner(1))["one"]


@pytest.mark.slow
def test_with_an_even_bag_and_no_errors_the_pooled_rate_is_the_lowest_of_quotas_rates():
    settings = {"quota.uncertain": False, "quota.rules": "proportional", "quota.what_ifs": False}
    found = pooled(settings, None)
    advice = metapop.advise_quota("victoria", PAIR | settings).advice.set_index("species")
    assert found.choice.rate == pytest.approx(advice.harvest_rate["all"], abs=0.002)
    assert found.limiting == [advice.harvest_rate.idxmin()] == ["wood-duck"]
    assert pooled(settings, np.array([[2.4, 0.2]])).limiting == ["black-duck"]


def test_doubt_about_vulnerability_lowers_the_rate():
    doubted = np.exp(np.linspace(-1, 1, 41))[:, None] ** [1, -1]
    assert pooled({}, doubted).choice.boundary.upper < pooled({}, None).choice.boundary.lower


@pytest.mark.slow
def test_a_users_own_rule_sets_the_season_from_the_pooled_totals():
    usuals = set()

    def above_half(count, usual, spei, rate):
        usuals.add(round(usual[0]))
        return rate * np.maximum(count - usual / 2, 0)

    season = metapop.set_season("victoria", PAIR | {"season.rule": "mine"}, rules={"mine": above_half})
    total, row = COUNTS["black-duck"] + COUNTS["wood-duck"], season.season.iloc[0]
    assert total in usuals
    assert row.harvest_rate == pytest.approx(season.species.highest_pooled_rate.min() / 2)
    assert row.quota_birds == pytest.approx(row.harvest_rate * total, rel=0.05)
    assert season.provenance["python_additions"] == ["mine"]
    with pytest.raises(metapop.InputError, match="no rule 'mine' for one bag"):
        metapop.set_season("victoria", PAIR | {"season.rule": "mine"})


def test_the_tables_hold_one_answer_that_fits_its_quota(usual):
    row, species = usual.season.iloc[0], usual.species.set_index("species")
    rules = ["bag_limit", "season_days", "expected_harvest", "lower", "upper", "probability_over_quota"]
    assert list(usual.season)[:10] == ["year", "total_estimate", "harvest_rate", "quota_birds", *rules]
    assert list(usual.options) == rules
    assert (row.year, row.total_estimate) == (2023, sum(COUNTS.values()))
    assert row.quota_birds == pytest.approx(row.harvest_rate * row.total_estimate - 500, abs=500)
    assert row.kill_birds == pytest.approx(1.23 * row.quota_birds, abs=1)
    assert len(usual.options.merge(usual.season[rules])) == 1
    assert row.expected_harvest < row.quota_birds
    assert species.birds_at_quota.sum() == pytest.approx(row.quota_birds, abs=2)
    assert species.highest_pooled_rate.min() == species.highest_pooled_rate[row.limiting_species] == row.harvest_rate
    assert species.vulnerability["black-duck"] > 1 > species.vulnerability_upper["wood-duck"]
    fitting = usual.options[usual.options.expected_harvest <= row.quota_birds]
    assert row.expected_harvest == fitting.expected_harvest.max()
    assert 0.2 < row.harvest_cv < 0.5
    record = usual.record.set_index("year")
    assert record.index[record.used_in_fit].tolist() == [2009, 2014, 2019, 2022, 2023, 2024]
    assert record.count_after[2022] == 1_900_300


@pytest.mark.slow
def test_a_rate_that_was_decided_gets_a_verdict_for_each_species(usual):
    results = metapop.set_season("victoria", QUICK | {"season.days": 56}, rate=0.1)
    row, verdicts = results.season.iloc[0], results.species.set_index("species").verdict
    assert (row.quota_birds, row.season_days, row.verdict) == (172_720, 56, "misses the aims")
    assert row.safe_rate == pytest.approx(usual.season.harvest_rate[0], abs=0.006)
    assert (verdicts["black-duck"], verdicts["wood-duck"]) == ("misses the aims", "meets the aims")
    headline = f"For 2023, a harvest of 10% means {row.bag_limit:.0f} birds a day for 56 days, which does not meet"
    assert repr(results).startswith(headline)
    assert "does not meet the strict standard for the Pacific Black Duck" in first_screen(results)
    low = season_of(PAIR | {"season.rate_includes_wounded": True}, rate=0.0246)
    assert (low.harvest_rate, low.verdict) == (pytest.approx(0.02), "meets the aims")


@pytest.mark.parametrize("scarce", [list(COUNTS), ["black-duck"], ["wood-duck"]], ids=" ".join)
@pytest.mark.slow
def test_a_lower_count_never_gives_a_bolder_season(tmp_path, scarce):
    def season(share):
        counts = {name: COUNTS[name] * (share if name in scarce else 1) for name in PAIR["run.species"]}
        return season_of(PAIR | {"season.sub_limit": 10}, survey=survey_of(tmp_path, counts))

    before, after = season(1), season(0.4)
    assert after.quota_birds < before.quota_birds
    assert after.harvest_rate <= before.harvest_rate - 0.01 * (scarce == ["black-duck"])
    assert after.expected_harvest < before.expected_harvest


@pytest.mark.slow
def test_a_species_that_the_climate_sinks_stops_the_season_until_it_is_closed():
    sunk = {
        "run.species": ["chestnut-teal", "wood-duck"],
        "scenarios.baseline.step": {"VIC": -0.9, "NB": 0, "LEB": 0, "SA": 0},
    }
    sunk["quota.floor.risk"] = "worst-year"
    advised = metapop.set_season("victoria", QUICK | sunk)
    assert "with the Chestnut Teal closed" in repr(advised)
    sunk["season.close_scarce"] = False
    results = metapop.set_season("victoria", QUICK | sunk)
    row = results.season.iloc[0]
    assert (row.quota_birds, row.bag_limit, row.limiting_species) == (0, 0, "chestnut-teal")
    assert "the Chestnut Teal would be too likely to fall to low numbers even with no hunting" in repr(results)
    closed = season_of(sunk | {"season.closed": "Chestnut Teal"})
    assert closed.harvest_rate == pytest.approx(results.alternatives.harvest_rate[0], abs=2 * closed.rate_error)
    assert closed.harvest_rate == advised.season.harvest_rate[0] > 0.02


def test_too_few_replicates_set_no_season(tmp_path):
    results = metapop.set_season("victoria", PAIR | {"replicates": 20})
    assert results.season[["harvest_rate", "quota_birds", "bag_limit"]].isna().all(axis=None)
    assert "too few replicates" in (results.save(tmp_path / "out") / "brief.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
@pytest.mark.slow
def test_the_whole_job_from_a_spreadsheet_of_eight_ducks_prints_on_two_pages(cli):
    playwright = pytest.importorskip("playwright.sync_api")
    others = {"Hardhead": 9e4, "Pink-eared Duck": 4e4, "Mountain Duck": 9e4, "Anas rhynchotis": 9e3}
    survey = survey_of(Path(), {name: count / 6 for name, count in COUNTS.items()} | others)
    before, settings = survey.read_bytes(), QUICK | {"replicates": 80, "run.years": 8, "quota.uncertain": False}
    settings["species.grey-teal.name"] = "'=<b>Grey Teal'"
    options = ["--rate", "30%", "--exclude", 2009, "--previous", RELEASE_3 / "season-results"]
    done = cli("season", "victoria", "--survey", survey, *flags(settings), *options, "--out", "out")
    assert done.code == 0, done.err
    assert survey.read_bytes() == before

    for text in (
        *(
            re.sub(r"<td>species\.[^<]*|base64[^>]*", "", Path("out", name).read_text(encoding="utf-8"))
            for name in ("brief.html", "report.html")
        ),
    ):
        assert "Hardhead" in text
        assert not re.search(
            r"(Hardhead|Shoveler|Shelduck|Pink-eared Duck)(?! \(borrowed rates\)|, and from)",
            text.split("Parameters and their")[0],
        )
    assert "<b>" not in Path("out/brief.html").read_text(encoding="utf-8")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page()
        page.goto(Path("out/brief.html").resolve().as_uri())
        pdf = page.pdf(prefer_css_page_size=True)
        browser.close()
    assert re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", pdf) == [(b"594", b"841")] * 2

    stored = metapop.open_results("out")
    assert pd.read_excel("out/tables.xlsx", "options").to_numpy() == pytest.approx(stored.options.to_numpy(float))
    again = metapop.set_season("out/study.toml", workers=2)
    pd.testing.assert_frame_equal(again.season, stored.season[list(again.season)], check_dtype=False)


@pytest.mark.slow
def test_a_scarce_species_that_holds_the_others_back_is_closed_and_the_cost_of_leaving_it_open_is_given():
    frail = {"run.species": ["chestnut-teal", "wood-duck"], "species.chestnut-teal.max_growth_rate": 0.1}
    results = metapop.set_season("victoria", QUICK | frail)
    (left_open,) = results.alternatives.itertuples()
    assert results.species.set_index("species").closed.to_dict() == {"chestnut-teal": True, "wood-duck": False}
    assert (left_open.measure, left_open.species) == ("leave open", "chestnut-teal")
    assert results.season.harvest_rate[0] > 1.25 * left_open.harvest_rate
    assert left_open.harvest_rate == pytest.approx(
        season_of(frail | {"season.close_scarce": False}).harvest_rate, abs=0.004
    )


def test_the_ladder_steps_down_from_everything_known_to_the_advice(usual):
    rates = usual.ladder.set_index("step").harvest_rate
    assert (rates.index[0], rates.iloc[-1]) == ("everything known", usual.season.harvest_rate[0])
    assert (rates.diff().iloc[1:3] < -0.01).all()
    # Good and bad years stay, since no knowledge does away with them.
    known = CERTAIN.model_dump(exclude_none=True) | {"year_effects": 1}
    certain = {"quota.uncertainty": known, "quota.rules": "proportional", "quota.what_ifs": False}
    alone = metapop.advise_quota("victoria", QUICK | certain).advice.set_index("species").boundary_rate
    alone = np.average(alone[list(COUNTS)], weights=list(COUNTS.values()))
    assert rates.iloc[0] == pytest.approx(alone, abs=0.01)


def test_the_brief_says_how_near_the_quota_rules_are_too_close_to_call(usual):
    row = usual.season.iloc[0]
    caption = all_options(Wording(usual.study, usual.tables))[0].caption
    assert f"error is about {words.number(row.rate_error * row.total_estimate, 2)} birds" in caption


def test_last_season_and_the_long_term_bag_get_a_verdict(usual):
    cases = usual.comparison.set_index("case")
    assert cases.loc["last season", ["year", "bag_limit", "season_days", "harvest"]].tolist() == [2022, 4, 90, 262_000]
    assert cases.harvest["long-term bag"] == 320_000
    assert cases.verdict[["advice", "unchanged", "long-term bag"]].tolist() == [MEETS, MISSES, MISSES]


@pytest.mark.slow
def test_a_season_that_uses_later_bags_is_an_example_and_a_cut_off_never_sees_them(usual, tmp_path):
    assert "This is an example, since it uses the bags of 2023 and 2024" in first_screen(usual)
    table = pd.read_csv(catalog.tables()["catalog:victoria-rules.csv"], comment="#")
    table[table.year <= 2022].to_csv(tmp_path / "then.csv", index=False)
    cut = metapop.set_season("victoria", PAIR, cutoff=2022)
    pd.testing.assert_frame_equal(
        cut.season, metapop.set_season("victoria", PAIR, seasons=tmp_path / "then.csv").season
    )
    assert "example" not in first_screen(cut)
    with pytest.raises(metapop.InputError, match="the first count is of 2022"):
        metapop.set_season("victoria", PAIR, cutoff=2020)


@pytest.mark.slow
def test_the_causes_of_a_change_add_up_to_it_and_each_is_laid_at_its_own_door(tmp_path):
    def season(black, wood, settings=None, previous=None):
        survey = survey_of(tmp_path, {"black-duck": black, "wood-duck": wood})
        return metapop.set_season("victoria", PAIR | (settings or {}), survey=survey, previous=previous)

    def moved(*arguments):
        results = season(*arguments, previous=before)
        steps = results.changes.set_index("cause").quota_birds
        assert steps.sum() == results.season.quota_birds[0] - quota
        return steps / quota

    before = season(460_000, 820_000)
    quota = before.season.quota_birds[0]
    assert moved(690_000, 1_230_000).tolist() == pytest.approx([0.5, 0, 0, 0], abs=0.05)
    steps = moved(160_000, 1_120_000, {"quota.probability": 0.97, "species.black-duck.max_growth_rate": 0.2})
    assert steps["counts"] == 0
    assert (steps[["mix of species", "settings", "model"]] < -0.03).all()


@pytest.mark.slow
def test_the_command_writes_a_brief_to_sign_without_the_analysts_notes(cli, no_figures):
    survey = survey_of(Path(), {"black-duck": 1_400_000, "wood-duck": 800_000})
    arguments = ["season", "victoria", "--survey", survey, *flags(PAIR)]
    assert cli(*arguments, "--out", "last").code == 0
    done = cli(*arguments, "--rate", "20%", "--previous", "last", "--out", "out")
    brief, report = (Path("out", name).read_text(encoding="utf-8") for name in ("brief.html", "report.html"))
    assert done.out.startswith("The 2026 season in Victoria For 2026, a harvest of 20% means")
    for text in ("Prepared on", "Signature", 'class="alarm">not met', "Last season, 2025", "quota for 2026 was"):
        assert text in brief
    assert "is far from the last" in done.err
    assert ("is far from the last" in report, "is far from the last" in brief, "--" in brief.split("<body>")[1]) == (
        True,
        False,
        False,
    )
    assert "needs the results of metapop season" in cli(*arguments, "--previous", RELEASE_2 / "quota-results").err


def test_rounding_never_shows_the_advice_over_its_quota(usual):
    tables = usual.tables | {
        "season": usual.season.assign(safe_quota_birds=127_000.0),
        "comparison": usual.comparison.iloc[:1].assign(harvest=126_400.0),
    }
    assert comparison(Wording(usual.study, tables)).rows[0][2] == "126,000"


def test_one_quota_gives_the_same_rules_under_any_seed():
    one, other = (
        basis_of(read_inputs(metapop.load_study("victoria", QUICK, seed=seed)), Runner(1)).options for seed in (1, 10)
    )
    for quota in range(50_000, 400_000, 10_000):
        assert one.recommended(quota) == other.recommended(quota)
