"""Tables of plain text, for a terminal or a file."""

from collections.abc import Collection, Iterable, Mapping

from rich.cells import cell_len

_GAP = "  "


def table_lines(columns: Mapping[str, Iterable[str]], left: Collection[str] = ()) -> list[str]:
    """Columns of text under their headings: flush right, but for those named in `left`.

    No cell is cut, wrapped or read as markup. Rich measures the cells, since a character may take
    no place on a terminal, or two. Its `Table` is far too slow to list a whole catalog.
    """
    padded = [
        _padded([heading, *map(str, cells)], flush_left=heading in left)
        for heading, cells in columns.items()
    ]
    return [_GAP.join(row).rstrip() for row in zip(*padded, strict=True)]


def _padded(cells: list[str], flush_left: bool) -> list[str]:
    widths = [cell_len(cell) for cell in cells]
    widest = max(widths)
    paddings = [" " * (widest - width) for width in widths]
    return [
        cell + padding if flush_left else padding + cell
        for cell, padding in zip(cells, paddings, strict=True)
    ]
