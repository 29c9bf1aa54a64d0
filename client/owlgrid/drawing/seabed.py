"""What lies on the seabed before any cable does: boundary, zones, obstacles and assets."""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from xml.etree.ElementTree import Element

from owlgrid.design import Connection
from owlgrid.drawing import details, svg, symbols
from owlgrid.drawing.legend import box_at, stroke_at
from owlgrid.drawing.scales import Frame, along, extent
from owlgrid.drawing.surface import HALO, Surface
from owlgrid.drawing.svg import Pixel
from owlgrid.drawing.symbols import Tint
from owlgrid.v1.problem_pb2 import Farm, Zone

# Past this many zones, or assets, names would hide the cables. The rest show on hover.
_MOST_NAMED = 16
# Past this many zones, the legend lists only their kinds.
_MOST_IN_LEGEND = 6
_SIZE, _MARGIN, _WIDEST_NAME = 11, 4, 130
_PLACES_ACROSS = 24


def draw_seabed(surface: Surface, farm: Farm) -> None:
    if outline := surface.pixels(farm.boundary.points):
        symbols.boundary(svg.group(surface.sea, "boundary"), outline)
        surface.labeller.avoid_line([*outline, outline[0]])
        surface.legend["Boundary"] = lambda layer, at: symbols.boundary(layer, box_at(at))
    for zone in farm.zones:
        outline, (words, tint) = surface.pixels(zone.points), _zone_kind(zone)
        if _part_in_view(surface.frame, outline):
            symbols.zone(svg.group(surface.sea, "zone", details.of_zone(zone)), outline, tint)
            if len(farm.zones) <= _MOST_IN_LEGEND:
                words = ", ".join([f"Zone {zone.id}", *details.zone_effects(zone)])
            surface.legend[words] = partial(_zone_sample, tint)
    for index, obstacle in enumerate(farm.obstacles, 1):
        layer = svg.group(surface.sea, "obstacle", [f"Obstacle {index}"])
        symbols.obstacle(layer, surface.pixels(obstacle.points))
        surface.legend["Obstacle"] = lambda layer, at: symbols.obstacle(layer, box_at(at))
    for asset in farm.assets:
        if _part_in_view(surface.frame, course := surface.pixels(asset.points)):
            symbols.asset(svg.group(surface.sea, "asset", details.of_asset(asset)), course)
            surface.labeller.avoid_line(course, 4)
            surface.legend["Existing pipeline or cable"] = _asset_sample


def draw_crossings(surface: Surface, laid: Sequence[Connection]) -> None:
    radius = 3 + 3.5 * surface.zoom
    for connection in laid:
        for crossing in connection.crossings:
            if surface.frame.shows(at := surface.pixel(crossing.at)):
                lines = details.of_crossing(connection, crossing)
                symbols.crossing(svg.group(surface.sea, "crossing", lines), at, radius)
                surface.labeller.avoid_box(at, 2 * radius, 2 * radius)
                surface.legend["Crossing"] = symbols.crossing


def name_seabed(surface: Surface, farm: Farm) -> None:
    """Call this last: these names have the most room to choose from."""
    frame = surface.frame
    zones = [
        (z, box) for z in farm.zones if (box := _part_in_view(frame, surface.pixels(z.points)))
    ]
    for zone, box in sorted(zones, key=lambda each: -math.dist(*each[1]))[:_MOST_NAMED]:
        words = _short(zone.id)
        outline, style = surface.pixels(zone.points), _italic(_zone_kind(zone)[1].ink)
        if centres := _room_inside(outline, box, svg.text_width(words, _SIZE) + 6, _SIZE + 6):
            surface.labeller.place_among(centres, [words], _SIZE, _MARGIN, **style)
        elif corners := list(filter(frame.shows, outline)):
            surface.labeller.place(corners[0], [4, 12], [words], _SIZE, **style, **HALO)
    assets = [(a, spots) for a in farm.assets if (spots := _along(frame, surface.pixels(a.points)))]
    for asset, spots in assets[:_MOST_NAMED]:
        words = _short(asset.id)
        reach = svg.text_width(words, _SIZE) / 2 + 7
        shifts = (reach, 0), (-reach, 0), (0, -_SIZE), (0, _SIZE)
        centres = [(x + right, y + down) for x, y in spots for right, down in shifts]
        surface.labeller.place_among(centres, [words], _SIZE, _MARGIN, **_italic(symbols.ASSET_INK))


def _zone_kind(zone: Zone) -> tuple[str, Tint]:
    if zone.failure_factor > 1 and zone.extra_cost_per_m:
        return "Zone, extra cost and failures", symbols.COSTLY_AND_RISKY
    if zone.failure_factor > 1:
        return "Zone, more failures", symbols.RISKY
    if zone.extra_cost_per_m:
        return "Zone, extra cost", symbols.COSTLY
    return "Zone", symbols.PLAIN


def _zone_sample(tint: Tint, layer: Element, at: Pixel) -> None:
    symbols.zone(layer, box_at(at), tint)


def _asset_sample(layer: Element, at: Pixel) -> None:
    symbols.asset(layer, stroke_at(at))


def _short(words: str) -> str:
    return svg.shortened(words, _SIZE, _WIDEST_NAME)


def _italic(colour: str) -> dict[str, str]:
    return {"fill": colour, "font_style": "italic"}


def _part_in_view(frame: Frame, points: Sequence[Pixel]) -> tuple[Pixel, Pixel] | None:
    """Two corners of the box round these points, cut to the frame."""
    left, top, right, bottom = extent(points)
    left, top = max(left, 0), max(top, 0)
    right, bottom = min(right, frame.width), min(bottom, frame.height)
    return ((left, top), (right, bottom)) if points and left <= right and top <= bottom else None


def _room_inside(
    outline: Sequence[Pixel], box: tuple[Pixel, Pixel], width: float, height: float
) -> list[Pixel]:
    """Where a label of this size lies within the outline, from the middle outwards."""
    steps = [along(*box, step / _PLACES_ACROSS) for step in range(1, _PLACES_ACROSS)]
    corners = list(itertools.product((-width / 2, width / 2), (-height / 2, height / 2)))
    centres = [
        (x, y)
        for (x, _), (_, y) in itertools.product(steps, steps)
        if all(_encloses(outline, x + right, y + down) for right, down in corners)
    ]
    return sorted(centres, key=partial(math.dist, along(*box, 0.5)))


def _encloses(outline: Sequence[Pixel], x: float, y: float) -> bool:
    """The even-odd rule."""
    edges = itertools.pairwise([*outline, outline[0]])
    spanning = ((a, b) for a, b in edges if (a[1] > y) != (b[1] > y))
    return sum(x < along(a, b, (y - a[1]) / (b[1] - a[1]))[0] for a, b in spanning) % 2 == 1


def _along(frame: Frame, course: Sequence[Pixel]) -> list[Pixel]:
    """A few dozen places on the visible part of a line."""
    spots = []
    for start, end in itertools.pairwise(course):
        steps = min(int(math.dist(start, end) / 20), 2000) + 1
        spots += [along(start, end, (step + 0.5) / steps) for step in range(steps)]
    visible = [spot for spot in spots if frame.shows(spot, 24)]
    return visible[:: len(visible) // 40 + 1]
