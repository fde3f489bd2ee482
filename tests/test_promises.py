"""What programs and files made with a released version rely on."""

import inspect
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import typer

import metapop
import sensitivity
import spei_data
from metapop.cli import app
from metapop.study.keys import leaves
from tests.support import FORMAT_1, RELEASE_2, RELEASE_3

FIXTURES = Path(__file__).with_name("fixtures")


def short(path):
    return f"{path.parent.name}/{path.stem}"


def interface():
    def arguments(name, function):
        yield name
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            default = "" if each.default is each.empty else f"={each.default!r}"
            if not each.name.startswith("_"):
                yield f"{name} {'*' if each.kind is each.KEYWORD_ONLY else place}:{each.name}{default}"

    for package in (metapop, sensitivity, spei_data):
        for name in package.__all__:
            member = getattr(package, name)
            if inspect.isclass(member) and issubclass(member, Exception):
                yield f"{package.__name__}.{name}({member.__base__.__name__})"
                continue
            yield from arguments(f"{package.__name__}.{name}", member)
            for method, value in vars(member).items() if inspect.isclass(member) else ():
                if not method.startswith("_") and callable(value):
                    yield from arguments(f"{package.__name__}.{name}.{method}", value)

    def flags(name, command):
        yield from (f"{name} {flag}" for option in command.params for flag in (*option.opts, *option.secondary_opts))
        for word, each in getattr(command, "commands", {}).items():
            yield f"{name} {word}"
            yield from flags(f"{name} {word}", each)

    yield from flags("$ metapop", typer.main.get_command(app))
    yield from (f"catalog {name}" for name in (*metapop.catalog.studies(), *metapop.catalog.tables()))


def test_the_public_interface_is_the_pinned_one():
    assert set(interface()) == set((FIXTURES / "interface.txt").read_text().splitlines())


@pytest.mark.parametrize("path", sorted(FORMAT_1.glob("*.toml")), ids=lambda path: path.stem)
def test_a_study_of_format_1_opens_whole(path):
    resolved = dict(leaves(tomllib.loads(metapop.load_study(path).to_toml(stored=False))))
    for key, written in leaves(tomllib.loads(path.read_text(encoding="utf-8"))):
        if key[0] not in ("based_on", "sources", "mallards"):
            assert resolved[key] == written


def test_results_of_format_1_open_whole_report_again_and_replay(tmp_path):
    stored = metapop.open_results(FORMAT_1 / "results")
    assert set(stored.tables) == {path.stem for path in (FORMAT_1 / "results").glob("*.csv")}
    assert stored.summary["mean"].to_numpy() == pytest.approx(pd.read_csv(FORMAT_1 / "results/summary.csv")["mean"])
    assert "Invented Goose" in (stored.save(tmp_path / "again") / "report.html").read_text(encoding="utf-8")
    replayed = stored.summary.merge(metapop.run_study(stored.study).summary, on=list(stored.summary)[:5], how="left")
    assert replayed.mean_y.to_numpy() == pytest.approx(replayed.mean_x)


def test_quota_results_of_format_1_open_whole_and_report_again(tmp_path):
    stored = metapop.open_results(FORMAT_1 / "quota-results")
    for path in (FORMAT_1 / "quota-results").glob("*.csv"):
        assert stored.tables[path.stem].shape == pd.read_csv(path).shape
    assert "No rate, not even zero" in repr(stored)
    assert "Grey Teal" in (stored.save(tmp_path / "again") / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "path",
    [path for folder in (RELEASE_2.parent, RELEASE_2, RELEASE_3) for path in sorted(folder.glob("*.toml"))],
    ids=short,
)
def test_a_study_of_a_later_format_opens_whole(path):
    resolved = dict(leaves(tomllib.loads(metapop.load_study(path).to_toml(stored=False))))
    for key, written in leaves(tomllib.loads(path.read_text(encoding="utf-8"))):
        if key[0] not in ("based_on", "sources", "extends") and key[-1] != "study":  # a rival is stored whole
            # A short form, such as a number for a whole table, is written out in full.
            assert (
                resolved[key] in (written, [written])
                if key in resolved
                else written in [v for k, v in resolved.items() if k[: len(key)] == key]
            )


@pytest.mark.parametrize("folder", sorted(FIXTURES.glob("format-[23]/**/*-results")), ids=short)
def test_results_of_a_later_format_open_whole_and_report_again(folder, tmp_path, no_figures):
    stored = metapop.open_results(folder)
    for path in folder.glob("*.csv"):
        assert stored.tables[path.stem].shape == pd.read_csv(path).shape
    assert (stored.save(tmp_path / "again") / "report.html").exists()
    assert len(metapop.run_study(stored.study, {"replicates": 5}).summary)


@pytest.mark.parametrize("release", [RELEASE_2, RELEASE_3], ids=lambda path: path.name)
@pytest.mark.parametrize("name", ["quota", "calibrated-quota"])
def test_released_quotas_are_given_again_within_their_simulation_error(release, name):
    stored = metapop.open_results(release / f"{name}-results")
    again = metapop.advise_quota(stored.study)
    assert_same_tables(again, stored)
    assert again.recommendation.rule.tolist() == stored.recommendation.rule.tolist()
    both = stored.advice.merge(again.advice, on=["species", "rule"], suffixes=("", "_again"), validate="1:1")
    assert len(both) == len(stored.advice)
    # Each has its own error, which the limits of the boundary span twice over.
    assert (abs(both.harvest_rate_again - both.harvest_rate) <= both.boundary_upper - both.boundary_lower).all()


@pytest.mark.parametrize("release", [RELEASE_2, RELEASE_3], ids=lambda path: path.name)
def test_a_released_season_is_given_again_within_its_simulation_error(release):
    stored = metapop.open_results(release / "season-results")
    again = metapop.set_season(stored.study)
    assert_same_tables(again, stored)
    old, new = stored.season.iloc[0], again.season.iloc[0]
    assert new.harvest_rate == pytest.approx(old.harvest_rate, abs=2 * new.rate_error)
    assert new[["limiting_species", "binding", "total_estimate"]].equals(
        old[["limiting_species", "binding", "total_estimate"]]
    )
    assert again.options[["bag_limit", "season_days"]].equals(stored.options[["bag_limit", "season_days"]])


def assert_same_tables(again, stored):
    for name, table in stored.tables.items():
        assert set(table) <= set(again.tables[name]), name


def test_a_released_run_gives_the_very_same_numbers():
    stored = metapop.open_results(RELEASE_3 / "run-results")
    again = metapop.run_study(stored.study, {"run.advice": False})
    for name in ("summary", "yearly", "risk", "aims", "answer", "futures", "birds_by_year"):
        released = stored.tables[name]
        pd.testing.assert_frame_equal(again.tables[name][list(released)], released, check_dtype=False, rtol=1e-5)
    # These shares were corrected for the weather of single runs, which hardly moves them without climate models.
    released = stored.uncertainty
    pd.testing.assert_frame_equal(again.uncertainty[list(released)], released, check_dtype=False, atol=2e-4)
