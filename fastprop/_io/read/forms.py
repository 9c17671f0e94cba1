"""The forms in which a record gives an orbit, and which of them each row of a table has."""

import functools
import itertools
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from fastprop._base.errors import InputError
from fastprop._catalog.columns import Columns
from fastprop._io.read import omm, states, tle_cells
from fastprop._io.syntax.dates import join_epoch_parts
from fastprop._io.syntax.records import Message, Records
from fastprop._io.syntax.text_file import OtherContent

FORMATS = (
    "Give TLE, OMM, OPM, OEM, SP3, CPF, ITC, STK .e, or a table of states or of Keplerian elements."
)


class Form(NamedTuple):
    """A way to give an orbit."""

    name: str
    required: tuple[str, ...]
    marks: tuple[str, ...]  # a record with a value for one of these keys has this form
    read: Callable[[Records], Columns]
    header: str = ""  # an example


OMM = Form("OMMs", omm.REQUIRED, ("MEAN_MOTION",), omm.read_omm)
STATE = Form(
    "states",
    states.REQUIRED,
    ("X",),
    states.read_states,
    "id,name,epoch_utc,frame,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s",
)
LINES = Form("TLE lines", tle_cells.REQUIRED, ("TLE_LINE1", "TLE"), tle_cells.read_tle_cells)
KEPLERIAN = Form(
    "Keplerian elements",
    states.REQUIRED_OF_KEPLERIAN,
    ("SEMI_MAJOR_AXIS",),
    functools.partial(states.read_states, is_keplerian=True),
    "id,name,epoch_utc,frame,a_km,e,i_deg,raan_deg,argp_deg,mean_anomaly_deg",
)
_FORMS = (OMM, STATE, LINES, KEPLERIAN)  # of two that a record has, the earlier is used
_STANDS_FOR = {"TLE": tle_cells.REQUIRED, "TRUE_ANOMALY": ("MEAN_ANOMALY",)}
# Beside one of these, a semi-major axis is a mean one, which would be km off as an osculating one.
_OF_MEAN_ELEMENTS = {"MEAN_MOTION", "BSTAR", "MEAN_ELEMENT_THEORY", "EPHEMERIS_TYPE"}
_HEADINGS = {"REF_FRAME": "frame", "EPOCH": "epoch_utc"}


def form_of_message(message: Message) -> Form:
    keys = message.values.keys()
    if message.kind in ("OMM", "OEM"):
        return OMM if message.kind == "OMM" else STATE
    forms = (STATE, KEPLERIAN) if message.kind else _FORMS
    form = next((form for form in forms if not keys.isdisjoint(form.marks)), forms[0])
    return OMM if form is KEPLERIAN and keys & _OF_MEAN_ELEMENTS else form


def read_table(records: Records) -> Iterator[Columns]:
    """The orbits of a table's rows, in order. Rows may differ in their form."""
    join_epoch_parts(records)
    keys = records.cells.keys()
    forms = [form for form in _FORMS if not _missing(form, keys)]
    if KEPLERIAN in forms and keys & _OF_MEAN_ELEMENTS:
        forms.remove(KEPLERIAN)
    if not forms:
        raise _why_no_form(records)
    if len(forms) == 1:
        yield forms[0].read(records)
        return
    given = {form: np.any([records.filled(key) for key in form.marks], axis=0) for form in forms}
    if OMM in forms and STATE in forms and (given[OMM] & given[STATE]).any():
        message = "rows give both SGP4 elements and a state. The elements are used."
        records.source.note("elements and state", records.line(0), message)
    fallback = STATE if STATE in forms else forms[0]  # which knows the rows of ended objects
    runs = itertools.groupby(
        range(len(records)), lambda row: next((f for f in forms if given[f][row]), fallback)
    )
    for form, run in runs:
        rows = list(run)
        yield form.read(records if len(rows) == len(records) else records.take(rows))


def _missing(form: Form, keys: Collection[str]) -> list[str]:
    present = set(keys).union(*(_STANDS_FOR.get(key, ()) for key in keys))
    return [key for key in form.required if key not in present]


def _why_no_form(records: Records) -> InputError:
    """The error that names what the closest form lacks."""
    keys, name = records.cells.keys(), records.source.name
    is_mean = keys & _OF_MEAN_ELEMENTS
    forms = [STATE, OMM, LINES] if is_mean else [STATE, KEPLERIAN, OMM, LINES]
    form = min(forms, key=lambda form: len(_missing(form, keys)) / len(form.required))
    missing = _missing(form, keys)
    if len(missing) > 5 or len(missing) == len(form.required):
        return OtherContent(
            f"{name} is a table without element sets or states. {FORMATS} A table of areas and "
            "masses is given as the properties."
        )
    if not form.header:
        return InputError(
            f"{name} looks like a table of {form.name}, but has no column {', '.join(missing)}."
        )
    listed = ", ".join(f"{key} ({_HEADINGS[key]})" if key in _HEADINGS else key for key in missing)
    way_out = " Add a column named frame that holds teme, gcrf, eme2000 or itrf."
    return InputError(
        f"{name} looks like a table of {form.name}, but has no column for {listed}."
        f"{way_out if 'REF_FRAME' in missing else ''} The header is {form.header}."
    )
