"""Hold fastprop against real orbits, and print the figures of docs/validation.md."""

import argparse
import warnings
from pathlib import Path

import fastprop as fp

from . import pages
from .validation_backtests import backtests
from .validation_fixes import fixes
from .validation_forecasts import forecasts, probabilities, sentinel
from .validation_lifetimes import lifetimes, mean_elements
from .validation_orbits import grace, lageos, precise_orbits, space_station
from .validation_reentries import reentries

# Each gives tables under the names of their sections, and figures under those of their files.
PARTS = {
    "forecasts": forecasts,
    "probabilities": probabilities,
    "sentinel": sentinel,
    "backtests": backtests,
    "re-entries": reentries,
    "lifetimes": lifetimes,
    "mean-elements": mean_elements,
    "precise-orbits": precise_orbits,
    "lageos": lageos,
    "grace": grace,
    "fixes": fixes,
    "space-station": space_station,
}
_FOLDERS = ("orbits", "histories", "fixes", "space_weather")


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.validation", description=__doc__)
    parser.add_argument("folder", type=Path, help=f"holds the folders {', '.join(_FOLDERS)}")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="some of the parts")
    parser.add_argument("--write", action="store_true", help="put the results into the docs")
    options = parser.parse_args(argv)
    if missing := [name for name in _FOLDERS if not (options.folder / name).is_dir()]:
        parser.error(f"{options.folder} lacks {', '.join(missing)}; see docs/validation.md")

    warnings.filterwarnings("ignore", "the start is more than")  # a few objects have only old sets
    weather = fp.SpaceWeather.load(options.folder / "space_weather" / "SW-All.csv.gz")
    for part in options.only:
        for name, result in PARTS[part](options.folder, weather).items():
            if isinstance(result, str):
                print(result, end="\n\n", flush=True)
                if options.write:
                    pages.write_section(pages.DOCS / "validation.md", name, result)
            elif options.write:
                pages.save_image(result, name)


if __name__ == "__main__":
    main()
