"""The columns of a catalog: what formats fill and what the engine reads."""

import enum
import functools
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import BALLISTIC_PER_BSTAR, EARTH_RATE_RAD_S, FRAMES, MU_KM3_S2
from fastprop._catalog.elements import Conics, conics_of_elements, conics_of_states

# The columns of `elements`, in SGP4's own units: rad/min, rad and inverse Earth radii.
MEAN_MOTION, ECCENTRICITY, INCLINATION, NODE, PERIGEE, MEAN_ANOMALY, BSTAR = range(7)
REV_DAY_PER_RAD_MIN = 1440 / (2 * np.pi)
# The columns of `bookkeeping`: what a set states and SGP4 does not use, kept to be written again.
# The first two are as published, and the classification is the code of its letter.
BOOKKEEPING = (
    *("MEAN_MOTION_DOT", "MEAN_MOTION_DDOT", "ELEMENT_SET_NO", "REV_AT_EPOCH"),
    *("EPHEMERIS_TYPE", "CLASSIFICATION_TYPE"),
)
OBJECT_COLUMNS = ("tables", "burns", "histories", "covariances", "forecasts")
UNDATED = np.iinfo(np.int64).min
NO_BEHAVIOUR = -1  # also of an ephemeris or a state vector, which a forecast leaves as it is


class Kind(enum.IntEnum):
    """What describes an object's orbit. Pickles hold these values."""

    STATE_VECTOR = 0
    ELEMENT_SET = 1
    TABULATED = 2  # an ephemeris. Its epoch, frame and state are those of its first usable row
    FORECAST = 3  # an element set, perhaps with another B*, and the lead of its Forecast


@dataclass(frozen=True)
class Columns:
    """One row an object. NaN stands for "not known"."""

    ids: Ints
    kinds: NDArray[np.int8]  # values of Kind
    names: NDArray[np.str_]
    designators: NDArray[np.str_]  # such as 1998-067A; empty where there is none
    epochs: Ints  # instants, as _time counts them
    frames: NDArray[np.int8]  # indices into FRAMES
    elements: Floats  # (n, 7); a state that was fitted to an element set keeps those of the set
    set_epochs: Ints  # the epoch of that set; else UNDATED
    bookkeeping: Floats  # (n, 6), of an element set
    states: Floats  # (n, 6)
    ballistic: Floats  # C_D A / m in m²/kg, where the user or the record gave it
    srp: Floats  # C_R A / m in m²/kg
    fit_residual: Floats  # km
    fit_converged: Bools
    radius_m: Floats  # of the sphere that holds the object, for the probability of collision
    drag_uncertainty: Floats  # the standard deviation of the drag, as a share of it; 0 if not given
    created: Ints  # the record's CREATION_DATE; else UNDATED
    is_counted: Bools  # whether the id is only a count, which no user or file gave
    # These hold None for an object that has none.
    tables: NDArray[np.object_]  # a StateTable
    burns: NDArray[np.object_]  # a tuple of Burn
    histories: NDArray[np.object_]  # a History; only within a run
    covariances: NDArray[np.object_]  # a CovarianceTable
    forecasts: NDArray[np.object_]  # a Forecast; every object that `forecast` gave has one

    def __post_init__(self) -> None:
        for field in fields(self):
            getattr(self, field.name).setflags(write=False)

    @classmethod
    def of(cls, ids: ArrayLike, epochs: ArrayLike, frame: str = "teme", **given: ArrayLike) -> Self:
        """Columns from values that are already checked; a scalar serves every row."""
        n = np.size(ids)
        kind = Kind.ELEMENT_SET if "elements" in given else Kind.STATE_VECTOR
        columns: dict[str, Any] = {
            "ids": np.zeros(n, np.int64),
            "kinds": np.full(n, kind, np.int8),
            "epochs": np.zeros(n, np.int64),
            "frames": np.full(n, FRAMES.index(frame), np.int8),
            "elements": np.full((n, 7), np.nan),
            "set_epochs": np.full(n, UNDATED),
            "bookkeeping": np.full((n, len(BOOKKEEPING)), np.nan),
            "states": np.full((n, 6), np.nan),
            "ballistic": np.full(n, np.nan),
            "srp": np.full(n, np.nan),
            "fit_residual": np.full(n, np.nan),
            "fit_converged": np.zeros(n, bool),
            "radius_m": np.full(n, np.nan),
            "drag_uncertainty": np.zeros(n),
            "created": np.full(n, UNDATED),
            "is_counted": np.zeros(n, bool),
            **{name: np.full(n, None) for name in OBJECT_COLUMNS},
        }
        for name in ("names", "designators"):
            columns[name] = np.broadcast_to(np.asarray(given.pop(name, ""), np.str_), n).copy()
        for name, values in {"ids": ids, "epochs": epochs, **given}.items():
            columns[name][...] = values
        return cls(**columns)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The rows of one or more sets of columns, in order."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def by_name(self) -> dict[str, Any]:
        """The columns themselves; `vars` would also give what has been cached."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def with_rows(self, rows: Any, **values: ArrayLike) -> Self:
        """A copy with new values in some rows of the named columns."""
        changed = {name: getattr(self, name).copy() for name in values}
        for name, column in changed.items():
            column[rows] = values[name]
        return replace(self, **changed)

    def with_objects(self, replaced: Bools, others: Self) -> Self:
        """With other objects in the places of some."""
        order = np.argsort(np.r_[np.flatnonzero(~replaced), np.flatnonzero(replaced)])
        return self.join([self[~replaced], others])[order]

    def without_burns(self) -> Self:
        return replace(self, burns=np.full(len(self), None))

    def label(self, row: int) -> str:
        """An object as a message names it."""
        return f"object {self.ids[row]}" + (f" ({self.names[row]})" if self.names[row] else "")

    @property
    def is_element_set(self) -> Bools:
        return self.kinds == Kind.ELEMENT_SET.value

    @property
    def is_tabulated(self) -> Bools:
        return self.kinds == Kind.TABULATED.value

    @property
    def is_forecast(self) -> Bools:
        return self.kinds == Kind.FORECAST.value

    @property
    def is_given_by_elements(self) -> Bools:
        """The objects whose orbit at the epoch is in `elements`, and not in `states`."""
        return self.is_element_set | self.is_forecast

    @property
    def is_fitted_to_set(self) -> Bools:
        return self.set_epochs != UNDATED

    @property
    def comes_from_set(self) -> Bools:
        """The objects that are known no better than by an element set."""
        return self.is_given_by_elements | self.is_fitted_to_set

    @property
    def has_failed_fit(self) -> Bools:
        """The objects that a fit tried to follow, and did not."""
        return ~self.fit_converged & ~np.isnan(self.fit_residual)

    @property
    def known_epochs(self) -> Ints:
        """From when each object's age counts. A fit moves an epoch, but learns nothing newer."""
        return np.where(self.is_fitted_to_set, self.set_epochs, self.epochs)

    @functools.cached_property
    def has_burns(self) -> Bools:
        return _are_filled(self.burns)

    @functools.cached_property
    def has_history(self) -> Bools:
        return _are_filled(self.histories)

    @functools.cached_property
    def has_covariance(self) -> Bools:
        return _are_filled(self.covariances)

    @functools.cached_property
    def has_forecast(self) -> Bools:
        return _are_filled(self.forecasts)

    @property
    def is_determined(self) -> Bools:
        """The states that were fitted to fixes. Their Forecast only carries their forces."""
        return self.has_forecast & self.fit_converged & ~self.comes_from_set

    @property
    def is_from_forecast(self) -> Bools:
        return self.has_forecast & ~self.is_determined

    @functools.cached_property
    def behaviours(self) -> NDArray[np.int8]:
        codes = np.full(len(self), NO_BEHAVIOUR, np.int8)
        codes[self.has_forecast] = [one.behaviour for one in self.forecasts[self.has_forecast]]
        codes.setflags(write=False)
        return codes

    @property
    def has_behaviour(self) -> Bools:
        """The objects whose uncertainty a forecast states."""
        return self.behaviours != NO_BEHAVIOUR

    @property
    def frame(self) -> str:
        """The frame that the objects came in; TEME if they came in several."""
        same = len(self) and (self.frames == self.frames[0]).all()
        return FRAMES[self.frames[0]] if same else "teme"

    @property
    def ballistic_or_bstar(self) -> Floats:
        """B as given, else from a B* that is not negative, else NaN."""
        bstar = self.elements[:, BSTAR]
        from_bstar = np.where(bstar >= 0, BALLISTIC_PER_BSTAR * bstar, np.nan)
        return np.where(np.isnan(self.ballistic), from_bstar, self.ballistic)

    def conics(self, mu: float = MU_KM3_S2) -> Conics:
        """Each object's orbit at its epoch: mean for an element set, else osculating."""
        states = self.states.copy()
        turning = self.frames == FRAMES.index("itrf")
        states[turning, 3:] += np.cross([0, 0, EARTH_RATE_RAD_S], states[turning, :3])
        period_s = 86400 / (self.elements[:, MEAN_MOTION] * REV_DAY_PER_RAD_MIN)
        mean = conics_of_elements(period_s, self.elements[:, ECCENTRICITY], mu)
        return Conics(*np.where(self.is_given_by_elements, mean, conics_of_states(states, mu)))


def _are_filled(column: NDArray[np.object_]) -> Bools:
    filled = column.astype(bool)
    filled.setflags(write=False)
    return filled


def elements_from_published(published: ArrayLike) -> Floats:
    """`elements` from (n, 7) rows in a TLE's or an OMM's units: rev/day and degrees."""
    elements = np.array(published, np.float64).reshape(-1, 7)
    elements[:, MEAN_MOTION] /= REV_DAY_PER_RAD_MIN
    elements[:, INCLINATION:BSTAR] *= np.pi / 180
    return elements
