import contextlib
import html
import io
from pathlib import Path

import pandas as pd
import pytest

import metapop
from metapop.report.page import Grid, Picture
from metapop.report.terminal import print_answer
from metapop.results import page_of
from tests.support import RELEASE_2

BRIEF = {"replicates": 10, "run.years": 30, "run.burn_in": 2}
RESULTS = {
    "run": lambda: metapop.run_study("victoria", BRIEF),
    "climate": lambda: metapop.run_study("victoria-futures", {"replicates": 10, "run.advice": False}),
    "viability": lambda: metapop.run_study("shrike", BRIEF),
    "prairie": lambda: metapop.run_study("prairie-mallard", {"replicates": 10}),
    "sensitivity": lambda: metapop.rank_parameters("victoria", BRIEF | {"run.years": 3}, samples=100, method="pawn"),
    "reproduce": lambda: metapop.reproduce(["shrike"]),
    **{
        name: lambda name=name: metapop.open_results(RELEASE_2 / f"{name}-results")
        for name in ("quota", "season", "calibrate")
    },
}


@pytest.mark.parametrize("name", RESULTS)
def test_the_first_screen_has_one_table_and_fits_the_terminal(name):
    page = page_of(RESULTS[name]())
    with contextlib.redirect_stdout(io.StringIO()) as terminal:
        print_answer(page)
    lines = terminal.getvalue().strip().splitlines()
    assert sum(isinstance(block, Grid | Picture) for block in page.answer) <= 1
    assert len(lines) <= 25
    assert max(map(len, lines)) <= 100


def test_the_terminals_notes_stand_in_the_report_and_the_tables_in_a_workbook(cli, no_figures):
    counts = pd.DataFrame({"year": range(1991, 2011), "region": "VIC", "species": "grey-teal", "count": range(50, 70)})
    counts.assign(wind=3.5).to_csv("counts.csv", index=False)
    done = cli("fit", "counts.csv", "--out", "out")
    notes = [line.removeprefix("Note: ") for line in done.err.splitlines() if line.startswith("Note: ")]
    assert notes
    for folder in ("out", metapop.open_results("out").save("again")):
        report = html.unescape(Path(folder, "report.html").read_text(encoding="utf-8"))
        assert [note for note in notes if note not in report] == []
    assert set(pd.ExcelFile("out/tables.xlsx").sheet_names) == {path.stem for path in Path("out").glob("*.csv")}
