"""Makes a Problem from an engineer's files, or from arrays."""

from owlgrid.building.arrays import build_problem
from owlgrid.building.built import load_built_layout
from owlgrid.building.importing import import_problem

__all__ = ["build_problem", "import_problem", "load_built_layout"]
