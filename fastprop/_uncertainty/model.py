"""UncertaintyModel: the errors to expect of element sets."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import checks, time
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import InputError
from fastprop._base.pickling import Versioned, public
from fastprop._catalog.catalog import Catalog, columns_of
from fastprop._catalog.columns import MEAN_MOTION, Columns
from fastprop._report.table import table
from fastprop._uncertainty.covariance import inertial_covariances, rtn_covariances, sigmas_km
from fastprop._uncertainty.model_file import LARGEST, LEAST_KM, read_model, write_model
from fastprop._uncertainty.terms import AXES, KINDS, TERMS, elements_like

BUILT_IN = Path(__file__).parents[1] / "data" / "uncertainty.json"
_LONGEST_S = 1e11


@public
@dataclass(frozen=True, eq=False, repr=False)
class UncertaintyModel(Versioned):
    """The errors to expect of an element set under SGP4, by its age, kind of orbit and decay.

    On each axis σ² = c₀² + (c₁ t)² + (c₂ t²)² + (c₃ D)², with t the age in days. In track, D is
    how far the set's own B* has moved it ahead by then; on the other axes, how far it has sunk.
    ±1.645 σ is fitted to hold 90% of the errors. The model knows nothing of manoeuvres. Get one
    from `built_in`, `load` or `fit_uncertainty`.

    Attributes:
        coefficients: (7 kinds of orbit, 3 axes, 4 terms), in the order of `table`.
        samples: For each kind of orbit, how many errors it was fitted to; 0 if it was not fitted.

    Example:
        >>> import fastprop as fp
        >>> sigma_km = fp.UncertaintyModel.built_in().sigma_km(fp.example_catalog(), "3d")
    """

    coefficients: Floats
    samples: Ints

    def __post_init__(self) -> None:
        values, shape = checks.floats(self.coefficients, "coefficients"), (len(KINDS), 3, 4)
        if values.shape != shape:
            raise InputError(f"coefficients has the shape {values.shape}; give {shape}.")
        for place, value in np.ndenumerate(values):
            checks.number(value, f"coefficients{list(place)}", 0 if place[2] else LEAST_KM, LARGEST)
        if np.shape(self.samples) != shape[:1]:
            raise InputError(f"samples has the shape {np.shape(self.samples)}; give {shape[:1]}.")
        samples = np.array([checks.whole(count, "samples", 0, 1e15) for count in self.samples])
        for name, array in (("coefficients", values), ("samples", samples)):
            array.setflags(write=False)
            object.__setattr__(self, name, array)

    @classmethod
    def built_in(cls) -> Self:
        """The model that is used by default, fitted to public histories of element sets.

        Example:
            >>> print(fp.UncertaintyModel.built_in().table())
        """
        return cls.load(BUILT_IN)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model.

        Args:
            path: A file from `save`, or from `fastprop backtest --save-uncertainty`.

        Returns:
            The model.

        Example:
            >>> model = fp.UncertaintyModel.load("ours.json")  # doctest: +SKIP
        """
        return cls(*read_model(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model.

        Args:
            path: A .json file.

        Example:
            >>> model.save("ours.json")  # doctest: +SKIP
        """
        write_model(path, self.coefficients, self.samples)

    def sigma_km(self, catalog: Catalog, age_s: time.Duration | ArrayLike) -> Floats:
        """The standard deviations of each element set's position.

        Args:
            catalog: Element sets.
            age_s: The time from the epoch, before or after: a duration, or seconds for each set.

        Returns:
            (sets, 3): radial, in-track and cross-track, in km. The second is a mean round the
            orbit: an eccentric one has more at its perigee, and less at its apogee.

        Example:
            >>> interval_km = 1.645 * model.sigma_km(catalog, "3d")[:, 1]
        """
        elements = _elements_of(catalog)
        return sigmas_km(self.coefficients, elements, _ages_s(age_s, len(elements)))

    def covariance_rtn(
        self, catalog: Catalog, age_s: time.Duration | ArrayLike, states: ArrayLike
    ) -> Floats:
        """The covariance of each element set's state at an age.

        Args:
            catalog: Element sets. Repeat a set to have it at several ages.
            age_s: As for `sigma_km`.
            states: (sets, 6): the states at those ages, in km and km/s, in axes that do not turn.

        Returns:
            (sets, 6, 6), positive definite, in km and km/s, along each state's radial, in-track
            and cross-track axes. As in a CDM, the velocities are inertial.

        Example:
            >>> states = fp.propagate(catalog, [86400.0], start="epoch", method="sgp4").states
            >>> covariances = model.covariance_rtn(catalog, "1d", states[:, 0])
        """
        elements, states = _elements_of(catalog), checks.floats(states, "states")
        if states.shape != (len(elements), 6):
            raise InputError(f"states has the shape {states.shape}; give ({len(elements)}, 6).")
        with np.errstate(all="ignore"):
            momentum = np.linalg.norm(np.cross(states[:, :3], states[:, 3:]), axis=1)
        if (bad := ~((momentum > 0) & np.isfinite(momentum))).any():
            raise InputError(
                f"states[{bad.argmax()}] is {checks.shown(states[bad][0].tolist())}, which is no "
                "orbit. Leave out the objects that have ended."
            )
        ages_s = _ages_s(age_s, len(elements))
        sigmas = sigmas_km(self.coefficients, elements, ages_s)
        return rtn_covariances(sigmas, elements, ages_s, states)

    def table(self) -> str:
        """The coefficients, and how many errors each kind of orbit was fitted to.

        Example:
            >>> print(model.table())
        """
        counts = [f"{count:,}" if count else "not fitted" for count in self.samples]
        columns = {
            "kind of orbit": [text for kind in KINDS for text in (kind, "", "")],
            "samples": [text for count in counts for text in (count, "", "")],
            "axis": list(AXES) * len(KINDS),
        }
        for term, values in zip(TERMS, self.coefficients.reshape(-1, len(TERMS)).T, strict=True):
            columns[term] = [f"{value:.3f}" for value in values]
        return "\n".join(table(columns, left=("kind of orbit", "axis")).lines)

    def __repr__(self) -> str:
        return f"<UncertaintyModel fitted to {self.samples.sum():,} errors>"


def model_of(value: Any) -> UncertaintyModel:
    """The model that an argument stands for: itself, a file's, or for None the built-in one."""
    if value is None:
        return UncertaintyModel.built_in()
    if isinstance(value, str | os.PathLike):
        return UncertaintyModel.load(value)
    if not isinstance(value, UncertaintyModel):
        raise InputError(
            f"uncertainty is {checks.shown(value)}; give an UncertaintyModel, or the path of one."
        )
    return value


def assumed_covariances(
    model: UncertaintyModel, columns: Columns, rows: Ints, instants: Ints, states: Floats
) -> Floats:
    """(n, 6, 6) for some objects, each at its own instant and inertial state.

    The result is in the axes of the states. Of a history, the set in force is the one that counts.
    A fitted state counts as the set behind it, and any other object as a set with its epoch, orbit
    and drag.
    """
    elements, epochs = columns.elements[rows], columns.known_epochs[rows]
    others = np.isnan(elements[:, MEAN_MOTION])
    like = elements_like(states[others], columns.ballistic[rows[others]])
    elements[others] = np.where(np.isnan(elements[others]), like, elements[others])
    for k in np.flatnonzero(columns.has_history[rows]):
        history = columns.histories[rows[k]]
        in_force = history.in_force(instants[k])
        elements[k], epochs[k] = history.sets.elements[in_force], history.sets.epochs[in_force]
    ages_s = time.seconds_between(epochs, instants)
    sigmas = sigmas_km(model.coefficients, elements, ages_s)
    # A fitted orbit has its set's error, and besides that its own distance from the set.
    residual_km = np.where(
        columns.is_fitted_to_set, np.nan_to_num(columns.fit_residual, posinf=0), 0.0
    )
    sigmas = np.hypot(sigmas, residual_km[rows, None] / np.sqrt(3))
    return inertial_covariances(sigmas, elements, ages_s, states)


def _elements_of(catalog: Catalog) -> Floats:
    columns = columns_of(catalog)
    if not columns.is_element_set.all():
        raise InputError(
            f"{columns.label(int(columns.is_element_set.argmin()))} is no element set, and the "
            "model is only of those. Leave it out."
        )
    return columns.elements


def _ages_s(value: Any, count: int) -> Floats:
    try:
        ages_s = time.seconds_from(None, value)
    except InputError:
        raise InputError(
            f"age_s is {checks.shown(value)}; give a time from the epoch such as 3d, or a row of "
            "finite seconds."
        ) from None
    if len(ages_s) not in (1, count):
        raise InputError(
            f"age_s has {len(ages_s):,} values; give one, or one for each of the {count:,} sets."
        )
    checks.number(abs(ages_s).max(initial=0), "age_s", 0, _LONGEST_S)
    return np.broadcast_to(ages_s, count)
