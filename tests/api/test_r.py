import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import metapop
from metapop.store.csv import column_types, to_csv
from metapop.store.workbook import to_workbook
from tests.support import RELEASE_3
from tests.test_docs import ROOT, blocks


def need_r(package):
    if not os.environ.get("METAPOP_NEEDS_R") and (
        not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", f"library({package})"], check=False).returncode
    ):
        pytest.skip(f"needs R with {package}")


def run_r(script, folder):
    (folder / "script.R").write_text(script, encoding="utf-8")
    settings = os.environ | {"RETICULATE_PYTHON": sys.executable, "LC_ALL": "C.UTF-8"}
    done = subprocess.run(
        ["Rscript", "script.R"], cwd=folder, env=settings, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_the_r_page_runs(tmp_path):
    need_r("reticulate")
    old = "quit(status = packageVersion('reticulate') < '1.34')"
    if sys.version_info >= (3, 12) and subprocess.run(["Rscript", "-e", old], check=False).returncode:
        pytest.skip("this reticulate is older than Python 3.12")
    script = "".join(text for kind, _, text in blocks(ROOT / "docs/python.md") if kind == "r")
    checks = """
    stopifnot(is.data.frame(answer), is.character(answer$species), is.numeric(answer$depletion_rate))
    stopifnot(nrow(victoria) == 3)
    stopifnot(all(diff(victoria$mean) < 0), file.exists("teal/report.html"), is.data.frame(years), nrow(years) == 11)
    pandas <- import("pandas", convert = FALSE)
    flagged <- as_frame(pandas$DataFrame(dict(open = c(TRUE, FALSE), name = c("True", "False"))))
    stopifnot(identical(flagged$open, c(TRUE, FALSE)), identical(flagged$name, c("True", "False")))
    """
    run_r(script + checks, tmp_path)


def test_r_reads_every_kind_of_cell(tmp_path):
    need_r("openxlsx")
    table = pd.DataFrame(
        {
            "name": [' <b>&é, "x"', "two\nlines", "007"],
            "word": ["yes", "no", "yes"],
            "share": [None, 0.1, 1e-30],
            "open": [True, False, True],
            "gaps": [True, None, False],
        }
        | {f"n{number}": [number, -2, 3] for number in range(1, 31)}  # past column Z
    )
    (tmp_path / "table.csv").write_bytes(b"".join(to_csv(table)))
    (tmp_path / "tables.xlsx").write_bytes(to_workbook({"first": table[["word"]], "table": table}))
    script = r"""
    right <- data.frame(
      name = c(' <b>&é, "x"', "two\nlines", "007"), word = c("yes", "no", "yes"), share = c(NA, 0.1, 1e-30),
      open = c(TRUE, FALSE, TRUE), gaps = c(TRUE, NA, FALSE)
    )
    for (number in 1:30) right[paste0("n", number)] <- c(number, -2, 3)
    stopifnot(all.equal(read.csv("table.csv"), right))
    stopifnot(all.equal(openxlsx::read.xlsx("tables.xlsx", "table"), right))
    """
    run_r(script, tmp_path)


def test_r_reads_an_older_folder_once_it_is_saved_again(tmp_path, no_figures):
    need_r("openxlsx")
    results = metapop.open_results(RELEASE_3 / "season-results")
    results.save(tmp_path / "new")
    script = """
    for (name in openxlsx::getSheetNames("new/tables.xlsx")) {
      sheet <- openxlsx::read.xlsx("new/tables.xlsx", name, na.strings = NULL)
      write.csv(sheet, paste0(name, ".csv"), row.names = FALSE, na = "")
    }
    record <- Filter(function(column) !all(is.na(column)), read.csv("new/record.csv"))
    writeLines(names(Filter(is.logical, record)), "flags.txt")
    """
    run_r(script, tmp_path)
    for name, sheet in pd.read_excel(tmp_path / "new/tables.xlsx", None).items():
        assert sheet.shape == results.tables[name].shape
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / f"{name}.csv"), sheet, check_dtype=False)
    flags = [name for name, kind in column_types(results.record).items() if kind == "bool"]
    assert (tmp_path / "flags.txt").read_text().split() == flags != []
