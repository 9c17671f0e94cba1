"""Numerical propagation and conjunction screening of whole satellite catalogs."""

from fastprop import plot
from fastprop._base.errors import InputError, InputWarning
from fastprop._catalog.catalog import Catalog, Rejected
from fastprop._catalog.examples import example_catalog, synthetic_catalog
from fastprop._ephemeris.ephemeris import Ephemeris, ephemeris
from fastprop._estimation.sgp4_fit import fit
from fastprop._forces.atmosphere import DensityTable
from fastprop._forces.gravity import GravityField
from fastprop._forces.model import Forces
from fastprop._io.read.load import load
from fastprop._propagators.methods import RK4, RK45, GaussJackson
from fastprop._report.report import Report
from fastprop._report.status import Status
from fastprop._screening.conjunctions import ClosePair, Conjunctions, Encounter
from fastprop._screening.screen import closest_approaches, screen
from fastprop._study.experiments import accuracy_study
from fastprop._study.result import AccuracyStudy
from fastprop._trajectories.grid import iter_grid, propagate_grid
from fastprop._trajectories.lobatto import GridTrack, GridTrajectories, LobattoGrid
from fastprop._trajectories.propagate import propagate
from fastprop._trajectories.propagate_to import propagate_to
from fastprop._trajectories.trajectories import Trajectories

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
