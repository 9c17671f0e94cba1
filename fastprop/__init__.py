"""Numerical propagation and conjunction screening of whole satellite catalogs.

Each name is imported on first use, so that `import fastprop` does not wait for NumPy and Numba.
A public name stands here three times: for type checkers, in `__all__` and in `_MODULE_OF`.
"""

import importlib

from fastprop._base import old_names as _old_names

# Type checkers take this name to be true. Importing it from `typing` would be most of the time
# that passes before the command line can catch Ctrl-C.
TYPE_CHECKING = False

if TYPE_CHECKING:
    from fastprop import plot
    from fastprop._base.errors import InputError, InputWarning
    from fastprop._catalog.catalog import Catalog, Rejected
    from fastprop._catalog.elements import Elements
    from fastprop._catalog.examples import example_catalog, synthetic_catalog
    from fastprop._catalog.manoeuvres import Manoeuvre
    from fastprop._conjunctions.conjunctions import Conjunctions
    from fastprop._conjunctions.events import ClosePair, Encounter
    from fastprop._conjunctions.load_cdm import load_cdm
    from fastprop._conjunctions.probability.monte_carlo import MonteCarlo
    from fastprop._conjunctions.screen import closest_approaches, screen
    from fastprop._download.download import download
    from fastprop._ephemeris.ephemeris import Ephemeris, ephemeris
    from fastprop._estimation.backtest import backtest
    from fastprop._estimation.backtest_result import Backtest
    from fastprop._estimation.fit import fit
    from fastprop._estimation.uncertainty_fit import fit_uncertainty
    from fastprop._forces.atmosphere import DensityTable
    from fastprop._forces.gravity import GravityField
    from fastprop._forces.model import Forces
    from fastprop._forces.msis import MSIS
    from fastprop._forces.space_weather import SpaceWeather
    from fastprop._io.read.load import load
    from fastprop._propagators.integrators import RK4, RK45, GaussJackson
    from fastprop._reopen.open_result import open_result
    from fastprop._report.report import Report
    from fastprop._report.status import Status
    from fastprop._study.experiments import accuracy_study
    from fastprop._study.result import AccuracyStudy
    from fastprop._trajectories.grid import iter_grid, propagate_grid
    from fastprop._trajectories.lobatto import GridTrack, GridTrajectories, LobattoGrid
    from fastprop._trajectories.propagate import propagate
    from fastprop._trajectories.propagate_to import propagate_to
    from fastprop._trajectories.trajectories import Trajectories
    from fastprop._trajectories.transition import state_transition_matrix
    from fastprop._uncertainty.model import UncertaintyModel

_old_names.install()

__all__ = [
    "MSIS",
    "RK4",
    "RK45",
    "AccuracyStudy",
    "Backtest",
    "Catalog",
    "ClosePair",
    "Conjunctions",
    "DensityTable",
    "Elements",
    "Encounter",
    "Ephemeris",
    "Forces",
    "GaussJackson",
    "GravityField",
    "GridTrack",
    "GridTrajectories",
    "InputError",
    "InputWarning",
    "LobattoGrid",
    "Manoeuvre",
    "MonteCarlo",
    "Rejected",
    "Report",
    "SpaceWeather",
    "Status",
    "Trajectories",
    "UncertaintyModel",
    "accuracy_study",
    "backtest",
    "closest_approaches",
    "download",
    "ephemeris",
    "example_catalog",
    "fit",
    "fit_uncertainty",
    "iter_grid",
    "load",
    "load_cdm",
    "open_result",
    "plot",
    "propagate",
    "propagate_grid",
    "propagate_to",
    "screen",
    "state_transition_matrix",
    "synthetic_catalog",
]

_MODULE_OF = {
    "InputError": "_base.errors",
    "InputWarning": "_base.errors",
    "Catalog": "_catalog.catalog",
    "Manoeuvre": "_catalog.manoeuvres",
    "Rejected": "_catalog.catalog",
    "Elements": "_catalog.elements",
    "example_catalog": "_catalog.examples",
    "synthetic_catalog": "_catalog.examples",
    "download": "_download.download",
    "Ephemeris": "_ephemeris.ephemeris",
    "ephemeris": "_ephemeris.ephemeris",
    "backtest": "_estimation.backtest",
    "Backtest": "_estimation.backtest_result",
    "fit": "_estimation.fit",
    "fit_uncertainty": "_estimation.uncertainty_fit",
    "DensityTable": "_forces.atmosphere",
    "GravityField": "_forces.gravity",
    "Forces": "_forces.model",
    "MSIS": "_forces.msis",
    "SpaceWeather": "_forces.space_weather",
    "load": "_io.read.load",
    "MonteCarlo": "_conjunctions.probability.monte_carlo",
    "RK4": "_propagators.integrators",
    "RK45": "_propagators.integrators",
    "GaussJackson": "_propagators.integrators",
    "Report": "_report.report",
    "Status": "_report.status",
    "open_result": "_reopen.open_result",
    "load_cdm": "_conjunctions.load_cdm",
    "ClosePair": "_conjunctions.events",
    "Conjunctions": "_conjunctions.conjunctions",
    "Encounter": "_conjunctions.events",
    "closest_approaches": "_conjunctions.screen",
    "screen": "_conjunctions.screen",
    "accuracy_study": "_study.experiments",
    "AccuracyStudy": "_study.result",
    "iter_grid": "_trajectories.grid",
    "propagate_grid": "_trajectories.grid",
    "GridTrack": "_trajectories.lobatto",
    "GridTrajectories": "_trajectories.lobatto",
    "LobattoGrid": "_trajectories.lobatto",
    "propagate": "_trajectories.propagate",
    "propagate_to": "_trajectories.propagate_to",
    "Trajectories": "_trajectories.trajectories",
    "state_transition_matrix": "_trajectories.transition",
    "UncertaintyModel": "_uncertainty.model",
}

if not TYPE_CHECKING:  # a type checker that saw this function would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name == "plot":
            return importlib.import_module("fastprop.plot")
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(f"fastprop.{_MODULE_OF[name]}"), name)
        globals()[name] = value
        return value


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
