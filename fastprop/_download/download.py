"""download: a file from CelesTrak in the user's cache, within CelesTrak's usage rules."""

import csv
import math
import os
import re
import time
from pathlib import Path

import filelock

from fastprop._base.checks import flag, shown
from fastprop._base.errors import InputError, warn
from fastprop._base.folders import cache_folder
from fastprop._download import request
from fastprop._download.history import joined, keep
from fastprop._download.queries import HOUR_S, Query, excerpt, fault_in, query_of
from fastprop._io.write.atomic import new_file

_DEFAULT_URL = "https://celestrak.org"
_PAUSE_S = 2 * HOUR_S  # after an error
_MOST_ERRORS = 5  # in that time, over all queries; CelesTrak counts them by address
_ALL_PAUSED = "all.paused"


def download(what: str | int, *, history: bool = False) -> Path:
    """Fetch element sets or space weather from CelesTrak, unless the cache has the latest.

    A file is asked for at most once for each update: in 2 hours, or 3 for space weather. An error
    is never retried, and pauses its query for 2 hours; the fifth in that time pauses all. If the
    cache has an older file then, that is returned, with a warning that gives its age.

    Copies of the last two weeks' element sets are kept, two a day and at most 40 MB for each query.

    The environment variables FASTPROP_CACHE_DIR and FASTPROP_CELESTRAK_URL set the folder and the
    base URL.

    Args:
        what: A group such as "active" or "stations", a catalog number, a launch such as
            "1998-067", or "space-weather".
        history: Give a file that also holds the objects' earlier sets, from those copies, as
            `forecast` wants them. It costs no further request, and grows as you download each day.

    Returns:
        The path of the file: OMM CSV for `load`, or CelesTrak's SW-All.csv.

    Raises:
        InputError: If the download fails and the cache has no older file.

    Example:
        >>> cat = fp.load(fp.download("stations"))
    """
    query, base_url = query_of(what), _base_url()
    if flag(history, "history") and not query.is_element_sets:
        raise InputError(
            "the file of space weather holds its whole past already; leave out history=True."
        )
    path = _latest(query, base_url)
    if not history:
        return path
    try:
        with _lock_of(path):
            return joined(path, query)
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(
            f"cannot make the history of {query.label} from {path}: {error}. If that file is "
            "damaged, delete it; otherwise set FASTPROP_CACHE_DIR to a folder that can be written."
        ) from None


def _lock_of(path: Path) -> filelock.BaseFileLock:
    return filelock.FileLock(path.with_name("lock"), timeout=2 * request.LONGEST_S)


def _latest(query: Query, base_url: str) -> Path:
    path = _folder_for(base_url) / query.file_name
    if _age_s(path) < query.update_s:
        return path
    failure: str | None
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Of several processes, one downloads and the others find its file.
        with _lock_of(path):
            failure = None if _age_s(path) < query.update_s else _refresh(path, query, base_url)
    except filelock.Timeout:
        failure = f"another download into {path.parent} does not end. Stop it."
    except OSError as error:
        failure = (
            f"{path.parent} cannot be written ({error.strerror}). Set FASTPROP_CACHE_DIR to "
            "another folder."
        )
    if failure is None:
        return path
    message = f"cannot download {query.label}: {failure}"
    if math.isinf(age_s := _age_s(path)):
        raise InputError(message)
    warn(f"{message} Kept the older file, which is {_span_text(age_s)} old: {path}")
    return path


def _refresh(path: Path, query: Query, base_url: str) -> str | None:
    """Replace the file, or say why not."""
    own_pause, general_pause = path.with_suffix(".paused"), path.with_name(_ALL_PAUSED)
    for pause in (general_pause, own_pause):
        if (age_s := _age_s(pause)) < _PAUSE_S:
            reason = pause.read_text("utf-8", "replace").strip()
            return f"{_span_text(age_s)} ago, {reason}. {_pause_text(pause, age_s)}"
    url = f"{base_url}/{query.address}"
    try:
        answer = request.get(url)
    except request.UnreachableError as error:
        return f"no answer from {url} ({error}). Check the connection, and try again later."
    if answer.status == 200:
        fault = answer.fault or fault_in(answer.body, query)
    else:
        fault = f"the answer is HTTP {answer.status}, {excerpt(answer.body)}"
    if fault is None:
        _write(path, answer.body)
        own_pause.unlink(missing_ok=True)
        if query.is_element_sets:
            keep(path, answer.body)
        return None
    # Anything else, such as a block or a server in trouble, would meet every other query too.
    concerns_this_query = answer.status in (200, 400, 404) or b"has not updated" in answer.body
    pause = own_pause if concerns_this_query else general_pause
    reason = f"at {url}, {fault}"
    _write(pause, f"{reason}\n".encode())
    if concerns_this_query and (count := _recent_errors(path.parent)) >= _MOST_ERRORS:
        pause = general_pause
        reason += (
            f". That made {count} errors in {_span_text(_PAUSE_S)}, so all downloads are paused. "
            "For many objects, download their group and select from it"
        )
        _write(pause, f"{reason}\n".encode())
    is_unknown = re.search(rb"No GP data|Invalid query", answer.body)
    hint = (
        "Check the name or number; an object that has decayed has no data. " if is_unknown else ""
    )
    return f"{reason}. {hint}{_pause_text(pause, 0.0)}"


def _recent_errors(folder: Path) -> int:
    """Each has left a pause, whichever process met it."""
    return sum(_age_s(pause) < _PAUSE_S for pause in folder.glob("*.paused"))


def _pause_text(pause: Path, age_s: float) -> str:
    return (
        f"CelesTrak blocks those who repeat errors, so it is not asked again for "
        f"{_span_text(_PAUSE_S - age_s)}; if the cause is mended sooner, delete {pause}."
    )


def _write(path: Path, content: bytes) -> None:
    with new_file(path, len(content)) as file:
        file.write(content)


def _base_url() -> str:
    url = os.environ.get("FASTPROP_CELESTRAK_URL", _DEFAULT_URL).strip().rstrip("/")
    if not re.fullmatch(r"https?://([\w.-]+|\[[0-9a-f:]+\])(:\d{1,5})?(/[\w./~%-]*)?", url, re.A):
        raise InputError(
            f"FASTPROP_CELESTRAK_URL is {shown(url)}; give an address such as {_DEFAULT_URL}, or "
            "unset it."
        )
    return url


def _folder_for(base_url: str) -> Path:
    """Each server has its own, so that a mirror's file never passes for CelesTrak's."""
    server = re.sub(r"[^\w.-]+", "_", base_url.partition("://")[2])
    return cache_folder() / "downloads" / server


def _age_s(path: Path) -> float:
    """Infinite without the file. A date in the future, from a wrong clock, counts as past."""
    try:
        return abs(time.time() - path.stat().st_mtime)
    except OSError:
        return math.inf


def _span_text(seconds: float) -> str:
    if seconds < HOUR_S:
        return f"{seconds / 60:.0f} min"
    hours = seconds / HOUR_S
    return f"{hours:.1f} hours" if hours < 48 else f"{hours / 24:,.1f} days"
