"""The splines in which a forecast's leads are held."""

import numpy as np

from fastprop._base.checks import Floats
from fastprop._catalog.columns import Columns
from fastprop.kernels.analytic.sgp4_lead import Leads


def splines_through(values: Floats) -> Floats:
    """(n, knots + 2): the uniform cubic B-splines through (n, knots) values, of three or more.

    The first and the last interval are parabolas, so a steady drag is followed exactly. Each row
    has the same bits in any company, which a library's solver does not promise.
    """
    y = np.ascontiguousarray(values.T)
    knots = len(y)
    # At each knot c[j-1] + 4 c[j] + c[j+1] = 6 y[j]; with m for c's second difference, c = y - m/6.
    m, diagonal = np.zeros_like(y), np.full(knots, 4.0)
    m[1:-1] = 6 * (y[:-2] - 2 * y[1:-1] + y[2:])
    diagonal[1] += 1
    diagonal[-2] += 1
    for j in range(2, knots - 1):
        diagonal[j] -= 1 / diagonal[j - 1]
        m[j] -= m[j - 1] / diagonal[j - 1]
    for j in range(knots - 2, 0, -1):
        m[j] = (m[j] - m[j + 1]) / diagonal[j]
    m[0], m[-1] = m[1], m[-2]
    c = y - m / 6
    return np.vstack([2 * c[0] - c[1] + m[0], c, 2 * c[-1] - c[-2] + m[-1]]).T.copy()


def leads_of(columns: Columns) -> Leads:
    """Of objects that are all forecast. Those of two releases may differ in their knots."""
    forecasts = columns.forecasts.tolist()
    sizes = np.array([len(one.spline_s) for one in forecasts])
    splines = np.zeros((len(sizes), sizes.max()))
    splines[np.arange(sizes.max()) < sizes[:, None]] = np.concatenate(
        [one.spline_s for one in forecasts]
    )
    return Leads(np.array([one.step_s for one in forecasts]) / 60, sizes - 3, splines / 60)


def rough_leads_s(leads: Leads, ages_s: Floats) -> tuple[Floats, Floats]:
    """Each lead and its rate at an age, by the straight line between two coefficients."""
    steps = ages_s / 60 / leads.steps_min
    knot = np.clip(steps, 0, leads.intervals - 1).astype(np.int64)
    before, after = (leads.splines_min[np.arange(len(knot)), knot + k] for k in (1, 2))
    return 60 * (before + (after - before) * (steps - knot)), (after - before) / leads.steps_min
