"""The search: rounds of annealing, from scratch or on a few feeders of a good layout."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from owlgrid_service.domain.arrays import Flags
from owlgrid_service.domain.layout import Layout
from owlgrid_service.seabed.detours import lay
from owlgrid_service.search.annealer import Annealer, Found, Run
from owlgrid_service.search.clashes import Clashes
from owlgrid_service.search.plans import Plan, Planner
from owlgrid_service.search.polish import needs_polish, polish
from owlgrid_service.search.state import Sketch
from owlgrid_service.space.design import Design, to_layout
from owlgrid_service.space.floor import Floor
from owlgrid_service.space.space import Space

_MOVES_A_TURBINE = 25_000
_MOST_MOVES = 6_000_000
_KEPT = 200
_ANNEALERS = 12


@dataclass(frozen=True)
class Entry:
    """A valid design. It is `fresh` if it owes nothing to another."""

    total: float
    design: Design
    plan: Plan
    sketch: Sketch
    fresh: bool


class Search:
    """Several threads may run rounds at once. `judge` gives a layout's total, or infinity."""

    def __init__(
        self, space: Space, floor: Floor, judge: Callable[[Layout], float], halt: Flags
    ) -> None:
        self._space, self._judge, self._halt = space, judge, halt
        self._planner = Planner(space, floor)
        self.clashes = Clashes(space.network)
        self._annealers: dict[Plan, Annealer] = {}
        self._lock = threading.RLock()
        self._unfinished: tuple[Plan, Found] | None = None
        self._polished: set[Design] = set()
        self.entries: list[Entry] = []
        self.rounds = self._improved_at = 0

    @property
    def stalled(self) -> bool:
        """Whether so many rounds have brought nothing that more are unlikely to."""
        patience = (6 + self._space.turbines**2 / 12) * (1 + len(self._space.stations) / 8)
        return self.rounds > 2 * self._improved_at + patience * (1 if self.entries else 5)

    def round(self, random: np.random.Generator) -> None:
        with self._lock:
            self.rounds += 1
            entries, unfinished = self.entries, self._unfinished
            plan = self._planner.choose(random)
        turbines = self._space.turbines
        if entries and turbines > 20 and random.random() > min(0.5, 60 / turbines):
            entry = entries[0 if random.random() < 0.6 else random.integers(min(len(entries), 20))]
            self._refine(entry.plan, Found(entry.sketch, entry.total, 0), random)
        elif not entries and unfinished and turbines > 60 and self.rounds % 2:
            self._refine(*unfinished, random)
        else:
            self._start_afresh(plan, random)
        if self.rounds % 8 == 0 or (self.stalled and self.entries):
            self._polish_best()

    def adopt(self, design: Design, total: float) -> None:
        """Take in a design from elsewhere. One that is not valid is annealed into shape."""
        plan = tuple(sorted(map(self._space.station_of, design.platforms), key=lambda s: s.site))
        annealer = self._annealer(plan)
        if not (annealer.connected and (sketch := annealer.adopt(design))):
            return
        if total < np.inf:
            self._keep(Entry(total, design, plan, sketch, fresh=False))
        else:
            run = Run(self._moves(self._space.turbines) // 4, 0.1, None, 1)
            self._settle(plan, annealer.run(sketch, np.arange(self._space.turbines), run), True)

    def _start_afresh(self, plan: Plan, random: np.random.Generator) -> None:
        annealer, turbines = self._annealer(plan), self._space.turbines
        start = annealer.start(random.random())
        if start is None:
            with self._lock:
                self._planner.record(plan, np.inf)
            return
        # The first runs are short, for the sake of a first layout.
        haste = 1 if self.entries else max(1, 2 ** (4 - self.rounds))
        moves = self._moves(turbines) // haste
        hot = random.choice([0.3, 0.6, 0.6, 0.9]) * min(1, moves / (8000 * turbines) + 0.15)
        run = Run(moves, hot, self._detour_m(random), _seed(random))
        self._settle(plan, annealer.run(start, np.arange(turbines), run), fresh=True)

    def _refine(self, plan: Plan, found: Found, random: np.random.Generator) -> None:
        annealer, turbines = self._annealer(plan), self._space.turbines
        detour_m = self._detour_m(random) if annealer.crossing_free(found.sketch) else 0.0
        for attempt in range(1 + turbines // 120):
            region = annealer.region(found.sketch, random, int(random.integers(15, 45)))
            run = Run(self._moves(len(region)) // 2, random.choice([0.3, 0.6]), detour_m, _seed(random))
            if turbines < 120 and not found.faults:
                found = annealer.run(found.sketch, region, run)
                continue
            if not attempt:
                found = annealer.run(found.sketch, region, Run(0, 1e-9, detour_m, 1))
            other = annealer.run(found.sketch, region, run)
            found = min(found, other, key=lambda option: (option.faults, option.cost))
        self._settle(plan, found, fresh=False)

    def _moves(self, turbines: int) -> int:
        return min(_MOST_MOVES, turbines * min(_MOVES_A_TURBINE, 1500 * turbines))

    def _detour_m(self, random: np.random.Generator) -> float | None:
        """How dearly this run pays for a feeder that must bend, beyond the estimate."""
        if not self._space.network.feeders_bend:
            return None
        if random.random() < (0.35 if self.entries or self.rounds % 2 else 0.0):
            return None
        spacing_m = float(np.quantile(self._space.network.lengths_m, 0.1))
        return spacing_m * float(random.choice([0.0, 0.05, 0.2]))

    def _settle(self, plan: Plan, found: Found, fresh: bool) -> None:
        """Draw and price the end of a run, and remember it."""
        total = np.inf
        if found.faults:
            with self._lock:
                if self._unfinished is None or found.faults <= self._unfinished[1].faults:
                    self._unfinished = plan, found
        elif not self._halt[0] or not self.entries:
            design = self._annealer(plan).design(found.sketch)
            paths = lay(self._space.network, design.routes, [p.site for p in design.platforms])
            with self._lock:
                self.clashes.learn(design.routes, paths)
            if paths is not None:
                total = self._judge(to_layout(self._space, design, paths))
                self._keep(Entry(total, design, plan, found.sketch, fresh))
        with self._lock:
            self._planner.record(plan, total)

    def _keep(self, entry: Entry) -> None:
        with self._lock:
            if entry.total == np.inf or any(entry.design == kept.design for kept in self.entries):
                return
            if not self.entries or entry.total < self.entries[0].total * (1 - 1e-9):
                self._improved_at = self.rounds
            self._planner.record(entry.plan, entry.total)
            ranked = sorted([*self.entries, entry], key=lambda kept: kept.total)
            fresh = [kept for kept in ranked if kept.fresh][: _KEPT // 2]
            derived = [kept for kept in ranked if not kept.fresh][: _KEPT // 2]
            self.entries = sorted(fresh + derived, key=lambda kept: kept.total)

    def _polish_best(self) -> None:
        space = self._space
        with self._lock:
            best = next((e for e in self.entries[:3] if e.design not in self._polished), None)
            if best is None or not needs_polish(space):
                return
            self._polished.add(best.design)
        paths = lay(space.network, best.design.routes, [p.site for p in best.design.platforms])
        if paths is not None:
            design = polish(space, best.design, paths, self._halt)
            self._polished.add(design)
            self.adopt(design, self._judge(to_layout(space, design, paths)))

    def _annealer(self, plan: Plan) -> Annealer:
        with self._lock:
            annealer = self._annealers.pop(plan, None)
            self._annealers[plan] = annealer or Annealer(self._space, plan, self.clashes, self._halt)
            if len(self._annealers) > _ANNEALERS:
                del self._annealers[next(iter(self._annealers))]
            return self._annealers[plan]


def _seed(random: np.random.Generator) -> int:
    return int(random.integers(2**62))
