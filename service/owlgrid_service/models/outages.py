"""Floors on the power that the compact model loses in each state."""

import pyomo.core as pyo

from owlgrid_service.models.frame import Arc, Branch, Frame, Node, Offer, Role, State, steps_of
from owlgrid_service.models.matrix import Expression, Model
from owlgrid_service.models.operation import lost_mw
from owlgrid_service.models.platforms import PlatformLoads
from owlgrid_service.models.rescue import Rescue
from owlgrid_service.models.steps import Sizing
from owlgrid_service.models.terms import SKIP, rule, total, weighted
from owlgrid_service.space.energy import Band


def add_platform_outages(m: Model, frame: Frame, sizing: Sizing, loads: PlatformLoads) -> None:
    space, powers = frame.space, frame.space.energy.power.tolist()
    winds = range(len(powers))
    helped = frame.sites if space.wants_ties and space.platforms_can_help else []
    m.help = pyo.Var(helped, winds, bounds=(0, space.total_mw))

    def beyond(offers: list[Offer], wind: int, *, failed: bool) -> Expression:
        """The power beyond what the built offer can carry, less any help from other platforms."""
        excess = 0
        for offer in offers:
            rated_mw = offer.gear.firm_mw if failed else offer.gear.rated_mw
            if powers[wind] * space.total_mw > rated_mw:
                excess += powers[wind] * loads.of(offer) - rated_mw * m.built[offer]
        return excess - (m.help[frame.site_of[offers[0].branch], wind] if helped else 0)

    @rule(m, frame.station_failures, winds)
    def platform_outage(state: State, wind: int) -> Expression:
        """With a transformer or an export cable down, what the others cannot carry is lost."""
        return lost_mw(m, frame, state, wind) >= beyond(state.failing, wind, failed=True)

    m.overflow = pyo.Var([] if space.firm else frame.sites, winds, bounds=(0, space.total_mw))

    @rule(m, [] if space.firm else frame.station_branches, winds)
    def platform_overflow(branch: Branch, wind: int) -> Expression:
        """What transformers or export cables cannot carry overflows."""
        return m.overflow[frame.site_of[branch], wind] >= beyond(branch.offers, wind, failed=False)

    @rule(m, [] if space.firm else winds)
    def platform_curtailment(wind: int) -> Expression:
        """And all that overflows is curtailed."""
        overflow = total(m.overflow, ((site, wind) for site in frame.sites))
        return m.shortfall[frame.intact, wind] >= overflow

    if not helped:
        return
    m.tie_capacity = pyo.Var(bounds=(0, space.total_mw))
    m.headroom = pyo.Var(helped, winds, bounds=(0, space.total_mw))
    ties = steps_of(frame.arcs, Role.TIE)

    @rule(m)
    def all_ties() -> Expression:
        """Help from other platforms comes through ties."""
        ratings = ((s.offer.gear.rated_mw + s.load * sizing.loads.unit_mw, s) for s in ties)
        return m.tie_capacity <= weighted(m.lays, ratings)

    @rule(m, helped, winds)
    def help_by_tie(site: Node, wind: int) -> Expression:
        """So it is no more than they carry."""
        return m.help[site, wind] <= m.tie_capacity

    @rule(m, frame.station_branches, winds)
    def platform_headroom(branch: Branch, wind: int) -> Expression:
        """A platform's headroom is its rating less its own power, which curtailment may lower."""
        power = powers[wind] if space.firm else 0.0
        room = sum(o.gear.rated_mw * m.built[o] - power * loads.of(o) for o in branch.offers)
        return m.headroom[frame.site_of[branch], wind] <= room

    @rule(m, helped, winds)
    def help_by_headroom(site: Node, wind: int) -> Expression:
        """Help is also no more than the headroom of the other platforms."""
        others = ((other, wind) for other in helped if other is not site)
        return m.help[site, wind] <= total(m.headroom, others)


def add_array_outages(m: Model, frame: Frame, rescue: Rescue, bands: list[Band]) -> None:
    """Tie each array state's shortfall to the closed forms, for Benders cuts to build on."""
    space, value = frame.space, frame.space.energy.value.tolist()

    def mean_lost(state: State, band: Band) -> Expression:
        return sum(value[w] / band.value * lost_mw(m, frame, state, w) for w in band.levels)

    @rule(m, frame.line_failures, bands)
    def cable_outage(state: State, band: Band) -> Expression:
        """A failed cable loses all of its flow that has no other way out."""
        arcs = state.arcs
        steps = (step for step in steps_of(arcs, Role.CLOSED) if step.offer in state.failing)
        cut_off = rescue.by_step(steps, band, lambda s, mw: mw - s.offer.gear.firm_mw)
        exposed = (index for arc in arcs if (index := (state, arc, band)) in m.unrescued)
        return mean_lost(state, band) >= cut_off + total(m.unrescued, exposed)

    if space.firm:
        return

    def overload(arcs: list[Arc], band: Band) -> Expression:
        steps = steps_of(arcs, Role.CLOSED, *[Role.PROTECTED] * (band in rescue.bands))
        excess = rescue.by_step(steps, band, lambda s, mw: mw - s.offer.gear.rated_mw)
        return None if isinstance(excess, int) else excess - rescue.relief(arcs, band)

    @rule(m, frame.turbines, bands)
    def cable_curtailment(turbine: Node, band: Band) -> Expression:
        """What overloads any one cable, and gets no relief, is curtailed."""
        excess = overload(turbine.arcs_out, band)
        return SKIP if excess is None else mean_lost(frame.intact, band) >= excess

    feeders = [arc for site in frame.sites for arc in site.arcs_in]
    m.feeder_overload = pyo.Var(feeders, bands, bounds=(0, space.total_mw))

    @rule(m, feeders, bands)
    def overloads_feeder(arc: Arc, band: Band) -> Expression:
        """The same holds for each feeder."""
        excess = overload([arc], band)
        return SKIP if excess is None else m.feeder_overload[arc, band] >= excess

    @rule(m, bands)
    def feeder_curtailment(band: Band) -> Expression:
        """And feeders share no turbine, so what they curtail adds up."""
        excess = total(m.feeder_overload, ((arc, band) for arc in feeders))
        return mean_lost(frame.intact, band) >= excess
