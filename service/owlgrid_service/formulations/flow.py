"""The first stage as the paper has it: a binary for each cable, with loads as continuous flows."""

import pyomo.core as pyo

from owlgrid_service.domain.problem import SLACK_MW, Topology
from owlgrid_service.formulations.array import add_array
from owlgrid_service.formulations.crossings import add_crossings
from owlgrid_service.formulations.formulation import Formulation
from owlgrid_service.formulations.operation import add_shortfall, add_states
from owlgrid_service.formulations.platforms import PlatformLoads, add_platforms
from owlgrid_service.formulations.sets import (
    Arc,
    ArcVariable,
    IndexSets,
    Node,
    Role,
    tie_ends,
    variables_of,
)
from owlgrid_service.formulations.terms import (
    SKIP,
    Expression,
    Model,
    below_square,
    constraint,
    total,
    weighted,
)
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.loads import Loads


def flow_model(instance: Instance, states_in_master: int | None = None) -> Formulation:
    """With every state in it, this is the extensive form; with a number of them, a master."""
    m, sets = pyo.ConcreteModel("owlgrid"), _sets(instance)
    loads, states = Loads.common(instance.ratings_mw), sets.states
    equipment = add_array(m, sets, by_option=True)
    cables = weighted(m.lays, ((v.equipment.fixed_cost, v) for v in sets.variables))
    costs = [
        cables + equipment,
        add_platforms(m, sets),
        add_crossings(m, sets),
        _add_loads(m, sets, loads),
    ]
    if instance.uses_ties and instance.rules.topology is not Topology.MESH:
        _add_one_tie_a_feeder(m, sets)

    def inflow_mw(site: Node) -> Expression:
        return total(m.load_mw, variables_of(site.arcs_in, Role.CLOSED))

    costs += [PlatformLoads(m, sets, loads, inflow_mw).add_losses(), add_shortfall(m, sets, states)]
    in_master = len(states) if states_in_master is None else states_in_master
    add_states(m, sets, states[:in_master])
    return Formulation(m, sets, costs, loads, states[in_master:])


def _sets(instance: Instance) -> IndexSets:
    platforms = instance.platform_options
    sets = IndexSets(instance, platforms, instance.usable(platforms, all_built=False))
    for arc in sets.arcs:
        for option in arc.line.options:
            carries_its_turbine = option.equipment.rated_mw + SLACK_MW >= arc.tail.rated_mw
            if carries_its_turbine or not instance.firm_capacity:
                arc.variables.append(ArcVariable(arc, option, Role.CLOSED))
            if instance.uses_ties and arc.tail is arc.line.a:
                arc.variables.append(ArcVariable(arc, option, Role.TIE))
    return sets


def _add_loads(m: Model, sets: IndexSets, loads: Loads) -> Expression:
    """Add the loads at full wind, and give the yearly cost of their losses."""
    instance, closed = sets.instance, variables_of(sets.arcs, Role.CLOSED)
    m.load_mw = pyo.Var(closed, bounds=(0, instance.total_mw))

    def most_mw(variable: ArcVariable) -> float:
        behind_mw = instance.total_mw - variable.arc.head.rated_mw
        limit_mw: float = instance.cables.max_load_mw[variable.option.cable_option]
        return min(behind_mw, loads.within(limit_mw) * loads.unit_mw if loads.exact else limit_mw)

    @constraint(m, sets.turbines)
    def load_balance(turbine: Node) -> Expression:
        """A turbine's uplink carries its own power and all that enters it."""
        leaving = total(m.load_mw, variables_of(turbine.arcs_out, Role.CLOSED))
        entering = total(m.load_mw, variables_of(turbine.arcs_in, Role.CLOSED))
        return leaving - entering == turbine.rated_mw

    @constraint(m, closed)
    def firm_capacity(variable: ArcVariable) -> Expression:
        """Only a closed cable has a load, within its firm rating and a feeder's limit."""
        return m.load_mw[variable] <= most_mw(variable) * m.lays[variable]

    @constraint(m, closed)
    def own_load(variable: ArcVariable) -> Expression:
        """It carries at least the turbine that it leaves."""
        return m.load_mw[variable] >= variable.arc.tail.rated_mw * m.lays[variable]

    lossy = [variable for variable in closed if variable.equipment.quadratic_loss]
    if not lossy:
        return 0
    lines = below_square(loads, max(map(most_mw, lossy)))
    m.load_square = pyo.Var(lossy, bounds=(0, instance.total_mw**2))

    @constraint(m, lossy, range(len(lines)))
    def cable_losses(variable: ArcVariable, number: int) -> Expression:
        """Losses go with the square of the load, which lies above each of these lines."""
        slope, drop = lines[number]
        if drop > most_mw(variable) * slope:
            return SKIP
        return m.load_square[variable] >= slope * m.load_mw[variable] - drop * m.lays[variable]

    return weighted(m.load_square, ((v.equipment.quadratic_loss, v) for v in lossy))


def _add_one_tie_a_feeder(m: Model, sets: IndexSets) -> None:
    m.ends_behind = pyo.Var(sets.arcs, bounds=(0, 1))

    @constraint(m, sets.turbines)
    def tie_end_balance(turbine: Node) -> Expression:
        """Behind an uplink are the tie ends at its turbine and those behind what enters it."""
        behind = total(m.ends_behind, turbine.arcs_in) + total(m.lays, tie_ends(turbine))
        return total(m.ends_behind, turbine.arcs_out) == behind

    @constraint(m, sets.arcs)
    def one_tie_end(arc: Arc) -> Expression:
        """No closed cable has more than one tie end behind it."""
        return m.ends_behind[arc] <= total(m.lays, variables_of([arc], Role.CLOSED))
