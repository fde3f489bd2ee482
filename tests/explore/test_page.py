import os
import shutil
import socket
import subprocess
import sys
import time

import pytest

import metapop
from metapop.explore.bag_limits import BagLimits
from metapop.explore.choices import Choices, climates
from metapop.explore.outlook import outlook
from metapop.model.movement import dispersal_of
from tests.support import RELEASE_2, STRICT


def test_without_the_extra_the_command_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setattr("metapop.errors.find_spec", lambda name: None)
    done = cli("explore")
    assert done.code == 2
    assert 'pip install ".[explore]"' in done.err


@pytest.mark.parametrize(
    ("rate", "scenario", "verdict"),
    [
        (0.03, "baseline", "3% is safe: it meets the depletion aim and the floor aim."),
        (0.06, "baseline", "too near the limit"),
        (0.08, "baseline", "8% is too high: it misses the depletion aim."),
        (0.03, "drought", "No rate is safe here: even without hunting, the birds miss the floor aim."),
    ],
)
def test_the_verdict_is_that_of_quota(rate, scenario, verdict):
    study = metapop.load_study(RELEASE_2 / "victoria.toml", {"scenarios.drought": {"step": -0.8}})
    assert (
        verdict
        in outlook(Choices("chestnut-teal", rate, "proportional", None, scenario, True).applied_to(study)).verdict
    )


def test_the_verdict_and_the_numbers_are_over_the_studys_models(victoria):
    def view(weights):
        study = metapop.load_study(
            victoria, STRICT | {f"models.{name}.weight": weight for name, weight in weights.items()}
        )
        return outlook(Choices("wood-duck", 0.083, "proportional", None, "baseline", True).applied_to(study))

    paper, both, fitted = view({"fitted": 0}), view({}), view({"paper": 0})
    assert (paper.safe, both.safe, fitted.safe) == (True, False, False)
    assert pytest.approx((paper.changes.VIC + fitted.changes.VIC) / 2) == both.changes.VIC
    assert both.numbers["Chance below the floor even unhunted"] in ("3%", "4%")


def test_the_map_the_climates_and_the_bag_limit(victoria):
    assert list(climates(victoria).values()) == ["baseline", "drying"]
    moving, isolated = (
        outlook(Choices("grey-teal", 0.15, "proportional", mobility, "baseline", False).applied_to(victoria)).changes
        for mobility in (None, 0)
    )
    assert isolated.VIC < moving.VIC < moving.NB < -1
    assert pytest.approx(0, abs=0.5) == isolated.NB
    limits = BagLimits(victoria)
    assert "closed" in limits.sentence("black-duck", 0)
    # Hunters favour the Black Duck, so a tenth of it is less than a tenth of all ducks.
    assert int(limits.sentence("black-duck", 0.1).split("quota of ")[1].split()[0].replace(",", "")) < 0.08 * 1_727_200
    assert "No bag limit" in BagLimits(metapop.load_study("template")).sentence("goose", 0.1)


@pytest.fixture
def address():
    pytest.importorskip("solara")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "metapop", "explore", "--no-browser", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert f"http://127.0.0.1:{port}" in server.stdout.readline()
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
@pytest.mark.slow
def test_moving_a_control_changes_the_numbers_and_the_download(address, victoria, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")

    def expect_numbers(*choices):
        numbers = list(outlook(Choices(*choices).applied_to(victoria)).numbers.values())
        playwright.expect(first.locator(".number")).to_have_text(numbers, timeout=30_000)
        return numbers

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        first, second = (page.locator(".choice").nth(side) for side in (0, 1))
        responses, requests = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("response", lambda response: responses.append((response.status, response.url)))
        page.goto(address)
        before = expect_numbers("black-duck", 0.1, "proportional", None, "baseline", True)
        playwright.expect(second.locator(".verdict")).to_contain_text("20% is too high")
        playwright.expect(page.locator(".hint")).to_have_count(9)
        playwright.expect(second.locator("img")).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") <= 1366
        if picture := os.environ.get("METAPOP_SCREENSHOT"):
            page.wait_for_timeout(500)
            page.screenshot(path=picture)

        first.get_by_role("slider").focus()
        start = time.perf_counter()
        page.keyboard.press("End")
        playwright.expect(page.locator(".number").first).not_to_have_text(before[0], timeout=30_000)
        print(f"The page answered in {time.perf_counter() - start:.2f} s")
        after = expect_numbers("black-duck", 0.6, "proportional", None, "baseline", True)
        assert int(after[0].replace(",", "")) < 0.6 * int(before[0].replace(",", ""))
        playwright.expect(first.locator(".verdict")).to_contain_text("60% is too high")
        playwright.expect(first.locator(".season")).to_contain_text("birds a day for 83 days")
        playwright.expect(second.locator(".verdict")).to_contain_text("20% is too high")

        page.get_by_role("slider").first.focus()
        page.keyboard.press("Home")
        page.get_by_text("Pacific Black Duck").first.click()
        page.get_by_role("option", name="Grey Teal").click()
        expect_numbers("grey-teal", 0.6, "proportional", 0.0, "baseline", True)
        with page.expect_download() as download:
            first.get_by_text("Download as a study file").click()
        download.value.save_as(tmp_path / "mine.toml")
        browser.close()

    study = metapop.load_study(tmp_path / "mine.toml")
    assert (study.run.species, study.harvest.rates, dispersal_of(study, "grey-teal").mobility) == (
        ["grey-teal"],
        [0.6],
        0,
    )
    assert [url for url in requests if not url.startswith((address, "data:", "blob:"))] == []
    assert [each for each in responses if each[0] >= 400] == []
