"""Pictures as SVG: maps, the bounds of a solve over time, and the results of a power flow."""

from owlgrid.drawing.bounds import bounds_svg
from owlgrid.drawing.loading import loading_svg
from owlgrid.drawing.map import map_svg
from owlgrid.drawing.single_line import single_line_svg
from owlgrid.drawing.siting import sites_svg
from owlgrid.drawing.voltages import voltages_svg

__all__ = ["bounds_svg", "loading_svg", "map_svg", "single_line_svg", "sites_svg", "voltages_svg"]
