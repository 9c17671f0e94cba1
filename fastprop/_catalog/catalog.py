"""Catalog: the objects to propagate."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import EARTH_RADIUS_KM, frame_name
from fastprop._base.errors import InputError, warn
from fastprop._base.pickling import Versioned, public
from fastprop._catalog.checks import coefficients, per_object, state_doubts, state_faults, whole_ids
from fastprop._catalog.columns import MEAN_MOTION, Columns, Kind
from fastprop._catalog.satrecs import columns_of_satrecs
from fastprop._catalog.selection import rows_matching
from fastprop._catalog.selection import rows_of as rows_of


@public
class Rejected(NamedTuple):
    """A record that `load` skipped."""

    file: str
    line: int
    reason: str

    def __str__(self) -> str:
        return f"{self.file} line {self.line}: {self.reason}"


@public
class Catalog(Versioned):
    """Element sets and state vectors, held as read-only columns.

    Make one with `load`, `Catalog.from_states` or `Catalog.from_satrecs`. Index it with a mask, a
    slice or positions, and join two with `+`.
    """

    _columns: Columns
    _rejected: tuple[Rejected, ...]

    def __init__(self) -> None:
        """An empty catalog."""
        self._columns, self._rejected = Columns.of([], []), ()

    @classmethod
    def _of(cls, columns: Columns, rejected: Iterable[Rejected] = ()) -> Self:
        catalog = cls.__new__(cls)
        catalog._columns, catalog._rejected = columns, tuple(rejected)
        return catalog

    @classmethod
    def from_states(
        cls,
        states: ArrayLike,
        epoch: Any = "2000-01-01T12:00:00Z",
        frame: str = "inertial",
        *,
        ballistic_m2_kg: ArrayLike | None = None,
        srp_m2_kg: ArrayLike | None = None,
        area_m2: ArrayLike | None = None,
        mass_kg: ArrayLike | None = None,
        cd: ArrayLike | None = None,
        cr: ArrayLike | None = None,
        ids: ArrayLike | None = None,
        names: ArrayLike | None = None,
    ) -> Self:
        """A catalog of state vectors.

        Args:
            states: Of shape (n, 6) or (6,), in km and km/s.
            epoch: One instant for all, or one an object.
            frame: "teme", "gcrf", "eme2000" (or "j2000"), "itrf" (or "ecef") or "inertial".
            ballistic_m2_kg, srp_m2_kg, area_m2, mass_kg, cd, cr: As for `with_properties`.
            ids: Catalog numbers. By default they count from 0.
            names: One for all, or one an object.

        Returns:
            The catalog.

        Example:
            >>> cat = fp.Catalog.from_states([6878, 0, 0, 0, 4.7, 5.99], "2024-11-01", "gcrf")
        """
        array = checks.floats(states, "states")
        if array.shape in ((6,), (0,)):
            array = array.reshape(-1, 6)
        if array.ndim != 2 or array.shape[1] != 6:
            raise InputError(
                f"states has shape {array.shape}; give (n, 6): a row of x, y, z, vx, vy, vz for "
                "each object."
            )
        n = len(array)
        columns = Columns.of(
            np.arange(n) if ids is None else per_object(whole_ids(ids, "ids"), n, "ids", False),
            per_object(time.instants(epoch, "epoch"), n, "epoch"),
            frame_name(frame),
            names="" if names is None else per_object(np.asarray(names, np.str_), n, "names"),
            states=array,
        )

        def first_of(findings: dict[int, str]) -> str:
            row = min(findings)
            known_as = "" if ids is None and names is None else f", {columns.label(row)}"
            return f"states[{row}]{known_as}: {findings[row]}"

        if faults := state_faults(array):
            raise InputError(first_of(faults))
        if doubts := state_doubts(array):
            more = f" {len(doubts):,} states are in doubt." if len(doubts) > 1 else ""
            warn(first_of(doubts) + more)
        return cls._of(columns).with_properties(
            ballistic_m2_kg=ballistic_m2_kg,
            srp_m2_kg=srp_m2_kg,
            area_m2=area_m2,
            mass_kg=mass_kg,
            cd=cd,
            cr=cr,
        )

    @classmethod
    def from_satrecs(cls, satrecs: Iterable[Any], *, names: ArrayLike | None = None) -> Self:
        """A catalog of the sgp4 package's element sets.

        Args:
            satrecs: Satrec objects, made with the package's default, WGS-72.
            names: One for all, or one an object.

        Returns:
            The catalog.

        Example:
            >>> cat = fp.Catalog.from_satrecs([Satrec.twoline2rv(line1, line2)], names=["ISS"])
        """
        return cls._of(columns_of_satrecs(satrecs, names))

    def with_properties(
        self,
        *,
        ballistic_m2_kg: ArrayLike | None = None,
        srp_m2_kg: ArrayLike | None = None,
        area_m2: ArrayLike | None = None,
        mass_kg: ArrayLike | None = None,
        cd: ArrayLike | None = None,
        cr: ArrayLike | None = None,
    ) -> Self:
        """A copy with other drag and radiation coefficients, each one value or one an object.

        Args:
            ballistic_m2_kg: B = C_D A/m.
            srp_m2_kg: C_R A/m.
            area_m2, mass_kg: Together they set both, in place of the two above.
            cd, cr: The coefficients that go with an area and a mass; by default 2.2 and 1.3.

        Returns:
            The copy.

        Example:
            >>> cat = fp.example_catalog().with_properties(area_m2=2, mass_kg=150)
        """
        values = coefficients(
            len(self),
            self._columns.label,
            ballistic_m2_kg=ballistic_m2_kg,
            srp_m2_kg=srp_m2_kg,
            area_m2=area_m2,
            mass_kg=mass_kg,
            cd=cd,
            cr=cr,
        )
        return self._of(self._columns.with_rows(slice(None), **values), self._rejected)

    def select(self, ids: ArrayLike) -> Self:
        """Some of the objects.

        Args:
            ids: One or several catalog numbers (also in Alpha-5), names or designators. Letter
                case does not matter, * stands for any text and ? for one character.

        Returns:
            A catalog of them, in the order asked for.

        Example:
            >>> fp.example_catalog().select("skynet*").names
            array(['SKYNET 4C (nominal)'], dtype='<U24')
        """
        return self[rows_matching(self, ids, "ids")]

    def __len__(self) -> int:
        return len(self._columns)

    def __getitem__(self, rows: Any) -> Self:
        if not isinstance(rows, slice):
            given = rows
            rows = np.atleast_1d(given) if np.size(given) else np.empty(0, np.int64)
            if rows.ndim != 1 or rows.dtype.kind not in "biu":
                raise InputError(
                    f"a catalog cannot be indexed with {checks.shown(given)}; give a mask, a "
                    "slice or positions, or use select(ids=...)."
                )
            if rows.dtype == bool and len(rows) != len(self):
                raise InputError(f"the mask has {len(rows)} entries; give {len(self)}.")
        return self._of(self._columns[rows], self._rejected)

    def __add__(self, other: "Catalog") -> Self:
        if not isinstance(other, Catalog):
            return NotImplemented
        rejected = dict.fromkeys(self._rejected + other._rejected)
        return self._of(Columns.join([self._columns, other._columns]), rejected)

    def _plain_state(self) -> dict[str, Any]:
        return {**vars(self), "_columns": dict(vars(self._columns))}

    @classmethod
    def _attributes(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        columns = state["_columns"]
        if version == 0:  # which told an element set by its mean motion
            columns = vars(columns)
            is_set = ~np.isnan(columns["elements"][:, MEAN_MOTION])
            columns["kinds"] = np.where(is_set, Kind.ELEMENT_SET, Kind.STATE_VECTOR).astype(np.int8)
        return {**state, "_columns": Columns(**columns)}

    def __repr__(self) -> str:
        sets = int(self.is_element_set.sum())
        return f"<Catalog of {sets:,} element sets and {len(self) - sets:,} state vectors>"

    @property
    def ids(self) -> Ints:
        """Catalog numbers."""
        return self._columns.ids

    @property
    def names(self) -> NDArray[np.str_]:
        """Names; empty where there is none."""
        return self._columns.names

    @property
    def designators(self) -> NDArray[np.str_]:
        """International designators, such as 1998-067A; empty where there is none."""
        return self._columns.designators

    @property
    def epochs(self) -> time.Dates:
        """Epochs, as datetime64[ns] in UTC."""
        return time.tai_to_utc(self._columns.epochs)

    @property
    def frame(self) -> str:
        """The frame that the objects came in; "teme" if they came in several."""
        return self._columns.frame

    @property
    def is_element_set(self) -> Bools:
        """True for an element set, False for a state vector."""
        return self._columns.is_element_set

    @property
    def period_s(self) -> Floats:
        """Orbital periods; NaN for an unbound state."""
        return self._columns.conics().period_s

    @property
    def eccentricity(self) -> Floats:
        """Eccentricities: mean for an element set, osculating for a state."""
        return self._columns.conics().eccentricity

    @property
    def perigee_km(self) -> Floats:
        """Perigee altitudes above the equatorial radius."""
        return self._columns.conics().perigee_radius_km - EARTH_RADIUS_KM

    @property
    def apogee_km(self) -> Floats:
        """Apogee altitudes above the equatorial radius; infinite for an unbound state."""
        return self._columns.conics().apogee_radius_km - EARTH_RADIUS_KM

    @property
    def ballistic_m2_kg(self) -> Floats:
        """B = C_D A/m as drag uses it: given, else from B*, else 0."""
        return np.nan_to_num(self._columns.ballistic_or_bstar)

    @property
    def srp_m2_kg(self) -> Floats:
        """C_R A/m as radiation pressure uses it; 0 where none was given."""
        return np.nan_to_num(self._columns.srp)

    @property
    def fit_residual_km(self) -> Floats:
        """After `fit`, each object's root mean square distance from its SGP4 arc; else NaN."""
        return self._columns.fit_residual

    @property
    def fit_converged(self) -> Bools:
        """True where `fit` found the object's start."""
        return self._columns.fit_converged

    @property
    def rejected(self) -> list[Rejected]:
        """The records that `load` skipped, each with its file, line and reason."""
        return list(self._rejected)


def catalog_of(columns: Columns, rejected: Iterable[Rejected] = ()) -> Catalog:
    """A catalog of columns that are already checked."""
    return Catalog._of(columns, rejected)


def columns_of(catalog: Any) -> Columns:
    """The columns of the catalog that a public call was given."""
    if not isinstance(catalog, Catalog):
        raise InputError(
            f"catalog is a {type(catalog).__name__}; give a Catalog, from fp.load(path) or "
            "fp.Catalog.from_states(states)."
        )
    return catalog._columns
