"""Pickles that later releases can open: they name only public classes, and carry a version."""

from typing import Any, ClassVar, TypeVar

from fastprop._base.errors import InputError

PICKLE_VERSION = 2  # the newest, which only a forecast, tides and relativity need
_USUAL_VERSION = 1  # those of release 0.1 have none, and count as 0
_KEY = "pickle_version"

Class = TypeVar("Class", bound=type)


def public(cls: Class) -> Class:
    """Give a class the name by which users know it, which is the one that pickles store."""
    cls.__module__ = "fastprop"
    if issubclass(cls, tuple):  # a named tuple can have no other base class
        cls.__getstate__ = lambda _: {_KEY: _USUAL_VERSION}  # type: ignore[method-assign, assignment]
        cls.__setstate__ = _version_of  # type: ignore[attr-defined]
    return cls


class Versioned:
    """Pickles an object's attributes. A class with private parts makes those plain."""

    # Attributes that are computed on demand, and so left out.
    _caches: ClassVar[tuple[str, ...]] = ()

    def _pickle_version(self) -> int:
        """The oldest that can hold it, so that as many releases as possible open it."""
        return _USUAL_VERSION

    def _plain_state(self) -> dict[str, Any]:
        """The attributes as arrays, Python's own types and public classes."""
        return {name: value for name, value in vars(self).items() if name not in self._caches}

    @classmethod
    def _attributes(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        """The inverse of `_plain_state`, for a pickle of any version up to the present."""
        return state

    def __getstate__(self) -> dict[str, Any]:
        return {_KEY: self._pickle_version(), **self._plain_state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = _version_of(self, state)
        plain = {name: value for name, value in state.items() if name != _KEY}
        vars(self).update(self._attributes(plain, version))


def _version_of(instance: object, state: dict[str, Any]) -> int:
    version = state.get(_KEY, 0)
    if version > PICKLE_VERSION:
        raise InputError(
            f"this pickle of a {type(instance).__name__} has version {version}, and this fastprop "
            f"reads up to {PICKLE_VERSION}. Upgrade fastprop."
        )
    return version
