"""Saving a catalog, in the format that the name of its file asks for."""

import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from fastprop._base.checks import one_of
from fastprop._base.errors import InputError
from fastprop._catalog.columns import OBJECT_COLUMNS, Columns
from fastprop._catalog.views import table_of_columns
from fastprop._io.versions import CATALOG_FORMAT, CATALOG_VERSION, CSV_VERSION, CSV_WITH_COVARIANCE
from fastprop._io.write.atomic import new_file, target_of
from fastprop._io.write.catalog_limits import extras_lost, require_plain_orbits, warn_of_losses
from fastprop._io.write.dispatch import extension_of
from fastprop._io.write.omm import omm_text
from fastprop._io.write.states_csv import print_texts
from fastprop._io.write.states_npz import put_arrays
from fastprop._io.write.table_csv import exact_dates, exact_table
from fastprop._io.write.tle import tle_text

FORMATS = ("tle", "3le", "csv", "json", "xml", "kvn", "npz")
_ENDINGS = {f".{name}": name for name in FORMATS} | {".2le": "tle", ".omm": "kvn"}


def catalog_format(path: Any, format: Any = None) -> str:
    """The one of FORMATS that is asked for. The path must be writable, or "-"."""
    if format is None:
        if (extension := extension_of(path, _ENDINGS, 'format="tle"')) == "-":
            raise InputError('standard output has no name to tell the format; give format="tle".')
        return _ENDINGS[extension]
    name = one_of(format, "format", FORMATS)
    if path != "-":
        target_of(path)
    elif name == "npz":
        raise InputError("an .npz archive cannot go to standard output; give the name of a file.")
    return name


def write_catalog(path: Any, columns: Columns, format: Any = None) -> None:
    if (name := catalog_format(path, format)) == "npz":
        _write_npz(target_of(path), columns)
        return
    require_plain_orbits(columns, name)
    if name in ("tle", "3le"):
        text, losses = tle_text(columns, with_names=name == "3le")
    elif columns.is_element_set.all():
        text, losses = omm_text(columns, name)
    else:
        text, losses = _table_text(columns), []
    if path == "-":
        print_texts([text.encode()])
    else:
        with new_file(target_of(path), len(text)) as file:
            file.write(text.encode())
    warn_of_losses(
        columns, "the output" if path == "-" else path, losses + extras_lost(columns, name)
    )


def _table_text(columns: Columns) -> str:
    """State vectors, and any element sets among them, in the columns of `to_pandas`."""
    version = CSV_WITH_COVARIANCE if columns.has_covariance.any() else CSV_VERSION
    table = table_of_columns(columns) | {"format_version": np.full(len(columns), version)}
    table["epoch_utc"] = np.char.add(exact_dates(columns.epochs), "Z")
    return exact_table(table)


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
