"""Finding objects by position, catalog number, name or international designator."""

import difflib
import fnmatch
import numbers
import re
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from sgp4.alpha5 import from_alpha5

from fastprop._base.checks import Ints, shown
from fastprop._base.errors import InputError
from fastprop._base.lists import first_few, rows_by
from fastprop._catalog.checks import whole_ids

_SUGGESTED = 5
_NUMBER = re.compile(r"-?\d{1,18}")
_ALPHA_5 = re.compile(r"[a-hj-np-z][0-9]{4}")
_DESIGNATOR = re.compile(r"(?:19|20)?([0-9]{2})-?([0-9]{3}) ?([a-z]{1,3})")


class Objects(Protocol):
    """Columns, a Catalog or a Report."""

    @property
    def ids(self) -> Ints: ...
    @property
    def names(self) -> NDArray[np.str_]: ...
    @property
    def designators(self) -> NDArray[np.str_]: ...


def checked_index(index: Any, count: int, what: str, other_way: str) -> slice | NDArray[Any]:
    """A slice, a mask or positions among `count` rows. One position counts as a list of one."""
    if isinstance(index, slice):
        return index
    rows = np.atleast_1d(index) if np.size(index) else np.empty(0, np.int64)
    if rows.ndim != 1 or rows.dtype.kind not in "biu":
        raise InputError(
            f"{what} cannot be indexed with {shown(index)}; give a mask, a slice or positions, or "
            f"use {other_way}."
        )
    if rows.dtype == bool and len(rows) != count:
        raise InputError(f"the mask has {len(rows)} entries; give {count}.")
    return rows


def rows_of(ids: Ints, wanted: Any, name: str) -> Ints:
    """Every row that holds one of the wanted ids, in the order asked for."""
    wanted = whole_ids(wanted, name).ravel()
    order = np.argsort(ids, kind="stable")
    first, last = (np.searchsorted(ids[order], wanted, side) for side in ("left", "right"))
    if len(missing := wanted[first == last]):
        listed = first_few(missing, 10)
        raise InputError(
            f"{name}: no object has the id {listed}. Choose among the {len(ids):,} that the "
            "catalog holds."
        )
    counts = last - first
    listed_before = np.cumsum(counts) - counts
    return order[np.repeat(first - listed_before, counts) + np.arange(counts.sum())]


def rows_matching(objects: Objects, wanted: Any, name: str) -> Ints:
    """The rows of the wanted catalog numbers, names and designators, in the order asked for.

    Plain numbers give a row as often as they are listed. Patterns may overlap, so with any other
    text each row comes once.
    """
    items = np.asarray(list(wanted) if isinstance(wanted, set | frozenset) else wanted, object)
    if all(not isinstance(item, str) or _NUMBER.fullmatch(item) for item in items.flat):
        return rows_of(objects.ids, wanted, name)
    index, rows = _Index(objects), []
    for item in items.flat:
        if isinstance(item, str):
            rows += index.rows_of_text(item, name)
        elif isinstance(item, numbers.Integral) and int(item) in index.by_id:
            rows += index.by_id[int(item)]
        else:
            rows += rows_of(objects.ids, item, name).tolist()
    return np.array(list(dict.fromkeys(rows)), np.int64)


class _Index:
    """The rows that each number and each label stands for."""

    def __init__(self, objects: Objects) -> None:
        self.objects = objects

    @cached_property
    def by_id(self) -> dict[int, list[int]]:
        return rows_by(self.objects.ids.tolist())

    @cached_property
    def by_label(self) -> dict[str, list[int]]:
        rows = rows_by_label(self.objects.names)
        for label, own in rows_by_label(self.objects.designators).items():
            rows.setdefault(label, []).extend(own)
        return rows

    def rows_of_text(self, text: str, name: str) -> list[int]:
        """A name may hold commas, so they divide a text only where it is none."""
        words = text.split(",")
        rows: list[int] = []
        while words:
            for count in range(len(words), 0, -1):
                if found := self._find(folded(",".join(words[:count]))):
                    break
            else:
                raise self._unknown(words[0].strip(), name)
            words, rows = words[count:], rows + found
        return rows

    def _find(self, text: str) -> list[int]:
        if _NUMBER.fullmatch(text) and int(text) in self.by_id:
            return self.by_id[int(text)]
        if text in self.by_label:
            return self.by_label[text]
        if _ALPHA_5.fullmatch(text):
            return self.by_id.get(from_alpha5(text.upper()), [])
        if match := _DESIGNATOR.fullmatch(text):
            year, launch, piece = match.groups()
            return self.by_label.get(f"{1957 + (int(year) - 57) % 100}-{launch}{piece}", [])
        if "*" not in text and "?" not in text:
            return []
        # Brackets are common in names, so they stand for themselves.
        pattern = re.compile(fnmatch.translate(text.replace("[", "[[]")))
        matching = (rows for label, rows in self.by_label.items() if pattern.match(label))
        return sorted(row for rows in matching for row in rows)

    def _unknown(self, text: str, name: str) -> InputError:
        wanted = folded(text).strip("*?")
        spelled = {folded(label): label for label in self.objects.names.tolist() if label}
        containing = [label for label in spelled if wanted and wanted in label]
        containing.sort(key=lambda label: (not label.startswith(wanted), len(label)))
        near = containing[:_SUGGESTED] or difflib.get_close_matches(wanted, spelled, _SUGGESTED)
        listed = ", ".join(shown(spelled[label]) for label in near)
        return InputError(
            f"{name} is {shown(text)}, but no object has that id, name or designator. "
            + (f"Near it: {listed}. " if near else "")
            + "Give a catalog number such as 25544, a whole name, or a pattern with * and ?."
        )


def rows_by_label(labels: Any) -> dict[str, list[int]]:
    """The rows that have each label, folded. An empty one names nothing."""
    rows = rows_by(map(folded, labels.tolist()))
    rows.pop("", None)
    return rows


def folded(label: str) -> str:
    return " ".join(label.casefold().split())
