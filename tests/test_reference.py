"""The pages of docs/reference. conftest.py also holds every result that any test makes against tables.toml."""

import ast
from collections import Counter
from pathlib import Path

import pytest

import metapop
from metapop.questions import PAGES as KINDS
from metapop.questions import SCHEMAS
from metapop.study.fields import REGULATIONS
from tools.reference import keys, options, tables
from tools.reference.__main__ import FOLDER, PAGES
from tools.reference.schemas import declared_keys, tables_within
from tools.reference.wording import written

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("name", PAGES)
def test_the_page_is_current(name):
    is_current = (FOLDER / name).read_text(encoding="utf-8") == PAGES[name]()
    assert is_current, "Run: python -m tools.reference"


def test_every_kind_of_study_has_a_section():
    assert set(SCHEMAS.values()) <= set(keys.headings())


def test_every_key_has_a_meaning_and_every_meaning_a_key():
    for section in keys.sections():
        meanings = {row.key: row.meaning for row in keys.rows(section)}
        assert [key for key, meaning in meanings.items() if not meaning] == [], section.heading
        assert [key for key in section.keys if key not in meanings] == [], section.heading


def test_a_table_that_several_keys_hold_is_given_once():
    def in_place(schema):
        for key in declared_keys(schema, keys.headings()):
            for table in tables_within(key.kind, "").keys() - keys.headings().keys():
                yield table
                if (schema.__name__, key.name) != ("Rival", "study"):  # a whole study, which users only name
                    yield from in_place(table)

    times = Counter(table for section in keys.sections() for table in in_place(section.schema))
    assert [table for table in times if times[table] > 1] == []


def test_every_option_has_a_meaning_and_every_meaning_an_option():
    words, commands = written("options"), options.commands()
    shared = options.shared_options(commands)
    assert [each.usage for command in commands.values() for each in command.options if not each.help] == []
    assert words["shared"].keys() <= {each.usage for each in shared}
    for name, more in words["command"].items():
        assert more.get("options", {}).keys() <= {each.usage for each in commands[name].options if each not in shared}


def test_every_kind_of_result_has_its_tables():
    assert {kind for table in tables.all_tables() for kind in table.kinds} == {*KINDS, "patches"}


def test_what_only_some_results_have_is_still_named_in_the_code():
    """No one result can show that such a table or column has gone."""
    known = names_in_code()
    for table in tables.all_tables():
        assert set(table.sometimes) <= set(table.columns), table.heading
        names = [table.name, *table.columns] if table.when else table.sometimes
        assert [name for name in names if name.islower() and name not in known] == [], table.heading


def names_in_code():
    """Whole strings, keyword arguments and fields, and not the words of comments or messages."""
    names = {f"mallards_{name}" for name in REGULATIONS}  # the code puts these together
    for file in (file for package in ("metapop", "sensitivity") for file in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            match node:
                case ast.Constant(value=str(name)) | ast.keyword(arg=name) | ast.AnnAssign(target=ast.Name(id=name)):
                    names.add(name)
    return names


def test_results_are_held_against_the_reference(monkeypatch):
    derived = "metapop.model.derived.derived_tables"
    real = metapop.describe_study("shrike").tables
    odd = {"growth": real["growth"].rename(columns={"growth_rate": "rate"}), "more": real["stages"]}
    monkeypatch.setattr(derived, lambda study: odd)
    with pytest.raises(AssertionError) as failure:
        metapop.describe_study("shrike")
    for fault in ("more is not", "growth.rate is not", "growth.growth_rate was not", "stages was not"):
        assert fault in str(failure.value)
