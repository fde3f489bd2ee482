import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.support import SMALL, flags


@pytest.mark.slow
def test_run_victoria_gives_the_answer_and_a_whole_folder(cli):
    done = cli("run", "victoria", "--set", "replicates=200")
    assert done.code == 0
    assert "use metapop season" in done.out
    assert "100%" in done.err
    folder = Path("results/victoria")
    lowest = pd.read_csv(folder / "answer.csv").query("scenario == 'baseline'").rate_meeting_aims.min()
    assert f"would bear a harvest of {round(100 * lowest, 1):g}% a year" in done.out
    assert not re.search(r"[-+]0(?![.\d])", done.out)
    summary = pd.read_csv(folder / "summary.csv")
    assert list(summary)[:8] == ["species", "scenario", "harvest_rate", "region", "metric", "mean", "lower", "upper"]
    assert summary.groupby("metric").size().eq(4 * 3 * 6 * 5).all()
    figures = [path.name for path in (folder / "figures").iterdir()]
    assert {int(name[7:9]) for name in figures if name.startswith("figure")} == {2, *range(6, 14)}
    assert "map.png" in figures
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert "A harvest of 10% a year in Victoria" in report
    assert report.index("If everything were known exactly") < report.index("Limits of the data") < report.index("<img")
    assert set(re.findall(r'(?:src|href)="([\w.]+)', report)) == {"data", "map.html"}
    record = json.loads((folder / "provenance.json").read_text())
    assert record["seed"] == 1
    assert all((folder / path).is_file() for path in record["input_sha256"])


def test_a_second_run_goes_beside_the_first(cli, no_figures):
    assert [cli("run", "victoria", *flags(SMALL)).code for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in Path("results").iterdir()) == ["victoria", "victoria-2"]


def test_studies_init_and_describe(cli):
    assert "victoria" in cli("studies").out
    assert cli("init", "victoria", "mine.toml").code == 0
    assert "# r_max" in Path("mine.toml").read_text()
    assert cli("init", "victoria", "mine.toml").code == 2
    described = cli("describe", "mine.toml").out
    assert all(text in described for text in ("0.163, 0.184", "14.96", "published", "fitted", "assumed", "Prowse T"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["victorai"], "Did you mean 'victoria'"),
        (["victoria", "--set", "harvest.rate=0.2"], "Did you mean 'rates'"),
        (["victoria", "--set", "harvets.rates=0.2"], "Did you mean 'harvest'"),
        (["victoria", "--set", "species.blak-duck.clutch_size=9"], "Did you mean 'black-duck'"),
        (["victoria", "--set", "harvest.rates=[20]"], "For 20% write 0.2"),
        (["victoria", "--set", "harvest.rates=20%"], "0.2 for 20%"),
        (["victoria", "--set", "replicates"], "KEY=VALUE"),
        (["victoria", "--seed", "-1"], "seed"),
        (["victoria", "--workers", "0"], "1 or more"),
        (["victoria", "--set", "species.black-duck.capacity.VIC.intercept=423000"], "log10"),
        (
            ["victoria", *flags({"species.black-duck.survival": [0.9, 0.1], "species.black-duck.clutch_size": 0.5})],
            "impossible demography",
        ),
        (["victoria", "--set", "climate.spei=no-sa.csv"], "no-sa.csv has no column 'SA'"),
        (["victoria", "--set", "climate.spei=gap.csv"], "gap.csv has a gap in its years: 1960 missing"),
        (["victoria", "--out", "gap.csv/out"], "cannot be written"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, victoria, arguments, message):
    victoria.spei.drop(columns="SA").to_csv("no-sa.csv")
    victoria.spei.drop(1960).to_csv("gap.csv")
    done = cli("run", *arguments)
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert sorted(path.name for path in Path().iterdir()) == ["gap.csv", "no-sa.csv"]


def test_help_imports_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "metapop", "--help"], capture_output=True, text=True
    )
    assert "reproduce" in done.stdout
    assert not re.search(r"\| +(numpy|pandas|mesa|pydantic|matplotlib)$", done.stderr, re.MULTILINE)
