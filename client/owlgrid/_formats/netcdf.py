"""Opens netCDF files, for the readers of depths and of wind."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from owlgrid._importing.inventory import Inventory
from owlgrid.extras import require
from owlgrid.files.text import refusal


def is_netcdf(head: bytes) -> bool:
    """Whether a file that begins with these bytes is netCDF, of any version."""
    return bool(re.match(rb"CDF[\x01\x02\x05]|\x89HDF", head))


@contextmanager
def opened(file: Path) -> Iterator[Any]:
    """Open a dataset. A damaged file is refused, even if that shows only as it is read."""
    netcdf = require("netCDF4", "Reading netCDF")
    try:
        # An absolute path cannot be mistaken for the address of a server.
        with netcdf.Dataset(file.resolve()) as dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise refusal(file, f"cannot be read as netCDF: {cause}") from None


def inventory_of(dataset: Any, file: Path) -> Inventory[str]:
    """An inventory of the variables. A group is listed whole, since no reader looks into one."""
    names = [*dataset.variables, *(f"{group}/" for group in dataset.groups)]
    return Inventory(file, "variable", names, changes_answer=False)


def numeric_variables(dataset: Any) -> list[Any]:
    """The variables that hold numbers."""
    variables = dataset.variables.values()
    return [each for each in variables if getattr(each.datatype, "kind", "") in ("i", "u", "f")]


def attribute(owner: Any, name: str) -> str:
    """An attribute of a dataset or variable, by its name in lower case. Empty if there is none."""
    names = {each.lower(): each for each in owner.ncattrs()}
    return str(owner.getncattr(names[name])).strip() if name in names else ""
