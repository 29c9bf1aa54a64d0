"""The second stage as a linear program, sharing nothing with the evaluator's flow code."""

import math

import numpy as np
from scipy.optimize import linprog


def least_curtailment(edges, supply: dict, sinks) -> float:
    """Edges are (one end, other end, capacity). Nodes other than sinks keep their balance."""
    nodes = list(({end for edge in edges for end in edge[:2]} | set(supply)) - set(sinks))
    offered = [supply.get(node, 0.0) for node in nodes]
    leaving = [[(a == node) - (b == node) for a, b, _ in edges] for node in nodes]
    solution = linprog(
        c=[0] * len(edges) + [1] * len(nodes),
        A_eq=np.hstack([np.reshape(leaving, (len(nodes), -1)), np.eye(len(nodes))]),
        b_eq=offered,
        bounds=[(-capacity, capacity) for *_, capacity in edges] + [(0, mw) for mw in offered],
    )
    assert solution.success
    return solution.fun


def units_of(problem, layout) -> list[tuple]:
    """Each single cable and transformer as (one end, other end, rating, unavailability)."""
    farm = problem.farm
    cables = {kind.id: kind for kind in problem.catalog.cables}
    transformers = {kind.id: kind for kind in problem.catalog.transformers}
    surveyed = {frozenset((route.a, route.b)): route.length_m for route in farm.routes}
    surveyed |= {frozenset((site.id, "shore")): site.export_length_m for site in farm.sites}
    units = []
    for cable in layout.cables:
        kind = cables[cable.type]
        drawn_m = math.dist(farm.positions[cable.a], farm.positions[cable.b])
        km = (surveyed.get(frozenset((cable.a, cable.b))) or drawn_m) / 1000
        rate = kind.failures_per_km_year * km
        start = f"{cable.a} out" if cable.b == "shore" else cable.a
        down = rate / (rate + 8760 / kind.repair_hours)
        units += [(start, cable.b, kind.rated_mw, down)] * cable.count
    for platform in layout.platforms:
        ends = platform.site, f"{platform.site} out" if farm.shore else "shore"
        if kind := transformers.get(platform.transformer_type):
            down = kind.failures_per_year / (kind.failures_per_year + 8760 / kind.repair_hours)
            units += [(*ends, kind.rated_mw, down)] * platform.transformer_count
        else:
            units.append((*ends, math.inf, 0.0))
    return units


def lost_mwh(problem, working_units) -> float:
    edges = [unit[:3] for unit in working_units]
    return sum(
        wind.hours
        * least_curtailment(
            edges, {t.id: t.rated_mw * wind.power_pu for t in problem.farm.turbines}, ["shore"]
        )
        for wind in problem.wind
        if wind.power_pu
    )
