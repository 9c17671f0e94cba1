import importlib.util
import math

import pytest

from benchmarks import pages
from benchmarks.peers.__main__ import main
from benchmarks.peers.race import seconds_at

SMALL = ["--scale", "0.005", "--rounds", "2"]


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "DOCS", tmp_path)
    return tmp_path / "performance.md"


def test_writing_replaces_only_the_rows_that_were_measured(page):
    page.write_text("before\n<!-- peers: begin -->\nstale\n<!-- peers: end -->\nafter\n")
    for workload in ("threads", "single", "threads"):
        main(["--only", workload, "--write", *SMALL])
    text = page.read_text()
    assert text.startswith("before\n")
    assert text.endswith("\nafter\n")
    assert "stale" not in text
    assert (text.count("| `threads` |"), text.count("| `single` |")) == (2, 2)


def test_a_peer_that_is_not_installed_is_named(monkeypatch, capsys):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    main(["--only", "j2", *SMALL])
    assert "j2: skipped; not installed: heyoka" in capsys.readouterr().err


def test_a_peers_time_is_interpolated_between_the_two_settings_around_our_error():
    curve = [(8.0, 1e-4), (1.0, 1.0), (2.0, 1e-2)]  # seconds and error, in no order
    assert seconds_at(1e-2, curve) == pytest.approx(2)
    assert seconds_at(1e-1, curve) == pytest.approx(math.sqrt(1 * 2))
    assert seconds_at(10**-2.5, curve) == pytest.approx(2 * 4**0.25)


@pytest.mark.parametrize("error", [1e-3, 10])
def test_a_peers_time_is_not_extrapolated(error):
    assert math.isnan(seconds_at(error, [(1.0, 1.0), (2.0, 1e-2)]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["no-such-commit"], "cannot unpack 'no-such-commit'"), (["HEAD", "--write"], "not allowed")],
)
def test_a_comparison_needs_a_commit_and_stays_out_of_the_docs(arguments, message, capsys):
    with pytest.raises(SystemExit):
        main(["--only", "warm", "--against", *arguments])
    assert message in capsys.readouterr().err


def test_heyoka_is_given_the_same_model():
    pytest.importorskip("heyoka")
    import fastprop as fp
    from benchmarks.peers.race import metres, states_of
    from benchmarks.peers.with_heyoka import SMOOTH_AIR, Taylor

    states = [[6800, 0, 0, 0, 5, 5.8], [0, 7000, 0, -7.9, 0, 1], [6900, 0, 0, 0, 1, 7.5]]
    orbits = fp.Catalog.from_states(states, ballistic_m2_kg=[0.01, 0.5, 0.1])
    run = {"forces": fp.Forces(density=SMOOTH_AIR), "method": fp.GaussJackson(84)}
    ours = fp.propagate(orbits, [86400], **run).states[:, 0]
    theirs = Taylor(orbits, states_of(orbits), 2, drag=True).end_states(86400.0)
    assert metres(ours, theirs).max() < 0.05
