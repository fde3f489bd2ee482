"""Nothing in a table is dropped unseen."""

import json
import warnings
from pathlib import Path

import pandas as pd
import pytest

import metapop
from metapop import InputError, InputWarning
from metapop.fitting.learning import as_file, read_stored
from metapop.observations.seasons import read_seasons
from metapop.readers.account import recording, what_was_read
from metapop.readers.landscape import read_start
from metapop.results import page_of
from metapop.season.inputs import notes_on, read_inputs
from tests.observations.test_views import birds_in_every_view, calibrate, fit, season
from tests.support import bird, in_memory


@pytest.fixture
def swan(tmp_path):
    return bird(tmp_path)


def account(view, study, text):
    with recording():
        view(study, text)
        (lines,) = what_was_read().values()
    return " ".join(lines)


@pytest.mark.parametrize(
    ("heading", "number"),
    [
        ("Count (pairs)", 200_000),
        ("count_pairs", 200_000),
        ("count (thousands of pairs)", 200),
        ("Count [prs]", 200_000),
    ],
)
def test_pairs_are_two_birds_to_every_command(victoria, heading, number):
    text = f"year,region,species,{heading}\n2020,VIC,Grey Teal,{number}\n"
    with pytest.warns(InputWarning, match="are doubled"):
        assert birds_in_every_view(victoria, text) == [[400_000]] * 4


def test_the_error_of_pairs_is_in_pairs_unless_it_says_birds(swan):
    assert calibrate(swan, "year,count (pairs),se\n2020,500,40\n").standard_error[0] == 80
    assert calibrate(swan, "year,count (pairs),se (birds)\n2020,500,40\n").standard_error[0] == 40


def test_a_column_for_each_species_may_be_of_pairs(victoria):
    text = "year,region,Grey Teal (pairs),Wood Duck (pairs)\n2020,VIC,500,700\n"
    assert calibrate(victoria, text)["count"].tolist() == [1000, 1400]
    with pytest.raises(InputError, match="Give them all in one unit"):
        calibrate(victoria, text.replace("Duck (pairs)", "Duck"))


@pytest.mark.parametrize(
    "heading", ["count (log)", "count (log10)", "Count [ln]", "count (per km2)", "count %", "count (x100)", "n (nests)"]
)
def test_a_qualifier_that_cannot_be_converted_is_refused(swan, heading):
    for view in (calibrate, fit):
        with pytest.raises(InputError, match="cannot be converted"):
            view(swan, f"year,{heading}\n2020,8\n2021,9\n")


def test_a_bag_by_the_day_and_a_season_in_weeks_are_refused(swan, victoria):
    with pytest.raises(InputError, match=r"harvest \(per day\): 'per' cannot"):
        calibrate(swan, "year,count,harvest (per day)\n2020,800,3\n")
    seasons = "year,bag limit (birds per day),season length ({}),licences,harvest\n2020,5,12,100,900\n"
    assert read_seasons(in_memory(seasons.format("days")), victoria).season_days[2020] == 12
    with pytest.raises(InputError, match="'weeks' cannot be converted"):
        read_seasons(in_memory(seasons.format("weeks")), victoria)


def test_only_a_word_that_is_not_understood_is_told_of(swan):
    with pytest.warns(InputWarning, match="'males' in the heading 'count \\(males\\)' is not understood"):
        calibrate(swan, "year,count (males)\n2020,800\n")
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        calibrate(swan, "year,count (no. of birds)\n2020,800\n")
        calibrate(swan, "year,count (95% CI)\n2020,800 (700-900)\n")


def test_a_stage_may_be_called_pairs():
    assert read_start(in_memory("region,floaters,breeding pairs\na,3,5\n"), ["a"], ["floaters", "breeding pairs"]) == {
        "a": [3, 5]
    }


def test_a_seasons_bag_follows_the_count_of_the_year_in_which_it_opens(swan):
    with pytest.warns(InputWarning, match="bag of 2023-24 is taken to follow the count of 2023"):
        assert calibrate(swan, "season,harvest\n2023-24,300\n2024-25,350\n").year.tolist() == [2023, 2024]


def test_sites_are_averaged_over_their_months_and_then_added_up(swan):
    rows = ["2020,A,May,10,3", "2020,A,June,30,4", "2020,B,May,100,6", "2021,A,May,20,1", "2021,B,June,50,1"]
    with pytest.warns(InputWarning, match="usual site of a has no count in 2022"):
        seen = calibrate(swan, "\n".join(["year,site,month,count,se", *rows, "2022,A,May,25,1", "2022,Total,,25,1"]))
    assert seen["count"].tolist() == [120, 70, 25]
    assert seen.standard_error[0] == pytest.approx(6.5)
    assert seen.incomplete.tolist() == [False, False, True]
    with pytest.raises(InputError, match="duplicate row for 2020 a x A may"):
        calibrate(swan, "\n".join(["year,site,month,count,se", *rows, rows[0]]))


def test_the_sites_own_bags_are_added_up_and_a_repeated_one_is_told_of(swan):
    text = "year,site,count,bag\n2020,A,900,50\n2020,B,800,50\n2021,A,900,40\n2021,B,800,{}\n"
    assert calibrate(swan, text.format(0)).harvest.tolist() == [100, 40]
    with pytest.warns(InputWarning, match="bag is the same at every site, so it is taken as the whole"):
        assert calibrate(swan, text.format(40)).harvest.tolist() == [50, 40]


@pytest.mark.parametrize("total", ["Total,,1500", ",Total,1500", "Total,may,1500"])
def test_a_row_of_totals_under_several_surveys_is_left_out(tmp_path, total):
    goose = bird(tmp_path, surveys={"may": {}, "autumn": {"index": True}})
    text = f"year,survey,count\n2020,may,500\n2021,may,600\n2020,autumn,400\n{total}\n"
    assert calibrate(goose, text)["count"].tolist() == [500, 600, 400]


def test_an_earlier_year_of_nothing_but_zeros_had_no_survey_for_any_command(victoria):
    rows = [f"{year},VIC,{name},{birds}" for year, birds in ((2020, 0), (2021, 400_000)) for name in ("GTL", "WDU")]
    text = "\n".join(["year,region,species,count", *rows])
    for view, column in ((season, "estimate"), (calibrate, "count"), (fit, "count")):
        with pytest.warns(InputWarning, match="of 2020 is 0"):
            assert view(victoria, text)[column].dropna().tolist() == [400_000, 400_000]
    assert calibrate(victoria, text.replace("WDU,0", "WDU,5"))["count"].tolist() == [0, 400_000, 5, 400_000]


def test_a_season_doubts_a_bag_that_is_many_times_the_survey(tmp_path):
    survey = tmp_path / "survey.csv"
    survey.write_text(
        "year,species,estimate\n" + "".join(f"2022,{name},20000\n" for name in ("BDU", "CTL", "GTL", "WDU"))
    )
    settings = {"season.survey": survey, "season.low_counts_are_real": True}
    notes = notes_on(read_inputs(metapop.load_study("victoria", settings)))
    assert any("the bag of 2023 in Victoria" in note and "times the birds" in note for note in notes)


def test_the_account_names_each_column_the_unit_the_years_and_the_rows_left_out(victoria):
    rows = ["2020,VIC,Grey Teal,400,30,wet", "2020,VIC,Emu,2,1,", "2021,VIC,Grey Teal,350,20,dry", "Total,,,752,,"]
    told = account(calibrate, victoria, "\n".join(["Yr,region,species,count ('000),SE,weather", *rows]))
    assert told == (
        "2 of 4 rows, for 2020 to 2021. "
        "Used: 'Yr' as year; 'region', 'species'; 'count ('000)' as birds, in thousands; 'SE' as its standard error. "
        "Not used: 'weather'. "
        "Left out, as of a species that the study lacks: line 3. Left out, as totals: line 5."
    )


def test_the_account_is_printed_and_kept_even_for_a_study_that_was_loaded_before(cli, no_figures):
    Path("start.csv").write_text("region,birds,observer\na,20,P\n")
    study = bird(None, {"start": "start.csv"}, format=4)
    told = ["1 row.", "Used: 'region', 'birds'.", "Not used: 'observer'."]
    printed = cli("run", "study.toml", "--out", "out").err
    assert printed.startswith("\n  ".join(["Read start.csv: " + told[0], *told[1:]]))  # before the progress bar
    assert printed.count("Read start.csv") == 1
    assert json.loads(Path("out/provenance.json").read_text())["read"] == {"start.csv": told}
    assert "Not used: &#39;observer&#39;" in Path("out/report.html").read_text()
    assert page_of(metapop.run_study(study)).sections[-1].blocks[0].items == [" ".join(["start.csv:", *told])]
    assert metapop.run_study("shrike", {"replicates": 5}).provenance["read"] == {}


def test_a_calibrations_own_tables_keep_a_name_like_a_formula_as_text():
    table = pd.DataFrame({"species": "=1+1", "survey": ["", "@may"], "region": "-a", "count": [-1.5, 2]})
    file = as_file(table, "counts.csv")
    assert file.text().splitlines()[2] == "'=1+1,'@may,'-a,2"
    pd.testing.assert_frame_equal(read_stored(file), table, check_dtype=False)
