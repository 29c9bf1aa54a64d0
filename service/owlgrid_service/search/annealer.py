"""Runs of annealing for one choice of stations."""

from dataclasses import dataclass, replace

import numpy as np

from owlgrid_service.domain.arrays import Flags, Floats, Ints
from owlgrid_service.search.anneal import anneal, load_sketch, read_kinds, snapshot
from owlgrid_service.search.clashes import Clashes, Crossings, Detouring, crossings_of
from owlgrid_service.search.plans import Plan
from owlgrid_service.search.pool import Pool
from owlgrid_service.search.starts import Sweep
from owlgrid_service.search.state import (
    OPEN,
    Sketch,
    State,
    Tables,
    blank_state,
    blank_trail,
    untied,
)
from owlgrid_service.search.tables import build_tables
from owlgrid_service.space.design import Design, Link
from owlgrid_service.space.space import Space

# Temperatures and fines are in units of one typical cable's cost.
_SHOTS = 80
_MOVES_A_SHOT = 4000
_COLD = 0.025
_LEAST_FINES = np.array([0.12, 0.2, 0.5, 0.4])


@dataclass(frozen=True)
class Run:
    """How to anneal. With `detouring` None, no two routes may cross.

    `tolls` steer the run: a made-up cost for each route, which a last, cool stretch goes without.
    """

    moves: int
    hot: float
    detouring: Detouring | None
    seed: int
    tolls: Floats | None = None
    sternness: float = 1.0  # multiplies the least fines


@dataclass(frozen=True)
class Found:
    """The end of a run. A cost of infinity marks a sketch that still breaks a rule."""

    sketch: Sketch
    cost: float
    faults: int


class Annealer:
    def __init__(
        self, space: Space, plan: Plan, clashes: Clashes, halt: Flags, pools: bool
    ) -> None:
        self.space, self._plan, self._clashes, self._halt = space, plan, clashes, halt
        self._tables = tables = build_tables(space, plan, clashes.index)
        self._pools, self.pool = pools, Pool(tables)
        self.connected = self.start(0.0) is not None
        if self.connected:
            shortest = tables.touching[tables.first_route[:-1]]
            usual = np.minimum(tables.routes["most"][shortest], tables.settings[0]["largest_boost"])
            costs = tables.cost[shortest, tables.level[(usual + 1) // 2]]
            self._unit = float(np.median(costs)) or 1.0
            self._per_m = 1.2 * float(np.median(costs / space.network.lengths_m[shortest]))

    def start(self, turn: float) -> Sketch | None:
        return Sweep(self.space, self._plan, turn).sketch(self._tables)

    def adopt(self, design: Design) -> Sketch | None:
        """The sketch nearest to a design, unless it uses routes that this plan lacks."""
        routes, most = np.array(design.routes), self._tables.routes["most"]
        if routes.max() >= len(most) or (most[routes] <= 0).any():
            return None
        sketch = untied(routes[: self.space.turbines])
        if self._tables.settings[0]["ties"]:
            for row, (route, kind) in enumerate(design.ties[: len(sketch.ties)]):
                sketch.ties[row] = route, kind, 0, 0
        return sketch

    def run(self, start: Sketch, movable: Ints, run: Run) -> Found:
        found = self._anneal(start, movable, run)
        if run.tolls is None:
            return found
        return self._anneal(
            found.sketch, movable, replace(run, moves=run.moves // 4, hot=0.1, tolls=None)
        )

    def _anneal(self, start: Sketch, movable: Ints, run: Run) -> Found:
        tables = self._tables_for(run.detouring)
        state = blank_state(tables, run.seed)
        if run.tolls is not None:
            state.laid["detours"] = self._unit * np.resize(run.tolls, len(state.laid))
        load_sketch(tables, state, start)
        least_fines: Floats = (
            run.sternness * self._unit * _LEAST_FINES / [tables.own_load.mean(), 1, 1, 1]
        )
        # A cool run must keep what its start has achieved, so its fines begin high.
        state.fines[:] = least_fines * max(1.0, 0.8 / run.hot)
        best = untied(start.uplinks)
        hot, cold = self._unit * run.hot, self._unit * min(_COLD, run.hot / 2)
        trail = blank_trail(
            min(_SHOTS, run.moves // _MOVES_A_SHOT) * self._pools, self.space.turbines
        )
        cost = anneal(
            tables, state, movable, run.moves, hot, cold, least_fines, best, trail, self._halt
        )
        if len(trail.nodes) and not self._halt[0]:
            self.pool.collect(trail)
        return Found(best, cost, int(state.faults.sum()) if cost == np.inf else 0)

    def collect(self, sketch: Sketch) -> None:
        trail = blank_trail(1, self.space.turbines)
        snapshot(self._load(sketch), trail, 0)
        self.pool.collect(trail)

    def array_cost(self, sketch: Sketch) -> float:
        """What the sketch's parts cost in the pool: without platforms, detours or fines."""
        state = self._load(sketch)
        nodes, ties = state.nodes[: self.space.turbines], state.laid[state.laid["use"] == OPEN]
        loads = np.minimum(nodes["load"], self._tables.routes["most"][nodes["route"]])
        cables = self._tables.cost[nodes["route"], self._tables.level[loads]]
        return float(cables.sum() + ties["tie_cost"].sum())

    def crossings(self, sketch: Sketch) -> Crossings:
        used = np.flatnonzero(self._load(sketch).laid["use"])
        return crossings_of(self.space.network, used.tolist())

    def judge(self, sketch: Sketch, detouring: Detouring | None) -> Found:
        """A sketch as it stands, by the measure of a run with that price on detours."""
        tables = self._tables_for(detouring)
        state = blank_state(tables, 0)
        load_sketch(tables, state, sketch)
        faults = int(state.faults.sum())
        return Found(sketch, np.inf if faults else float(state.tally[0]["cost"]), faults)

    def region(self, sketch: Sketch, random: np.random.Generator, size: int) -> Ints:
        """The turbines of a few neighbouring feeders, around a fault if there is one."""
        network, turbines = self.space.network, self.space.turbines
        state = self._load(sketch)
        nodes = state.nodes[:turbines]
        head = np.where(nodes["parent"] < turbines, nodes["parent"], np.arange(turbines))
        while (head != head[head]).any():
            head = head[head]
        faulty = nodes["load"] > self._tables.routes["most"][nodes["route"]]
        if not network.can_detour:
            faulty |= state.laid["crossings"][nodes["route"]] > 0
        centre = random.choice(np.flatnonzero(faulty) if faulty.any() else turbines)
        distance = np.linalg.norm(network.points[:turbines] - network.points[centre], axis=1)
        by_distance = head[np.argsort(distance * random.uniform(1, 1.5, turbines))]
        heads = by_distance[np.sort(np.unique(by_distance, return_index=True)[1])]
        enough = np.searchsorted(np.cumsum(np.bincount(head)[heads]), size) + 1
        return np.flatnonzero(np.isin(head, heads[:enough]))

    def design(self, sketch: Sketch) -> Design:
        space, state = self.space, self._load(sketch)
        kinds = np.empty(space.turbines, dtype=np.int64)
        read_kinds(self._tables, state, kinds)
        ties = sketch.ties[sketch.ties["route"] >= 0][["route", "kind"]].tolist()
        site = state.nodes["parent"][: space.turbines]
        while (site < space.turbines).any():
            site = np.where(site < space.turbines, site[np.minimum(site, space.turbines - 1)], site)
        loads_mw = np.bincount(site, weights=space.ratings_mw, minlength=len(state.nodes))
        return Design(
            uplinks=tuple(map(Link, sketch.uplinks.tolist(), kinds.tolist())),
            ties=tuple(sorted({Link(*tie) for tie in ties})),
            platforms=tuple(
                space.equip(station, loads_mw[station.site], cables)[1]
                for station in self._plan
                if (cables := int(state.nodes["cables"][station.site]))
            ),
        )

    def _tables_for(self, detouring: Detouring | None) -> Tables:
        if detouring is None:
            return self._tables
        return self._tables._replace(detour_cost=self._clashes.costs(self._per_m, detouring))

    def _load(self, sketch: Sketch) -> State:
        state = blank_state(self._tables, 0)
        load_sketch(self._tables, state, sketch)
        return state
