"""EventList: a result that lists events, which can be indexed and sorted."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastprop._base import checks
from fastprop._base.errors import InputError
from fastprop._report.report import Report

_OF_OBJECTS = {field.name for field in fields(Report)} | {"end_times"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EventList(Report):
    """Every array that a subclass adds has one entry an event."""

    _unlisted: int = 0  # objects that were searched, but that a reopened file does not name

    def __len__(self) -> int:
        return len(next(iter(self._per_event().values())))

    @property
    def object_count(self) -> int:
        """How many objects were searched. After `open_result`, `ids` may have fewer."""
        return len(self.ids) + self._unlisted

    def summary(self) -> str:
        """A few lines on the objects, the start, the model, and what ended and why."""
        return super().summary().replace(f"{len(self.ids):,}", f"{self.object_count:,}", 1)

    def _per_event(self) -> dict[str, NDArray[Any]]:
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in _OF_OBJECTS}
        return {name: value for name, value in own.items() if isinstance(value, np.ndarray)}

    def _take(self, rows: slice | NDArray[Any]) -> Self:
        chosen: dict[str, Any] = {name: array[rows] for name, array in self._per_event().items()}
        return replace(self, **chosen)

    def _sorted(self, key: str | ArrayLike, descending: bool, some_names: str) -> Self:
        is_name = isinstance(key, str)
        values = np.asarray(getattr(self, str(key), None) if is_name else key)
        if (is_name and key in _OF_OBJECTS) or values.shape != (len(self),):
            raise InputError(
                f"key is {checks.shown(key)}; give a name such as {some_names}, or a value for "
                f"each of the {len(self):,} events."
            )
        _, ranks = np.unique(values, return_inverse=True)
        unknown = values != values
        return self._take(
            np.lexsort((-ranks if checks.flag(descending, "descending") else ranks, unknown))
        )
