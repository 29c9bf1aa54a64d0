"""The feeders that annealing has passed through, as columns for set partitioning."""

import threading
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from owlgrid_service.heuristics.state import REQUIRED_TIES, Snapshots, Solution, Tables
from owlgrid_service.numerics.arrays import Floats, Ints, Records


@dataclass(frozen=True)
class PoolParams:
    max_columns: int = 60_000  # past this, the oldest go
    kept_columns: int = 15_000  # by a purge


PARAMS = PoolParams()


@dataclass(frozen=True, slots=True)
class PooledColumn:
    """A feeder, or two with the tie between them."""

    key: int
    cost: float
    turbines: Ints
    uplinks: Ints
    tie: Records  # empty, or one record


@dataclass(frozen=True)
class PooledColumns:
    """`turbines` and `routes` are incidence matrices, with a column for each member."""

    members: list[PooledColumn]
    costs: Floats
    turbines: csr_array
    routes: csr_array

    def solution(self, chosen: Ints) -> Solution:
        solution = Solution.without_ties(np.zeros(self.turbines.shape[0], dtype=np.int64))
        for column in (self.members[c] for c in chosen):
            solution.uplinks[column.turbines] = column.uplinks
            solution.ties[column.turbines[: len(column.tie)]] = column.tie
        return solution


class ColumnPool:
    """Of the columns with the same turbines and the same feeder routes, it keeps the cheapest."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._lock, turbines = tables, threading.Lock(), len(tables.own_load)
        # Zobrist hashing: a column's key is the sum of its turbines' and its feeder routes'.
        keys = np.random.default_rng(0).integers(2**40, size=turbines + len(tables.routes))
        self._turbine_keys, self._route_keys = np.split(keys, [turbines])
        self._columns: dict[int, PooledColumn] = {}

    def add(self, snapshots: Snapshots) -> None:
        """Add their feasible columns. Arrays here run over every snapshot's turbines in a row."""
        t, (count, turbines) = self._tables, snapshots.nodes.shape
        nodes, ties = snapshots.nodes.ravel(), snapshots.ties.ravel()
        start = np.repeat(np.arange(count) * turbines, turbines)
        leader = self._leaders(nodes, ties, start)
        leads = leader == np.arange(len(nodes))

        max_load = t.routes["max_load"][nodes["route"]]
        violates = nodes["load"] > max_load
        violates |= nodes["cables"] > np.tile(t.limits["max_cables"][:turbines], count)
        if not t.settings[0]["branches"]:
            violates |= nodes["children"] > 1
        if t.settings[0]["ties"] == REQUIRED_TIES:
            violates |= leads & (ties["route"] < 0)
        cost = t.cost[nodes["route"], t.level[np.minimum(nodes["load"], max_load)]]
        cost += leads * snapshots.tie_costs.ravel()
        cost += t.settings[0]["branch_cost"] * np.maximum(nodes["cables"] - 2, 0)
        key = np.tile(self._turbine_keys, count)
        key += (nodes["parent"] >= turbines) * self._route_keys[nodes["route"]]
        costs, keys, violations = (
            np.bincount(leader, w, len(nodes)) for w in (cost, key, violates)
        )

        feasible = np.flatnonzero(leads & (violations == 0))
        feasible = feasible[np.argsort(costs[feasible], kind="stable")]
        feasible = feasible[np.unique(keys[feasible], return_index=True)[1]]
        found = feasible.tolist(), keys[feasible].astype(int).tolist(), costs[feasible].tolist()
        with self._lock:
            for first, name, total in zip(*found, strict=True):
                if name not in self._columns or total < self._columns[name].cost * (1 - 1e-12):
                    own = slice(start[first], start[first] + turbines)
                    members = np.flatnonzero(leader[own] == first)
                    tie = ties[first : first + int(ties["route"][first] >= 0)].copy()
                    uplinks = nodes["route"][own][members]
                    self._columns[name] = PooledColumn(name, total, members, uplinks, tie)
            while len(self._columns) > PARAMS.max_columns:
                del self._columns[next(iter(self._columns))]

    def _leaders(self, nodes: Records, ties: Records, start: Ints) -> Ints:
        """For each turbine, the one that stands for its column: the head of its first feeder."""
        is_head = nodes["parent"] >= len(self._turbine_keys)
        head = np.where(is_head, np.arange(len(nodes)), start + nodes["parent"])
        while (head != head[head]).any():
            head = head[head]
        tied, first_head = np.flatnonzero(ties["route"] >= 0), np.arange(len(nodes))
        first_head[tied] = head[start[tied] + self._tables.routes["a"][ties["route"][tied]]]
        return first_head[head]

    def columns(self) -> PooledColumns:
        with self._lock:
            members = list(self._columns.values())

        def incidence(sets: list[Ints], size: int) -> csr_array:
            rows = np.concatenate([np.zeros(0, np.int64), *sets])
            columns = np.repeat(np.arange(len(sets)), [len(each) for each in sets])
            return csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, len(sets)))

        routes = [
            np.append(c.uplinks, c.tie["route"]) if len(c.tie) else c.uplinks for c in members
        ]
        return PooledColumns(
            members,
            np.array([column.cost for column in members]),
            incidence([column.turbines for column in members], len(self._turbine_keys)),
            incidence(routes, len(self._route_keys)),
        )

    def purge(self, columns: PooledColumns, reduced_costs: Floats) -> None:
        """If there are too many, forget those with the highest reduced costs."""
        with self._lock:
            for c in np.argsort(reduced_costs)[PARAMS.kept_columns :].tolist():
                self._columns.pop(columns.members[c].key, None)
