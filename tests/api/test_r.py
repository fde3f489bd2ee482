import os
import shutil
import subprocess
import sys

import pytest

from tests.test_docs import ROOT, blocks


def test_the_r_page_runs(tmp_path):
    if not os.environ.get("METAPOP_NEEDS_R") and (
        not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(reticulate)"], check=False).returncode
    ):
        pytest.skip("needs R with reticulate")
    old = "quit(status = packageVersion('reticulate') < '1.34')"
    if sys.version_info >= (3, 12) and subprocess.run(["Rscript", "-e", old], check=False).returncode:
        pytest.skip("this reticulate is older than Python 3.12")
    script = "".join(text for kind, _, text in blocks(ROOT / "docs/r.md") if kind == "r")
    checks = """
    stopifnot(is.data.frame(answer), is.character(answer$species), is.numeric(answer$depletion_rate))
    stopifnot(nrow(victoria) == 3)
    stopifnot(all(diff(victoria$mean) < 0), file.exists("teal/report.html"), is.data.frame(years), nrow(years) == 11)
    """
    (tmp_path / "page.R").write_text(script + checks)
    done = subprocess.run(
        ["Rscript", "page.R"],
        cwd=tmp_path,
        env=os.environ | {"RETICULATE_PYTHON": sys.executable},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
