"""The variables of the array, and the constraints that hold however loads are modelled."""

import math
from collections import defaultdict
from collections.abc import Callable

import pyomo.core as pyo

from owlgrid_service.formulations.sets import (
    UPLINK,
    ArcVariable,
    EquipmentOption,
    IndexSets,
    Line,
    Node,
    tie_ends,
    variables_of,
)
from owlgrid_service.formulations.terms import Expression, Model, constraint, total, weighted


def add_array(
    m: Model,
    sets: IndexSets,
    *,
    by_option: bool,
    leaves: Callable[[Node], list[ArcVariable]] = lambda _: [],
) -> Expression:
    """Give the yearly cost of the turbines' equipment.

    With `by_option`, `built` covers the lines too, for models that look at their capacities.
    `leaves` gives the variables with which a turbine has only one cable, where they are known.
    """
    instance = sets.instance
    edges = sets.edges if by_option else sets.platform_edges
    m.lays = pyo.Var(sets.variables, domain=pyo.Binary)
    m.used = pyo.Var(sets.lines, domain=pyo.Binary)
    m.built = pyo.Var([option for edge in edges for option in edge.options], domain=pyo.Binary)
    m.platform = pyo.Var(sets.sites, domain=pyo.Binary)

    @constraint(m, sets.turbines)
    def one_uplink(turbine: Node) -> Expression:
        """Each turbine has one closed cable toward its platform."""
        return total(m.lays, variables_of(turbine.arcs_out, *UPLINK)) == 1

    @constraint(m, sets.lines)
    def one_connection(line: Line) -> Expression:
        """A route holds at most one connection."""
        if by_option:
            return total(m.built, line.options) == m.used[line]
        return total(m.lays, line.variables) == m.used[line]

    laying = defaultdict(list)
    for variable in sets.variables if by_option else []:
        laying[variable.option].append(variable)

    @constraint(m, [option for line in sets.lines if by_option for option in line.options])
    def option_built(option: EquipmentOption) -> Expression:
        """A cable option is built where it is laid, in either direction and in any role."""
        return total(m.lays, laying[option]) == m.built[option]

    @constraint(m, [] if instance.rules.topology.branches else sets.turbines)
    def no_branch(turbine: Node) -> Expression:
        """A string takes in at most one cable at a turbine. In a ring, the tip has the tie."""
        entering = total(m.lays, variables_of(turbine.arcs_in, *UPLINK) + tie_ends(turbine))
        return entering == 1 if instance.requires_ties else entering <= 1

    @constraint(m, [n for n in sets.node.values() if instance.cable_limits[n.index] < math.inf])
    def cable_limit(node: Node) -> Expression:
        """No more cables end at a turbine or a platform than it allows."""
        exists = 1 if node.is_turbine else m.platform[node]
        return cables_at(m, node) <= instance.max_cables(node.index) * exists

    @constraint(m, instance.graph.required.tolist())
    def required_route(route: int) -> Expression:
        """A required route holds a connection."""
        return route in sets.line and m.used[sets.line[route]] == 1

    m.branches = pyo.Var(
        sets.turbines if instance.branch_cost else [],
        bounds=lambda _, turbine: (0, instance.max_cables(turbine.index)),
    )

    @constraint(m, m.branches)
    def branch_count(turbine: Node) -> Expression:
        """Each cable beyond a turbine's second is a branch. A leaf's one cable counts twice."""
        return m.branches[turbine] >= cables_at(m, turbine) + total(m.lays, leaves(turbine)) - 2

    return instance.branch_cost * total(m.branches, m.branches) + instance.cable_set.cost


def cables_at(m: Model, node: Node, cable_type: str | None = None) -> Expression:
    """Their number, ties and parallels included."""
    chosen = (v for v in node.variables if cable_type in (None, v.equipment.type))
    return weighted(m.lays, ((variable.equipment.count, variable) for variable in chosen))
