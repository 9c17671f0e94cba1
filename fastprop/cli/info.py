"""fastprop info: what a catalog holds."""

import sys
from collections.abc import Iterable, Iterator
from typing import Annotated

import typer

import fastprop as fp
from fastprop._report.table import table
from fastprop.cli._catalog_options import catalog_options
from fastprop.cli._groups import with_options
from fastprop.cli._terminal import SHORTENED, width, wrapped

_LISTED = 20
_PLURALS = ("sets", "vectors", "records")


@with_options(catalog=catalog_options)
def info(
    catalog: "fp.Catalog",
    history: str | None,
    everything: Annotated[
        bool, typer.Option("--all", help="List every object and every skipped record.")
    ] = False,
) -> None:
    """Describe a catalog: its objects, orbits, ephemerides and burns, and the records skipped."""
    from fastprop._catalog.catalog import catalog_of, columns_of
    from fastprop._catalog.history_rules import with_histories

    catalog = catalog_of(with_histories(columns_of(catalog), history), catalog.rejected)
    for label, text in _overview(catalog):
        print(wrapped(text, f"{label:<9}"))
    limit = None if everything else _LISTED
    for record in catalog.rejected[:limit]:
        print(wrapped(str(record), " " * 9))
    if len(catalog):
        print("", *_table(catalog[:limit]), sep="\n")
    tables, manoeuvres = catalog[catalog.is_ephemeris], catalog.manoeuvres
    if len(tables):
        print("", *_ephemeris_table(tables[:limit]), sep="\n")
    if manoeuvres:
        print("", *_manoeuvre_table(manoeuvres[:limit]), sep="\n")
    if limit and max(len(catalog), len(catalog.rejected), len(manoeuvres)) > limit:
        print(f"Lists stop after {limit} entries; --all shows the rest, and --id picks objects.")


def _overview(catalog: "fp.Catalog") -> Iterator[tuple[str, str]]:
    import numpy as np

    from fastprop._base import time
    from fastprop._catalog.catalog import columns_of
    from fastprop._catalog.forecasts import behaviour_counts
    from fastprop._propagators.forecasts import forecast_starts

    sets, tables = int(catalog.is_element_set.sum()), int(catalog.is_ephemeris.sum())
    columns = columns_of(catalog)
    forecasts = int(columns.is_forecast.sum())
    states = len(catalog) - sets - tables - forecasts
    noun = "ephemeris" if tables == 1 else "ephemerides"
    kinds = _tally(
        {"forecasts": forecasts, "element sets": sets, "state vectors": states, noun: tables}
    )
    yield "objects", f"{len(catalog):,} ({kinds})" if len(catalog) else "0"
    if len(catalog):
        oldest, newest = np.datetime_as_string([catalog.epochs.min(), catalog.epochs.max()], "s")
        yield "epochs", f"{oldest}Z" if newest == oldest else f"{oldest}Z to {newest}Z"
        yield "frame", catalog.frame
        yield "orbits", _tally(_orbit_counts(catalog))
        yield "drag", _drag_text(catalog)
    if columns.is_from_forecast.any():
        start = time.format_utc(forecast_starts(columns).max(), "s")
        yield "forecast", f"from {start}Z: {_tally(behaviour_counts(columns)) or 'no element set'}"
    if len(histories := columns.histories[columns.has_history]):
        count = sum(len(history.sets) for history in histories)
        yield "history", f"{count:,} sets for {len(histories):,} of them; the newest are described"
    if columns.has_burns.any():
        yield "burns", f"{len(catalog.manoeuvres):,} for {columns.has_burns.sum():,} of the objects"
    yield "skipped", _tally({"bad records": len(catalog.rejected)}) or "none"


def _drag_text(catalog: "fp.Catalog") -> str:
    """Those without a coefficient are the ones that a run's summary counts under "no drag"."""
    import numpy as np

    from fastprop._catalog.catalog import columns_of

    ballistic = columns_of(catalog).ballistic_or_bstar
    without, zeros = int(np.isnan(ballistic).sum()), int((ballistic == 0).sum())
    having = "with a ballistic coefficient" + (f" (it is 0 for {zeros:,})" if zeros else "")
    return _tally({having: len(catalog) - without, "without": without})


def _orbit_counts(catalog: "fp.Catalog") -> dict[str, int]:
    """Each object counts for the first kind that fits it."""
    import numpy as np

    period_s, apogee_km = catalog.period_s, catalog.apogee_km
    kinds = {
        "low": apogee_km < 2000,
        "unbound": np.isnan(period_s),
        "highly elliptical": catalog.eccentricity > 0.25,
        "geosynchronous": abs(period_s / 86164 - 1) < 0.1,
        "medium": period_s < 86164,
        "high": period_s >= 86164,
    }
    counts = np.bincount(np.argmax(list(kinds.values()), axis=0), minlength=len(kinds))
    return dict(sorted(zip(kinds, counts.tolist(), strict=True), key=lambda pair: -pair[1]))


def _tally(counts: dict[str, int]) -> str:
    """Such as "3 element sets, 1 state vector", without what has a count of 0."""
    parts = []
    for what, count in counts.items():
        if count == 1 and what.endswith(_PLURALS):
            parts.append(f"1 {what.removesuffix('s')}")
        elif count:
            parts.append(f"{count:,} {what}")
    return ", ".join(parts)


def _table(catalog: "fp.Catalog") -> list[str]:
    import numpy as np

    columns = {
        "id": catalog.ids.astype(str),
        "name": catalog.names,
        "epoch\nUTC": np.datetime_as_string(catalog.epochs, "s"),
        "perigee\nkm": np.char.mod("%.1f", catalog.perigee_km),
        "apogee\nkm": np.char.mod("%.1f", catalog.apogee_km),
        "period\nmin": np.char.mod("%.2f", catalog.period_s / 60),
        "B\nm2/kg": np.char.mod("%.3g", catalog.ballistic_m2_kg),
    }
    if (catalog.behaviour != "").any():
        columns["behaviour"] = catalog.behaviour
    lines, shortened = table(columns, ["name", "behaviour"], ["name"], width(), sys.stdout.encoding)
    return [*lines, SHORTENED] if shortened else lines


def _ephemeris_table(catalog: "fp.Catalog") -> list[str]:
    from fastprop._base.time import format_utc
    from fastprop._catalog.catalog import columns_of

    tables = columns_of(catalog).tables
    columns: dict[str, Iterable[str]] = {
        "ephemeris\nof id": catalog.ids.astype(str),
        "from\nUTC": format_utc([one.spans[0, 0] for one in tables], "s"),
        "to\nUTC": format_utc([one.spans[-1, 1] for one in tables], "s"),
        "segments": [f"{len(one.spans):,}" for one in tables],
        "rows": [f"{len(one.instants):,}" for one in tables],
    }
    return table(columns, [], [], width(), sys.stdout.encoding).lines


def _manoeuvre_table(manoeuvres: "list[fp.Manoeuvre]") -> list[str]:
    columns = {
        "burn\nof id": [str(one.id) for one in manoeuvres],
        "ignition\nUTC": [one.time[:19] for one in manoeuvres],
        "lasts\ns": [f"{one.duration_s:g}" for one in manoeuvres],
        "axes": [one.axes for one in manoeuvres],
        "delta-v\nm/s": [" ".join(f"{x:.5g}" for x in one.delta_v_m_s) for one in manoeuvres],
    }
    return table(columns, ["axes"], [], width(), sys.stdout.encoding).lines
