"""The platforms of the first stage: sites, transformers, export cables and their limits."""

from collections.abc import Callable

import pyomo.core as pyo

from owlgrid_service.domain.problem import SLACK_MW, VoltageClass
from owlgrid_service.models.frame import Berth, Branch, Frame, Line, Node, Offer
from owlgrid_service.models.matrix import Expression, Model
from owlgrid_service.models.terms import SKIP, below_square, rule, total, weighted
from owlgrid_service.space.loads import Loads


def add_platforms(m: Model, frame: Frame) -> Expression:
    """Add the choice of platforms, and give its annuity."""
    space = frame.space
    berths = [berth for site in frame.sites for berth in frame.berths[site]]
    offers = [offer for branch in frame.station_branches for offer in branch.offers]
    m.platform = pyo.Var(frame.sites, domain=pyo.Binary)

    def entering(site: Node, cable_type: str | None = None) -> Expression:
        steps = (step for line in site.lines for step in line.steps)
        terms = ((s.offer.gear.count, s) for s in steps if cable_type in (None, s.offer.gear.type))
        return weighted(m.lays, terms)

    @rule(m)
    def platforms() -> Expression:
        """No more platforms are built than the rules allow."""
        return total(m.platform, frame.sites) <= space.most_platforms

    @rule(m)
    def some_platform() -> Expression:
        """At least one is."""
        return total(m.platform, frame.sites) >= 1

    @rule(m, frame.sites)
    def one_bank(site: Node) -> Expression:
        """A platform has one bank of transformers, or one busbar."""
        return total(m.built, (o for b in frame.berths[site] for o in b.banks)) == m.platform[site]

    @rule(m, berths, VoltageClass)
    def export_matches(berth: Berth, voltage: VoltageClass) -> Expression:
        """It has one export connection, of the voltage class that it puts out."""
        banks, exports = (
            [o for o in of if o.gear.voltage is voltage] for of in (berth.banks, berth.exports)
        )
        return total(m.built, banks) == total(m.built, exports) if banks or exports else SKIP

    @rule(m, [line for site in frame.sites for line in site.lines if len(frame.sites) > 1])
    def ends_at_platform(line: Line) -> Expression:
        """A cable enters a site only if it has a platform."""
        return m.used[line] <= m.platform[line.b]

    @rule(m, frame.sites if space.rules.max_feeders else [])
    def feeder_limit(site: Node) -> Expression:
        """No more cables enter a platform than it has room for."""
        return entering(site) <= frame.berths[site][0].station.most_feeders * m.platform[site]

    types = list(dict.fromkeys(kind.cable.id for kind in space.cables.kinds))

    @rule(m, frame.sites, range(len(types)))
    def collected_cables_leave(site: Node, number: int) -> Expression:
        """The cables that enter a collection point leave it, as export cables of their own type."""
        here = frame.berths[site]
        if not any(berth.station.collects for berth in here):
            return SKIP
        room = [
            (offer.gear.count if berth.station.collects else space.most_cables, offer)
            for berth in here
            if berth.station.collects in (None, types[number])
            for offer in berth.exports
        ]
        return entering(site, types[number]) <= weighted(m.built, room)

    return weighted(m.built, ((offer.gear.annuity, offer) for offer in offers))


class PlatformLoads:
    """The load on each platform's equipment. One platform alone carries the whole farm."""

    def __init__(
        self, m: Model, frame: Frame, loads: Loads, inflow_mw: Callable[[Node], Expression]
    ) -> None:
        self._m, self._frame, self._loads = m, frame, loads
        space = frame.space
        self._offers = [offer for branch in frame.station_branches for offer in branch.offers]
        self._alone = space.most_platforms == 1
        if self._alone:

            @rule(m, frame.sites if len(frame.sites) > 1 else [])
            def takes_all(site: Node) -> Expression:
                """The one platform takes all the power."""
                return inflow_mw(site) <= (space.total_mw + SLACK_MW) * m.platform[site]

            return
        m.gear_load = pyo.Var(self._offers, bounds=(0, space.total_mw))

        @rule(m, frame.station_branches)
        def passes_through(branch: Branch) -> Expression:
            """What enters a platform passes its transformers and its export cables."""
            return total(m.gear_load, branch.offers) == inflow_mw(frame.site_of[branch])

        @rule(m, self._offers)
        def gear_capacity(offer: Offer) -> Expression:
            """Only what is built has a load, and under firm capacity one within its rating."""
            return m.gear_load[offer] <= self._most_mw(offer) * m.built[offer]

    def _most_mw(self, offer: Offer) -> float:
        space = self._frame.space
        return min(space.total_mw, offer.gear.rated_mw) if space.firm else space.total_mw

    def of(self, offer: Offer) -> Expression:
        if self._alone:
            return self._frame.space.total_mw * self._m.built[offer]
        return self._m.gear_load[offer]

    def add_heat(self) -> Expression:
        """Give the yearly value of the heat in transformers and export cables."""
        m, total_mw = self._m, self._frame.space.total_mw
        heat = sum(o.gear.heat_linear * self.of(o) for o in self._offers if o.gear.heat_linear)
        lossy = [offer for offer in self._offers if offer.gear.heat_square]
        if self._alone or not lossy:
            return heat + weighted(m.built, ((o.gear.heat_square * total_mw**2, o) for o in lossy))
        lines = below_square(self._loads, total_mw)
        m.gear_square = pyo.Var(lossy, bounds=(0, total_mw**2))

        @rule(m, lossy, range(len(lines)))
        def export_heat(offer: Offer, number: int) -> Expression:
            """Heat goes with the square of the load, which lies above each of these lines."""
            slope, drop = lines[number]
            if drop > self._most_mw(offer) * slope:
                return SKIP
            return m.gear_square[offer] >= slope * m.gear_load[offer] - drop * m.built[offer]

        return heat + weighted(m.gear_square, ((o.gear.heat_square, o) for o in lossy))
