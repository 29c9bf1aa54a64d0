"""What the benchmarks share: a measured solve through a real server, and Markdown tables."""

import math
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

import owlgrid
from owlgrid.v1.solve_pb2 import STOP_REASON_WORKER_FAILED, Progress

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"


@dataclass(frozen=True)
class Run:
    result: owlgrid.Result
    progress: list[Progress]
    peak_mb: float

    @property
    def total(self) -> float:
        return self.result.cost.total if self.result.HasField("cost") else math.nan

    @property
    def gap(self) -> float:
        return self.result.gap if self.result.HasField("gap") else math.nan

    def total_at(self, seconds: float) -> float:
        known = (p for p in self.progress if p.HasField("upper_bound") and p.elapsed_s <= seconds)
        return min((p.upper_bound for p in known), default=math.nan)

    def first_s(self, field: Any) -> float:
        return next((p.elapsed_s for p in self.progress if p.HasField(field)), math.nan)

    def time_to_gap(self, gap: float) -> float:
        reached = (p.elapsed_s for p in self.progress if p.HasField("gap") and p.gap <= gap)
        return next(reached, math.nan)


def measure(
    client: owlgrid.Client, problem: owlgrid.Problem, keep: Path | None = None, **options: Any
) -> Run:
    """Solve, noting the memory of the largest process below this one, and check the layout."""
    progress: list[Progress] = []
    peak, done = [0], threading.Event()

    def watch() -> None:
        while not done.wait(0.25):
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    peak[0] = max(peak[0], process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    try:
        result = client.solve(problem, on_progress=progress.append, **options)
    finally:
        done.set()
    if result.stop_reason == STOP_REASON_WORKER_FAILED:
        raise SystemExit(f"{problem.farm.name}: {result.message}")
    if result.HasField("layout") and (faults := client.evaluate(problem, result.layout).violations):
        raise SystemExit(f"{problem.farm.name}: {faults[0].message}")
    if keep:
        keep.parent.mkdir(parents=True, exist_ok=True)
        owlgrid.save(problem, f"{keep}.case.json")
        owlgrid.save(result, f"{keep}.result.json")
    # A worker that was cut off in mid-solve is replaced, which the next solve should not wait for.
    time.sleep(0.3)
    return Run(result, progress, peak[0] / 2**20)


def above(cost: float, reference: float) -> float:
    return cost / reference - 1


def percent(share: float, digits: int = 2) -> str:
    return "none" if math.isnan(share) else f"{round(100 * share, digits) + 0.0:.{digits}f}%"


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print_row("---", *["---:"] * (len(titles) - 1))


def mean(values: Sequence[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return sum(known) / len(known) if known else math.nan
