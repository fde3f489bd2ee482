import pytest

import metapop
from metapop.ranking.runs import read_runs
from metapop.readers.files import read_file
from metapop.readers.stage_matrices import read_long, read_square
from metapop.readers.tables import read_table

MATRIX = [[0, 0.3], [0.5, 0.8]]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "m.csv").write_text(text, encoding="utf-8")
        return read_file(tmp_path / "m.csv")

    return save


@pytest.mark.parametrize(
    "text",
    [
        "age 2,age 2+\n0,0.3\n0.5,0.8\n",
        "stage,age 2,age 2+\nage 2,0,0.3\nage 2+,0.5,0.8\n",
        "age 2,age 2+,to\n0.5,0.8,Age 2+\n0,0.3,Age 2\n",
        "stage,age 2,age 2+,remarks\nage 2,0,0.3,checked\nage 2+,0.5,0.8,\n",
    ],
)
def test_a_square_table_keeps_each_stages_own_row(saved, text):
    stages, matrix = read_square(saved(text))
    assert (stages, matrix.tolist()) == (["age 2", "age 2+"], MATRIX)


@pytest.mark.parametrize(
    ("rows", "stages"),
    [
        ("7,YOUNG,old,0.3,0\n7,old,young,0.5,0\n7,Old.,old,0.8,0\n", None),
        ("7,2,2+,0.3,0\n7,2+,2,0.5,0\n7,2+,2+,0.8,0\n", None),
        ("7.0,1.0,10.0,0.3,0\n7.0,10.0,1.0,0.5,0\n7.0,10.0,10.0,0.8,0\n70,1,1,0.1,0\n", ["1", "10"]),
    ],
)
def test_a_long_table_has_one_stage_for_each_however_it_is_written(saved, rows, stages):
    first, second, *rest = rows.splitlines()
    found, transitions, _ = read_long(saved("\n".join(["id,to,from,U,F", second, first, *rest])), 7)
    assert transitions.tolist() == MATRIX
    assert found == (stages or [second.split(",")[2], first.split(",")[2]])


def test_a_misspelt_stage_gets_a_note(saved):
    with pytest.warns(metapop.InputWarning, match="no row leads from the stage 'adlt'"):
        read_long(saved("to,from,U,F\nyoung,adult,0,1\nadlt,young,0.5,0\nadult,adult,0.8,0\n"), None)


def test_the_levels_of_a_factor_keep_their_signs(saved):
    table = read_table(saved("rain,y\n" + "rain+,1\nRain +,1\nrain-,2\nrain,3\n" * 10))
    assert read_runs(table, [0]).rain.value_counts().to_dict() == {"rain+": 20, "rain-": 10, "rain": 10}
