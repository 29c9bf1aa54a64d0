"""Prices the routes that the compact model leaves out, against the duals of its relaxation."""

from collections.abc import Iterable

import numpy as np

from owlgrid_service.formulations.capacity_cuts import CapacityCut
from owlgrid_service.formulations.formulation import Formulation
from owlgrid_service.formulations.sets import Role
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.routing.candidates import Pair


def left_out_routes(
    formulation: Formulation, duals: Floats, cuts: Iterable[tuple[CapacityCut, float]]
) -> list[tuple[float, Pair]]:
    """Pairs of turbines, each with its least reduced cost as an unprotected cable, least first."""
    instance, turbines = formulation.instance, formulation.instance.turbines
    a, b = np.triu_indices(turbines, 1)
    considered = [x * turbines + y for x, y in instance.graph.considered if y < turbines]
    new = ~np.isin(a * turbines + b, considered)
    a, b = a[new], b[new]
    uplink, balance = (duals[formulation.rows_of(name)] for name in ("one_uplink", "load_balance"))
    if not len(a) or len(uplink) != len(balance):
        return []
    costs = instance.straight_costs(np.column_stack([a, b]))
    binding = [(cut, dual) for cut, dual in cuts if dual]
    inside = np.array([cut.inside[:turbines] for cut, _ in binding], float).reshape(-1, turbines)
    least = np.full(len(a), np.inf)
    for load, (leaving, entering) in _turbine_duals(formulation, duals).items():
        signed = np.array([load, -load])
        prices = np.array([dual * cut.coefficients(signed) for cut, dual in binding]).reshape(-1, 2)
        # By tail and head, the sum of the duals times an arc's coefficients.
        worth = (inside.T * prices[:, 0]) @ (1 - inside) + ((1 - inside).T * prices[:, 1]) @ inside
        worth += (uplink + load * balance + leaving)[:, None] + (entering - load * balance)[None, :]
        cost = costs.unprotected(load * formulation.loads.unit_mw).min(axis=1)
        least = np.minimum(least, cost - np.maximum(worth[a, b], worth[b, a]))
    return [(least.item(i), (a.item(i), b.item(i))) for i in np.argsort(least).tolist()]


def _turbine_duals(formulation: Formulation, duals: Floats) -> dict[int, tuple[Floats, Floats]]:
    """By load, what each turbine's other rows give an arc that leaves it, and one that enters."""
    m, own = formulation.model, formulation.loads.of_turbine
    inner = (v for v in formulation.variables if v.arc.head.is_turbine and v.role is not Role.TIE)
    loads = np.array(sorted({variable.load for variable in inner}), dtype=np.int64)
    leaving, entering = np.zeros((2, len(loads), len(own)))
    for name in ("rounded_balance", "string_load", "no_branch"):
        for index, row in (m.component(name) or {}).items():
            turbine, size = index if isinstance(index, tuple) else (index, 0)
            dual, t = duals[formulation.compiled.rows([row])].sum(), turbine.index
            if dual and name == "rounded_balance":
                entering[:, t] += dual * (loads // size)
                leaving[:, t] -= dual * ((loads - own[t]) // size)
            elif dual and name == "string_load":
                entering[:, t] += dual * (loads == size)
                leaving[:, t] -= dual * (loads == size + own[t])
            elif dual:
                entering[:, t] += dual
    leaving[loads[:, None] < own] = -np.inf
    return dict(zip(loads.tolist(), zip(leaving, entering, strict=True), strict=True))
