import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

import fastprop as fp
from fastprop import cli


@pytest.fixture(scope="session")
def fleet():
    """Two objects that fly on, one that re-enters within the hour, and two that start too low."""
    states = [
        [6450, 0, 0, 0, 7.8, 0],
        [7000, 0, 0, 0, 5.3, 5.4],
        [6700, 0, 0, 0, 7.5, 0],
        [-42164, 100, 0, 0, -3.07, 0.1],
        [0, 6440, 0, -7.8, 0, 0],
    ]
    names = ["SUNK", "KESTREL", "FALLING", "", "SUNK TOO"]
    return fp.Catalog.from_states(
        states, "2024-11-01", "gcrf", ids=[7, 11, 23, 900001, 5], names=names, ballistic_m2_kg=0.01
    )


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs a command line in this process, in tmp_path."""
    monkeypatch.chdir(tmp_path)
    return lambda line, **options: CliRunner().invoke(
        cli.app, shlex.split(line), catch_exceptions=False, **options
    )


@pytest.fixture
def spawn(tmp_path):
    """Starts the command in a process of its own, in tmp_path."""
    children = []

    def start(*arguments, env=(), **options):
        source = {"PYTHONPATH": str(Path(fp.__file__).parents[1])}
        child = subprocess.Popen(
            [sys.executable, "-m", "fastprop", *map(str, arguments)],
            cwd=tmp_path,
            env={**os.environ, **source, **dict(env)},
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options},
        )
        children.append(child)
        return child

    yield start
    for child in children:
        with child:
            child.kill()


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.005)

    return wait
