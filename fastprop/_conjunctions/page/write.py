"""Joins the page's files, the summary and the events into one file that needs nothing else."""

import base64
import hashlib
import json
import string
from importlib import resources

from fastprop._conjunctions.events import Events
from fastprop._conjunctions.page import summary
from fastprop._conjunctions.page.events import packed_events
from fastprop._io.write.atomic import new_file, target_of
from fastprop._io.write.dispatch import Destination

VERSION = 1
# They become one module, so each sees the names of those before it.
_SCRIPTS = ("events.js", "elements.js", "charts.js", "card.js", "filters.js", "table.js", "main.js")


def write_page(path: Destination, hits: Events) -> None:
    target = target_of(path)
    style, script = _text_of("page.css"), "\n".join(map(_text_of, _SCRIPTS))
    page = string.Template(_text_of("page.html")).substitute(
        version=VERSION,
        style=style,
        style_hash=_hash_of(style),
        script=script,
        script_hash=_hash_of(script),
        # Only a "<" could end the element early. All that is not ASCII is escaped too.
        events=json.dumps(packed_events(hits), separators=(",", ":")).replace("<", r"\u003c"),
        title=summary.title(hits),
        figures=summary.figures(hits),
        run=summary.run(hits),
        worth=_text_of(summary.worth_file(hits)),
        sources=summary.sources(hits),
    )
    content = page.encode(errors="xmlcharrefreplace")
    with new_file(target, len(content)) as file:
        file.write(content)


def _text_of(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _hash_of(text: str) -> str:
    """By which the content security policy admits this text, and no other."""
    return f"sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}"
