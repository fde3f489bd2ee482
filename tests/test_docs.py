"""The docs' examples, run in order. Blocks marked `console` need outside files and are not run."""

import re
import shlex
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

import metapop.api.fitting
from metapop.study import loading

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.fixture
def small_runs(monkeypatch):
    check = loading.check

    def shrunk(draft, schemas):
        document = dict(draft.document)
        if "replicates" in document:
            # With too few futures a season sets no quota, and --previous then has nothing to explain.
            document["replicates"] = 100 if "survey" in document.get("season", {}) else 10
        document["sensitivity"] = document.get("sensitivity", {}) | {"samples": 100}
        if "surveys" in document:
            document["calibration"] = document.get("calibration", {}) | {"draws": 140, "particles": 2}
        if "climate" in document:
            has_dates = any("replay" in scenario for scenario in document.get("scenarios", {}).values())
            document["run"] = document.get("run", {}) | {"burn_in": 2, "years": 40 if has_dates else 6}
        return check(replace(draft, document=document), schemas)

    monkeypatch.setattr(loading, "check", shrunk)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if {"sh", "python"} & {kind for kind, *_ in blocks(page)}], ids=lambda p: p.stem
)
@pytest.mark.slow
def test_examples_run(page, cli, small_runs, no_figures):
    names = {}
    for kind, file, text in blocks(page):
        if file:  # with a + it is added to the file
            with Path(file.lstrip("+")).open("a" if file.startswith("+") else "w", encoding="utf-8") as saved:
                saved.write(text)
        if file == "app.py":
            pytest.importorskip("solara")
            exec(text, names)
        elif kind == "toml":
            assert tomllib.loads(text)
        elif kind == "python":
            exec(text, names)
        elif kind == "sh":
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                done = cli(*arguments)
                assert (program, done.code) == ("metapop", 0), done.err
    if page.stem == "tutorial":
        assert "Invented Goose" in Path("goose/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_reference_names_the_whole_api():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in metapop.__all__ if not re.search(rf"`(metapop\.)?{name}[`(]", page)] == []
