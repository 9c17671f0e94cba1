"""Manoeuvring: a satellite that raises or lowers its orbit goes on for a while."""

import numpy as np

from fastprop._base.checks import Bools, Floats
from fastprop._catalog.columns import ECCENTRICITY
from fastprop._forecast.lines import integral, median
from fastprop._forecast.paths import Paths, Signs
from fastprop._forecast.shells import is_rising
from fastprop._forecast.tracks import Tracks, km_day_per_km
from fastprop._uncertainty.terms import axis_km
from fastprop.kernels.analytic.sgp4_init import RADIUS_KM

_LATEST_DAYS, _RECENT_DAYS = 0.6, 2.5
# Between two sets, the semi-major axis of a low orbit changes by less than this, besides its
# decay. Higher up and on eccentric orbits, the Moon and sunlight move it more.
_NOISE_KM, _LOW_ORBIT_KM, _NOISE_PER_E = 0.1, 7000.0, 20.0
_MOST_DRAG = 3.0  # times what the sets expect. A faster fall is a manoeuvre
_LASTING_DAYS, _UNCONFIRMED_DAYS = 20.0, 10.0  # of a trend, and of one that only B* shows
_LOWEST_PERIGEE_KM = 200.0  # a trend alone brings nothing down
_MOST_CHANGE = 0.03  # of the semi-major axis


def is_manoeuvring(tracks: Tracks) -> Bools:
    rose, fell = _changes(tracks)
    return rose | fell | is_rising(tracks.elements)


def following_trend(tracks: Tracks, ceiling_km: Floats, days: Floats) -> Paths:
    """`ceiling_km` is how far each can rise before it reaches a shell of its fleet."""
    drag = tracks.drag_km[:, 0]
    latest, recent = (_trend_km(tracks, back) for back in (_LATEST_DAYS, _RECENT_DAYS))
    # The middle one of three, so that a single burn or a bad set makes no trend.
    trend = np.where(np.isnan(recent), drag, median(np.column_stack([drag, latest, recent])))
    rising, step = is_rising(tracks.elements), np.diff(days[:, :2])
    trend[_changes(tracks)[0] & ~rising] = 0.0  # it has finished rising
    lasting = np.where(np.isnan(recent), _UNCONFIRMED_DAYS, _LASTING_DAYS)[:, None]
    # B* follows a steady rise closely, but lags behind a descent.
    at_first = np.where(rising, drag - trend, 0.0)[:, None] * np.exp(-days / _RECENT_DAYS)
    drift = integral(2 * (trend[:, None] + at_first) * np.exp(-days / lasting), step)

    a, per_km = axis_km(tracks.elements), km_day_per_km(tracks.elements)
    room_below_km = a * (1 - tracks.elements[:, ECCENTRICITY]) - RADIUS_KM - _LOWEST_PERIGEE_KM
    rise, fall = (np.clip(km, 0, _MOST_CHANGE * a) * per_km for km in (ceiling_km, room_below_km))
    lead_km = integral(drift.clip(-rise[:, None], fall[:, None]), step)
    signs = Signs(
        abs(trend), np.nan_to_num(abs(recent - trend)), np.nan_to_num(abs(latest - trend))
    )
    return Paths(np.zeros(len(tracks)), lead_km, signs)


def _changes(tracks: Tracks) -> tuple[Bools, Bools]:
    """Which orbits have lately risen, and which have fallen faster than drag can explain."""
    a, e = axis_km(tracks.elements), tracks.elements[:, ECCENTRICITY]
    noise_km = _NOISE_KM * (a / _LOW_ORBIT_KM) ** 2 * (1 + _NOISE_PER_E * e)
    days, drift = _set_before(tracks, _RECENT_DAYS)
    noise, drag = noise_km * km_day_per_km(tracks.elements), median(tracks.drag_km)
    # Sunlight can lift light debris, as its sets then say.
    lift = np.where(is_rising(tracks.elements), 0.0, np.maximum(-drag, 0.0))
    rose = drift > noise - 2 * _MOST_DRAG * lift * days
    fell = -drift > noise - 2 * _MOST_DRAG * abs(drag) * days
    return rose, fell


def _set_before(tracks: Tracks, back_days: float) -> tuple[Floats, Floats]:
    """The days and the drift of the newest set that is so much older than the newest; else NaN."""
    is_older = tracks.days <= -back_days
    column, found = is_older.argmax(axis=1), is_older.any(axis=1)
    rows = np.arange(len(tracks))
    days, drift = tracks.days[rows, column], tracks.drift_km_day[rows, column]
    return np.where(found, days, np.nan), np.where(found, drift, np.nan)


def _trend_km(tracks: Tracks, back_days: float) -> Floats:
    """How far the change of the mean motion since then would move it in a day."""
    days, drift = _set_before(tracks, back_days)
    return drift / days / 2
