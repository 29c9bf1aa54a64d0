"""The platforms of the first stage: sites, transformers, export cables and their loads."""

from collections.abc import Callable

import pyomo.core as pyo

from owlgrid_service.domain.problem import SLACK_MW, VoltageClass
from owlgrid_service.formulations.array import cables_at
from owlgrid_service.formulations.sets import (
    Edge,
    EquipmentOption,
    IndexSets,
    Line,
    Node,
    PlatformEquipment,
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
from owlgrid_service.instance.loads import Loads


def add_platforms(m: Model, sets: IndexSets) -> Expression:
    """Add the choice of platforms, and give its fixed cost."""
    instance = sets.instance

    @constraint(m)
    def platform_limit() -> Expression:
        """No more platforms are built than the rules allow."""
        return total(m.platform, sets.sites) <= instance.max_platforms

    @constraint(m)
    def some_platform() -> Expression:
        """At least one is."""
        return total(m.platform, sets.sites) >= 1

    @constraint(m, sets.sites)
    def one_transformer_option(site: Node) -> Expression:
        """A platform has one type and number of transformers, or one busbar."""
        options = (option for each in sets.equipment_at[site] for option in each.transformers)
        return total(m.built, options) == m.platform[site]

    @constraint(m, [each for site in sets.sites for each in sets.equipment_at[site]], VoltageClass)
    def export_matches(platform: PlatformEquipment, voltage: VoltageClass) -> Expression:
        """It has one export connection, of the voltage class that it puts out."""
        inner, outer = (
            [option for option in options if option.equipment.voltage is voltage]
            for options in (platform.transformers, platform.exports)
        )
        return total(m.built, inner) == total(m.built, outer) if inner or outer else SKIP

    @constraint(m, [line for site in sets.sites for line in site.lines if len(sets.sites) > 1])
    def ends_at_platform(line: Line) -> Expression:
        """A cable enters a site only if it has a platform."""
        return m.used[line] <= m.platform[line.b]

    types = list(dict.fromkeys(option.cable.id for option in instance.cables.options))
    unlimited = instance.turbines * instance.rules.max_parallel_cables

    @constraint(m, sets.sites, range(len(types)))
    def collected_cables_leave(site: Node, number: int) -> Expression:
        """The cables that enter a collection point leave it, as export cables of their own type."""
        if not any(each.platform.collects for each in sets.equipment_at[site]):
            return SKIP
        room = [
            (option.equipment.count if each.platform.collects else unlimited, option)
            for each in sets.equipment_at[site]
            if each.platform.collects in (None, types[number])
            for option in each.exports
        ]
        return cables_at(m, site, types[number]) <= weighted(m.built, room)

    options = (option for edge in sets.platform_edges for option in edge.options)
    return weighted(m.built, ((option.equipment.fixed_cost, option) for option in options))


class PlatformLoads:
    """The load on each platform's equipment. One platform alone carries the whole farm."""

    def __init__(
        self, m: Model, sets: IndexSets, loads: Loads, inflow_mw: Callable[[Node], Expression]
    ) -> None:
        self._m, self._instance, self._loads = m, sets.instance, loads
        total_mw = sets.instance.total_mw
        self._options = [option for edge in sets.platform_edges for option in edge.options]
        self._alone = sets.instance.max_platforms == 1
        if self._alone:

            @constraint(m, sets.sites if len(sets.sites) > 1 else [])
            def inflow_needs_platform(site: Node) -> Expression:
                """Power enters only the site that has the platform."""
                return inflow_mw(site) <= (total_mw + SLACK_MW) * m.platform[site]

            return

        @constraint(m, sets.sites)
        def site_limit(site: Node) -> Expression:
            """A site collects no more than its limit."""
            most_mw = sets.equipment_at[site][0].platform.max_mw
            return SKIP if most_mw >= total_mw else inflow_mw(site) <= most_mw + SLACK_MW

        m.equipment_load = pyo.Var(self._options, bounds=(0, total_mw))

        @constraint(m, sets.platform_edges)
        def platform_balance(edge: Edge) -> Expression:
            """What enters a platform passes its transformers and its export cables."""
            return total(m.equipment_load, edge.options) == inflow_mw(sets.site_of[edge])

        @constraint(m, self._options)
        def equipment_capacity(option: EquipmentOption) -> Expression:
            """Only what is built has a load, and under firm capacity one within its rating."""
            return m.equipment_load[option] <= self._most_mw(option) * m.built[option]

    def _most_mw(self, option: EquipmentOption) -> float:
        total_mw = self._instance.total_mw
        return (
            min(total_mw, option.equipment.rated_mw) if self._instance.firm_capacity else total_mw
        )

    def of(self, option: EquipmentOption) -> Expression:
        if self._alone:
            return self._instance.total_mw * self._m.built[option]
        return self._m.equipment_load[option]

    def add_losses(self) -> Expression:
        """Give the yearly cost of the losses in transformers and export cables."""
        m, total_mw = self._m, self._instance.total_mw
        linear = sum(rate * self.of(o) for o in self._options if (rate := o.equipment.linear_loss))
        rates = {o: o.equipment.quadratic_loss for o in self._options if o.equipment.quadratic_loss}
        if self._alone or not rates:
            return linear + weighted(m.built, ((r * total_mw**2, o) for o, r in rates.items()))
        lines = below_square(self._loads, total_mw)
        m.equipment_square = pyo.Var(list(rates), bounds=(0, total_mw**2))

        @constraint(m, rates, range(len(lines)))
        def export_losses(option: EquipmentOption, number: int) -> Expression:
            """Losses go with the square of the load, which lies above each of these lines."""
            slope, drop = lines[number]
            if drop > self._most_mw(option) * slope:
                return SKIP
            line = slope * m.equipment_load[option] - drop * m.built[option]
            return m.equipment_square[option] >= line

        return linear + weighted(m.equipment_square, ((rate, o) for o, rate in rates.items()))
