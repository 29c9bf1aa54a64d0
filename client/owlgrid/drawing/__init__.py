"""Pictures as SVG: the map of a layout, and the bounds of a solve over time."""

from owlgrid.drawing.bounds import bounds_svg
from owlgrid.drawing.map import map_svg

__all__ = ["bounds_svg", "map_svg"]
