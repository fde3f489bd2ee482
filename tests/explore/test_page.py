import re
import shutil
import socket
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

import metapop
from metapop.execution.runner import Runner
from metapop.explore.choices import ADVISED, Choice, climates, named_candidates
from metapop.explore.meeting import meeting_of
from metapop.explore.outlook import long_run, outlook
from metapop.explore.pictures import map_picture, region_table
from metapop.season.report.choices import outcome_columns
from metapop.season.settings import Candidate
from tests.support import FORMAT_1, bird, first_screen, flags

pytestmark = pytest.mark.slow
QUICK = {"replicates": 200, "run.burn_in": 15, "run.years": 20}


@pytest.fixture(scope="module")
def meeting():
    return meeting_of(metapop.load_study("victoria", QUICK), Runner(1))


@pytest.fixture(scope="module")
def season():
    return metapop.set_season("victoria", QUICK, workers=1)


def view(meeting, candidate=None, counts=None, **world):
    choice = Choice("", candidate, replace(meeting.world, **world))
    counted = meeting.setting.inputs.spring.estimate
    return outlook(
        meeting,
        choice,
        long_run(meeting, choice),
        counted * pd.Series(counts or {}).reindex(counted.index, fill_value=1.0).astype(float),
    )


def test_without_the_extra_the_command_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setattr("metapop.errors.find_spec", lambda name: None)
    done = cli("explore")
    assert done.code == 2
    assert 'pip install ".[explore]"' in done.err


def test_every_candidate_has_the_seasons_own_numbers_and_verdict(meeting, season):
    rows = season.strategies.query("model == 'all'")
    expected = pd.DataFrame(outcome_columns(rows))
    for candidate, numbers, verdict in zip(
        named_candidates(meeting.setting).values(), expected.to_dict("records"), rows.verdict, strict=True
    ):
        found = view(meeting, candidate)
        assert (found.numbers, found.meets) == (numbers, verdict == "meets the aims")
    row = season.season.iloc[0]
    assert view(meeting).season.startswith(
        f"{row.bag_limit:.0f} birds a day for 83 days. The quota is {row.quota_birds:,.0f}"
    )


@pytest.mark.parametrize("rate", [0.02, 0.06, 0.09, 0.12, 0.15, 0.2, 0.4])
@pytest.mark.parametrize("taper", [True, False])
def test_a_verdict_never_disagrees_with_the_chances_beside_it(meeting, rate, taper):
    found = view(meeting, Candidate(rate=rate, taper=taper))
    pairs = re.findall(r"aim: [<>]?([\d.]+)%, where ([\d.]+)%", " ".join(found.risks))
    within = all(float(risk) <= float(accepted) for risk, accepted in pairs)
    assert len(pairs) == 2
    assert found.meets == within or "too near for these futures to tell" in found.risks[-1]
    assert within or not found.meets


def test_the_rule_responds_to_the_counts_and_a_constant_share_does_not(meeting):
    crashed, low = {"chestnut-teal": 0.1}, Candidate(rate=0.03, taper=False)
    assert "with the Chestnut Teal closed" in view(meeting, counts=crashed).season
    assert view(meeting, counts=crashed).numbers == view(meeting).numbers
    assert view(meeting, low).meets
    assert view(meeting, low, crashed).verdict.endswith("it leaves the Chestnut Teal open at or below the limit.")
    gone = view(meeting, counts=dict.fromkeys(meeting.setting.basis.species, 0))
    assert (gone.season, gone.meets) == ("No season.", False)
    assert "No bag limit on offer would reach the quota" in view(meeting, Candidate(rate=0.5)).season


def test_without_movement_the_neighbours_lose_nothing_and_the_hunted_birds_more(meeting):
    assert list(climates(meeting.study).values()) == ["baseline", "drying"]
    moving, still = (
        region_table(long_run(meeting, Choice("", None, replace(meeting.world, movement=share))), 20).change
        for share in (1, 0)
    )
    assert still.VIC < moving.VIC < moving.NB < -1
    assert pytest.approx(0, abs=1) == still.NB


def test_a_saved_choice_keeps_every_species_and_season_gives_its_numbers_again(meeting, tmp_path):
    world, candidate = replace(meeting.world, scenario="drying", movement=0.5), Candidate(rate=0.123, taper=False)
    (tmp_path / "mine.toml").write_text(world.saved(meeting.study, candidate).to_toml(stored=False))
    results = metapop.set_season(tmp_path / "mine.toml")
    assert len(results.status) == 4
    assert "leaves out" not in first_screen(results)
    numbers = outcome_columns(results.strategies.query("strategy == 'explored' and model == 'all'"))
    assert numbers["Birds left"] == [view(meeting, candidate, scenario="drying", movement=0.5).numbers["Birds left"]]


@pytest.mark.parametrize("name", ["template", "format 1", "target", "shrike"])
def test_a_study_without_past_seasons_gets_a_quota_and_no_bag_limit(name, tmp_path):
    small = {"replicates": 100, "run.burn_in": 5}
    if name == "target":
        growing = {"fecundity": [[0.6, 0.8], [0, 0]], "start": {"a": [500, 500]}}
        study = bird(tmp_path, growing, format=4, quota={"target": {"birds": {"x": 2000}}})
    else:
        study = metapop.load_study(FORMAT_1 / "victoria.toml" if name == "format 1" else name, small)
    found = meeting_of(study, Runner(1))
    assert "A bag limit needs a table of past seasons" in found.notes[0]
    assert view(found, Candidate(rate=0.05, taper=False)).season.startswith("A quota of")
    assert not view(found, Candidate(rate=0.9, taper=False)).meets
    assert name != "target" or view(found).verdict == "This meets the target and the floor aim."


def test_no_label_of_the_prairies_map_covers_another(meeting):
    study = metapop.load_study("prairie-strata")
    birds = pd.DataFrame(100.0, [0], list(study.regions))
    future = replace(long_run(meeting, Choice(ADVISED, None, meeting.world)), regions=birds, unhunted_regions=2 * birds)
    figure = map_picture(study, future, 1).draw()
    figure.set_size_inches(3, 2.5)  # so that some must give way
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts if text.get_visible()]
    assert 8 <= len(boxes) <= 15
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)


@pytest.fixture
def address():
    pytest.importorskip("solara")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "metapop", "explore", *flags(QUICK), "--no-browser", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert f"http://127.0.0.1:{port}" in server.stdout.readline()
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_in_a_browser_the_controls_answer_and_reset_on_a_laptop_and_a_phone(address, meeting, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")

    def expect_shown(side, *arguments, **world):
        found = view(meeting, *arguments, **world)
        playwright.expect(side.locator(".number")).to_have_text(list(found.numbers.values()), timeout=30_000)
        playwright.expect(side.locator(".season")).to_have_text(found.season, timeout=30_000)
        playwright.expect(side.locator(".verdict")).to_have_text(found.verdict)

    def press(name, key):
        page.get_by_role("slider", name=name, exact=True).focus()
        page.keyboard.press(key)

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        first, second = (page.locator(".choice").nth(side) for side in (0, 1))
        responses, requests = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("response", lambda response: responses.append((response.status, response.url)))
        page.goto(address)
        expect_shown(first)
        expect_shown(second, meeting.study.strategies["government"])
        assert first.bounding_box()["y"] == second.bounding_box()["y"]
        unnamed = re.findall(r"- (?:slider|button|textbox|checkbox|img):?$", page.locator("body").aria_snapshot(), re.M)
        assert unnamed == []

        press("Rate of B", "ArrowRight")
        expect_shown(second, Candidate(rate=0.082, taper=False))
        press("Chestnut Teal", "Home")
        expect_shown(first, None, {"chestnut-teal": 0})
        press("Movement", "ArrowLeft")
        expect_shown(first, None, {"chestnut-teal": 0}, movement=0.9)
        press("Movement", "ArrowRight")
        expect_shown(first, None, {"chestnut-teal": 0})
        press("Year of A's regions", "Home")
        playwright.expect(second.locator("th").nth(1)).to_have_text("Mean birds in year 1")
        with page.expect_download() as download:
            second.get_by_text("Download as a study file").click()
        download.value.save_as(tmp_path / "mine.toml")
        second.get_by_role("button", name="Strategy B").click()
        page.get_by_role("option", name="A fixed bag limit").click()
        expect_shown(second, Candidate(bag_limit=1), {"chestnut-teal": 0})
        page.get_by_role("button", name="Reset").click()
        expect_shown(first)
        expect_shown(second, meeting.study.strategies["government"])
        playwright.expect(page.get_by_role("slider", name="Chestnut Teal")).not_to_have_attribute("aria-valuenow", "0")

        page.set_viewport_size({"width": 390, "height": 800})
        page.wait_for_timeout(500)
        boxes = first.bounding_box(), second.bounding_box()
        assert boxes[1]["y"] >= boxes[0]["y"] + boxes[0]["height"]
        assert max(box["x"] + box["width"] for box in boxes) <= 390
        browser.close()

    study = metapop.load_study(tmp_path / "mine.toml")
    assert (study.run.species, study.strategies["explored"].rate) == (None, 0.082)
    assert [url for url in requests if not url.startswith((address, "data:", "blob:"))] == []
    assert [each for each in responses if each[0] >= 400] == []
