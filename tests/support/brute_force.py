"""The optimum of a farm of three to five turbines, by enumeration.

It tries every set of sites, forest, set of ties, choice of cables and platform equipment. The
evaluator prices and checks them. A candidate is skipped only if a part of it already breaks a
rule, or if it would be no cheaper than the best so far even with ideal array cables.

With straight cables that is the true optimum. Otherwise it is the best over `Courses`, which is
a valid layout a few metres of cable above the optimum, or a little more on priced seabed.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, product

from owlgrid_service.domain.layout import Cable, Layout, Platform
from owlgrid_service.domain.problem import SLACK_MW, CableType, Problem, Site, VoltageClass
from owlgrid_service.evaluation import evaluate, price
from owlgrid_service.evaluation.rules.hardware import hardware_violations
from owlgrid_service.evaluation.rules.platforms import platform_violations
from owlgrid_service.evaluation.rules.seabed import seabed_violations
from owlgrid_service.evaluation.rules.topology import topology_violations
from owlgrid_service.evaluation.system import Connection, System
from owlgrid_service.geometry.seabed import survey
from tests.support.courses import Courses

# More ties cannot mend a breach of these.
BEYOND_REPAIR = {"unconnected", "branch", "tie", "feeder_ties"}
PERFECT = CableType("(perfect)", rated_mw=1e9, cost_per_m=0)


@dataclass(frozen=True)
class Optimum:
    layout: Layout
    total: float


def brute_force(problem: Problem) -> Optimum | None:
    """The cheapest valid layout, or None if there is none."""
    search = Enumeration(problem)
    choices = [
        Sites(search, built)
        for count in range(1, problem.rules.max_platforms + 1)
        for built in combinations(problem.farm.sites, count)
    ]
    forests = [(sites, forest) for sites in choices for forest in sites.forests()]
    # The order only makes a good layout come early.
    forests.sort(key=lambda pair: pair[0].least_floor + pair[0].least_annuity(pair[1]))
    for sites, forest in forests:
        sites.try_ties(forest, sites.ties_for(forest))
    return search.best


class Enumeration:
    """What all sets of sites share: the best layout, and the problem with two made-up cables."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.best: Optimum | None = None
        self.medium = problem.catalog.cables_of(VoltageClass.MEDIUM)
        self.parallels = problem.rules.max_parallel_cables
        # Free, lossless, and as strong and reliable as any real cable; with parallels, flawless.
        # Expected energy not served is a weighted mean of the states' losses, so more capacity
        # never raises it while the units' unavailabilities add up to less than 1.
        downtime = min(c.failures_per_km_year * c.repair_hours for c in self.medium)
        is_safer = any(zone.failure_factor < 1 for zone in problem.farm.zones)
        self.ideal = replace(
            PERFECT,
            id="(ideal)",
            rated_mw=max(cable.rated_mw for cable in self.medium),
            failures_per_km_year=downtime if self.parallels == 1 and not is_safer else 0.0,
            repair_hours=1.0,
        )
        cables = (*problem.catalog.cables, PERFECT, self.ideal)
        # It leaves out the prices that depend on the cables' courses and numbers.
        sites = tuple(replace(site, feeder_cost=0.0) for site in problem.farm.sites)
        zones = tuple(
            replace(z, extra_cost_per_m=0.0, failure_factor=min(z.failure_factor, 1))
            for z in problem.farm.zones
        )
        self.relaxed = replace(
            problem,
            farm=replace(problem.farm, sites=sites, zones=zones, assets=()),
            catalog=replace(problem.catalog, cables=cables, branch_cost=0.0),
        )

    @property
    def bar(self) -> float:
        return self.best.total if self.best else math.inf

    def offer(self, layout: Layout) -> None:
        if any(platform_violations(System(self.problem, layout))):
            return
        total = price(self.problem, layout).total
        if total < self.bar and not evaluate(self.problem, layout).violations:
            self.best = Optimum(layout, total)


class Sites:
    """The layouts that build exactly these sites. A graph is an array of ideal cables."""

    def __init__(self, search: Enumeration, sites: tuple[Site, ...]) -> None:
        self.search, self.problem = search, search.problem
        self.annuity_factor = self.problem.economics.annuity_factor
        self.built = sites
        self.bare = tuple(Platform(site.id) for site in sites)
        self.sites = [site.id for site in sites]
        self.max_feeders = {
            site.id: site.max_feeders or self.problem.rules.max_feeders or math.inf
            for site in sites
        }
        self.turbines = [turbine.id for turbine in self.problem.farm.turbines]
        self.courses, self.floor = Courses(self.problem, self.sites), cache(self._floor)
        self.routes = self._open_routes()
        self.equipment = self._equipment(sites)
        self.least_floor = min((floor for floor, _ in self.equipment), default=math.inf)

    def forests(self) -> Iterator[tuple[Cable, ...]]:
        choices = [
            [self._cable(a, b) for b in self.turbines + self.sites if (a, b) in self.routes]
            for a in self.turbines
        ]
        return (forest for forest in product(*choices) if self._may_grow(forest))

    def ties_for(self, forest: tuple[Cable, ...]) -> list[Cable]:
        if not self.problem.rules.topology.has_ties:
            return []
        used = {frozenset((cable.a, cable.b)) for cable in forest}
        pairs = combinations(self.turbines + self.sites, 2)
        free = [pair for pair in pairs if pair in self.routes and frozenset(pair) not in used]
        return [self._cable(*pair, normally_open=True) for pair in free]

    def least_annuity(self, graph: tuple[Cable, ...]) -> float:
        return sum(self.routes[cable.a, cable.b] for cable in graph)

    def try_ties(self, graph: tuple[Cable, ...], ties: list[Cable]) -> None:
        """Try the graph, and each that adds some of these ties to it."""
        if self.least_floor + self.least_annuity(graph) >= self.search.bar:
            return
        if not self._may_grow(graph):
            return
        system = self._system(graph)
        if not any(topology_violations(system)):
            self._try_graph(graph, system)
        for i, tie in enumerate(ties):
            self.try_ties((*graph, tie), ties[i + 1 :])

    def _try_graph(self, graph: tuple[Cable, ...], system: System) -> None:
        choices = [self._real_cables(connection) for connection in system.connections]
        least = sum(options[0][0] if options else math.inf for options in choices)
        if self.least_floor + least >= self.search.bar or self._breaks_a_rule(graph):
            return
        home = {turbine: system.parent[head] for turbine, head in system.feeder.items()}
        homes = tuple(home[turbine] for turbine in self.turbines)
        pooled = any(home[tie.cable.a] != home.get(tie.cable.b, tie.cable.b) for tie in system.ties)
        for floor, equipment in self.equipment:
            if floor + least >= self.search.bar:
                return
            if self.floor(equipment, homes, pooled) + least < self.search.bar:
                spent = price(self.search.relaxed, _joined(graph, equipment)).total
                self._try_cables(equipment, (), spent, choices)

    def _breaks_a_rule(self, graph: tuple[Cable, ...]) -> bool:
        """Whichever cables and equipment it gets."""
        rules, shore = self.search.relaxed.rules, self.problem.farm.shore
        exports = [Cable(s.id, shore.id, PERFECT.id, via=s.export_via) for s in self.built if shore]
        system = self._system((*(replace(cable, count=1) for cable in graph), *exports))
        laid = {frozenset((cable.a, cable.b)) for cable in graph}
        return (
            any(v.rule != "required_route" for v in hardware_violations(system))
            or any(frozenset((route.a, route.b)) not in laid for route in rules.required_routes)
            or any(s.load_mw > (s.site.max_mw or math.inf) + SLACK_MW for s in system.stations)
            or (rules.straight_cables and any(seabed_violations(system)))
        )

    def _try_cables(self, equipment: Layout, chosen, spent: float, choices) -> None:
        if spent + sum(options[0][0] for options in choices) >= self.search.bar:
            return
        if len({cable.type for cable in chosen}) > (self.problem.rules.max_cable_types or math.inf):
            return
        if not choices:
            for drawing in self._drawings(chosen):
                bent = (replace(c, via=via) for c, via in zip(chosen, drawing, strict=True))
                self.search.offer(_joined(tuple(bent), equipment))
            return
        for cost, cable in choices[0]:
            self._try_cables(equipment, (*chosen, cable), spent + cost, choices[1:])

    def _drawings(self, cables: tuple[Cable, ...]) -> list[list]:
        """The cheapest few. Where cables have a backup, also as if no failure lost any energy."""
        routes = tuple((cable.a, cable.b) for cable in cables)
        if self.problem.rules.straight_cables:
            return self.courses.drawings(routes)
        connections = System(self.problem, Layout(cables, self.bare)).connections
        has_backup = any(cable.normally_open or cable.count > 1 for cable in cables)
        return [
            drawing
            for costs in {
                tuple(self._course_costs(each, each.load_mw * share) for each in connections)
                for share in (1, 1 - has_backup)
            }
            for drawing in self.courses.drawings(routes, costs)
        ]

    def _course_costs(self, connection: Connection, at_risk_mw: float) -> tuple[float, ...]:
        """Roughly what one of its cables costs a year on each course of its route."""
        problem, kind, costs = self.problem, connection.type, []
        hours = sum(wind.hours * wind.power_pu for wind in problem.wind)
        outage = at_risk_mw * hours * problem.economics.energy_price_per_mwh
        for option in self.courses.options(*connection.ends):
            length_m = problem.installed_length_m(*connection.ends, option.length_m)
            length_m = connection.length_m if connection.is_surveyed else length_m
            exposure_m = max(length_m + option.extra_exposure_m, 0.0)
            cost = self.annuity_factor * (kind.price(length_m) + option.seabed_cost)
            cost += kind.repairs(exposure_m) + kind.unavailability(exposure_m) * outage
            costs.append(cost if kind.reaches(length_m) else math.inf)
        return tuple(costs)

    def _real_cables(self, connection: Connection) -> list[tuple[float, Cable]]:
        """Each choice for one connection with its least yearly cost, cheapest first."""
        extra, exposure_m = sum(s.feeder_cost for s in self.built if s.id in connection.ends), 0.0
        if self.problem.rules.straight_cables:
            seabed = survey(self.problem.farm, [connection.path])[0]
            extra, exposure_m = extra + seabed.cost, connection.length_m + seabed.extra_exposure_m
        required = {
            r.type for r in self.problem.rules.required_routes if {r.a, r.b} == set(connection.ends)
        }
        options = [
            (
                count
                * (
                    self.annuity_factor * (kind.price(connection.length_m) + extra)
                    + kind.repairs(exposure_m)
                ),
                replace(connection.cable, type=kind.id, count=count),
            )
            for kind in self.search.medium
            for count in range(1, self.search.parallels + 1)
            if kind.reaches(connection.length_m)
            and required <= {None, kind.id}
            and self._carries(count * kind.rated_mw, connection.load_mw)
        ]
        return sorted(options, key=lambda option: option[0])

    def _carries(self, rated_mw: float, load_mw: float) -> bool:
        return self.problem.rules.allow_curtailment or load_mw <= rated_mw + SLACK_MW

    def _cable(self, a: str, b: str, normally_open: bool = False) -> Cable:
        via = self.courses.between(a, b)[0][1]
        return Cable(a, b, self.search.ideal.id, self.search.parallels, normally_open, via)

    def _system(self, graph: tuple[Cable, ...]) -> System:
        return System(self.search.relaxed, Layout(graph, self.bare))

    def _open_routes(self) -> dict[tuple[str, str], float]:
        """The least annuity of each route that a cable may take, by its ends in either order."""
        routes, listed = {}, {frozenset((r.a, r.b)) for r in self.problem.farm.routes}
        for a, b in combinations(self.turbines + self.sites, 2):
            allowed = a in self.turbines and (not listed or frozenset((a, b)) in listed)
            if allowed and self.courses.between(a, b):
                length_m = self._system((self._cable(a, b),)).connections[0].length_m
                least = min(kind.price(length_m) for kind in self.search.medium)
                routes[a, b] = routes[b, a] = self.annuity_factor * least
        return routes

    def _may_grow(self, graph: tuple[Cable, ...]) -> bool:
        ends = [(cable.a, cable.b) for cable in graph]
        return (
            all(
                sum(site in pair for pair in ends) <= most
                for site, most in self.max_feeders.items()
            )
            and not any(self.courses.always_cross(*two) for two in combinations(ends, 2))
            and not any(v.rule in BEYOND_REPAIR for v in topology_violations(self._system(graph)))
        )

    def _equipment(self, sites: tuple[Site, ...]) -> list[tuple[float, Layout]]:
        """Each way to equip the platforms, with a floor under the total of any layout with it."""
        found = []
        for parts in product(*map(self._equipment_at, sites)):
            layout = Layout(
                sum((p.cables for p in parts), ()), sum((p.platforms for p in parts), ())
            )
            cost = price(self.search.relaxed, _joined(self._star(self.sites[:1], True), layout))
            # With several platforms, the heat depends on how they share the turbines.
            floor = cost.total if len(sites) == 1 else cost.total - cost.losses
            if self._carries(sum(self._ratings(layout).values()), self.problem.farm.rated_mw):
                found.append((floor, layout))
        return sorted(found, key=lambda pair: pair[0])

    def _floor(self, equipment: Layout, homes: tuple[str, ...], pooled: bool) -> float:
        """The total with a perfect array that joins each turbine to its home platform."""
        layout = _joined(self._star(homes, pooled), equipment)
        stations, ratings = System(self.search.relaxed, layout).built, self._ratings(equipment)
        if all(self._carries(ratings[site], stations[site].load_mw) for site in self.sites):
            return price(self.search.relaxed, layout).total
        return math.inf

    def _star(self, homes, pooled: bool) -> tuple[Cable, ...]:
        homes = homes * (len(self.turbines) // len(homes))
        return tuple(
            Cable(turbine, site, PERFECT.id, normally_open=site != home)
            for turbine, home in zip(self.turbines, homes, strict=True)
            for site in self.sites
            if pooled or site == home
        )

    def _ratings(self, equipment: Layout) -> dict[str, float]:
        system = System(self.problem, equipment)
        ratings = dict.fromkeys(self.sites, math.inf) | {
            export.cable.a: export.rated_mw for export in system.exports
        }
        for site, station in system.built.items():
            if station.transformer:
                rated_mw = station.transformers * station.transformer.rated_mw
                ratings[site] = min(ratings[site], rated_mw)
        return ratings

    def _equipment_at(self, site: Site) -> Iterator[Layout]:
        farm, catalog, rules = self.problem.farm, self.problem.catalog, self.problem.rules
        if farm.shore is None:
            yield Layout((), (Platform(site.id),))
            return
        most_entering = min(self.max_feeders[site.id], len(self.turbines) * self.search.parallels)
        platforms = [(Platform(site.id), VoltageClass.MEDIUM, most_entering)] + [
            (Platform(site.id, unit.id, count), unit.output, 1)
            for unit in catalog.transformers
            for count in range(
                1, min(self._ample(unit.rated_mw), rules.max_transformers or math.inf) + 1
            )
        ]
        for platform, voltage_class, at_least in platforms:
            for kind in catalog.cables_of(voltage_class):
                export = Cable(site.id, farm.shore.id, kind.id, via=site.export_via)
                laid = System(self.problem, Layout((export,), (platform,))).exports[0]
                if not (kind.reaches(laid.length_m) and laid.unit_mw):
                    continue
                most = max(at_least, self._ample(laid.unit_mw), self._cool(kind, laid.length_m))
                for count in range(1, min(most, rules.max_export_cables or math.inf) + 1):
                    yield Layout((replace(export, count=count),), (platform,))

    def _ample(self, unit_mw: float) -> int:
        """With this many units, one can fail and the rest still carry the whole farm."""
        return math.ceil(self.problem.farm.rated_mw / unit_mw) + 1

    def _cool(self, kind: CableType, length_m: float) -> int:
        """Past this many export cables, one more costs more than the heat that it saves."""
        hours = sum(wind.hours * wind.power_pu**2 for wind in self.problem.wind)
        heat_mwh = kind.loss_per_mw2(length_m) * self.problem.farm.rated_mw**2 * hours
        heat = heat_mwh * self.problem.economics.energy_price_per_mwh
        return math.ceil(math.sqrt(heat / (self.annuity_factor * kind.price(length_m))))


def _joined(array: tuple[Cable, ...], equipment: Layout) -> Layout:
    return Layout(array + equipment.cables, equipment.platforms)
