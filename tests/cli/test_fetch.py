"""``hlwlib fetch``, against a server on loopback that misbehaves on request."""

import csv
import hashlib
import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest

import hlwlib
from hlwlib._cli import main
from hlwlib.data import _fetch, fetched, read_series, read_spf
from hlwlib.data._catalog import GROUPS, OXFORD, PANEL, catalog
from tests.data import helpers

FILES = {f"us/{name}": text.encode() for name, text in helpers.us_files().items()}
FILES[OXFORD] = b"pinned bytes"
GDP = "us/GDPC1.csv"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        file = self.path[1:]
        self.server.requests.append(file)
        self.server.agents.append(agent := self.headers["User-Agent"])
        faults = self.server.faults.get(file, [])
        fault = faults.pop(0) if faults else None
        if fault == "silence" or agent.startswith(self.server.stalls_on):
            self.server.done.wait(5)
            return
        body = fault if isinstance(fault, bytes) else FILES.get(file, b"")
        self.send_response(fault if isinstance(fault, int) else 200)
        if fault == "cut, with no length":
            body = body[:-3]
        else:
            self.send_header("Content-Length", str(len(body)))
        self.send_header("Retry-After", "7")
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A server, and a download folder in which every address points to it."""
    httpd = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    httpd.requests, httpd.faults, httpd.waits = [], {}, []
    httpd.agents, httpd.stalls_on = [], ()
    httpd.done, httpd.folder = threading.Event(), tmp_path
    threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
    home = f"http://127.0.0.1:{httpd.server_port}/"
    checksums = {OXFORD: hashlib.sha256(FILES[OXFORD]).hexdigest()}
    rows = [(file, home + file, checksums.get(file, "")) for file in catalog()]
    table = helpers.as_csv([("file", "url", "sha256"), *rows])
    helpers.write_all(tmp_path, {"addresses.csv": table})
    monkeypatch.setenv("HLWLIB_DATA", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def get(download, *more, real=_fetch._get):
        assert download.url.startswith(home), "a test must stay on loopback"
        return real(download, *more)

    monkeypatch.setattr(_fetch, "_get", get)
    clock = SimpleNamespace(sleep=httpd.waits.append, monotonic=_fetch.time.monotonic)
    monkeypatch.setattr(_fetch, "time", clock)
    yield httpd
    httpd.done.set()
    httpd.shutdown()
    httpd.server_close()


def test_fetched_series_can_be_loaded_and_are_listed(server, capsys):
    assert main(["fetch", "us"]) == 0
    assert capsys.readouterr().err == ""  # no progress bar, since this is no terminal
    assert fetched(GDP).read_bytes() == FILES[GDP]
    assert hlwlib.load("us-latest").inflation.equals(hlwlib.load("us").inflation)
    assert main(["fetch"]) == 0
    lines = {
        line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line
    }
    assert "4 of 4 cached" in lines["us"] and "not fetched" in lines["nyfed"]
    assert len(server.requests) == 4


@pytest.mark.parametrize(
    ("fault", "attempts", "message"),
    [
        ("cut", 3, "the connection was cut"),
        ("cut, with no length", 3, "the connection was cut"),
        (404, 1, "the server answered 404"),
        (429, 3, "the server answered 429"),
        (503, 3, "the server answered 503"),
        (b"\n<!DOCTYPE html><title>Maintenance</title>", 1, "a web page"),
        (b"Too many requests, try later", 1, "no dated series"),
        (b'{"error": "no such series"}', 1, "what came is unusable"),
        (b"", 1, "what came is unusable"),
        (b"DATE,UNRATE\n2000-01-01,4\n2000-02-01,4\n", 1, "does not hold the series"),
    ],
)
def test_a_failure_keeps_the_earlier_copy_and_spares_the_other_files(
    server, capsys, fault, attempts, message
):
    helpers.write_all(server.folder / "us", {"GDPC1.csv": "the earlier copy"})
    server.faults[GDP] = [fault] * 9
    assert main(["fetch", "us", "--retries", "2"]) == 2
    error = capsys.readouterr().err
    assert "1 of 4 downloads failed" in error and message in error
    assert server.requests.count(GDP) == attempts
    assert fetched(GDP).read_text() == "the earlier copy"
    assert len(list((server.folder / "us").iterdir())) == 4


def test_retries_back_off_and_heed_the_server(server):
    server.faults[GDP] = ["cut", 429, "cut"]
    assert main(["fetch", "us"]) == 0
    assert server.waits == [1, 7, 4]
    assert fetched(GDP).read_bytes() == FILES[GDP]


def test_a_silent_server_times_out(server, capsys):
    server.faults[OXFORD] = ["silence"]
    assert main(["fetch", "oxford", "--timeout", "0.2", "--retries", "0"]) == 2
    assert "no answer in 0.2 s" in capsys.readouterr().err


def test_fred_is_asked_under_the_http_librarys_own_name(server):
    server.stalls_on = ("hlwlib", "Mozilla")
    assert main(["fetch", "us"]) == 0
    assert len(server.agents) == 4


def test_after_a_time_out_another_name_is_tried_and_then_kept(server):
    server.stalls_on = ("python-requests",)
    assert main(["fetch", "us", "--timeout", "1"]) == 0
    names = [agent.partition("/")[0] for agent in server.agents]
    assert names == ["python-requests"] + ["hlwlib"] * 4


def test_a_silent_host_costs_two_time_outs_and_spares_the_others(server, capsys):
    server.faults[GDP] = ["silence"] * 9
    assert main(["fetch", "us", "oxford", "--timeout", "1"]) == 2
    assert server.requests == [GDP, GDP, OXFORD] and not server.waits
    assert capsys.readouterr().err.count("not tried, since the server was silent") == 3
    assert fetched(OXFORD).is_file()


@pytest.mark.parametrize("answer", [b"[]", b"[]\n", 409])
def test_statistics_canada_at_night_says_when_to_try_again(server, capsys, answer):
    helpers.write_all(server.folder / "ca", {"v41690973.json": "the earlier copy"})
    server.faults["ca/v41690973.json"] = [answer] * 9
    assert main(["fetch", "ca"]) == 2
    assert "midnight to 8:30 Eastern time" in capsys.readouterr().err
    assert sum(file.endswith(".json") for file in server.requests) == 1
    assert fetched("ca/v41690973.json").read_text() == "the earlier copy"


@pytest.mark.parametrize(
    ("file", "real", "name"),
    [
        ("ca/v41690973.json", "statcan/wds_cpi.json", "v41690973"),
        (
            "ca/v39079.json",
            "statcan/1010013901-eng.csv",
            "10-10-0139-01/Canada/Target rate",
        ),
        ("uk/baserate.xls", "other-layouts/baserate_three_sheets.xls", "Bank Rate"),
        ("uk/BOERUKQ.csv", "buncic/raw-2020-05/UK_BOERUKQ_FRED.txt", "BOERUKQ"),
    ],
)
def test_a_publishers_real_answer_is_kept(server, shared, file, real, name):
    server.faults[file] = [(shared / "data" / real).read_bytes()]
    main(["fetch", file[:2]])  # the server has none of the group's other files
    assert name in read_series(fetched(file))


@pytest.mark.parametrize(
    ("file", "real"),
    [
        ("ea/core.csv", "ecb/hicp_flow_reply.csv"),
        ("ea/gdp.csv", "eurostat/gdp.csv"),
        ("ca/v41690914.json", "other-layouts/18100204-eng.zip"),
    ],
)
def test_a_real_answer_with_other_series_is_read_but_not_kept(
    server, shared, capsys, file, real
):
    server.faults[file] = [(shared / "data" / real).read_bytes()]
    assert main(["fetch", file[:2]]) == 2
    assert f"{file}: what came does not hold the series" in capsys.readouterr().err


def test_the_survey_and_the_panel_can_be_fetched(server, shared):
    server.faults |= {
        "forecasts/meanLevel.xlsx": [
            (shared / "data/forecasts/meanLevel_2023.xlsx").read_bytes()
        ],
        PANEL: [(shared / "data" / PANEL).read_bytes()],
    }
    main(["fetch", "forecasts", "panel"])
    survey = read_spf(fetched("forecasts/meanLevel.xlsx"))
    assert survey.TBILL2["2022Q4"] == pytest.approx(4.0824)
    assert len(hlwlib.load("panel-peru")) == 160


def test_bank_rate_may_come_as_xlsx_under_the_old_name(server):
    rows = [["", "Changes in:", ""], ["Date", "Repo Rate", "Official Bank Rate"]]
    rows += [
        ["2006-08-02", 4.5, ""],
        ["2006-08-03", 4.5, 4.75],
        ["2006-08-04", None, 4.75],
    ]
    pd.DataFrame(rows).to_excel(book := io.BytesIO(), header=False, index=False)
    server.faults["uk/baserate.xls"] = [book.getvalue()]
    main(["fetch", "uk"])
    assert server.agents[server.requests.index("uk/baserate.xls")].startswith("Mozilla")
    rate = read_series(fetched("uk/baserate.xls"))["Bank Rate"]
    assert rate.tolist() == [4.5, 4.75, 4.75]


def test_a_download_over_the_limit_is_stopped(server, monkeypatch, capsys):
    monkeypatch.setattr(_fetch, "_LARGEST", 2000)
    assert main(["fetch", "us"]) == 2
    assert "larger than the limit" in capsys.readouterr().err


def test_a_pinned_file_must_match_and_is_then_not_fetched_again(server, capsys):
    server.faults[OXFORD] = [b"other bytes"]
    assert main(["fetch", "oxford"]) == 2
    assert "SHA-256 checksum" in capsys.readouterr().err
    with pytest.raises(hlwlib.InputError, match="`hlwlib fetch oxford`"):
        fetched(OXFORD)
    assert main(["fetch", "oxford"]) == main(["fetch", "oxford"]) == 0
    assert len(server.requests) == 2
    fetched(OXFORD).write_text("edited since")
    assert main(["fetch", "oxford"]) == 0
    assert fetched(OXFORD).read_bytes() == FILES[OXFORD]


def test_only_a_real_workbook_passes_for_the_new_york_feds(server, shared, capsys):
    workbook = (shared / "data/nyfed/HLW_current_estimates_2025Q4.xlsx").read_bytes()
    server.faults |= {
        "nyfed/HLW_current_estimates.xlsx": [workbook],
        "nyfed/HLW_real_time_estimates.xlsx": [workbook[:50_000]],
        "nyfed/LW_current_estimates.xlsx": [FILES[GDP]],
    }
    assert main(["fetch", "nyfed"]) == 2
    assert "2 of 3 downloads failed" in capsys.readouterr().err
    assert str(hlwlib.load("ca").index[-1]) == "2025Q4"


@pytest.mark.parametrize(
    ("words", "table", "message"),
    [
        (["us", "mars"], None, "Cannot fetch 'mars'"),
        (["us", "--timeout", "0"], None, "time-out"),
        (["us"], "file,url\n../outside.csv,http://127.0.0.1/", "not a file that"),
        (["us"], f"file,url\n{GDP},gdp.csv", "must begin with https://"),
        (["us"], "a,b\n1,2", "columns file and url"),
    ],
)
def test_a_wrong_request_downloads_nothing(server, capsys, words, table, message):
    if table:
        (server.folder / "mine.csv").write_text(table)
        words = [*words, "--addresses", str(server.folder / "mine.csv")]
    assert main(["fetch", *words]) == 2
    assert message in capsys.readouterr().err and not server.requests


def test_the_list_of_files_serves_as_a_table_of_addresses(tmp_path, capsys):
    assert main(["fetch", "--files"]) == 0
    table = capsys.readouterr().out
    assert len(list(csv.DictReader(io.StringIO(table)))) == len(catalog())
    (tmp_path / "mine.csv").write_text(table)
    assert catalog(tmp_path / "mine.csv") == catalog()
    assert {name for row in catalog().values() for name in row.groups} == set(GROUPS)


def test_each_checksum_is_that_of_the_real_file(shared):
    pinned = [row for row in catalog().values() if row.sha256]
    assert len(pinned) == 50
    for row in pinned:
        file = row.file.replace("ea/awm", "buncic/raw-2020-05/awm")
        assert _fetch.is_pinned_copy(row, shared / "data" / file), row.file
