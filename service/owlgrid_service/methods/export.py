"""A problem's model as a file for another solver."""

from pathlib import Path

from owlgrid_service.domain.errors import UnsupportedError
from owlgrid_service.domain.problem import Problem
from owlgrid_service.domain.solve import ModelFormat, Options
from owlgrid_service.formulations.files import write_model
from owlgrid_service.instance.diagnosis import why_infeasible
from owlgrid_service.methods.algorithm import ExportableAlgorithm
from owlgrid_service.methods.registry import algorithm_for
from owlgrid_service.solving.prepare import as_solved, check_all_routes, prepare, with_one_cable_set


def export_model(problem: Problem, options: Options, model_format: ModelFormat, path: Path) -> None:
    algorithm, name = algorithm_for(options), options.method.name
    if not isinstance(algorithm, ExportableAlgorithm):
        cause = f"METHOD_{name} is not one model; use METHOD_COMPLETE or METHOD_COMPACT"
        raise UnsupportedError("options.method", cause)
    algorithm.check(problem)
    check_all_routes(problem, options)
    instance = prepare(as_solved(problem, options), all_routes=options.all_routes).instance
    if reason := why_infeasible(instance):
        raise UnsupportedError("problem", f"there is no layout to model: {reason}")
    write_model(
        algorithm.model(with_one_cable_set(instance, "an exported model")), model_format, path
    )
