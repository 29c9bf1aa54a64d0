"""Values on a grid or at scattered points, in a file's own system. NaN is no data."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from owlgrid.building.bathymetry.window import Floats, Window
from owlgrid.extras import require

_MAX_AXIS_CELLS = 2000
_CELLS_AT_ONCE = 8_000_000
_MAX_SCATTERED = 150_000
# The sparser the soundings, the further off are those that surround the farm.
_SCATTER_MARGINS_M = 500, 3000, 10_000, 30_000
_ENOUGH_SCATTERED = 5000
_MAX_TRIANGULATED_AXIS_CELLS = 800


@dataclass(frozen=True)
class Grid:
    """`values[row, column]` lies at `xs[column]` and `ys[row]`. Both axes ascend.

    `_stride` is above 1 if only every so many of the file's cells were read.
    """

    window: Window
    xs: Floats
    ys: Floats
    values: Floats
    _stride: int = 1

    @property
    def spacing_m(self) -> float:
        """The longer side of a cell."""
        axes = zip((self.xs, self.ys), self.window.unit_m, strict=True)
        return max(float(np.median(np.diff(axis))) * metres for axis, metres in axes)

    def at(self, x: float, y: float) -> float:
        """Bilinear between those of the four cells round the point that have data."""
        weights, places = [], []
        for axis, value in (self.ys, y), (self.xs, x):
            index = int(np.clip(np.searchsorted(axis, value) - 1, 0, len(axis) - 2))
            share = (value - axis[index]) / (axis[index + 1] - axis[index])
            if not -0.5 <= share <= 1.5:
                return math.nan
            share = min(max(share, 0), 1)
            weights.append([1 - share, share])
            places.append(slice(index, index + 2))
        corners = self.values[tuple(places)]
        known = np.outer(weights[0], weights[1]) * np.isfinite(corners)
        total = known.sum()
        return float((known * np.nan_to_num(corners)).sum() / total) if total > 0.01 else math.nan

    def nearest(self, x: float, y: float, reach_m: float) -> float:
        """The nearest value within reach."""
        dx, dy = (self.xs - x) * self.window.unit_m[0], (self.ys - y) * self.window.unit_m[1]
        rows, columns = np.abs(dy) <= reach_m, np.abs(dx) <= reach_m
        values = self.values[np.ix_(rows, columns)]
        metres = np.where(np.isfinite(values), np.hypot(dx[columns], dy[rows, None]), np.inf)
        found = metres.size and metres.min() <= reach_m
        return float(values.flat[metres.argmin()]) if found else math.nan

    def gridded(self, least_m: float) -> "Grid":
        """Cells are averaged until they are about `least_m` wide."""
        step = min(round(least_m / self.spacing_m), min(self.values.shape) // 2)
        if step < 2:
            return self
        rows, columns = (count // step for count in self.values.shape)
        blocks = self.values[: rows * step, : columns * step].reshape(rows, step, columns, step)
        xs, ys = (a[: len(a) // step * step].reshape(-1, step).mean(1) for a in (self.xs, self.ys))
        return replace(self, xs=xs, ys=ys, values=blocks.mean(axis=(1, 3)))


@dataclass(frozen=True)
class Scatter:
    """Soundings, linear across the triangles between them."""

    window: Window
    points: Floats
    values: Floats

    @cached_property
    def spacing_m(self) -> float:
        """The usual longest side of a triangle, which is the gap between survey lines."""
        if self._triangles is None:
            return 0.0
        corners = self._triangles.points[self._triangles.simplices]
        sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
        return float(np.median(sides.max(axis=1)))

    def at(self, x: float, y: float) -> float:
        value = float(self._between(np.array([[x, y]]))[0])
        return self.nearest(x, y, 1) if math.isnan(value) else value

    def nearest(self, x: float, y: float, reach_m: float) -> float:
        metres, index = self._tree.query(self._metres(np.array([x, y])))
        return float(self.values[index]) if metres <= reach_m else math.nan

    def gridded(self, least_m: float) -> Grid:
        west, south, east, north = self.window.bounds
        unit_x, unit_y = self.window.unit_m
        across_m = max((east - west) * unit_x, (north - south) * unit_y)
        cell_m = max(least_m, min(self.spacing_m / 2, 500), across_m / _MAX_TRIANGULATED_AXIS_CELLS)
        xs, ys = np.arange(west, east, cell_m / unit_x), np.arange(south, north, cell_m / unit_y)
        values = self._between(np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2))
        return Grid(self.window, xs, ys, values.reshape(len(ys), len(xs)))

    def _thinned(self) -> "Scatter":
        """The same soundings, averaged over squares if they are too many to triangulate."""
        if len(self.values) <= _MAX_SCATTERED:
            return self
        table = _thinned(np.column_stack([self.points, self.values]), self.window)
        return Scatter(self.window, table[:, :2], table[:, 2])

    def _between(self, points: Floats) -> Floats:
        """NaN in a gap of the survey, although a long triangle spans it."""
        if self._triangles is None:
            return np.full(len(points), np.nan)
        places = self._metres(points)
        metres, _ = self._tree.query(places, distance_upper_bound=self.spacing_m)
        values, near = np.full(len(points), np.nan), np.flatnonzero(np.isfinite(metres))
        found, triangles = self._faces.query(shapely.points(places[near]), "intersects")
        corners = self._triangles.simplices[triangles]
        to_corners = self._triangles.points[corners] - places[near[found], None]
        # A corner weighs as much as the area between the point and the other two.
        one, other = np.roll(to_corners, 1, axis=1), np.roll(to_corners, 2, axis=1)
        weights = np.abs(one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]) + 1e-12
        values[near[found]] = np.average(self.values[corners], axis=1, weights=weights)
        return values

    def _metres(self, points: Floats) -> Floats:
        return np.asarray((points - self.window.bounds[:2]) * self.window.unit_m)

    @cached_property
    def _tree(self) -> Any:
        return _spatial().KDTree(self._metres(self.points))

    @cached_property
    def _triangles(self) -> Any:
        try:
            return _spatial().Delaunay(self._metres(self.points))
        except _spatial().QhullError:  # They are too few, or on one line.
            return None

    @cached_property
    def _faces(self) -> shapely.STRtree:
        # SciPy's own interpolator calls LAPACK for each triangle, which crawls on a busy machine.
        return shapely.STRtree(shapely.polygons(self._triangles.points[self._triangles.simplices]))


@dataclass(frozen=True)
class Soundings:
    """A file's values round the farm, if it has any there, and what it says of them.

    `extent` is that of the whole file. `label` is the values' name, and `positive` is "up" or
    "down" where the file states that. `_packing` is the scale and the offset that have been applied
    to the stored numbers.
    """

    surface: Grid | Scatter | None
    window: Window
    extent: tuple[float, float, float, float]
    unit: str = ""
    label: str = ""
    positive: str = ""
    _packing: tuple[float, float] = (1.0, 0.0)


def extent_of(xs: Floats, ys: Floats) -> tuple[float, float, float, float]:
    return float(np.nanmin(xs)), float(np.nanmin(ys)), float(np.nanmax(xs)), float(np.nanmax(ys))


def read_grid(
    window: Window, xs: Floats, ys: Floats, read: Callable[[slice, slice], Any]
) -> Grid | None:
    """The window of a grid that may be too large for memory. `read` gives rows and columns."""
    west, south, east, north = window.bounds
    xs = window.eastings(xs)
    columns, rows = _indices(xs, west, east), _indices(ys, south, north)
    if min(len(columns), len(rows)) < 2:
        return None
    left, right, ordered = columns.min(), columns.max() + 1, np.sort(rows)
    bands = (ordered - ordered[0]) // max(1, _CELLS_AT_ONCE // (right - left))
    values = np.empty((len(rows), len(columns)))
    for band in np.unique(bands):
        own = ordered[bands == band]
        block = read(slice(own[0], own[-1] + 1), slice(left, right))
        places = np.flatnonzero(np.isin(rows, own))
        values[places] = unmasked(block[np.ix_(rows[places] - own[0], columns - left)])
    if not np.isfinite(values).any():
        return None
    stride = max(int(np.median(np.abs(np.diff(each)))) for each in (columns, rows))
    return Grid(window, xs[columns], ys[rows], values, stride)


def from_points(window: Window, xs: Floats, ys: Floats, values: Floats) -> Grid | Scatter | None:
    """The points near the window, as a grid if they lie on one."""
    for margin_m in _SCATTER_MARGINS_M:
        if (near := window.holds(xs, ys, margin_m)).sum() >= _ENOUGH_SCATTERED:
            break
    xs, ys, values = window.eastings(xs[near]), ys[near], values[near]
    if not (known := np.isfinite(values)).any():
        return None
    (across, columns), (along, rows) = (np.unique(a, return_inverse=True) for a in (xs, ys))
    if _is_even(across) and _is_even(along) and len(across) * len(along) <= 2 * len(xs):
        cells = np.full((len(along), len(across)), np.nan)
        cells[rows[known], columns[known]] = values[known]
        return read_grid(window, across, along, lambda down, right: cells[down, right])
    return Scatter(window, np.column_stack([xs, ys])[known], values[known])


def unmasked(values: Any) -> Floats:
    """A masked or plain array as floats, with NaN for no data."""
    return np.asarray(np.ma.filled(np.ma.asarray(values).astype(float), np.nan))


def _indices(axis: Floats, least: float, most: float) -> NDArray[np.intp]:
    """Those in the range and one beyond each end, by ascending value, and evenly thinned."""
    values, order = np.unique(axis, return_index=True)
    first, last = np.searchsorted(values, [least, most])
    chosen = order[max(first - 1, 0) : last + 1]
    return chosen[:: max(1, math.ceil(len(chosen) / _MAX_AXIS_CELLS))]


def _is_even(axis: Floats) -> bool:
    return len(axis) > 2 and bool(np.diff(axis).max() < 1.5 * np.diff(axis).min())


def _thinned(table: Floats, window: Window) -> Floats:
    """The mean of the soundings in each square, with as many squares as can be triangulated."""
    places = (table[:, :2] - table[:, :2].min(axis=0)) * np.array(window.unit_m)
    side_m = max(math.sqrt(places.max(axis=0).prod() / _MAX_SCATTERED), 1)
    squares = (places // side_m).astype(np.int64)
    _, square = np.unique(squares[:, 0] * 2**32 + squares[:, 1], return_inverse=True)
    return np.column_stack([np.bincount(square, each) / np.bincount(square) for each in table.T])


def _spatial() -> Any:
    # SciPy loads a submodule on first use.
    return require("scipy", "Reading scattered soundings").spatial
