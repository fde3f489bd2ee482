import re
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import metapop
from metapop.execution.runner import Runner
from metapop.model.rivals import models_of
from metapop.quota.beliefs import drawn_studies
from metapop.quota.trial import Trial
from metapop.season.pool import Plan, Pool
from metapop.season.rates import find_rates
from tests.support import flags

QUICK = {"models": {}, "replicates": 200, "run.burn_in": 15, "run.years": 20}
PAIR = QUICK | {"run.species": ["black-duck", "wood-duck"]}
OPEN = Plan((1.0, 1.0), (False, False))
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


def test_hunters_bag_the_quota_and_share_it_by_birds_times_vulnerability():
    study = metapop.load_study("victoria", PAIR | {"quota.uncertain": False})
    trials = [Trial(drawn, name, chunk) for name in study.chosen_species for drawn, chunk in drawn_studies(study, name)]
    paths = Pool(trials, np.array([[3.0], [1.0]])).run(OPEN, 0.07)
    birds, bags = (
        np.array(
            [(p[name][0] if name == "abundance" else p[name]) * t.scale for p, t in zip(paths, trials, strict=True)]
        )
        for name in ("abundance", "harvest")
    )
    assert bags.sum(axis=0) == pytest.approx(0.07 * birds.sum(axis=0), rel=1e-3)
    assert bags[0] / birds[0] == pytest.approx(3 * bags[1] / birds[1], rel=1e-3)


def test_with_an_even_bag_and_no_errors_the_pooled_rate_is_the_lowest_of_quotas_rates():
    settings = PAIR | {"quota.uncertain": False, "quota.rules": "proportional", "quota.what_ifs": False}
    (found,) = find_rates(models_of(metapop.load_study("victoria", settings)), np.ones((1, 2)), [OPEN], Runner(1))
    advice = metapop.advise_quota("victoria", settings).advice.set_index("species")
    assert found.rate == pytest.approx(advice.harvest_rate["all"], abs=0.002)
    assert found.limiting == [advice.harvest_rate.idxmin()] == ["wood-duck"]
    (uneven,) = find_rates(
        models_of(metapop.load_study("victoria", settings)), np.array([[2.4, 0.2]]), [OPEN], Runner(1)
    )
    assert uneven.limiting == ["black-duck"]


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
    assert species.vulnerability_lower["black-duck"] > 1 > species.vulnerability_upper["wood-duck"]
    assert usual.alternatives.measure.tolist() == ["close", "sub-limit"]
    assert usual.alternatives.harvest_rate[0] > row.harvest_rate
    record = usual.record.set_index("year")
    assert record.index[record.used_in_fit].tolist() == [2009, 2019, 2023, 2024]
    assert record.count_after[2022] == 2_410_000


def test_a_rate_that_was_decided_gets_a_verdict_for_each_species(usual):
    results = metapop.set_season("victoria", QUICK | {"season.days": 56}, rate=0.15)
    row, verdicts = results.season.iloc[0], results.species.set_index("species").verdict
    assert (row.quota_birds, row.season_days, row.verdict) == (259_080, 56, "misses the aims")
    assert row.safe_rate == pytest.approx(usual.season.harvest_rate[0], abs=0.006)
    assert (verdicts["black-duck"], verdicts["wood-duck"]) == ("misses the aims", "meets the aims")
    assert "A harvest of 15% is not safe for the Pacific Black Duck" in repr(results)
    low = season_of(PAIR | {"season.rate_includes_wounded": True}, rate=0.0246)
    assert (low.harvest_rate, low.verdict) == (pytest.approx(0.02), "meets the aims")


@pytest.mark.parametrize("scarce", [list(COUNTS), ["black-duck"], ["wood-duck"]], ids=" ".join)
def test_a_lower_count_never_gives_a_bolder_season(tmp_path, scarce):
    def season(share):
        counts = {name: COUNTS[name] * (share if name in scarce else 1) for name in PAIR["run.species"]}
        return season_of(PAIR | {"season.sub_limit": 10}, survey=survey_of(tmp_path, counts))

    before, after = season(1), season(0.4)
    assert after.quota_birds < before.quota_birds
    assert after.harvest_rate <= before.harvest_rate - 0.01 * (scarce == ["black-duck"])
    assert (after.season_days, after.bag_limit) <= (before.season_days, before.bag_limit)


def test_a_species_that_the_climate_sinks_stops_the_season_until_it_is_closed():
    sunk = {
        "run.species": ["chestnut-teal", "wood-duck"],
        "scenarios.baseline.step": {"VIC": -0.9, "NB": 0, "LEB": 0, "SA": 0},
    }
    sunk["quota.floor.risk"] = "worst-year"
    results = metapop.set_season("victoria", QUICK | sunk)
    row = results.season.iloc[0]
    assert (row.quota_birds, row.bag_limit, row.limiting_species) == (0, 0, "chestnut-teal")
    assert "The Chestnut Teal would be too likely to fall to low numbers even with no hunting" in repr(results)
    closed = season_of(sunk | {"season.closed": "Chestnut Teal"})
    assert closed.harvest_rate == pytest.approx(results.alternatives.harvest_rate[0], abs=0.005)
    assert closed.harvest_rate > 0.02


def test_too_few_replicates_set_no_season(tmp_path):
    results = metapop.set_season("victoria", PAIR | {"replicates": 20})
    assert results.season[["harvest_rate", "quota_birds", "bag_limit"]].isna().all(axis=None)
    assert "too few replicates" in (results.save(tmp_path / "out") / "brief.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_the_whole_job_from_a_spreadsheet_of_eight_ducks_prints_on_two_pages(cli):
    playwright = pytest.importorskip("playwright.sync_api")
    others = {"Hardhead": 9e4, "Pink-eared Duck": 4e4, "Mountain Duck": 9e4, "Anas rhynchotis": 9e3}
    survey = survey_of(Path(), {name: count / 6 for name, count in COUNTS.items()} | others)
    before, settings = survey.read_bytes(), QUICK | {"replicates": 80, "run.years": 8, "quota.uncertain": False}
    settings["species.grey-teal.name"] = "'=<b>Grey Teal'"
    done = cli(
        "season", "victoria", "--survey", survey, "--rate", "30%", "--exclude", 2009, *flags(settings), "--out", "out"
    )
    assert done.code == 0, done.err
    assert survey.read_bytes() == before

    for text in (
        done.out,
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
    assert again.season.to_numpy().tolist() == stored.season.to_numpy().tolist()


def test_text_stays_text_in_the_workbook(tmp_path, usual):
    results = metapop.Results(
        usual.tables | {"notes": pd.DataFrame({"note": ["=1+1\x07"]})}, usual.provenance, usual._studies
    )
    cell = openpyxl.load_workbook(results.save(tmp_path / "out") / "tables.xlsx")["notes"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1 ", "s")
