"""Made-up records in every format that `load` reads, written here without fastprop's help."""

import io
import json

import numpy as np

import fastprop as fp

ELEMENTS = ("MEAN_MOTION", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE")
ELEMENTS += ("ARG_OF_PERICENTER", "MEAN_ANOMALY", "BSTAR")
STATE = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
STATE_HEADER = "id,name,epoch_utc,frame,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s"
VECTOR = [6655.994213, -1218.575125, -82.917731, 1.115482081, 6.470426053, 3.701014957]


def omm(**changes):
    return {
        "OBJECT_NAME": "KESTREL 1",
        "OBJECT_ID": "2021-044C",
        "EPOCH": "2024-02-05T08:48:19.938816",
        "MEAN_MOTION": "15.10432217",
        "ECCENTRICITY": "0.0013466",
        "INCLINATION": "97.6381",
        "RA_OF_ASC_NODE": "107.8590",
        "ARG_OF_PERICENTER": "50.4670",
        "MEAN_ANOMALY": "308.5502",
        "EPHEMERIS_TYPE": "0",
        "NORAD_CAT_ID": "48901",
        "BSTAR": "0.00027077",
        "MEAN_MOTION_DOT": "0.00001602",
    } | changes


OMMS = [
    omm(),
    omm(OBJECT_NAME="HERON, DEB", OBJECT_ID="1999-025DMH", NORAD_CAT_ID="270123", BSTAR="-0.0012"),
    omm(OBJECT_NAME="PLOVER", OBJECT_ID="", NORAD_CAT_ID="17", MEAN_MOTION="1.00271234"),
]


def opm(**changes):
    head = {"OBJECT_NAME": "KESTREL 1", "OBJECT_ID": "2021-044C", "CENTER_NAME": "EARTH"}
    head |= {"REF_FRAME": "GCRF", "TIME_SYSTEM": "UTC", "EPOCH": "2024-02-05T08:48:19.5"}
    return head | dict(zip(STATE, map(str, VECTOR), strict=True)) | changes


def checksummed(line):
    total = sum(int(c) for c in line if c.isdigit()) + line.count("-")
    return f"{line}{total % 10}"


def tle_lines(number="48901", epoch="24036.36689744", bstar=" 27077-3", e="0013466", kind=0):
    return [
        checksummed(f"1 {number}U 21044C   {epoch}  .00001602  00000-0 {bstar} {kind}  999"),
        checksummed(f"2 {number}  97.6381 107.8590 {e}  50.4670 308.5502 15.1043221714525"),
    ]


def tle(name="KESTREL 1", **fields):
    return "\n".join([name, *tle_lines(**fields)]) + "\n"


def as_csv(records, delimiter=","):
    rows = [records[0].keys(), *(record.values() for record in records)]
    quoted = ([f'"{cell}"' if delimiter in cell else cell for cell in row] for row in rows)
    return "".join(delimiter.join(row) + "\n" for row in quoted)


def as_json(records):
    return json.dumps(records, indent=1, ensure_ascii=False) + "\n"


def _kind(record):
    return "OPM" if "X" in record else "OMM"


def as_kvn(records):
    return "".join(
        f"CCSDS_{_kind(record)}_VERS = 2.0\nCOMMENT made up\n"
        + "".join(f"{key} = {value}\n" for key, value in record.items())
        for record in records
    )


def as_xml(records):
    messages = (
        f'<{_kind(record).lower()} version="2.0"><body><segment>\n'
        + "".join(f"<{key}>{value}</{key}>\n" for key, value in record.items())
        + f"</segment></body></{_kind(record).lower()}>\n"
        for record in records
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{"".join(messages)}</ndm>\n'


def as_oem(records, comments="", later=""):
    text = "CCSDS_OEM_VERS = 2.0\nORIGINATOR = NOBODY\n"
    for record in records:
        meta = (f"{key} = {record[key]}\n" for key in record if key not in ("EPOCH", *STATE))
        first = " ".join(record[key] for key in ("EPOCH", *STATE))
        text += f"META_START\n{''.join(meta)}META_STOP\n{comments}{first}\n{later}"
    return text


def state_csv(*rows, header=STATE_HEADER):
    return "\n".join([header, *rows]) + "\n"


def state_row(id="7", name="A", epoch="2024-02-05T08:48:19.5", frame="teme", vector=VECTOR):
    return ",".join([id, name, epoch, frame, *map(str, vector)])


def load(content, **options):
    file = io.StringIO(content, newline="") if isinstance(content, str) else io.BytesIO(content)
    return fp.load(file, **options)


def assert_same(one, other):
    for name in ("ids", "names", "designators", "epochs", "frames"):
        np.testing.assert_array_equal(getattr(one._columns, name), getattr(other._columns, name))
    for name in ("elements", "states", "ballistic", "srp"):
        ours, theirs = getattr(one._columns, name), getattr(other._columns, name)
        np.testing.assert_allclose(ours, theirs, rtol=1e-14)
