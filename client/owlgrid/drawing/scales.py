"""Round numbers for axes and scale bars, and the way from metres to pixels."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from owlgrid.design import Position
from owlgrid.drawing.svg import Pixel


def round_step(most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is at most `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return next((factor * power for factor in (5, 2) if factor * power <= most), power)


def ticks(low: float, high: float, at_least: int) -> list[float]:
    """Round values from `low` to `high`."""
    step = round_step((high - low) / at_least)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def extent(positions: Sequence[Position]) -> tuple[float, float, float, float]:
    """West, south, east and north."""
    eastings, northings = zip(*positions or [(0.0, 0.0)], strict=True)
    return min(eastings), min(northings), max(eastings), max(northings)


@dataclass(frozen=True)
class Frame:
    """A window on the sea, north up, with one scale in both directions."""

    width: float
    height: float
    centre: Position
    pixels_per_m: float

    @classmethod
    def around(cls, positions: Sequence[Position], width: float) -> "Frame":
        west, south, east, north = extent(positions)
        across, up = max(east - west, 1.0), max(north - south, 1.0)
        margin = 26 + width / 40
        scale = min((width - 2 * margin) / across, (max(0.85 * width, 600) - 2 * margin) / up)
        height = max(round(up * scale + 2 * margin), 260)
        return cls(width, height, ((west + east) / 2, (south + north) / 2), scale)

    def pixel(self, position: Position) -> Pixel:
        return (
            self.width / 2 + (position[0] - self.centre[0]) * self.pixels_per_m,
            self.height / 2 - (position[1] - self.centre[1]) * self.pixels_per_m,
        )

    def shows(self, pixel: Pixel, inset: float = 0) -> bool:
        return inset <= pixel[0] <= self.width - inset and inset <= pixel[1] <= self.height - inset

    def exit(self, inside: Pixel, outside: Pixel, inset: float) -> Pixel:
        """Where the line from one pixel to another leaves the frame."""
        share = 1.0
        for start, end, size in zip(inside, outside, (self.width, self.height), strict=True):
            if (edge := min(max(end, inset), size - inset)) != end:
                share = min(share, (edge - start) / (end - start))
        return along(inside, outside, share)


def longest_leg(points: Sequence[Pixel]) -> tuple[Pixel, Pixel]:
    return max(itertools.pairwise(points), key=lambda ends: math.dist(*ends))


def along(start: Pixel, end: Pixel, share: float) -> Pixel:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
