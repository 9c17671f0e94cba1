"""Numerical propagation and conjunction screening of whole satellite catalogs."""

from ._catalog import Catalog, Rejected
from ._errors import InputError, InputWarning
from ._load import load

__all__ = ["Catalog", "InputError", "InputWarning", "Rejected", "load"]
