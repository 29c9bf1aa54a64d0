"""The arguments and flags that several commands share."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from owlgrid.calls import SolveOptions
from owlgrid.v1 import problem_pb2
from owlgrid.v1.problem_pb2 import Problem


class Method(StrEnum):
    AUTO = "auto"
    HEURISTIC = "heuristic"
    COMPACT = "compact"
    COMPLETE = "complete"
    BENDERS = "benders"
    COLUMN_GENERATION = "column_generation"


class Partition(StrEnum):
    WIND = "wind"
    STATE = "state"
    BOTH = "both"


class Topology(StrEnum):
    STRINGS = "strings"
    RINGS = "rings"
    BRANCHED = "branched"
    LOOPS = "loops"
    MESH = "mesh"

    def impose(self, problem: Problem) -> None:
        problem.rules.topology = problem_pb2.Topology.Value(f"TOPOLOGY_{self.name}")


# The flag behind each field of a request that the service may find fault with.
FLAGS = {
    "ca_cert": "--ca-cert",
    "client_cert": "--client-cert",
    "client_key": "--client-key",
    "options.method": "--method",
    "options.time_limit_s": "--time-limit",
    "options.gap": "--gap",
    "options.threads": "--threads",
    "options.seed": "--seed",
    "options.search_rounds": "--search-rounds",
    "options.all_routes": "--all-routes",
    "options.benders.partition": "--partition",
    "options.benders.textbook": "--textbook",
    "options.benders.states_in_master": "--states-in-master",
    "monte_carlo.years": "--monte-carlo",
    "monte_carlo.seed": "--seed",
    "request_id": "--request-id",
    "settings.count": "--count",
    "settings.distance_m": "--distance",
    "settings.like": "--like",
    "settings.time_limit_s": "--time-limit",
    "settings.threads": "--threads",
    "settings.seed": "--seed",
    "settings.power_factor": "--power-factor",
    "settings.min_voltage_pu": "--min-voltage",
    "settings.max_voltage_pu": "--max-voltage",
    "settings.max_loading": "--max-loading",
    "settings.fault_current_pu": "--fault-current",
}


def output(flag: str, text: str, metavar: str) -> Any:
    # Typer would check one path at a time. The commands check them all together.
    return typer.Option(flag, help=text, metavar=metavar, readable=False, rich_help_panel="Outputs")


def _solving(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(
        flag, help=text, metavar=metavar, case_sensitive=False, rich_help_panel="Solving"
    )


CaseArgument = Annotated[
    Path, typer.Argument(metavar="CASE", readable=False, help="The case file, JSON or YAML.")
]
LayoutArgument = Annotated[
    Path, typer.Argument(metavar="RESULT.json", readable=False, help="Any file with a `layout`.")
]
TopologyFlag = Annotated[
    Topology | None,
    typer.Option(
        "--topology",
        help="Replaces the case's topology: strings, rings, branched, loops or mesh.",
        metavar="NAME",
        case_sensitive=False,
    ),
]
CompareFlag = Annotated[
    Path | None,
    typer.Option(
        "--compare",
        help="A second layout to set beside it, such as the one that was built.",
        metavar="RESULT.json",
        readable=False,
    ),
]

MethodFlag = Annotated[
    Method | None,
    _solving(
        "--method",
        "auto (default), heuristic, column_generation, compact, complete or benders.",
        "NAME",
    ),
]
TimeLimitFlag = Annotated[float | None, _solving("--time-limit", "Seconds. Default: 60.", "S")]
GapFlag = Annotated[
    float | None, _solving("--gap", "The gap that counts as optimal. Default: 0.001.", "G")
]
ThreadsFlag = Annotated[int | None, _solving("--threads", "Cores. Default: all allowed.", "N")]
SeedFlag = Annotated[int | None, _solving("--seed", "Seeds search and solver. Default: 0.", "N")]
SearchRoundsFlag = Annotated[
    int | None, _solving("--search-rounds", "Ends the search after so many rounds.", "N")
]
IgnoreFailuresFlag = Annotated[bool, _solving("--ignore-failures", "Designs for the wind alone.")]
AllRoutesFlag = Annotated[
    bool, _solving("--all-routes", "Proves the bound over every pair of nodes.")
]
PartitionFlag = Annotated[
    Partition | None,
    _solving("--partition", "Benders' subproblems: wind (default), state or both.", "NAME"),
]
StatesInMasterFlag = Annotated[
    int | None, _solving("--states-in-master", "States in Benders' master. Default: 0.", "N")
]
TextbookFlag = Annotated[bool, _solving("--textbook", "Runs benders or complete as published.")]


@dataclass(frozen=True)
class SolverFlags:
    """Those of every command that solves."""

    method: MethodFlag = None
    time_limit: TimeLimitFlag = None
    gap: GapFlag = None
    threads: ThreadsFlag = None
    seed: SeedFlag = None

    @property
    def options(self) -> SolveOptions:
        keywords: Any = dict(vars(self))
        keywords["time_limit_s"] = keywords.pop("time_limit")
        options: SolveOptions = keywords
        return options


@dataclass(frozen=True)
class AllSolverFlags(SolverFlags):
    search_rounds: SearchRoundsFlag = None
    ignore_failures: IgnoreFailuresFlag = False
    partition: PartitionFlag = None
    states_in_master: StatesInMasterFlag = None
    textbook: TextbookFlag = False
    all_routes: AllRoutesFlag = False


ResultFlag = Annotated[Path | None, output("--out", "The result.", "RESULT.json")]
BoundsFlag = Annotated[Path | None, output("--bounds", "The bounds over time.", "BOUNDS.svg")]
EventsFlag = Annotated[
    Path | None, output("--events", "Each streamed message, live.", "EVENTS.jsonl")
]
ReportFlag = Annotated[Path | None, output("--report", "The report.", "REPORT.html")]
MapFlag = Annotated[Path | None, output("--map", "The map.", "MAP.svg")]
ScheduleFlag = Annotated[Path | None, output("--schedule", "The cable schedule.", "CABLES.csv")]
GeoJsonFlag = Annotated[Path | None, output("--geojson", "The layout in WGS 84.", "FILE.geojson")]
WindIoFlag = Annotated[Path | None, output("--windio", "The array as windIO.", "FILE.yaml")]
WindIoPlantFlag = Annotated[
    Path | None,
    output("--windio-plant", "The plant that --windio adds the array to.", "PLANT.yaml"),
]
GeoPackageFlag = Annotated[Path | None, output("--gpkg", "The layout for a GIS.", "FILE.gpkg")]
KmlFlag = Annotated[Path | None, output("--kml", "The layout for Google Earth.", "FILE.kml")]
DxfFlag = Annotated[Path | None, output("--dxf", "The layout for CAD.", "FILE.dxf")]
OrbitFlag = Annotated[Path | None, output("--orbit", "The strings for ORBIT.", "FILE.csv")]
WombatFlag = Annotated[Path | None, output("--wombat", "The strings for WOMBAT.", "FILE.csv")]
