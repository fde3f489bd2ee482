import gzip
import io

import openpyxl
import pytest

from metapop import InputError, InputWarning
from metapop.readers.series import read_series
from metapop.readers.tables import read_table
from tests.support import in_memory

CLEAN = "year,Côte,NA\n1951,0.25,-1.5\n1952,-0.125,1\n1953,0,0.5\n"
EXPECTED = {"Côte": {1951: 0.25, 1952: -0.125, 1953: 0}, "NA": {1951: -1.5, 1952: 1, 1953: 0.5}}


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


ROWS = [["SPEI"], [], ["year", "Côte", "NA"], [1951, 0.25, -1.5], ["1951-52", "-0.125", 1], [1953.0, 0, 0.5]]
SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'year,Côte,NA\n1951,"0,25","-1,5"\n1952,"-0,125",1\n1953,0,"0,5"\n',
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "SPEI, by year, from stations\n,,\n" + CLEAN,
    "footer": CLEAN + "\nSource: our stations\n",
    "empty rows and columns": "\n" + CLEAN.replace("\n", ",,\n,,,,\n"),
    "case and spaces": CLEAN.replace("year,Côte,NA", " Year , CÔTE\u00a0, na").replace(",0", ",  0"),
    "true minus": CLEAN.replace("-", "−"),
    "write.csv": '"","year","Côte","NA"\n"1",1951,0.25,-1.5\n"2",1952,-0.125,1\n"3",1953,0,0.5\n',
    "write.table": '"year" "Côte" "NA"\n"1" 1951 0.25 -1.5\n"2" 1952 -0.125 1\n"3" 1953 0 0.5\n',
    "years as row names": CLEAN.replace("year", '""'),
    "spans": CLEAN.replace("1951", "1950-51").replace("1952", "1951/52").replace("1953", "1952–1953"),
    "newest first": "NA,year,Côte\n0.5,1953,0\n1,1952,-0.125\n-1.5,1951,0.25\n",
    "long": "region,year,spei\n" + "".join(f"{r},{y},{v}\n" for r in EXPECTED for y, v in EXPECTED[r].items()),
    "years across": "region,X1951,X1952,X1953\nCôte,0.25,-0.125,0\nNA,-1.5,1,0.5\n",
    "xlsx": workbook([["Notes"], ["see the next sheet"]], ROWS),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it_reads_as_the_clean_one(form):
    assert read_series(in_memory(SAME[form]), ["Côte", "NA"]).to_dict() == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1953", "1952"), "line 4: duplicate year 1952, already on line 3"),
        (CLEAN.replace("1953", "1955"), "gap in its years: 1953, 1954 missing"),
        (CLEAN.replace("-0.125", "dry"), "line 3, column Côte: 'dry' is not a number"),
        (CLEAN.replace("-0.125", "NA"), "line 3, column Côte: the value is missing"),
        (CLEAN.replace("-0.125", "inf"), "'inf' is not a number"),
        (CLEAN.replace("-0.125", "612.4"), "line 3, column Côte: 612.4 cannot be SPEI.*rainfall"),
        (CLEAN.replace("-0.125", "-0,125"), "line 3: 4 cells under 3 headings"),
        (CLEAN.replace("-0.125", '"-0.125'), "line 3: a cell does not end"),
        (CLEAN.replace("1952", "1952-07"), "line 3, column year: '1952-07' is not a year"),
        (CLEAN.replace("Côte", "Cote"), "no column 'Côte'.*Rename 'Cote'"),
        (CLEAN.replace("year,", "year,NA,").replace("\n19", ",\n19"), "2 columns named 'NA'"),
        ("year;Côte;NA\n1951;1,250;1\n", "line 2, column Côte: '1,250' is ambiguous"),
        ("region,year,spei\nCôte,1951,0\n", "no rows for 'NA'"),
        ("", "is empty"),
        ("year,Côte,NA\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"PK\x03\x04 cut short", "not a readable workbook"),
        (workbook(ROWS, ROWS), "several sheets"),
    ],
    ids=lambda item: item if isinstance(item, str) and "\n" not in item else "",
)
def test_a_doubtful_file_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=message):
        read_series(in_memory(content), ["Côte", "NA"])


@pytest.mark.parametrize(
    "text", ['a,n\nx,"12,345"\n', "a;n\nx;12.345\n", "a;n\nx;12 345\n", "a\tn\nx\t12'345\n", "a,n\nx,1.2345e4\n"]
)
def test_thousands_separators_in_counts(text):
    assert read_table(in_memory(text), ["n"]).numbers(1, counts=True).tolist() == [12345]


def test_a_series_that_is_never_dry_gets_a_warning():
    with pytest.warns(InputWarning, match="not rain"):
        read_series(in_memory("year,a\n1951,0.61\n1952,0.48\n"), ["a"])
