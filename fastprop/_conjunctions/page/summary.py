"""The top of the page, as HTML that reads without scripts too. All text is escaped here."""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._conjunctions.events import Events
from fastprop._report.report import record_of

_LABEL_WIDTH = 9  # in the lines of a summary
_LISTED_SOURCES = 5
_NOTABLE_PC = "1e-4"


def title(hits: Events) -> str:
    start = str(time.format_utc(record_of(hits).starts, "s")).replace("T", " ")
    return f"Conjunctions from {start} UTC"


def figures(hits: Events) -> str:
    """The few numbers that a reader looks for first."""
    pairs = [("objects", f"{hits.object_count:,}"), ("events listed", f"{len(hits):,}")]
    if len(hits):
        pairs.append(("closest miss", f"{np.fmin.reduce(hits.miss_km):,.3f} km"))
    unknown = 0 if hits.pc is None else np.count_nonzero(np.isnan(hits.pc))
    if unknown:
        pairs.append(("with unknown Pc", f"{unknown:,}"))
    if hits.pc is not None and unknown < len(hits):
        notable = np.count_nonzero(hits.pc >= float(_NOTABLE_PC))
        highest = np.format_float_scientific(np.fmax.reduce(hits.pc), 2, False, exp_digits=1)
        pairs += [("highest Pc", highest), (f"with Pc of {_NOTABLE_PC} or more", f"{notable:,}")]
    return _definitions(pairs)


def run(hits: Events) -> str:
    lines = hits.summary().split("\n")
    return _definitions((line[:_LABEL_WIDTH].strip(), line[_LABEL_WIDTH:]) for line in lines)


def worth_file(hits: Events) -> str:
    """The file that says what these events' figures are worth."""
    if not len(hits):
        return "worth_of_none.html"
    if hits.covariance_source1 is None or hits.covariance_source2 is None:
        return "worth_of_misses.html"
    both = [hits.covariance_source1, hits.covariance_source2]
    is_assumed = np.char.startswith(both, "assumed").any()
    return "worth_of_assumed.html" if is_assumed else "worth_of_given.html"


def sources(hits: Events) -> str:
    """Where the covariances and the radii came from, with counts."""
    first, second, radii = hits.covariance_source1, hits.covariance_source2, hits.radius_source
    if first is None or second is None or radii is None:
        return ""
    return _definitions(
        _counted("covariances", np.concatenate([first, second])) + _counted("radii", radii)
    )


def _counted(label: str, texts: NDArray[Any]) -> list[tuple[str, str]]:
    distinct, counts = np.unique(texts, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    lines = [f"{counts[i]:,} {distinct[i]}" for i in order[:_LISTED_SOURCES]]
    if others := counts[order[_LISTED_SOURCES:]].sum():
        lines.append(f"{others:,} from other sources, which each event names")
    return [("" if row else label, line) for row, line in enumerate(lines)]


def _definitions(pairs: Iterable[tuple[str, str]]) -> str:
    return "\n".join(
        f"<div><dt>{escape(label)}</dt><dd>{escape(text)}</dd></div>" for label, text in pairs
    )
