"""A layout at given positions, with its costs and their gradients as arrays."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from owlgrid.integrations.positions import Floats
from owlgrid.v1.evaluate_pb2 import EvaluateResponse
from owlgrid.v1.layout_pb2 import COMPONENT_KIND_ARRAY_CABLE, COMPONENT_KIND_TIE, Layout
from owlgrid.v1.problem_pb2 import Problem

Quantity = Literal["total", "investment", "array_length"]
QUANTITIES: tuple[Quantity, ...] = ("total", "investment", "array_length")


class Uplink(NamedTuple):
    """A turbine's closed cable toward its platform."""

    parent: int  # a turbine's index, or a site's index less the number of sites
    length_m: float
    turbines: int  # whose power it carries


@dataclass(frozen=True)
class Cabling:
    """`problem` is the case as it was solved, and `dropped_rules` those that it went without."""

    problem: Problem
    layout: Layout
    evaluation: EvaluateResponse
    dropped_rules: tuple[str, ...]

    def value(self, quantity: Quantity) -> float:
        """The total in money a year, the investment, or the metres of array cable."""
        if quantity != "array_length":
            return float(getattr(self.evaluation.cost, quantity))
        kinds = COMPONENT_KIND_ARRAY_CABLE, COMPONENT_KIND_TIE
        parts = self.evaluation.reliability.components
        return sum(part.count * part.length_m for part in parts if part.kind in kinds)

    def gradient(self, quantity: Quantity = "total") -> tuple[Floats, Floats]:
        """For the turbines and for the sites: a row of the change for a metre east and north."""
        prefix, farm = "" if quantity == "total" else f"{quantity}_", self.problem.farm
        by_id = {
            node.id: (getattr(node, f"{prefix}per_x_m"), getattr(node, f"{prefix}per_y_m"))
            for node in self.evaluation.gradient
        }
        turbines = np.array([by_id[turbine.id] for turbine in farm.turbines])
        return turbines, np.array([by_id.get(site.id, (0.0, 0.0)) for site in farm.sites])

    def uplinks(self) -> list[Uplink]:
        """By turbine."""
        farm = self.problem.farm
        index = {turbine.id: i for i, turbine in enumerate(farm.turbines)}
        index |= {site.id: i for i, site in enumerate(farm.sites, -len(farm.sites))}
        neighbours: dict[int, dict[int, float]] = {node: {} for node in index.values()}
        for part in self.evaluation.reliability.components:
            if part.kind == COMPONENT_KIND_ARRAY_CABLE:
                a, b = index[part.a], index[part.b]
                neighbours[a][b] = neighbours[b][a] = part.length_m
        reached = list(range(-len(farm.sites), 0))
        parents: dict[int, int] = {}
        for node in reached:
            for child in neighbours[node].keys() - {parents.get(node)}:
                parents[child] = node
                reached.append(child)
        loads = dict.fromkeys(reached, 1)
        for turbine, parent in reversed(parents.items()):
            loads[parent] += loads[turbine]
        return [Uplink(p, neighbours[t][p], loads[t]) for t, p in sorted(parents.items())]
