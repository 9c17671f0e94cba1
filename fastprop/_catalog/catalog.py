"""Catalog: the objects to propagate."""

import os
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from numpy.typing import ArrayLike

from fastprop._base import time
from fastprop._base.constants import MU_KM3_S2
from fastprop._base.data_frames import data_frame
from fastprop._base.errors import InputError
from fastprop._base.pickling import Versioned, public
from fastprop._catalog.attributes import ObjectAttributes
from fastprop._catalog.checks import coefficients, radii
from fastprop._catalog.columns import Columns
from fastprop._catalog.covariances import with_uncertainties
from fastprop._catalog.elements import given_anomaly
from fastprop._catalog.history import rows_as_of
from fastprop._catalog.manoeuvres import Manoeuvre, with_burns
from fastprop._catalog.pickled_columns import plain_columns, restored_columns
from fastprop._catalog.satrecs import columns_of_satrecs
from fastprop._catalog.selection import checked_index, rows_matching
from fastprop._catalog.selection import rows_of as rows_of
from fastprop._catalog.vectors import columns_of_elements, columns_of_states
from fastprop._catalog.views import contents_text, table_of_columns


@public
class Rejected(NamedTuple):
    """A record that `load` skipped."""

    file: str
    line: int
    reason: str

    def __str__(self) -> str:
        return f"{self.file} line {self.line}: {self.reason}"


@public
class Catalog(ObjectAttributes, Versioned):
    """Element sets, state vectors and ephemerides, held as read-only columns.

    Make one with `load`, `Catalog.from_states`, `Catalog.from_elements` or `Catalog.from_satrecs`.
    Index it with a mask, a slice or positions, and join two with `+`.
    """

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
        covariance: ArrayLike | None = None,
        covariance_axes: str | None = None,
        drag_uncertainty: ArrayLike | None = None,
    ) -> Self:
        """A catalog of state vectors.

        Args:
            states: Of shape (n, 6) or (6,), in km and km/s.
            epoch: One instant for all, or one an object.
            frame: "teme", "gcrf", "eme2000" (or "j2000"), "itrf" (or "ecef") or "inertial".
            ballistic_m2_kg, srp_m2_kg, area_m2, mass_kg, cd, cr: As for `with_properties`.
            covariance, covariance_axes, drag_uncertainty: As for `with_covariance`.
            ids: Catalog numbers. By default they count from 0.
            names: One for all, or one an object.

        Returns:
            The catalog.

        Example:
            >>> cat = fp.Catalog.from_states([6878, 0, 0, 0, 4.7, 5.99], "2024-11-01", "gcrf")
        """
        columns = columns_of_states(states, epoch, frame, ids, names)
        columns = with_uncertainties(columns, covariance, covariance_axes, drag_uncertainty)
        return cls._of(columns).with_properties(
            ballistic_m2_kg=ballistic_m2_kg,
            srp_m2_kg=srp_m2_kg,
            area_m2=area_m2,
            mass_kg=mass_kg,
            cd=cd,
            cr=cr,
        )

    @classmethod
    def from_elements(
        cls,
        a_km: ArrayLike,
        e: ArrayLike,
        i_deg: ArrayLike,
        raan_deg: ArrayLike,
        argp_deg: ArrayLike,
        *,
        mean_anomaly_deg: ArrayLike | None = None,
        true_anomaly_deg: ArrayLike | None = None,
        epoch: Any = "2000-01-01T12:00:00Z",
        frame: str = "inertial",
        mu_km3_s2: float = MU_KM3_S2,
        ids: ArrayLike | None = None,
        names: ArrayLike | None = None,
        ballistic_m2_kg: ArrayLike | None = None,
        srp_m2_kg: ArrayLike | None = None,
        area_m2: ArrayLike | None = None,
        mass_kg: ArrayLike | None = None,
        cd: ArrayLike | None = None,
        cr: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        covariance_axes: str | None = None,
        drag_uncertainty: ArrayLike | None = None,
    ) -> Self:
        """A catalog of the state vectors that osculating Keplerian elements describe.

        Args:
            a_km, e, i_deg, raan_deg, argp_deg: As in `Elements`; each one value or one an object.
                The mean elements of a TLE or an OMM are of another kind: give those to `load`.
            mean_anomaly_deg, true_anomaly_deg: One of the two.
            epoch, frame, ids, names: As for `from_states`. The axes of "itrf" are held still at
                the epoch, so that `raan_deg` is a longitude.
            mu_km3_s2: The GM for which the elements hold.
            ballistic_m2_kg, srp_m2_kg, area_m2, mass_kg, cd, cr: As for `with_properties`.
            covariance, covariance_axes, drag_uncertainty: As for `with_covariance`.

        Returns:
            The catalog.

        Example:
            >>> cat = fp.Catalog.from_elements(6878, 0, 97.4, 30, 0, mean_anomaly_deg=[0, 120, 240])
        """
        anomaly_name, anomaly = given_anomaly(mean_anomaly_deg, true_anomaly_deg)
        elements = {"a_km": a_km, "e": e, "i_deg": i_deg, "raan_deg": raan_deg}
        elements |= {"argp_deg": argp_deg, anomaly_name: anomaly}
        columns = columns_of_elements(elements, mu_km3_s2, epoch, frame, ids, names)
        columns = with_uncertainties(columns, covariance, covariance_axes, drag_uncertainty)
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
        radius_m: ArrayLike | None = None,
    ) -> Self:
        """A copy with other coefficients or radii, each one value or one an object.

        Args:
            ballistic_m2_kg: B = C_D A/m.
            srp_m2_kg: C_R A/m.
            area_m2, mass_kg: Together they set both, in place of the two above.
            cd, cr: The coefficients that go with an area and a mass; by default 2.2 and 1.3.
            radius_m: Of the sphere that holds the object, for the probability of collision. NaN
                stands for none.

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
        if radius_m is not None:
            values["radius_m"] = radii(len(self), self._columns.label, radius_m)
        return self._of(self._columns.with_rows(slice(None), **values), self._rejected)

    def with_covariance(
        self,
        covariance: ArrayLike | None = None,
        *,
        covariance_axes: str | None = None,
        drag_uncertainty: ArrayLike | None = None,
    ) -> Self:
        """A copy with other uncertainties. What is left out stays as it is.

        Args:
            covariance: Of each object's state at its epoch: (n, 6, 6), or (6, 6) for all, in km
                and km/s and in the object's frame. A matrix of NaN stands for none.
            covariance_axes: "rtn" (radial, in-track, cross-track) or "tnw", in place of the frame.
                As in CCSDS messages, the velocities are inertial ones along those axes.
            drag_uncertainty: The standard deviation of the drag as a share of it, such as 0.2:
                one value, or one an object. It adds to a given covariance as that is carried.

        Returns:
            The copy.

        Example:
            >>> sigma = np.array([0.02, 0.1, 0.03, 1e-4, 2e-5, 3e-5])
            >>> cat = cat.with_covariance(np.diag(sigma**2), covariance_axes="rtn")
        """
        columns = with_uncertainties(self._columns, covariance, covariance_axes, drag_uncertainty)
        return self._of(columns, self._rejected)

    def with_manoeuvres(self, manoeuvres: Manoeuvre | Iterable[Manoeuvre]) -> Self:
        """A copy whose objects fly these manoeuvres too. One before its object's epoch is left out.

        Args:
            manoeuvres: One or several. Those of an object must not overlap.

        Returns:
            The copy.

        Example:
            >>> cat = cat.with_manoeuvres([fp.Manoeuvre(25544, "2024-11-02T06:00Z", (0, 0.5, 0))])
        """
        listed = manoeuvres if isinstance(manoeuvres, Iterable) else [manoeuvres]
        return self._of(with_burns(self._columns, listed), self._rejected)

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

    def to_pandas(self) -> Any:
        """The objects as a table, which `load` reads back.

        Returns:
            A pandas.DataFrame with a row an object. Element sets have an OMM's fields, in rev/day
            and degrees, and state vectors are in km and km/s. Of a forecast it has the
            `behaviour`, but only `save` keeps the prediction.

        Example:
            >>> fp.example_catalog().to_pandas().sort_values("inclination")
        """
        return data_frame(table_of_columns(self._columns))

    def save(self, path: str | os.PathLike[str], *, format: str | None = None) -> None:
        """Write the objects to a file that `load` reads.

        An .npz holds any catalog exactly. The other formats hold element sets, and CSV holds state
        vectors too. An orbit that the format cannot hold is an error, and whatever else is left
        out is named in a warning.

        Args:
            path: A name that ends in .tle (two lines a set), .3le (with names), .csv, .json, .xml
                or .kvn (OMM), or .npz. An older file is replaced once the new one is whole.
            format: One of those endings without its dot, for a file of another name or for "-",
                which is standard output.

        Example:
            >>> fp.example_catalog().save("objects.npz")
        """
        from fastprop._io.write.catalog_file import write_catalog  # which imports this package

        write_catalog(path, self._columns, format)

    def as_of(self, instant: time.Instant) -> Self:
        """Each object's newest record up to an instant, from a history of several.

        Args:
            instant: An ISO string, a datetime or a datetime64.

        Returns:
            A catalog of the objects that have a record by then. It is an error if none has.

        Example:
            >>> known = fp.load("history.3le", keep_all=True).as_of("2024-11-01")
        """
        return self[rows_as_of(self._columns, instant)]

    def __len__(self) -> int:
        return len(self._columns)

    def __getitem__(self, rows: Any) -> Self:
        rows = checked_index(rows, len(self), "a catalog", "select(ids=...)")
        return self._of(self._columns[rows], self._rejected)

    def __add__(self, other: "Catalog") -> Self:
        if not isinstance(other, Catalog):
            return NotImplemented
        rejected = dict.fromkeys(self._rejected + other._rejected)
        return self._of(Columns.join([self._columns, other._columns]), rejected)

    def _pickle_version(self) -> int:
        return 2 if self._columns.has_forecast.any() else super()._pickle_version()

    def _plain_state(self) -> dict[str, Any]:
        return {**vars(self), "_columns": plain_columns(self._columns)}

    @classmethod
    def _attributes(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        return {**state, "_columns": restored_columns(state["_columns"], version)}

    def __repr__(self) -> str:
        return f"<Catalog of {contents_text(self._columns)}>"

    @property
    def rejected(self) -> list[Rejected]:
        """The records that `load` skipped, each with its file, line and reason."""
        return list(self._rejected)


def catalog_of(columns: Columns, rejected: Iterable[Rejected] = ()) -> Catalog:
    """A catalog of columns that are already checked."""
    return Catalog._of(columns, rejected)


def columns_of(catalog: Any) -> Columns:
    """The columns of the catalog that a public call was given."""
    if isinstance(getattr(catalog, "catalog", None), Catalog):
        raise InputError(f"catalog is a {type(catalog).__name__}; give its `catalog`.")
    if not isinstance(catalog, Catalog):
        raise InputError(
            f"catalog is a {type(catalog).__name__}; give a Catalog, from fp.load(path) or "
            "fp.Catalog.from_states(states)."
        )
    return catalog._columns
