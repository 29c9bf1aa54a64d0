"""The solver's parts, set up without a server or a search."""

from dataclasses import replace

from owlgrid_service.domain.problem import Topology
from owlgrid_service.domain.solve import Options, Partition
from owlgrid_service.heuristics.inbox import Inbox
from owlgrid_service.instance.diagnosis import why_infeasible
from owlgrid_service.solving.compact_models import CompactModels
from owlgrid_service.solving.context import Context
from owlgrid_service.solving.master_models import MasterModels
from owlgrid_service.solving.monitor import SolveMonitor
from owlgrid_service.solving.prepare import prepare
from owlgrid_service.solving.threads import ThreadGroup


def tune(monkeypatch, module, **params):
    monkeypatch.setattr(module, "PARAMS", replace(module.PARAMS, **params))


def doubts(result):
    """The warnings of a result or a monitor, but for those that only a random farm's data earn."""
    about_the_farm = "the export connection", "the course of", "equipment is down"
    return [text for text in result.warnings if not text.startswith(about_the_farm)]


def context_of(problem, instance=None, start=None):
    monitor = SolveMonitor(problem, Options(time_limit_s=120, gap=1e-6), lambda _: None)
    if start:
        monitor.submit(start)
    prepared = prepare(problem)
    return Context(instance or prepared.instance, *prepared[1:], monitor, ThreadGroup(monitor))


def prove(problem, *, benders=False, instance=None, start=None):
    """Run the compact models alone, so that no search can hide a wrong bound."""
    context = context_of(problem, instance, start)
    models = CompactModels(context, Inbox(), *((Partition.WIND, 0) if benders else ()))
    exact = models.exact_solver()
    exact.run(context.monitor.clock.deadline)
    return context.monitor, exact


def branch_and_price(problem):
    """Run column generation alone, in the same way."""
    context = context_of(problem)
    exact = MasterModels(context, Inbox()).exact_solver()
    if not why_infeasible(context.instance):
        exact.run(context.monitor.clock.deadline)
    assert not doubts(context.monitor)
    return context, exact


def with_independent_rings(problem):
    """The nearest problem that column generation takes."""
    topology = Topology.LOOPS if problem.rules.topology is Topology.MESH else problem.rules.topology
    return replace(
        problem, rules=replace(problem.rules, topology=topology, allow_curtailment=False)
    )
