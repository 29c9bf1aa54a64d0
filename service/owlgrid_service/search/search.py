"""The search: rounds of annealing, from scratch or on a few feeders of a good layout."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from owlgrid_service.domain.arrays import Flags, Floats
from owlgrid_service.domain.layout import Layout
from owlgrid_service.seabed.detours import Paths
from owlgrid_service.search.annealer import Annealer, Found, Run
from owlgrid_service.search.clashes import Clashes, Crossings, Detouring, crossings_of
from owlgrid_service.search.plans import Plan, Planner
from owlgrid_service.search.polish import needs_polish, polish
from owlgrid_service.search.state import Sketch
from owlgrid_service.search.tactics import Tactics
from owlgrid_service.space.design import Design, drawing, to_layout
from owlgrid_service.space.floor import Floor
from owlgrid_service.space.space import Space
from owlgrid_service.space.stations import Station

_SMALL_FARM = 20
_LARGE_FARM = 120
_KEPT = 20
_ANNEALERS = 12
_REROUTES = 80


@dataclass(frozen=True)
class Entry:
    total: float
    design: Design
    plan: Plan
    sketch: Sketch


class Search:
    """Several threads may run rounds at once. `judge` gives a layout's total, or infinity."""

    def __init__(
        self, space: Space, floor: Floor, judge: Callable[[Layout], float], halt: Flags
    ) -> None:
        self._space, self._judge, self._halt = space, judge, halt
        self._planner, self._tactics = Planner(space, floor), Tactics(space)
        self._clashes = Clashes(space.network)
        self._annealers: dict[Plan, Annealer] = {}
        self._lock = threading.RLock()
        self._unfinished: tuple[Plan, Found] | None = None
        self._usage: dict[Station, Floats] = {}
        self._polished: set[Design] = set()
        self.pools = False  # whether runs leave their feeders in a pool, for recombining
        self.entries: list[Entry] = []
        self.rounds = self._improved_at = 0

    @property
    def stalled(self) -> bool:
        """Whether so many rounds have brought nothing that more are unlikely to."""
        patience = (6 + self._space.turbines**2 / 9) * (1 + len(self._space.stations) / 8)
        tired = self.rounds > 2 * self._improved_at + patience * (1 if self.entries else 5)
        with self._lock:
            return tired and not self._planner.untried()

    def round(self, random: np.random.Generator) -> None:
        with self._lock:
            self.rounds += 1
            entries, unfinished = self.entries, self._unfinished
            plan, number = self._planner.choose(random), self.rounds
        turbines = self._space.turbines
        if not entries and number % 4 == 1:
            self._tidy_sweep(plan, number, random)
        elif (
            entries and turbines > _SMALL_FARM and random.random() > min(0.5, (70 / turbines) ** 2)
        ):
            entry = entries[0 if random.random() < 0.6 else random.integers(len(entries))]
            self._refine(entry.plan, entry.sketch, random)
        elif not entries and unfinished and turbines > 60 and number % 2:
            self._refine(unfinished[0], unfinished[1].sketch, random)
        else:
            self._start_afresh(plan, random)
        if self.rounds % 8 == 0 or (self.stalled and self.entries):
            self._polish_best()

    def guide(self, stations: Sequence[Station], usage: Floats) -> None:
        """Hear how much of each route a relaxation uses. It sees the farm whole, unlike a move."""
        self._usage.update(dict.fromkeys(stations, usage))

    def widen(self, space: Space) -> None:
        """Go on in a space with more routes."""
        clashes = Clashes(space.network)
        with self._lock:
            self._space, self._clashes, self._annealers = space, clashes, {}

    def adopt(self, design: Design, total: float) -> None:
        """Take in a design from elsewhere. One that is not valid is annealed into shape."""
        plan = tuple(sorted(map(self._space.station_of, design.platforms), key=lambda s: s.site))
        annealer = self.annealer(plan)
        if not (annealer.connected and (sketch := annealer.adopt(design))):
            return
        if total < np.inf:
            self._keep(Entry(total, design, plan, sketch))
            self._record(plan, total)
        else:
            self.try_out(plan, sketch)

    def try_out(self, plan: Plan, sketch: Sketch) -> None:
        any_cable = self.annealer(plan).crossings(sketch) is Crossings.ANY
        self._anneal(plan, sketch, self._tactics.mend(self.rounds, any_cable=any_cable))

    def _tidy_sweep(self, plan: Plan, attempt: int, random: np.random.Generator) -> None:
        """The sweep from due east has routes of its own, so it is the surest first layout."""
        annealer = self.annealer(plan)
        sweep = annealer.start(0.0)
        if sweep and self._space.turbines >= _LARGE_FARM:
            # Its wedges lie apart, so cables that cross need only pass something on the other side.
            found = annealer.judge(sweep, Detouring(0.0, any_cable=True))
            if not found.faults:
                self._settle(plan, found)
        self._anneal(plan, sweep, self._tactics.tidy(attempt, random))

    def _start_afresh(self, plan: Plan, random: np.random.Generator) -> None:
        tactics = self._tactics
        detouring = tactics.detouring(random, desperate=not self.entries, crossings=Crossings.NONE)
        start = self.annealer(plan).start(random.random())
        self._anneal(plan, start, tactics.afresh(detouring, self._usage.get(plan[0]), random))

    def _anneal(self, plan: Plan, start: Sketch | None, run: Run) -> None:
        if start is None:
            self._record(plan, np.inf)
        else:
            self._settle(plan, self.annealer(plan).run(start, np.arange(self._space.turbines), run))

    def _refine(self, plan: Plan, sketch: Sketch, random: np.random.Generator) -> None:
        annealer, turbines, usage = (
            self.annealer(plan),
            self._space.turbines,
            self._usage.get(plan[0]),
        )
        crossings = annealer.crossings(sketch)
        detouring = self._tactics.detouring(random, desperate=not self.entries, crossings=crossings)
        start = found = annealer.judge(sketch, detouring)
        # On a small farm even a worse result is worth having, as a step aside.
        greedy, work = turbines >= _LARGE_FARM or start.faults > 0, 0
        while work < 2000 * turbines and not self._halt[0]:
            region = annealer.region(found.sketch, random, int(random.integers(15, 45)))
            run = self._tactics.region(len(region), detouring, usage, random, gently=greedy)
            other, work = annealer.run(found.sketch, region, run), work + run.moves
            if not greedy or (other.faults, other.cost) < (found.faults, found.cost * (1 - 1e-12)):
                found = other
        if found is not start:
            self._settle(plan, found)

    def _settle(self, plan: Plan, found: Found) -> None:
        """Draw and price the end of a run, and remember it."""
        total = np.inf
        if found.faults:
            with self._lock:
                if self._unfinished is None or found.faults <= self._unfinished[1].faults:
                    self._unfinished = plan, found
        elif not self._halt[0] or not self.entries:
            design = self.annealer(plan).design(found.sketch)
            paths = self._draw(design)
            with self._lock:
                self._clashes.learn(design.routes, paths)
            if paths is not None:
                total = self._judge(to_layout(self._space, design, paths))
                self._keep(Entry(total, design, plan, found.sketch))
        self._record(plan, total)

    def _draw(self, design: Design) -> Paths | None:
        """Bending the feeders is enough for most designs, and far quicker than a search."""
        space = self._space
        tangled = crossings_of(space.network, design.routes) is Crossings.ANY
        thorough = space.turbines < _LARGE_FARM and (tangled or space.turbines <= _SMALL_FARM)
        return drawing(space, design, same_kinds=self.rounds % 2 == 0).paths(_REROUTES * thorough)

    def _record(self, plan: Plan, total: float) -> None:
        with self._lock:
            self._planner.record(plan, total)

    def _keep(self, entry: Entry) -> None:
        with self._lock:
            if entry.total == np.inf or any(entry.design == kept.design for kept in self.entries):
                return
            if not self.entries or entry.total < self.entries[0].total * (1 - 1e-9):
                self._improved_at = self.rounds
            self.entries = sorted([*self.entries, entry], key=lambda kept: kept.total)[:_KEPT]

    def _polish_best(self) -> None:
        with self._lock:
            space = self._space
            best = next((e for e in self.entries[:3] if e.design not in self._polished), None)
            if best is None or not needs_polish(space):
                return
            self._polished.add(best.design)
        paths = self._draw(best.design)
        if paths is not None:
            design = polish(space, best.design, paths, self._halt)
            self._polished.add(design)
            self.adopt(design, self._judge(to_layout(space, design, paths)))

    def annealer(self, plan: Plan) -> Annealer:
        with self._lock:
            annealer = self._annealers.pop(plan, None)
            self._annealers[plan] = annealer or Annealer(
                self._space, plan, self._clashes, self._halt, self.pools
            )
            if len(self._annealers) > _ANNEALERS:
                del self._annealers[next(iter(self._annealers))]
            return self._annealers[plan]
