"""Numerical propagation and conjunction screening of whole satellite catalogs.

Each name is imported on first use, so that `import fastprop` does not wait for NumPy and Numba.
The public names are listed in `__init__.pyi`, where type checkers and editors see them too.
"""

import importlib

from fastprop._base import old_names as _old_names

_old_names.install()

# The loader finds the file inside a zip archive too.
_STUB = __spec__.loader.get_data(__file__.rpartition(".")[0] + ".pyi").decode()
_IMPORTS = [line.split() for line in _STUB.splitlines() if line.startswith("from ")]
_MODULE_OF = {name: module for _, module, *_, name in _IMPORTS}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> object:
    if name == "plot":
        return importlib.import_module("fastprop.plot")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(importlib.import_module(_MODULE_OF[name], __name__), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
