"""One table, as each command sees it."""

import numpy as np
import pandas as pd
import pytest

import metapop
from metapop import InputError, InputWarning
from metapop.fitting.correction import read_estimates
from metapop.fitting.record import Record
from metapop.observations.counts import read_counts
from metapop.observations.evidence import read_evidence
from metapop.observations.headings import counts_table
from metapop.observations.survey import read_survey
from tests.support import bird, in_memory

SURVEYS = {"may": {}, "autumn": {"index": True, "when": "after-season"}, "young": {"measures": "share_young"}}


@pytest.fixture
def goose(tmp_path):
    return bird(tmp_path, surveys=SURVEYS)


def season(study, text):
    return read_survey(in_memory(text), study)


def calibrate(study, text):
    return read_evidence([in_memory(text)], study, 0.1)[1]


def fit(study, text):
    return read_counts(counts_table(in_memory(text), study), study)


def factors(study, text):
    counts = pd.DataFrame({"year": [2020, 2021], "region": "VIC", "species": "grey-teal", "count": 500})
    return read_estimates(in_memory(text), study, counts)


def birds_in_every_view(study, text):
    views = [(season, "estimate"), (calibrate, "count"), (fit, "count"), (factors, "estimate")]
    return [view(study, text)[column].dropna().tolist() for view, column in views]


@pytest.mark.parametrize("heading", ["count", "Sum of count", "total", "n", "estimate", "Abundance", "population"])
def test_every_heading_of_the_birds_serves_every_command(victoria, heading):
    text = f"year,region,species,{heading}\n2020,VIC,GTL,400000\n2021,VIC,GTL,300000"
    assert birds_in_every_view(victoria, text) == [[400_000, 300_000]] * 4


@pytest.mark.parametrize(
    "text",
    [
        "year,region,scientific name,count\n2020,VIC,Anas gracilis,400000",
        "year,region,SppCode,estimate\n2020,VIC,GTL,400000",
        "year,region,name,count\n2020,VIC,Grey Teal (Anas gracilis),400000",
        "year,region,Grey Teal (thousands)\n2020,VIC,400",
        "year,region,Grey Teal,Grey Teal (SE)\n2020,VIC,400000,9000",
        "year,species,VIC\n2020,GTL,400000",
        "region,species,2020\nVIC,GTL,400000",
        "year,region,species,count,incomplete\n2020,VIC,GTL,400000,n/a\n2021,VIC,GTL,–,-",
        "year,region,species,month,count\n2020,VIC,GTL,9,300000\n2020,VIC,GTL,11,500000",
    ],
)
def test_every_layout_serves_every_command(victoria, text):
    assert birds_in_every_view(victoria, text) == [[400_000]] * 4


def test_a_column_of_site_names_is_not_the_species(goose):
    assert birds_in_every_view(goose, "year,name,estimate,count\n2020,Long Lake,900,30") == [[900], [30], [30], [900]]


@pytest.mark.parametrize("heading", ["count", "estimate"])
@pytest.mark.parametrize(("names", "cells"), [("se", "500"), ("cv", "0.1"), ("lower,upper", "4020,5980")])
def test_every_form_of_error_is_one_error(goose, heading, names, cells):
    text = f"year,{heading},{names}\n2020,5000,{cells}"
    assert calibrate(goose, text).standard_error.tolist() == pytest.approx([500], rel=1e-4)
    assert season(goose, text).upper.tolist() == pytest.approx([5980 if "," in names else 6080], abs=1)
    with pytest.warns(InputWarning, match=f"under {names.replace(',', ', ')} are not used"):
        fit(goose, text)


@pytest.mark.parametrize(
    ("names", "cells"),
    [("se", "0.02"), ("SE (%)", "2%"), ("cv", "0.08"), ("lower,upper", "21.08%,28.92%"), ("95% CI", "0.2108-0.2892")],
)
def test_a_share_takes_every_form_of_error(goose, names, cells):
    (row,) = calibrate(goose, f"year,survey,count,{names}\n2020,young,0.25,{cells}").itertuples()
    assert (row.count, row.standard_error) == pytest.approx((0.25, 0.02), rel=1e-4)


def test_a_bag_is_used_or_a_note_says_that_it_is_not(goose):
    text = "year,estimate,bag\n2020,5000,300\n2021,NA,200"
    rows = calibrate(goose, text)
    assert (rows["count"][0], rows.harvest.tolist()) == (5000, [300, 200])
    for view in (season, fit):
        with pytest.warns(InputWarning, match="bags in table.csv play no part"):
            view(goose, text)


def test_an_incomplete_count_in_every_view(victoria):
    text = "year,region,species,count,se,incomplete\n2020,VIC,GTL,400000,40000,\n2021,VIC,GTL,100000,40000,yes"
    assert season(victoria, text).incomplete.tolist() == [False, True]
    assert calibrate(victoria, text).standard_error.tolist() == pytest.approx([40_000, 50_000])
    assert fit(victoria, text).year.tolist() == [2020]
    assert factors(victoria, text).correction_factor.notna().tolist() == [True, False]
    assert factors(victoria, text.replace("40000,\n", "40000,yes\n")).correction_factor.notna().all()


@pytest.mark.parametrize(
    "text",
    [
        "year,count,incomplete\n2019,5000,\n2020,2000,yes\n2021,5000,",
        "year,estimate,incomplete\n2019,5000,\n2020,2000,yes\n2021,5000,",
        "year,bag_limit,season_days,licences,harvest,count,incomplete\n"
        "2020,2,30,90,200,5000,\n2021,2,30,90,200,2000,yes\n2022,2,30,90,200,5000,",
    ],
)
def test_only_the_incomplete_count_loses_weight_where_no_error_is_given(goose, text):
    study, rows = read_evidence([in_memory(text)], goose, 0.1)
    (series,) = Record.of(study, "x", rows).series
    assert series.stated_error.tolist() == pytest.approx([0, np.sqrt(np.log(1.09)) / np.log(10), 0])


def test_earlier_counts_keep_their_weight_when_a_new_one_is_incomplete(tmp_path):
    priors = {"species.x.rates.r": [0.4, 0.5]}
    species = {"fecundity": [[0.45, "r"], [0, 0]], "rates": {"r": 0.45}, "start": {"a": 5000}}
    study = bird(tmp_path, species, calibration={"priors": priors, "draws": 100, "filter": "gaussian"})
    (tmp_path / "old.csv").write_text("year,count\n" + "".join(f"{2010 + n},{5000 + 9 * n}\n" for n in range(8)))
    (tmp_path / "new.csv").write_text("year,count,incomplete\n2018,3000,yes\n")
    earlier = metapop.calibrate_study(study, tmp_path / "old.csv").study
    stored = metapop.calibrate_study(earlier, tmp_path / "new.csv").study.species["x"].posterior.counts.text()
    assert stored.splitlines()[0] == "species,survey,region,year,count,standard_error,harvest,harvest_cv"
    assert [float(line.split(",")[5]) for line in stored.splitlines()[1:]] == [0] * 8 + [900]


BY_REGION = "year,region,species,estimate,se\n2021,VIC,GTL,300000,30000\n2021,NB,GTL,100000,40000\n"


def test_a_survey_by_region_is_the_sum_of_the_hunted_ones(victoria):
    both = metapop.load_study("victoria", {"harvest.regions": ["VIC", "NB"]})
    whole = season(both, "year,species,estimate,se\n2021,GTL,400000,50000")
    pd.testing.assert_frame_equal(season(both, BY_REGION + "2021,Total,GTL,400000,"), whole)
    with pytest.warns(InputWarning, match="left out NB"):
        assert season(victoria, BY_REGION).estimate.tolist() == [300_000]
    with pytest.warns(InputWarning, match="no grey-teal for NB in 2022"):
        assert season(both, BY_REGION + "2022,VIC,GTL,300000,").incomplete.tolist() == [False, True]
    with pytest.raises(InputError, match="no estimate of 2022 for"):
        season(victoria, BY_REGION + "2022,NB,GTL,300000,")
    with pytest.raises(InputError, match="line 3, column region: 'Mars' is not a region"):
        season(victoria, BY_REGION.replace("NB", "Mars"))


def test_a_survey_without_regions_is_of_the_hunted_birds(victoria):
    with pytest.warns(InputWarning, match="Statewide, under region, is taken to be"):
        assert season(victoria, "year,region,species,estimate\n2021,Statewide,GTL,300000").estimate[0] == 300_000
    text = "year,species,count\n2021,GTL,300000"
    with pytest.warns(InputWarning, match="names no regions"):
        assert calibrate(victoria, text)[["survey", "region"]].to_numpy().tolist() == [["estimates", "VIC"]]
    with pytest.warns(InputWarning, match="no survey multiplier is applied"):
        season(victoria, text)
    assert factors(victoria, text).region.tolist() == ["VIC"]


def test_a_command_that_takes_one_survey_leaves_out_an_index_and_a_share(goose):
    text = "year,survey,count\n2020,may,5000\n2020,autumn,900\n2020,young,0.2\n2021,autumn,800"
    with pytest.warns(InputWarning, match="left out the surveys autumn, young"):
        assert season(goose, text).estimate.tolist() == fit(goose, text)["count"].tolist() == [5000]
    assert calibrate(goose, text).survey.tolist() == ["may", "autumn", "autumn", "young"]
    with pytest.raises(InputError, match="only an index"):
        season(goose, "year,survey,count\n2020,autumn,900")


def test_a_survey_may_be_named_once_above_its_rows(goose):
    text = "year,survey,count\n2020,may,5000\n2021,,5100\n2020,autumn,900\n2021,,800"
    assert calibrate(goose, text).survey.tolist() == ["may", "may", "autumn", "autumn"]
    assert season(goose, text).estimate.tolist() == [5000, 5100]
    with pytest.warns(InputWarning, match="a survey of their own"):
        assert calibrate(goose, "year,survey,count\n2020,autumn,900\n2020,,5000").survey.tolist() == ["autumn", ""]


def test_a_table_by_stratum_keeps_its_other_columns_and_gains_its_zeros(tmp_path):
    study = bird(tmp_path, {"start": {"1": 500, "2": 500}, "dispersal": None}, regions="12")
    rows = calibrate(study, "stratum,year,species,estimate,se,harvest\n1,2020,X,600,30,20\n2,2020,POND,90,9,")
    assert rows[["region", "count", "standard_error"]].to_numpy().tolist() == [["1", 600, 30], ["2", 0, 0]]
    assert rows.harvest.tolist() == pytest.approx([20, np.nan], nan_ok=True)


def test_an_earlier_spring_of_zeros_was_not_surveyed(victoria):
    text = "year,species,estimate\n2020,GTL,0\n2020,CTL,0\n2021,GTL,300000\n2021,CTL,0\n2022,GTL,0"
    with pytest.warns(InputWarning, match="every estimate of 2020 is 0"):
        assert season(victoria, text).year.tolist() == [2021, 2021, 2022]
