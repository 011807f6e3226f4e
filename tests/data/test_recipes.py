"""The recipes and the named data sets, against the authors' inputs and known truths."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hlwlib
from hlwlib import EstimationWarning, InputError, data
from hlwlib.book import stored
from hlwlib.data._inputs.checks import with_edge
from hlwlib.data._recipe import stringency_of
from scripts.extract_data import us_inputs
from scripts.results import australia, four_economies, paper_sample
from tests.data import helpers
from tests.data.helpers import needs_x13, rms, walk, write_all

pytestmark = pytest.mark.filterwarnings("ignore:In Stage", r"ignore:r\* ")


def gap_to_buncic(shared, economy, ours=None):
    if ours is None:
        ours = data.prepare(economy, shared / "data/buncic/raw-2020-05")
    theirs = hlwlib.read_inputs(
        shared / f"data/buncic/2020-05/{economy.upper()}.data.csv"
    )
    return (ours - theirs)[theirs.columns].dropna().abs()


def test_us_inputs_are_buncics(shared):
    gap = gap_to_buncic(shared, "us")
    assert [str(quarter) for quarter in gap.index[[0, -1]]] == ["1960Q1", "2019Q4"]
    assert gap.max().max() < 1e-10


def test_the_authors_weight_months_by_their_days(shared):
    """Equal weights miss the official inputs by far more than rounding."""
    official = hlwlib.read_inputs(
        shared / "data/nyfed/HLW_current_estimates_2023Q2.xlsx"
    )
    gap = (hlwlib.load("us") - official).dropna().abs()
    assert gap.inflation[:"2017"].max() < 1e-10  # later years have been revised
    assert gap.interest["1965":].max() < 1e-10
    assert (
        gap.interest[:"1964"].max() < 0.003
    )  # daily changes, for FRED's monthly means
    assert gap.gdp_log[:"2017"].max() < 1e-5 and gap.covid.max() < 0.005
    equal = data.inflation(data.quarterly(data.raw("us")["pcepilfe"]))
    assert (equal - official.inflation)[:"2017"].abs().max() > 0.03


@needs_x13
def test_uk_inputs_are_close_to_buncics(shared):
    with pytest.warns(EstimationWarning, match="no covid column"):
        gap = gap_to_buncic(shared, "uk")
    assert gap.inflation["1970Q2":].max() < 0.004
    assert gap.inflation.max() < 0.95
    assert gap[["gdp_log", "interest"]].max().max() < 1e-10


@needs_x13
def test_euro_area_inputs_are_close_to_buncics_and_equal_the_bundled_ones(shared):
    ours = data.prepare("ea", shared / "data/buncic/raw-2020-05")
    gap = gap_to_buncic(shared, "ea", ours)
    assert len(gap) == 188 and rms(gap.inflation) < 0.09
    assert gap.interest.max() < 1e-10
    assert abs(ours - hlwlib.load("ea")).max().max() < 1e-4


def test_the_covid_indicator_is_close_to_the_new_york_feds(shared):
    (oxford,) = shared.glob("data/oxcgrt/*")
    pool = list(data.read_series(oxford).values())
    workbook = shared / "data/nyfed/HLW_current_estimates_2025Q4.xlsx"
    for economy, revision in [("us", 3.45), ("ca", 0.3), ("ea", 3)]:
        official = hlwlib.read_inputs(workbook, economy=economy).covid
        stringency = stringency_of(data.RECIPES[economy].countries, pool)
        ours = data.covid_indicator(stringency, official.index)
        assert abs(ours - official).max() < revision
        assert (
            abs(data.covid_indicator(official, official.index) - official).max() < 1e-6
        )
    assert abs(ours - official)[:"2021Q2"].max() < 0.2  # the euro area's weights


def seasonal(series):
    """Add a seasonal of one percent to a monthly index."""
    return series * np.exp(0.01 * np.sin(np.pi * series.index.month / 6))


def by_days(months):
    """Average over quarters by brute force, one day at a time."""
    days = months.resample("D").ffill()
    return days.groupby(days.index.asfreq("Q")).mean()


def growth(months):
    return 400 * np.log(by_days(months)).diff()


@pytest.fixture(scope="module")
def canada():
    """Made-up Canadian series, and files that hold them in the real layouts."""
    cpi = walk("1959-01", "2021-08", 0.003, seed=1)
    core = walk("1984-01", "2021-08", 0.002, seed=2)
    gdp = walk("1959Q1", "2021Q2", 0.008, noise=0.007, level=3e5)
    bank = walk("1959-01", "2021-08", 0, seed=3, level=5, noise=0.02)
    days = pd.period_range("2000-01-01", "2021-09-15", freq="D")
    target = pd.Series(1 + days.day / 100, days).where(days.day_of_week < 5, 0.0)
    files = {
        "a.csv": helpers.imf(gdp),
        "b.csv": helpers.statcan_displayed("18-10-0004-01", "All-items", seasonal(cpi)),
        "c.csv": helpers.statcan_long(41690914, 5 * cpi["1992":]),
        "d.json": helpers.statcan_json(112593705, core),
        "e.csv": helpers.valet("V122530", bank),
        "f.json": helpers.statcan_json(39079, target),
        "g.csv": helpers.oxford({"CAN": 40, "USA": 60}),
        "read me.txt": "These were downloaded on Monday.",
    }
    return files, gdp, cpi, core, bank


def test_the_canadian_recipe_recovers_the_truth(canada, tmp_path):
    files, gdp, cpi, core, bank = canada
    ours = data.prepare("Canada", write_all(tmp_path, files))
    assert [str(quarter) for quarter in ours.index[[0, -1]]] == ["1960Q1", "2021Q2"]
    assert abs(ours.gdp_log - np.log(gdp)).max() < 1e-12
    assert rms((ours.inflation - growth(cpi))[:"1984Q1"]) < 0.25
    assert rms((growth(seasonal(cpi)) - growth(cpi))[:"1984Q1"]) > 3
    assert abs(ours.inflation - growth(core))["1984Q2":].max() < 1e-10
    assert abs(ours.interest - data.annual_rate(by_days(bank)))[:"2001Q1"].max() < 1e-10
    # The last working days of May and June 2001 were the 31st and the 29th.
    quoted = (30 * bank["2001-04"] + 31 * 1.31 + 30 * 1.29) / 91
    assert ours.interest["2001Q2"] == pytest.approx(data.annual_rate(quoted))
    assert ours.covid["2019Q4":"2020Q2"].tolist() == [0, 40, 40]
    assert "The bank rate: V122530 in e.csv." in ours.attrs["notes"]
    assert ours.attrs["notes"][0].startswith("Skipped: read me.txt")
    assert np.isfinite(hlwlib.estimate(ours, end="2019Q4").filtered.rstar).all()


def test_a_series_that_begins_too_late_is_named(canada, tmp_path):
    short = helpers.valet("V39079", canada[-1]["2009":])
    folder = write_all(tmp_path, canada[0] | {"f.json": short})
    with pytest.raises(InputError, match=r"f.json\) begins in 2009-01.*from 2001-05"):
        data.prepare("ca", folder)


def test_the_ecbs_series_carry_the_area_wide_model_on(tmp_path):
    awm = pd.DataFrame(data.raw("ea")).rename(columns=str.upper)
    gdp = walk("1995Q1", "2019Q4", 0.004, noise=0.005, level=2e6)
    # This index continues HEX on another base, and each quarter's months are equal.
    later = pd.concat([awm.HEX, awm.HEX["2016":].shift(8, freq="Q") * 1.02])
    core = (0.7 * later["1996":]).resample("M").ffill()
    euribor = walk("1994Q1", "2019Q4", 0, level=0.5)
    files = {
        "awm.csv": awm.to_csv(),
        "a.csv": helpers.ecb_api("MNA.Q.Y.I10.W2.S1.S1.B.B1GQ._Z._Z._Z.EUR.LR.N", gdp),
        "b.csv": helpers.ecb_warehouse("ICP.M.U2.N.XE0000.4.INX", core),
        "c.csv": helpers.ecb_portal("FM.Q.U2.EUR.RT.MM.EURIBOR3MD_.HSTA", euribor),
    }
    ours, bundled = data.prepare("ea", write_all(tmp_path, files)), hlwlib.load("ea")
    assert str(ours.index[-1]) == "2019Q4"
    assert abs(ours.gdp_log - np.log(gdp)).max() < 1e-12
    assert abs(ours.gdp_log.diff() - bundled.gdp_log.diff())[:"1995Q1"].max() < 1e-12
    assert abs(ours.interest - bundled.interest).max() < 1e-12
    assert ours.interest["2018Q1"] == pytest.approx(data.annual_rate(euribor["2018Q1"]))
    assert rms(ours.inflation - bundled.inflation) < 0.2
    assert abs(ours.inflation["2018":] - 1).max() < 1  # no jump at the splice


def test_the_uk_recipe_carries_bank_rate_forward_and_says_so(tmp_path):
    core = walk("1970-01", "2019-12", 0.003, seed=2)
    files = {
        "gdp.csv": helpers.ons(walk("1955Q1", "2019Q4", 0.006, noise=0.008, level=1e5)),
        "cpi.csv": helpers.oecd("_T", seasonal(walk("1955-01", "2019-12", 0.004))),
        "core.csv": helpers.oecd("_TXCP01_NRG", seasonal(core)),
        "rate.csv": "Date Changed,Rate\n02 Aug 18,0.75\n20 Nov 58,4\n",
    }
    ours = data.prepare("uk", write_all(tmp_path, files))
    adjusted = data.inflation(data.seasonally_adjust(by_days(seasonal(core))))
    assert rms((ours.inflation - adjusted)["1970Q2":]) < 1e-6
    # X-13 leaves 1% to 14% of the seasons, by the draw.
    seasons = rms(growth(seasonal(core)) - growth(core))
    assert rms((ours.inflation - growth(core))["1970Q2":]) < seasons / 4
    quoted = pd.Series([4, (32 * 4 + 60 * 0.75) / 92, 0.75])
    assert ours.interest["2018Q2":"2018Q4"].tolist() == pytest.approx(
        data.annual_rate(quoted).tolist()
    )
    assert "unchanged from 2018-08-02 to the end of 2019Q4" in ours.attrs["notes"][3]


def test_the_stored_us_inputs_are_the_recipes():
    pd.testing.assert_frame_equal(hlwlib.load("us"), us_inputs(), rtol=0, atol=1e-12)


def test_a_quarter_that_waits_for_gdp_is_kept_for_a_nowcast(tmp_path):
    gdp = helpers.fred("GDPC1", data.raw("us")["gdpc1"][:-1])
    ours = data.prepare(
        "us", write_all(tmp_path, helpers.us_files() | {"GDPC1.csv": gdp})
    )
    assert str(ours.index[-1]) == "2022Q2"
    last, whole = with_edge(ours).iloc[-1], hlwlib.load("us").iloc[-1]
    assert np.isnan(last.gdp_log) and last[1:4].tolist() == pytest.approx(
        whole[1:4].tolist()
    )


def test_of_several_copies_the_most_recent_whole_one_is_taken(tmp_path):
    gdp = data.raw("us")["gdpc1"]
    files = helpers.us_files() | {
        "GDPC1.csv": helpers.fred("GDPC1", gdp[:"2019"]),
        "old.csv": helpers.fred("GDPC1", 2 * gdp[:"2015"]),
        "short.csv": helpers.fred("GDPC1", 3 * gdp["1990":]),
    }
    ours = data.prepare("us", write_all(tmp_path, files))
    assert abs(ours.gdp_log - np.log(gdp[:"2019"])).max() < 1e-12 and len(ours) == 240
    assert (
        "GDPC1.csv, not GDPC1 in short.csv or GDPC1 in old.csv"
        in ours.attrs["notes"][0]
    )


def test_a_rate_of_growth_under_a_levels_code_is_refused(tmp_path):
    rates = helpers.fred("PCEPILFE", hlwlib.load("us").inflation[:"2019"].abs())
    folder = write_all(tmp_path, helpers.us_files() | {"PCEPILFE.csv": rates})
    with pytest.raises(InputError, match=r"PCEPILFE.csv .* looks like a growth rate"):
        data.prepare("us", folder)


def test_a_recipe_for_a_fifth_economy(tmp_path):
    recipe = data.Recipe(
        needs={
            "gdp": data.Need("GDP", ["gdp*"], "the statistics office"),
            "cpi": data.Need("Prices", ["PCE*"], "the statistics office"),
            "rate": data.Need("The policy rate", ["fedfunds"], "the bank", rate=True),
        },
        combine=lambda gdp, cpi, rate: (gdp, data.inflation(cpi), rate),
        start="1971Q1",
    )
    folder = write_all(tmp_path, helpers.us_files())
    with pytest.warns(EstimationWarning, match="no covid column"):
        ours = data.prepare(recipe, folder)
    pd.testing.assert_frame_equal(
        ours, hlwlib.load("us")["1970":].drop(columns="covid")
    )
    needs = recipe.needs | {"oil": data.Need("Oil", ["BRENT"], "the exchange")}
    with pytest.raises(InputError, match=r"Oil \(BRENT\) is at the exchange"):
        data.prepare(replace(recipe, needs=needs), folder)


def test_the_bundled_sets_begin_four_quarters_before_the_published_samples():
    us, euro = hlwlib.load("us"), hlwlib.load("EA")
    assert us.index.equals(pd.period_range("1960Q1", "2022Q3", freq="Q"))
    assert euro.index.equals(pd.period_range("1971Q1", "2017Q4", freq="Q"))
    assert us.notna().all().all() and euro.notna().all().all()
    assert us.covid["2019Q4":"2020Q2"].tolist() == [0, 17.30, 72.04]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ca", "`hlwlib fetch ca`"),
        ("uk", "`hlwlib fetch uk`"),
        ("us-latest", "`hlwlib fetch us`"),
        ("ea-2020-05", "`hlwlib fetch buncic`"),
        ("mars", "no data set 'mars'"),
        ("jp", "`hlwlib fetch JPN`"),
    ],
)
def test_a_set_that_is_not_there_names_the_command(name, message):
    with pytest.raises(InputError, match=message):
        hlwlib.load(name)


def test_downloads_serve_load_but_leave_the_bundled_sets_alone(
    shared, tmp_path, monkeypatch, canada
):
    monkeypatch.setenv("HLWLIB_DATA", str(shared / "data"))
    assert str(hlwlib.load("us").index[-1]) == "2022Q3"
    assert "HLW_current_estimates_2025Q4.xlsx" in hlwlib.load("ca").attrs["notes"][-1]
    uk = hlwlib.load("uk")
    assert (str(uk.index[0]), uk.covid["2020Q2"]) == ("1960Q1", 72.8132)

    # Raw series come first, and the stringency index has a folder of its own.
    monkeypatch.setenv("HLWLIB_DATA", str(tmp_path))
    for folder in ("nyfed", "oxcgrt"):
        shutil.copytree(shared / "data" / folder, tmp_path / folder)
    write_all(tmp_path / "ca", {k: v for k, v in canada[0].items() if k != "g.csv"})
    assert hlwlib.load("ca").covid.iloc[-1] == pytest.approx(74.5, abs=1)


@pytest.mark.fixed_seed
@pytest.mark.parametrize("script", [four_economies, paper_sample, australia])
def test_the_stored_results_are_those_of_a_fresh_run(shared, monkeypatch, script):
    monkeypatch.setenv("HLWLIB_DATA", str(shared / "data"))
    kept = stored(script.__name__.rpartition(".")[2])
    for name, table in script.compute().items():
        # The standard errors rest on draws, some of which sit on a bound.
        tolerance = 0.02 if "errors" in name else 1e-3
        pd.testing.assert_frame_equal(
            kept.tables[name], table, rtol=tolerance, atol=1e-3, check_index_type=False
        )
