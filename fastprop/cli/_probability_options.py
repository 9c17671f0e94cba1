"""The options that give a screening's events their probabilities, and rank and filter by those."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import fastprop as fp
from fastprop.cli._files import require_file
from fastprop.cli._quantities import metres_option, speed_option

_TABLES, _MESSAGES = [".csv", ".json"], [".cdm", ".xml"]
_LEAST_EARTH_KM = 1000.0

MinSpeed = Annotated[
    float | None, speed_option("--min-speed", "Leave out slower events, such as under 50m/s.")
]


@dataclass(frozen=True)
class Ranking:
    """What the options ask for. `arguments` are for `fp.screen`: none without --probability."""

    arguments: dict[str, Any]
    min_pc: float | None

    def require_out(self, out: str) -> None:
        """Check the name of the events' file before the work begins."""
        path = Path(out)
        is_message = path.suffix.lower() in _MESSAGES
        if path.suffix.lower() == ".cdm" and not self.arguments:
            raise fp.InputError(f"--out is {out}, and a CDM holds covariances; add --probability.")
        require_file(out, "--out", _TABLES + _MESSAGES if self.arguments else _TABLES)
        if is_message and "{n}" not in path.name:
            raise fp.InputError(
                f"--out is {out}, but a CDM holds one event. Put {{n}} in the name, as in "
                f"'{path.with_stem(path.stem + '_{n}')}'."
            )

    def require_earth_radius(self, forces: "fp.Forces") -> None:
        """--radius is easily taken for the hard-body radius, and SGP4 would not notice."""
        if self.arguments and (forces.radius_km or _LEAST_EARTH_KM) < _LEAST_EARTH_KM:
            raise fp.InputError(
                f"--radius is {forces.radius_km:g} km, but here it is --earth-radius. The "
                "hard-body radius is --hbr."
            )

    def apply(self, hits: "fp.Conjunctions") -> "fp.Conjunctions":
        """The events to report: with probabilities, the likeliest first."""
        from fastprop._conjunctions.selection import without_improbable

        if not self.arguments:
            return hits
        if self.min_pc is not None:
            hits = without_improbable(hits, self.min_pc)
        return hits.sorted_by("miss_km").sorted_by("pc", descending=True)


def probability_options(
    probability: Annotated[
        bool, typer.Option("--probability", help="Rank by the probability of collision, pc.")
    ] = False,
    min_pc: Annotated[
        float | None, typer.Option(metavar="P", help="Leave out the events with a smaller pc.")
    ] = None,
    hbr: Annotated[
        float | None,
        metres_option(
            "--hbr",
            help="The hard-body radius of both objects together.  [default: the sum of their own]",
        ),
    ] = None,
    default_radius: Annotated[
        float | None,
        metres_option(
            "--default-radius", help="Assumed for an object without a radius.  [default: 5m]"
        ),
    ] = None,
    uncertainty: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="For element sets: a model from backtest --save-uncertainty.  [default: built in]",
        ),
    ] = None,
) -> Ranking:
    """The probabilities that the options describe."""
    from fastprop._base import checks
    from fastprop._base.constants import OWN_RADII_M
    from fastprop._conjunctions.assess import RADII_M

    settings = {
        "--min-pc": min_pc,
        "--hbr": hbr,
        "--default-radius": default_radius,
        "--uncertainty": uncertainty,
    }
    if not probability:
        for option, value in settings.items():
            if value is not None:
                raise fp.InputError(f"{option} serves the probabilities; add --probability.")
        return Ranking({}, None)
    if hbr is not None and default_radius is not None:
        raise fp.InputError(
            "--hbr is for every event, so --default-radius would not be used. Give one of them."
        )
    if min_pc is not None:
        checks.number(min_pc, "--min-pc", 0, 1)
    if hbr is not None:
        checks.number(hbr, "--hbr in metres", *RADII_M)
    if default_radius is not None:
        checks.number(default_radius, "--default-radius in metres", *OWN_RADII_M)
    arguments = {
        "probability": True,
        "uncertainty": None if uncertainty is None else fp.UncertaintyModel.load(uncertainty),
        "radius_m": hbr,
        "default_radius_m": default_radius,
    }
    return Ranking(arguments, min_pc)


def risk_marks(hits: "fp.Conjunctions", if_unreliable: str) -> tuple[list[str], list[str]]:
    """For events with probabilities: each one's marks in a list, and the legend of those."""
    import numpy as np

    from fastprop._conjunctions.events import REPAIRED_SUFFIX
    from fastprop._conjunctions.files.tables import event_columns
    from fastprop._conjunctions.flags import breaks_integral, ignores_thrust, lacks_covariance

    events = event_columns(hits)
    sources = events["covariance_source1"] + events["covariance_source2"] + events["radius_source"]
    notes = {
        "? an object has no covariance: the risk is unknown": lacks_covariance(hits),
        "t an object may thrust, so pc is not reliable: use --forecast": ignores_thrust(hits),
        f"! too slow, long or curved for pc: {if_unreliable}": breaks_integral(hits),
        "a with an assumed covariance or radius": np.char.find(sources, "assumed") >= 0,
        "r with a repaired covariance": np.char.find(sources, REPAIRED_SUFFIX) >= 0,
    }
    marks = ["".join(note[0] for note in notes if notes[note][i]) for i in range(len(hits))]
    return marks, [note for note, marked in notes.items() if marked.any()]
