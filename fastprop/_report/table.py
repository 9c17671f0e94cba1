"""Tables of plain text, for a terminal or a file."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

WIDTH = 80
_NARROWEST = 4  # a column that must be narrower says nothing, and is left out


class Table(NamedTuple):
    """The lines of the headings and of the rows, and whether any cell lost characters."""

    lines: list[str]
    shortened: bool


def table(
    columns: Mapping[str, Iterable[str]],
    left: Collection[str] = (),
    flexible: Collection[str] = (),
    width: int = WIDTH,
    encoding: str | None = None,
) -> Table:
    """Columns of text under their headings: flush right, but for those named in `left`.

    To fit the width the gaps narrow first, and then the cells of the `flexible` columns lose their
    middles to a ~. A heading may have several lines. What the encoding lacks becomes ?.

    Rich measures the cells, since a character may take no place on a terminal, or two. Its own
    `Table` is far too slow to list a whole catalog.
    """
    depth = 1 + max(heading.count("\n") for heading in columns)
    cells = {}
    for heading, column in columns.items():
        heading_lines = (heading.split("\n") + [""] * depth)[:depth]
        cells[heading] = heading_lines + [_printable(str(cell), encoding) for cell in column]
    natural = {heading: max(map(_width, column)) for heading, column in cells.items()}
    gap = "  " if sum(natural.values()) + 2 * (len(natural) - 1) <= width else " "
    widths = _narrowed(natural, flexible, width - len(gap) * (len(natural) - 1))
    padded = [
        [_fitted(cell, places, heading in left) for cell in cells[heading]]
        for heading, places in widths.items()
    ]
    return Table([gap.join(row).rstrip() for row in zip(*padded, strict=True)], widths != natural)


def _narrowed(natural: dict[str, int], flexible: Collection[str], room: int) -> dict[str, int]:
    widths = dict(natural)
    excess = sum(widths.values()) - room
    while flexible and excess > 0:
        widest = max(flexible, key=widths.__getitem__)
        if widths[widest] <= _NARROWEST:
            return {heading: widths[heading] for heading in widths if heading not in flexible}
        widths[widest] -= 1
        excess -= 1
    return widths


def _fitted(cell: str, places: int, flush_left: bool) -> str:
    if _width(cell) > places:
        # Names of one family differ at their ends, as in STARLINK-1234 and CZ-6A DEB.
        head, tail = cell[: places // 2], cell[-((places - 1) // 2) :]
        while _width(cell := f"{head}~{tail}") > places:
            head, tail = (head[:-1], tail) if len(head) > len(tail) else (head, tail[1:])
    padding = " " * (places - _width(cell))
    return cell + padding if flush_left else padding + cell


def _printable(cell: str, encoding: str | None) -> str:
    if not cell.isprintable():
        cell = "".join(letter if letter.isprintable() else " " for letter in cell)
    return cell.encode(encoding, "replace").decode(encoding) if encoding else cell


def _width(cell: str) -> int:
    if cell.isascii():
        return len(cell)
    from rich.cells import cell_len  # a command's help has no use for it

    return cell_len(cell)
