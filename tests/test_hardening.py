import contextlib
import re
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import hypothesis
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import metapop
from metapop import catalog
from metapop.execution.checkpoints import restore
from metapop.readers.matrix import read_matrix
from metapop.readers.monthly import monthly_table, read_monthly
from metapop.readers.series import read_series
from metapop.study.keys import join_key, leaves
from metapop.study.loading import document_of
from metapop.study.overrides import parse_setting
from tests.support import flags, in_memory

TINY = {"replicates": 3, "run.burn_in": 2, "run.years": 13, "harvest.rates": [0, 0.2]}
NAMES = ["<script>alert(1)</script>", "=SUM(A1)", "../up/$x^$", "[bold]NA"]

odd_numbers = st.sampled_from([0, -1, 1, 2, 0.5, 1e-9, 1e-300, 1e9, 1e300, 10**30, float("nan"), float("inf")])
scalars = st.one_of(odd_numbers, st.booleans(), st.text(max_size=4))
values = st.one_of(scalars, st.lists(scalars, max_size=3), st.dictionaries(st.text(max_size=2), scalars, max_size=2))
splinters = st.one_of(
    st.binary(max_size=4),
    st.sampled_from([b",", b";", b"\n", b'"', b"\t", b"NA", b"=", b"[", b"]", b"#", b"-", b"1e999"]),
)


@st.composite
def damaged(draw, content):
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        content = content[:at] + draw(splinters) + content[at + draw(st.integers(0, 12)) :]
    return content


@given(
    st.one_of(
        st.binary(max_size=60),
        damaged(b"year,a,b\n1951,0.5,-1\n1952,0,1\n"),
        damaged(b"year,month,a\n1951,1,3\n1951,2,4\n"),
        damaged(b",a,b\na,1,0\nb,0.5,0.5\n"),
    )
)
def test_any_table_gives_a_result_or_a_clear_error(content):
    for read in (read_series, read_matrix, lambda file, _: read_monthly(monthly_table(file)).fillna(0)):
        try:
            assert np.isfinite(np.asarray(read(in_memory(content), ["a", "b"]))).all()
        except metapop.InputError as error:
            assert "table.csv" in str(error)


@given(damaged(catalog.studies()["template"].read_bytes()))
def test_any_study_file_gives_a_result_or_a_clear_error(tmp_path, content):
    (tmp_path / "study.toml").write_bytes(content)
    with contextlib.suppress(metapop.InputError):
        assert len(metapop.run_study(tmp_path / "study.toml", TINY).summary)


@given(
    st.text(max_size=8) | st.sampled_from(["run", "harvest.rates.0", "sources.0.keys", "run..years"]),
    st.text("01.,[]{}=\"'ae- ", max_size=8),
)
def test_any_set_flag_gives_a_result_or_a_clear_error(key, text):
    with contextlib.suppress(metapop.InputError):
        assert metapop.load_study("template", dict([parse_setting(f"{key}={text}")])).format == 4


@pytest.mark.parametrize("name", ["template", "prairie-mallard", "eastern-mallard", "canvasback"])
@given(data=st.data())
def test_any_value_at_any_key_gives_a_result_or_a_clear_error(name, data):
    keys = [join_key(key) for key, _ in leaves(document_of(metapop.load_study(name)))]
    change = {data.draw(st.sampled_from(keys)): data.draw(odd_numbers | values)}
    small = {
        "template": TINY,
        "prairie-mallard": {
            "run.hen_success": 0.2,
            "run.canadian_harvest_cuts": 0,
            "run.ponds": "random",
            "run.years": 3,
        },
    }
    command = metapop.run_study if name in small else metapop.derive_policy
    stock = {
        "simulation.years": 3,
        "simulation.burn_in": 0,
        "simulation.learning_years": 0,
        "solver.most_iterations": 500,
    }
    with contextlib.suppress(metapop.InputError):
        assert repr(command(name, {"replicates": 3} | small.get(name, stock) | change, workers=1))


@example(seed=2, rate=1.0, growth=1.0, intercept=0)
@hypothesis.settings(max_examples=20)
@given(st.integers(0, 2**63 - 1), st.floats(1e-9, 1), st.floats(0.01, 1), st.integers(-1, 9))
@pytest.mark.slow
def test_a_resolved_study_replays_exactly(tmp_path, no_figures, seed, rate, growth, intercept):
    settings = {
        "harvest.rates": rate,
        "species.goose.max_growth_rate": growth,
        "species.goose.capacity.south.intercept": intercept,
    }
    first = metapop.run_study("template", TINY | settings | {"run.scenarios": "drought"}, seed=seed)
    again = metapop.run_study(first.save(tmp_path / "out", force=True) / "study.toml")
    assert again.summary.equals(first.summary)
    bags, birds = (first.yearly[first.yearly.metric == name]["mean"].to_numpy() for name in ("harvest", "abundance"))
    assert ((bags >= 0) & (bags <= birds)).all()


class Tags(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    "command",
    [["run"], ["sensitivity", "--samples", 100], ["quota", "--set", "quota.what_ifs=false"]],
    ids=lambda c: c[0],
)
def test_hostile_names_stay_text(cli, command):
    text = catalog.studies()["template"].read_text()
    table = catalog.tables()["catalog:template-spei.csv"].read_text()
    for old, new in zip(("goose", "south", "north", "middle"), NAMES, strict=True):
        text = re.sub(rf'(?<=\.){old}\b|^{old}\b|"{old}"', f"'{new}'", text, flags=re.MULTILINE)
        table = table.replace(old, new)
    text = (
        re.sub(r'name = "[^"]*"', "", text)
        .replace("catalog:template-", "")
        .replace("scenarios.drought", "scenarios.'$a_b$/..'")
    )
    Path("study.toml").write_text(text)
    Path("spei.csv").write_text(table)
    done = cli(command[0], "study.toml", *command[1:], *flags(TINY), "--out", "out")
    assert done.code == 0, done.err
    page = Tags(Path("out/report.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags
    assert NAMES[0] in page.text
    assert NAMES[0] in done.out
    assert sorted(path.name for path in Path().iterdir()) == ["out", "spei.csv", "study.toml"]
    assert all(re.fullmatch(r"[\w.-]+", path.name) for path in Path("out").rglob("*"))
    assert not any(
        re.search(r'(^|,)"?=', path.read_text(encoding="utf-8"), re.MULTILINE) for path in Path("out").glob("*.csv")
    )
    assert list(metapop.open_results("out").study.regions) == [NAMES[2], NAMES[3], NAMES[1]]


def test_loading_runs_no_code_and_reaches_for_no_other_file(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    np.savez(tmp_path / "0.npz", np.array([Trap()]), layout='["array", "arr_0"]')
    assert restore(tmp_path / "0.npz") is None
    for key in ("quota.rules", "model", "based_on.x"):
        with pytest.raises(metapop.InputError):
            metapop.load_study("template", {key: "os:system"})
    assert (
        "{{ 7 * 7 }}"
        in metapop.describe_study("template", {"title": "{{ 7 * 7 }}"})
        .save(tmp_path / "out")
        .joinpath("report.html")
        .read_text()
    )
    (tmp_path / "map.vrt").write_text(
        "<OGRVRTDataSource><OGRVRTLayer name='a'><SrcDataSource>b.shp</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(metapop.InputError, match="points to other"):
        metapop.load_study("template", {"map.polygons": tmp_path / "map.vrt"})
    assert not (tmp_path / "ran").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with setrlimit")
def test_past_the_limits_a_study_is_refused_under_a_cap_on_memory(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(3 * 2**30)
    script = """
import resource, sys, metapop
run, policy, rank = metapop.run_study, metapop.derive_policy, metapop.rank_parameters
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, used + 2**29))
for command, study, settings in [
    (run, "victoria", {"replicates": 10**9}),
    (run, "victoria", {"run.years": 10**6}),
    (run, "victoria", {"regions": {f"r{n}": {} for n in range(5001)}}),
    (run, "victoria", {"replicates": 10**6, "harvest.rates": [n / 100 for n in range(50)]}),
    (run, "victoria", {"run.years": 2000, "harvest.rates": [n / 100 for n in range(50)]}),
    (run, "victoria", {"climate.spei": sys.argv[1]}),
    (rank, "victoria", {"sensitivity.method": "sobol", "sensitivity.samples": 10**6}),
    (policy, "midcontinent-mallard", {"grid.ponds": [0, 8, 1e-9]}),
    (policy, "atlantic-canada-goose", {f"grid.{s}_year": [0, 1, 0.001] for s in ("first", "second")}),
]:
    try:
        command(study, settings)
    except metapop.InputError as error:
        print(str(error).splitlines()[0])
"""
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "huge.csv"], capture_output=True, text=True, check=True
    )
    assert [bool(re.search("limit|less than or equal|at most", line)) for line in done.stdout.splitlines()] == [
        True
    ] * 9
