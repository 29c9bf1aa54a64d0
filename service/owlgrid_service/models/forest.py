"""The load-indexed forest of the compact model: a binary for each arc, load, cable and role."""

import pyomo.core as pyo

from owlgrid_service.domain.problem import Topology
from owlgrid_service.models.array import CLOSED, tie_ends
from owlgrid_service.models.frame import Frame, Line, Node, Role, steps_of
from owlgrid_service.models.matrix import Expression, Model
from owlgrid_service.models.steps import Sizing
from owlgrid_service.models.terms import SKIP, rule, total, weighted

_DIVISORS = 16


def add_forest(m: Model, frame: Frame, sizing: Sizing) -> None:
    own = sizing.loads.of_turbine.tolist()
    leaving = {turbine: steps_of(turbine.arcs_out, *Role) for turbine in frame.turbines}
    entering = {turbine: steps_of(turbine.arcs_in, *Role) for turbine in frame.turbines}

    @rule(m, frame.turbines)
    def load_balance(turbine: Node) -> Expression:
        """A turbine sends on its own load and all that enters it."""
        terms = [(s.load, s) for s in leaving[turbine]] + [(-s.load, s) for s in entering[turbine]]
        return weighted(m.lays, terms) == own[turbine.index]

    if sizing.split:
        return
    if not frame.space.rules.topology.branches:

        @rule(m, frame.turbines, sizing.levels)
        def string_load(turbine: Node, load: int) -> Expression:
            """Along a string, the load grows by exactly one turbine at a time."""
            ins = [step for step in entering[turbine] if step.load == load]
            outs = [step for step in leaving[turbine] if step.load == load + own[turbine.index]]
            return total(m.lays, ins) == total(m.lays, outs) if ins or outs else SKIP

        return

    @rule(m, frame.turbines, sizing.levels[1 :: len(sizing.levels) // _DIVISORS + 1])
    def rounding(turbine: Node, size: int) -> Expression:
        """No more whole loads of a size enter a turbine than fit in what leaves it."""
        ins = [(step.load // size, step) for step in entering[turbine] if step.load >= size]
        outs = [((s.load - own[turbine.index]) // size, s) for s in leaving[turbine] if s.load]
        return weighted(m.lays, ins) <= weighted(m.lays, outs) if ins else SKIP


def add_protection(m: Model, frame: Frame, sizing: Sizing) -> None:
    """The cables from a tie's end to the platform are protected. In a mesh, such paths merge."""
    mesh = frame.space.rules.topology is Topology.MESH
    own = sizing.loads.of_turbine.tolist()
    m.merges = pyo.Var(
        frame.turbines if mesh else [],
        domain=pyo.NonNegativeIntegers,
        bounds=lambda _, turbine: (0, len(turbine.lines)),
    )
    leaving = {turbine: steps_of(turbine.arcs_out, Role.PROTECTED) for turbine in frame.turbines}
    entering = {turbine: steps_of(turbine.arcs_in, Role.PROTECTED) for turbine in frame.turbines}

    @rule(m, frame.turbines)
    def protection(turbine: Node) -> Expression:
        """A protected cable leaves a turbine for each tie end there and each one that enters."""
        arriving = total(m.lays, entering[turbine] + tie_ends(turbine))
        return arriving == total(m.lays, leaving[turbine]) + (m.merges[turbine] if mesh else 0)

    @rule(m, [(turbine, line) for turbine in frame.turbines for line in turbine.lines])
    def goes_on(turbine: Node, line: Line) -> Expression:
        """Protection that arrives by one route leaves by another."""
        arriving = [
            s
            for s in line.steps
            if s.role is Role.TIE or (s.role, s.arc.head) == (Role.PROTECTED, turbine)
        ]
        onward = [step for step in leaving[turbine] if step.arc.line is not line]
        return total(m.lays, arriving) <= total(m.lays, onward) if arriving else SKIP

    grows = not (sizing.split or mesh) and frame.space.rules.topology.branches

    @rule(m, frame.turbines, sizing.levels[:: len(sizing.levels) // _DIVISORS + 1] if grows else [])
    def protected_load_grows(turbine: Node, load: int) -> Expression:
        """The load of a protected cable grows toward the platform."""
        ins = [step for step in entering[turbine] if step.load >= load]
        outs = [step for step in leaving[turbine] if step.load >= load + own[turbine.index]]
        return total(m.lays, ins) <= total(m.lays, outs) if ins else SKIP


def add_counts(m: Model, frame: Frame, sizing: Sizing) -> None:
    """Whole numbers that any layout has anyway, and that are good to branch on."""
    heads = [step for site in frame.sites for step in steps_of(site.arcs_in, *CLOSED)]
    groups = {"ties": steps_of(frame.arcs, Role.TIE)}
    groups["tied_feeders"] = [step for step in heads if step.role is Role.PROTECTED]
    for load in sizing.levels[:: len(sizing.levels) // _DIVISORS + 1]:
        groups[f"feeders_from_load{load}"] = [step for step in heads if step.load >= load]
    groups = {name: steps for name, steps in groups.items() if steps}
    m.number = pyo.Var(list(groups), domain=pyo.NonNegativeIntegers, bounds=(0, len(frame.lines)))

    @rule(m, groups)
    def counted(name: str) -> Expression:
        """Each number counts its cables."""
        return total(m.lays, groups[name]) == m.number[name]
