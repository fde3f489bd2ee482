import subprocess
import sys

import pytest

from metapop.questions import COMMAND_FOR, COMMANDS, PAGES, QUESTIONS, SCHEMAS, TASKS
from metapop.study.base import Study


def test_everything_that_a_question_declares_exists():
    assert all(issubclass(schema, Study) for schema in SCHEMAS.values())
    assert all(callable(part) for parts in (PAGES, *TASKS.values()) for part in parts.values())
    assert all(f"describe {model}" in PAGES for model in SCHEMAS)
    assert set(COMMAND_FOR.values()) <= set(COMMANDS)


@pytest.mark.parametrize(
    ("arguments", "own", "spared"),
    [
        ("describe victoria", {"harvest"}, {"numba", "matplotlib", "mesa"}),
        ("describe prairie-mallard", {"prairie"}, {"numba", "matplotlib"}),
        ("describe alaska-mallard", {"policy"}, {"numba", "matplotlib"}),
        ("spei compute balance.csv --out spei.csv", set(), {"numba", "matplotlib", "mesa"}),
        ("quota template --set replicates=2 --set quota.what_ifs=false --workers 1", {"quota"}, set()),
    ],
)
def test_a_command_imports_only_its_own_question(tmp_path, arguments, own, spared):
    months = [f"{1980 + n // 12},{n % 12 + 1},{n * 37 % 101 - 50}\n" for n in range(480)]
    (tmp_path / "balance.csv").write_text("year,month,site\n" + "".join(months))
    script = "import atexit, sys; from metapop.cli import main; atexit.register(lambda: print(*sys.modules)); main()"
    command = [sys.executable, "-c", script, *arguments.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    modules = set(done.stdout.splitlines()[-1].split())
    # A study file holds the settings of every question.
    parts = [name.split(".") for name in modules if name.startswith("metapop.") and not name.endswith(".settings")]
    assert {each[1] for each in parts if len(each) > 2} & set(QUESTIONS) == own
    assert not modules & spared
