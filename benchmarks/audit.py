"""Solves random farms in many ways, and holds every claim against every valid layout found.

The layouts come from all the solves of a farm, from brute force on the smallest, and from trial
and error on the best. It exits with status 1 if a bound or a claim of infeasibility is false.
"""

import argparse
import math
import multiprocessing
import traceback
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from random import Random

import structlog

import owlgrid
from benchmarks.audit_caps import CAPS, forced_low
from benchmarks.measure import print_header, print_row
from owlgrid_service.domain.errors import TooLargeError, UnsupportedError
from owlgrid_service.domain.layout import ComponentKind, Layout
from owlgrid_service.domain.problem import Problem
from owlgrid_service.domain.solve import (
    BendersOptions,
    Event,
    Incumbent,
    Method,
    Options,
    Partition,
    Progress,
    Result,
)
from owlgrid_service.evaluation import evaluate, price
from owlgrid_service.instance.diagnosis import why_infeasible
from owlgrid_service.methods import solve, warm_up
from owlgrid_service.rpc.conversion import write_layout
from owlgrid_service.solving.prepare import prepare
from tests.support.any_farm import any_farm
from tests.support.brute_force import brute_force
from tests.support.improvement import improved
from tests.support.problem_message import problem_message

SIZES = 3, 3, 3, 4, 4, 5, 5, 6, 7, 8, 10, 12, 16, 20, 25
# Brute force takes farms up to this size, and the methods with a flow for each state up to this.
BRUTE_FORCE_TURBINES, FLOW_TURBINES = 3, 6
# What docs/model.md allows the router: cable for each bend, and a share of a cable that bends.
BEND_M, SEABED_SHARE = 1.5, 0.005


@dataclass(frozen=True)
class Way:
    """One way to solve a farm."""

    options: Options
    caps: tuple[str, ...] = ()

    @property
    def method(self) -> str:
        return "textbook " * self.options.benders.textbook + self.options.method.name.lower()

    def __str__(self) -> str:
        return f"{self.method} with these low: {', '.join(self.caps) or 'none'}"


@dataclass
class Findings:
    """Those of one farm."""

    seed: int
    statuses: list[tuple[str, str]] = field(default_factory=list)  # each with its method
    layouts: int = 0
    faults: list[str] = field(default_factory=list)


def farm_of(seed: int) -> Problem:
    """Most of the farms that arithmetic alone shows to be infeasible are drawn again."""
    for attempt in range(1 if seed % 7 == 0 else 10):
        problem: Problem = any_farm(10 * seed + attempt, SIZES[seed % len(SIZES)])
        if not why_infeasible(prepare(problem).instance):
            break
    return problem


def ways_for(problem: Problem, random: Random, seconds: float) -> Iterator[Way]:
    """The default, and then each method with the search on or off, and with some caps low."""
    yield Way(Options(time_limit_s=seconds, gap=1e-5, all_routes=True))
    methods: list[tuple[Method, bool]] = [
        (method, False) for method in Method if method is not Method.COMPLETE
    ]
    if len(problem.farm.turbines) <= FLOW_TURBINES:
        methods += (Method.COMPLETE, False), (Method.COMPLETE, True), (Method.BENDERS, True)
    for method, textbook in methods:
        benders = BendersOptions(random.choice(list(Partition)), random.choice([0, 2]), textbook)
        options = Options(
            method,
            time_limit_s=seconds,
            gap=random.choice([1e-5, 1e-3]),
            threads=random.choice([1, 1, 1, 2]),
            seed=random.randrange(1000),
            benders=benders if method is Method.BENDERS or textbook else BendersOptions(),
            search_rounds=random.choice([1, 20]),
            all_routes=random.random() < 0.8,
        )
        share = random.choice([0.0, 0.3, 0.6])
        caps = [name for name in CAPS if random.random() < (0.6 if name == "search" else share)]
        if method is Method.HEURISTIC:
            caps = [name for name in caps if name != "search"]
        yield Way(options, tuple(caps))


def audit(seed: int, seconds: float = 2.0, keep: Path | None = None) -> Findings:
    problem, random, findings = farm_of(seed), Random(f"audit {seed}"), Findings(seed)
    layouts: list[Layout] = []
    bounds: dict[Way, float] = {}
    for way in ways_for(problem, random, seconds):
        events: list[Event] = []
        try:
            with forced_low(way.caps):
                result = solve(problem, way.options, events.append)
        except (UnsupportedError, TooLargeError):
            continue
        except Exception:
            findings.faults.append(f"{way} failed: {traceback.format_exc()}")
            continue
        findings.statuses.append((way.method, result.status.name.lower()))
        findings.faults += [f"{way}: {each}" for each in result.warnings if "defect" in each]
        layouts += [event.layout for event in events if isinstance(event, Incumbent)]
        bounds[way] = _highest_claim(result, events)
    layouts += _independent_layouts(problem, layouts, random)
    findings.layouts = len(layouts := list(dict.fromkeys(layouts)))
    findings.faults += _false_claims(problem, bounds, layouts)
    if keep and layouts:
        best = min(layouts, key=lambda layout: price(problem, layout).total)
        keep.mkdir(parents=True, exist_ok=True)
        owlgrid.save(problem_message(problem), keep / f"{seed}.case.json")
        owlgrid.save(owlgrid.Result(layout=write_layout(best)), keep / f"{seed}.layout.json")
    return findings


def _highest_claim(result: Result, events: list[Event]) -> float:
    """A claim about fewer routes than all is held only against its own solve, by the solver."""
    if result.infeasible and result.all_routes:
        return math.inf
    claims: list[Progress | Result] = [result, *(e for e in events if isinstance(e, Progress))]
    bounds = (each.lower_bound for each in claims if each.all_routes)
    return max(filter(None, bounds), default=0.0)


def _independent_layouts(problem: Problem, known: list[Layout], random: Random) -> list[Layout]:
    """Layouts whose courses do not come from the router."""
    layouts = sorted(known, key=lambda layout: price(problem, layout).total)[:1]
    is_tiny = len(problem.farm.turbines) <= BRUTE_FORCE_TURBINES and len(problem.catalog.cables) < 6
    if is_tiny and (optimum := brute_force(problem)):
        layouts.append(optimum.layout)
    return layouts + [improved(problem, layout, random) for layout in dict.fromkeys(layouts)]


def _false_claims(problem: Problem, bounds: dict[Way, float], layouts: list[Layout]) -> list[str]:
    faults = [
        f"a layout is not valid: {violations[0].message}"
        for layout in layouts
        if (violations := evaluate(problem, layout).violations)
    ]
    ceiling = min((with_margin(problem, layout) for layout in layouts), default=math.inf)
    return faults + [
        f"{way} claims {bound:,.2f}, but a valid layout allows {ceiling:,.2f} at the most"
        for way, bound in bounds.items()
        if bound > ceiling
    ]


def with_margin(problem: Problem, layout: Layout) -> float:
    """A layout's total, and the little by which a true bound may pass it."""
    evaluation, economics = evaluate(problem, layout), problem.economics
    is_priced = bool(problem.farm.zones or problem.farm.assets)
    total = evaluation.cost.total * (1 + 2e-6)
    for cable, part in zip(layout.cables, evaluation.reliability.components, strict=False):
        if cable.via and part.kind is not ComponentKind.EXPORT_CABLE:
            lost = economics.energy_price_per_mwh * (part.energy_not_served_mwh + part.losses_mwh)
            yearly = economics.annuity_factor * part.investment + part.repairs + lost
            total += yearly * (BEND_M * len(cable.via) / part.length_m + SEABED_SHARE * is_priced)
    return total


def _start_worker() -> None:
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    warm_up()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--farms", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=2.0, help="for each solve")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="a folder for each case and its best layout")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.farms)
    work = partial(audit, seconds=arguments.seconds, keep=arguments.keep)
    statuses: Counter[tuple[str, str]] = Counter()
    layouts = faults = 0
    with multiprocessing.get_context("spawn").Pool(arguments.processes, _start_worker) as pool:
        for findings in pool.imap_unordered(work, seeds):
            statuses.update(findings.statuses)
            layouts, faults = layouts + findings.layouts, faults + len(findings.faults)
            for fault in findings.faults:
                print(f"Seed {findings.seed}: {fault}", flush=True)
    columns = "optimal", "feasible", "infeasible", "no_layout_found"
    print_header("Method", *(column.replace("_", " ").capitalize() for column in columns))
    for method in sorted({method for method, _ in statuses}):
        print_row(method, *(statuses[method, column] for column in columns))
    print(f"\n{len(seeds)} farms, {statuses.total()} solves, {layouts} layouts, {faults} faults.")
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main()
