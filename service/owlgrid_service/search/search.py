"""The search: rounds of annealing, from scratch or on a few feeders of a good layout."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from owlgrid_service.domain.arrays import Flags, Floats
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
from owlgrid_service.space.stations import Station

_MOVES_A_TURBINE = 10_000
_MOST_MOVES = 6_000_000
_LARGE_FARM = 120
# Ways to anneal a region: the temperature, the moves a turbine, and how stern the fines are. The
# later ones suit large farms, whose long, full feeders seldom find their way back once melted.
_REHEATS = [(0.6, 10_000, 1.0), (0.3, 10_000, 1.0), (0.3, 3000, 3.0)] + [
    (0.3, 500, 2.0),
    (0.05, 1500, 1.0),
] * 8
_KEPT = 20
_ANNEALERS = 12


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
        self._spacing_m = float(np.quantile(space.network.lengths_m, 0.1))
        self._planner = Planner(space, floor)
        self.clashes = Clashes(space.network)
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
        return self.rounds > 2 * self._improved_at + patience * (1 if self.entries else 5)

    def round(self, random: np.random.Generator) -> None:
        with self._lock:
            self.rounds += 1
            entries, unfinished = self.entries, self._unfinished
            plan = self._planner.choose(random)
        turbines = self._space.turbines
        if entries and turbines > 20 and random.random() > min(0.5, (70 / turbines) ** 2):
            entry = entries[0 if random.random() < 0.6 else random.integers(len(entries))]
            self._refine(entry.plan, Found(entry.sketch, entry.total, 0), random)
        elif not entries and unfinished and turbines > 60 and self.rounds % 2:
            self._refine(*unfinished, random)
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
            self._space, self.clashes, self._annealers = space, clashes, {}

    def adopt(self, design: Design, total: float) -> None:
        """Take in a design from elsewhere. One that is not valid is annealed into shape."""
        plan = tuple(sorted(map(self._space.station_of, design.platforms), key=lambda s: s.site))
        annealer = self.annealer(plan)
        if not (annealer.connected and (sketch := annealer.adopt(design))):
            return
        if total < np.inf:
            self._keep(Entry(total, design, plan, sketch))
            with self._lock:
                self._planner.record(plan, total)
        else:
            self.try_out(plan, sketch)

    def try_out(self, plan: Plan, sketch: Sketch) -> None:
        """Anneal a sketch briefly and coolly, which mends small faults and keeps its shape."""
        turbines, detour_m = self._space.turbines, 0.0 if self._space.network.feeders_bend else None
        run = Run(self._moves(turbines) // 10, 0.06, detour_m, self.rounds)
        self._settle(plan, self.annealer(plan).run(sketch, np.arange(turbines), run))

    def _start_afresh(self, plan: Plan, random: np.random.Generator) -> None:
        annealer, turbines = self.annealer(plan), self._space.turbines
        # The sweep from due east has routes of its own. Tidied up, it is the surest first layout.
        tidies = not self.entries and self.rounds % 4 == 1
        start = annealer.start(0.0 if tidies else random.random())
        if start is None:
            with self._lock:
                self._planner.record(plan, np.inf)
            return
        if tidies:
            run = Run(500 * turbines, 0.04 * self.rounds, None, _seed(random))
        else:
            moves, tolls = self._moves(turbines), self._tolls(plan, random, 0.75)
            hot = random.choice([0.3, 0.6, 0.6, 0.9]) * min(1, (300 / turbines) ** 2)
            run = Run(moves, hot, self._detour_m(random), _seed(random), tolls)
        self._settle(plan, annealer.run(start, np.arange(turbines), run))

    def _refine(self, plan: Plan, found: Found, random: np.random.Generator) -> None:
        annealer, turbines = self.annealer(plan), self._space.turbines
        detour_m = self._detour_m(random)
        if (
            detour_m is None
            and self._space.network.feeders_bend
            and not annealer.crossing_free(found.sketch)
        ):
            detour_m = 2 * self._spacing_m
        # On a small farm even a worse result is worth having, as a step aside.
        greedy = turbines >= _LARGE_FARM or found.faults
        if greedy:
            found = annealer.run(found.sketch, np.arange(1), Run(0, 1e-9, detour_m, 1))
        start, work = found, 0
        while work < 2000 * turbines and not self._halt[0]:
            region = annealer.region(found.sketch, random, int(random.integers(15, 45)))
            hot, moves, sternness = _REHEATS[random.integers(len(_REHEATS) if greedy else 3)]
            run = Run(
                moves * len(region),
                hot,
                detour_m,
                _seed(random),
                self._tolls(plan, random, 0.4),
                sternness,
            )
            other, work = annealer.run(found.sketch, region, run), work + run.moves
            if not greedy or (other.faults, other.cost) < (found.faults, found.cost * (1 - 1e-12)):
                found = other
        if found is not start:
            self._settle(plan, found)

    def _tolls(self, plan: Plan, random: np.random.Generator, share: float) -> Floats | None:
        usage = self._usage.get(plan[0])
        if usage is None or random.random() > share:
            return None
        return np.asarray(random.choice([0.3, 1.0, 1.0]) * (1 - np.sqrt(usage.clip(0, 1))))

    def _moves(self, turbines: int) -> int:
        return min(_MOST_MOVES, turbines * min(_MOVES_A_TURBINE, 1500 * turbines))

    def _detour_m(self, random: np.random.Generator) -> float | None:
        """How dearly this run pays for a feeder that must bend, beyond the estimate."""
        if not self._space.network.feeders_bend:
            return None
        # On a large farm detours are long and slow to draw, so they are a last resort there.
        bending = min(0.65, 130 / self._space.turbines) if self.entries else 0.65
        if random.random() > bending:
            return None
        return self._spacing_m * float(
            random.choice([0.0, 0.05, 0.2]) + self._space.turbines / 4000
        )

    def _settle(self, plan: Plan, found: Found) -> None:
        """Draw and price the end of a run, and remember it."""
        total = np.inf
        if found.faults:
            with self._lock:
                if self._unfinished is None or found.faults <= self._unfinished[1].faults:
                    self._unfinished = plan, found
        elif not self._halt[0] or not self.entries:
            design = self.annealer(plan).design(found.sketch)
            paths = lay(self._space.network, design.routes, [p.site for p in design.platforms])
            with self._lock:
                self.clashes.learn(design.routes, paths)
            if paths is not None:
                total = self._judge(to_layout(self._space, design, paths))
                self._keep(Entry(total, design, plan, found.sketch))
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
        paths = lay(space.network, best.design.routes, [p.site for p in best.design.platforms])
        if paths is not None:
            design = polish(space, best.design, paths, self._halt)
            self._polished.add(design)
            self.adopt(design, self._judge(to_layout(space, design, paths)))

    def annealer(self, plan: Plan) -> Annealer:
        with self._lock:
            annealer = self._annealers.pop(plan, None)
            self._annealers[plan] = annealer or Annealer(
                self._space, plan, self.clashes, self._halt, self.pools
            )
            if len(self._annealers) > _ANNEALERS:
                del self._annealers[next(iter(self._annealers))]
            return self._annealers[plan]


def _seed(random: np.random.Generator) -> int:
    return int(random.integers(2**62))
