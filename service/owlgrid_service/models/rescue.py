"""What ties rescue after a failure, in closed form and without a flow for each state.

For each band of wind, a tie takes no more than the spare capacity from its far end to the
platform, and what it takes is relief to every protected cable on its near side. With one tie end
a feeder this is exact. Where protected paths merge, the spare capacity is taken as unlimited.
"""

from collections.abc import Callable, Iterable

import pyomo.core as pyo

from owlgrid_service.models.frame import Arc, Frame, Node, Role, State, Step, steps_of
from owlgrid_service.models.matrix import Expression, Model
from owlgrid_service.models.steps import Sizing
from owlgrid_service.models.terms import rule, total, weighted
from owlgrid_service.space.energy import Band


class Rescue:
    def __init__(self, m: Model, frame: Frame, sizing: Sizing, bands: list[Band]) -> None:
        self._m, self._frame, self._sizing, self.bands = m, frame, sizing, bands
        self._protected = {
            arc: steps for arc in frame.arcs if (steps := steps_of([arc], Role.PROTECTED))
        }
        self._ties = {
            arc: steps for arc in frame.arcs if (steps := steps_of(arc.line.arcs, Role.TIE))
        }
        most_mw = frame.space.total_mw
        m.spare = pyo.Var(list(self._protected), bands, bounds=(0, most_mw))
        m.relief = pyo.Var(list(self._protected), bands, bounds=(0, most_mw))
        m.tie_flow = pyo.Var(list(self._ties), bands, bounds=(0, most_mw))
        self._add_limits()
        self._add_paths()
        self.exposed = [
            (state, arc)
            for state in frame.line_failures
            for arc in state.arcs
            if arc in self._protected
        ]
        m.unrescued = pyo.Var(self.exposed, bands, bounds=(0, most_mw))

        @rule(m, self.exposed, bands)
        def loses_the_rest(state: State, arc: Arc, band: Band) -> Expression:
            """A failed cable loses what its parallels and its relief cannot take."""
            steps = (step for step in self._protected[arc] if step.offer in state.failing)
            cut_off = self.by_step(steps, band, lambda s, mw: mw - s.offer.gear.firm_mw)
            return m.unrescued[state, arc, band] >= cut_off - m.relief[arc, band]

    def by_step(
        self, steps: Iterable[Step], band: Band, amount: Callable[[Step, float], float]
    ) -> Expression:
        """A sum over steps of some MW, which depend on the step's flow in this wind."""
        per_load = band.power * self._sizing.loads.unit_mw
        most_mw = per_load * self._sizing.heaviest
        terms = ((min(max(amount(s, per_load * s.load), 0.0), most_mw), s) for s in steps)
        return weighted(self._m.lays, terms)

    def relief(self, arcs: Iterable[Arc], band: Band) -> Expression:
        protected = arcs if band in self.bands else []
        return total(self._m.relief, ((arc, band) for arc in protected if arc in self._protected))

    def _add_limits(self) -> None:
        m, bands = self._m, self.bands

        @rule(m, self._protected, bands)
        def spare_limit(arc: Arc, band: Band) -> Expression:
            """A protected cable can take on its rating less its own flow."""
            room = self.by_step(
                self._protected[arc], band, lambda s, mw: s.offer.gear.rated_mw - mw
            )
            return m.spare[arc, band] <= room

        @rule(m, self._protected, bands)
        def relief_limit(arc: Arc, band: Band) -> Expression:
            """It passes back toward the tie at most its rating, beyond its own flow."""
            room = self.by_step(
                self._protected[arc], band, lambda s, mw: s.offer.gear.rated_mw + mw
            )
            return m.relief[arc, band] <= room

        @rule(m, self._ties, bands)
        def tie_limit(arc: Arc, band: Band) -> Expression:
            """A tie takes its rating in either direction, less any flow that it has already."""

            def room(step: Step, flow_mw: float) -> float:
                return step.offer.gear.rated_mw + (-flow_mw if step.arc is arc else flow_mw)

            return m.tie_flow[arc, band] <= self.by_step(self._ties[arc], band, room)

    def _add_paths(self) -> None:
        m, frame = self._m, self._frame

        def over(variables: Expression, arcs: list[Arc], band: Band) -> Expression:
            return total(variables, ((arc, band) for arc in arcs if (arc, band) in variables))

        @rule(m, frame.turbines, self.bands)
        def spare_path(turbine: Node, band: Band) -> Expression:
            """What a tie brings in needs spare capacity all the way to the platform."""
            arriving = over(m.spare, turbine.arcs_in, band) + over(
                m.tie_flow, turbine.arcs_in, band
            )
            most_mw = band.power * self._sizing.loads.unit_mw * self._sizing.heaviest
            excused = 2 * most_mw * m.merges[turbine] if turbine in m.merges else 0
            return arriving <= over(m.spare, turbine.arcs_out, band) + excused

        @rule(m, frame.turbines, self.bands)
        def relief_path(turbine: Node, band: Band) -> Expression:
            """A cable's relief comes from the ties behind it."""
            behind = over(m.relief, turbine.arcs_in, band) + over(
                m.tie_flow, turbine.arcs_out, band
            )
            return over(m.relief, turbine.arcs_out, band) <= behind
