"""The feeders that annealing has passed through. Two that share a tie count as one part."""

import threading
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from owlgrid_service.domain.arrays import Floats, Ints, Records
from owlgrid_service.search.state import Sketch, Tables, Trail, untied

_MOST_PARTS = 30_000


@dataclass(frozen=True, slots=True)
class Part:
    key: int
    cost: float
    turbines: Ints
    uplinks: Ints
    tie: Records  # empty, or one record


@dataclass(frozen=True)
class Parts:
    """Each part is a column of `turbines` and of `routes`."""

    members: list[Part]
    costs: Floats
    turbines: csr_array
    routes: csr_array

    def sketch(self, chosen: Ints) -> Sketch:
        sketch = untied(np.zeros(self.turbines.shape[0], dtype=np.int64))
        for part in (self.members[p] for p in chosen):
            sketch.uplinks[part.turbines] = part.uplinks
            sketch.ties[part.turbines[: len(part.tie)]] = part.tie
        return sketch


class Pool:
    """Of the parts with the same turbines and the same feeder routes, it keeps the cheapest."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._lock = tables, threading.Lock()
        keys = np.random.default_rng(0).integers(
            2**40, size=len(tables.own_load) + len(tables.routes)
        )
        self._turbine_keys, self._route_keys = np.split(keys, [len(tables.own_load)])
        self._parts: dict[int, Part] = {}

    def collect(self, trail: Trail) -> None:
        t, (shots, turbines) = self._tables, trail.nodes.shape
        nodes, ties = trail.nodes.ravel(), trail.ties.ravel()
        first = np.repeat(np.arange(shots) * turbines, turbines)
        enters = nodes["parent"] >= turbines
        part = np.where(enters, np.arange(len(nodes)), first + nodes["parent"])
        while (part != part[part]).any():
            part = part[part]
        tied = np.flatnonzero(ties["route"] >= 0)
        merged = np.arange(len(nodes))
        merged[tied] = part[first[tied] + t.routes["a"][ties["route"][tied]]]
        part = merged[part]

        most = t.routes["most"][nodes["route"]]
        faulty = (nodes["load"] > most) | (
            nodes["children"] > (turbines if t.settings[0]["branches"] else 1)
        )
        leads = part == np.arange(len(nodes))
        if t.settings[0]["ties"] == 2:
            faulty |= leads & (ties["route"] < 0)
        cost = (
            t.cost[nodes["route"], t.level[np.minimum(nodes["load"], most)]]
            + leads * trail.tie_costs.ravel()
        )
        key = np.tile(self._turbine_keys, shots) + enters * self._route_keys[nodes["route"]]
        costs, keys, faults = (
            np.bincount(part, weights, len(nodes)) for weights in (cost, key, faulty)
        )
        sound = np.flatnonzero(leads & (faults == 0))
        sound = sound[np.argsort(costs[sound], kind="stable")]
        sound = sound[np.unique(keys[sound], return_index=True)[1]]
        with self._lock:
            for lead, name, total in zip(
                sound.tolist(), keys[sound].astype(int).tolist(), costs[sound].tolist(), strict=True
            ):
                if name not in self._parts or total < self._parts[name].cost * (1 - 1e-12):
                    shot = slice(first[lead], first[lead] + turbines)
                    members = np.flatnonzero(part[shot] == lead)
                    tie = ties[lead : lead + int(ties["route"][lead] >= 0)].copy()
                    self._parts[name] = Part(
                        name, total, members, nodes["route"][shot][members], tie
                    )
            while len(self._parts) > 2 * _MOST_PARTS:
                del self._parts[next(iter(self._parts))]

    def parts(self) -> Parts:
        with self._lock:
            members = list(self._parts.values())

        def incidence(sets: list[Ints], size: int) -> csr_array:
            rows = np.concatenate([np.zeros(0, np.int64), *sets])
            columns = np.repeat(np.arange(len(sets)), [len(each) for each in sets])
            return csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, len(sets)))

        routes = [
            np.append(p.uplinks, p.tie["route"]) if len(p.tie) else p.uplinks for p in members
        ]
        return Parts(
            members,
            np.array([part.cost for part in members]),
            incidence([part.turbines for part in members], len(self._turbine_keys)),
            incidence(routes, len(self._route_keys)),
        )

    def thin(self, parts: Parts, regrets: Floats) -> None:
        """If there are too many parts, forget those with the most regret."""
        with self._lock:
            for p in np.argsort(regrets)[_MOST_PARTS // 2 :].tolist():
                self._parts.pop(parts.members[p].key, None)
