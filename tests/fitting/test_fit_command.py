import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

import metapop
from tests.support import value

YEARS = np.arange(1981, 2021)
OWN = ["Program", "Latitude", "Longitude", "Year", "Common_name", "Species_code", "Sum_of_count"]
AUTHORITY = ["SurveyProgram", "LatitudeDec", "LongitudeDec", "SurvYear", "CommonName", "SppCode", "SumOfCount"]


@pytest.fixture
def counts(cli):
    """Invented counts: the lake follows SPEI with a slope of 0.5, and the swamp ignores it."""
    rng = np.random.default_rng(0)
    spei = pd.DataFrame({"year": YEARS, "Lake": rng.normal(0, 0.4, 40), "Swamp": rng.normal(0, 0.4, 40)})
    spei.to_csv("spei.csv", index=False)
    shapes = [box(140, -35, 141, -34), box(143, -35, 144, -34)]
    gpd.GeoDataFrame({"site": ["Lake", "Swamp"]}, geometry=shapes, crs=4326).to_crs(3577).to_file("sites.gpkg")
    logs = np.r_[3 + 0.5 * spei.Lake + rng.normal(0, 0.05, 40), rng.normal(2, 0.3, 40)]
    table = pd.DataFrame({"year": [*YEARS] * 2, "region": ["Lake"] * 40 + ["Swamp"] * 40, "species": "Grey Teal"})
    table["count"] = 2 * np.rint(10**logs / 2).astype(int)
    table.to_csv("counts.csv", index=False)
    return table


def test_own_files_become_a_study_that_runs(cli, counts):
    estimates = counts.head(2).assign(estimate=lambda rows: rows["count"] * [10, 30]).drop(columns="count")
    estimates.to_csv("estimates.csv", index=False)
    files = ["--spei", "spei.csv", "--regions", "sites.gpkg", "--name-field", "site", "--estimates", "estimates.csv"]
    done = cli("fit", "counts.csv", *files, "--set", "harvest.region=Swamp", "--out", "fit")
    assert "Weak fits: 1 of 2" in done.out
    assert {path.name[:9] for path in Path("fit/figures").iterdir()} == {
        "figure-03",
        "figure-04",
        "figure-05",
        "residuals",
        "hindcast.",
    }
    capacity = metapop.load_study("fit/study.toml").species["grey-teal"].capacity
    assert capacity["Lake"].slope == pytest.approx(0.5, abs=0.07)
    assert capacity["Lake"].correction_factor == capacity["Swamp"].correction_factor == 20
    results = metapop.run_study("fit/study.toml", {"replicates": 5})
    for region, status in {"Lake": "fitted", "Swamp": "assumed"}.items():
        key = f"species.grey-teal.capacity.{region}.correction_factor"
        assert value(results.parameters, "status", parameter=key) == status
    lake = metapop.fit_counts("counts.csv", spei="spei.csv", estimates="estimates.csv").study
    assert lake.species["grey-teal"].survey.estimate == estimates.estimate[1]
    assert "in Swamp" in repr(results)
    assert "Victoria" not in str(results.study.caveats())
    assert len(metapop.rank_parameters("fit/study.toml", method="pawn", samples=100).influence)


@pytest.mark.parametrize("header", [OWN, AUTHORITY])
def test_survey_downloads_sum_to_the_plain_table(counts, header):
    # The swamp's birds sit on a lagoon 9 km outside its polygon, in two equal flocks.
    rows = [
        ("EAWS", -34.5, {"Lake": 140.5, "Swamp": 144.1}[row.region], row.year, "Grey teal", "GTL", row[4] // 2)
        for row in counts.itertuples()
    ] * 2
    rows += [
        ("MDBWS", -34.5, 140.5, 1990, "Grey teal", "GTL", 999),
        ("EAWS", -34.5, 142, 1990, "Grey teal", "GTL", 999),
        ("EAWS", -34.5, 140.5, 1990, "Black swan", "BSW", 999),
        ("EAWS", -34.5, 140.5, 1980, "", "NIL", 0),
    ]
    pd.DataFrame(rows, columns=header).to_csv("survey.csv", index=False)
    fitted = metapop.fit_counts("survey.csv", spei="spei.csv", regions="sites.gpkg", name_field="site")
    assert "1 of 161 records lie over 20 km" in str(fitted.study.caveats())
    ours = fitted.counts
    assert ours.query("year > 1980")["count"].tolist() == counts["count"].tolist()
    assert ours.query("year == 1980")["count"].tolist() == [0, 0]


def test_a_new_species_borrows_rates_marked_assumed(counts):
    counts.assign(species="Blue-billed Duck").to_csv("counts.csv", index=False)
    with pytest.raises(metapop.InputError, match="--like"):
        metapop.fit_counts("counts.csv", spei="spei.csv")
    with pytest.raises(metapop.InputError, match="Did you mean 'Blue-billed Duck'"):
        metapop.fit_counts("counts.csv", spei="spei.csv", species="Blue-biled Duck", like="wood-duck")
    study = metapop.fit_counts("counts.csv", spei="spei.csv", species="Blue-billed Duck", like="wood-duck").study
    assert study.species["blue-billed-duck"].survival == [0.6, 0.69]
    assert study.sources_by_key()["species", "blue-billed-duck", "survival"].status == "assumed"
    assert study.run.percent_only


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: pd.concat([rows, rows.head(1)]), "line 82: duplicate row for 1981 Lake"),
        (lambda rows: rows.assign(count=-rows["count"]), "line 2, column count"),
        (lambda rows: rows.assign(year=rows.year - 100), "cannot be fitted"),
        (lambda rows: rows.assign(count=0), "nothing to fit"),
    ],
)
def test_bad_counts(cli, counts, change, message):
    change(counts).to_csv("counts.csv", index=False)
    done = cli("fit", "counts.csv", "--spei", "spei.csv")
    assert done.code == 2
    assert message in done.err


def located(counts):
    return counts.assign(latitude=-34.5, longitude=counts.region.map({"Lake": 140.5, "Swamp": 143.5}))


def fitted_from(table):
    table.to_csv("table.csv", index=False)
    return metapop.fit_counts("table.csv", spei="spei.csv", regions="sites.gpkg", name_field="site")


@pytest.mark.parametrize("shape", [located, lambda counts: counts])
@pytest.mark.parametrize("visits", [{"month": (4, 10)}, {"date": ("15/04/{}", "20/10/{}")}, {"season": "ab"}])
def test_two_surveys_of_a_year_are_averaged(counts, shape, visits):
    ((column, names),) = visits.items()
    both = pd.concat(
        shape(counts).assign(count=counts["count"] * halves // 2, **{column: counts.year.map(str(name).format)})
        for halves, name in zip((1, 3), names, strict=True)
    )
    with pytest.warns(metapop.InputWarning, match=f"'{column}' shows several surveys"):
        assert fitted_from(both).counts["count"].tolist() == counts["count"].tolist()


def test_yearly_totals_with_coordinates_keep_their_gaps_and_no_column_is_ignored_in_silence(counts):
    surveyed = counts[(counts.region == "Lake") | (counts.year % 4 > 0)]
    with pytest.warns(metapop.InputWarning) as notes:
        assert fitted_from(located(surveyed).assign(bag=12)).counts["count"].tolist() == surveyed["count"].tolist()
    for words in ("under bag are not used", "metapop calibrate"):
        assert any(words in str(note.message) for note in notes)


def test_a_trend_is_named_and_the_model_is_shown_against_the_counts(counts):
    steady = fitted_from(counts)
    assert not steady.fits.warning.str.contains("trend").any()
    lake = steady.hindcast.query("region == 'Lake'")
    assert np.log10(lake.fitted / lake["count"]).mean() == pytest.approx(0, abs=0.08)
    falling = fitted_from(counts.assign(count=(counts["count"] * 0.97 ** (counts.year - 2000)).round()))
    assert falling.fits.warning.str.contains("a trend of -[23].% a decade").tolist() == [
        True,
        True,
    ]


@pytest.mark.parametrize("template", ["victoria", "template"])
def test_a_fitted_study_keeps_no_note_on_data_that_it_no_longer_has(counts, template):
    own = {"species": ["Grey Teal"], "like": next(iter(metapop.load_study(template).species))}
    study = metapop.fit_counts("counts.csv", template, spei="spei.csv", **own).study
    assert not re.search(
        "(?i)weather stations|13%|Victoria|in this study is invented|cumulative harvests", str(study.caveats())
    )
