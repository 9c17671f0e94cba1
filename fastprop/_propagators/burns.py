"""Flying burns: each ends an object's leg, and begins another from the state that it leaves."""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._catalog.columns import Columns
from fastprop._catalog.manoeuvres import ORBIT_AXES, Burn
from fastprop._forces.thrust import thrust_parameters
from fastprop._frames.orbit_axes import orbit_axes
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.from_states import in_axes_of_start
from fastprop._propagators.legs import LEAD_S, LegBuilder, Legs, Origins
from fastprop._propagators.options import RunOptions


def build_legs(
    columns: Columns, options: RunOptions, pool: WorkerPool, low_s: Floats, high_s: Floats
) -> LegBuilder:
    """All the legs that each object needs from `low_s` to `high_s`, with its burns."""
    starts = options.starts(columns)
    lasts = time.after(starts, high_s + LEAD_S).tolist()
    plans: list[list[Burn]] = [
        [burn for burn in burns or () if burn.ignition <= last]
        for burns, last in zip(columns.burns, lasts, strict=True)
    ]
    firsts = np.array(
        [plan[0].ignition if plan else t for plan, t in zip(plans, starts, strict=True)]
    )
    low_s = np.minimum(
        low_s, time.seconds_between(starts, firsts)
    )  # a burn before the start counts
    builder = LegBuilder(columns, options, pool, low_s, high_s)
    builder.add_free_flight(firsts)
    for k in range(max(map(len, plans))):
        owners = np.flatnonzero([len(plan) > k for plan in plans])
        _add_burns(builder, owners, [plans[i][k] for i in owners])
    return builder


def _add_burns(builder: LegBuilder, owners: Ints, burns: list[Burn]) -> None:
    """The next burn of each of some objects."""
    ignitions, cutoffs = np.array([(burn.ignition, burn.cutoff) for burn in burns]).T
    origins = builder.origins_at(owners, ignitions)
    delta_v = _delta_v(burns, ignitions, builder.starts[owners])
    is_impulse = cutoffs == ignitions
    for k in np.flatnonzero(is_impulse):
        origins.states[k, 3:] += delta_v[k] @ _axes(burns[k].axes, origins.states[k])
    _restart(builder, owners, origins, np.flatnonzero(is_impulse))

    if len(arcs := np.flatnonzero(~is_impulse)):
        thrust = np.array([thrust_parameters(burns[k], delta_v[k]) for k in arcs])
        _restart(builder, owners, origins, arcs, thrust)
        over = arcs[
            builder.seconds(owners[arcs], cutoffs[arcs]) - LEAD_S <= builder.high_s[owners[arcs]]
        ]
        if len(over):
            at_cutoff = builder.origins_at(owners[over], cutoffs[over])
            _restart(builder, owners[over], at_cutoff, np.arange(len(over)))


def _restart(
    builder: LegBuilder, owners: Ints, origins: Origins, used: Ints, thrust: Floats | None = None
) -> None:
    """From here on, some of the objects are integrated from their origins."""
    owners, instants = owners[used], origins.instants[used]
    own = Origins(instants, origins.states[used], schedules.outcome_part(origins.outcome, used))
    builder.end_legs(owners, instants)
    legs = Legs(owners, builder.seconds(owners, instants) - LEAD_S, np.full(len(owners), np.inf))
    builder.add_integrated(legs, builder.columns[owners], own, 1.0, thrust)


def _delta_v(burns: list[Burn], ignitions: Ints, starts: Ints) -> Floats:
    """In an orbit's own axes as it is given, and from any frame in the axes of integration."""
    vectors = np.array([(*burn.delta_v_km_s, 0.0, 0.0, 0.0) for burn in burns])
    frames = ["inertial" if burn.axes in ORBIT_AXES else burn.axes for burn in burns]
    codes = np.array([FRAMES.index(frame) for frame in frames], np.int8)
    return in_axes_of_start(vectors, ignitions, codes, starts)[:, :3]


def _axes(name: str, state: Floats) -> Floats:
    """As rows."""
    if name not in ORBIT_AXES:
        return np.eye(3)
    return orbit_axes(state[None], along_velocity=name != "rtn", any_plane=False)[0]
