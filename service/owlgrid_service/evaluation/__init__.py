"""Checks and prices any layout, whoever made it."""

from owlgrid_service.domain.layout import Cost, Evaluation, Layout
from owlgrid_service.domain.problem import Problem
from owlgrid_service.evaluation.costs import Accounts
from owlgrid_service.evaluation.gradient import gradient_of
from owlgrid_service.evaluation.monte_carlo import simulate
from owlgrid_service.evaluation.rules import violations_of
from owlgrid_service.evaluation.system import System
from owlgrid_service.evaluation.warnings import warnings_about

__all__ = ["evaluate", "price", "simulate", "warnings_about"]


def evaluate(problem: Problem, layout: Layout, *, gradient: bool = False) -> Evaluation:
    """The exact costs and every broken rule of a layout whose ids exist in the problem."""
    system = System(problem, layout)
    accounts = Accounts(system)
    slopes = gradient_of(accounts) if gradient else ()
    return Evaluation(accounts.cost(), accounts.reliability(), violations_of(system), slopes)


def price(problem: Problem, layout: Layout) -> Cost:
    """The same costs as `evaluate` gives, without checking any rule."""
    return Accounts(System(problem, layout)).cost()
