"""The electric system as a collection component of Ard."""

import warnings
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from owlgrid.extras import importing_extra

with importing_extra("ard"):
    import networkx as nx
    import numpy as np
    from ard.collection.templates import CollectionTemplate

from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files import InputWarning, load_problem
from owlgrid.integrations.cabling import Cabling, Quantity
from owlgrid.integrations.incremental import IncrementalSolver
from owlgrid.integrations.openmdao import cabling_at, set_partials
from owlgrid.integrations.positions import positions_of
from owlgrid.v1 import problem_pb2
from owlgrid.v1.problem_pb2 import Problem

_INPUTS = ("x_turbines", "y_turbines", "x_substations", "y_substations")
_OUTPUTS: dict[str, Quantity] = {
    "total_length_cables": "array_length",
    "electric_total": "total",
    "electric_investment": "investment",
}
_TOPOLOGIES = {
    "radial": problem_pb2.TOPOLOGY_STRINGS,
    "branched": problem_pb2.TOPOLOGY_BRANCHED,
    "ringed": problem_pb2.TOPOLOGY_RINGS,
}
# OptiWindNet's settings that ask for nothing.
_UNCONSTRAINED = {"feeder_route": "segmented", "feeder_limit": "unlimited"}


class OwlgridCollection(CollectionTemplate):  # type: ignore[misc]
    """Stands in for `OptiwindnetCollection`, and adds `electric_total` and `electric_investment`.

    Under `collection` in the modeling options, `case` is a case or its file, and `owlgrid` holds
    keywords of `IncrementalSolver`. Without a case it minimises length, as Ard's own does.
    """

    def setup(self) -> None:
        super().setup()
        settings = self.modeling_options["collection"]
        case = settings.get("case") or _shortest_cables(settings, self.N_substations)
        problem = deepcopy(case) if isinstance(case, Problem) else load_problem(case)
        _resize(problem.farm.turbines, self.N_turbines, "WT")
        _resize(problem.farm.sites, self.N_substations, "S")
        self.solver = IncrementalSolver(problem, **settings.get("owlgrid", {}))
        self.add_output("electric_total")
        self.add_output("electric_investment")

    def setup_partials(self) -> None:
        self.declare_partials(list(_OUTPUTS), _INPUTS)

    def compute(self, inputs: Any, outputs: Any, discrete_inputs: Any, discrete: Any) -> None:
        if discrete_inputs["x_border"] is not None:
            corners = zip(discrete_inputs["x_border"], discrete_inputs["y_border"], strict=True)
            points = [problem_pb2.Point(x_m=x_m, y_m=y_m) for x_m, y_m in corners]
            self.solver.problem.farm.boundary.CopyFrom(problem_pb2.Polygon(points=points))
        cabling = cabling_at(self.solver, [inputs[name] for name in _INPUTS])
        for name, quantity in _OUTPUTS.items():
            outputs[name] = cabling.value(quantity)
        parents, lengths_m, loads = map(np.array, zip(*cabling.uplinks(), strict=True))
        discrete["terse_links"], discrete["length_cables"] = parents, lengths_m
        discrete["load_cables"], discrete["max_load_cables"] = loads, int(loads.max())
        discrete["graph"] = self.graph = _graph(cabling)

    def compute_partials(self, inputs: Any, partials: Any, discrete_inputs: Any = None) -> None:
        cabling = cabling_at(self.solver, [inputs[name] for name in _INPUTS])
        set_partials(partials, cabling, _OUTPUTS, _INPUTS)


def _shortest_cables(settings: Mapping[str, Any], substations: int) -> Problem:
    """One cable type at 1 a metre, for turbines of 1 MW."""
    if "max_turbines_per_string" not in settings:
        raise InvalidInputError([Fault("collection", "needs case or max_turbines_per_string")])
    asked = dict(settings.get("network_constraints") or settings.get("model_options") or {})
    if (topology := asked.pop("topology", "branched")) not in _TOPOLOGIES:
        cause = f"{topology!r} is not one of {', '.join(_TOPOLOGIES)}"
        raise InvalidInputError([Fault("collection.topology", cause)])
    if left := [key for key, value in asked.items() if value and value != _UNCONSTRAINED.get(key)]:
        text = f"owlgrid does not read {', '.join(left)}. Give it a case with such rules."
        warnings.warn(text, InputWarning, stacklevel=2)
    problem = Problem()
    problem.farm.turbines.add(id="WT1", rated_mw=1)
    problem.farm.sites.add(id="S1")
    problem.catalog.cables.add(id="C", rated_mw=settings["max_turbines_per_string"], cost_per_m=1)
    problem.rules.topology, problem.rules.max_platforms = _TOPOLOGIES[topology], substations
    problem.rules.clearance_m = 0
    return problem


def _resize(nodes: Any, count: int, prefix: str) -> None:
    """If Ard has another number of them than the case, all are like the case's first."""
    if nodes and len(nodes) != count:
        first = deepcopy(nodes[0])
        del nodes[:]
        for number in range(1, count + 1):
            first.id = f"{prefix}{number}"
            nodes.append(first)


def _graph(cabling: Cabling) -> Any:
    """The closed cables without their bends, as Ard's ORBIT model and its plots read them."""
    farm, uplinks = cabling.problem.farm, cabling.uplinks()
    at = positions_of([*farm.turbines, *farm.sites])
    graph = nx.Graph(T=len(farm.turbines), R=len(farm.sites), B=0, VertexC=at)
    graph.add_nodes_from(range(-len(farm.sites), 0), kind="oss")
    for turbine, uplink in enumerate(uplinks):
        head = turbine
        while uplinks[head].parent >= 0:
            head = uplinks[head].parent
        graph.add_node(turbine, kind="wtg", load=uplink.turbines, subtree=head)
        graph.add_edge(uplink.parent, turbine, length=uplink.length_m, load=uplink.turbines)
    return graph
