"""fastprop compile: fill the cache of kernels, so that no later run waits for the compiler."""

import contextlib
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import typer

import fastprop as fp
from fastprop.cli._run_options import Quiet

_HOUR_S = 3600.0
_LONGEST_WAIT_S = 60.0
_CROWD = 400  # enough objects for the sieve by time and plane to be used


def _states() -> "fp.Catalog":
    return fp.Catalog.from_states([7000, 0, 0, 0, 7, 3], "2024-01-01", ballistic_m2_kg=0.01)


def _integrate(forces: Any, method: str = "gauss-jackson", progress: bool = False) -> None:
    run = {"forces": forces, "method": method, "frame": "inertial", "progress": progress}
    fp.propagate(_states(), [_HOUR_S], **run)


def _sgp4() -> None:
    fp.propagate(fp.example_catalog(), [_HOUR_S], method="sgp4", frame="gcrf")


def _sieve(crowd: "fp.Catalog") -> None:
    fp.screen(crowd, 60.0, 2000.0, primaries=crowd.ids[[crowd.apogee_km.argmin()]])


def _search() -> None:
    """The search alone, without SGP4."""
    states = [[7000, 0, 0, 0, 7, 3], [7001, 0, 0, 0, 3, 7]]
    fp.screen(fp.Catalog.from_states(states), 60.0, method="kepler")


def _screen() -> None:
    objects = fp.synthetic_catalog(20)
    fp.screen(objects, _HOUR_S, 5000.0, primaries=objects.ids[:1], probability=True)
    _sieve(fp.synthetic_catalog(_CROWD))
    fp.closest_approaches(objects, objects.ids[0], objects.ids[1], _HOUR_S)


def _passes() -> None:
    fp.passes(fp.example_catalog(), fp.Station("Null Island", 0, 0), _HOUR_S)
    fp.eclipses(fp.example_catalog(), _HOUR_S)


def _forecast() -> None:
    weather = fp.SpaceWeather.constant(f107=150, ap=15)
    with warnings.catch_warnings():  # as for a missing pymsis
        warnings.simplefilter("ignore", fp.InputWarning)
        ahead = fp.forecast(fp.synthetic_catalog(_CROWD), weather)
    _sieve(ahead)


def _msis() -> None:
    air = fp.MSIS(fp.SpaceWeather.constant(f107=150, ap=15))
    fp.fit(fp.example_catalog()[:1], "3h", forces=fp.Forces.named("full", density=air))


def _fit_tle() -> None:
    fp.fit_element_sets(_states(), "3h")


def _determine() -> None:
    out = fp.propagate(_states(), list(range(0, 4800, 400)), method="kepler")
    fp.determine_orbit(fp.Fixes(out.times, out.position_km[0], "inertial", sigma_m=10_000))


def _lifetime() -> None:
    _integrate("j2+drag", "mean-elements")


def _runge_kutta() -> None:
    for method in ("rk45", "rk4"):
        _integrate("j2+drag", method)


def _grids() -> None:
    fp.propagate_grid(_states(), fp.LobattoGrid(_HOUR_S), method="kepler")
    fp.ephemeris(_states(), _HOUR_S, method="kepler").at([60.0])


# A small run for each kind of work.
_WORK: dict[str, Callable[[], None]] = {
    "j2+drag": lambda: _integrate("j2+drag"),
    "sgp4": _sgp4,
    "full": lambda: _integrate("full"),
    "j2": lambda: _integrate("j2"),
    "search": _search,
    "screen": _screen,
    "passes": _passes,
    "forecast": _forecast,
    "msis": _msis,
    "determine": _determine,
    "fit-tle": _fit_tle,
    "lifetime": _lifetime,
    "runge-kutta": _runge_kutta,
    "grids": _grids,
}


def compile(
    work: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[WORK]...", show_default=False, help=f"{', '.join(_WORK)}.  [default: all]"
        ),
    ] = None,
    processes: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, show_default=False, help="[default: one a core]"),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Compile the kernels for this processor and keep them, as for an image or a cluster."""
    from concurrent.futures import ThreadPoolExecutor

    from fastprop._base.checks import one_of
    from fastprop._parallel.threads import thread_count
    from fastprop.kernels.simd import cache

    names = list(dict.fromkeys(one_of(name, "work", _WORK) for name in work or _WORK))
    if (folder := cache.writable_folder()) is None:
        raise fp.InputError(
            "there is no folder in which kernels can be kept. Set NUMBA_CACHE_DIR to one that can "
            "be written."
        )
    began, processes = time.perf_counter(), min(thread_count(processes), len(names))
    if processes == 1:
        for name in names:
            _run(name)
    else:  # Numba compiles one function at a time in a process
        with contextlib.ExitStack() as running, ThreadPoolExecutor(processes) as threads:
            children = [
                running.enter_context(_child(names[k::processes])) for k in range(processes)
            ]
            errors = list(threads.map(lambda child: child.communicate()[1], children))
            for child, error in zip(children, errors, strict=True):
                if child.returncode:
                    raise OSError(f"compiling failed: {error.decode(errors='replace').strip()}")
    if not quiet:
        seconds = time.perf_counter() - began
        print(f"{', '.join(names)}: ready in {folder}, after {seconds:.0f} s", file=sys.stderr)


def _run(name: str) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fp.InputWarning)
        _WORK[name]()


@contextlib.contextmanager
def _child(names: list[str]) -> Iterator["subprocess.Popen[bytes]"]:
    # -P, or a folder named fastprop in the working directory would stand in for the package.
    command = [
        sys.executable,
        "-P",
        "-m",
        "fastprop",
        "compile",
        *names,
        "--processes=1",
        "--quiet",
    ]
    nothing = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=nothing, stdout=nothing, stderr=subprocess.PIPE) as child:
        try:
            yield child
        finally:
            child.kill()


@contextlib.contextmanager
def search_compiled_aside(threads: int | None) -> Iterator[None]:
    """On the first run ever, a second process compiles the search while this one gets that far."""
    from fastprop._parallel.threads import thread_count
    from fastprop.kernels.simd import cache

    with contextlib.ExitStack() as running:
        if thread_count(threads) > 1 and cache.is_cold():
            with contextlib.suppress(OSError):  # it only saves time
                running.enter_context(_child(["search"]))
        yield


def compile_on_two_cores(
    catalog: "fp.Catalog", method: Any, forces: "fp.Forces", threads: int | None, progress: bool
) -> None:
    """On the first run ever, a second process compiles SGP4, and this one the integrator."""
    from fastprop._catalog.catalog import columns_of
    from fastprop._parallel.threads import thread_count
    from fastprop._propagators.sources import has_mean_elements
    from fastprop.kernels.simd import cache

    is_usual = forces in map(fp.Forces.named, ("j2+drag", "j2", "full"))
    needs_sgp4 = has_mean_elements(columns_of(catalog)).any()
    needs_both = needs_sgp4 and method in ("gauss-jackson", fp.GaussJackson())
    if is_usual and needs_both and thread_count(threads) > 1 and cache.is_cold():
        # It only saves time, so the run goes on whatever becomes of it.
        with contextlib.suppress(OSError, subprocess.TimeoutExpired), _child(["sgp4"]) as child:
            with warnings.catch_warnings(action="ignore", category=fp.InputWarning):
                _integrate(forces, progress=progress)
            child.communicate(timeout=_LONGEST_WAIT_S)
