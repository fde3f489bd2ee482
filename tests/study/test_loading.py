import pytest

import metapop
from metapop import InputError
from metapop.study.overrides import parse_setting
from tests.support import value


@pytest.fixture
def copy(tmp_path):
    return metapop.init_study("victoria", tmp_path / "mine.toml")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1), encoding="utf-8")


def status(study, parameter, overrides=None):
    return value(metapop.describe_study(study, overrides).parameters, "status", parameter=parameter)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_by_notepad_is_the_same_study(copy, encoding):
    edit(copy, "proportional harvest quotas", "Canards d’été")
    clean = metapop.load_study(copy).to_toml()
    copy.write_bytes(copy.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert metapop.load_study(copy).to_toml() == clean
    assert "Canards d’été" in clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("crippling_loss =", "cripling_loss =", "harvest.cripling_loss: unknown key. Did you mean 'crippling_loss'"),
        ("0.1, 0.2,", "0.1, 20,", "harvest.rates.2: 20 is not a proportion between 0 and 1. For 20% write 0.2"),
        ("replicates = 1000", "replicates = 0", "replicates: should be greater than or equal to 1"),
        ("replicates = 1000", "replicates = true", "replicates: should be a valid integer"),
        ("floor = 0.2", "floor = nan", "run.floor: nan will not do"),
        ("seed = 1", "crippling_loss = 0.3", "Did you mean harvest.crippling_loss"),
        ("survival = [0.56, 0.63]", "survival = [0, 0.63]", "impossible demography"),
        ("format = 4", "format = 5", "newer metapop"),
        ('region = "VIC"', 'region = "Vic"', "Did you mean 'VIC'"),
        (", LEB = -0.0032", "", "the region 'LEB' is missing"),
        ("catalog:victoria-spei.csv", "gone.csv", "climate.spei: there is no file"),
    ],
)
def test_a_fault_is_named_with_its_file_line_and_cure(copy, old, new, message):
    line = copy.read_text().partition(old)[0].count("\n") + 1
    edit(copy, old, new)
    with pytest.raises(InputError, match=f"mine.toml, line {line}, .*{message}"):
        metapop.load_study(copy)


def test_a_windows_path_in_double_quotes_gets_its_cure(copy):
    edit(copy, "catalog:victoria-spei.csv", r"C:\Users\spei.csv")
    with pytest.raises(InputError, match="forward slashes"):
        metapop.load_study(copy)


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("a=0.2", 0.2),
        ("a=black-duck", "black-duck"),
        ("a=[black-duck, grey-teal]", ["black-duck", "grey-teal"]),
        ('a=["x"]', ["x"]),
        ("a={NB=0.1}", {"NB": 0.1}),
        (r"a=C:\new\x=1.csv", r"C:\new\x=1.csv"),
    ],
)
def test_set_takes_toml_or_a_bare_word(setting, expected):
    assert parse_setting(setting) == ("a", expected)


def test_paths_count_from_the_file_or_for_an_override_from_the_working_folder(copy, calm_spei, monkeypatch, tmp_path):
    (tmp_path / "calm.csv").write_bytes(calm_spei.read_bytes().replace(b"1991,0", b"1991,-1"))
    edit(copy, "catalog:victoria-spei.csv", "calm.csv")
    monkeypatch.chdir(calm_spei.parent)
    assert metapop.load_study(copy).spei.VIC[1991] == -1
    assert metapop.load_study(copy, {"climate.spei": "calm.csv"}).spei.VIC[1991] == 0
    assert metapop.load_study(metapop.init_study(copy, tmp_path / "far/away.toml")).spei.VIC[1991] == -1


@pytest.mark.parametrize("name", metapop.list_studies().name)
def test_every_catalog_number_has_a_source(name):
    assert "no source stated" not in set(metapop.describe_study(name).parameters.source)


def test_a_changed_value_is_no_longer_called_published(copy, victoria):
    key = "harvest.crippling_loss"
    assert status(copy, key) == status("victoria", key, {key: 0.23}) == "published"
    assert status("victoria", key, {key: 0.3}) == status(victoria, key, {key: 0.3}) == "assumed"
    edit(copy, "crippling_loss = 0.23", "crippling_loss = 0.3")
    assert status(copy, key) == "assumed"
    assert status(copy, "species.black-duck.clutch_size") == "published"


def test_a_limit_goes_with_the_data_that_it_describes(victoria, calm_spei):
    assert "weather stations" in str(victoria.caveats())
    assert "weather stations" not in str(metapop.load_study("victoria", {"climate.spei": calm_spei}).caveats())
