"""Numerical propagation and conjunction screening of whole satellite catalogs."""

from . import plot
from ._builtin import example_catalog, synthetic_catalog
from ._catalog import Catalog, Rejected
from ._conjunctions import ClosePair, Conjunctions, Encounter
from ._density import DensityTable
from ._ephemeris import Ephemeris, ephemeris
from ._errors import InputError, InputWarning
from ._fit import fit
from ._forces import Forces
from ._gravity import GravityField
from ._grid import iter_grid, propagate_grid
from ._load import load
from ._lobatto import GridTrack, GridTrajectories, LobattoGrid
from ._methods import RK4, RK45, GaussJackson
from ._propagate import propagate
from ._propagate_to import propagate_to
from ._report import Report
from ._screen import closest_approaches, screen
from ._status import Status
from ._study.experiments import accuracy_study
from ._study.result import AccuracyStudy
from ._trajectories import Trajectories

__all__ = [
    "RK4",
    "RK45",
    "AccuracyStudy",
    "Catalog",
    "ClosePair",
    "Conjunctions",
    "DensityTable",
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
    "Rejected",
    "Report",
    "Status",
    "Trajectories",
    "accuracy_study",
    "closest_approaches",
    "ephemeris",
    "example_catalog",
    "fit",
    "iter_grid",
    "load",
    "plot",
    "propagate",
    "propagate_grid",
    "propagate_to",
    "screen",
    "synthetic_catalog",
]
