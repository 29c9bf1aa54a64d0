"""A problem's model as a file for another solver."""

from pathlib import Path

from owlgrid_service.domain.errors import UnsupportedError
from owlgrid_service.domain.problem import Problem
from owlgrid_service.domain.solve import Method, ModelFormat, Options
from owlgrid_service.methods.prepare import as_solved, build_space, check_method
from owlgrid_service.methods.sizes import check_compact_size, check_paper_size
from owlgrid_service.models.compact import Recipe, closed_forms_are_exact, compact_model
from owlgrid_service.models.files import write_model
from owlgrid_service.models.first_stage import paper_model
from owlgrid_service.space.diagnosis import why_infeasible


def export_model(problem: Problem, options: Options, model_format: ModelFormat, path: Path) -> None:
    if options.method in (Method.HEURISTIC, Method.BENDERS):
        cause = (
            f"METHOD_{options.method.name} is not one model; use METHOD_COMPLETE or METHOD_COMPACT"
        )
        raise UnsupportedError("options.method", cause)
    check_method(problem, options)
    space = build_space(as_solved(problem, options))
    if reason := why_infeasible(space):
        raise UnsupportedError("problem", f"there is no layout to model: {reason}")
    recipe = Recipe(space, space.stations, in_full=True)
    exact = closed_forms_are_exact(space) and recipe.sizing().loads.exact
    if options.method is Method.COMPACT and not exact:
        raise UnsupportedError(
            "options.method",
            "the compact model only bounds the cost of ties between several platforms, or of this"
            " many different turbine ratings; use METHOD_COMPLETE",
        )
    if options.method is Method.COMPLETE or not exact:
        check_paper_size(space, options)
        write_model(paper_model(space), model_format, path)
    else:
        check_compact_size(recipe, options)
        write_model(compact_model(recipe), model_format, path)
