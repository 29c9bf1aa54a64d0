"""A case and a layout rebuilt in pandapower, with no code or data from the service's network."""

import math

import pandapower
from pandapower.shortcircuit import calc_sc

from owlgrid.design import places
from owlgrid.v1.layout_pb2 import COMPONENT_KIND_TRANSFORMER
from owlgrid.v1.problem_pb2 import VOLTAGE_CLASS_HIGH_DC


class Oracle:
    def __init__(self, problem, layout, power_factor=1.0):
        self.problem, self.layout, farm = problem, layout, problem.farm
        self.hz = problem.catalog.frequency_hz or 50
        self.net = net = pandapower.create_empty_network(f_hz=self.hz)
        self.types = {cable.id: cable for cable in problem.catalog.cables}
        self.tangent = math.copysign(math.sqrt(1 / power_factor**2 - 1), power_factor)
        array = next(cable for cable in layout.cables if farm.shore.id not in (cable.a, cable.b))
        self.array_kv = self.types[array.type].voltage_kv
        names = [each.id for each in farm.turbines] + [each.site for each in layout.platforms]
        buses = pandapower.create_buses(net, len(names), self.array_kv)
        self.bus = dict(zip(names, buses, strict=True))
        ratings = [turbine.rated_mw for turbine in farm.turbines]
        pandapower.create_sgens(net, buses[: len(ratings)], ratings, sn_mva=ratings, k=1.2)
        # Each is by the ends of its connection, or by its site and "".
        self.lines, self.transformers, self.reactors, self.hvdc = {}, {}, {}, []
        self.installed, self._shores = {}, {}
        for cable in layout.cables:
            self.installed[cable.a, cable.b] = cable.count or 1
            if farm.shore.id not in (cable.a, cable.b):
                self._line(cable, self.bus[cable.a], self.bus[cable.b])
        for platform in layout.platforms:
            self.installed[platform.site, ""] = platform.transformer_count
            self._platform(platform)

    def _km(self, cable):
        farm, at = self.problem.farm, places(self.problem.farm)
        course = [at[cable.a], *((p.x_m, p.y_m) for p in cable.via), at[cable.b]]
        metres = sum(map(math.dist, course, course[1:]))
        for route in farm.routes:
            if {route.a, route.b} == {cable.a, cable.b}:
                metres = route.length_m or metres
        for site in farm.sites:
            if {site.id, farm.shore.id} == {cable.a, cable.b}:
                metres = site.export_length_m or metres
        risers = (e.riser_m for e in (*farm.turbines, *farm.sites) if e.id in (cable.a, cable.b))
        return (metres * (1 + self.problem.rules.slack_fraction) + sum(risers)) / 1000

    def _grid(self, bus, mva):
        return pandapower.create_ext_grid(self.net, bus, s_sc_max_mva=mva, rx_max=0.1)

    def _line(self, cable, start, end):
        kind, km = self.types[cable.type], self._km(cable)
        figures = kind.resistance_ohm_per_km, kind.reactance_ohm_per_km
        ka = kind.rated_a / 1000 or kind.rated_mw / 3**0.5 / kind.voltage_kv
        figures += 1000 * kind.capacitance_uf_per_km, ka
        row = pandapower.create_line_from_parameters(self.net, start, end, km, *figures)
        self.lines[cable.a, cable.b] = row
        if self.problem.farm.shore.id in (cable.a, cable.b):
            mvar = math.tau * self.hz * kind.capacitance_uf_per_km * km * kind.voltage_kv**2 / 1e6
            rows = [pandapower.create_shunt(self.net, bus, mvar / 2) for bus in (start, end)]
            self.reactors[cable.a, cable.b] = rows

    def _platform(self, platform):
        farm, site = self.problem.farm, platform.site
        outlet = busbar = self.bus[site]
        if not farm.HasField("shore"):
            self._grid(busbar, next(s.short_circuit_mva for s in farm.sites if s.id == site))
            return
        export = next(c for c in self.layout.cables if {c.a, c.b} == {site, farm.shore.id})
        kv = self.types[export.type].voltage_kv
        units = self.problem.catalog.transformers
        unit = next((each for each in units if each.id == platform.transformer_type), None)
        mva = unit and (unit.rated_mva or unit.rated_mw)
        if unit and unit.output == VOLTAGE_CLASS_HIGH_DC:
            all_mva = mva * platform.transformer_count
            pandapower.create_sgen(self.net, busbar, 0, sn_mva=all_mva, k=1.2)
            self.hvdc.append((site, unit, export, self._grid(busbar, 1e-3)))
            return
        if unit:
            outlet = pandapower.create_bus(self.net, kv)
            percents = 100 * unit.loss_fraction, 100 * unit.impedance_pu
            self.transformers[site, ""] = pandapower.create_transformer_from_parameters(
                self.net, outlet, busbar, mva, kv, self.array_kv, *percents, 0, 0
            )
        if kv not in self._shores:
            self._shores[kv] = pandapower.create_bus(self.net, kv)
            self._grid(self._shores[kv], farm.shore.short_circuit_mva)
        self._line(export, outlet, self._shores[kv])

    def switch(self, state, wind_pu=1.0):
        """Set up a state of a response: its failure, its switching and its curtailment."""
        net, units = self.net, self.installed.copy()
        closed = {(tie.a, tie.b) for tie in state.closed}
        for cable in self.layout.cables:
            if cable.normally_open and (cable.a, cable.b) not in closed:
                units[cable.a, cable.b] = 0
        if state.HasField("failed"):
            assert (state.failed.kind == COMPONENT_KIND_TRANSFORMER) == (not state.failed.b)
            units[state.failed.a, state.failed.b] = max(
                units[state.failed.a, state.failed.b] - 1, 0
            )
        units |= {(branch.a, branch.b): 0 for branch in state.opened}
        for table, rows in (net.line, self.lines), (net.trafo, self.transformers):
            table["parallel"] = [max(units[key], 1) for key in rows]
            table["in_service"] = [units[key] > 0 for key in rows]
            table["in_service"] = table["in_service"].astype(bool)
        for key, rows in self.reactors.items():
            net.shunt.loc[rows, ["step", "max_step"]] = units[key]
        for site, _, export, row in self.hvdc:
            net.ext_grid.loc[row, "in_service"] = bool(units[site, ""] * units[export.a, export.b])
        output = {turbine.id: wind_pu * turbine.rated_mw for turbine in self.problem.farm.turbines}
        output |= {turbine.id: turbine.output_mw for turbine in state.curtailed}
        net.sgen.loc[: len(output) - 1, "p_mw"] = list(output.values())
        net.sgen["q_mvar"] = net.sgen["p_mw"] * self.tangent
        self.units = units

    def solve(self):
        """The lowest and highest voltage, the highest loading, and the losses."""
        net = self.net
        if not net.ext_grid.in_service.any():
            return 0, 0, 0, 0
        pandapower.runpp(net, numba=False, init="flat", max_iteration=30)
        losses = net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()
        loadings = [*net.res_line.loading_percent, *net.res_trafo.loading_percent]
        for site, unit, export, row in self.hvdc:
            if net.ext_grid.in_service[row]:
                mw, mvar = -net.res_ext_grid.loc[row, ["p_mw", "q_mvar"]]
                kind, cables = self.types[export.type], self.units[export.a, export.b]
                ohm, ka = 2 * kind.resistance_ohm_per_km * self._km(export) / cables, 0
                for _ in range(20):
                    ka = (mw - unit.loss_fraction * abs(mw)) / (kind.voltage_kv + ohm * ka)
                losses += unit.loss_fraction * abs(mw) + ohm * ka**2
                mva = (unit.rated_mva or unit.rated_mw) * self.units[site, ""]
                rated_ka = kind.rated_a / 1000 or kind.rated_mw / kind.voltage_kv
                loadings += [100 * math.hypot(mw, mvar) / mva, 100 * ka / rated_ka / cables]
        highest = max((each for each in loadings if not math.isnan(each)), default=0) / 100
        return net.res_bus.vm_pu.min(), net.res_bus.vm_pu.max(), highest, losses

    def fault_currents_ka(self):
        calc_sc(self.net, case="max", fault="3ph")
        return {name: self.net.res_bus_sc.ikss_ka[bus] for name, bus in self.bus.items()}
