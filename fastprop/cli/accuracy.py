"""fastprop accuracy: the accuracy study."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

import fastprop as fp
from fastprop.cli._catalog_options import study_catalog_options
from fastprop.cli._groups import with_options
from fastprop.cli._quantities import duration_option
from fastprop.cli._run_options import Quiet, Start


@with_options(catalog=study_catalog_options)
def accuracy(
    catalog: "fp.Catalog",
    duration: Annotated[float, duration_option("--duration", "The span.")] = "14d",  # type: ignore[assignment]
    start: Start = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="DIR", help="The folder for the plots and the CSV file.  [default: accuracy]"
        ),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Measure and plot each integrator's error and cost, for up to 12 objects."""
    folders = out or [Path("accuracy")]
    for folder in folders:
        _require_usable(folder)
    study = fp.accuracy_study(catalog, duration, start=start, progress=not quiet)
    saved = {folder: study.save(folder) for folder in folders}
    print(study.table())
    if not quiet:
        for folder, paths in saved.items():
            print(f"\nWrote {', '.join(path.name for path in paths)} in {folder}", file=sys.stderr)


def _require_usable(folder: Path) -> None:
    """Before the study, whose first run spends a minute compiling."""
    nearest = next(filter(Path.exists, (folder, *folder.parents)))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise fp.InputError(f"--out is {folder}, but {nearest} is no folder to write in; give one.")
