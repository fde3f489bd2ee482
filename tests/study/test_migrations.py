import re
import shutil
import tomllib
from pathlib import Path

import pytest

import metapop
from metapop import catalog
from metapop.futures.settings import Taper, quota_aims
from metapop.study import migrations
from metapop.study.base import FORMAT
from metapop.study.keys import join_key, leaves
from tests.support import FORMAT_1, RELEASE_2, RELEASE_3

SOURCE = Path(metapop.__file__).parent


def settings(study):
    written = dict(leaves(tomllib.loads(study.to_toml())))
    return {key: value for key, value in written.items() if key[0] not in ("format", "sources")}


def held(study, key):
    for name in key:
        study = getattr(study, name)
    return study


@pytest.mark.parametrize("change", migrations.CHANGES, ids=lambda change: join_key(change.key))
def test_an_older_file_has_the_old_value_and_a_newer_one_the_new(change, tmp_path):
    path = tmp_path / "study.toml"
    text = (FORMAT_1 / "template.toml").read_text() + "[season]\nlicences = 100\n[calibration]\ndraws = 500\n"
    for version, expected in ((change.since - 1, change.old), (change.since, change.new)):
        path.write_text(text.replace("format = 1", f"format = {version}"))
        found = held(metapop.load_study(path), change.key)
        assert (True if found == Taper() else found) == expected


def test_old_behaviour_is_no_more_than_its_keys(tmp_path):
    old = metapop.load_study(FORMAT_1 / "victoria.toml")
    (tmp_path / "new.toml").write_text(old.to_toml(stored=False).replace("format = 1", f"format = {FORMAT}"))
    assert settings(metapop.load_study(tmp_path / "new.toml")) == settings(old)


def test_an_old_file_may_state_the_new_value_and_keeps_the_old_one_in_a_table_that_is_set_whole():
    assert not metapop.load_study(FORMAT_1 / "victoria.toml", {"quota.capacity_aim": False}).quota.capacity_aim
    assert metapop.load_study(FORMAT_1 / "victoria.toml", {"quota": {"probability": 0.8}}).quota.capacity_aim


def test_setting_a_later_format_moves_a_loaded_study_on_as_it_does_a_file():
    path = FORMAT_1 / "victoria.toml"
    moved = metapop.load_study(metapop.load_study(path), {"format": 2})
    assert not moved.quota.capacity_aim
    assert settings(moved) == settings(metapop.load_study(path, {"format": 2}))
    assert settings(moved) == settings(migrations.with_two_aims(metapop.load_study(path)))


@pytest.mark.parametrize("name", ["victoria", "victoria-futures", "victoria-other-ducks", "template", "shrike"])
@pytest.mark.parametrize("line", ["format = 2", ""])
def test_a_file_that_extends_the_catalog_is_the_study_that_it_was_when_released(name, line, tmp_path):
    (tmp_path / "mine.toml").write_text(f'{line}\nextends = "{name}"')
    mine, released = metapop.load_study(tmp_path / "mine.toml"), metapop.load_study(RELEASE_2 / f"{name}.toml")
    assert settings(mine) == settings(released)
    assert mine.sources_by_key() == released.sources_by_key()
    assert not any("differs from the catalog" in source.citation for source in released.sources)


def test_a_key_that_the_catalog_gains_does_not_reach_an_older_file(tmp_path, monkeypatch):
    folder = shutil.copytree(catalog.FOLDER, tmp_path / "catalog")
    monkeypatch.setattr(catalog, "FOLDER", folder)
    text = (folder / "victoria.toml").read_text()
    (folder / "victoria.toml").write_text(text.replace("[quota]\n", "[quota]\ncapacity_aim = false\n"))
    (tmp_path / "mine.toml").write_text('format = 1\nextends = "victoria"')
    assert metapop.load_study(tmp_path / "mine.toml").quota.capacity_aim


@pytest.mark.parametrize(
    ("pattern", "home"),
    [
        (r"\.format (==|!=|<|>|in\b)", "study/migrations.py"),
        (r"(\w\.|or \[)harvest\.region\b(?![`,=])", "model/hunted.py"),
        (r"S(cal|tag)edSpecies", "model/"),
    ],
)
def test_each_of_these_is_known_in_one_place(pattern, home):
    files = [path for path in SOURCE.rglob("*.py") if re.search(pattern, path.read_text(encoding="utf-8"))]
    assert files
    assert [path for path in files if not path.relative_to(SOURCE).as_posix().startswith(home)] == []


def test_a_file_that_extends_the_catalog_without_a_format_is_told_the_line_to_add(tmp_path, recwarn):
    (tmp_path / "mine.toml").write_text(f'format = {FORMAT}\nextends = "victoria"')
    metapop.load_study(tmp_path / "mine.toml")
    assert not recwarn
    (tmp_path / "mine.toml").write_text('extends = "victoria"')
    with pytest.warns(metapop.InputWarning, match=f"as that was in format 2.* line at the top: format = {FORMAT}"):
        assert metapop.load_study(tmp_path / "mine.toml").format == 2


@pytest.mark.parametrize(("key", "old"), migrations.RETIRED.items())
def test_a_key_that_no_longer_acts_is_accepted_with_a_note(key, old):
    with pytest.warns(metapop.InputWarning, match=f"{join_key(key)} chose a method .* no longer acts"):
        metapop.load_study("victoria", {join_key(key): old})


@pytest.mark.parametrize("folder", [FORMAT_1, RELEASE_2, RELEASE_3, RELEASE_3 / "season-results"], ids=lambda f: f.name)
def test_an_old_file_takes_a_standard_that_is_named_but_keeps_its_rule_and_its_own_keys(folder):
    path = folder / ("study.toml" if "results" in folder.name else "victoria.toml")
    named = {"quota.standard": "commonwealth"}
    for study in (metapop.load_study(path, named), metapop.load_study(metapop.load_study(path), named)):
        assert quota_aims(study) == quota_aims(metapop.load_study("victoria", named))
        assert not study.quota.is_tapered
    own = metapop.load_study(metapop.load_study(path, {"quota.depletion.threshold": 0.6}), named)
    assert quota_aims(own)["depletion"].threshold == 0.6


@pytest.mark.parametrize("name", ["victoria", "victoria-futures", "prairie-strata", "template"])
def test_a_file_of_format_3_that_extends_the_catalog_has_none_of_format_4(name, tmp_path):
    (tmp_path / "mine.toml").write_text(f'format = 3\nextends = "{name}"')
    mine, released = metapop.load_study(tmp_path / "mine.toml"), metapop.load_study(RELEASE_3 / f"{name}.toml")
    # The ranges of prairie-strata are those of its fit, and an heir takes the corrected one.
    refitted = {"uncertainty": {"ranges"}} if name == "prairie-strata" else {}
    assert mine.quota.model_dump(exclude=refitted) == released.quota.model_dump(exclude=refitted)
    assert (mine.season, mine.strategies) == (released.season, {})
    assert mine.quota.standard == "strict"


def test_a_stored_study_moves_on_to_all_of_the_newest_defaults():
    moved, new = metapop.load_study(RELEASE_3 / "victoria.toml", {"format": FORMAT}), metapop.load_study("victoria")
    again = metapop.load_study(metapop.load_study(RELEASE_3 / "victoria.toml"), {"format": FORMAT})
    assert moved.quota == again.quota == new.quota
    assert again.season == new.season.model_copy(update={"days": None})


def test_an_heir_of_format_3_keeps_the_models_and_weights_that_it_had(tmp_path):
    (tmp_path / "old.toml").write_text('format = 3\nextends = "victoria"\n')
    weights = {name: rival.weight for name, rival in metapop.load_study(tmp_path / "old.toml").models.items()}
    assert weights == {"paper": 1, "fitted": 1, "no-immigration": 0, "drying": 0}
