"""fastprop info: what a catalog holds."""

from collections.abc import Iterator
from typing import Annotated

import typer

import fastprop as fp
from fastprop.cli._catalog_options import catalog_options
from fastprop.cli._groups import with_options

_LISTED = 20
_PLURALS = ("sets", "vectors", "records")


@with_options(catalog=catalog_options)
def info(
    catalog: "fp.Catalog",
    everything: Annotated[
        bool, typer.Option("--all", help="List every object and every skipped record.")
    ] = False,
) -> None:
    """Describe a catalog: its objects, epochs and orbits, and the records that were skipped."""
    for label, text in _overview(catalog):
        print(f"{label:<9}{text}")
    limit = None if everything else _LISTED
    for record in catalog.rejected[:limit]:
        print(f"{'':<9}{record}")
    if len(catalog):
        print("", *_table(catalog[:limit]), sep="\n")
    if limit and max(len(catalog), len(catalog.rejected)) > limit:
        print(f"Lists stop after {limit} entries; --all shows the rest, and --id picks objects.")


def _overview(catalog: "fp.Catalog") -> Iterator[tuple[str, str]]:
    import numpy as np

    sets = int(catalog.is_element_set.sum())
    kinds = _tally({"element sets": sets, "state vectors": len(catalog) - sets})
    yield "objects", f"{len(catalog):,} ({kinds})" if len(catalog) else "0"
    if len(catalog):
        oldest, newest = np.datetime_as_string([catalog.epochs.min(), catalog.epochs.max()], "s")
        yield "epochs", f"{oldest}Z" if newest == oldest else f"{oldest}Z to {newest}Z"
        yield "frame", catalog.frame
        yield "orbits", _tally(_orbit_counts(catalog))
        without = int((catalog.ballistic_m2_kg == 0).sum())
        yield (
            "drag",
            _tally({"with a ballistic coefficient": len(catalog) - without, "without": without}),
        )
    yield "skipped", _tally({"bad records": len(catalog.rejected)}) or "none"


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

    from fastprop._report.table import table_lines

    columns = {
        "id": catalog.ids.astype(str),
        "name": catalog.names,
        "epoch (UTC)": np.datetime_as_string(catalog.epochs, "s"),
        "perigee km": np.char.mod("%.1f", catalog.perigee_km),
        "apogee km": np.char.mod("%.1f", catalog.apogee_km),
        "period min": np.char.mod("%.2f", catalog.period_s / 60),
        "B m2/kg": np.char.mod("%.3g", catalog.ballistic_m2_kg),
    }
    return table_lines(columns, left=["name"])
