"""NASA Marshall's solar outlook: the smoothed F10.7 and Ap of each month, at three percentiles."""

import re
from typing import NamedTuple

import numpy as np

from fastprop._base.checks import Floats, shown
from fastprop._base.errors import InputError
from fastprop._io.syntax.text_file import TextFile, numbered_lines

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_PERCENTILES = re.compile(r"\s*95(\.0)?%\s+50(\.0)?%\s+5(\.0)?%" * 2 + r"\s*")
_ROW = re.compile(r"\s*(\d{4}\.\d+)\s+([A-Z]{3})" + r"\s+(\d+\.\d)" * 6 + r"\s*")
_FETCH = "Fetch the file again."


class Outlook(NamedTuple):
    days: Floats  # from 1970 to the middle of each month
    flux: Floats  # (3, months): low, middle and high
    ap: Floats


def is_outlook(source: TextFile) -> bool:
    return "PERCENTILE" in source.text[:1000].upper()


def read_outlook(source: TextFile) -> Outlook:
    months: list[int] = []
    rows, has_headings = [], False
    for number, line in numbered_lines(source.text):
        where = f"{source.name}, line {number}"
        if not has_headings or not line.strip():
            has_headings |= bool(_PERCENTILES.fullmatch(line))
            continue
        row = _ROW.fullmatch(line)
        if not row or _MONTHS[int(float(row[1]) % 1 * 12 + 0.1) % 12] != row[2]:
            raise InputError(
                f"{where} is {shown(line.strip())}, which is no year with its month and six "
                f"values. {_FETCH}"
            )
        months.append(int(float(row[1]) * 12 + 0.1) - 1970 * 12)
        if len(months) > 1 and months[-1] != months[-2] + 1:
            raise InputError(f"{where} has {row[1]}, which is not the next month. {_FETCH}")
        values = np.array(row.groups()[2:], float).reshape(2, 3)[:, ::-1]
        if (np.diff(values) < 0).any() or not 50 <= values[0, 0] <= values.max() <= 400:
            raise InputError(
                f"{where} is {shown(line.strip())}. Each index must fall from 95% to 5%, and F10.7 "
                f"lie from 50 to 400. {_FETCH}"
            )
        rows.append(values)
    if len(rows) < 2:
        raise InputError(
            f"{source.name} has no months under the percentiles 95%, 50% and 5% of F10.7 and Ap. "
            "Give the table that NASA Marshall publishes, such as mar2026f10-prd.txt."
        )
    days = np.array(months, "M8[M]").astype("M8[D]").astype(float) + 14
    return Outlook(days, *np.transpose(rows, (1, 2, 0)))
