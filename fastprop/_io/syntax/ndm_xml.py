"""CCSDS XML, of OMM, OPM and OEM messages, alone or inside an <ndm>."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from fastprop._io.syntax.keywords import COVARIANCE, POSITION, VELOCITY
from fastprop._io.syntax.records import CUT_OFF, Message
from fastprop._io.syntax.text_file import MAX_DEPTH, TextFile, text_chunks

_USUAL_UNITS = ("", "km", "km/s")
_RECORDS = ("segment", "item", "row")  # the last two in plain exports of a table


def without_declarations(source: TextFile) -> str:
    """The XML, of which several documents in a row are then one, if put under one root."""
    if found := re.search("<!(DOCTYPE|ENTITY)", source.text):
        raise source.error(
            source.text.count("\n", 0, found.start()) + 1,
            "the XML declares a DOCTYPE or entities, which CCSDS messages do not use and fastprop "
            "does not expand. Remove the declaration.",
        )
    return re.sub(r"<\?xml\s[^<>]*\?>", lambda found: "\n" * found[0].count("\n"), source.text)


def require_shallow(source: TextFile, depth: int, line: int) -> None:
    if depth > MAX_DEPTH:
        problem = f"the XML nests deeper than the limit of {MAX_DEPTH} levels"
        raise source.error(line, f"{problem}. Give a CCSDS message.")


def parse_xml(source: TextFile) -> Iterator[Message]:
    """One message for each segment."""
    text, reader = without_declarations(source), _Reader(source)
    try:
        reader.parser.Parse("<file>", False)
        # Cut at tags, because expat scans an unfinished token anew with every chunk.
        for chunk in text_chunks(text, before="<"):
            reader.parser.Parse(chunk, False)
            yield from reader.finished
            reader.finished.clear()
    except expat.ExpatError as error:
        problem = f"the XML is damaged ({expat.ErrorString(error.code)})"
        raise source.error(error.lineno, f"{problem}. Correct it, or fetch it again.") from None
    if reader.message and len(reader.message.rows) > 1:  # an ephemeris is good up to there
        source.reject(reader.parser.CurrentLineNumber, CUT_OFF)
        yield reader.message
    elif reader.message:
        source.reject(reader.message.line, CUT_OFF)
    elif reader.kind and (reader.depth > 1 or text.rfind("<") > text.rfind(">")):
        reason = "the file is cut off, and records may be missing. Fetch it again."
        source.reject(reader.parser.CurrentLineNumber, reason)


class _Reader:
    """Expat's handlers, which fill messages without building a tree."""

    def __init__(self, source: TextFile) -> None:
        self.source = source
        self.finished: list[Message] = []
        self.message: Message | None = None
        self.kind = self.version = self.unit = ""
        self.created: tuple[str, int] | None = None  # the header's CREATION_DATE, and its line
        self.depth = 0
        self.wants_values = True
        self.continues = False
        self.state: dict[str, str] | None = None  # the values of an OEM's open stateVector
        self.matrix: dict[str, str] | None = None  # or of its open covarianceMatrix
        self.state_line = 0
        self.text: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.text.append

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        line, name = self.parser.CurrentLineNumber, tag.rpartition(":")[2].lower()
        require_shallow(self.source, self.depth, line)
        self.depth += 1
        self.text.clear()
        self.unit = attributes.get("units", "")
        if name in ("omm", "opm", "oem", "ocm", "cdm", "tdm", "aem", "apm", "rdm"):
            self.kind, self.version = name.upper(), attributes.get("version", "")
            self.continues, self.created = False, None
        elif name == "statevector" and self.kind == "OEM" and self.message:
            self.wants_values = self.message.takes_state()
            self.state, self.state_line = {}, line
        elif name == "covariancematrix" and self.kind == "OEM" and self.message:
            self.matrix, self.state_line = {}, line
        elif name in _RECORDS:
            self.finish_message()
            self.message, self.wants_values = Message(self.kind, line), True
            self.message.continues, self.continues = self.continues, True
            self.message.require_version(self.version)
            if self.created:
                self.message.put("CREATION_DATE", *self.created)

    def end(self, tag: str) -> None:
        line, name = self.parser.CurrentLineNumber, tag.rpartition(":")[2]
        value = "".join(self.text).strip()
        self.depth -= 1
        self.text.clear()
        if name.lower() in _RECORDS:
            self.finish_message()
        elif self.kind == "OEM" and name.lower() == "statevector":
            self.wants_values = False  # until a state is wanted
            self.finish_state()
        elif self.matrix is not None:
            if name.lower() == "covariancematrix":
                self.finish_matrix()
            elif value:
                self.matrix[name.upper()] = f"{value}[{self.unit}]" if self.unit else value
        elif self.kind and not self.message and name.upper() == "CREATION_DATE":
            self.created = value, line
        elif self.message and value:
            if self.state is not None:
                with_unit = f"{value}[{self.unit}]" if self.unit not in _USUAL_UNITS else value
                self.state[name.upper()] = with_unit
            if name.upper() == "COMMENT":
                self.message.comments.append((line, value))
            elif self.wants_values:
                self.message.put(name, f"{value} [{self.unit}]" if self.unit else value, line)

    def finish_state(self) -> None:
        if self.message and self.state is not None:
            epoch = self.state.get("EPOCH", "?").replace(" ", "T", 1)
            cells = [epoch, *(self.state.get(key, "?") for key in (*POSITION, *VELOCITY))]
            self.message.rows.append(" ".join("".join(cell.split()) for cell in cells))
            self.message.row_lines.append(self.state_line)
        self.state = None

    def finish_matrix(self) -> None:
        if self.message and self.matrix is not None:
            values = self.matrix
            lines = [
                f"{key} = {values[key]}" for key in ("EPOCH", "COV_REF_FRAME") if key in values
            ]
            lines.append(" ".join("".join(values.get(key, "").split()) for key in COVARIANCE))
            lines.append("COVARIANCE_STOP")
            self.message.covariance_lines += [(self.state_line, line) for line in lines]
        self.matrix = None

    def finish_message(self) -> None:
        self.matrix = None
        if self.message:
            self.finished.append(self.message)
        self.message = None
