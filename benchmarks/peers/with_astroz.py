"""astroz's SGP4 and its screening."""

import json
import os
from datetime import UTC

import astroz
import numpy as np

import fastprop as fp

from .element_sets import omm_records


class Fleet:
    """Element sets parsed once. `rows` has the position in the catalog of each of its columns."""

    def __init__(self, catalog: fp.Catalog, start: np.datetime64, threads: int) -> None:
        os.environ["ASTROZ_THREADS"] = str(threads)
        # Always JSON text: astroz would download a name or a URL, and takes spaces for TLEs.
        text = json.dumps(omm_records(catalog), separators=(",", ":"))
        self._constellation = astroz.Constellation(text)
        self._start = start.astype("datetime64[us]").item().replace(tzinfo=UTC)
        self.rows = np.array(self._constellation.satnums)

    def propagate(self, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(times, objects, 3) positions and velocities in TEME."""
        options = {"start_time": self._start, "output": "teme", "velocities": True}
        return astroz.propagate(self._constellation, times_s / 60, **options)

    def screen(self, span_s: float, threshold_km: float, step_s: float) -> astroz.Conjunctions:
        options = {"threshold": threshold_km, "step": step_s / 60, "start_time": self._start}
        return astroz.screen(self._constellation, span_s / 60, **options)
