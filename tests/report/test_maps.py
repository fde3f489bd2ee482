"""Maps that can be read: the figures, the page with a slider, and the report of many regions."""

import shutil

import geopandas as gpd
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from shapely import box

import metapop
from metapop.futures.regional import CHANCES
from metapop.report import words
from metapop.report.atlas import SHADES
from metapop.report.maps import region_map
from metapop.report.page import Grid
from metapop.results import page_of
from metapop.study.maps import Map
from tests.support import bird, in_memory, value

ODD = "</script><b>"


def landscape(folder, count=4, run=None, years=None, species=None, **tables):
    """Points in rows of six. The first has no birds, and each has more than the one before."""
    regions = [f"p{index}" for index in range(count)]
    rows = "".join(f"{region},{index % 6},{index // 6}\n" for index, region in enumerate(regions))
    (folder / "points.csv").write_text(f"region,x_km,y_km\n{rows}")
    return bird(
        folder,
        {"start": {region: [0, index**3] for index, region in enumerate(regions)}} | (species or {}),
        regions,
        map={"points": "points.csv"} | ({"years": years} if years else {}),
        run={"years": 9, "first_year": 2030} | (run or {}),
        replicates=20,
        **tables,
    )


def panels(figure):
    return {axis.get_title(): axis for axis in figure.axes if axis.get_title()}


@pytest.mark.parametrize(("years", "shown"), [(None, [2030, 2034, 2038]), ([2036, 2, 7], [2031, 2036])])
def test_the_figures_show_the_chosen_years_on_one_scale(years, shown, tmp_path):
    results = metapop.run_study(landscape(tmp_path, years=years, harvest={"regions": "all", "rates": [0, 0.2]}))
    for name, metric, power in (("map-birds", "abundance", 0.5), ("map-occupancy", "occupancy", 1)):
        axes = panels(results.figures[name])
        assert list(axes) == [f"x, {year}" for year in shown]
        rows = results.yearly.query("metric == @metric and harvest_rate == 0.2 and region != 'total'")
        means = np.array([rows["mean"][rows.year == year - 2029] for year in shown])
        for axis, row in zip(axes.values(), means / (means.max() if metric == "abundance" else 1), strict=True):
            expected = [SHADES(share**power) if share else (1, 1, 1, 1) for share in row]
            drawn = axis.collections[0]
            from_west = np.argsort(drawn.get_offsets()[:, 0])
            assert drawn.get_facecolor()[from_west] == pytest.approx(np.array(expected), abs=0.02)


@pytest.mark.parametrize("year", [0, 10, 2029, 2039])
def test_a_year_outside_the_run_is_refused_before_it_starts(year, tmp_path):
    with pytest.raises(metapop.InputError, match=rf"map.years: {year} is outside the run.*1 to 9, or 2030 to 2038"):
        landscape(tmp_path, years=[year])


def test_a_study_in_percentages_maps_no_numbers_of_birds(tmp_path):
    crowded = {"capacity": {f"p{index}": {"birds": 50.0} for index in range(4)}, "density": {"form": "ceiling"}}
    results = metapop.run_study(landscape(tmp_path, run={"percent_only": True}, species=crowded))
    page = page_of(results).links()[0].make().decode()
    assert "Percent of carrying capacity" in page
    assert "Mean birds" not in page
    assert results.figures["map-birds"].axes[-1].get_ylabel() == "Mean of carrying capacity"


def test_the_page_is_named_linked_and_made_again_from_stored_results(cli, tmp_path, no_figures):
    landscape(tmp_path, plans={"rest": {}})
    assert "Map: out/map.html" in cli("run", "study.toml", "--out", "out").out
    assert 'href="map.html"' in (tmp_path / "out" / "report.html").read_text()
    page = (tmp_path / "out" / "map.html").read_text()
    assert '<option value="rest">' in page
    assert (metapop.open_results("out").save("again") / "map.html").read_text() == page


def test_one_region_needs_no_map_of_its_birds(tmp_path):
    assert not page_of(metapop.run_study(landscape(tmp_path, 1))).links()


def test_tiny_wetlands_can_be_seen_and_no_label_covers_one():
    corners = np.random.default_rng(1).random((30, 2)) * [5, 3] + [142, -38]
    names = [f"Wetland {index}" for index in range(30)]
    layer = gpd.GeoDataFrame({"name": names}, geometry=[box(*each, *each + 0.001) for each in corners], crs=4326)
    figure = region_map(Map(polygons=in_memory(layer.to_json(), "map.geojson")), {name: name for name in names})
    (canvas := FigureCanvasAgg(figure)).draw()
    (axis,), pixels = figure.axes, np.asarray(canvas.buffer_rgba())[::-1, :, :3]
    labels = [text.get_window_extent().padded(4) for text in axis.texts if text.get_visible()]
    assert len(labels) >= 25
    for x, y in axis.transData.transform(corners).astype(int):
        assert not any(label.contains(x, y) for label in labels)
        assert np.ptp(pixels[y - 1 : y + 2, x - 1 : x + 2], axis=-1).min() > 20 or pixels[y, x].max() < 220


def test_the_report_of_many_regions_has_short_tables_with_the_worst_first(tmp_path):
    results = metapop.run_study(landscape(tmp_path, 150, harvest={"regions": "all", "rates": [0.05]}))
    grids = {grid.header[-1]: grid for grid in page_of(results).blocks() if isinstance(grid, Grid)}
    assert max(len(grid.rows) for grid in grids.values()) < 100
    risks = grids["Risk to the floor"]
    assert "first 40 of 149 rows: regions.csv" in risks.caption
    assert risks.rows[0][4] == words.chance(1 - results.regions[CHANCES["depletion"]].min())
    assert [text.get_text() for text in results.figures["map"].legends[0].texts] == ["tested harvest"]


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
@pytest.mark.slow
@pytest.mark.parametrize("width", [390, 1280])
def test_in_a_browser_the_slider_shows_the_tables_number_for_its_year(width, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    landscape(tmp_path, 12, harvest={"regions": "all", "rates": [0, 0.2]}, plans={ODD: {}}, title=ODD)
    results = metapop.run_study(tmp_path / "study.toml", {"regions.p11.name": ODD})
    folder = results.save(tmp_path / "out")

    def mean(region, year, metric="abundance", **case):
        return value(results.yearly, region=region, year=year, metric=metric, **case)

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": width, "height": 800}, has_touch=True, offline=True)
        page.goto((folder / "report.html").as_uri())
        page.get_by_role("link", name="slider").click()
        reading, last = playwright.expect(page.locator("#reading")), page.locator("[data-region='11']")
        playwright.expect(page.locator("#when")).to_have_text("2030")
        last.hover()
        reading.to_have_text(f"{ODD}. Mean birds: {words.number(mean('p11', 1, harvest_rate=0.2))}")
        for _ in range(4):
            page.get_by_role("slider").press("ArrowRight")
        playwright.expect(page.locator("#when")).to_have_text("2034")
        reading.to_have_text(f"{ODD}. Mean birds: {words.number(mean('p11', 5, harvest_rate=0.2))}")
        page.get_by_label("Management").select_option(ODD)
        reading.to_have_text(f"{ODD}. Mean birds: {words.number(mean('p11', 5, plan=ODD))}")
        page.get_by_label("Show").select_option("Occupancy")
        playwright.expect(last).to_have_attribute("fill", to_hex(SHADES(1.0)))
        playwright.expect(page.locator("[data-region='0']")).to_have_attribute("fill", "white")
        spot = page.locator("[data-region='1']").bounding_box()
        page.touchscreen.tap(spot["x"] + spot["width"] + 8, spot["y"])
        reading.to_have_text(f"p1. Futures with any birds: {100 * mean('p1', 5, 'occupancy', plan=ODD):.0f}%")
        page.locator("#region").press("ArrowDown")
        reading.to_contain_text("p2.")
        assert page.locator("b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
