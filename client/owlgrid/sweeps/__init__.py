"""The answers of a sweep as a table and a plot, which show where the design changes."""

from owlgrid.sweeps.plot import sweep_svg
from owlgrid.sweeps.table import sweep_csv

__all__ = ["sweep_csv", "sweep_svg"]
