"""Station-keeping: a satellite coasts for a while, and is then brought back to its slot.

A slot moves steadily, so on a track it is a straight line. Its slope is the shell's, the Earth's
for a geostationary satellite, or else the one that the track itself shows.
"""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats
from fastprop._base.constants import EARTH_RATE_RAD_S
from fastprop._catalog.columns import Columns
from fastprop._forecast.lines import line_through, median, root_mean_square
from fastprop._forecast.paths import Paths, Signs
from fastprop._forecast.shells import Shell
from fastprop._forecast.tracks import Tracks, latitude_rate, mean_anomaly_to, reference_states
from fastprop._uncertainty.terms import axis_km

_BOX_KM = 30.0  # the widest scatter about a line that still counts as a slot
_DETOUR_KM = 100.0  # from further than this a satellite has gone to another slot
_LEAST_TRACKS = 5  # from which a shell's rate is taken, in place of its mean motions
_RECENT_DAYS = 4.0
_TYPICAL_WEIGHT, _RECENT_WEIGHT = 0.6, 0.27  # of past offsets. The rest is the newest set's
_COASTING_KM, _COASTING_DAYS = (
    8.0,
    (0.7, 5.0),
)  # how far drag may take it before a burn, within these
_GEOSTATIONARY_COASTING_DAYS = 4.0
_LUNAR_FORTNIGHT = 14  # sidereal days, over which the Moon's terms cancel


def shell_slope(tracks: Tracks, shell: Shell) -> Floats:
    """In km/day, on the tracks of the shell's members."""
    rates, a = latitude_rate(tracks.elements), axis_km(tracks.elements)
    offset, slope, scatter = _own_line(tracks)
    steady = tracks.has_history & (scatter < _BOX_KM) & (abs(offset) < _BOX_KM)
    rate = shell.latitude_rate
    if np.count_nonzero(steady) >= max(_LEAST_TRACKS, np.count_nonzero(tracks.has_history) / 4):
        rate = np.median((rates + slope / a)[steady])
    return (rate - rates) * a


def in_shell(tracks: Tracks, slope: Floats, days: Floats) -> Paths:
    off_line = tracks.ahead_km - slope[:, None] * tracks.days
    near = np.where(abs(off_line) < _DETOUR_KM, off_line, np.nan)
    typical, recent = median(near), median(np.where(tracks.days > -_RECENT_DAYS, near, np.nan))
    offset = _TYPICAL_WEIGHT * typical + _RECENT_WEIGHT * recent
    scatter = median(abs(off_line - typical[:, None]).clip(max=_BOX_KM))
    # A set's own drift foretells nothing here: shells are steered several times a day.
    reached = 1 - np.exp(-days / _COASTING_DAYS[0])
    drag = abs(tracks.drag_km[:, 0])
    surprise = np.maximum(abs(slope) - 5 * np.sqrt(drag), 0.0)
    lead_km = slope[:, None] * days + reached * offset[:, None]
    return Paths(np.zeros(len(tracks)), lead_km, Signs(drag, scatter, surprise))


def falls_through(tracks: Tracks, slope: Floats) -> Bools:
    """The members of a shell whose tracks show that they are only coasting through it."""
    off_line = root_mean_square(tracks.ahead_km - slope[:, None] * tracks.days)
    off_drag = root_mean_square(tracks.ahead_km - median(tracks.drag_km)[:, None] * tracks.days**2)
    return tracks.has_history & (off_line > _BOX_KM) & (off_drag < off_line / 4)


def keeps_own_line(tracks: Tracks) -> Bools:
    """The objects whose tracks are far straighter than their drag would have left them."""
    offset, slope, scatter = _own_line(tracks)
    drag = median(tracks.drag_km)
    sag_km = drag * np.fmin.reduce(tracks.days, axis=1) ** 2 / 4  # of a parabola from its chord
    is_straight = (scatter < _BOX_KM) & (8 * scatter < sag_km) & (sag_km > 4.0)
    # A drift that a day or two of drag cannot explain is the start of something else.
    is_still_on_it = (abs(offset) < _BOX_KM) & (abs(slope) < 5 + 4 * drag)
    return tracks.has_history & is_straight & is_still_on_it


def on_own_line(tracks: Tracks, days: Floats) -> Paths:
    offset, slope, scatter = _own_line(tracks)
    drag = median(tracks.drag_km)
    coasting_days = np.sqrt(_COASTING_KM / drag).clip(*_COASTING_DAYS)[:, None]
    line, coast = offset[:, None] + slope[:, None] * days, tracks.drag_km[:, :1] * days**2
    lead_km = _rejoining(coast, line, days / coasting_days)
    return Paths(np.zeros(len(tracks)), lead_km, Signs(drag, scatter, abs(slope)))


def longitude_motion(newest: Columns) -> Floats:
    """(objects, 2): SGP4's km of longitude in t days are the first times t plus the second t²."""
    span_s = _LUNAR_FORTNIGHT * 2 * np.pi / EARTH_RATE_RAD_S
    times_s = np.tile([0.0, span_s, -span_s], len(newest))
    states = reference_states(newest, np.full(len(newest), 3), times_s).reshape(-1, 3, 6)
    after, before = (mean_anomaly_to(states[:, k, :3], states[:, 0]) for k in (1, 2))
    span, a = span_s / time.DAY_S, axis_km(newest.elements)[:, None]
    return np.nan_to_num(
        np.column_stack([(after - before) / span, (after + before) / span**2]) * a / 2
    )


def keeps_longitude(tracks: Tracks, motion: Floats) -> Bools:
    """The synchronous objects that have stayed far nearer to one longitude than SGP4 would have."""
    _, scatter = _longitude(tracks, motion)
    return (
        tracks.has_history & (scatter < _BOX_KM) & (3 * scatter < root_mean_square(tracks.ahead_km))
    )


def at_longitude(tracks: Tracks, motion: Floats, days: Floats) -> Paths:
    centre, scatter = _longitude(tracks, motion)
    line = centre[:, None] - _east_km(motion, days)
    lead_km = _rejoining(np.zeros_like(line), line, days / _GEOSTATIONARY_COASTING_DAYS)
    return Paths(
        np.zeros(len(tracks)), lead_km, Signs(abs(motion[:, 1]), scatter, abs(motion[:, 0]))
    )


def _east_km(motion: Floats, days: Floats) -> Floats:
    return motion[:, :1] * days + motion[:, 1:] * days**2


def _longitude(tracks: Tracks, motion: Floats) -> tuple[Floats, Floats]:
    """In km from the newest set's: the middle of the box, and the scatter about it."""
    east_km = tracks.ahead_km + _east_km(motion, tracks.days)
    centre = median(np.where(abs(east_km) < _DETOUR_KM, east_km, np.nan))
    return centre, root_mean_square(east_km - centre[:, None])


def _own_line(tracks: Tracks) -> tuple[Floats, Floats, Floats]:
    """Its km at the epoch, its km/day, and the km within which three sets in four lie."""
    offset, slope = line_through(tracks.days, tracks.ahead_km, least_scatter=1.0)
    off_line = abs(tracks.ahead_km - offset[:, None] - slope[:, None] * tracks.days)
    return offset, slope, median(np.where(off_line >= median(off_line)[:, None], off_line, np.nan))


def _rejoining(coast: Floats, line: Floats, progress: Floats) -> Floats:
    return line + (coast - line) * np.exp(-(progress**2))
