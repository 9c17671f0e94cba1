"""CCSDS conjunction data messages (1.0 and 2.0), in KVN or XML, as sections of keywords."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat

from fastprop._base.checks import shown
from fastprop._base.errors import InputError
from fastprop._io.syntax.ndm_xml import require_shallow, without_declarations
from fastprop._io.syntax.text_file import TextFile, numbered_lines, text_chunks

VERSION = 1  # of our use of the standard
VERSION_KEY = "FASTPROP_FORMAT_VERSION"
STATE_UNITS = dict.fromkeys("XYZ", "km") | dict.fromkeys(("X_DOT", "Y_DOT", "Z_DOT"), "km/s")
_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
# The lower triangle, in the standard's order: each keyword's row, column and unit.
COVARIANCE_TERMS = {
    f"C{_AXES[i]}_{_AXES[j]}": (i, j, ("m**2", "m**2/s", "m**2/s**2")[i // 3 + j // 3])
    for i in range(6)
    for j in range(i + 1)
}
_XYZ = ("X", "Y", "Z", "XDOT", "YDOT", "ZDOT")
# Version 2.0 may give these instead, in the axes of ALT_COV_REF_FRAME.
XYZ_TERMS = {f"C{_XYZ[i]}_{_XYZ[j]}": (i, j, unit) for i, j, unit in COVARIANCE_TERMS.values()}

SIGNATURE = re.compile(r"(?im)^[ \t]*+CCSDS_CDM_VERS[ \t]*+=|<(?:\w{1,20}:)?cdm[\s>]")
_KEYWORD = re.compile(r"[A-Z][A-Z0-9_]*")
_DAMAGE = "?"  # the key of an entry whose value says what is wrong at its line
_MAX_KEYWORDS = 1000  # in a section; the standard has about a hundred


class Entry(NamedTuple):
    """A keyword and its value, with the unit in brackets after it."""

    key: str
    value: str
    line: int


@dataclass
class Section:
    """The part of a message that is about both objects, or that about one."""

    line: int
    entries: dict[str, Entry] = field(default_factory=dict)
    comments: list[Entry] = field(default_factory=list)
    fault: InputError | None = None  # in a message's first section: why it cannot be read

    def put(self, source: TextFile, entry: Entry) -> InputError | None:
        """Keep an entry, or else say what is wrong with it."""
        if entry.key == _DAMAGE:
            return source.error(entry.line, entry.value)
        if entry.key == "COMMENT":
            self.comments.append(entry)
        elif len(self.entries) >= _MAX_KEYWORDS:
            problem = f"a section has more than the limit of {_MAX_KEYWORDS:,} keywords"
            return source.error(entry.line, f"{problem}. Give a CCSDS message.")
        elif (earlier := self.entries.setdefault(entry.key, entry)).value != entry.value:
            both = f"{shown(earlier.value)} and {shown(entry.value)}"
            return source.error(entry.line, f"{entry.key} is given twice, as {both}. Keep one.")
        return None


def cdm_sections(source: TextFile) -> Iterator[list[Section]]:
    """For each message of a file, the common section and then one for each OBJECT."""
    is_xml = source.text.lstrip().startswith("<")
    sections: list[Section] = []
    for entry in _xml_entries(source) if is_xml else _kvn_entries(source):
        if re.fullmatch("CCSDS_[A-Z]{3}_VERS", entry.key):
            if sections:
                yield sections
            sections = [Section(entry.line)]
            if entry.key != "CCSDS_CDM_VERS":
                problem = f"this is a CCSDS {entry.key[6:9]} message among CDMs"
                sections[0].fault = source.error(
                    entry.line, f"{problem}. Give it a file of its own."
                )
        elif not sections and entry.key == _DAMAGE:
            sections = [Section(entry.line)]
        elif not sections:
            continue
        elif entry.key == "OBJECT":
            sections.append(Section(entry.line))
        sections[0].fault = sections[0].fault or sections[-1].put(source, entry)
    if sections:
        yield sections


def _kvn_entries(source: TextFile) -> Iterator[Entry]:
    last = Entry("", "", 0)
    begun = False  # a title, or the header of an e-mail, may come first
    for number, text in numbered_lines(source.text):
        line = text.strip()
        key, equals, value = line.partition("=")
        key = key.rstrip().upper()
        begun = begun or (key.startswith("CCSDS_") and bool(equals))
        if not line or line[0] == "#" or not begun:
            continue
        if key.startswith("COMMENT"):
            last = Entry("COMMENT", line[len("COMMENT") :].strip(), number)
        elif equals and _KEYWORD.fullmatch(key):
            last = Entry(key, value.strip(), number)
        else:
            way_out = "It is cut off or damaged; a remark begins with COMMENT"
            last = Entry(_DAMAGE, f"{shown(line)} is not KEYWORD = value. {way_out}.", number)
        yield last
    if source.ends_mid_line and last.key in COVARIANCE_TERMS and not last.value.endswith("]"):
        doubt = f"the file ends in {last.key} = {shown(last.value)}, which may be cut off"
        source.note("cut off", last.line, f"{doubt}. If it is whole, end the line.")


def _xml_entries(source: TextFile) -> Iterator[Entry]:
    text = without_declarations(source)
    parser = expat.ParserCreate()
    entries: list[Entry] = []
    opened: list[dict[str, str]] = []  # the attributes of the open elements
    characters: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        name, line = tag.rpartition(":")[2].upper(), parser.CurrentLineNumber
        require_shallow(source, len(opened), line)
        opened.append(attributes)
        characters.clear()
        if name in ("CDM", "OMM", "OPM", "OEM", "OCM", "TDM", "AEM", "APM", "RDM"):
            entries.append(Entry(f"CCSDS_{name}_VERS", attributes.get("version", ""), line))

    def end(tag: str) -> None:
        value, attributes = "".join(characters).strip(), opened.pop()
        characters.clear()
        if value:
            name, line = tag.rpartition(":")[2].upper(), parser.CurrentLineNumber
            if name == "USER_DEFINED":
                name = f"{name}_{attributes.get('parameter', '').upper()}"
            unit = attributes.get("units")
            entries.append(Entry(name, f"{value} [{unit}]" if unit else value, line))

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = characters.append
    try:
        for chunk in text_chunks(f"<file>{text}</file>", before="<"):
            parser.Parse(chunk, False)
            yield from entries
            entries.clear()
        parser.Parse("", True)
    except expat.ExpatError as error:
        problem = f"the XML is damaged or cut off ({expat.ErrorString(error.code)})"
        way_out = "Nothing after it is read. Correct it, or fetch it again"
        entries.append(Entry(_DAMAGE, f"{problem}. {way_out}.", error.lineno))
    yield from entries
