"""The read-only attributes in which a Catalog describes its objects."""

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import EARTH_RADIUS_KM
from fastprop._catalog.columns import Columns
from fastprop._catalog.covariances import covariances_at_epochs
from fastprop._catalog.elements import Elements
from fastprop._catalog.forecasts import behaviours_of
from fastprop._catalog.manoeuvres import Manoeuvre
from fastprop._catalog.views import elements_of_columns, manoeuvres_of


class ObjectAttributes:
    """The part of Catalog that only reads its columns."""

    _columns: Columns

    @property
    def ids(self) -> Ints:
        """Catalog numbers."""
        return self._columns.ids

    @property
    def names(self) -> NDArray[np.str_]:
        """Names; empty where there is none."""
        return self._columns.names

    @property
    def designators(self) -> NDArray[np.str_]:
        """International designators, such as 1998-067A; empty where there is none."""
        return self._columns.designators

    @property
    def epochs(self) -> time.Dates:
        """Epochs, as datetime64[ns] in UTC."""
        return time.tai_to_utc(self._columns.epochs)

    @property
    def frame(self) -> str:
        """The frame that the objects came in; "teme" if they came in several."""
        return self._columns.frame

    @property
    def is_element_set(self) -> Bools:
        """True for an element set, False for a state vector, an ephemeris or a forecast."""
        return self._columns.is_element_set

    @property
    def is_ephemeris(self) -> Bools:
        """True for a table of states. Its epoch and its orbit here are those of its first state."""
        return self._columns.is_tabulated

    @property
    def behaviour(self) -> NDArray[np.str_]:
        """After `forecast`: "coasting", "station-keeping" or "manoeuvring"; else empty.

        It is empty too for an ephemeris or a state vector, which a forecast leaves as it is.
        """
        return behaviours_of(self._columns)

    @property
    def manoeuvres(self) -> list[Manoeuvre]:
        """Those that the objects fly, by object and then by time."""
        return manoeuvres_of(self._columns)

    @property
    def period_s(self) -> Floats:
        """Orbital periods; NaN for an unbound state."""
        return self._columns.conics().period_s

    @property
    def eccentricity(self) -> Floats:
        """Eccentricities: mean for an element set, osculating for a state."""
        return self._columns.conics().eccentricity

    @property
    def elements(self) -> Elements:
        """Keplerian elements: mean for an element set, osculating for a state.

        Each object's are in its own frame; for "itrf", which turns, in TEME.
        """
        return elements_of_columns(self._columns)

    @property
    def inclination_deg(self) -> Floats:
        """Inclinations, as in `elements`."""
        return self.elements.i_deg

    @property
    def raan_deg(self) -> Floats:
        """Right ascensions of the ascending node, as in `elements`."""
        return self.elements.raan_deg

    @property
    def perigee_km(self) -> Floats:
        """Perigee altitudes above the equatorial radius."""
        return self._columns.conics().perigee_radius_km - EARTH_RADIUS_KM

    @property
    def apogee_km(self) -> Floats:
        """Apogee altitudes above the equatorial radius; infinite for an unbound state."""
        return self._columns.conics().apogee_radius_km - EARTH_RADIUS_KM

    @property
    def ballistic_m2_kg(self) -> Floats:
        """B = C_D A/m as drag uses it: given, else from B*, else 0."""
        return np.nan_to_num(self._columns.ballistic_or_bstar)

    @property
    def srp_m2_kg(self) -> Floats:
        """C_R A/m as radiation pressure uses it; 0 where none was given."""
        return np.nan_to_num(self._columns.srp)

    @property
    def radius_m(self) -> Floats:
        """Each object's own hard-body radius, in m; NaN where none was given."""
        return self._columns.radius_m

    @property
    def has_covariance(self) -> Bools:
        """True for an object that was given a covariance, for its epoch or for other times."""
        return self._columns.has_covariance

    @property
    def covariance(self) -> Floats:
        """(objects, 6, 6) in km and km/s, each in its own frame; NaN if none is for its epoch."""
        return covariances_at_epochs(self._columns)

    @property
    def drag_uncertainty(self) -> Floats:
        """The standard deviation of the drag, as a share of it; 0 where none was given."""
        return self._columns.drag_uncertainty

    @property
    def fit_residual_km(self) -> Floats:
        """After a fit, each object's root mean square distance from its arc; else NaN."""
        return self._columns.fit_residual

    @property
    def fit_converged(self) -> Bools:
        """True where `fit` found the object's start, or `fit_element_sets` its set."""
        return self._columns.fit_converged
