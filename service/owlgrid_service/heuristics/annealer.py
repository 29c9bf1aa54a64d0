"""Runs of annealing for one configuration of platforms."""

from dataclasses import dataclass, replace

import numpy as np

from owlgrid_service.domain.problem import Topology
from owlgrid_service.heuristics.annealing import anneal
from owlgrid_service.heuristics.column_pool import ColumnPool
from owlgrid_service.heuristics.construction import AngularSweep
from owlgrid_service.heuristics.crossings import (
    CrossingPrices,
    Crossings,
    DetourPolicy,
    crossings_of,
)
from owlgrid_service.heuristics.schedules import Schedule
from owlgrid_service.heuristics.solutions import load_solution, read_options, take_snapshot
from owlgrid_service.heuristics.state import (
    OPEN,
    UNUSED,
    SearchState,
    Snapshots,
    Solution,
    Tables,
    empty_state,
)
from owlgrid_service.heuristics.tables import build_tables
from owlgrid_service.instance.design import Design, Link
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.platforms import Configuration
from owlgrid_service.instance.ring_sizing import RingSizer
from owlgrid_service.numerics.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class AnnealerParams:
    """Temperatures and penalties are in units of one typical cable's cost."""

    final_temperature: float = 0.025
    # By rule. That for an overload is by the turbine.
    least_penalties: tuple[float, ...] = (0.12, 0.2, 0.5, 0.4, 3.0)
    # A run that starts cooler than this must keep its start feasible, so its penalties begin high.
    cool_temperature: float = 0.8
    # A biased run ends with one without the bias: this warm, and with this share of the moves.
    unbiased_temperature: float = 0.1
    unbiased_share: float = 0.25
    detour_markup: float = 1.2  # on a typical cable's price for a metre
    snapshots: int = 80
    moves_per_snapshot: int = 4000
    region_noise: float = 1.5  # distances are stretched at random by up to this factor


PARAMS = AnnealerParams()


@dataclass(frozen=True)
class RunResult:
    """The cost is infinite if the solution has violations."""

    solution: Solution
    cost: float
    violations: int


class Annealer:
    """With `pooling`, the feeders that its runs pass through are kept in `pool`."""

    def __init__(
        self,
        instance: Instance,
        platforms: Configuration,
        crossings: CrossingPrices,
        stop_flag: Flags,
        *,
        pooling: bool = False,
    ) -> None:
        self.instance, self._platforms, self.crossing_prices = instance, platforms, crossings
        self._stop_flag, self._pooling = stop_flag, pooling
        self.tables = tables = build_tables(instance, platforms, crossings)
        self._max_load: Ints = tables.routes["max_load"]
        self.pool, self.ring_sizer = ColumnPool(tables), RingSizer(instance, platforms)
        # A first solution, or None if some turbine cannot reach these platforms.
        self.first_sweep = self.sweep(0.0)
        if self.first_sweep:
            shortest = tables.incident[tables.first_route[:-1]]
            usual = np.minimum(self._max_load[shortest], tables.settings[0]["max_oversizing"])
            costs = tables.cost[shortest, tables.level[(usual + 1) // 2]]
            self._cable_cost = float(np.median(costs)) or 1.0
            per_m = float(np.median(costs / instance.graph.lengths_m[shortest]))
            self._detour_per_m = PARAMS.detour_markup * per_m

    def sweep(self, turn: float) -> Solution | None:
        return AngularSweep(self.instance, self._platforms, turn).solution(self.tables)

    def solution_of(self, design: Design) -> Solution | None:
        """The nearest to a design, unless that uses routes which these platforms cannot."""
        routes = np.array(design.routes)
        if routes.max() >= len(self._max_load) or (self._max_load[routes] <= 0).any():
            return None
        solution = Solution.without_ties(routes[: self.instance.turbines])
        if self.tables.settings[0]["ties"]:
            for row, (route, option) in enumerate(design.ties[: len(solution.ties)]):
                allowed = np.isfinite(self.instance.cables.fixed[route, option])
                usable = option if allowed else self.tables.best_option[route, 0]
                solution.ties[row] = route, usable, 0, 0
        return solution

    def design_of(self, solution: Solution) -> Design:
        instance, turbines, state = self.instance, self.instance.turbines, self.state_of(solution)
        options = np.empty(turbines, dtype=np.int64)
        read_options(self.tables, state, options)
        ties = solution.ties[solution.ties["route"] >= 0][["route", "option"]].tolist()
        ties += [
            (route, int(self.tables.best_option[route, 0]))
            for route in self._missing(state).tolist()
        ]
        sites = state.nodes["parent"][_heads(state, turbines)]
        loads_mw = np.bincount(sites, weights=instance.ratings_mw, minlength=len(state.nodes))
        return Design(
            uplinks=tuple(map(Link, solution.uplinks.tolist(), options.tolist())),
            ties=tuple(sorted({Link(*tie) for tie in ties})),
            platforms=tuple(
                instance.cheapest_design(platform, loads_mw[platform.site], cables)[1]
                for platform in self._platforms
                if (cables := int(state.nodes["cables"][platform.site]))
            ),
        )

    def state_of(self, solution: Solution, detours: DetourPolicy | None = None) -> SearchState:
        tables = self._tables_with(detours)
        state = self._empty_state(tables, 0)
        load_solution(tables, state, solution)
        return state

    def run(self, start: Solution, movable: Ints, schedule: Schedule) -> RunResult:
        result = self._anneal(start, movable, schedule)
        if schedule.lp_bias is None:
            return result
        moves, temperature = (
            int(schedule.moves * PARAMS.unbiased_share),
            PARAMS.unbiased_temperature,
        )
        unbiased = replace(schedule, moves=moves, temperature=temperature, lp_bias=None)
        return self._anneal(result.solution, movable, unbiased)

    def _anneal(self, start: Solution, movable: Ints, schedule: Schedule) -> RunResult:
        tables, unit = self._tables_with(schedule.detours), self._cable_cost
        state = self._empty_state(tables, schedule.seed)
        if schedule.lp_bias is not None:
            state.routes["surcharge"] += unit * np.resize(schedule.lp_bias, len(state.routes))
        load_solution(tables, state, start)
        penalties: Floats = schedule.penalty_weight * unit * np.array(PARAMS.least_penalties)
        penalties[0] /= tables.own_load.mean()
        state.penalties[:] = penalties * max(1.0, PARAMS.cool_temperature / schedule.temperature)
        initial = unit * schedule.temperature
        final = min(unit * PARAMS.final_temperature, initial / 2)
        count = min(PARAMS.snapshots, schedule.moves // PARAMS.moves_per_snapshot) * self._pooling
        snapshots = Snapshots.empty(count, self.instance.turbines)
        best, moves, stop = Solution.without_ties(start.uplinks), schedule.moves, self._stop_flag
        cost = anneal(
            tables, state, movable, moves, initial, final, penalties, best, snapshots, stop
        )
        if count and not stop[0]:
            self.pool.add(snapshots)
        return RunResult(best, cost, self._violations(state) if cost == np.inf else 0)

    def _missing(self, state: SearchState) -> Ints:
        required = self.instance.graph.required
        return np.asarray(required[state.routes["use"][required] == UNUSED])

    def _violations(self, state: SearchState) -> int:
        """A state has one tie end on a feeder. A mesh may have more, so `design_of` adds those."""
        mesh = self.instance.rules.topology is Topology.MESH
        return int(state.violations.sum()) - mesh * len(self._missing(state))

    def assess(self, solution: Solution, detours: DetourPolicy | None) -> RunResult:
        """A solution as it stands, priced as a run with this policy would price it."""
        state = self.state_of(solution, detours)
        violations = self._violations(state)
        cost = np.inf if violations else float(state.scalars[0]["cost"])
        return RunResult(solution, cost, violations)

    def add_to_pool(self, solution: Solution) -> None:
        snapshots = Snapshots.empty(1, self.instance.turbines)
        take_snapshot(self.state_of(solution), snapshots, 0)
        self.pool.add(snapshots)

    def array_cost(self, solution: Solution) -> float:
        """What the solution's columns cost in the pool: without platforms, detours or penalties."""
        state = self.state_of(solution)
        nodes, ties = state.nodes[: self.instance.turbines], state.routes["use"] == OPEN
        loads = np.minimum(nodes["load"], self._max_load[nodes["route"]])
        cables = self.tables.cost[nodes["route"], self.tables.level[loads]]
        branches = self.instance.branch_cost * np.maximum(nodes["cables"] - 2, 0).sum()
        return float(cables.sum() + branches + state.routes["tie_cost"][ties].sum())

    def crossings(self, solution: Solution) -> Crossings:
        used = np.flatnonzero(self.state_of(solution).routes["use"])
        return crossings_of(self.instance.graph, used.tolist())

    def region(self, solution: Solution, random: np.random.Generator, size: int) -> Ints:
        """About so many turbines of neighbouring feeders, around a violation if there is one."""
        graph, turbines, state = (
            self.instance.graph,
            self.instance.turbines,
            self.state_of(solution),
        )
        nodes, head = state.nodes[:turbines], _heads(state, turbines)
        violating = nodes["load"] > self._max_load[nodes["route"]]
        violating |= nodes["cables"] > self.tables.limits["max_cables"][:turbines]
        violating[graph.ends[self._missing(state), 0]] = True
        if not graph.can_detour:
            violating |= state.routes["crossings"][nodes["route"]] > 0
        centre = random.choice(np.flatnonzero(violating) if violating.any() else turbines)
        distance = np.linalg.norm(graph.points[:turbines] - graph.points[centre], axis=1)
        by_distance = head[np.argsort(distance * random.uniform(1, PARAMS.region_noise, turbines))]
        heads = by_distance[np.sort(np.unique(by_distance, return_index=True)[1])]
        enough = np.searchsorted(np.cumsum(np.bincount(head)[heads]), size) + 1
        return np.flatnonzero(np.isin(head, heads[:enough]))

    def _empty_state(self, tables: Tables, seed: int) -> SearchState:
        state = empty_state(tables, seed)
        state.routes["surcharge"] = self._detour_per_m * self.crossing_prices.lanes_m
        return state

    def _tables_with(self, detours: DetourPolicy | None) -> Tables:
        if detours is None:
            return self.tables
        return self.tables._replace(
            detour_cost=self.crossing_prices.costs(self._detour_per_m, detours)
        )


def _heads(state: SearchState, turbines: int) -> Ints:
    """For each turbine, the one by which its feeder enters a platform."""
    parent = state.nodes["parent"][:turbines]
    head = np.where(parent < turbines, parent, np.arange(turbines))
    while (head != head[head]).any():
        head = head[head]
    return head
