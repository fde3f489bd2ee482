"""The brief and the report agree with the tables, on a laptop and on a phone."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import metapop
from metapop.execution.progress import progress_bar
from metapop.futures.report.aims import standard_names
from metapop.report.page import Picture
from metapop.results import page_of
from metapop.season.report import answer, reasons
from metapop.season.report.wording import Wording
from tests.season.test_rule import QUICK, TEAL, USUAL, survey_of
from tests.support import first_screen, flags

PAIR = QUICK | {"run.species": ["black-duck", "wood-duck"]}


@pytest.fixture(scope="module")
def decided():
    return metapop.set_season("victoria", PAIR | {"quota.depletion.probability": 0.6}, rate=0.4, workers=1)


def brief_text(results):
    return text_of(page_of(results).brief)


def text_of(page):
    return " ".join(block.alternative_text if isinstance(block, Picture) else str(block) for block in page.blocks())


def test_the_brief_of_a_decided_share_is_about_that_share(decided):
    row, page = decided.season.iloc[0], page_of(decided)
    assert row.bag_limit == 10 > row.safe_bag_limit
    assert page.headline.startswith("For 2023, a harvest of 40% means 10 birds a day for 83 days, which does not meet")
    assert page.headline.count(". ") == 0
    grids = {section.heading: section.blocks for section in page.sections}
    (marked,) = [line for line in grids["Bag limits and season lengths"][-1].rows if "◄" in line[1]]
    (compared,) = [line for line in grids["Beside last season"][0].rows if "decided" in line[0]]
    assert marked[0] == "10 a day"
    assert marked[1].split()[0] == compared[2] == f"{float(f'{row.expected_harvest:.2g}'):,.0f}"
    assert not re.search("advised rate|sets the rate", brief_text(decided))
    assert "No bag limit on offer would reach the quota" in first_screen(decided)
    assert not next(section for section in page.brief.sections if section.heading == "The rule").blocks


def test_one_risk_is_accepted_throughout_and_nothing_is_called_safe(decided):
    everything = text_of(page_of(decided))
    assert set(re.findall(r"At most (\S+) is accepted", everything)) == {"40%", "5%"}
    assert "amended precautionary standard" in repr(decided)
    assert not re.search(r"\bsafe\b|no-immigration|\bpaper\b", brief_text(decided))


def test_every_standard_that_the_users_keys_change_is_called_amended(decided):
    assert "amended strict standard would allow" in first_screen(decided)
    assert "Amended commonwealth" in brief_text(decided)
    # This is the precautionary standard's own chance, but not the strict one's.
    names = standard_names(metapop.load_study("victoria", {"quota.depletion.probability": 0.5}))
    assert sorted(names.values()) == ["amended strict", "commonwealth", "precautionary"]
    assert sorted(standard_names(metapop.load_study("victoria", {"format": 3})).values()) == sorted(names)


def test_the_long_term_bag_is_a_share_of_the_counts_that_missed_no_birds(decided):
    share = decided.comparison.set_index("case").harvest_rate["long-term bag"]
    assert share == pytest.approx(320_000 / ((2_500_000 + 2_820_800) / 2))


def test_a_closure_that_allows_less_is_said_to(decided):
    row = decided.alternatives.iloc[:1].assign(measure="close", quota_birds=0.6 * decided.season.safe_quota_birds[0])
    (line, *_) = reasons.what_would_change_it(Wording(decided.study, decided.tables | {"alternatives": row}))
    assert "would allow 40% less" in line


@pytest.mark.parametrize(
    ("limit", "days", "told"),
    [(2, 83, ["bag limit lies"]), (5, 20, ["length lies"]), (1, 20, ["bag limit and length lie"]), (5, 83, [])],
)
def test_only_what_the_past_seasons_did_not_try_is_said_to_lie_outside_them(decided, limit, days, told):
    season = decided.season.assign(bag_limit=limit, season_days=days)
    (caveats,) = answer.caveats(Wording(decided.study, decided.tables | {"season": season}))
    assert re.findall(r"This ([a-z ]+) outside those of the seasons", caveats) == told


@pytest.mark.slow
def test_a_vulnerability_that_is_hardly_measured_is_said_to_be_assumed():
    results = metapop.set_season("victoria", QUICK | {"replicates": 80, "run.years": 5})
    assert "How much of the bag falls on the Chestnut Teal is almost wholly assumed" in brief_text(results)


@pytest.mark.slow
def test_the_yearly_update_from_blank_tables_to_what_moved_the_advice(cli, no_figures):
    assert cli("tables", "victoria", "mine").code == 0
    assert "--force" in cli("tables", "victoria", "mine").err
    blank = pd.read_csv("mine/survey.csv")
    assert (blank.year == 2026).all()
    arguments = ["season", "victoria", "--survey", "mine/survey.csv", "--seasons", "mine/seasons.csv", *flags(QUICK)]
    assert cli(*arguments).code == 2
    first = blank.assign(estimate=USUAL.to_numpy())
    first.to_csv("mine/survey.csv", index=False)
    assert cli(*arguments, "--rate", "5%", "--out", "last").code == 0
    pd.concat([first, first.assign(year=2027, estimate=1.2 * first.estimate)]).to_csv("mine/survey.csv", index=False)
    with Path("mine/seasons.csv").open("a") as seasons:
        seasons.write("2027,2,83,21000,200000\n")
    done = cli(*arguments, "--previous", "last", "--standard", "strict", "--out", "now")
    last, now = (metapop.open_results(name) for name in ("last", "now"))
    steps, advised = now.changes.set_index("cause").quota_birds, last.season.safe_quota_birds[0]
    assert steps.sum() == now.season.quota_birds[0] - advised
    assert steps["counts"] == pytest.approx(0.2 * advised, abs=0.05 * advised)
    assert steps["mix of species"] == 0 > steps["settings"]
    assert f"The advised quota for 2027 was {advised:,.0f} birds" in done.out
    assert "The settings that changed: quota.standard from precautionary to strict." in done.out
    assert "The bag of 2027, 200,000 birds, passed its quota of 172,000." in done.out
    assert done.err.count("%") - done.err.count("%.") == 1  # one bar


def test_the_bar_never_moves_backwards_however_many_steps_come():
    with progress_bar(True) as bar:
        bar.steps_left, done = 2, []
        for tasks in (3, 1, 5, 2):
            advance = bar.step("", tasks)
            for _ in range(tasks):
                advance()
                done.append(bar._progress.tasks[0].completed)
    assert done == sorted(done)
    assert 0.4 < done[2] < 0.5 < done[-1] < 1


_CUT = """() => [...document.querySelectorAll('td, p, li, h1, h2, caption')].filter(each => {
    const range = document.createRange();
    range.selectNodeContents(each);
    const holder = each.closest('.wide');
    const edge = holder ? holder.getBoundingClientRect().right : innerWidth;
    return each.checkVisibility() && range.getBoundingClientRect().right > edge + 1;
}).map(each => each.textContent)"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
@pytest.mark.slow
@pytest.mark.parametrize("width", [390, 1280])
def test_in_a_browser_the_pages_show_the_tables_own_numbers_whole(width, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    settings = {name: value for name, value in QUICK.items() if name != "models"}
    results = metapop.set_season("victoria", settings, survey=survey_of(tmp_path, {TEAL: 0.09}))
    folder, row = results.save(tmp_path / "out"), results.season.iloc[0]
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": width, "height": 800})
        for name in ("report.html", "brief.html"):
            page.goto((folder / name).as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.evaluate(_CUT) == []
            assert page.locator(".headline").inner_text() == (
                f"For 2027, set a bag limit of {row.bag_limit:.0f} birds a day for 83 days, "
                "with the Chestnut Teal closed."
            )
            playwright.expect(page.get_by_text("This meets the precautionary standard")).to_be_in_viewport()
            shown = page.locator("main").inner_text()
            for birds in (*results.standards.quota_birds, *results.status.limit_birds, *results.status.trigger_birds):
                assert f"{birds:,.0f}" in shown
            choices = page.locator("section", has=page.get_by_role("heading", name="Other choices")).locator("tbody")
            risks = choices.first.locator("td:nth-child(5)").all_inner_texts()
            expected = 100 * results.strategies.query("model == 'all'").extra_risk
            assert [float(risk.strip("%")) for risk in risks] == pytest.approx(expected.tolist(), abs=0.5)
            for image in page.locator("img").all():
                assert len(image.get_attribute("alt")) > 30
                assert image.evaluate("each => each.width / each.naturalWidth") >= 0.62  # type of 10 pixels
            links = page.locator("nav a").all()
            assert len(links) == (page.locator("section h2").count() if name == "report.html" else 0)
            for link in links:
                assert page.locator(f"{link.get_attribute('href')} h2").inner_text() == link.inner_text()
        assert page.locator("img").bounding_box()["width"] <= width
        assert len(re.findall(rb"/MediaBox", page.pdf(prefer_css_page_size=True))) == 2
        browser.close()
