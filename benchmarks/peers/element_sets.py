"""A catalog's element sets in the forms that other SGP4 libraries take."""

import numpy as np
from sgp4 import omm
from sgp4.api import Satrec

import fastprop as fp
from fastprop._catalog.catalog import columns_of
from fastprop._catalog.columns import REV_DAY_PER_RAD_MIN

_ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_UNUSED = {
    "OBJECT_NAME": "",
    "OBJECT_ID": "",
    "CLASSIFICATION_TYPE": "U",
    **dict.fromkeys(("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH"), 0),
    **dict.fromkeys(("MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"), 0.0),
}


def omm_records(catalog: fp.Catalog) -> list[dict[str, object]]:
    """OMM fields, with each object's position in the catalog for its number."""
    epochs = np.datetime_as_string(catalog.epochs, "us").tolist()
    return [
        {
            "NORAD_CAT_ID": row,
            "EPOCH": epochs[row],
            "MEAN_MOTION": n * REV_DAY_PER_RAD_MIN,
            "ECCENTRICITY": e,
            **dict(zip(_ANGLES, np.degrees(angles).tolist(), strict=True)),
            "BSTAR": bstar,
            **_UNUSED,
        }
        for row, (n, e, *angles, bstar) in enumerate(columns_of(catalog).elements.tolist())
    ]


def satrecs(catalog: fp.Catalog) -> list[Satrec]:
    records = [Satrec() for _ in range(len(catalog))]
    for record, fields in zip(records, omm_records(catalog), strict=True):
        omm.initialize(record, fields)
    return records
