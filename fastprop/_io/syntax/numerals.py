"""Numbers as people write them: decimal commas, grouped digits, Fortran exponents and units."""

import re
import unicodedata
from collections.abc import Iterable

_NUMBER = re.compile(
    r"'?(?P<sign>[-+–]?)(?P<digits>[.,]?\d(?:[\d.,]|[ '’](?=\d{3}))*+)(?:[ED](?P<power>[-+]?\d+))?"
    r"\s*+(?:[\[(](?P<unit>[^\])]*)[\])]|(?P<bare_unit>(?![ED])[A-Z][\w*^/]*))?",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*")
# For each byte, what it adds to a TLE's checksum: a digit its value, a minus sign 1, all else 0.
_CHECKSUM_TERMS = {"-": 1} | {str(digit): digit for digit in range(10)}
CHECKSUM_TABLE = bytes(_CHECKSUM_TERMS.get(chr(code), 0) for code in range(256))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks, of "." and ",", that some cell uses where only a decimal mark can stand."""
    marks = set()
    for cell in cells:
        match = _NUMBER.fullmatch(cell.strip())
        if match and (match["power"] or not _GROUPED.fullmatch(match["digits"])):
            marks.add(_last_mark(match["digits"]))
    return marks - {""}


def is_ambiguous(cell: str) -> bool:
    """Whether a number, such as 1,250, has one mark that may or may not be the decimal mark."""
    match = _NUMBER.fullmatch(cell.strip())
    return bool(match and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", match["digits"]))


def _last_mark(digits: str) -> str:
    marks = re.findall("[.,]", digits)
    return marks[-1] if marks else ""


def parse_number(cell: str, marks: set[str]) -> tuple[float, str]:
    """The value and its unit, in a file with these decimal marks. ValueError gives the reason."""
    match = _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).strip())
    if match is None:
        raise ValueError("give a number")
    digits = match["digits"]
    mark = _last_mark(digits)
    if mark and not match["power"] and _GROUPED.fullmatch(digits):
        # 1,234 or 1.234, which only the rest of the file can settle.
        decimal_mark = "," if marks == {","} else "."
        if marks == {"."} and mark == ",":
            mark = ""
        elif mark != decimal_mark or digits.count(mark) > 1:
            raise ValueError(
                f'"{mark}" may be a decimal mark or separate thousands here. Write numbers with a '
                "decimal point and without separators"
            )
    whole, _, fraction = digits.rpartition(mark) if mark else (digits, "", "")
    if _GROUPED.fullmatch(whole) and not (mark and mark in whole):
        whole = re.sub(r"\D", "", whole)
    if not (whole + fraction).isdecimal():
        raise ValueError("give a number")
    sign = match["sign"].replace("–", "-")
    value = float(f"{sign}{whole}.{fraction}e{match['power'] or 0}")
    return value, match["unit"] or match["bare_unit"] or ""
