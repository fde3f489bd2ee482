import errno
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metapop
from metapop.store.csv import column_types, from_csv, to_csv
from tests.support import SMALL

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture(scope="module")
def results():
    return metapop.run_study("victoria", SMALL)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_saved_results_open_unchanged(results, tmp_path):
    opened = metapop.open_results(results.save(tmp_path / "out"))
    assert opened.study.to_toml() == results.study.to_toml()
    for name, table in results.tables.items():
        pd.testing.assert_frame_equal(opened.tables[name], table, check_exact=True)


def test_the_resolved_study_replays_after_its_inputs_and_folder_have_moved(tmp_path, victoria):
    victoria.spei.loc[1970:].to_csv(tmp_path / "mine.csv")
    first = metapop.run_study("victoria", SMALL | {"climate.spei": tmp_path / "mine.csv"}, seed=7)
    first.save(tmp_path / "out").rename(tmp_path / "moved")
    (tmp_path / "mine.csv").unlink()
    assert metapop.run_study(tmp_path / "moved/study.toml").summary.equals(first.summary)


def test_only_results_are_replaced_only_by_force_and_the_users_files_stay(results, tmp_path):
    (tmp_path / "thesis.txt").write_text("years of work")
    with pytest.raises(metapop.InputError, match="not a results folder"):
        results.save(tmp_path, force=True)
    folder = results.save(tmp_path / "out")
    (folder / "figures/mine.txt").write_text("notes")
    with pytest.raises(metapop.InputError, match="--force"):
        results.save(folder)
    metapop.describe_study("victoria").save(folder, force=True)
    assert not (folder / "summary.csv").exists()
    assert [path.name for path in (folder / "figures").iterdir()] == ["mine.txt"]


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("step", ["mkdir", "rename"])
def test_a_full_disk_or_an_interrupt_leaves_earlier_results_whole(results, tmp_path, monkeypatch, fault, step):
    folder = results.save(tmp_path / "out")
    before, real, calls = contents(tmp_path), getattr(Path, step), []

    def failing(*arguments, **options):
        calls.append(arguments)
        if len(calls) == 2:
            raise fault
        return real(*arguments, **options)

    monkeypatch.setattr(Path, step, failing)
    with pytest.raises((metapop.InputError, KeyboardInterrupt)):
        metapop.describe_study("victoria").save(folder, force=True)
    assert contents(tmp_path) == before


def test_text_stays_text_in_a_spreadsheet_and_reads_back():
    table = pd.DataFrame({"=name": ["=1+1", "@x", "NA", "007", "'q", "é", ""], "number": -1.5})
    content = b"".join(to_csv(table))
    assert content.decode("utf-8-sig").splitlines()[:3] == ["'=name,number", "'=1+1,-1.5", "'@x,-1.5"]
    pd.testing.assert_frame_equal(from_csv(io.BytesIO(content), column_types(table)), table)


def test_cells_are_written_as_pandas_writes_them():
    numbers = [0.1 + 0.2, 1e-7, 1e22, np.nan, -np.inf, 100.0]
    table = pd.DataFrame({"double": numbers, "single": np.float32(numbers), "whole": np.arange(6) * 10**15})
    table = table.assign(text=["a,b", 'say "x"', "two\nlines", None, "", "NA"])
    for rows in (table, table.iloc[:0], table[["text"]]):
        assert b"".join(to_csv(rows)).decode() == rows.to_csv(index=False, lineterminator="\n")


def test_flags_are_in_capitals_and_pandas_reads_them_as_it_reads_its_own():
    table = pd.DataFrame(
        {"open": [True, False, True], "gaps": [True, np.nan, False], "word": ["True", "False", "a\rb"]}
    )
    content = b"".join(to_csv(table))
    assert content.split(b"\n")[1:3] == [b"TRUE,TRUE,True", b"FALSE,,False"]
    assert b"".join(to_csv(table.astype({"gaps": "boolean"}))) == content
    for written in (content, table.to_csv(index=False, lineterminator="\r\n").encode()):  # the second as in old folders
        pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(written)), table)
        pd.testing.assert_frame_equal(from_csv(io.BytesIO(written), column_types(table)), table)
