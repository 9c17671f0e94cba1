"""Saving a catalog, in the format that the name of its file asks for."""

import zipfile
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from fastprop._base.errors import InputError
from fastprop._catalog.columns import OBJECT_COLUMNS, Columns
from fastprop._io.versions import CATALOG_FORMAT, CATALOG_VERSION
from fastprop._io.write.atomic import new_file, target_of
from fastprop._io.write.dispatch import extension_of
from fastprop._io.write.states_npz import put_arrays


def write_catalog(path: Any, columns: Columns) -> None:
    if (extension := extension_of(path, _WRITERS)) == "-":
        raise InputError('a catalog cannot go to "-"; give the name of a file, such as ahead.npz.')
    _WRITERS[extension](target_of(path), columns)


def _write_npz(target: Path, columns: Columns) -> None:
    """Every column as it is. One of objects becomes the rows that have one, and their fields."""
    arrays: dict[str, Any] = {"format": CATALOG_FORMAT, "format_version": CATALOG_VERSION}
    arrays |= {name: x for name, x in columns.by_name().items() if name not in OBJECT_COLUMNS}
    for name, fields_of in _FIELDS.items():
        column = getattr(columns, name)
        if len(rows := np.flatnonzero(column.astype(bool))):
            own = {"rows": rows, **fields_of(column[rows])}
            arrays |= {f"{name}.{field}": values for field, values in own.items()}
    size = sum(np.asarray(values).nbytes for values in arrays.values())
    with new_file(target, size) as file, zipfile.ZipFile(file, "w") as archive:
        put_arrays(archive, arrays)


def _stacked(entries: Collection[Any], *names: str) -> dict[str, Any]:
    return {name: np.array([getattr(entry, name) for entry in entries]) for name in names}


def _end_to_end(name: str, parts: list[Any]) -> dict[str, Any]:
    """Arrays of several lengths as one, with those lengths."""
    return {name: np.concatenate(parts), f"{name}.sizes": [len(part) for part in parts]}


def _ragged(entries: Collection[Any], *names: str) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for name in names:
        arrays |= _end_to_end(name, [getattr(entry, name) for entry in entries])
    return arrays


def _tables(tables: Collection[Any]) -> dict[str, Any]:
    arrays = _ragged(tables, "instants", "states", "offsets", "spans", "nodes", "hermite")
    return arrays | _stacked(tables, "origin", "frame")


def _covariances(tables: Collection[Any]) -> dict[str, Any]:
    arrays = _ragged(tables, "instants", "axes", "triangles") | _stacked(tables, "source")
    arrays["triangles"] = arrays["triangles"].astype(np.float64)
    return arrays | {"is_compact": [table.triangles.dtype == np.float32 for table in tables]}


def _burns(plans: Collection[Any]) -> dict[str, Any]:
    burns = [burn for plan in plans for burn in plan]
    return _stacked(burns, *burns[0]._fields) | {"sizes": [len(plan) for plan in plans]}


def _forecasts(forecasts: Collection[Any]) -> dict[str, Any]:
    models = list(dict.fromkeys(forecast.forces for forecast in forecasts))
    return {
        **_stacked(forecasts, "start", "behaviour", "step_s", "sigmas"),
        **_ragged(forecasts, "spline_s"),
        "forces": [models.index(forecast.forces) for forecast in forecasts],
        "settings": [model.settings for model in models],
        **_end_to_end("weather", [np.frombuffer(model.weather, np.uint8) for model in models]),
    }


_FIELDS = {"tables": _tables, "covariances": _covariances, "burns": _burns, "forecasts": _forecasts}
_WRITERS: dict[str, Callable[[Path, Columns], None]] = {".npz": _write_npz}
