"""Orbit Mean-elements Messages (CCSDS 502.0-B-2): in XML and KVN, and flat as CSV and JSON."""

import datetime as dt
import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Floats
from fastprop._catalog.columns import BOOKKEEPING, UNDATED, Columns
from fastprop._catalog.covariance_table import TERMS, triangles_of
from fastprop._catalog.covariances import covariance_origins, covariances_at_epochs
from fastprop._catalog.element_sets import RANGES
from fastprop._catalog.numbering import MAX_CATALOG_NUMBER
from fastprop._catalog.published import exactly_published
from fastprop._io.write.catalog_limits import Loss, on_one_line
from fastprop._io.write.ccsds_text import XML_DECLARATION, Item, in_ascii, kvn_text, xml_text
from fastprop._io.write.table_csv import exact_dates, exact_table

_VERSION = "2.0"
_UNSTATED = (0, 0, 999, 0, 0, ord("U"))  # as in BOOKKEEPING
_LABELS = ("OBJECT_NAME", "OBJECT_ID")
_METADATA = {
    "CENTER_NAME": "EARTH",
    "REF_FRAME": "TEME",
    "TIME_SYSTEM": "UTC",
    "MEAN_ELEMENT_THEORY": "SGP4",
}
_MEAN_ELEMENTS = ("EPOCH", *(key for key in RANGES if key != "BSTAR"))
_TLE_PARAMETERS = (
    *("EPHEMERIS_TYPE", "CLASSIFICATION_TYPE", "NORAD_CAT_ID", "ELEMENT_SET_NO", "REV_AT_EPOCH"),
    *("BSTAR", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"),
)
_SECTIONS = {
    "meanElements": _MEAN_ELEMENTS,
    "tleParameters": _TLE_PARAMETERS,
    "covarianceMatrix": ("COV_REF_FRAME", *TERMS),
}

Fields = dict[str, NDArray[Any]]  # a column a keyword; NaN and "" stand for no value


def omm_text(columns: Columns, syntax: str) -> tuple[str, list[Loss]]:
    """The file in "csv", "json", "xml" or "kvn", and what it lacks."""
    is_numbered = (columns.ids >= 0) & (columns.ids <= MAX_CATALOG_NUMBER)
    fields = _fields(columns) | _optional_fields(columns)
    fields["NORAD_CAT_ID"] = np.where(is_numbered, columns.ids.astype(object), "")
    losses = [
        Loss(
            ~is_numbered,
            "the id",
            "a catalog number, from --catalog-number or load's catalog_numbers",
        )
    ]
    if syntax in ("csv", "json"):
        fields["CCSDS_OMM_VERS"] = np.full(len(columns), _VERSION)
    if syntax == "csv":
        return exact_table(fields), losses
    if syntax == "kvn":
        for key in _LABELS:
            plain = np.array(list(map(in_ascii, fields[key].tolist())))
            losses.append(
                Loss(plain != fields[key], "the letters outside ASCII in the name", ".xml")
            )
            fields[key] = plain
    records = _records(fields)
    if syntax == "json":
        lines = (json.dumps(record, separators=(",", ":")) for record in records)
        return "[\n" + ",\n".join(lines) + "\n]\n", losses
    now = f"{dt.datetime.now(dt.UTC):%Y-%m-%dT%H:%M:%S}"
    messages = (_message(record, now) for record in records)
    if syntax == "kvn":
        return "\n".join(kvn_text("OMM", _VERSION, items) for items in messages), losses
    body = "".join(xml_text("OMM", _VERSION, items) for items in messages)
    return f"{XML_DECLARATION}<ndm>\n{body}</ndm>\n", losses


def stated_bookkeeping(columns: Columns) -> Floats:
    """With the customary values where a set has none: other programs need them all."""
    return np.where(np.isnan(columns.bookkeeping), _UNSTATED, columns.bookkeeping)


def _fields(columns: Columns) -> Fields:
    """In the order of CelesTrak's files."""
    fields: Fields = {
        "OBJECT_NAME": np.array(on_one_line(columns.names)),
        "OBJECT_ID": np.array(on_one_line(columns.designators)),
        "EPOCH": exact_dates(columns.epochs),
        "NORAD_CAT_ID": columns.ids,
        **dict(zip(RANGES, exactly_published(columns.elements).T, strict=True)),
        **dict(zip(BOOKKEEPING, stated_bookkeeping(columns).T, strict=True)),
    }
    for key in ("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH"):
        fields[key] = fields[key].astype(np.int64)
    fields["CLASSIFICATION_TYPE"] = fields["CLASSIFICATION_TYPE"].astype(np.uint32).view("U1")
    return {key: fields[key] for key in (*_LABELS, *_MEAN_ELEMENTS, *_TLE_PARAMETERS)}


def _optional_fields(columns: Columns) -> Fields:
    """Those that some object has. The standard lacks the first four, which only flat files get."""
    fields: Fields = {
        "BALLISTIC_M2_KG": columns.ballistic,
        "SRP_M2_KG": columns.srp,
        "HBR_M": columns.radius_m,
        "DRAG_UNCERTAINTY": np.where(columns.drag_uncertainty, columns.drag_uncertainty, np.nan),
    }
    fields = {key: values for key, values in fields.items() if not np.isnan(values).all()}
    if (is_dated := columns.created != UNDATED).any():
        dates = exact_dates(np.where(is_dated, columns.created, columns.epochs))
        fields["CREATION_DATE"] = np.where(is_dated, dates, "")
    if columns.has_covariance.any():
        triangles = triangles_of(covariances_at_epochs(columns))
        is_stated = ~np.isnan(triangles[:, 0])
        fields["COV_REF_FRAME"] = np.where(is_stated, "TEME", "")
        fields |= dict(zip(TERMS, triangles.T, strict=True))
        sources = covariance_origins(columns, is_stated)
        fields["COVARIANCE_SOURCE"] = np.where(is_stated, sources, "")
    return fields


def _records(fields: Fields) -> list[dict[str, Any]]:
    def is_given(key: str, value: Any) -> bool:
        return not math.isnan(value) if isinstance(value, float) else value != "" or key in _LABELS

    rows = zip(*(column.tolist() for column in fields.values()), strict=True)
    return [
        {key: value for key, value in zip(fields, row, strict=True) if is_given(key, value)}
        for row in rows
    ]


def _message(record: dict[str, Any], now: str) -> list[Item]:
    header = [
        ("CREATION_DATE", record.get("CREATION_DATE", now), ""),
        ("ORIGINATOR", "fastprop", ""),
    ]
    labels = {key: record[key] or "UNKNOWN" for key in _LABELS}
    metadata = [(key, value, "") for key, value in (labels | _METADATA).items()]
    data = [
        (section, [(key, _text(record[key]), "") for key in keys if key in record])
        for section, keys in _SECTIONS.items()
        if keys[0] in record
    ]
    return [("header", header), ("body", [("segment", [("metadata", metadata), ("data", data)])])]


def _text(value: Any) -> str:
    """The standard wants a decimal point before an exponent."""
    text = str(value)
    return text.replace("e", ".0e") if isinstance(value, float) and "." not in text else text
