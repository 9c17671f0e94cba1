"""How fastprop tells a user that something is wrong with the input."""

import importlib
import inspect
import warnings
from pathlib import Path
from types import ModuleType

_PACKAGE = str(Path(__file__).parents[1])


class InputError(ValueError):
    """Bad input. The message names the place, the value and the way out."""

    __module__ = "fastprop"


class InputWarning(UserWarning):
    """Input that was used in part, or that deserves a second look."""

    __module__ = "fastprop"


def warn(message: str) -> None:
    """Issue an InputWarning that points at the user's own line."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def import_extra(module: str, extra: str, feature: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{feature} needs {module}, which is not installed. Install fastprop with its "
            f'"{extra}" extra: pip install ".[{extra}]" in its source folder.'
        ) from error
