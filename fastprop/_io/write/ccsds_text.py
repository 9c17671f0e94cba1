"""A CCSDS message, given as a tree of keywords, in KVN or in XML."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import escape

XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'

# A keyword with its value and its unit, or the name of an XML element with what it holds.
Item = tuple[str, str, str] | tuple[str, list[Any]]


def in_ascii(text: str) -> str:
    """Without accents, and with ? for what else is not printable ASCII."""
    if text.isascii() and text.isprintable():
        return text
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^ -~]", "?", "".join(letters))


def kvn_text(kind: str, version: str, items: list[Item]) -> str:
    def lines(items: list[Item]) -> Iterator[str]:
        for item in items:
            if len(item) == 2:
                yield from lines(item[1])
            elif item[0] == "COMMENT":
                yield f"COMMENT {item[1]}\n"
            else:
                yield f"{item[0]:<28} = {item[1]}{f' [{item[2]}]' if item[2] else ''}\n"

    return "".join(lines([(f"CCSDS_{kind}_VERS", version, ""), *items]))


def xml_text(kind: str, version: str, items: list[Item]) -> str:
    def lines(items: list[Item], indent: str) -> Iterator[str]:
        for item in items:
            if len(item) == 2:
                yield f"{indent}<{item[0]}>\n"
                yield from lines(item[1], indent + "  ")
                yield f"{indent}</{item[0]}>\n"
            else:
                units = f' units="{item[2]}"' if item[2] else ""
                yield f"{indent}<{item[0]}{units}>{escape(item[1])}</{item[0]}>\n"

    head = f'<{kind.lower()} id="CCSDS_{kind}_VERS" version="{version}">\n'
    return f"{head}{''.join(lines(items, '  '))}</{kind.lower()}>\n"
