"""Any country, from a server that answers in the layouts of the services' real files.

The numbers are the bundled US series, so the right inputs are known.
"""

import csv
import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hlwlib
from hlwlib import InputError
from hlwlib._cli import main
from hlwlib.data import quarterly, raw, read_series
from hlwlib.data._countries import find_country
from hlwlib.data._inputs.read import is_file
from tests.data import helpers

US = {
    name: x["1984":"2019"] for name, x in raw("us").items() if name != "discount_rate"
}
CORE = US["pcepilfe"] * np.exp(0.006 * np.sin(US["pcepilfe"].index.month.to_numpy()))
HEADLINE = 3 * US["pcepilfe"] * np.exp(0.001 * np.arange(len(CORE)))
JAPAN = find_country("japan")
KEYS = {x.file.split("/")[-1][:-4]: x.names[0] for x in JAPAN.sources}
OECD_RATE = "oecd-three-month"


def place(stem, code="JPN"):
    return f"countries/{code}/{stem}.csv"


@pytest.fixture(scope="module")
def reply(shared):
    """Return what writes a series under a key, as the service of a file would."""

    def like(real, dimensions, key, series):
        text = (shared / "data" / real).read_text(encoding="utf-8-sig")
        row = next(rows := csv.DictReader(io.StringIO(text)))
        row |= dict(zip(dimensions.split(), key.split("."), strict=True))
        dated = [
            row | {"TIME_PERIOD": helpers.stamp(t), "OBS_VALUE": x}
            for t, x in series.sample(frac=1, random_state=0).items()  # in no order
        ]
        return helpers.as_csv([rows.fieldnames, *(x.values() for x in dated)]).encode()

    def imf(key, series):
        real = (shared / "data/imf-portal/MFS_IR_JPN_USA_reply.xml").read_text()
        codes = " ".join(f'D{i}="{code}"' for i, code in enumerate(key.split(".")))
        points = "".join(
            f'<Obs TIME_PERIOD="{str(t).replace("-", "-M").replace("Q", "-Q")}" '
            f'OBS_VALUE="{x}"/>'
            for t, x in series.items()
        )
        own = f'<Series {codes} IFS_FLAG="true" SCALE="6">{points}</Series>'
        return re.sub("<Series.*</Series>", own, real).encode()

    def write(stem, series, key=None):
        key = key or KEYS[stem]
        if stem.startswith("imf"):
            return imf(key, series)
        if stem.startswith("bis"):
            return like("bis/WS_CBPOL_AU_format_csv.csv", "FREQ REF_AREA", key, series)
        if stem == "oecd-gdp":  # there is no real file of this flow
            codes = {f"D{i}": code for i, code in enumerate(key.split("."))}
            return helpers.sdmx(codes, series).encode()
        if "core" in stem:
            names = "METHODOLOGY MEASURE UNIT_MEASURE EXPENDITURE ADJUSTMENT"
            real, names = "PRICES_ALL_USA", f"{names} TRANSFORMATION"
        else:
            names = "MEASURE UNIT_MEASURE ACTIVITY ADJUSTMENT TRANSFORMATION TIME_HORIZ"
            real, names = "FINMARK_EA20", f"{names} METHODOLOGY"
        real = f"oecd/csvfilewithlabels_{real}.csv"
        return like(real, f"REF_AREA FREQ {names}", key, series)

    return write


@pytest.fixture
def japan(server, reply):
    """The server, with a second source for each input that differs from the first."""
    series = {
        "imf-gdp": 1e9 * US["gdpc1"]["1994":],
        "oecd-gdp": US["gdpc1"],
        "oecd-core-2018": CORE["2010":],
        "oecd-core": 1.05 * CORE[:"2015"],
        "imf-cpi": HEADLINE,
        OECD_RATE: US["tb3ms"]["2002":],
        "bis-policy": US["fedfunds"],
        "imf-policy": US["fedfunds"] + 1,
        "oecd-long": US["gs10"],
    }
    server.files |= {place(stem): reply(stem, x) for stem, x in series.items()}
    return server


def rate_is(data, name, span):
    assert_allclose(data.interest[span], quarterly(US[name])[data[span].index])


def test_two_commands_give_a_note(japan, tmp_path, capsys):
    assert main(["fetch", "japan"]) == 0
    out, err = capsys.readouterr()
    assert not err
    assert "1994Q2 to 2019Q4, the IMF's real GDP (JPN.B1GQ.Q.SA.XDC.Q in imf-gdp" in out
    assert "2002Q1 to 2019Q4, the OECD's three-month rate" in out
    words = ["--models", "hlw2017", "trends", "--out", str(tmp_path / "note")]
    assert main(["suite", "japan", *words, "--jobs", "1"]) == 0
    assert "r* for Japan in 2019Q4" in capsys.readouterr().out
    assert "long_rate" in hlwlib.load_fit(tmp_path / "note/trends").observed
    assert "oecd-core-2018.csv" in (tmp_path / "note/note.html").read_text("utf-8")


def test_levels_are_spliced_by_ratio_and_adjusted_and_rates_are_joined(japan):
    hlwlib.data.fetch("JP")
    data, true = hlwlib.load("jpn"), hlwlib.load("us")["1985":"2019"]
    assert data.index.equals(true.index)
    assert_allclose(data.gdp_log.diff()[1:], true.gdp_log.diff()[1:], atol=1e-9)
    seasons = helpers.rms(hlwlib.data.inflation(CORE) - true.inflation)
    assert helpers.rms(data.inflation - true.inflation) < 0.1 * seasons
    rate_is(data, "fedfunds", slice("1985", "2001"))
    rate_is(data, "tb3ms", slice("2002", "2019"))


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ((404, b"NoRecordsFound"), ""),
        (b"", ""),
        (b"DATAFLOW,REF_AREA,TIME_PERIOD,OBS_VALUE\nX,,,\n", ""),
        ((403, b"Not enough key values in query"), 'saying "Not enough key values'),
        ((429, b"API calls quota exceeded"), "try again in an hour"),
        ("silence", "no answer in 1 s"),
        (b'{"meta": {"schema": "sdmx-json"}, "data": {}}', "SDMX JSON"),
        ("another", "does not hold the series that were asked for: it has 'KOR.M"),
    ],
)
def test_the_next_source_serves_and_a_good_copy_stays(
    japan, reply, capsys, fault, said
):
    if fault == "another":
        fault = reply(OECD_RATE, US["gs2"], KEYS[OECD_RATE].replace("JPN", "KOR"))
    words, file = ["fetch", "japan"], place(OECD_RATE)
    words += ["--timeout", "1"] * (fault == "silence")
    japan.faults[file] = [fault] * 9
    assert main(words) == 0
    err = capsys.readouterr().err
    assert said in err and bool(said) == bool(err)  # a missing series is no fault
    rate_is(hlwlib.load("japan"), "fedfunds", slice("1985", "2019"))

    japan.faults[file] = []
    assert main(words) == 0
    japan.faults[file] = [fault] * 9
    assert main(words) == 2
    assert "The earlier copy was kept" in capsys.readouterr().err
    assert (japan.folder / file).read_bytes() == japan.files[file]
    rate_is(hlwlib.load("japan"), "tb3ms", slice("2002", "2019"))


def test_the_oecd_is_asked_nothing_more_after_a_429(japan, capsys):
    japan.faults[place("oecd-gdp")] = [(429, b"")]
    assert main(["fetch", "japan"]) == 0
    assert [x for x in japan.requests if "oecd" in x] == [place("oecd-gdp")]
    assert not japan.waits and "headline CPI" in capsys.readouterr().out


def test_the_imf_may_stall_for_longer(japan, capsys):
    japan.faults[place("imf-gdp")] = ["silence"] * 2
    assert main(["fetch", "japan", "--timeout", "1", "--retries", "0"]) == 0
    out, err = capsys.readouterr()
    assert "no answer in 3 s" in err and "2019Q4, the OECD's real GDP" in out


def test_zeros_do_not_replace_a_level(japan, reply):
    hlwlib.data.fetch("japan")
    japan.faults[file := place("imf-gdp")] = [reply("imf-gdp", 0 * US["gdpc1"])]
    with pytest.raises(InputError, match="only zeros"):
        hlwlib.data.fetch("japan")
    assert (japan.folder / file).read_bytes() == japan.files[file]


def test_a_stopped_series_is_carried_on_or_ends_the_data(japan, capsys):
    del japan.files[place("oecd-core-2018")], japan.files[place("imf-cpi")]
    assert main(["fetch", "japan"]) == 0
    assert "has stopped. It ends in 2015Q4" in capsys.readouterr().err
    with pytest.warns(hlwlib.EstimationWarning, match="so it ends the data"):
        assert str(hlwlib.load("japan").index[-1]) == "2015Q4"


def test_headline_prices_carry_on_a_stopped_core_index(japan, capsys):
    del japan.files[place("oecd-core-2018")]
    assert main(["fetch", "japan"]) == 0
    assert "core CPI has stopped, in 2015Q4" in capsys.readouterr().err
    with pytest.warns(hlwlib.EstimationWarning, match="carried on by the IMF's headl"):
        excess = hlwlib.load("japan").inflation - hlwlib.load("us").inflation
    assert abs(excess["2000":"2015"].mean()) < 0.05
    assert excess["2016":"2019"].mean() == pytest.approx(1.2, abs=0.05)


def test_unadjusted_gdp_is_adjusted_and_its_gaps_are_mended(japan, reply):
    gdp = US["gdpc1"] * np.array([0.96, 1, 1.01, 1.03])[US["gdpc1"].index.quarter - 1]
    del japan.files[place("imf-gdp")], japan.files[place("oecd-gdp")]
    gdp["1990"] = 0
    core = CORE["2010":].drop(pd.Period("2018-10"))
    for stem, series in {"imf-gdp-unadjusted": gdp, "oecd-core-2018": core}.items():
        japan.files[place(stem)] = reply(stem, series)
    hlwlib.data.fetch("japan")
    data = hlwlib.load("japan")
    assert str(data.index[0]) == "1991Q1"
    assert (data.gdp_log - np.log(US["gdpc1"])).std() < 0.002
    notes = " ".join(data.attrs["notes"])
    assert (
        "only 1991Q2 to 2019Q4 is used" in notes and "interpolated in 2018-10" in notes
    )


def test_a_gap_is_filled_by_the_next_source_before_it_is_bridged(japan, reply):
    holed = US["gdpc1"].drop(pd.Period("2008Q4"))
    japan.files[place("imf-gdp")] = reply("imf-gdp", holed)
    hlwlib.data.fetch("japan")
    assert (hlwlib.load("japan").gdp_log - np.log(US["gdpc1"])).std() < 1e-9
    (japan.folder / place("oecd-gdp")).unlink()
    with pytest.warns(hlwlib.EstimationWarning, match="2008Q4, 2009Q1 is interpolated"):
        growth = hlwlib.load("japan").gdp_log.diff()
    assert growth["2008Q4"] == pytest.approx(growth["2009Q1"])


def test_prices_begin_after_a_hyperinflation(japan, reply):
    del japan.files[place("oecd-core-2018")], japan.files[place("oecd-core")]
    soaring = CORE * np.exp(0.15 * np.minimum(np.arange(len(CORE)), 120))
    japan.files[place("imf-cpi")] = reply("imf-cpi", soaring)
    hlwlib.data.fetch("japan")
    data = hlwlib.load("japan")
    assert data.index[0].year == 1995 and data.inflation.abs().max() < 5


def test_a_rate_neither_drops_to_a_missing_zero_nor_switches_at_the_end(japan, reply):
    del japan.files[place(OECD_RATE)], japan.files[place("bis-policy")]
    policy = US["fedfunds"].mask(US["fedfunds"].index.year.isin([2005, 2012]), 0)
    japan.files[place("imf-policy")] = reply("imf-policy", policy[:-3])
    japan.files[place("imf-bills")] = reply("imf-bills", US["tb3ms"])
    hlwlib.data.fetch("japan")
    rate_is(data := hlwlib.load("japan"), "tb3ms", slice("2005", "2005"))
    assert (data.interest["2012"] == 0).all() and str(data.index[-1]) == "2019Q3"


def test_a_file_saved_by_hand_wins_a_tie_or_is_named(japan, reply):
    hlwlib.data.fetch("japan")
    folder = japan.folder / JAPAN.folder
    (folder / "z.csv").write_bytes(reply(OECD_RATE, US["gs2"]))
    (folder / "mine.csv").write_text(helpers.fred("POLICY", US["gs5"]))
    rate_is(data := hlwlib.load("japan"), "gs2", slice("1985", "2019"))
    assert [x for x in data.attrs["notes"] if re.match("Not used.*: mine.csv.$", x)]


def test_a_failure_says_what_to_download_and_that_file_then_serves(japan, capsys):
    gdp = japan.files.pop(place("imf-gdp"))
    japan.faults[place("oecd-gdp")] = [(403, b"")]
    assert main(["fetch", "japan"]) == 2
    err = capsys.readouterr().err
    assert "403" in err and "JPN.B1GQ.Q.SA.XDC.Q, at https://data.imf.org" in err
    assert "three-month" not in err
    (japan.folder / "countries/JPN/from my browser.xml").write_bytes(gdp)
    assert str(hlwlib.load("japan").index[0]) == "1994Q1"


def test_a_member_takes_the_euros_rate_only_from_when_it_joined(japan, reply):
    for stem, series in {"imf-gdp": US["gdpc1"], "imf-cpi": CORE}.items():
        key = KEYS[stem].replace("JPN", "EST")
        japan.files[place(stem, "EST")] = reply(stem, series, key)
    key = KEYS["imf-policy"].replace("JPN", "EST")
    japan.files[place("imf-policy", "EST")] = reply(
        "imf-policy", US["gs2"][:"2010"], key
    )
    japan.files[place("bis-euro", "EST")] = reply("bis-euro", US["fedfunds"], "M.XM")
    hlwlib.data.fetch("estonia")
    rate_is(data := hlwlib.load("estonia"), "gs2", slice("1985", "2010"))
    rate_is(data, "fedfunds", slice("2011", "2019"))


def test_data_that_reach_2020_get_the_countrys_own_indicator(server, shared, reply):
    folder, whole = server.folder / JAPAN.folder, raw("us")
    series = {"imf-gdp": "gdpc1", "imf-cpi": "pcepilfe", "bis-policy": "fedfunds"}
    folder.mkdir(parents=True)
    for stem, name in series.items():
        (folder / stem).write_bytes(reply(stem, whole[name]["1990":]))
    with pytest.warns(hlwlib.EstimationWarning, match="no covid column"):
        assert "covid" not in hlwlib.load("japan")
    (server.folder / "oxcgrt").symlink_to(shared / "data/oxcgrt")
    covid = hlwlib.load("japan").covid
    assert covid["2019Q4"] == 0 and 30 < covid["2020Q2"] < 50  # the US had 72


@pytest.mark.parametrize(
    ("file", "name", "when", "value"),
    [
        ("imf-portal/portal_export_CPI_EGY.csv", "EGY.CPI._T.IX.M", "2021-02", 110.317),
        (
            "imf-portal/portal_export_MFS_IR_EGY.csv",
            "EGY.DISR_RT_PT_A_PT.M",
            "2022-03",
            9.75,
        ),
        ("imf-portal/MFS_IR_JPN_USA_reply.xml", KEYS["imf-policy"], "2024-03", 0.05),
        ("bis/WS_CBPOL_AU_format_csv.csv", "M.AU", "2026-06", 4.35),
        ("bis/WS_CBPOL_JP_US_reply.xml", "M.US", "2024-01", 5.375),
    ],
)
def test_the_services_real_files_are_read(shared, file, name, when, value):
    assert read_series(shared / "data" / file)[name][when] == pytest.approx(
        value, abs=1e-3
    )


def test_xml_that_is_cut_or_has_entities_is_refused(shared, tmp_path):
    real = (shared / "data/bis/WS_CBPOL_JP_US_reply.xml").read_text("utf-8")
    for text in real[:-50], real.replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>', 1):
        (tmp_path / "a.xml").write_text(text, "utf-8")
        with pytest.raises(InputError, match="SDMX XML, but is damaged"):
            read_series(tmp_path / "a.xml")


@pytest.mark.parametrize(
    ("names", "code"),
    [
        ("Japan,jp,JPN", "JPN"),
        ("south-korea,Korea,KR", "KOR"),
        ("Türkiye,turkiye,turkey", "TUR"),
        ("Côte d'Ivoire,ivory coast", "CIV"),
        ("czechia,Czech Republic", "CZE"),
        ("euro area,eurozone", "EMU"),
    ],
)
def test_a_country_has_many_names(names, code):
    assert {find_country(name).code for name in names.split(",")} == {code}


def test_the_addresses_are_those_of_the_services(capsys):
    assert main(["fetch", "--files", "kosovo", "euro-area"]) == 0
    table = capsys.readouterr().out
    assert "IMF.STA,QNEA/KOS.B1GQ.Q.SA.XDC.Q?detail=dataonly" in table
    assert "WS_CBPOL/1.0/M.XM?format=csv&detail=dataonly" in table
    assert "DF_FINMARK,4.0/EA20+EA.M.IR3TIB.PA._Z._Z._Z._Z.N?format=csvfile" in table


def test_a_wrong_name_or_a_missing_download_says_what_to_do(capsys):
    assert main(["fetch", "japn"]) == main(["suite", "brasil"]) == 2
    assert re.search("(?s)mean Japan.*mean Brazil", capsys.readouterr().err)
    with pytest.raises(InputError, match="`hlwlib fetch JPN`"):
        hlwlib.load("japan")


def test_a_folder_of_series_wins_over_the_country_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    helpers.write_all(tmp_path / "japan", {"note.csv": ""})
    helpers.write_all(tmp_path / "chile", {"gdp.csv": ""})
    assert is_file("chile") and not is_file("japan")
