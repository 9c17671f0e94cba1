"""A catalog's columns as users see them: as elements, as manoeuvres, as a table and in words."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._catalog.columns import BSTAR, REV_DAY_PER_RAD_MIN, Columns
from fastprop._catalog.covariance_table import HEADINGS, SOURCE_HEADING, triangles_of
from fastprop._catalog.covariances import covariance_origins, covariances_at_epochs
from fastprop._catalog.elements import Elements, elements_of_states, true_anomaly, whole_turn_deg
from fastprop._catalog.forecasts import behaviours_of
from fastprop._catalog.manoeuvres import Manoeuvre
from fastprop._frames.rotations import frozen_states

STATE_NAMES = ("x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s")
_ANGLE_NAMES = ("inclination", "ra_of_asc_node", "arg_of_pericenter", "mean_anomaly")  # an OMM's


def itrf_to_teme(states: Floats, instants: Ints) -> Floats:
    """(n, 6) Earth-fixed states in the TEME of their own instants, for their elements."""
    frames = np.full(len(states), FRAMES.index("itrf"), np.int8)
    return frozen_states(states, instants, frames, instants)


def elements_of_columns(columns: Columns) -> Elements:
    """Mean elements of an element set, and osculating ones of a state."""
    states, turning = columns.states.copy(), columns.frames == FRAMES.index("itrf")
    states[turning] = itrf_to_teme(states[turning], columns.epochs[turning])
    values = elements_of_states(states)

    sets = columns[columns.is_given_by_elements]
    _, e, inclination, node, perigee, mean = sets.elements[:, :BSTAR].T
    true = true_anomaly((mean + np.pi) % (2 * np.pi) - np.pi, e)
    values[:, columns.is_given_by_elements] = [
        sets.conics().perigee_radius_km / (1 - e),
        e,
        np.degrees(inclination),
        *map(whole_turn_deg, (node, perigee, true, mean)),
    ]
    values.setflags(write=False)
    return Elements(*values)


def manoeuvres_of(columns: Columns) -> list[Manoeuvre]:
    """The burns, each once, though several records of its object hold it."""
    burns = dict.fromkeys(
        (int(columns.ids[row]), burn)
        for row in np.flatnonzero(columns.has_burns)
        for burn in columns.burns[row]
    )
    manoeuvres = []
    for id, burn in burns:
        x, y, z = (float(f"{1000 * part:.15g}") for part in burn.delta_v_km_s)
        ignition = f"{time.format_utc(burn.ignition, 'ns')}Z"
        duration_s = (burn.cutoff - burn.ignition) / time.NS
        manoeuvres.append(
            Manoeuvre(id, ignition, (x, y, z), duration_s, burn.axes, burn.spent_mass)
        )
    return manoeuvres


def contents_text(columns: Columns) -> str:
    """How many objects there are of each kind."""
    sets, tables = int(columns.is_element_set.sum()), int(columns.is_tabulated.sum())
    forecasts = int(columns.is_forecast.sum())
    states = len(columns) - sets - tables - forecasts
    of_sets, of_states = f"{sets:,} element sets", f"{states:,} state vectors"
    if forecasts:
        of_sets = f"{forecasts:,} forecasts" + (f", {of_sets}" if sets else "")
    text = f"{of_sets} and {of_states}"
    if tables:
        text = f"{of_sets}, {of_states} and {tables:,} ephemerides"
    burns = sum(map(len, columns.burns[columns.has_burns]))
    return f"{text}, with {burns:,} manoeuvres" if burns else text


def table_of_columns(columns: Columns) -> dict[str, NDArray[Any]]:
    """The objects under headings that `load` reads. A coefficient that was not given is NaN."""
    table = {
        "id": columns.ids,
        "name": columns.names,
        "designator": columns.designators,
        "epoch_utc": time.tai_to_utc(columns.epochs),
        "frame": np.array(FRAMES)[columns.frames],
    }
    if columns.is_from_forecast.any():
        table["behaviour"] = behaviours_of(columns)
    if columns.is_given_by_elements.any():
        own = np.where(columns.is_given_by_elements[:, None], columns.elements, np.nan)
        mean_motion, e, *angles, bstar = own.T
        table |= {"mean_motion": mean_motion * REV_DAY_PER_RAD_MIN, "eccentricity": e}
        table |= dict(zip(_ANGLE_NAMES, np.degrees(angles), strict=True)) | {"bstar": bstar}
    if not columns.is_given_by_elements.all():
        table |= dict(zip(STATE_NAMES, columns.states.T, strict=True))
    if (fitted := columns.is_fitted_to_set).any():
        dates = time.tai_to_utc(columns.known_epochs)
        table["fitted_set_epoch"] = np.where(fitted, dates, np.datetime64("NaT", "ns"))
        table["fitted_set_bstar"] = np.where(fitted, columns.elements[:, BSTAR], np.nan)
        table["fit_residual_km"] = columns.fit_residual
    table |= {"ballistic_m2_kg": columns.ballistic, "srp_m2_kg": columns.srp}
    if not np.isnan(columns.radius_m).all():
        table["hbr_m"] = columns.radius_m
    if columns.drag_uncertainty.any():
        table["drag_uncertainty"] = columns.drag_uncertainty
    if columns.has_covariance.any():
        table |= covariance_columns(
            covariances_at_epochs(columns), covariance_origins(columns, columns.comes_from_set)
        )
    return table


def covariance_columns(matrices: Floats, sources: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """(n, 6, 6) and their sources, under the headings of a table."""
    return dict(zip(HEADINGS, triangles_of(matrices).T, strict=True)) | {SOURCE_HEADING: sources}
