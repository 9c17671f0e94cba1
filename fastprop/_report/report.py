"""Report: what a run did with each object. Every kind of result is one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._report.status import Status

# The bits of `Report._traits`. Stored files hold them.
BY_SGP4, NO_BALLISTIC, NO_RADIATION = 1, 2, 4

_LISTED = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report:
    """The objects of a run, what became of each, and the run's settings.

    `status` holds values of `Status`. `end_s` is when an object ended, in seconds from its start,
    and NaN if it did not. `force_calls` counts the evaluations of the forces that it took.
    `settings` has the method and the forces as plain values, fit for JSON.
    """

    ids: Ints
    names: NDArray[np.str_]
    designators: NDArray[np.str_]
    status: NDArray[np.int8]
    end_s: Floats
    force_calls: Ints
    frame: str
    settings: dict[str, Any]
    _starts: Ints  # one instant for all, of shape (), or one an object
    _traits: NDArray[np.int8]

    @property
    def start(self) -> Any:
        """t = 0 as a datetime64 in UTC; with start="epoch", an array of one an object."""
        return time.tai_to_utc(self._starts)[()]

    def summary(self) -> str:
        """A few lines on the objects, the start, the model, and what ended and why."""
        start = "each object's epoch"
        if not self._starts.ndim:
            start = f"{time.format_utc(self._starts, 'ms')}Z"
        lines = [
            ("objects", f"{len(self.ids):,}"),
            ("start", start),
            ("model", self._model_text()),
            ("frame", self.frame),
        ]
        for bit, label, lack in (
            (NO_BALLISTIC, "no drag", "no ballistic coefficient, or a negative B*"),
            (NO_RADIATION, "no srp", "no radiation coefficient"),
        ):
            if count := np.count_nonzero(self._traits & bit):
                lines.append((label, f"{count:,} with {lack}"))
        lines += [("ended", text) for text in self._endings() or ["none"]]
        return "\n".join(f"{label:<9}{text}" for label, text in lines)

    def _model_text(self) -> str:
        method, by_sgp4 = self.settings["method"]["name"], np.count_nonzero(self._traits & BY_SGP4)
        if method == "sgp4" or 0 < by_sgp4 == len(self.ids):
            return "sgp4"
        text = f"{method.replace('auto', 'gauss-jackson')}, {self.settings['forces']['name']}"
        if by_sgp4:
            return f"sgp4 for {by_sgp4:,} element sets; for state vectors {text}"
        return text

    def _endings(self) -> list[str]:
        texts = []
        for status in list(Status)[1:]:
            if len(rows := np.flatnonzero(self.status == status)):
                first = rows[np.argsort(abs(self.end_s[rows]), kind="stable")[:_LISTED]]
                listed = [f"{self.ids[i]} at {self.end_s[i] / time.DAY_S:.3g} d" for i in first]
                more = ", ..." if len(rows) > _LISTED else ""
                texts.append(f"{len(rows):,} {status.reason} ({', '.join(listed)}{more})")
        return texts

    def __repr__(self) -> str:
        ended = np.count_nonzero(self.status)
        return (
            f"<{type(self).__name__} of {len(self.ids):,} objects in {self.frame}, {ended:,} ended>"
        )
