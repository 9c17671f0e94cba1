"""Orbit Mean-elements Messages (CCSDS 502.0-B), from any syntax, and the checks of element sets."""

import numpy as np

from fastprop._base.checks import Ints
from fastprop._catalog.columns import Columns, elements_from_published
from fastprop._io.read.identity import MAX_CATALOG_NUMBER, read_identities
from fastprop._io.read.spacecraft import read_coefficients
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.records import Records

# In the order of Columns.elements. An orbit at the Earth's surface makes 17 revolutions a day.
_RANGES = {
    "MEAN_MOTION": (0.001, 18.0, "from 0.001 to 18 revolutions a day"),
    "ECCENTRICITY": (0.0, np.nextafter(1, 0), "from 0 to below 1"),
    "INCLINATION": (0.0, 180.0, "from 0 to 180 degrees"),
    "RA_OF_ASC_NODE": (-360.0, 360.0, "within 360 degrees of 0"),
    "ARG_OF_PERICENTER": (-360.0, 360.0, "within 360 degrees of 0"),
    "MEAN_ANOMALY": (-360.0, 360.0, "within 360 degrees of 0"),
    "BSTAR": (-1000.0, 1000.0, "within 1000 of 0"),
}
REQUIRED = ("EPOCH", *_RANGES)
_SGP4 = ("", "SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE")
_ONLY_SGP4 = "only SGP4 element sets can be propagated. Give one, or a state vector"


def read_omm(records: Records) -> Columns:
    """The good element sets among the records."""
    records.require_word("MEAN_ELEMENT_THEORY", _SGP4, _ONLY_SGP4)
    records.require_word("CENTER_NAME", ("", "EARTH"), "give an orbit about the Earth")
    records.require_word("REF_FRAME", ("", "TEME"), "SGP4 element sets are in TEME")
    if records.kind and records.unended == "BSTAR":
        # Cut before its exponent it is still a number, and a whole OMM goes on after it.
        way_out = "the file ends there and may be cut off. If it is whole, end the line"
        records.reject_value(len(records) - 1, "BSTAR", way_out)
    return element_sets(records, read_epochs(records))


def element_sets(records: Records, epochs: Ints) -> Columns:
    """The records whose elements are possible, as columns."""
    types = records.numbers("EPHEMERIS_TYPE", required=False)
    for row in records.rows(types > 3):
        theory = "SGP4-XP" if types[row] == 4 else "another theory"
        records.reject_value(row, "EPHEMERIS_TYPE", f"that marks {theory}, and {_ONLY_SGP4}")
    published = np.empty((len(records), len(_RANGES)))
    for column, (key, (low, high, wanted)) in enumerate(_RANGES.items()):
        published[:, column] = values = records.numbers(key)
        for row in records.rows((values < low) | (values > high)):
            records.reject_value(row, key, f"give a value {wanted}")
    ids, names, designators = read_identities(records, MAX_CATALOG_NUMBER)
    for row in records.rows(ids < 0):
        records.reject_value(row, "NORAD_CAT_ID", "it cannot be negative")
    coefficients = read_coefficients(records)
    elements = elements_from_published(published)
    columns = Columns.of(
        ids, epochs, "teme", names=names, designators=designators, elements=elements, **coefficients
    )
    return columns[records.good]
