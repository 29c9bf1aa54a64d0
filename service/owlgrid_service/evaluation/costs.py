"""What a system costs, and where its energy goes."""

from collections.abc import Iterator

from owlgrid_service.domain.layout import Component, ComponentKind, Cost, Reliability
from owlgrid_service.evaluation.network import least_flows, network_of, single_failures
from owlgrid_service.evaluation.system import Connection, Station, System


class Accounts:
    def __init__(self, system: System) -> None:
        self.system = system
        wind = system.problem.wind
        # The hours at full wind that give the year's energy, and those that give a cable's losses.
        self._energy_hours = sum(scenario.hours * scenario.power_pu for scenario in wind)
        self.loss_hours = sum(scenario.hours * scenario.power_pu**2 for scenario in wind)
        self.network = network_of(system)
        self._curtailed_mwh, added = single_failures(self.network)
        self.failures_mwh: list[float] = added.tolist()  # by link of the network
        self._not_served_mwh = self._curtailed_mwh + sum(self.failures_mwh)
        self._losses_mwh = self.loss_hours * sum(c.loss_mw for c in system.connections)
        self._losses_mwh += self._energy_hours * sum(s.loss_mw for s in system.stations)

    def cost(self) -> Cost:
        economics = self.system.problem.economics
        investment = sum(connection.investment for connection in self.system.connections)
        investment += sum(s.structure_cost + s.transformers_cost for s in self.system.stations)
        investment += sum(part.investment for part in self._switchgear())
        repairs = sum(connection.repairs for connection in self.system.connections)
        repairs += sum(station.repairs for station in self.system.stations)
        return Cost(
            investment=investment,
            annuity=investment * economics.annuity_factor,
            energy_not_served=self._not_served_mwh * economics.energy_price_per_mwh,
            losses=self._losses_mwh * economics.energy_price_per_mwh,
            repairs=repairs,
        )

    def reliability(self) -> Reliability:
        return Reliability(
            energy_offered_mwh=self._energy_hours * self.system.problem.farm.rated_mw,
            energy_not_served_mwh=self._not_served_mwh,
            curtailed_mwh=self._curtailed_mwh,
            losses_mwh=self._losses_mwh,
            components=(*self._cables(), *self._platforms(), *self._switchgear()),
        )

    def _tie_flows_mw(self) -> dict[int, float]:
        """By link. With nothing failed, a tie helps only where something is overloaded."""
        system = self.system
        parts: list[Connection | Station] = [*system.connections, *system.stations]
        if not (system.ties and any(each.load_mw > each.rated_mw for each in parts)):
            return {}
        ties = [
            link for link, each in enumerate(system.connections) if each.kind is ComponentKind.TIE
        ]
        return dict(zip(ties, least_flows(self.network, ties), strict=True))

    def _cables(self) -> Iterator[Component]:
        tie_flows_mw = self._tie_flows_mw()
        for link, connection in enumerate(self.system.connections):
            yield Component(
                connection.kind,
                *connection.ends,
                type=connection.type.id,
                count=connection.cable.count,
                length_m=connection.length_m,
                investment=connection.investment,
                load_mw=connection.load_mw,
                unavailability=connection.type.unavailability(connection.exposure_m),
                energy_not_served_mwh=self.failures_mwh[link],
                losses_mwh=self.loss_hours * connection.loss_mw,
                repairs=connection.repairs,
                rated_mw=connection.rated_mw,
                charging_mvar=connection.cable.count * connection.charging_mvar,
                zones=tuple((zone.id, metres) for zone, metres in connection.seabed.zones),
                crossings=tuple((asset.id, at) for asset, at in connection.seabed.crossings),
                intact_flow_mw=tie_flows_mw.get(link, 0.0),
            )

    def _platforms(self) -> Iterator[Component]:
        for link, station in enumerate(self.system.stations, len(self.system.connections)):
            yield Component(
                ComponentKind.PLATFORM,
                station.site.id,
                investment=station.structure_cost,
                load_mw=station.load_mw,
            )
            if station.transformer:
                yield Component(
                    ComponentKind.TRANSFORMER,
                    station.site.id,
                    type=station.transformer.id,
                    count=station.transformers,
                    investment=station.transformers_cost,
                    load_mw=station.load_mw,
                    unavailability=station.transformer.unavailability,
                    energy_not_served_mwh=self.failures_mwh[link],
                    losses_mwh=self._energy_hours * station.loss_mw,
                    repairs=station.repairs,
                )

    def _switchgear(self) -> Iterator[Component]:
        system, catalog = self.system, self.system.problem.catalog
        cables_at, turbines = system.cables_at, len(system.ratings)
        bays = [(site, cables_at[site], system.sites[site].feeder_cost) for site in system.built]
        bays += [(name, cables_at[name] - 2, catalog.branch_cost) for name in system.ratings]
        for node, count, price in bays:
            if count > 0 and price:
                yield Component(
                    ComponentKind.SWITCH_BAY, node, count=count, investment=count * price
                )
        for level in catalog.array_voltages:
            if level.voltage_kv in system.voltages_kv and level.cost_per_turbine:
                yield Component(
                    ComponentKind.TURBINE_EQUIPMENT,
                    "",
                    type=f"{level.voltage_kv:g} kV",
                    count=turbines,
                    investment=turbines * level.cost_per_turbine,
                )
