"""Each command on each catalog study that it suits, as small as it will go."""

import subprocess
import sys
from pathlib import Path

import pytest

import metapop
from tests.support import flags

STUDIES = metapop.list_studies().set_index("name").command
HUNTED = {"replicates": 8, "run.years": 20, "run.burn_in": 2, "run.advice": False}


@pytest.mark.parametrize("name", STUDIES.index)
@pytest.mark.slow
def test_every_command_that_suits(cli, name, no_figures):
    assert cli("init", name, "mine.toml").code == 0
    study = metapop.load_study("mine.toml")
    assert study.to_toml() == metapop.load_study(name).to_toml()
    if study.model in ("metapopulation", "proportional-harvest"):
        small = HUNTED | {"run.species": study.chosen_species[-1]}
        commands = {"run": small, "quota": small | {"quota.what_ifs": False, "quota.rules": "proportional"}}
        commands |= {"season": small} if study.season else {}
    else:
        commands = {STUDIES[name]: {"replicates": 4} if hasattr(study, "replicates") else {}}
    if STUDIES[name] == "policy":
        commands["policy"] |= {"simulation.years": 3, "simulation.burn_in": 1, "simulation.learning_years": 0}
        commands["policy"] |= {"solver.horizon": 2}
    if study.sensitivity.ranges:
        commands["sensitivity"] = commands["run"] | {"sensitivity.samples": 100, "sensitivity.method": "pawn"}
    if name == "alaska-mallard":
        commands = {}  # its sampler is slow to compile, and tests/policy runs it
    for command, settings in ({"describe": {}} | commands).items():
        done = cli(command, "mine.toml", *flags(settings), *["--out", command] * (command != "describe"))
        assert done.code == 0, done.err
        assert command == "describe" or Path(command, "report.html").exists()
        if STUDIES[name] == "policy":
            assert f"This is the strategy of {2010 if name == 'pintail' else 2007}" in done.out


def test_old_weights_with_a_new_survey_draw_a_warning(cli):
    warning = "know nothing after 2007"
    assert warning in cli("describe", "midcontinent-mallard", "--set", "survey.year=2026").out
    assert warning not in cli("describe", "midcontinent-mallard").out


def test_figures_drawn_by_workers_are_the_same(tmp_path):
    script = (
        "import metapop; results = metapop.derive_policy('pintail', {'replicates': 4}, workers=1);"
        "results.save('one'); results.save('two', workers=2)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)  # this process may have threads
    assert (tmp_path / "one/report.html").read_bytes() == (tmp_path / "two/report.html").read_bytes()
