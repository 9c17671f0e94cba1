"""One HTTP request: no retry, no redirect, and limits on its time and its size."""

import http.client
import time
import urllib.request
from typing import NamedTuple

SILENCE_S = 30.0
LONGEST_S = 600.0
LARGEST_BYTES = 200_000_000  # many times the whole catalog
_USER_AGENT = "fastprop"


class Answer(NamedTuple):
    """What a server sent."""

    status: int
    body: bytes
    fault: str | None  # why the body is not whole


class UnreachableError(Exception):
    """No answer began."""


def get(url: str) -> Answer:
    """The server's answer, whatever its status."""
    # The standard opener would follow redirects, which CelesTrak counts as errors.
    opener = urllib.request.OpenerDirector()
    opener.add_handler(urllib.request.ProxyHandler())
    opener.add_handler(urllib.request.HTTPHandler())
    opener.add_handler(urllib.request.HTTPSHandler())
    opener.add_handler(urllib.request.UnknownHandler())
    request = urllib.request.Request(url, headers={"User-Agent": _USER_AGENT})
    try:
        response = opener.open(request, timeout=SILENCE_S)
    except (OSError, http.client.HTTPException, UnicodeError) as error:
        raise UnreachableError(str(getattr(error, "reason", error))) from None
    with response:
        body = bytearray()
        try:
            fault = _read_into(body, response)
        except (OSError, http.client.HTTPException) as error:
            fault = f"the answer broke off ({error})"
        return Answer(response.status, bytes(body), fault)


def _read_into(body: bytearray, response: http.client.HTTPResponse) -> str | None:
    deadline = time.monotonic() + LONGEST_S
    states_its_end = response.chunked or response.length is not None
    while block := response.read1(1 << 16):
        body += block
        if len(body) > LARGEST_BYTES:
            return f"the answer is longer than {LARGEST_BYTES:,} bytes"
        if time.monotonic() > deadline:
            return f"the answer took more than {LONGEST_S:g} s"
    ends_within_a_table = b"\n" in body and not body.endswith(b"\n")
    if response.length or (not states_its_end and ends_within_a_table):
        return f"the answer broke off after {len(body):,} bytes"
    return None
