"""Run fastprop and its peers side by side, and print the table of docs/performance.md."""

import argparse
import importlib
import importlib.metadata
import importlib.util
import os
import platform
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import llvmlite.binding
import numpy as np

import fastprop as fp
from fastprop.kernels.simd.lanes import HAS_AVX512

from .. import pages
from .race import Bench, Row, figure
from .whole_jobs import NAMED_JOBS, named_job, unpacked


class Workload(NamedTuple):
    """A function of `module` that has the workload's name, takes a Bench and returns Rows."""

    module: str
    needs: tuple[str, ...] = ()
    can_use: tuple[str, ...] = ()


WORKLOADS = {
    "j2": Workload("end_states", ("heyoka",)),
    "drag": Workload("end_states", ("heyoka",)),
    "grid": Workload("grid", ("heyoka",)),
    "sgp4": Workload("whole_catalog_sgp4", ("astroz",)),
    "screen": Workload("screening", ("astroz",)),
    "passes": Workload("visibility", ("sgp4_predict",), ("skyfield",)),
    "full": Workload("full_forces", ("satkit", "satkit_data")),
    "msis": Workload("full_forces", ("satkit", "satkit_data", "pymsis")),
    "fit_tle": Workload("fitted_sets", ("sidereon",)),
    "primaries": Workload("whole_jobs"),
    "catalog_full": Workload("whole_jobs"),
    "command": Workload("whole_jobs"),
    "warm": Workload("whole_jobs"),
    "fortnight": Workload("whole_jobs"),
    "lifetimes": Workload("whole_jobs", ("pymsis",)),
    "precision": Workload("work_precision", ("heyoka",), ("satkit", "satkit_data", "scipy")),
    "peak": Workload("arithmetic"),
    "threads": Workload("scaling"),
    "single": Workload("scaling"),
    "scaling": Workload("scaling"),
}
_HEADER = ("workload", "task", "fastprop", "against", "ratio", "check (errors: median / worst)")


def main(argv: list[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_args(argv)
    if options.avx2 and HAS_AVX512:  # Numba reads its target when it is imported
        target = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
        command = [sys.executable, "-m", __package__, *(sys.argv[1:] if argv is None else argv)]
        sys.exit(subprocess.call(command, env=os.environ | target))
    if options.against:
        try:
            unpacked(options.against)
        except (OSError, subprocess.CalledProcessError):
            parser.error(
                f"--against: git cannot unpack {options.against!r}. "
                "Give a commit, a tag or a branch of this repository."
            )
    try:
        catalog = fp.load(options.file) if options.file else fp.synthetic_catalog()
    except fp.InputError as error:
        parser.error(str(error))
    # Not the newest epoch: a real catalog has a few that lie days ahead.
    median = np.sort(catalog.epochs)[len(catalog) // 2]
    midnight = (median - np.timedelta64(1, "ns")).astype("datetime64[D]") + 1
    bench = Bench(
        catalog,
        midnight,
        options.threads,
        options.rounds,
        options.scale,
        options.write,
        options.file,
        options.against,
        options.weather,
        options.stations,
    )

    source = options.file.name if options.file else "the synthetic catalog"
    caption = f"Measured on {source} from {midnight}, on {_machine()}, with {_versions()}."
    print(caption, pages.table(_HEADER, []), sep="\n\n", flush=True)
    lines = {name: _run(name, bench) for name in options.only}
    if options.write:
        _write("peers, AVX2" if options.avx2 else "peers", caption, lines)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.peers", description=__doc__)
    add = parser.add_argument
    add("file", nargs="?", type=Path, help="a catalog (default: the synthetic one)")
    names = [*WORKLOADS, *NAMED_JOBS]
    listed = f"{', '.join(WORKLOADS)}; and only if named: {', '.join(NAMED_JOBS)}"
    add("--only", nargs="+", choices=names, default=list(WORKLOADS), metavar="NAME", help=listed)
    either = parser.add_mutually_exclusive_group().add_argument  # the docs show today's code alone
    either("--write", action="store_true", help="put the rows and the chart into the docs")
    either("--against", metavar="COMMIT", help="run the whole jobs with that commit's code too")
    add("--avx2", action="store_true", help="switch AVX-512 off, for fastprop and heyoka")
    add("--rounds", type=int, default=3, help="turns for each side, of which the best counts (3)")
    add("--threads", type=int, default=os.cpu_count(), help="for whole catalogs (all cores)")
    add("--scale", type=float, default=1.0, help="a factor on the numbers of objects (1)")
    add("--weather", type=Path, help="space weather for the whole jobs with MSIS (steady)")
    add("--stations", type=Path, help="a network for the passes (36 made-up stations)")
    return parser


def _run(name: str, bench: Bench) -> list[str]:
    if name in NAMED_JOBS:
        print(_line(name, named_job(bench, name)), flush=True)
        return []
    workload = WORKLOADS[name]
    missing = [p for p in workload.needs + workload.can_use if not importlib.util.find_spec(p)]
    skipped = bool(set(missing) & set(workload.needs))
    if missing:
        print(
            f"{name}: {'skipped' if skipped else 'run in part'}; not installed: "
            f'{", ".join(missing)}. Use pip install --only-binary :all: ".[peers,test]".',
            file=sys.stderr,
        )
    if skipped:
        return []
    rows = getattr(importlib.import_module(f".{workload.module}", __package__), name)(bench)
    lines = [_line(name, row) for row in rows]
    print(*lines, sep="\n", flush=True)
    return lines


def _line(name: str, row: Row) -> str:
    ratio = f"**{figure(row.ratio, 3)}×**" if np.isfinite(row.ratio) else ""
    return f"| `{name}` | {row.task} | {row.fastprop} | {row.against} | {ratio} | {row.check} |"


def _write(section: str, caption: str, lines: dict[str, list[str]]) -> None:
    """Rows of workloads that were not run stay, if they are from the same catalog and machine."""
    page = pages.DOCS / "performance.md"
    old = pages.read_section(page, section).splitlines()
    kept = old if old[:1] == [caption] else []
    rows = [
        line
        for name in WORKLOADS
        for line in lines.get(name) or [line for line in kept if line.startswith(f"| `{name}` |")]
    ]
    pages.write_section(page, section, "\n".join([caption, "", pages.table(_HEADER, []), *rows]))


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    model = re.search(r"model name\s*: (.*)", text)
    name = model[1] if model else platform.processor() or platform.machine()
    # A virtual machine may call every generation "AMD EPYC", but the compiler can tell them apart.
    core = llvmlite.binding.get_host_cpu_name().replace("znver", "Zen ")
    return f"{os.cpu_count()} cores of {name} ({core}{', AVX-512' * HAS_AVX512})"


def _versions() -> str:
    peers = filter(
        importlib.util.find_spec, ("heyoka", "astroz", "satkit", "scipy", "sgp4", "sidereon")
    )
    return ", ".join(f"{peer} {importlib.metadata.version(peer)}" for peer in peers)


if __name__ == "__main__":
    main()
