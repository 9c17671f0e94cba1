"""The forces that a forecast carries, as plain values that any later release can read."""

import functools
import json
from dataclasses import replace

from fastprop._catalog.forecasts import StoredForces
from fastprop._forces.atmosphere import STANDARD_TABLE, DensityTable
from fastprop._forces.model import Forces, attributes_of
from fastprop._forces.msis import MSIS
from fastprop._forces.space_weather import plain_weather, restored_weather
from fastprop._io.read.stored import reporting_damage


def stored_forces(forces: Forces) -> StoredForces:
    """Of a model with the built-in field."""
    settings = attributes_of(forces)
    density, packed = settings.pop("density"), b""
    if isinstance(density, MSIS):
        weather, packed = plain_weather(density.weather)
        settings["msis"] = {"version": density.version, "weather": weather}
    elif density != STANDARD_TABLE:
        settings["table"] = [density.altitude_km, density.density_kg_m3, density.scale_height_km]
    return StoredForces(json.dumps(settings), packed)


@functools.lru_cache(maxsize=8)
def restored_forces(stored: StoredForces) -> Forces:
    settings = json.loads(stored.settings) | {"gravity": None}
    msis, table = settings.pop("msis", None), settings.pop("table", None)
    with reporting_damage("the saved forecast's force model"):
        forces = Forces(**settings, density=DensityTable(*table) if table else STANDARD_TABLE)
        if msis is None:
            return forces
        weather, version = restored_weather(msis["weather"], stored.weather), msis["version"]
    return replace(forces, density=MSIS(weather, version))
