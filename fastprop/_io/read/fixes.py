"""A table of GNSS fixes, as receivers and people save it."""

import re
from collections import Counter
from typing import Any, NamedTuple

import erfa
import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats, Ints, shown
from fastprop._base.constants import EARTH_RADIUS_KM, FLATTENING
from fastprop._base.errors import InputError, warn
from fastprop._base.lists import LISTED, first_few
from fastprop._catalog.catalog import Rejected
from fastprop._frames.file_frames import HELD_IN, to_held_frame
from fastprop._io.read.frames import frame_named
from fastprop._io.syntax.dates import join_epoch_parts, read_epochs, scale_named
from fastprop._io.syntax.delimited import read_tables
from fastprop._io.syntax.fix_keywords import COLUMNS, GEODETIC, OF_FIXES, SIGMAS, frame_in
from fastprop._io.syntax.keywords import POSITION, VELOCITY
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import TextFile

FARTHEST_KM, FASTEST_KM_S = 1e6, 100.0  # beyond these, the numbers are in metres
_HIGHEST_KM = 1e5
_GPS_START_NS = int(np.datetime64("1980-01-06", "ns").astype(np.int64))
_WEEK_S = 7 * time.DAY_S
_GOOD_WORDS = re.compile(r"TRUE|T|YES|Y|OK|GOOD|VALID|A|FIX(ED)?|.*3D.*|D?GPS|SOL_COMPUTED")
_UTC_LABEL = re.compile(r"(?i)\s*(Z|UTC|GMT|\+00:?00)\s*$")
_MOST_CODES = 12


class FixTable(NamedTuple):
    instants: Ints
    states: Floats  # NaN where there is no velocity
    sigma_m: Floats | None
    frame: str
    skipped: list[Rejected]


def checked_scale(name: Any) -> str:
    known = [scale.lower() for scale in time.TIME_SCALES]
    word = scale_named(name) if isinstance(name, str) else name
    return checks.one_of(word, "time_scale", known).upper()


def read_fixes(
    source: TextFile, scale: str | None, frame: str | None, quality: Any, strict: bool
) -> FixTable:
    """`scale` and `frame` replace the file's own."""
    tables = list(read_tables(source, OF_FIXES))
    if not tables:
        raise InputError(f"{source.name} has no header of a table of fixes. Give {COLUMNS}.")
    for records in tables:
        join_epoch_parts(records)
        _require_columns(records)
    _require_one_object(source, tables)
    no_fixes = _drop_by_quality(source, tables, quality)
    frame = frame or _frame(source, tables)
    blocks = [_rows(records, scale, frame) for records in tables]
    instants, states, sigma_m = map(np.concatenate, zip(*blocks, strict=True))

    bad = sorted(source.rejected)
    if bad and (strict or not len(instants)):
        raise InputError(str(bad[0]))
    if not len(instants):
        raise InputError(" ".join([f"{source.name} has no fix.", *source.notes.values()]))
    if bad:
        listed = first_few(bad, LISTED, between="\n  ", rest="\n  ...")
        warn(
            f"{source.name}: skipped {len(bad):,} of the records as bad, and listed them in the "
            f"fixes' `skipped`; strict=True or --strict stops at the first.\n  {listed}"
        )
    if np.isnan(sigma_m).any() and not np.isnan(sigma_m).all():
        source.note("sigma", 0, "the fixes that have no sigma are given the largest of the others.")
        sigma_m = np.nan_to_num(sigma_m, nan=np.nanmax(sigma_m))
    for note in source.notes.values():
        warn(note)
    held = to_held_frame(states, frame, instants)
    sigmas = None if np.isnan(sigma_m).all() else sigma_m
    return FixTable(instants, held, sigmas, HELD_IN[frame], sorted(bad + no_fixes))


def _require_columns(records: Records) -> None:
    keys, problem = records.cells.keys(), ""
    if not ({"EPOCH", "UNIX_TIME"} & keys or {"WEEK", "SECOND_OF_WEEK"} <= keys):
        problem = "no column has the time"
    elif not ({*POSITION} <= keys or {*GEODETIC} <= keys):
        problem = "the three columns of the position are not all there"
    elif keys & {*VELOCITY} and not {*VELOCITY} <= keys:
        problem = "the three columns of the velocity are not all there"
    if problem:
        notes = "".join(f" {note}" for note in records.source.notes.values())
        raise InputError(f"{records.source.name}: {problem}. Give {COLUMNS}.{notes}")


def _require_one_object(source: TextFile, tables: list[Records]) -> None:
    """A column called "id" may also count the rows."""
    ids = Counter(cell.strip() for records in tables for cell in records.text("NORAD_CAT_ID"))
    del ids[""]
    if 1 < len(ids) < ids.total() / 2:
        listed = first_few(list(ids), LISTED, shown)
        raise InputError(f"{source.name} has fixes of the objects {listed}. Give those of one.")


def _drop_by_quality(source: TextFile, tables: list[Records], wanted: Any) -> list[Rejected]:
    """Leave out the rows at which the receiver had no fix, and list them."""
    tables = [records for records in tables if "QUALITY" in records.cells]
    if wanted is not None and not tables:
        raise InputError(f"quality is given, but {source.name} has no column such as fix_quality.")
    found = {_plain(word) for records in tables for word in records.words("QUALITY")}
    if wanted is None and len(found) > _MOST_CODES:
        source.note("quality", 0, "the column of quality holds no codes of a fix, and is not used.")
        return []
    good = _good_qualities(found) if wanted is None else set(map(_plain, np.atleast_1d(wanted)))
    dropped = []
    for records in tables:
        for word, rows in records.words("QUALITY").items():
            if _plain(word) not in good:
                records.good[rows] = False
                reason = f"its quality is {shown(word)}, which is no fix."
                dropped += [Rejected(source.name, records.line(row), reason) for row in rows]
    if dropped and (wanted is None or not good & found):
        left, kept = (first_few(sorted(x), LISTED, shown) for x in (found - good, found & good))
        message = (
            f"{len(dropped):,} rows of the quality {left} are left out as no fix, and those of "
            f"{kept or 'no other'} are kept. To choose, give quality= or --quality."
        )
        source.note("quality", 0, message)
    return dropped


def _plain(word: Any) -> str:
    return re.sub(r"(?<=\d)[.,]0*$", "", str(word).strip().upper())


def _good_qualities(found: set[str]) -> set[str]:
    """Where 3 occurs it is a fix in three dimensions. Else the codes are NMEA's, or 0 and 1."""
    numbers = ("3", "4") if "3" in found else ("1", "2", "4", "5")
    good = {word for word in found if word in numbers or _GOOD_WORDS.fullmatch(word)}
    return found if found == {""} else good


def _frame(source: TextFile, tables: list[Records]) -> str:
    """A key of HELD_IN. A receiver's own frame is Earth-fixed."""
    words = {word for records in tables for word in records.words("REF_FRAME")}
    words |= {frame_in(heading) for records in tables for heading in records.headings}
    frames = {frame_named(word) for word in words - {""}} or {"itrf"}
    if len(frames) > 1 or "" in frames:
        raise InputError(
            f"{source.name} gives its frame as {' and '.join(sorted(words - {''}))}, which is not "
            "one known frame. Name it with frame= or --frame: itrf, gcrf, eme2000 or teme."
        )
    return frames.pop()


def _rows(records: Records, scale: str | None, frame: str) -> tuple[Ints, Floats, Floats]:
    """The good rows' instants, their states in km and km/s, and their sigmas in m."""
    if records.unended in (*POSITION, *VELOCITY, *GEODETIC):
        _drop_if_cut(records)
    instants = _instants(records, scale)
    if {*POSITION} <= records.cells.keys():
        positions, in_metres = _lengths(records, POSITION, FARTHEST_KM)
    elif frame != "itrf":
        raise InputError(
            f"the frame is {frame}, but {records.source.name} has latitudes. Give itrf."
        )
    else:
        positions, in_metres = _from_geodetic(records)
    velocities, sigma_m = _velocities(records, positions, in_metres), _sigmas_m(records, in_metres)
    good = records.good
    return instants[good], np.hstack([positions, velocities])[good], sigma_m[good]


def _drop_if_cut(records: Records) -> None:
    """A last number without a line end, and without the decimals of those before it."""
    *earlier, last = records.text(records.unended)
    if earlier and not re.search("[.,]", last) and all(re.search("[.,]", x) for x in earlier):
        records.reject_last(records.unended)


def _instants(records: Records, scale: str | None) -> Ints:
    if "EPOCH" in records.cells and not _is_count(records):
        if scale is not None:
            records.cells["EPOCH"] = [_UTC_LABEL.sub("", cell) for cell in records.cells["EPOCH"]]
            records.cells.pop("TIME_SYSTEM", None)
            records.units = records.units | {"EPOCH": scale}
        return read_epochs(records, by_hand=True)
    if {"WEEK", "SECOND_OF_WEEK"} <= records.cells.keys():
        weeks, seconds = records.numbers("WEEK"), records.numbers("SECOND_OF_WEEK")
        way_out = "give the full count of weeks since 1980, which has not rolled over at 1024"
        records.reject_values((weeks < 1024) | (weeks > 9999) | (weeks % 1 != 0), "WEEK", way_out)
        way_out = f"give seconds from 0 to {_WEEK_S:,.0f}"
        records.reject_values((seconds < 0) | (seconds > _WEEK_S), "SECOND_OF_WEEK", way_out)
        starts = time.after(_GPS_START_NS, np.where(records.good, weeks, 0) * _WEEK_S)
        return time.to_tai(time.after(starts, np.where(records.good, seconds, 0)), scale or "GPS")
    seconds = records.numbers("UNIX_TIME")
    records.reject_values((seconds < 0) | (seconds > 5e9), "UNIX_TIME", "give seconds since 1970")
    return time.to_tai(time.after(0, np.where(records.good, seconds, 0)), scale or "UTC")


def _is_count(records: Records) -> bool:
    """Whether the column of the time holds plain numbers, and other columns say what they are."""
    has_other = "UNIX_TIME" in records.cells or {"WEEK", "SECOND_OF_WEEK"} <= records.cells.keys()
    return has_other and not any(":" in cell for cell in records.cells["EPOCH"])


def _median(values: Floats, good: Bools) -> float:
    known = values[good & (values > 0)]
    return float(np.median(known)) if len(known) else 0.0


def _lengths(records: Records, keys: tuple[str, ...], most_km: float) -> tuple[Floats, bool]:
    """In km, and whether the file has metres. Without a unit in the heading, their size tells."""
    values = np.column_stack([records.numbers(key) for key in keys])
    size, unit = _median(np.linalg.norm(values, axis=1), records.good), records.units[keys[0]]
    if size > most_km and not unit:
        return values / 1000, True
    least_km = EARTH_RADIUS_KM if len(keys) == 3 else 50.0
    if size and not least_km < size <= most_km:
        what = "from the Earth's centre" if len(keys) == 3 else "high"
        problem = f"the fixes are typically {size:,.6g} km {what}, which is no orbit"
        raise records.source.error(records.line(0), f"{problem}. Correct the headings' unit.")
    return values, unit.lower() == "m"


def _from_geodetic(records: Records) -> tuple[Floats, bool]:
    north, east = records.numbers("LATITUDE"), records.numbers("LONGITUDE")
    records.reject_values(abs(north) > 90, "LATITUDE", "give degrees from -90 to 90")
    records.reject_values(abs(east) > 360, "LONGITUDE", "give degrees from -180 to 360")
    heights, in_metres = _lengths(records, ("ALTITUDE",), _HIGHEST_KM)
    place = np.nan_to_num([np.radians(east), np.radians(north), heights[:, 0]])
    return erfa.gd2gce(EARTH_RADIUS_KM, FLATTENING, *place), in_metres


def _velocities(records: Records, positions: Floats, in_metres: bool) -> Floats:
    """Without a unit they have the positions' own, unless a low orbit's speed shows the other."""
    velocities = np.column_stack([records.numbers(key, required=False) for key in VELOCITY])
    velocities[np.isnan(velocities).any(axis=1) | ~velocities.any(axis=1)] = np.nan
    if records.units.get(VELOCITY[0]):
        return velocities
    speed = _median(np.linalg.norm(velocities, axis=1), records.good)
    is_low = _median(np.linalg.norm(positions, axis=1), records.good) < 3 * EARTH_RADIUS_KM
    return velocities / 1000 if speed > FASTEST_KM_S or (in_metres and not is_low) else velocities


def _sigmas_m(records: Records, in_metres: bool) -> Floats:
    """Of one for each axis, the root mean square."""
    keys = SIGMAS if {*SIGMAS} <= records.cells.keys() else ("SIGMA",)
    columns = [records.numbers(key, required=False) for key in keys]
    for key, values in zip(keys, columns, strict=True):
        records.reject_values(values < 0, key, "give a positive number")
    if records.units.get(keys[0]) == "" and not in_metres:
        message = "the sigmas have no unit, and are taken as metres. Write sigma_m or sigma_km."
        records.source.note("unit of sigma", 0, message)
    sigma_m = np.sqrt(np.mean(np.square(columns), axis=0))
    return np.where(sigma_m > 0, sigma_m, np.nan)  # receivers write 0 for "not known"
