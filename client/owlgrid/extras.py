"""Imports the optional packages when they are first needed."""

import importlib
from types import ModuleType

from owlgrid.errors import OwlgridError


def require(package: str, purpose: str) -> ModuleType:
    """The package, or an error that says how to get it."""
    try:
        return importlib.import_module(package)
    except ModuleNotFoundError as error:
        raise OwlgridError(f"{purpose} needs {package}: pip install {package}") from error
