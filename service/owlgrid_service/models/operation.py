"""The second stage: how power flows in one wind and one state, and the power that is lost."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import pyomo.core as pyo

from owlgrid_service.models.frame import Branch, Frame, Node, State
from owlgrid_service.models.matrix import Expression, Model
from owlgrid_service.models.terms import rule, total, weighted


def add_operation(
    block: Model, frame: Frame, power_pu: Expression, working_mw: Callable[[Branch], Expression]
) -> Expression:
    """Add one transport flow, and give the MW that it curtails."""
    most_mw = frame.space.total_mw
    block.flow = pyo.Var(frame.branches, bounds=(-most_mw, most_mw))
    block.curtailed = pyo.Var(frame.turbines, bounds=(0, most_mw))
    leaving: dict[Node, list[tuple[float, object]]] = defaultdict(list)
    for branch in frame.branches:
        leaving[branch.a].append((1, branch))
        leaving[branch.b].append((-1, branch))

    @rule(block, frame.turbines + frame.sites + frame.outlets)
    def balance(node: Node) -> Expression:
        """A node sends out what it takes in, plus what its turbine offers and is not curtailed."""
        supply = node.rated_mw * power_pu - block.curtailed[node] if node.is_turbine else 0
        return weighted(block.flow, leaving[node]) == supply

    @rule(block, frame.branches)
    def forward_rating(branch: Branch) -> Expression:
        """A flow stays within the rating of the units that work."""
        return block.flow[branch] <= working_mw(branch)

    @rule(block, frame.branches)
    def backward_rating(branch: Branch) -> Expression:
        """And so does a flow the other way."""
        return -block.flow[branch] <= working_mw(branch)

    return total(block.curtailed, frame.turbines)


def add_shortfall(m: Model, frame: Frame, states: Sequence[State]) -> Expression:
    """Add the MW lost when intact and added by each failure, and give their yearly value.

    A failure's variable holds what it adds, so a candidate that is not built costs nothing.
    """
    space, value = frame.space, frame.space.energy.value.tolist()

    def bounds(_: Model, state: State, wind: int) -> tuple[float, float]:
        return 0, 0 if space.firm and state is frame.intact else space.total_mw

    m.shortfall = pyo.Var(states, range(len(value)), bounds=bounds)
    return weighted(m.shortfall, ((s.probability * value[w], (s, w)) for s, w in m.shortfall))


def lost_mw(m: Model, frame: Frame, state: State, wind: int) -> Expression:
    """All that is lost in a state, curtailment included."""
    return total(m.shortfall, [(s, wind) for s in dict.fromkeys([frame.intact, state])])


def add_states(m: Model, frame: Frame, states: Sequence[State]) -> None:
    """Put the flows of these states, in every wind, into the model."""
    if not states:
        return
    most_mw, winds = frame.space.total_mw, frame.space.energy.power.tolist()
    m.capacity = pyo.Var(frame.branches, bounds=(0, most_mw))

    @rule(m, frame.branches)
    def installed(branch: Branch) -> Expression:
        """A branch has the rating of what is built on it. More than the farm's is of no use."""
        ratings = ((min(offer.gear.rated_mw, most_mw), offer) for offer in branch.offers)
        return m.capacity[branch] == weighted(m.built, ratings)

    def operation(block: Model, state: State, wind: int) -> None:
        drops = [
            (min(o.gear.rated_mw, most_mw) - min(o.gear.firm_mw, most_mw), o) for o in state.failing
        ]

        def working_mw(branch: Branch) -> Expression:
            if state.failing and state.failing[0].branch is branch:
                return m.capacity[branch] - weighted(m.built, drops)
            return m.capacity[branch]

        curtailed = add_operation(block, frame, winds[wind], working_mw)
        block.loss = pyo.Constraint(expr=lost_mw(m, frame, state, wind) >= curtailed)

    m.operation = pyo.Block(states, range(len(winds)), rule=operation)
