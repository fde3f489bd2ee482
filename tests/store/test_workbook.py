import io

import numpy as np
import openpyxl
import pandas as pd

from metapop.store import workbook


def test_another_library_reads_back_every_kind_of_cell():
    table = pd.DataFrame(
        {
            "=name": ["=1+1\x07", " <b>&é", "007", None],
            "birds": [1, -2, 3, 10**12],
            "share": [0.1, np.nan, np.inf, 1e-30],
            "small": np.float32([0.1, 2, 3, 4]),
            "open": [True, False, True, False],
        }
    )
    book = openpyxl.load_workbook(io.BytesIO(workbook.to_workbook({"a&b": table, "empty": table.iloc[:0]})))
    assert list(book["a&b"].values) == [
        tuple(table.columns),
        ("=1+1 ", 1, 0.1, 0.1, True),
        (" <b>&é", -2, None, 2, False),
        ("007", 3, "Inf", 3, True),
        (None, 10**12, 1e-30, 4, False),
    ]
    assert (book["a&b"]["A2"].data_type, book["a&b"]["A1"].font.b, book["empty"].max_row) == ("s", True, 1)


def test_a_table_too_long_for_a_sheet_says_where_it_is(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    sheets = pd.read_excel(io.BytesIO(workbook.to_workbook({"yearly": pd.DataFrame({"year": [1, 2, 3]})})), None)
    assert sheets["yearly"].note[0] == "This table has 3 rows. It is in yearly.csv."
