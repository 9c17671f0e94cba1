"""The lines of a run's summary that say what its model assumes."""

import numpy as np

from fastprop._catalog.columns import Columns
from fastprop._catalog.covariance_table import ASSUMED, ORIGINS
from fastprop._catalog.forecasts import ASSUMED_BY_FORECAST, behaviour_counts
from fastprop._forces.density import weather_of
from fastprop._forces.model import Forces
from fastprop._forces.space_weather import weather_settings
from fastprop._propagators.sources import covariance_sources, sources_in

Note = tuple[str, str]  # a label and a text


def weather_notes(forces: Forces) -> list[Note]:
    if not forces.drag or (followed := weather_of(forces.density)) is None:
        return []
    weather = weather_settings(followed)
    if weather["predicted_from"] is None:
        return [("weather", f"steady, at F10.7 = {weather['f107']:g} and Ap = {weather['ap']:g}")]
    return [("weather", f"observed until {weather['predicted_from']}, and predicted from then on")]


def sources_text(columns: Columns, after_burns: bool, integrator: str) -> str:
    """What moves the objects of a run that follows their sources."""
    counts = {source: np.count_nonzero(own) for source, own in sources_in(columns)}
    first = next(iter(counts))
    if counts[first] == len(columns) and not first.has_spans:
        return f"{first.name}; after a burn {integrator}" if after_burns else first.name
    parts = [f"{source.name} for {count:,} {source.plural}" for source, count in counts.items()]
    if after_burns or any(source.has_spans for source in counts):
        parts.append(f"else {integrator}")
    elif sum(counts.values()) < len(columns):
        parts.append(f"for state vectors {integrator}")
    return "; ".join(parts)


def unfitted_notes(columns: Columns) -> list[Note]:
    """For a run that integrates element sets."""
    count = np.count_nonzero(columns.is_element_set)
    if not count:
        return []
    sets = "1 element set starts" if count == 1 else f"{count:,} element sets start"
    return [
        ("drift", f"{sets} from one SGP4 state and B*, which drifts by"),
        ("", "kilometres a day. To predict real orbits, use --fit or fp.fit."),
    ]


def fitted_notes(columns: Columns) -> list[Note]:
    count = np.count_nonzero(columns.is_fitted_to_set & ~columns.has_behaviour)
    text = f"{count:,} from fits to element sets, whose age and uncertainty they keep"
    return [("starts", text)] if count else []


def forecast_notes(columns: Columns, follows_sources: bool) -> list[Note]:
    if not columns.has_forecast.any():
        return []
    counts = behaviour_counts(columns)
    text = "; ".join(f"{count:,} {name}" for name, count in counts.items())
    notes = [("forecast", text)] if any(counts.values()) else []
    if columns.is_forecast.any() and not follows_sources:
        notes.append(("", 'This method only starts from it; "auto" follows it.'))
    elif count := np.count_nonzero(columns.is_forecast & ~np.isnan(columns.ballistic)):
        notes.append(("", f"It takes drag from the sets, and not from the B given for {count:,}."))
    return notes


def covariance_notes(columns: Columns, follows_sources: bool) -> list[Note]:
    """For a run that gives covariances."""
    sources = covariance_sources(columns)
    counts = {source: np.count_nonzero(sources == source) for source in ORIGINS}
    notes = [("cov", "; ".join(f"{count:,} {name}" for name, count in counts.items() if count))]
    if count := np.count_nonzero(columns.has_behaviour & (sources == ASSUMED)):
        notes.append(("", f"For {count:,} it is {ASSUMED_BY_FORECAST}, from their behaviour."))
    if (columns.comes_from_set & ~columns.has_behaviour & (sources == ASSUMED)).any():
        text = "An assumed one is what SGP4 errs by at that age"
        is_unfitted = not follows_sources and columns.is_element_set.any()
        notes.append(("", text + ("; an integrator errs more." if is_unfitted else ".")))
    tables = columns.covariances[columns.is_tabulated & columns.has_covariance]
    if not follows_sources and any(len(table.instants) > 1 for table in tables):
        notes.append(
            ("", 'An ephemeris starts from one of its covariances; "auto" follows them all.')
        )
    return notes
