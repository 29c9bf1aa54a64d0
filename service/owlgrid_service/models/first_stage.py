"""The first stage as the paper has it: a binary for each cable, with loads as continuous flows."""

import pyomo.core as pyo

from owlgrid_service.domain.problem import SLACK_MW, Topology
from owlgrid_service.models.array import add_array, add_seabed, tie_ends
from owlgrid_service.models.frame import Arc, Frame, Node, Role, Step, steps_of
from owlgrid_service.models.master import Master
from owlgrid_service.models.matrix import Expression, Model
from owlgrid_service.models.operation import add_shortfall, add_states
from owlgrid_service.models.platforms import PlatformLoads, add_platforms
from owlgrid_service.models.terms import SKIP, below_square, rule, total, weighted
from owlgrid_service.space.loads import Loads
from owlgrid_service.space.space import Space


def _frame(space: Space) -> Frame:
    frame = Frame(space, space.stations, space.usable(space.stations, all_built=False))
    for arc in frame.arcs:
        for offer in arc.line.offers:
            if not space.firm or offer.gear.rated_mw + SLACK_MW >= arc.tail.rated_mw:
                arc.steps.append(Step(arc, offer, Role.CLOSED))
            if space.wants_ties and arc.tail is arc.line.a:
                arc.steps.append(Step(arc, offer, Role.TIE))
    return frame


def paper_model(space: Space, states_in_model: int | None = None) -> Master:
    """With every state in it, this is the complete model; with fewer, a Benders master."""
    m, frame = pyo.ConcreteModel("owlgrid"), _frame(space)
    loads, states = Loads.common(space.ratings_mw), frame.states
    add_array(m, frame, by_offer=True)
    cables = weighted(m.lays, ((step.offer.gear.annuity, step) for step in frame.steps))
    costs = [cables, add_platforms(m, frame), add_seabed(m, frame)]
    heat = _add_loads(m, frame, loads)
    if space.wants_ties and space.rules.topology is not Topology.MESH:
        _add_one_tie_a_feeder(m, frame)

    def inflow_mw(site: Node) -> Expression:
        return total(m.load_mw, steps_of(site.arcs_in, Role.CLOSED))

    platform_loads = PlatformLoads(m, frame, loads, inflow_mw)
    costs += [heat, platform_loads.add_heat(), add_shortfall(m, frame, states)]
    add_states(m, frame, states[:states_in_model])
    left = [] if states_in_model is None else states[states_in_model:]
    return Master(m, frame, costs, loads, left)


def _add_loads(m: Model, frame: Frame, loads: Loads) -> Expression:
    """Add the loads at full wind, and give the yearly value of their heat."""
    space, closed = frame.space, steps_of(frame.arcs, Role.CLOSED)
    m.load_mw = pyo.Var(closed, bounds=(0, space.total_mw))

    def most_mw(step: Step) -> float:
        behind_mw = space.total_mw - step.arc.head.rated_mw
        if not space.firm:
            return behind_mw
        rated_mw = step.offer.gear.rated_mw
        return min(behind_mw, loads.within(rated_mw) * loads.unit_mw if loads.exact else rated_mw)

    @rule(m, frame.turbines)
    def load_balance(turbine: Node) -> Expression:
        """A turbine's uplink carries its own power and all that enters it."""
        leaving, entering = (
            steps_of(arcs, Role.CLOSED) for arcs in (turbine.arcs_out, turbine.arcs_in)
        )
        return total(m.load_mw, leaving) - total(m.load_mw, entering) == turbine.rated_mw

    @rule(m, closed)
    def firm_capacity(step: Step) -> Expression:
        """Only a closed cable has a load, and without curtailment one within its rating."""
        return m.load_mw[step] <= most_mw(step) * m.lays[step]

    @rule(m, closed)
    def own_load(step: Step) -> Expression:
        """It carries at least the turbine that it leaves."""
        return m.load_mw[step] >= step.arc.tail.rated_mw * m.lays[step]

    lossy = [step for step in closed if step.offer.gear.heat_square]
    if not lossy:
        return 0
    lines = below_square(loads, max(map(most_mw, lossy)))
    m.load_square = pyo.Var(lossy, bounds=(0, space.total_mw**2))

    @rule(m, lossy, range(len(lines)))
    def cable_heat(step: Step, number: int) -> Expression:
        """Heat goes with the square of the load, which lies above each of these lines."""
        slope, drop = lines[number]
        if drop > most_mw(step) * slope:
            return SKIP
        return m.load_square[step] >= slope * m.load_mw[step] - drop * m.lays[step]

    return weighted(m.load_square, ((step.offer.gear.heat_square, step) for step in lossy))


def _add_one_tie_a_feeder(m: Model, frame: Frame) -> None:
    m.ends_behind = pyo.Var(frame.arcs, bounds=(0, 1))

    @rule(m, frame.turbines)
    def tie_ends_add_up(turbine: Node) -> Expression:
        """Behind an uplink are the tie ends at its turbine and those behind what enters it."""
        behind = total(m.ends_behind, turbine.arcs_in) + total(m.lays, tie_ends(turbine))
        return total(m.ends_behind, turbine.arcs_out) == behind

    @rule(m, frame.arcs)
    def one_tie_end(arc: Arc) -> Expression:
        """No closed cable has more than one tie end behind it."""
        return m.ends_behind[arc] <= total(m.lays, steps_of([arc], Role.CLOSED))
