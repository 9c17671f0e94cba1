"""The HTML report as a file. test_report_page.py opens it in a browser."""

import errno
import html
import subprocess
import sys
from pathlib import Path

import pytest
from made_up_events import crossing, sphere
from typer.testing import CliRunner

import fastprop as fp
from fastprop._conjunctions.assess import with_probability
from fastprop.cli import app


def saved(hits, folder):
    hits.save(folder / "events.html")
    return (folder / "events.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (None, "no probability of collision"),
        ("given", "No covariance here is assumed"),
        (["given", "assumed: by age"], "can be wrong by orders"),
    ],
)
def test_the_summary_says_what_the_figures_are_worth(tmp_path, source, words):
    hits = crossing([0.1, 0.2])
    if source is not None:
        hits = with_probability(hits, sphere(0.1), sphere(0.1), 10, "given", source)
    page = saved(hits, tmp_path)
    assert words in " ".join(page.split())
    assert all(html.escape(line[9:]) in page for line in hits.summary().splitlines())


def test_sources_are_counted_and_none_is_left_out(tmp_path):
    sources = ["assumed: 5 m"] * 3 + [f"given: file {k}" for k in range(7)]
    hits = with_probability(crossing([1] * 10), sphere(1), sphere(1), 10, radius_source=sources)
    page = saved(hits, tmp_path)
    for words in ("20 given", "3 assumed: 5 m", "1 given: file 3", "3 from other sources"):
        assert f"<dd>{words}" in page


def test_a_failed_write_leaves_the_older_report(tmp_path, monkeypatch):
    older = saved(crossing(0.1), tmp_path)

    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(OSError, match="No space"):
        saved(crossing(0.2), tmp_path)
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == [older]


def test_a_report_needs_no_matplotlib(tmp_path):
    code = (
        "import sys; sys.modules['matplotlib'] = None; import fastprop as fp; "
        "fp.open_result('events.json').save('events.html')"
    )
    with_probability(crossing(0.1), sphere(1), sphere(1), 10).save(tmp_path / "events.json")
    path = f"import sys; sys.path.insert(0, {str(Path(fp.__file__).parents[1])!r}); "
    subprocess.run([sys.executable, "-c", path + code], cwd=tmp_path, check=True)
    assert "highest Pc" in (tmp_path / "events.html").read_text("utf-8")


def test_screen_writes_the_report_that_python_does(tmp_path):
    path = tmp_path / "command.html"
    options = ["--synthetic", "300", "--duration", "6h", "--threshold", "50km", "--probability"]
    run = CliRunner().invoke(app, ["screen", *options, "--report", str(path)])
    assert run.exit_code == 0, run.output
    assert f"report   {path}" in run.stderr
    hits = fp.screen(fp.synthetic_catalog(300), "6h", 50, probability=True)
    hits = hits.sorted_by("miss_km").sorted_by("pc", descending=True)
    assert len(hits)
    assert path.read_text("utf-8") == saved(hits, tmp_path)


def test_risk_reports_its_messages(tmp_path):
    message, path = tmp_path / "event.cdm", tmp_path / "command.html"
    with_probability(crossing(0.1), sphere(0.1), sphere(0.1), 10).save(message)
    run = CliRunner().invoke(app, ["risk", str(message), "--report", str(path)])
    assert run.exit_code == 0, run.output
    assert f"report   {path}" in run.stderr
    assert path.read_text("utf-8") == saved(fp.load_cdm(message), tmp_path)


@pytest.mark.parametrize(
    ("name", "words"), [("events.pdf", "end it in"), ("missing/events.html", "cannot be written")]
)
def test_a_bad_name_is_refused_before_the_screening(tmp_path, monkeypatch, name, words):
    monkeypatch.setattr(fp, "screen", lambda *_, **__: pytest.fail("it screened"))
    run = CliRunner().invoke(app, ["screen", "--report", str(tmp_path / name)])
    assert run.exit_code == 2
    assert "--report" in run.stderr
    assert words in " ".join(run.stderr.split())
