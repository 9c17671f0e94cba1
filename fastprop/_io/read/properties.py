"""A table of areas, masses, coefficients and radii, matched to a catalog's objects."""

import numpy as np

from fastprop._base.checks import shown
from fastprop._base.errors import InputError
from fastprop._base.lists import first_few, rows_by
from fastprop._catalog.columns import Columns
from fastprop._catalog.numbering import MAX_CATALOG_NUMBER
from fastprop._catalog.selection import folded, rows_by_label
from fastprop._io.read import covariances
from fastprop._io.read.identity import parse_id, read_designators, read_labels
from fastprop._io.read.spacecraft import KEYS, read_coefficients
from fastprop._io.syntax.delimited import read_tables
from fastprop._io.syntax.keywords import IDENTITIES, OF_PROPERTIES
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import OtherContent, TextFile

_PROPERTY_COLUMNS = (
    "area_m2 (or area_km2) and mass_kg, or ballistic_m2_kg, or srp_m2_kg, or radius_m"
)
# How closely a row names an object. A row for one id goes before a row for all of one name.
_BY_NAME, _BY_DESIGNATOR, _BY_ID = 1, 2, 3
_LISTED = 10


def apply_properties(columns: Columns, source: TextFile) -> Columns:
    """The columns with the file's coefficients in place of their own."""
    tables = list(read_tables(source, OF_PROPERTIES))
    if not tables or not all(IDENTITIES & table.cells.keys() for table in tables):
        raise OtherContent(
            f"{source.name} has no header of a properties file. Give a CSV file with the columns "
            f"id or name, and {_PROPERTY_COLUMNS}."
        )
    if not any(table.cells.keys() & KEYS for table in tables):
        raise OtherContent(
            " ".join([*source.notes.values(), f"{source.name} has no column of properties."])
            + f" Give {_PROPERTY_COLUMNS}."
        )
    matcher = _Matcher(columns, source)
    for records in tables:
        matcher.apply(records)
    if not matcher.good_rows:
        first = min(source.rejected, default=None)
        fault = f" Line {first.line}: {first.reason}" if first else ""
        notes = "".join(f" {note}" for note in source.notes.values())
        raise InputError(f"{source.name} has no row of properties that can be used.{fault}{notes}")
    if unmatched := matcher.unmatched:
        listed = first_few([f"{shown(label)} (line {line})" for line, label in unmatched], _LISTED)
        source.notes["unmatched"] = (
            f"{source.name}: no object matches {len(unmatched):,} of the rows: {listed}. "
            "Check their ids and names."
        )
    return columns.with_rows(slice(None), **matcher.values)


class _Matcher:
    """Finds each row's objects, and keeps the closest row for each."""

    def __init__(self, columns: Columns, source: TextFile) -> None:
        self.columns, self.source = columns, source
        self.values = {
            name: getattr(columns, name).copy() for name in ("ballistic", "srp", "radius_m")
        }
        self.closeness = {name: np.zeros(len(columns), np.int8) for name in self.values}
        self.by_id = rows_by(columns.ids.tolist())
        self.by_designator = rows_by_label(columns.designators)
        self.by_name = rows_by_label(columns.names)
        # The first line and its value, by coefficient, closeness and first object.
        self.seen: dict[tuple[str, int, int], tuple[int, float]] = {}
        self.unmatched: list[tuple[int, str]] = []
        self.good_rows = 0

    def apply(self, records: Records) -> None:
        given = read_coefficients(records)
        if "BSTAR" in records.cells and len(records):
            message = f"BSTAR is not used in a table of properties. Give {_PROPERTY_COLUMNS}."
            records.source.note("BSTAR", records.line(0), message)
        if len(records) and not records.cells.keys().isdisjoint(covariances.KEYS):
            message = (
                "covariances and drag_uncertainty are not used in a table of properties. Give them "
                "beside the orbits, or with Catalog.with_covariance."
            )
            records.source.note("covariance", records.line(0), message)
        for row in records.rows(np.all([np.isnan(column) for column in given.values()], axis=0)):
            records.reject(row, f"the row sets nothing; give {_PROPERTY_COLUMNS}.")
        names, designators = read_labels(records, "OBJECT_NAME"), read_designators(records)
        ids = list(map(str.strip, records.text("NORAD_CAT_ID")))
        for row in records.rows(records.good):
            self.good_rows += 1
            closeness, objects = self._find(ids[row], designators[row], names[row])
            if objects:
                values = {name: column[row] for name, column in given.items()}
                self._set(records.line(row), values, closeness, objects)
            else:
                label = ids[row] or designators[row] or names[row]
                self.unmatched.append((records.line(row), label))

    def _find(self, id_text: str, designator: str, name: str) -> tuple[int, list[int]]:
        if objects := self.by_id.get(parse_id(id_text)):
            return _BY_ID, objects
        if objects := self.by_designator.get(folded(designator or id_text)):
            closeness = _BY_DESIGNATOR
        else:
            closeness, objects = _BY_NAME, self.by_name.get(folded(name), [])
        # A namesake with another catalog number or designator is another object.
        if parse_id(id_text) is not None:
            objects = np.compress(self.columns.ids[objects] > MAX_CATALOG_NUMBER, objects).tolist()
        if designator and closeness == _BY_NAME:
            objects = np.compress(self.columns.designators[objects] == "", objects).tolist()
        return closeness, objects

    def _set(self, line: int, values: dict[str, float], closeness: int, objects: list[int]) -> None:
        for name, value in values.items():
            if np.isnan(value):
                continue
            key = name, closeness, objects[0]
            earlier_line, earlier = self.seen.setdefault(key, (line, value))
            if earlier != value:
                clash = f"line {earlier_line} gives {self.columns.label(objects[0])} other values"
                raise self.source.error(line, f"{clash}. Keep one of the rows.")
            if earlier_line == line:
                chosen = np.compress(self.closeness[name][objects] < closeness, objects)
                self.values[name][chosen] = value
                self.closeness[name][chosen] = closeness
