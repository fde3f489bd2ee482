from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metapop
from metapop.futures.beliefs import survey_cv
from metapop.season.inputs import notes_on, read_inputs

SURVEY = (
    "year,species,estimate,lower,upper\n2025,Grey Teal,400000,300000,520000\n2025,black-duck,500000,400000,620000\n"
)
SEASONS = "year,bag_limit,season_days,licences,harvest,count\n2023,4,35,22000,320000,2400000\n2024,6,56,21000,390000,\n"


def read(tmp_path, **texts):
    for name, text in texts.items():
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    return read_inputs(metapop.load_study("victoria", {f"season.{name}": tmp_path / f"{name}.csv" for name in texts}))


def test_all_eight_ducks_by_any_name_and_only_those_surveyed_are_lent(tmp_path):
    names = [
        "Anas superciliosa",
        "CTL",
        "grey teal (Anas gracilis)",
        "Maned Duck",
        "hardhead",
        "PED",
        "Mountain Duck",
        "Spatula rhynchotis",
    ]
    rows = "".join(f"2025,{name},300000,30000\n" for name in names)
    inputs = read(tmp_path, survey=f"Year,Common name,Abundance,SE\n{rows}2025,Total,2400000,\n")
    assert (inputs.total, inputs.year, len(inputs.spring), inputs.uncounted) == (2_400_000, 2026, 8, 0)
    assert [bool(each.borrowed_from) for each in inputs.study.species.values()] == [False] * 4 + [True] * 4
    assert inputs.study.sources_by_key()["species", "hardhead", "clutch_size"].citation.startswith("borrowed")
    assert survey_cv(inputs.simulated(), "hardhead") == pytest.approx(0.1, abs=1e-4)
    assert len(read(tmp_path, survey=SURVEY).study.species) == 4


def test_a_species_that_was_not_counted_adds_no_birds_but_is_still_held_to_the_aims(tmp_path):
    inputs = read(tmp_path, survey=SURVEY + "2025,Wood Duck,NA,,\nTotal,,900000,,\n")
    with pytest.warns(metapop.InputWarning, match="no Chestnut Teal, Australian Wood Duck"):
        notes_on(inputs)
    assert inputs.total == 900_000
    assert inputs.simulated().chosen_species == ["black-duck", "chestnut-teal", "grey-teal", "wood-duck"]
    assert inputs.birds.sum() / inputs.covered == pytest.approx(1.1 * (900_000 + 88_900 + 823_700))


def test_of_many_years_the_latest_counts_and_a_leap_draws_a_warning(tmp_path):
    earlier = "2023,Grey Teal,100000,,\n2024,Grey Teal,180000,,\n"
    inputs = read(tmp_path, survey=SURVEY + earlier)
    with pytest.warns(metapop.InputWarning, match="Grey Teal, 400,000, is far from the last, 180,000"):
        notes = notes_on(inputs)
    assert inputs.total == 900_000
    assert inputs.spring.usual[["grey-teal", "black-duck"]].tolist() == [140_000, 464_800]
    assert not any("Black Duck, 5" in note for note in notes)


def test_hunters_meet_the_surveys_total_and_a_table_that_disagrees_draws_a_note(tmp_path):
    survey = "year,species,estimate,incomplete\n2021,Black Duck,100000,yes\n"
    survey += "2023,Black Duck,500000,\n2025,Black Duck,400000,\n"
    seasons = "year,bag_limit,season_days,licences,harvest,count\n"
    seasons += "2022,4,90,20000,260000,2800000\n2024,6,57,20000,390000,4000000\n2026,,,,,9000000\n"
    inputs = read(tmp_path, survey=survey, seasons=seasons)
    others = 88_900 + 349_800 + 823_700
    assert inputs.birds.sum() / inputs.covered == pytest.approx(1.1 * (400_000 + others))
    assert inputs.usable["count"].tolist() == pytest.approx([np.nan, 1.1 * (500_000 + others)], nan_ok=True)
    assert inputs.spring.usual["black-duck"] == 500_000
    with pytest.warns(metapop.InputWarning):
        assert sum("Two totals for the spring of 2025 disagree" in note for note in notes_on(inputs)) == 1


def test_a_lower_limit_of_zero_and_a_count_of_zero_are_read(tmp_path):
    inputs = read(tmp_path, survey=SURVEY + "2025,Hardhead,1000,0,2960\n2025,Shoveler,0,0,0\n")
    assert survey_cv(inputs.simulated(), "hardhead") == pytest.approx(1, abs=0.001)
    assert inputs.spring.usual["shoveler"] == 1


def test_past_seasons_take_percentages_exclusions_and_the_nearest_licences(tmp_path):
    text = "year,bag_limit,season_days,licenses,harvest,share Black Duck,exclude\n2008,0,0,,0,,\n"
    text += "2019,5,63,,238666,45%,\n2021,5,20,24330,52456,0.4,yes\n"
    inputs = read(tmp_path, seasons=text)
    assert inputs.usable.licences.to_dict() == {2019: 24_330}
    assert inputs.seasons["share_black-duck"].tolist() == pytest.approx([np.nan, 0.45, 0.4], nan_ok=True)


def test_daily_bags_find_their_limit_by_year(tmp_path):
    bags = read(tmp_path, daily_bags="year,birds\n2023,4\n2023,4\n2024,4\n2024,0\n").bags
    assert bags.to_numpy().tolist() == [[4, 4, 2], [6, 0, 1], [6, 4, 1]]


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        (
            "survey",
            SURVEY.replace("Grey Teal", "Grey Tael"),
            "line 2, column species: 'Grey Tael' is not a species of this study. Did you mean 'Grey Teal'",
        ),
        ("survey", SURVEY + "2025,Freckled Duck,900,500,1500\n", "line 4, column species: 'Freckled Duck'"),
        ("survey", SURVEY.replace("400000,620000", "620000,400000"), "line 3, column estimate: 500000 is not between"),
        (
            "survey",
            SURVEY.replace("400000,300000,520000", "400,300,520"),
            "line 2, column estimate: 400 is far too few: is it in thousands?",
        ),
        ("survey", SURVEY + "2025,Hardhead,12.5,8.1,19.3\n", "line 4, column estimate: 12.5 is far too few"),
        ("survey", SURVEY.replace(",520000", ","), "line 2, column estimate: 400000 has only one limit"),
        ("survey", SURVEY + "2025,GTL,1000,,\n", "line 4: duplicate estimate for grey-teal 2025"),
        ("survey", "year,species,estimate,se\n2025,GTL,400000,0.15\n", "line 2, column se: 0.15 is too small"),
        ("seasons", SEASONS.replace("320000", "320"), "line 2, column harvest: 320 is too few birds"),
        ("seasons", SEASONS.replace("2400000", "2400"), "line 2, column count: 2400 is too few"),
        ("seasons", SEASONS.replace("22000", "22"), "line 2, column licences: 22 is too few"),
        ("seasons", SEASONS.replace("harvest", "taken"), "has no column 'harvest'"),
        ("seasons", SEASONS.replace("count", "share_mallard"), "'mallard' is not a species"),
        (
            "seasons",
            SEASONS.replace("count", "share_grey_teal"),
            "line 2, column share_grey_teal: 2400000 is not a share",
        ),
        ("daily-bags", "bag_limit,birds\n4,2\n4,5\n", "line 3, column birds: 5 is over the bag limit"),
    ],
)
def test_a_bad_table_gets_a_message_by_line_and_nothing_is_written(cli, option, text, message):
    Path("table.csv").write_text(text)
    done = cli("season", "victoria", f"--{option}", "table.csv")
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert [path.name for path in Path().iterdir()] == ["table.csv"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["victoria", "--rate", "10"], "For 10% write 0.1"),
        (["victoria", "--exclude", "1999"], "no season 1999"),
        (["victoria", "--close", "mallard"], "'mallard' is not a species"),
        (["template"], "Give --seasons TABLE"),
        (["pintail"], "Use `metapop policy`"),
    ],
)
def test_bad_options_are_explained(cli, arguments, message):
    done = cli("season", *arguments)
    assert done.code == 2
    assert message in done.err


def test_one_workbook_may_hold_both_tables(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "both.xlsx") as book:
        for name, text in (("survey", SURVEY), ("seasons", SEASONS)):
            (tmp_path / "plain.csv").write_text(text)
            pd.read_csv(tmp_path / "plain.csv").to_excel(book, sheet_name=name, index=False, startrow=2)
    inputs = read_inputs(metapop.load_study("victoria", {"season.survey": path, "season.seasons": path}))
    assert (inputs.total, list(inputs.usable.harvest)) == (900_000, [320_000, 390_000])


def test_a_users_rule_cannot_take_the_name_of_the_advice():
    with pytest.raises(metapop.InputError, match="kept for the advice itself"):
        metapop.set_season("victoria", rules={"advice": lambda count, usual, spei, rate: rate * count})
