"""load_cdm: Conjunctions from conjunction data messages."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fastprop._base import checks, time
from fastprop._base.errors import InputError, warn
from fastprop._catalog.covariance_checks import rtn_to_inertial
from fastprop._conjunctions.assess import RADII_M, with_probability
from fastprop._conjunctions.conjunctions import Conjunctions
from fastprop._conjunctions.events import REPAIRED_SUFFIX, Encounter
from fastprop._frames.rotations import eme2000_to_gcrf
from fastprop._io.read.cdm import Cdm, read_cdms
from fastprop._io.syntax.files import File, Part, files_in, folder_named, read_parts
from fastprop._io.syntax.text_file import OtherContent, text_file_of
from fastprop._report.report import UNKNOWN_CALLS, RunRecord

_MESSAGE_NAME = re.compile(r"(?i)\.(?:cdm|kvn|xml)(?:\.gz)?$")


def load_cdm(
    source: File | Iterable[File],
    *more_sources: File,
    radius_m: float | None = None,
    encoding: str | None = None,
    strict: bool = True,
) -> Conjunctions:
    """Read CCSDS conjunction data messages, and compute their probabilities afresh.

    A file holds one message or several, as KVN, XML, or Space-Track's JSON or CSV, and may be
    gzipped or zipped. A message whose covariance is zeros or a placeholder has NaN for its `pc`.

    Args:
        source, more_sources: The path of a file or a folder, "-" for standard input, an open
            file, a file's text, or a list of these.
        radius_m: The hard-body radius of both objects together, in m, in place of the messages'.
        encoding: The code page of files without a byte-order mark, if it is not UTF-8.
        strict: Raise an InputError at a bad message. If False, it is skipped with a warning.

    Returns:
        An event for each message, in the order of the files. The first object is OBJECT1, whatever
        its id. The frame is "eme2000" if all the states are in it, and else "gcrf".

    Example:
        >>> hits = fp.load_cdm("event_1.cdm", radius_m=20)  # doctest: +SKIP
    """
    hits, faults = read_messages(
        (source, *more_sources), radius_m, encoding, checks.flag(strict, "strict")
    )
    for fault in faults:
        warn(f"{fault} Skipped.")
    if hits is None:
        raise InputError(f"no message could be read. {faults[0]}")
    return hits


def read_messages(
    given_sources: Iterable[Any], radius_m: float | None, encoding: str | None, strict: bool
) -> tuple[Conjunctions | None, list[InputError]]:
    """The events of the good messages, if there are any, and what is wrong with the others."""
    if radius_m is not None:
        radius_m = checks.number(radius_m, "radius_m", *RADII_M)
    if not isinstance(encoding, str | None):
        raise InputError(f'encoding is {checks.shown(encoding)}; give a name such as "cp1251".')
    sources = [one for given in given_sources for one in _as_list(given)]
    if not sources:
        raise InputError("the list of files is empty; give at least one.")
    messages, faults = [], []
    for found in (found for one in sources for found in _read(one, radius_m, encoding, strict)):
        if isinstance(found, Cdm):
            messages.append(found)
        elif strict:
            raise found
        else:
            faults.append(found)
    return _conjunctions(messages, len(faults)) if messages else None, faults


def _as_list(given: Any) -> list[Any]:
    is_one = isinstance(given, str | bytes) or hasattr(given, "read")
    return list(given) if isinstance(given, Iterable) and not is_one else [given]


def _parts(source: Any) -> Iterator[Part | InputError]:
    if isinstance(source, str) and ("\n" in source or "\r" in source):
        yield Part("<text>", source)
        return
    try:
        if folder := folder_named(source):
            for path in files_in(folder):
                yield from [InputError(f"{path} is no CDM.")] if path.is_dir() else _parts(path)
        else:
            yield from read_parts(source)
    except InputError as error:
        yield error


def _read(
    source: Any, radius_m: float | None, encoding: str | None, strict: bool
) -> list[Cdm | InputError]:
    """The messages in all parts of a source, and its faults. Parts of other kinds are named."""
    found: list[Cdm | InputError] = []
    others, is_folder = [], folder_named(source) is not None
    for part in _parts(source):
        if isinstance(part, InputError):
            found.append(part)
            continue
        try:
            file = text_file_of(*part, encoding)
            found += read_cdms(file, radius_m)
        except OtherContent as error:
            if (is_folder or not strict) and _was_a_message(part):
                found.append(InputError(str(error)))
            else:
                others.append(str(error))
        except InputError as error:
            found.append(error)
        else:
            for note in file.notes.values():
                warn(note)
    if not found:
        return [InputError(others[0])]
    if others:
        whose = "a folder's" if is_folder else "an archive's"
        warn(f"left out {len(others):,} of {whose} files. {others[0]}")
    return found


def _was_a_message(part: Part) -> bool:
    """Whether a file without a CDM is one that lost its beginning, or all its content."""
    content = part.content.encode() if isinstance(part.content, str) else part.content
    is_named_so = _MESSAGE_NAME.search(part.name) is not None
    return is_named_so or not content.strip() or b"OBJECT_DESIGNATOR" in content


def _conjunctions(messages: list[Cdm], skipped: int) -> Conjunctions:
    def column(name: str) -> Any:
        return np.array([getattr(message, name) for message in messages])

    states, in_eme2000 = column("states"), column("frame") == "eme2000"
    if not in_eme2000.all():
        states[in_eme2000] = eme2000_to_gcrf(states[in_eme2000])
    ids, names, designators = map(np.array, zip(*(one.objects for one in messages), strict=True))
    distinct, firsts = np.unique(ids, return_index=True)
    start = column("tca").min()
    tca_s, ages_s = time.seconds_between(start, column("tca")), column("ages_s")
    notes = (("skipped", f"{skipped:,} that could not be read"),) if skipped else ()
    hits = Conjunctions(
        ids=distinct,
        names=names.ravel()[firsts],
        designators=designators.ravel()[firsts],
        status=np.zeros(len(distinct), np.int8),
        end_s=np.full(len(distinct), np.nan),
        force_calls=np.full(len(distinct), UNKNOWN_CALLS),
        frame="eme2000" if in_eme2000.all() else "gcrf",
        settings={"method": {"name": "cdm"}, "forces": {"name": "the originators' forces"}},
        _record=RunRecord(np.array(start), np.zeros(len(distinct), np.int8), notes),
        id1=ids[:, 0],
        id2=ids[:, 1],
        name1=names[:, 0],
        name2=names[:, 1],
        kind=np.full(len(messages), Encounter.CLOSEST, np.int8),
        tca_s=tca_s,
        state1=states[:, 0],
        state2=states[:, 1],
        age1_s=ages_s[:, 0],
        age2_s=ages_s[:, 1],
        staying_close=(),
        duration_s=float(tca_s.max()),
        threshold_km=math.inf,
        message_id=column("message_id"),
        stated_pc=column("stated_pc"),
        created_s=tca_s - column("lead_s"),
    )
    covariances = column("covariances")
    sources = np.char.add(
        column("covariance_sources"), np.where(column("repaired"), REPAIRED_SUFFIX, "")
    )
    return with_probability(
        hits,
        rtn_to_inertial(covariances[:, 0], hits.state1),
        rtn_to_inertial(covariances[:, 1], hits.state2),
        column("radius_m"),
        sources[:, 0],
        sources[:, 1],
        column("radius_source"),
    )
