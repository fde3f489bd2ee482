import tomllib
from pathlib import Path

import pytest

import metapop
from metapop.readers.files import InputFile
from metapop.study.keys import join_key

SECOND = tomllib.loads(Path(__file__).with_name("second_entry.toml").read_text(encoding="utf-8"))

# These come from the survey's own table, and are in no paper.
NOT_PRINTED = {("scaup", "survey.population"), ("western-mallard", "survey.alaska")}


@pytest.mark.parametrize("name", SECOND)
def test_every_published_number_was_entered_twice_alike(name):
    study = metapop.load_study(name)
    sources = study.sources_by_key()
    first = {
        join_key(key): value
        for key, value in study.parameters().items()
        if sources[key].status == "published"
        and not isinstance(value, InputFile)
        and (name, join_key(key)) not in NOT_PRINTED
    }
    if name == "canvasback":
        first["two_birds_above"] = sorted(first["two_birds_above"])
    assert first == SECOND[name]
