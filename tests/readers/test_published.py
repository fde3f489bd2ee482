"""Tables as agencies publish them, against the same numbers in a clean file."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import metapop
from metapop.observations.evidence import read_evidence
from metapop.observations.seasons import read_seasons
from metapop.observations.survey import read_survey
from metapop.readers.tables import is_total, read_table
from tests.support import in_memory

pytestmark = pytest.mark.filterwarnings("ignore:.*as its text says", "ignore:.*is the sum of")
CLEAN = "year,species,estimate,lower,upper\n2025,Grey Teal,600000,400000,800000\n2025,Wood Duck,900000,700000,1100000\n"
TEAL, WOOD = "2025,Grey Teal", "2025,Wood Duck"


def workbook(rows, merged=()):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(content)
    return content.getvalue()


def raised(text, mark):
    return CellRichText(text, TextBlock(InlineFont(vertAlign="superscript"), mark))


SURVEYS = {
    "one cell": f'Year,Species,Estimate,95% CI\n{TEAL},"600,000","400,000–800,000"\n{WOOD},900000,"(700000, 1100000)"',
    "beside": f"Year,Species,Estimate (95% CI)\n{TEAL},600000 (400000-800000)\n{WOOD},900000 [700000 to 1100000]",
    "plus or minus": f"Year,Species,Estimate ± 95% CI\n{TEAL},600000 ± 200000\n{WOOD},900000 +/- 200000",
    "broom": CLEAN.replace("lower,upper", "conf.low,conf.high"),
    "quantiles": CLEAN.replace("lower,upper", "2.5%,97.5%"),
    "long names": CLEAN.replace("lower,upper", "95% confidence limit (lower),Upper 95% C.L."),
    "marks": CLEAN.replace("600000", "600000*").replace("Teal", "Teal¹").replace("estimate", "estimate²")
    + "* Revised.",
    "span": CLEAN.replace("2025", "2025/26"),
    "thousands": f"Year,Species,Estimate ('000),LCL,UCL\n{TEAL},600,400,800\n{WOOD},900,700,1100",
    "title": f"Table 3. Ducks (in thousands)\nYear,Species,Estimate,LCL,UCL\n{TEAL},600,400,800\n{WOOD},900,700,1100",
    "millions": f"Year,Species,Abundance (millions),CI\n{TEAL},0.6,0.4-0.8\n{WOOD},0.9,0.7-1.1",
    "total": CLEAN + "2025,Total game ducks,1500000,1200000,1800000",
    "sum": CLEAN + "2025,Statewide,1500000,1200000,1800000",
    "year once": CLEAN.replace(WOOD, ",Wood Duck"),
    "two rows": CLEAN.replace("lower,upper", "95% CI,\n,,,Lower,Upper"),
    "years across": "Species,2025,,\n,Estimate,Lower,Upper\n"
    "Grey Teal,600000,400000,800000\nWood Duck,900000,700000,1100000",
    "species across": "Year,Grey Teal,GREY TEAL ci,Wood Duck,Wood Duck CI,Total\n"
    "2025,600000,400000-800000,900000,700000-1100000,1500000",
    "merged": workbook(
        [
            ["Game ducks"],
            ["Year", "Species", "Estimate", "95% CI"],
            [None, None, None, "Lower", "Upper"],
            [2025, raised("Grey Teal", "a"), raised("600000", "1"), 400000, 800000],
            [None, "Wood Duck", 900000, 700000, 1100000],
            ["1 Flown in late spring."],
        ],
        ["A1:E1", "A2:A3", "B2:B3", "C2:C3", "D2:E2", "A4:A5"],
    ),
}


@pytest.mark.parametrize("form", SURVEYS)
def test_a_survey_as_published_is_the_clean_one(victoria, form):
    pd.testing.assert_frame_equal(
        read_survey(in_memory(SURVEYS[form]), victoria), read_survey(in_memory(CLEAN), victoria)
    )


@pytest.mark.parametrize("error", ["CV,0.2", "CV (%),20", "CV,20%", "SE (%),20", "Std. error,120000"])
def test_an_error_may_be_relative(victoria, error):
    heading, size = error.split(",")
    (upper,) = read_survey(in_memory(f"year,species,estimate,{heading}\n{TEAL},600000,{size}"), victoria).upper
    assert upper == pytest.approx(600_000 * np.exp(1.96 * np.sqrt(np.log(1.04))), rel=1e-4)


def test_limits_of_another_level_are_widened(victoria):
    (upper,) = read_survey(in_memory(f"year,species,estimate,90% CI\n{TEAL},600000,300000-1200000"), victoria).upper
    assert upper == pytest.approx(600_000 * 2 ** (1.96 / 1.645), rel=1e-3)


def test_a_footnote_is_not_a_digit_of_a_bag_limit(victoria):
    rows = [
        ["year", "bag_limit", "season_days", "licences", "Harvest ('000)"],
        [2019, raised("5", "1"), 65, 24900, 239],
    ]
    (season,) = read_seasons(in_memory(workbook([*rows, ["1 Four at the opening."]])), victoria).itertuples()
    assert (season.bag_limit, season.harvest) == (5, 239_000)


def test_cells_that_hold_no_true_number_are_refused(victoria):
    rows = [["year", "species", "estimate"], [2025, "Grey Teal", 600000], [2025, "Chestnut Teal", "=1+2"]]
    with pytest.raises(metapop.InputError, match="merged over C2:C3"):
        read_survey(in_memory(workbook(rows, ["C2:C3"])), victoria)
    zeroed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(rows))) as saved, zipfile.ZipFile(zeroed, "w") as changed:
        for name in saved.namelist():
            changed.writestr(name, saved.read(name).replace(b"<v />", b"<v>0</v>").replace(b"<v></v>", b"<v>0</v>"))
    with pytest.raises(metapop.InputError, match="formula in C3 has no stored value"):
        read_survey(in_memory(zeroed.getvalue()), victoria)
    with pytest.raises(metapop.InputError, match="say what the second number is"):
        read_survey(in_memory(f"year,species,estimate\n{TEAL},600000 ± 9000"), victoria)
    with pytest.raises(metapop.InputError, match="not a number"):
        read_table(in_memory("year,birds\n2020,10³"), ["birds"]).numbers(1)


def test_a_place_is_not_taken_for_a_total():
    assert all(map(is_total, ["TOTAL", "Sub-total", "All game ducks", "Ducks, total", "All species combined", "Mean"]))
    assert not any(map(is_total, ["All Saints Marsh", "Summer Lake", "Totalee", "Meander", "2020"]))


def counts(victoria, text):
    return read_evidence([in_memory(text)], victoria, 0.1)[1]


@pytest.mark.parametrize(
    "text",
    [
        "Year,Species,VIC,NB,Total\n2001,Grey Teal,5000,7000,12000\n2002,Grey Teal,6000,8000,14000",
        "Region,Species,2001,2002\nVIC,Grey Teal,5000,6000\nNB,Grey Teal,7000,8000",
        "Year,Region,Grey Teal (thousands)\n2001,VIC,5\n2002,VIC,6\n2001,NB,7\n2002,NB,8",
    ],
)
def test_counts_may_be_wide(victoria, text):
    found = counts(victoria, text).set_index(["region", "year"])["count"]
    assert found.to_dict() == {("VIC", 2001): 5000, ("VIC", 2002): 6000, ("NB", 2001): 7000, ("NB", 2002): 8000}


def test_counts_meet_the_surveys_guards(victoria):
    start = "year,region,species,count,{}\n2001,VIC,Grey Teal,60000,{}"
    assert counts(victoria, start.format("cv", 0.05)).standard_error[0] == 3000
    assert counts(victoria, start.format("95% CI", "54120-65880")).standard_error[0] == pytest.approx(3000, rel=1e-4)
    with pytest.raises(metapop.InputError, match="if it is a CV"):
        counts(victoria, start.format("se", 0.05))
    with pytest.raises(metapop.InputError, match="not between its lower and upper"):
        counts(victoria, start.format("lower,upper", "70000,90000"))
    rows = "".join(f"{2000 + year},VIC,Grey Teal,{61.3 if year == 4 else 60000}\n" for year in range(8))
    with pytest.raises(metapop.InputError, match=r"line 6.*in thousands"):
        counts(victoria, "year,region,species,count\n" + rows)
