"""Depths from a bathymetry file of MoorPy or MoorDyn.

The file has a title, the lines `nGridX` and `nGridY` with the size of the grid, and a line of x
values. Each further line has a y value and then the depth in metres at each x.
"""

import re
from pathlib import Path

import numpy as np

from owlgrid._importing.inventory import Inventory
from owlgrid.building.bathymetry.surfaces import Soundings, extent_of, read_grid
from owlgrid.building.bathymetry.window import Floats, Windows
from owlgrid.files.text import quote, refusal

_SIZES = re.compile(r"(?im)^\W*nGridX\W+(\d{1,9})\b.*\n\W*nGridY\W+(\d{1,9})\b.*")
_HEAD_LETTERS = 2000


def is_moorpy_grid(text: str) -> bool:
    """Whether the text begins like such a file."""
    return bool(_SIZES.search(text, 0, _HEAD_LETTERS))


def read_moorpy_grid(text: str, file: Path, windows: Windows) -> Soundings:
    """Read the grid from the text of a file for which `is_moorpy_grid` holds."""
    sizes = _SIZES.search(text)
    assert sizes
    width, height = int(sizes[1]), int(sizes[2])
    numbered = enumerate(text[sizes.end() :].split("\n"), text.count("\n", 0, sizes.end()) + 1)
    lines = [(number, line) for number, line in numbered if line.strip(" \t,;")]
    if min(width, height) < 2:
        raise refusal(file, "nGridX and nGridY must each be at least 2")
    if len(lines) <= height:
        raise refusal(file, f"nGridY is {height}, but it has {max(len(lines) - 1, 0)} rows")
    xs = _numbers(*lines[0], width, "x values", file)
    rows = np.array(
        [
            _numbers(*line, width + 1, "values, y and the depths", file)
            for line in lines[1:][:height]
        ]
    )
    ys = rows[:, 0]
    if not np.isfinite([*xs, *ys]).all():
        raise refusal(file, "has an x or a y that is not a number")
    with Inventory(file, "line", [number for number, _ in lines[height + 1 :]]) as rest:
        rest.leave_out(rest.unmarked, f"after the {height} rows that nGridY gives")
    window = windows.of("", xs, ys)
    surface = read_grid(window, xs, ys, lambda down, right: rows[:, 1:][down, right])
    return Soundings(surface, window, extent_of(xs, ys), "m", "depth")


def _numbers(number: int, line: str, count: int, meaning: str, file: Path) -> Floats:
    words = line.split()
    if len(words) != count:
        cause = f"has {len(words)} values, but by nGridX it needs {count} {meaning}"
        raise refusal(f"{file}, line {number}", cause)
    values = []
    for word in words:
        try:
            values.append(float(word))
        except ValueError:
            raise refusal(f"{file}, line {number}", f"{quote(word)} is not a number") from None
    return np.array(values)
