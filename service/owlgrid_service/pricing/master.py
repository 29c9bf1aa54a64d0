"""The set-partitioning master, written on the arc variables and on sums of them."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np
from scipy.sparse import coo_array, csr_array

from owlgrid_service.formulations.capacity_cuts import LoadedArcs
from owlgrid_service.instance.detour_costs import MAX_DETOUR_M, detour_price
from owlgrid_service.instance.groups import PlatformGroup
from owlgrid_service.instance.instance import Instance
from owlgrid_service.mip.columns import Columns
from owlgrid_service.mip.disjunctions import Disjunction, Disjunctions
from owlgrid_service.mip.matrix import INTEGRALITY_TOLERANCE, Cut, Matrix
from owlgrid_service.numerics.arrays import Floats, Ints
from owlgrid_service.pricing.arcs import PROTECTED, ArcSpace
from owlgrid_service.pricing.platform_levels import platform_levels


class Family(IntEnum):
    PLATFORM, COUNT, ROUTE, IN_RING, TIE, PROTECTED, SINGLE = range(7)


class SetPartitioningMaster:
    """Its variables come in blocks, and each attribute below holds the numbers of one."""

    def __init__(self, instance: Instance, group: PlatformGroup) -> None:
        self.instance, self.group, options = instance, group, group.options
        self.arcs = ArcSpace(instance, options)
        arcs, self.sites = self.arcs, sorted({option.site for option in options})
        self.levels = platform_levels(instance, options, arcs.loads, alone=group.most == 1)
        self.restoration = instance.restoration_levels if instance.uses_ties else None
        turbines, routes, sites = instance.turbines, len(instance.graph.routes), len(self.sites)
        self._size = arcs.variables
        # Columns set these, as sums of arc variables.
        self.served, self.used = self._block(turbines), self._block(routes)
        self.in_ring = self._block(routes)
        self.protected, self.tie_ends = self._block(turbines), self._block(turbines)
        self.inflow, self.cables = self._block(sites), self._block(turbines + sites)
        self.feeders, self.ties = self._block(sites), self._block(2)  # to a turbine, and to a site
        generated = self._size
        # These are in the LP themselves.
        self.platform, self.level = self._block(sites), self._block(len(self.levels))
        self.outages = self._block(1)  # what the platforms cost beyond their levels
        self.detour_m = self._block(routes * instance.graph.can_detour)
        self.generated = np.arange(self._size) < generated
        self.implied = self._implied()
        self.matrix, self._first_rows = self._matrix()

    def _block(self, size: int) -> Ints:
        self._size += size
        return np.arange(self._size - size, self._size)

    def _implied(self) -> csr_array:
        arcs, turbines = self.arcs, self.instance.turbines
        graph, own, edge = arcs.adjacency, np.arange(arcs.first_tie), arcs.variable_edges
        every, ties = np.arange(arcs.variables), np.arange(arcs.first_tie, arcs.variables)
        # Here the sites are numbered without those that have no option.
        node = np.arange(len(self.instance.graph.ids))
        node[self.sites] = turbines + np.arange(len(self.sites))
        tail, head, (a, b) = graph.tail[arcs.arc], node[arcs.heads[arcs.arc]], node[arcs.ends].T
        enters, protected, inner = head >= turbines, arcs.role == PROTECTED, b < turbines
        ring = np.append(own[protected], ties)
        terms: list[tuple[Ints, Ints, Ints | int]] = [
            (every, every, 1),
            (own, self.served[tail], 1),
            (every, self.used[arcs.variable_routes], 1),
            (ring, self.in_ring[arcs.variable_routes[ring]], 1),
            (own[protected], self.protected[tail[protected]], 1),
            (ties, self.tie_ends[a], 1),
            (ties[inner], self.tie_ends[b[inner]], 1),
            (own[enters], self.inflow[head[enters] - turbines], arcs.load[enters]),
            (own[enters], self.feeders[head[enters] - turbines], 1),
            (ties, self.ties[np.where(inner, 0, 1)], 1),
        ]
        counted = np.append(
            np.isfinite(self.instance.cable_limits[:turbines]), [True] * len(self.sites)
        )
        for end in a[edge], b[edge]:
            at = counted[end]
            terms.append((every[at], self.cables[end[at]], arcs.counts[edge[at]]))
        rows, columns = (np.concatenate([term[i] for term in terms]) for i in (0, 1))
        weights = np.concatenate([np.broadcast_to(weight, len(row)) for row, _, weight in terms])
        implied = coo_array(
            (weights.astype(float), (rows, columns)), (arcs.variables, self._size)
        ).tocsr()
        implied.eliminate_zeros()
        return implied

    def _matrix(self) -> tuple[Matrix, int]:
        """With the number of its first rows that every LP has. The others enter when violated."""
        instance, arcs, size = self.instance, self.arcs, self._size
        cost, lower, upper = np.zeros(size), np.zeros(size), np.ones(size)
        cost[: arcs.variables] = arcs.branch_costs()
        cost[self.level] = [level.cost for level in self.levels]
        cost[self.detour_m], upper[self.detour_m] = detour_price(instance), MAX_DETOUR_M
        cost[self.outages], upper[self.outages] = 1.0, self.group.cost
        upper[: arcs.variables] = arcs.possible()
        for counts in self.inflow, self.cables, self.feeders, self.ties:
            upper[counts] = np.inf
        free = len(self.levels) == len(self.sites) <= self.group.most and not cost[self.level].any()
        # An idle platform that is free does no harm, so it need not be branched on.
        if len(self.sites) == self.group.least or (free and not len(instance.graph.site_conflicts)):
            lower[self.platform] = 1
        empty = csr_array((0, size))
        integer = np.arange(size) < self.outages[0]
        matrix = Matrix(
            cost, instance.cable_set.cost, lower, upper, integer, empty, np.zeros(0), np.zeros(0)
        )
        equations = [Cut(self.served[[t]], np.ones(1), 1.0) for t in range(instance.turbines)]
        equations += [Cut(self.used[[r]], np.ones(1), 1.0) for r in instance.graph.required]
        equations += self._one_level()
        first = [*equations, *self._platform_rows(), self._platform_cost_row()]
        matrix = matrix.with_cuts([*first, *self._lazy_rows()])
        matrix.row_upper[: len(equations)] = matrix.row_lower[: len(equations)]
        return matrix, len(first)

    def _at_site(self, site: int) -> list[int]:
        return [i for i, level in enumerate(self.levels) if level.option.site == site]

    def _one_level(self) -> Iterator[Cut]:
        for place, site in enumerate(self.sites):
            here = self.level[self._at_site(site)]
            yield Cut(np.append(here, self.platform[place]), np.append(np.ones(len(here)), -1), 0.0)

    def _platform_rows(self) -> Iterator[Cut]:
        ones, turbines = np.ones(len(self.sites)), self.instance.turbines
        yield Cut(self.platform, ones, self.group.least)
        yield Cut(self.platform, -ones, -self.group.most)
        for place, site in enumerate(self.sites):
            here = self._at_site(site)
            for total, limits in (
                (self.inflow[place], [self.levels[i].max_load for i in here]),
                (self.cables[turbines + place], [self.levels[i].max_feeders for i in here]),
            ):
                scale = max(limits, default=1) or 1
                yield Cut(
                    np.append(self.level[here], total), np.append(limits, -1) / np.sqrt(scale), 0.0
                )

    def _platform_cost_row(self) -> Cut:
        costs = np.array([*(level.cost for level in self.levels), 1.0]) / self._money
        return Cut(np.append(self.level, self.outages), costs, self.group.cost / self._money)

    @property
    def _money(self) -> float:
        """The unit of that row."""
        return max(self.group.cost / 100, 1.0)

    def _lazy_rows(self) -> Iterator[Cut]:
        instance, graph = self.instance, self.instance.graph
        for turbine in np.flatnonzero(np.isfinite(instance.cable_limits[: instance.turbines])):
            yield Cut(self.cables[[turbine]], -np.ones(1), -instance.cable_limits[turbine])
        for place, site in enumerate(self.sites if len(self.sites) > 1 else []):
            for route in np.flatnonzero(graph.ends[:, 1] == site).tolist():
                yield Cut(
                    np.array([self.platform[place], self.used[route]]), np.array([1.0, -1]), 0.0
                )
            for route in graph.site_conflicts[graph.site_conflicts[:, 1] == site, 0].tolist():
                yield Cut(np.array([self.platform[place], self.used[route]]), -np.ones(2), -1.0)

    def with_sums(self, columns: Columns) -> Columns:
        """From columns on the arc space's variables to columns on all."""
        return Columns(columns.costs, columns.variables @ self.implied)

    def estimated_duals(self) -> Floats:
        """For the rows that every LP has."""
        duals = np.zeros(self._first_rows)
        duals[: self.instance.turbines], duals[-1] = self.arcs.estimated_duals(), self._money
        return duals

    def typical_dual(self) -> float:
        """What one more turbine might cost."""
        platforms = self.group.cost / self.instance.turbines * (self.group.most > 1)
        return float(self.arcs.estimated_duals().mean()) + platforms or 1.0

    def max_cost(self) -> float:
        """More than any solution costs. A bound past it shows that there is none."""
        costs, turbines = self.arcs.unprotected, self.instance.turbines
        cable = float(costs[np.isfinite(costs)].max(initial=0.0))
        detour = detour_price(self.instance) * MAX_DETOUR_M * self.instance.graph.can_detour
        branches = 2 * self.instance.branch_cost * self.instance.rules.max_parallel_cables
        return float(
            2 * turbines * (cable + detour + branches)
            + self.matrix.offset
            + self.matrix.cost[self.level].sum()
            + self.group.cost
            + 1
        )

    def is_layout(self, values: Floats) -> bool:
        """Whether its cables are integral, whatever its platforms are."""
        own = values[: self.arcs.variables]
        return bool((np.abs(own - own.round()) < INTEGRALITY_TOLERANCE).all())

    def detour_cost(self, values: Floats) -> float:
        return float(self.matrix.cost[self.detour_m] @ values[self.detour_m])

    def no_good_cut(self, values: Floats) -> Cut:
        own = np.append(np.arange(self.arcs.variables), self.level)
        chosen = own[values[own] > 0.5]
        return Cut(chosen, -np.ones(len(chosen)), 1.0 - len(chosen))

    def loaded_arcs(self) -> LoadedArcs:
        arcs, real = self.arcs, np.flatnonzero(self.matrix.upper[: self.arcs.first_tie])
        arc = arcs.arc[real]
        return LoadedArcs(real, arcs.adjacency.tail[arc], arcs.heads[arc], arcs.load[real])

    def disjunctions(self) -> Disjunctions:
        arcs, on = self.arcs, Disjunction.on_variable
        found = [on(j, Family.PLATFORM, 3) for j in self.platform.tolist()]
        for site, built in zip(self.sites, self.platform.tolist(), strict=True):
            here = sorted(self._at_site(site), key=lambda i: (self.levels[i].max_load, i))
            levels = self.level[here].tolist()
            found += [
                Disjunction(levels[i:], levels[:i], Family.PLATFORM, 2, built)
                for i in range(1, len(levels))
            ]
        for family, block in (
            (Family.COUNT, np.append(self.feeders, self.ties)),
            (Family.ROUTE, self.used),
            (Family.IN_RING, self.in_ring),
            (Family.TIE, self.tie_ends),
            (Family.PROTECTED, self.protected),
        ):
            found += [on(j, family) for j in block.tolist()]
        singles = np.flatnonzero(self.matrix.upper[: arcs.variables]).tolist() + self.level.tolist()
        found += [on(j, Family.SINGLE, 0) for j in singles]
        return Disjunctions.of(found, self._size)
