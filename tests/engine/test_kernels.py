"""The vector functions, the derived coefficients, the cache, and other processors."""

import os
import re
import shutil
import subprocess
import sys
import threading
import warnings
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastprop as fp
from fastprop.kernels.integrators import coefficients
from fastprop.kernels.simd import cache as kernel_cache
from fastprop.kernels.simd import jit, lanes, memory, vector_math

PACKAGE = Path(fp.__file__).parent


@jit.kernel
def elementary(x, out):
    for k in range(len(x) // 4):
        memory.store(out, 5 * k, vector_math.rsqrt(memory.load(x, 4 * k)))
        memory.store(out, 5 * k + 1, vector_math.exp2(memory.load(x, 4 * k + 1)))
        sin, cos = vector_math.sincos(memory.load(x, 4 * k + 2))
        memory.store(out, 5 * k + 2, sin)
        memory.store(out, 5 * k + 3, cos)
        sin, cos = vector_math.sincos(memory.load(x, 4 * k + 3))
        memory.store(out, 5 * k + 4, vector_math.angle(sin, cos))


def test_vector_functions_match_numpy():
    draws = np.random.default_rng(0).uniform(-1, 1, (4, 500, lanes.WIDTH))
    x = [10 ** (25 * draws[0]), 420 * draws[1], 1e7 * draws[2] ** 9, np.pi * abs(draws[3])]
    out = np.empty((500, 5, lanes.WIDTH))
    elementary(np.stack(x, axis=1).reshape(-1, lanes.WIDTH), out.reshape(-1, lanes.WIDTH))
    assert_allclose(out[:, 0], x[0] ** -0.5, rtol=5e-16)
    assert_allclose(out[:, 1], np.exp2(x[1]), rtol=5e-13)
    assert_allclose(
        out[:, 2:], np.stack([np.sin(x[2]), np.cos(x[2]), x[3]], axis=1), rtol=0, atol=2e-15
    )


def test_the_predictor_has_stormers_published_coefficients():
    """In backward differences, from the second on."""
    stormer = [
        Fraction(1, 12),
        Fraction(1, 12),
        Fraction(19, 240),
        Fraction(3, 40),
        Fraction(863, 12096),
    ]
    differences = [np.polynomial.polynomial.polypow([1, -1], k) for k in range(5)]
    expected = sum(
        float(c) * np.pad(d, (0, 5 - len(d))) for c, d in zip(stormer, differences, strict=True)
    )
    assert_allclose(coefficients.weights(coefficients.POSITION, range(0, -5, -1), 1), expected)


def run(script, folder, **variables):
    """A script's output, with the package that stands in `folder`."""
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout, done.stderr


KEPLER = """
import fastprop as fp
objects = fp.Catalog.from_states([[7000, 0, 0, 0, 8, 0], [7000, 0, 0, 0, 1, 0]])
print(fp.propagate(objects, [9000], method="kepler", progress=True).states[1, 0, 0])
"""


@pytest.fixture
def installed(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "fastprop", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def test_the_cache_is_used_but_not_when_stale_or_damaged(installed):
    kernels = installed / "fastprop" / "kernels"
    assert ["Compiling" in run(KEPLER, installed)[1] for _ in range(2)] == [True, False]
    (stored,) = kernels.glob("__pycache__/*.kernel")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert run(KEPLER, installed)[0] == "nan\n"
    inlined = kernels / "schedule.py"
    inlined.write_text(inlined.read_text().replace("math.nan", "-1.0"))
    assert run(KEPLER, installed)[0] == "-1.0\n"


TOY = "from fastprop.kernels.simd import jit\n@jit.kernel\ndef release():\n    return {}\n"
IMPORT_TOY = "from fastprop.kernels.toy import release"
UPGRADE = f"toy.write_text({TOY.format(22)!r})"
DOWNGRADE = f"toy.write_text({TOY.format(1)!r})"


@pytest.mark.parametrize(
    "steps",
    [
        [IMPORT_TOY, UPGRADE],
        ["import fastprop.kernels.simd.jit", UPGRADE, IMPORT_TOY],
        ["import fastprop.kernels.simd.jit", UPGRADE, IMPORT_TOY, DOWNGRADE],
    ],
    ids=["imported before", "imported after", "and undone"],
)
def test_an_upgrade_under_an_open_session_spoils_no_later_run(installed, steps):
    toy = installed / "fastprop" / "kernels" / "toy.py"
    toy.write_text(TOY.format(1))
    opening = f"import pathlib; toy = pathlib.Path({str(toy)!r})"
    run("\n".join([opening, *steps, "release()"]), installed, PYTHONDONTWRITEBYTECODE="1")
    for number in (22, 1):
        toy.write_text(TOY.format(number))
        assert run(f"{IMPORT_TOY}; print(release())", installed)[0] == f"{number}\n"


@pytest.mark.skipif(sys.platform != "linux", reason="it moves the user's cache as Linux does")
def test_an_install_folder_that_cannot_be_written_is_ordinary(installed):
    # A file in the way stops root too, which permissions would not.
    (installed / "fastprop" / "kernels" / "__pycache__").touch()
    home = {"XDG_CACHE_HOME": str(installed / "cache")}
    assert ["Compiling" in run(KEPLER, installed, **home)[1] for _ in range(2)] == [True, False]
    assert run(KEPLER, installed, XDG_CACHE_HOME=os.devnull)[0] == "nan\n"


class Spring(NamedTuple):
    stiffness: float


def spring_force(spring, x):
    return -spring.stiffness * x


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, in a process that has not been warned yet."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel_cache, "_warned", threading.Lock())
    return tmp_path / "fastprop"


def test_a_kernel_on_an_uncached_type_is_neither_saved_nor_loaded(cache, monkeypatch):
    compiled = []
    monkeypatch.setattr(kernel_cache, "compile_listeners", [lambda: compiled.append(True)])

    def compilations_and_files(*uncached):
        monkeypatch.setattr(kernel_cache, "uncached_types", set(uncached))
        assert jit.kernel(spring_force)(Spring(2.0), 3.0) == -6.0
        return len(compiled), len(list(cache.glob("*.kernel")))

    assert compilations_and_files("Spring") == (1, 0)
    assert compilations_and_files() == (2, 1)
    assert compilations_and_files("Spr") == (2, 1)
    assert compilations_and_files("Spring") == (3, 1)


def test_the_names_in_the_cache_are_allowed_on_windows(cache):
    def inner(x):
        return 2 * x

    assert jit.kernel(inner)(2) == 4
    assert jit.kernel(lambda x: 3 * x)(2) == 6
    names = [path.name for path in cache.iterdir()]
    assert len(names) == 2
    assert all(re.fullmatch(r"[\w.-]{1,80}", name, re.ASCII) for name in names)


def test_the_cache_drops_what_was_used_longest_ago(cache, monkeypatch):
    jit.kernel(spring_force)(Spring(2.0), 3.0)
    (used,) = cache.glob("*.kernel")
    stale = cache / "of-another-version.kernel"
    stale.write_bytes(bytes(used.stat().st_size))
    os.utime(used, (1, 1))
    os.utime(stale, (2, 2))
    monkeypatch.setattr(kernel_cache, "_MOST_BYTES", 2.5 * used.stat().st_size)
    jit.kernel(spring_force)(Spring(2.0), 3.0)  # loading it counts as a use
    jit.kernel(spring_force)(Spring(2.0), 3)
    assert used.exists()
    assert not stale.exists()
    assert len(list(cache.glob("*.kernel"))) == 2


def test_fastprop_compile_leaves_nothing_for_a_run_to_compile(cache):
    def fastprop(*arguments):
        command = [sys.executable, "-m", "fastprop", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    assert str(cache) in fastprop("compile", "sgp4", "j2+drag", "--processes", "2").stderr
    kept = sorted(cache.iterdir())
    done = fastprop("propagate", "--synthetic", "50", "--duration", "1h", "--step", "1h")
    assert done.returncode == 0
    assert "Compiling" not in done.stderr
    assert sorted(cache.iterdir()) == kept
    refused = fastprop("compile", "j3")
    assert refused.returncode == 2
    assert "choose from j2+drag" in refused.stderr


@pytest.mark.parametrize("stage", ["import", "attach", "load", "save"])
def test_a_change_in_numbas_private_api_costs_one_warning(stage, cache, monkeypatch):
    if stage == "import":
        monkeypatch.delenv("NUMBA_CACHE_DIR")
        monkeypatch.setattr(numba.config, "CACHE_DIR", "")
        monkeypatch.setitem(sys.modules, "numba.misc.appdirs", None)
    elif stage == "attach":  # a dispatcher that has no `_cache`
        monkeypatch.setattr(numba, "njit", lambda **options: lambda function: function)
    elif stage == "load":
        jit.kernel(spring_force)(Spring(2.0), 3.0)
        monkeypatch.setattr("numba.core.compiler.CompileResult._rebuild", lambda: None)
    else:
        monkeypatch.delattr("numba.core.compiler.CompileResult._reduce")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert [jit.kernel(spring_force)(Spring(2.0), x) for x in (3.0, 4.0)] == [-6.0, -8.0]
    (warning,) = caught
    assert "each run compiles afresh" in str(warning.message)


EVERY_KERNEL = """
import numpy as np, fastprop as fp
from fastprop.kernels.simd import lanes
objects = fp.synthetic_catalog(300).with_properties(srp_m2_kg=0.02)
states = fp.propagate(objects[:40], np.arange(0, 86400, 1000), forces="full", frame="itrf").states
hits = fp.screen(objects, 20_000, 100)
"""


@pytest.mark.skipif(not lanes.HAS_AVX512, reason="the other tests already run without AVX-512")
def test_the_portable_code_agrees_with_avx512(tmp_path):
    save = f"np.savez({str(tmp_path / 'out')!r}, states, hits.tca_s, lanes.HAS_AVX512)"
    run(EVERY_KERNEL + save, PACKAGE.parent, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")
    here = {}
    exec(EVERY_KERNEL, here)
    states, tca_s, had_avx512 = np.load(tmp_path / "out.npz").values()
    assert not had_avx512
    assert_allclose(states, here["states"], rtol=0, atol=1e-6)
    assert_allclose(tca_s, here["hits"].tca_s, rtol=0, atol=1e-4)
