"""A table of the air's density against altitude."""

import numpy as np

from fastprop._base.checks import Floats
from fastprop._base.errors import InputError, warn
from fastprop._io.syntax.delimited import read_tables
from fastprop._io.syntax.keywords import OF_AIR
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import TextFile

VERSION = 1
_HIGHEST_KM = 50_000


def read_density(source: TextFile) -> tuple[Floats, Floats, Floats | None]:
    """Rising altitudes, their densities, and their scale heights if the file has any.

    Every fault is an error: without one of its rows, a table is another atmosphere.
    """
    tables = list(read_tables(source, OF_AIR))
    if not tables or not all({"ALTITUDE", "DENSITY"} <= table.cells.keys() for table in tables):
        raise InputError(
            f"{source.name} has no header of a density table. Give a CSV file with the columns "
            "altitude_km, density_kg_m3 and, if you have it, scale_height_km."
        )
    has_scale = any("SCALE_HEIGHT" in table.cells for table in tables)
    rows = np.concatenate([_rows(table, has_scale) for table in tables])
    if source.rejected:
        raise InputError(str(min(source.rejected)))
    fewest_rows = 1 if has_scale else 2
    if len(rows) < fewest_rows:
        raise InputError(f"{source.name} has too few rows; give two, or one with a scale height.")

    lines, altitude, density, scale = rows[np.argsort(rows[:, 1], kind="stable")].T
    repeated = np.diff(altitude) == 0
    if repeated.any():
        row = np.argmax(repeated)
        problem = f"line {lines[row]:.0f} is for {altitude[row]:g} km too. Keep one of the rows."
        raise source.error(int(lines[row + 1]), problem)
    not_falling = np.diff(density) >= 0
    if not has_scale and not_falling.any():
        row = np.argmax(not_falling) + 1
        problem = (
            f"the density at {altitude[row]:g} km, {density[row]:g}, is no less than below it."
        )
        raise source.error(int(lines[row]), f"{problem} Correct it, or give scale heights.")
    for note in source.notes.values():
        warn(note)
    return altitude, density, scale if has_scale else None


def _rows(records: Records, has_scale: bool) -> Floats:
    """(rows, 4): the line, the altitude, the density and the scale height."""
    records.require_format(VERSION)
    altitude, density = records.numbers("ALTITUDE"), records.numbers("DENSITY")
    scale = records.numbers("SCALE_HEIGHT", required=has_scale)
    for key, bad, way_out in (
        ("ALTITUDE", altitude > _HIGHEST_KM, "give km, or call the column altitude_m"),
        ("DENSITY", density <= 0, "give a positive number, with all its digits"),
        ("SCALE_HEIGHT", scale <= 0, "give a positive number"),
    ):
        records.reject_values(bad, key, way_out)
    return np.column_stack([records.lines, altitude, density, scale])
