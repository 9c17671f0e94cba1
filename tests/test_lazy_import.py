"""`import fastprop` loads its parts on first use."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import fastprop as fp


def output_of(code):
    """What a fresh interpreter prints."""
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        cwd=Path(fp.__file__).parents[1],
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_importing_the_package_loads_no_numerical_library():
    loaded = output_of("import sys, fastprop; dir(fastprop); print(*sys.modules)").split()
    assert "fastprop" in loaded
    assert not {"numpy", "numba", "matplotlib"} & set(loaded)


def test_a_star_import_and_dir_give_every_public_name():
    names = output_of("from fastprop import *; print(*dir())").split()
    assert {name for name in names if not name.startswith("_")} == set(fp.__all__)
    assert {name for name in dir(fp) if not name.startswith("_")} == set(fp.__all__)


def test_type_checkers_see_the_objects_that_programs_get():
    tree = ast.parse(Path(fp.__file__).with_suffix(".pyi").read_text("utf-8"))
    declared = {
        alias.name: f".{node.module or ''}"
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.asname == alias.name  # which is how a stub makes a name public
    }
    assert sorted(declared) == sorted(fp.__all__)
    for name, module in declared.items():
        assert getattr(fp, name) is getattr(importlib.import_module(module, "fastprop"), name)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="'fastprop' has no attribute 'propogate'"):
        fp.propogate  # noqa: B018
