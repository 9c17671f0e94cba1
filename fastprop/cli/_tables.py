"""Tables for a terminal."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from numpy.typing import NDArray


def table_lines(columns: Mapping[str, NDArray[Any]], left: Collection[str]) -> Iterator[str]:
    """Columns of text under their headings: flush right, but for those named in `left`."""
    padded = []
    for heading, values in columns.items():
        cells = [heading, *values.tolist()]
        width, pad = max(map(len, cells)), str.ljust if heading in left else str.rjust
        padded.append([pad(cell, width) for cell in cells])
    return ("  ".join(row).rstrip() for row in zip(*padded, strict=True))
