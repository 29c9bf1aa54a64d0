"""Imports the optional packages when they are first needed."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from owlgrid.errors import OwlgridError


def require(package: str, purpose: str) -> ModuleType:
    """The package, or an error that says how to get it."""
    try:
        return importlib.import_module(package)
    except ModuleNotFoundError as error:
        raise OwlgridError(f"{purpose} needs {package}: pip install {package}") from error


@contextmanager
def importing_extra(extra: str) -> Iterator[None]:
    """Round the imports of a module that is of no use without them."""
    try:
        yield
    except ModuleNotFoundError as error:
        advice = f"{error.msg}. Install owlgrid, or its client, with the extra [{extra}]."
        raise ModuleNotFoundError(advice, name=error.name) from error
