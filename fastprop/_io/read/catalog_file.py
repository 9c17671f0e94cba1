"""Reading the .npz file of a Catalog. It is checked in full, since kernels trust every index."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base.constants import FRAMES
from fastprop._catalog.columns import NO_BEHAVIOUR, OBJECT_COLUMNS, Columns, Kind
from fastprop._catalog.covariance_table import AXES, ORIGINS, CovarianceTable
from fastprop._catalog.forecasts import BEHAVIOURS, Forecast, StoredForces
from fastprop._catalog.manoeuvres import ORBIT_AXES, Burn
from fastprop._catalog.state_table import MAX_NODES, StateTable
from fastprop._io.read.stored import Arrays, array_of, require

_LEAST_COEFFICIENTS = 4  # of a cubic spline


def catalog_columns(arrays: Arrays) -> Columns:
    n = len(arrays["ids"])
    values = Columns.of(np.zeros(n), 0).by_name()
    for name, blank in values.items():
        is_left_out = name == "bookkeeping" and name not in arrays
        if name not in OBJECT_COLUMNS and not is_left_out:
            values[name] = array_of(arrays, name, blank.dtype.type, *blank.shape)
    for name, entries_of in _READERS.items():
        values[name] = np.full(n, None)
        if f"{name}.rows" in arrays:
            rows = array_of(arrays, f"{name}.rows", np.int64, len(arrays[f"{name}.rows"]))
            require((rows >= 0).all(), f"{name}.rows")
            for row, entry in zip(rows.tolist(), entries_of(arrays, len(rows)), strict=True):
                values[name][row] = entry
    columns = Columns(**values)
    require(np.isin(columns.kinds, list(Kind)).all(), "kinds")
    require(np.isin(columns.frames, range(len(FRAMES))).all(), "frames")
    require((columns.tables.astype(bool) == columns.is_tabulated).all(), "tables.rows")
    require(np.isfinite(columns.elements[columns.is_given_by_elements]).all(), "elements")
    require(np.isfinite(columns.states[columns.kinds == Kind.STATE_VECTOR]).all(), "states")
    require(columns.has_behaviour[columns.is_forecast].all(), "forecasts.rows")
    require(columns.comes_from_set[columns.has_behaviour].all(), "forecasts.behaviour")
    for forecast in columns.forecasts[columns.is_forecast]:
        is_spline = forecast.step_s > 0 and len(forecast.spline_s) >= _LEAST_COEFFICIENTS
        require(is_spline, "forecasts.spline_s")
    return columns


def _parts(arrays: Arrays, name: str, kind: Any, count: int, *shape: int) -> list[NDArray[Any]]:
    """The arrays that were saved end to end."""
    sizes = array_of(arrays, f"{name}.sizes", np.int64, count)
    require((sizes >= 0).all(), f"{name}.sizes")
    whole, ends = array_of(arrays, name, kind, sizes.sum(), *shape), np.cumsum(sizes).tolist()
    return [whole[low:high] for low, high in zip([0, *ends], ends, strict=False)]


def _words(arrays: Arrays, name: str, count: int, known: Any) -> list[str]:
    words = array_of(arrays, name, np.str_, count)
    require(np.isin(words, list(known)).all(), name)
    return list(words.tolist())


def _finite(arrays: Arrays, name: str, *shape: int) -> NDArray[Any]:
    values = array_of(arrays, name, np.float64, *shape)
    require(np.isfinite(values).all(), name)
    return values


def _tables(arrays: Arrays, count: int) -> Iterator[StateTable]:
    for table in map(
        StateTable,
        array_of(arrays, "tables.origin", np.str_, count).tolist(),
        _words(arrays, "tables.frame", count, FRAMES),
        _parts(arrays, "tables.instants", np.int64, count),
        _parts(arrays, "tables.states", np.float64, count, 6),
        _parts(arrays, "tables.offsets", np.int64, count),
        _parts(arrays, "tables.spans", np.int64, count, 2),
        _parts(arrays, "tables.nodes", np.int64, count),
        _parts(arrays, "tables.hermite", np.bool_, count),
    ):
        sizes = np.diff(table.offsets)
        is_whole = table.offsets[0] == 0 and table.offsets[-1] == len(table.instants)
        require(is_whole and len(table.states) == len(table.instants), "tables.offsets")
        segments = {len(part) for part in (sizes, table.spans, table.nodes, table.hermite)}
        require(len(segments) == 1 and len(sizes) > 0, "tables.spans")
        require((np.diff(table.spans.ravel()) >= 0).all(), "tables.spans")
        fits = (table.nodes >= 2) & (table.nodes <= np.minimum(sizes, MAX_NODES))
        require(fits.all(), "tables.nodes")
        yield table


def _covariances(arrays: Arrays, count: int) -> Iterator[CovarianceTable]:
    require(np.isin(arrays["covariances.axes"], list(AXES.values())).all(), "covariances.axes")
    for instants, axes, triangles, is_compact, source in zip(
        _parts(arrays, "covariances.instants", np.int64, count),
        _parts(arrays, "covariances.axes", np.int8, count),
        _parts(arrays, "covariances.triangles", np.float64, count, 21),
        array_of(arrays, "covariances.is_compact", np.bool_, count),
        _words(arrays, "covariances.source", count, ORIGINS),
        strict=True,
    ):
        require(len(instants) == len(axes) == len(triangles) > 0, "covariances.instants")
        precision = np.float32 if is_compact else np.float64
        yield CovarianceTable(instants, axes, triangles.astype(precision), source)


def _burns(arrays: Arrays, count: int) -> Iterator[tuple[Burn, ...]]:
    sizes = array_of(arrays, "burns.sizes", np.int64, count)
    require((sizes > 0).all(), "burns.sizes")
    total = int(sizes.sum())
    burns = map(
        Burn,
        array_of(arrays, "burns.ignition", np.int64, total).tolist(),
        array_of(arrays, "burns.cutoff", np.int64, total).tolist(),
        map(tuple, _finite(arrays, "burns.delta_v_km_s", total, 3).tolist()),
        _words(arrays, "burns.axes", total, (*ORBIT_AXES, *FRAMES)),
        _finite(arrays, "burns.spent_mass", total).tolist(),
    )
    for size in sizes.tolist():
        yield tuple(next(burns) for _ in range(size))


def _forecasts(arrays: Arrays, count: int) -> Iterator[Forecast]:
    settings = array_of(arrays, "forecasts.settings", np.str_, len(arrays["forecasts.settings"]))
    require(all(isinstance(json.loads(text), dict) for text in settings), "forecasts.settings")
    weathers = _parts(arrays, "forecasts.weather", np.uint8, len(settings))
    models = list(map(StoredForces, settings.tolist(), map(bytes, weathers)))
    carried = array_of(arrays, "forecasts.forces", np.int64, count)
    require(np.isin(carried, range(len(models))).all(), "forecasts.forces")
    behaviours = array_of(arrays, "forecasts.behaviour", np.int64, count)
    require(np.isin(behaviours, range(NO_BEHAVIOUR, len(BEHAVIOURS))).all(), "forecasts.behaviour")
    require(np.isfinite(arrays["forecasts.spline_s"]).all(), "forecasts.spline_s")
    return map(
        Forecast,
        array_of(arrays, "forecasts.start", np.int64, count).tolist(),
        [models[k] for k in carried.tolist()],
        behaviours.tolist(),
        _finite(arrays, "forecasts.step_s", count).tolist(),
        _parts(arrays, "forecasts.spline_s", np.float64, count),
        _finite(arrays, "forecasts.sigmas", count, 3, 3),
    )


_READERS = {
    "tables": _tables,
    "covariances": _covariances,
    "burns": _burns,
    "forecasts": _forecasts,
}
