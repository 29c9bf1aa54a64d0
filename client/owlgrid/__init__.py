"""The client of owlgrid, which designs the electric system of an offshore wind farm."""

from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

__all__ = [
    "Layout",
    "Problem",
    "Result",
]
