"""The table of what it costs to move a platform or a turbine."""

import math

from owlgrid.design import Design
from owlgrid.reporting.table import Row, Table
from owlgrid.text import counted


def gradient_table(design: Design, most_turbines: int) -> Table:
    """The platforms, then the turbines whose position matters most."""
    sites = {platform.site for platform in design.layout.platforms}
    nodes = sorted(
        design.evaluation.gradient,
        key=lambda node: (node.id not in sites, -math.hypot(node.per_x_m, node.per_y_m)),
    )
    shown = nodes[: len(sites) + most_turbines]
    rows = [Row([node.id, f"{node.per_x_m:+z,.2f}", f"{node.per_y_m:+z,.2f}"]) for node in shown]
    note = "The change in the total for each metre moved, with the layout fixed."
    if left := len(nodes) - len(shown):
        note += f" --out has {counted(left, 'more turbine')}."
    return Table("Gradient", ["Node", "A metre east", "A metre north"], rows, note=note)
