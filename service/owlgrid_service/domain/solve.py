"""The options, events and result of a solve. The protocol documents each field."""

from dataclasses import dataclass, field
from enum import Enum, auto

from owlgrid_service.domain.layout import Evaluation, Layout

# Solvers work to a tolerance, so a gap this small is closed even where a gap of 0 was asked for.
GAP_NOISE = 1e-7


class Method(Enum):
    AUTO = auto()
    HEURISTIC = auto()
    COMPACT = auto()
    COMPLETE = auto()
    BENDERS = auto()
    COLUMN_GENERATION = auto()


class Partition(Enum):
    WIND = auto()
    STATE = auto()
    BOTH = auto()


class ModelFormat(Enum):
    LP = auto()
    MPS = auto()


class Status(Enum):
    OPTIMAL = auto()
    FEASIBLE = auto()
    INFEASIBLE = auto()
    NO_LAYOUT_FOUND = auto()


class StopReason(Enum):
    PROVED = auto()
    TIME_LIMIT = auto()
    WORK_LIMIT = auto()
    EXHAUSTED = auto()
    INTERRUPTED = auto()
    SHUTDOWN = auto()
    MEMORY_LIMIT = auto()
    WORKER_FAILED = auto()


@dataclass(frozen=True)
class BendersOptions:
    partition: Partition = Partition.WIND
    states_in_master: int = 0
    textbook: bool = False


@dataclass(frozen=True)
class Options:
    method: Method = Method.AUTO
    time_limit_s: float = 60.0
    gap: float = 0.001
    threads: int = 1
    seed: int = 0
    ignore_failures: bool = False
    benders: BendersOptions = field(default_factory=BendersOptions)
    search_rounds: int | None = None
    # The server's cap for one worker, which no request can change.
    memory_mb: int = 4096
    all_routes: bool = False


def relative_gap(lower: float | None, upper: float | None) -> float | None:
    if lower is None or upper is None:
        return None
    return (upper - lower) / upper if upper else 0.0


@dataclass(frozen=True)
class Progress:
    iteration: int
    elapsed_s: float
    lower_bound: float | None = None
    upper_bound: float | None = None
    candidate_routes: int = 0
    cuts: int | None = None
    master_s: float | None = None
    subproblems_s: float | None = None
    all_routes: bool = False

    @property
    def gap(self) -> float | None:
        return relative_gap(self.lower_bound, self.upper_bound)


@dataclass(frozen=True)
class Incumbent:
    layout: Layout
    evaluation: Evaluation
    elapsed_s: float


Event = Progress | Incumbent


@dataclass(frozen=True)
class ModelSize:
    variables: int
    binaries: int
    constraints: int
    nonzeros: int


@dataclass(frozen=True)
class Result:
    options: Options
    stop_reason: StopReason
    elapsed_s: float
    best: Incumbent | None = None
    lower_bound: float | None = None
    infeasible: bool = False
    iterations: int = 0
    candidate_routes: int = 0
    model_size: ModelSize | None = None
    message: str = ""
    warnings: tuple[str, ...] = ()
    all_routes: bool = False

    @property
    def gap(self) -> float | None:
        return relative_gap(
            self.lower_bound, self.best.evaluation.cost.total if self.best else None
        )

    @property
    def status(self) -> Status:
        if self.best is None:
            return Status.INFEASIBLE if self.infeasible else Status.NO_LAYOUT_FOUND
        proved = self.gap is not None and self.gap <= max(self.options.gap, GAP_NOISE)
        return Status.OPTIMAL if proved else Status.FEASIBLE
