"""Prices the routes that a model leaves out against the duals of its relaxation."""

from collections.abc import Iterable

import numpy as np

from owlgrid_service.domain.arrays import Floats
from owlgrid_service.models.capacity_cuts import Rounding
from owlgrid_service.models.frame import Role
from owlgrid_service.models.master import Master
from owlgrid_service.seabed.candidates import Pair
from owlgrid_service.space.cables import CableCosts


def left_out_routes(
    master: Master, duals: Floats, cuts: Iterable[tuple[Rounding, float]]
) -> list[tuple[float, Pair]]:
    """Each untried pair of turbines with its least reduced cost as a closed cable, least first."""
    space, turbines = master.space, master.space.turbines
    a, b = np.triu_indices(turbines, 1)
    tried = [x * turbines + y for x, y in space.network.tried if y < turbines]
    untried = ~np.isin(a * turbines + b, tried)
    a, b, points = a[untried], b[untried], space.network.points
    uplink, balance = duals[master.rows_of("one_uplink")], duals[master.rows_of("load_balance")]
    if not len(a) or len(uplink) != len(balance):
        return []
    costs = CableCosts(space.problem, space.energy, np.linalg.norm(points[a] - points[b], axis=1))
    binding = [(cut, dual) for cut, dual in cuts if dual]
    inside = np.array([cut.inside[:turbines] for cut, _ in binding], float).reshape(-1, turbines)
    least = np.full(len(a), np.inf)
    for load, (leaving, entering) in _node_prices(master, duals).items():
        signed = np.array([load, -load])
        prices = np.array([dual * cut.coefficients(signed) for cut, dual in binding]).reshape(-1, 2)
        worth = (inside.T * prices[:, 0]) @ (1 - inside) + ((1 - inside).T * prices[:, 1]) @ inside
        worth += (uplink + load * balance + leaving)[:, None] + (entering - load * balance)[None, :]
        cost = costs.unprotected(load * master.loads.unit_mw).min(axis=1)
        least = np.minimum(least, cost - np.maximum(worth[a, b], worth[b, a]))
    order = np.argsort(least)
    return list(
        zip(
            least[order].tolist(),
            zip(a[order].tolist(), b[order].tolist(), strict=True),
            strict=True,
        )
    )


def _node_prices(master: Master, duals: Floats) -> dict[int, tuple[Floats, Floats]]:
    """By load, what the turbines' own rules pay an arc for leaving each one and for entering it."""
    m, own = master.model, master.loads.of_turbine
    inner = (s for s in master.steps if s.arc.head.is_turbine and s.role is not Role.TIE)
    loads = np.array(sorted({step.load for step in inner}), dtype=np.int64)
    leaving, entering = np.zeros((2, len(loads), len(own)))
    for name in ("rounding", "string_load", "no_branch"):
        for index, constraint in (m.component(name) or {}).items():
            turbine, size = index if isinstance(index, tuple) else (index, 0)
            dual, t = duals[master.compiled.rows([constraint])].sum(), turbine.index
            if dual and name == "rounding":
                entering[:, t] += dual * (loads // size)
                leaving[:, t] -= dual * ((loads - own[t]) // size)
            elif dual and name == "string_load":
                entering[:, t] += dual * (loads == size)
                leaving[:, t] -= dual * (loads == size + own[t])
            elif dual:
                entering[:, t] += dual
    leaving[loads[:, None] < own] = -np.inf
    return dict(zip(loads.tolist(), zip(leaving, entering, strict=True), strict=True))
