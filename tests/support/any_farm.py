"""Random farms of any size with any mix of features, most of them where a bound is hard to keep."""

import math
from dataclasses import replace
from itertools import combinations
from random import Random

import numpy as np
import shapely

from owlgrid_service.domain.problem import Asset, ListedRoute, Problem, Turbine, VoltageClass, Zone
from tests.support.engineering import engineered, with_catalog, with_farm, with_rules
from tests.support.farms import SPACING_M, TURBINE_MW, mixed_farm, tangled_farm


def any_farm(seed: int, turbines: int) -> Problem:
    random = Random(f"any {seed}")
    if random.random() < 0.3:
        problem = tangled_farm(seed, turbines)
    else:
        switches = {"straight": random.random() < 0.2, "parallels": random.choice([1, 1, 2])}
        problem = mixed_farm(seed, turbines, clearance_m=random.choice([30, 30, 150]), **switches)
    problem = engineered(problem, seed, chance=random.choice([0.05, 0.1, 0.2]))
    return with_features(problem, random, chance=0.2)


def with_features(problem, random, chance, features=None):
    for feature in features or FEATURES:
        if random.random() < chance:
            problem = feature(problem, random)
    return problem


def _between_nodes(problem, random):
    """A point on the way from a turbine to a near node, where it will matter."""
    farm = problem.farm
    one = random.choice(farm.turbines).at
    others = [node.at for node in (*farm.turbines, *farm.sites) if node.at != one]
    other = random.choice(sorted(others, key=lambda at: math.dist(at, one))[:3])
    return complex(*one) + random.uniform(0.2, 0.8) * (complex(*other) - complex(*one))


def _placed(shape, problem, random):
    """Points given as complex numbers about the origin, turned and moved into the farm."""
    centre, turn = _between_nodes(problem, random), np.exp(1j * random.uniform(0, math.tau))
    return tuple(
        (round(z.real, 2), round(z.imag, 2)) for z in (centre + turn * np.array(shape)).tolist()
    )


def _with_zone(problem, random, shape):
    price, factor = random.choice([0, 100, 400, 1500]), random.choice([1, 1, 0.2, 3, 12])
    zone = Zone(f"Z{len(problem.farm.zones)}", _placed(shape, problem, random), price, factor)
    return with_farm(problem, zones=(*problem.farm.zones, zone))


def strip(problem, random):
    x, y = random.uniform(15, 150), random.uniform(200, 1500)
    return _with_zone(problem, random, [-x - y * 1j, x - y * 1j, x + y * 1j, -x + y * 1j])


def patch(problem, random):
    """A zone of few corners or of many, and seldom convex."""
    angles = np.linspace(0, math.tau, random.choice([3, 5, 7, 40]), endpoint=False)
    radii = random.uniform(120, 500) * (1 + 0.4 * np.sin(3 * angles + random.uniform(0, 6)))
    return _with_zone(problem, random, radii * np.exp(1j * angles))


def pipeline(problem, random):
    along = np.linspace(
        -random.uniform(80, 900), random.uniform(80, 900), random.choice([2, 4, 30])
    )
    course = _placed(along + 1j * random.uniform(0, 150) * np.sin(along / 200), problem, random)
    asset = Asset(f"A{len(problem.farm.assets)}", course, random.choice([2e4, 1e5, 4e5]))
    return with_farm(problem, assets=(*problem.farm.assets, asset))


def touching_obstacles(problem, random):
    """Two that share an edge, unless they would hold a node."""
    x, y = random.uniform(30, 90), random.uniform(60, 250)
    points = _placed([-x - y * 1j, x - y * 1j, x, -x, x + y * 1j, -x + y * 1j], problem, random)
    tiles = points[:4], (points[3], points[2], *points[4:])
    nodes = shapely.multipoints(list(problem.farm.positions.values()))
    if shapely.dwithin(shapely.polygons(tiles), nodes, 5).any():
        return problem
    return with_farm(problem, obstacles=(*problem.farm.obstacles, *tiles))


def surveyed_routes(problem, random):
    farm, rules = problem.farm, problem.rules
    named = [{route.a, route.b} for route in rules.required_routes]
    named += [set(pair) for pair in rules.forbidden_routes]
    routes = [
        ListedRoute(one.id, other.id, random.choice([None, 1.3 * math.dist(one.at, other.at)]))
        for one, other in combinations([*farm.turbines, *farm.sites], 2)
        if isinstance(one, Turbine)
        and (math.dist(one.at, other.at) < 2.5 * SPACING_M or {one.id, other.id} in named)
    ]
    return with_farm(problem, routes=farm.routes or tuple(routes))


def length_limits(problem, random):
    """Each is a little more than the length of some route."""
    farm = problem.farm

    def limited(cable):
        if cable.voltage_class is not VoltageClass.MEDIUM or random.random() < 0.3:
            return cable
        one, other = random.choice(farm.turbines), random.choice(farm.sites)
        route_m = max(math.dist(one.at, other.at), 1.2 * SPACING_M) * random.uniform(1.01, 1.3)
        return replace(cable, max_length_m=problem.installed_length_m(one.id, other.id, route_m))

    return with_catalog(problem, cables=tuple(map(limited, problem.catalog.cables)))


def many_cable_sets(problem, random):
    """More types than may be used, of which some are cheap to join and others cheap to lengthen."""
    thin = problem.catalog.cables[0]
    more = [
        replace(
            thin,
            id=f"C{size}",
            rated_mw=TURBINE_MW * size * random.uniform(1, 1.35),
            cost_per_m=round((110 + 45 * size) * random.uniform(0.8, 1.2)),
            connection_cost=random.choice([0, 0, 6e4]),
            max_length_m=None,
        )
        for size in range(1, random.randint(4, 6))
    ]
    problem = with_catalog(problem, cables=(*problem.catalog.cables, *more))
    return with_rules(problem, max_cable_types=random.choice([1, 2, 2, None]))


def export_through_the_farm(problem, random):
    """Each site's export cable runs between some turbines, and may end at a shore close by."""
    farm = problem.farm
    if farm.shore is None:
        return problem
    sites = []
    for site in farm.sites:
        gap = _between_nodes(problem, random)
        beyond = gap + (gap - complex(*site.at)) * random.uniform(0.3, 1.5)
        sites.append(replace(site, export_via=((beyond.real, beyond.imag),)))
    shore = farm.shore
    if random.random() < 0.4:
        x, y = sites[0].export_via[0]
        shore = replace(shore, at=(x + 60, y + 45))
    return with_farm(problem, sites=tuple(sites), shore=shore)


def odd_ratings(problem, random):
    """Ratings without a common unit, which a model must round."""
    turbines = (replace(t, rated_mw=random.uniform(3, 6.5)) for t in problem.farm.turbines)
    return with_farm(problem, turbines=tuple(turbines))


SEABED = strip, patch, pipeline, pipeline
FEATURES = (
    *SEABED, touching_obstacles, surveyed_routes, many_cable_sets, length_limits,
    export_through_the_farm, odd_ratings,
)  # fmt: skip
