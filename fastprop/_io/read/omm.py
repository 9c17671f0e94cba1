"""Orbit Mean-elements Messages (CCSDS 502.0-B), from any syntax."""

from dataclasses import replace

import numpy as np

from fastprop._base.checks import Ints
from fastprop._catalog.columns import Columns, elements_from_published
from fastprop._catalog.element_sets import ONLY_SGP4, RANGES, type_doubts, type_faults
from fastprop._catalog.numbering import MAX_CATALOG_NUMBER
from fastprop._io.read.bookkeeping import read_bookkeeping
from fastprop._io.read.covariances import with_record_covariances
from fastprop._io.read.identity import read_identities
from fastprop._io.read.precedence import read_creation_dates
from fastprop._io.read.spacecraft import read_coefficients
from fastprop._io.read.tle_epochs import note_other_lines
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.records import Records

REQUIRED = ("EPOCH", *RANGES)
_SGP4 = ("", "SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE")


def read_omm(records: Records) -> Columns:
    require_sgp4(records)
    if records.kind and records.unended == "BSTAR":
        # Cut before its exponent it is still a number, and a whole OMM goes on after it.
        way_out = "the file ends there and may be cut off. If it is whole, end the line"
        records.reject_value(len(records) - 1, "BSTAR", way_out)
    epochs = read_epochs(records)
    if "REF_FRAME_EPOCH" in records.cells:
        frozen = read_epochs(records, "REF_FRAME_EPOCH", by_hand=True) != epochs
        for row in records.rows(records.filled("REF_FRAME_EPOCH") & frozen):
            message = "REF_FRAME_EPOCH is not used: SGP4's elements are in the TEME of their date."
            records.source.note("frame epoch", records.line(row, "REF_FRAME_EPOCH"), message)
    note_other_lines(records, epochs)
    return element_sets(records, epochs)


def require_sgp4(records: Records) -> None:
    records.require_word("MEAN_ELEMENT_THEORY", _SGP4, ONLY_SGP4)
    records.require_word("CENTER_NAME", ("", "EARTH"), "give an orbit about the Earth")
    records.require_word("REF_FRAME", ("", "TEME"), "SGP4 element sets are in TEME")


def element_sets(records: Records, epochs: Ints) -> Columns:
    """The records whose elements are possible, as columns."""
    types = records.numbers("EPHEMERIS_TYPE", required=False)
    for row, fault in type_faults(types).items():
        records.reject_value(row, "EPHEMERIS_TYPE", fault)
    published = np.empty((len(records), len(RANGES)))
    for column, (key, (low, high, wanted)) in enumerate(RANGES.items()):
        published[:, column] = values = records.numbers(key)
        records.reject_values((values < low) | (values > high), key, f"give a value {wanted}")
    ids, names, designators = read_identities(records, MAX_CATALOG_NUMBER)
    records.reject_values(ids < 0, "NORAD_CAT_ID", "it cannot be negative")
    coefficients = read_coefficients(records)
    elements = elements_from_published(published)
    columns = Columns.of(
        ids, epochs, "teme", names=names, designators=designators, elements=elements, **coefficients
    )
    created, bookkeeping = read_creation_dates(records), read_bookkeeping(records, types)
    columns = replace(columns, created=created, bookkeeping=bookkeeping)
    for row, doubt in type_doubts(np.where(records.good, types, 0), elements).items():
        line = records.line(row, "EPHEMERIS_TYPE")
        records.source.note_object(doubt, line, columns.label(row), doubt)
    return with_record_covariances(records, columns)[records.good]
