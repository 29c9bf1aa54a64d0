"""The work that a worker can be given. Only the worker pays for a job's imports."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event as Flag
from typing import ClassVar, Generic, TypeVar

from owlgrid_service.domain.layout import Evaluation, Layout
from owlgrid_service.domain.power_flow import PowerFlow, PowerFlowSettings
from owlgrid_service.domain.problem import Problem
from owlgrid_service.domain.simulation import MonteCarlo
from owlgrid_service.domain.siting import SitingSettings, Suggestion
from owlgrid_service.domain.solve import Event, ModelFormat, Options, Result
from owlgrid_service.domain.wind import ReducedWind, WindRequest

T = TypeVar("T")
Emit = Callable[[Event], None]


@dataclass(frozen=True)
class Job(ABC, Generic[T]):
    # Whether it must wait until the solver is imported and its kernels are compiled.
    needs_solver: ClassVar[bool] = False

    @abstractmethod
    def run(self, emit: Emit, stop: Flag) -> T: ...


@dataclass(frozen=True)
class Solve(Job[Result]):
    needs_solver = True
    problem: Problem
    options: Options
    initial_layout: Layout | None = None

    def run(self, emit: Emit, stop: Flag) -> Result:
        from owlgrid_service.methods import solve

        return solve(self.problem, self.options, emit, self.initial_layout, stop)


@dataclass(frozen=True)
class SuggestSites(Job[Suggestion]):
    needs_solver = True
    problem: Problem
    settings: SitingSettings

    def run(self, emit: Emit, stop: Flag) -> Suggestion:
        from owlgrid_service.siting import suggest_sites

        return suggest_sites(self.problem, self.settings, stop)


@dataclass(frozen=True)
class Export(Job[None]):
    needs_solver = True
    problem: Problem
    options: Options
    model_format: ModelFormat
    path: Path

    def run(self, emit: Emit, stop: Flag) -> None:
        from owlgrid_service.methods import export_model

        export_model(self.problem, self.options, self.model_format, self.path)


@dataclass(frozen=True)
class Evaluate(Job[tuple[Evaluation, MonteCarlo | None]]):
    problem: Problem
    layout: Layout
    years: int = 0
    seed: int = 0
    gradient: bool = False

    def run(self, emit: Emit, stop: Flag) -> tuple[Evaluation, MonteCarlo | None]:
        from owlgrid_service.evaluation import evaluate, simulate, warnings_about

        evaluation = evaluate(self.problem, self.layout, gradient=self.gradient)
        evaluation = replace(evaluation, warnings=warnings_about(self.problem, self.layout))
        if not self.years:
            return evaluation, None
        return evaluation, simulate(self.problem, self.layout, self.years, self.seed)


@dataclass(frozen=True)
class CheckPowerFlow(Job[PowerFlow]):
    problem: Problem
    layout: Layout
    settings: PowerFlowSettings

    def run(self, emit: Emit, stop: Flag) -> PowerFlow:
        from owlgrid_service.power_flow import check_power_flow

        return check_power_flow(self.problem, self.layout, self.settings)


@dataclass(frozen=True)
class ReduceWind(Job[ReducedWind]):
    request: WindRequest

    def run(self, emit: Emit, stop: Flag) -> ReducedWind:
        from owlgrid_service.evaluation.wind import build_scenarios

        return build_scenarios(self.request)
