import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import metapop
from metapop.execution.code import PACKAGES, code_in_use
from metapop.report import style
from tests.support import bird

ROOT = Path(__file__).parents[2]


def test_a_closed_pipe_does_not_cost_the_results(tmp_path):
    command = [sys.executable, "-m", "metapop", "run", "shrike", "--set", "replicates=5", "--out", tmp_path / "out"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as run:
        run.stdout.close()
    assert run.returncode == 0
    assert (tmp_path / "out" / "report.html").exists()


def test_a_workers_code_differs_by_one_letter_but_not_by_the_ends_of_its_lines(tmp_path):
    for package in PACKAGES:
        shutil.copytree(
            ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__", "catalog/data")
        )
    source = tmp_path / "spei_data" / "errors.py"
    source.write_bytes(source.read_bytes().replace(b"\n", b"\r\n"))
    assert code_in_use(tmp_path) == code_in_use()
    source.write_bytes(source.read_bytes() + b"#")
    assert code_in_use(tmp_path) != code_in_use()


def test_the_version_is_above_that_of_every_release():
    def parts(version):
        return [int(part) for part in version.split(".")]

    records = [json.loads(path.read_text()) for path in ROOT.glob("tests/fixtures/format-*/**/provenance.json")]
    released = max(parts(record["versions"]["metapop-harvest"]) for record in records)
    assert parts(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]) > released


@pytest.mark.parametrize("study", ["shrike", "prairie-mallard"])
def test_too_many_regions_are_told_the_limit(study):
    unit = next(iter(metapop.load_study(study).regions.values())).model_dump(exclude_none=True)
    with pytest.raises(metapop.InputError, match="there are 5,001, and the limit is 5,000"):
        metapop.load_study(study, {"regions": {f"r{index}": unit for index in range(5001)}})


def test_too_many_years_of_counts_are_told_the_limit(tmp_path):
    pd.DataFrame({"year": range(1815, 2021), "count": 500}).to_csv(tmp_path / "counts.csv", index=False)
    with pytest.raises(metapop.InputError, match="from 1815 to 2020, and the limit is 200 years"):
        metapop.calibrate_study(bird(tmp_path), tmp_path / "counts.csv")


@pytest.mark.parametrize("workers", [1, 2])
def test_letters_that_no_font_has_give_one_plain_note(cli, recwarn, workers):
    """Old Persian, since a computer may well have a font for Chinese."""
    bird(None, {"name": "𐎠𐎡𐎢"})
    done = cli("run", "study.toml", "--set", "replicates=5", "--workers", workers)
    assert done.err.count(style.NO_FONT) == 1
    assert "Glyph" not in done.err + str([each.message for each in recwarn])
