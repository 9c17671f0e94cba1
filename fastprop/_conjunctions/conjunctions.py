"""Conjunctions: what a screening found."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import time
from fastprop._base.data_frames import data_frame
from fastprop._base.pickling import public
from fastprop._conjunctions.events import (
    Encounter,
    Events,
    encounters_of,
    no_probabilities,
    within_words,
)
from fastprop._conjunctions.files.messages import cdm_events
from fastprop._conjunctions.files.placeholders import with_placeholders
from fastprop._conjunctions.files.tables import OPTIONAL, event_columns, tables_of
from fastprop._conjunctions.flags import flag_lines
from fastprop._conjunctions.page.write import write_page
from fastprop._conjunctions.probability.monte_carlo import MonteCarlo, monte_carlo
from fastprop._conjunctions.updates import update_rows
from fastprop._io.write import cdm
from fastprop._io.write.dispatch import Destination, extension_of
from fastprop._io.write.event_tables import write_event_tables
from fastprop._parallel.threads import Progress
from fastprop._report.report import LISTED


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conjunctions(Events):
    """Close approaches in order of time, as `screen` and `closest_approaches` return them.

    As in any Report, `ids`, `status` and `end_s` are of all the objects that were screened. The
    arrays below have one entry an event. Index it with a mask, a slice or positions for some of
    the events; one position gives Conjunctions of one event.

    Attributes:
        id1, id2: The two objects; `id1` is the lower id, or the OBJECT1 of a CDM.
        name1, name2: Their names.
        kind: Values of `Encounter`.
        tca_s: The time of closest approach, in seconds from the start.
        state1, state2: (events, 6): their states then, in km and km/s, in `frame`.
        age1_s, age2_s: Seconds from each object's epoch to the event.
        staying_close: The pairs that touch or keep their range, each once. They are no events.
        duration_s: The span that was screened, in seconds.
        threshold_km: The threshold in km; infinite if there was none. With a volume, its longest
            semi-axis.
        volume_km: The radial, in-track and cross-track semi-axes of the volume, or None.
        volume_scale: How deep the approach comes: the factor by which the volume could shrink and
            still be touched, from 0 at its centre to 1. None without a volume.
        deepest_s: When it is so deep, in seconds from the start.
        extrapolated1, extrapolated2: Whether the object's state lies outside the table of its
            ephemeris, and was integrated. None without ephemerides.
        behaviour1, behaviour2: What a forecast takes each object to do: "coasting",
            "station-keeping" or "manoeuvring", and empty for any other. None without a forecast.
        pc: The probability of collision, by the 2-D integral. It and all that follow are None
            unless the events come from `probability=True` or from `load_cdm`. It is NaN where a
            covariance is zeros or a placeholder.
        max_pc: The largest `pc` that scaling both covariances by one factor can give.
        pc_reliable: False where the encounter is too slow, long or curved for that integral, or
            an object has no covariance, or seems to thrust and is not forecast.
        covariance1, covariance2: (events, 6, 6), in km and km/s, in `frame`.
        radius_m: The hard-body radius of both objects together, in m.
        covariance_source1, covariance_source2, radius_source: Where each came from, as text that
            begins with "given", "assumed" or, for a covariance that is NaN, "none".
        message_id, stated_pc: Of a CDM: its MESSAGE_ID, and its own probability or NaN.
        created_s: Of a CDM: its CREATION_DATE in seconds from the start, or NaN.

    Example:
        >>> import fastprop as fp
        >>> hits = fp.screen(fp.synthetic_catalog(300), "6h", threshold_km=50)
        >>> nearest = hits[hits.speed_km_s > 1].sorted_by("miss_km")[:10]
    """

    def sorted_by(self, key: str | ArrayLike = "miss_km", *, descending: bool = False) -> Self:
        """The same events in another order. Ties keep theirs, and NaN comes last.

        Args:
            key: The name of an attribute that has one value an event, or such values.
            descending: Put the largest first.

        Returns:
            The sorted Conjunctions.

        Example:
            >>> fastest = hits.sorted_by("speed_km_s", descending=True)[0]
        """
        is_name = isinstance(key, str)
        if is_name and key in ("pc", "max_pc", "pc_reliable", "radius_m") and self.pc is None:
            raise no_probabilities(f"sorting by {key}")
        return self._sorted(key, descending, "miss_km, tca_s, speed_km_s or id1")

    def updates(self) -> list[Self]:
        """Messages grouped by event: those of the same two objects with TCAs within 15 minutes.

        Returns:
            Conjunctions for each event, in order of time. Each has its newest message first.

        Example:
            >>> trends = [one.pc[::-1] for one in fp.load_cdm("inbox").updates()]  # doctest: +SKIP
        """
        return [self[rows] for rows in update_rows(self)]

    def to_pandas(self) -> Any:
        """The events as a table.

        Returns:
            A pandas.DataFrame with a row an event and the columns of the CSV file, in km, km/s
            and s.

        Example:
            >>> hits.to_pandas().groupby("name1").miss_km.min()
        """
        columns = event_columns(self)
        for name, array in self._per_event().items():
            if array.ndim == 1 and not name.startswith("_"):
                columns.setdefault(name, array)
        return data_frame(columns)

    def pc_monte_carlo(
        self,
        seed: int = 0,
        *,
        half_span_s: time.Duration | ArrayLike | None = None,
        tolerance: float = 0.05,
        max_samples: int = 200_000_000,
        threads: int | None = None,
        progress: Progress = False,
    ) -> MonteCarlo:
        """Each event's probability of collision by sampling, which holds where `pc` does not.

        Both orbits are sampled in equinoctial elements at the closest approach, and follow
        two-body motion from there. An improbable event takes many seconds, so choose the events.

        Args:
            seed: With the same seed an event has the same result, on any threads and among any
                other events.
            half_span_s: How long before and after the closest approach a collision counts: a
                duration, or one an event. By default the whole encounter, up to half of the
                shorter period.
            tolerance: An event is done when its 95% interval is within this part of its estimate.
            max_samples: Or else after this many samples.
            threads: By default one for each core that may be used.
            progress: True for a bar, or a function that takes the fraction done.

        Returns:
            The estimates, with their intervals.

        Example:
            >>> sampled = hits[~hits.pc_reliable].pc_monte_carlo(seed=0)  # doctest: +SKIP
        """
        events = encounters_of(self, "pc_monte_carlo")
        return monte_carlo(events, seed, half_span_s, tolerance, max_samples, threads, progress)

    def save(self, path: Destination) -> None:
        """Write the screening as JSON, CSV or an HTML report, or its events as CDMs.

        Args:
            path: A name that ends in .json or .csv, or "-" for the events as CSV on standard
                output. Beside NAME.csv, which holds the events, go NAME.staying_close.csv and
                NAME.ended.csv. Events with probabilities can also go to a CDM each, as KVN (.cdm)
                or XML (.xml); {n} in the name counts them from 1. NAME.html is a page that works
                offline: a summary, a table to sort and filter, and each event's plots.

        Example:
            >>> hits.save("conjunctions.json")  # doctest: +SKIP
        """
        extension = extension_of(path, (".csv", ".json", *cdm.EXTENSIONS, ".html"))
        if extension == ".html":
            write_page(path, self)
        elif extension not in cdm.EXTENSIONS:
            write_event_tables(path, tables_of(self))
        elif self.pc is None:
            raise no_probabilities("a CDM")
        else:
            cdm.write_cdms(path, len(self), map(with_placeholders, cdm_events(self)))

    def summary(self) -> str:
        """The run's summary, and the counts of what it found."""
        hours = self.duration_s / 3600
        span = f"{hours:g} h" if hours < 1000 else f"{hours / 24:,.0f} d"
        lines = [
            Events.summary(self),
            f"events   {len(self):,}{within_words(self)} in {span}",
        ]
        for kind, words in (
            (Encounter.AT_START, "already inside at the start"),
            (Encounter.AT_END, "still closing at the end"),
        ):
            if count := np.count_nonzero(self.kind == kind):
                lines.append(f"flagged  {count:,} {words}")
        lines += flag_lines(self)
        if self.staying_close:
            pairs = len(self.staying_close)
            verb = "pairs stay together, and are no events" if pairs > 1 else "pair stays together"
            listed = [f"{pair.id1} with {pair.id2}" for pair in self.staying_close[:LISTED]]
            more = ", ..." if pairs > LISTED else ""
            lines.append(f"close    {pairs:,} {verb} ({', '.join(listed)}{more})")
        return "\n".join(lines)

    def _plain_state(self) -> dict[str, Any]:
        state = super()._plain_state()
        optional = {*OPTIONAL, "volume_km"}
        return {key: one for key, one in state.items() if one is not None or key not in optional}

    def __repr__(self) -> str:
        return f"<Conjunctions: {len(self):,} events among {self.object_count:,} objects>"
