"""Whether some fixes can give an orbit, and whether the orbit that they gave is to be trusted."""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Ints
from fastprop._base.errors import InputError, warn
from fastprop._catalog.elements import conics_of_states
from fastprop._determination.arc import Arc
from fastprop._determination.final_fit import Fit
from fastprop._determination.fixes import Fixes, instants_of
from fastprop._forces.model import Forces
from fastprop._io.read.fixes import FARTHEST_KM

_FEWEST_FIXES, _SHORTEST_S, _LONGEST_DAYS = 6, 300.0, 30
_FAR_KM = 10.0  # residuals beyond it are no fit, unless the fixes are stated to be that poor
_POOR_KM = 0.1
_MANY = 0.25  # of the fixes
_RUN = 3  # of rejected fixes at the end
_ODD_SPEED_KM_S = 0.03


def usable_rows(fixes: Fixes, forces: Forces) -> Ints:
    """In order of time, without those that lie in the Earth or have a receiver's default date."""
    instants, radii = instants_of(fixes), np.linalg.norm(fixes.position_km, axis=1)
    rows = np.flatnonzero((radii > forces.radius_km) & (radii < FARTHEST_KM))
    rows = rows[np.argsort(instants[rows], kind="stable")]
    if len(rows):
        days = time.seconds_between(instants[rows[len(rows) // 2]], instants[rows]) / time.DAY_S
        if np.mean(abs(days) > _LONGEST_DAYS) <= _MANY:
            rows, days = rows[abs(days) <= _LONGEST_DAYS], days[abs(days) <= _LONGEST_DAYS]
        if np.ptp(days) > _LONGEST_DAYS:
            first, last = time.format_utc(instants[rows[[0, -1]]], "s")
            raise InputError(
                f"the fixes run from {first}Z to {last}Z, and one orbit is fitted to at most "
                f"{_LONGEST_DAYS} days. Give the last day or two."
            )
    _require_enough(instants[rows], "usable" if len(rows) < len(fixes) else "given")
    return rows


def _require_enough(instants: Ints, which: str) -> None:
    if (count := len(np.unique(instants))) < _FEWEST_FIXES:
        raise InputError(
            f"too few fixes: the {which} ones are at {count} different times, and an orbit needs "
            f"{_FEWEST_FIXES}. Give more fixes."
        )
    if (span_s := time.seconds_between(instants[0], instants[-1])) < _SHORTEST_S:
        raise InputError(
            f"the arc is too short: the {which} fixes span {span_s:.0f} s, and an orbit needs "
            f"{_SHORTEST_S:.0f} s. Give a longer arc, at best a revolution or more."
        )


def no_orbit(problem: str, frame: str) -> InputError:
    return InputError(
        f"{problem}. Check that they are of one object and in the frame {frame}, that every burn "
        "is given, and that the forces are enough; or give a shorter arc."
    )


def rms_km(fit: Fit) -> float:
    """Of the accepted fixes' distances."""
    return float(np.sqrt(3 * np.mean(fit.residuals[fit.accepted, :3] ** 2)))


def judge(arc: Arc, fit: Fit, stated_km: float, frame: str) -> None:
    """Refuse a fit that failed, and warn of one that is doubtful."""
    if not fit.sigma_km <= max(_FAR_KM, 3 * stated_km):
        raise no_orbit(f"the best orbit is {rms_km(fit):,.0f} km from the fixes", frame)
    if not fit.converged or not np.isfinite(fit.covariance).all():
        raise no_orbit("the fit to the fixes does not converge", frame)
    _require_enough(arc.instants[fit.accepted], "accepted")

    is_noise = fit.correlation < 4 and fit.sigma_km < max(10 * _POOR_KM, 3 * stated_km)
    if rms_km(fit) > _POOR_KM and not is_noise:
        warn(
            f"the orbit is {1000 * rms_km(fit):,.0f} m from the fixes, and not by their noise "
            f"alone. A burn may be missing, the times rounded, the frame not {frame}, or the arc "
            f"too long for the forces, {arc.options.forces}. Look at the plot of the residuals."
        )
    first, last = np.flatnonzero(fit.accepted)[[0, -1]]
    span_s = time.seconds_between(arc.instants[first], arc.instants[last])
    period_s = conics_of_states(fit.estimate.guess.states, arc.gravity.mu).period_s[0]
    if not span_s >= period_s / 2:
        warn(
            f"the fixes span {span_s / 60:,.0f} minutes, less than half a revolution. A receiver's "
            "slow errors then pass for the orbit, and the covariance does not hold them. Give a "
            "longer arc."
        )
    if (count := len(arc) - 1 - last) >= _RUN:
        warn(
            f"the last {count:,} fixes, after {time.format_utc(arc.instants[last], 's')}Z, are all "
            "rejected, so the orbit may be out of date. If there was a burn, give it, or fit only "
            "the fixes after it."
        )
    elif (count := np.count_nonzero(~fit.accepted)) > max(_MANY * len(arc), _RUN):
        warn(
            f"{count:,} of {len(arc):,} fixes are rejected. If they lie together in the plot of "
            "the residuals, a burn or a jump of the clock may be the cause."
        )
    speeds = np.linalg.norm(fit.residuals[fit.accepted, 3:], axis=1)
    if len(speeds := speeds[~np.isnan(speeds)]) and np.median(speeds) > _ODD_SPEED_KM_S:
        warn(
            f"the velocities are {1000 * np.median(speeds):,.0f} m/s from the orbit, and so have "
            f"next to no weight. Are they in the frame of the positions, {frame}, and their unit?"
        )
