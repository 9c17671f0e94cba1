"""Downloads, against the mock on loopback that conftest.py gives every test."""

import gzip
import os
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from celestrak_mock import OMM_HEADER, elements, usual_answer
from typer.testing import CliRunner

import fastprop as fp
from fastprop._download import request
from fastprop.cli import app

GP = "/NORAD/elements/gp.php"
NOT_UPDATED = b"GP data has not updated since your last successful\ndownload of GROUP=stations."
FAILURES = {
    "'No GP data found', not data": (200, b"No GP data found"),
    "HTTP 404, 'No GP data found'": (404, b"No GP data found"),
    "web page, not data ('Log in')": (200, b"\n<!DOCTYPE html><style>a{}</style><p>Log in</p>"),
    "is empty": (200, b""),
    "no records": (200, OMM_HEADER.encode() + b"\r\n"),
    "record 3 of the answer has": (200, elements(3)[:-40]),
    "broke off after": (200, elements(2), {"Content-Length": 9999}),
    "the answer broke off": (200, elements(2)[:-2], {"Content-Length": None}),
    "broke off (": (200, b"ff\r\nOBJECT", {"Transfer-Encoding": "chunked"}),
    "not data": (200, bytes(range(256))),
    "HTTP 301": (301, b"", {"Location": f"{GP}?GROUP=active&FORMAT=csv"}),
    "has not updated": (403, NOT_UPDATED),
    "HTTP 503": (503, elements(2)),
}


def make_older(path, hours):
    os.utime(path, (time.time() - hours * 3600,) * 2)


@pytest.mark.parametrize(
    ("what", "query", "count"),
    [
        (" Stations", "GROUP=stations", 3),
        (25544, "CATNR=25544", 1),
        ("025544", "CATNR=25544", 1),
        ("1998-067", "INTDES=1998-067", 1),
    ],
)
def test_element_sets_come_as_omm_csv_into_the_cache(celestrak, what, query, count):
    path = fp.download(what)
    assert celestrak.requests == [f"{GP}?{query}&FORMAT=csv"]
    assert path.is_relative_to(os.environ["FASTPROP_CACHE_DIR"])
    catalog = fp.load(path)
    assert (len(catalog), catalog.names[0]) == (count, "ISS (ZARYA)")


@pytest.mark.parametrize(("what", "hours"), [("stations", 2), ("space-weather", 3)])
def test_one_download_for_each_update(celestrak, what, hours):
    path = fp.download(what)
    make_older(path, hours - 0.1)
    assert (fp.download(what.upper()), len(celestrak.requests)) == (path, 1)
    make_older(path, hours + 0.1)
    assert (fp.download(what), fp.download(what), len(celestrak.requests)) == (path, path, 2)


def test_callers_at_the_same_time_share_one_download(celestrak):
    celestrak.answer = lambda address: time.sleep(0.1) or usual_answer(address)
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(fp.download, ["stations"] * 4))) == 1
    assert len(celestrak.requests) == 1


@pytest.mark.parametrize("words", FAILURES)
def test_what_is_not_data_is_an_error_and_is_not_asked_for_again(celestrak, words):
    celestrak.answer = lambda _: FAILURES[words]
    for _ in range(2):
        with pytest.raises(fp.InputError, match=re.escape(words)):
            fp.download("stations")
    assert len(celestrak.requests) == 1
    assert not list(Path(os.environ["FASTPROP_CACHE_DIR"]).rglob("*.csv"))


@pytest.mark.parametrize("words", FAILURES)
def test_a_failure_keeps_the_older_file_and_gives_its_age(celestrak, words):
    path = fp.download("stations")
    before = path.read_bytes()
    make_older(path, 72)
    celestrak.answer = lambda _: FAILURES[words]
    with pytest.warns(fp.InputWarning, match=rf"{re.escape(words)}.* 3\.0 days old"):
        assert fp.download("stations").read_bytes() == before


def test_a_block_pauses_every_query_for_two_hours_and_a_typo_only_its_own(celestrak):
    with pytest.raises(fp.InputError, match="Check the name"):
        fp.download("statoins")
    folder = fp.download("stations").parent
    celestrak.answer = lambda _: (403, b"Forbidden")
    for number in range(1, 5):
        with pytest.raises(fp.InputError, match="HTTP 403"):
            fp.download(number)
    assert len(celestrak.requests) == 3
    celestrak.reset()
    make_older(folder / "all.paused", 2.1)
    assert len(fp.load(fp.download(25544))) == 1


@pytest.mark.parametrize("status", [200, 400, 404])
def test_a_loop_over_decayed_objects_stops_after_five_errors(celestrak, status):
    celestrak.answer = lambda address: (
        (status, b"No GP data found") if "CATNR" in address else usual_answer(address)
    )
    messages = []
    for number in range(1, 30):
        with pytest.raises(fp.InputError) as caught:
            fp.download(number)
        messages.append(str(caught.value))
        if number >= 3:  # a success in between is no pardon, and what is cached stays at hand
            folder = fp.download("stations").parent
    assert sum("CATNR" in address for address in celestrak.requests) == 5
    assert ["5 errors in 2.0 hours" in text for text in messages] == [False] * 4 + [True] * 25
    for pause in folder.glob("*.paused"):
        make_older(pause, 2.1)
    with pytest.raises(fp.InputError, match=r"delete .*object-30\.paused"):
        fp.download(30)
    assert len(fp.load(fp.download("active"))) == 300


def test_errors_are_counted_across_processes(celestrak):
    code = "import fastprop as fp\nfor n in range({0}, {0} + 4):\n try: fp.download(n)\n"
    code += " except fp.InputError: pass"
    children = [subprocess.Popen([sys.executable, "-c", code.format(n)]) for n in (10, 20)]
    assert [child.wait() for child in children] == [0, 0]
    assert len(celestrak.requests) == 5


def test_a_silent_server_is_given_up_on(celestrak, monkeypatch):
    monkeypatch.setattr(request, "SILENCE_S", 0.05)
    over = threading.Event()
    celestrak.answer = lambda _: over.wait(60) and (200, b"")
    with pytest.raises(fp.InputError, match=r"no answer .*timed out"):
        fp.download("stations")
    over.set()


@pytest.mark.parametrize(("limit", "words"), [("LARGEST_BYTES", "longer"), ("LONGEST_S", "took")])
def test_an_endless_answer_is_given_up_on(monkeypatch, limit, words):
    monkeypatch.setattr(request, limit, 0)
    with pytest.raises(fp.InputError, match=words):
        fp.download("active")


@pytest.mark.parametrize("what", ["", "a/b", "a&b", "ISS (ZARYA)", "1998-067A", 0, -5, 1.5, None])
def test_a_bad_name_sends_nothing(celestrak, what):
    with pytest.raises(fp.InputError, match=r"cannot download .* catalog number"):
        fp.download(what)
    assert celestrak.requests == []


@pytest.mark.parametrize("setting", ["FASTPROP_CELESTRAK_URL", "FASTPROP_CACHE_DIR"])
def test_a_bad_setting_is_named_and_sends_nothing(celestrak, monkeypatch, tmp_path, setting):
    (tmp_path / "file").touch()
    monkeypatch.setenv(setting, str(tmp_path / "file"))
    with pytest.raises(fp.InputError, match=setting):
        fp.download("active")
    assert celestrak.requests == []


def test_celestraks_own_files_pass_for_data(celestrak, data):

    stations = (data / "formats/celestrak_stations.csv").read_bytes()
    weather = gzip.decompress((data / "space_weather/SW-All.csv.gz").read_bytes())
    celestrak.answer = lambda address: (200, stations if GP in address else weather)
    assert fp.download("stations").read_bytes() == stations
    assert fp.download("space-weather").read_bytes() == weather


def test_the_command_prints_the_path_alone(celestrak):
    done = CliRunner().invoke(app, ["download", "space-weather"])
    assert Path(done.stdout.strip()).read_text().startswith("DATE,")
    assert celestrak.requests == ["/SpaceData/SW-All.csv"]
    failed = CliRunner().invoke(app, ["download", "7"])
    assert (failed.exit_code, failed.stdout) == (2, "")
    assert "No GP data found" in failed.stderr


def test_a_subprocess_has_the_mock_too(celestrak):
    code = "import os; print(os.environ['FASTPROP_CELESTRAK_URL'])"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.strip() == celestrak.url
    assert celestrak.url.startswith("http://127.0.0.1:")


def test_no_other_module_leads_to_the_network():
    package = Path(fp.__file__).parent
    pattern = r"\b_download\b|fp\.download\(what|urllib\.request|http\.client|import socket"
    found = {
        source.relative_to(package).as_posix()
        for source in [*package.rglob("*.py"), *package.rglob("*.pyi")]
        if source.parent.name != "_download" and re.search(pattern, source.read_text("utf-8"))
    }
    assert found == {"__init__.pyi", "cli/download.py"}
