"""Seeded random farms, small enough for brute force, with a switch for each feature."""

import math
from dataclasses import replace
from itertools import combinations
from random import Random

from owlgrid_service.domain.problem import (
    CableType,
    Catalog,
    Economics,
    Farm,
    ListedRoute,
    Problem,
    Rules,
    Shore,
    Site,
    Topology,
    TransformerType,
    Turbine,
    VoltageClass,
    WindScenario,
)

SPACING_M = 700
TURBINE_MW = 5.0
WIND = tuple(WindScenario(*level) for level in [(1, 1800), (0.6, 2200), (0.25, 3000), (0, 1760)])


def random_farm(
    seed: int,
    turbines: int = 4,
    *,
    topology: Topology = Topology.LOOPS,
    sites: int = 1,
    platforms: int = 1,
    parallels: int = 1,
    shore: bool = True,
    near_shore: bool = False,
    curtailment: bool = False,
    failures: bool = True,
    mixed_ratings: bool = False,
    losses: bool = False,
    hvdc: bool = False,
    connection_costs: bool = False,
    length_limits: bool = False,
    feeder_limit: bool = False,
    equipment_limits: bool = False,
    listed_routes: bool = False,
    obstacle: bool = False,
    boundary: bool = False,
    crossings: bool = False,
    straight: bool = True,
    rows: int = 0,
    clearance_m: float = 30.0,
) -> Problem:
    """A farm in which ties pay for some seeds. Limits can make it infeasible, but rarely do.

    With `near_shore` a collection point can win, and with `platforms` above 1 a second platform.
    With `rows`, the nodes stand exactly in so many lines, and many cables must pass a turbine.
    """
    random = Random(seed)
    farm = _farm(random, turbines, max(sites, platforms), mixed_ratings, platforms > 1, rows)
    if shore:
        distance_m = random.uniform(1200, 3500) if near_shore else random.uniform(8000, 30000)
        if platforms > 1:
            distance_m /= 3
        farm = _with_shore(random, farm, distance_m)
    if listed_routes:
        farm = replace(farm, routes=_routes(random, farm))
    if obstacle:
        farm = replace(farm, obstacles=(_obstacle(random, farm),))
    if boundary:
        farm = replace(farm, boundary=_boundary(farm))

    catalog = _catalog(random, farm.rated_mw, hvdc)
    cables, transformers = catalog.cables, catalog.transformers if shore else ()
    if losses:
        transformers = tuple(
            replace(t, loss_fraction=random.uniform(0, 0.01)) for t in transformers
        )
    else:
        cables = tuple(replace(c, resistance_ohm_per_km=0.0) for c in cables)
    if connection_costs:
        cables = tuple(replace(c, connection_cost=random.uniform(1e4, 8e4)) for c in cables)
    if length_limits:
        limited = replace(cables[0], max_length_m=random.uniform(0.9, 1.3) * SPACING_M)
        cables = (limited, *cables[1:])

    fewest_feeders = math.ceil(turbines / 3) * (2 if topology is Topology.RINGS else 1)
    rules = Rules(
        topology=topology,
        allow_curtailment=curtailment,
        allow_crossings=crossings,
        straight_cables=straight,
        clearance_m=clearance_m,
        max_platforms=platforms,
        max_feeders=random.randint(2, max(2, fewest_feeders)) if feeder_limit else None,
        max_parallel_cables=parallels,
        max_transformers=random.randint(1, 2) if equipment_limits else None,
        max_export_cables=random.randint(1, 2) if equipment_limits else None,
    )
    economics = Economics(20, 0.04, random.uniform(10, 40) if curtailment else 80)
    problem = Problem(farm, Catalog(cables, transformers), WIND, economics, rules)
    return problem if failures else problem.without_failures()


def mixed_farm(seed: int, turbines: int = 4, **fixed) -> Problem:
    """A random farm whose switches are drawn too, except for those given."""
    random = Random(f"switches {seed}")
    rare = [
        "near_shore",
        "curtailment",
        "mixed_ratings",
        "losses",
        "hvdc",
        "connection_costs",
        "length_limits",
        "feeder_limit",
        "equipment_limits",
        "listed_routes",
        "obstacle",
        "boundary",
        "crossings",
    ]
    switches = {name: random.random() < 0.3 for name in rare} | {
        "topology": random.choice(list(Topology)),
        "sites": random.randint(1, 2),
        "platforms": random.choice([1, 1, 1, 2]),
        "parallels": random.choice([1, 1, 1, 2]),
        "shore": random.random() < 0.75,
        "failures": random.random() < 0.9,
    }
    return random_farm(seed, turbines, **(switches | fixed))


def tangled_farm(seed: int, turbines: int = 4, **fixed) -> Problem:
    """A farm whose cables may bend, and often must: in rows, or with few routes or weak cables."""
    random = Random(f"tangle {seed}")
    switches = {
        "straight": False,
        "crossings": False,
        "curtailment": False,
        "parallels": 1,
        "rows": random.choice([0, 1, 1, 2]),
        "obstacle": random.random() < 0.4,
        "topology": random.choice([Topology.RINGS, Topology.RINGS, *Topology]),
        "clearance_m": random.choice([30, 30, 30, 100, 0]),
    }
    problem = mixed_farm(seed, turbines, **(switches | fixed))
    farm, (thin, thick, *others) = problem.farm, problem.catalog.cables
    if random.random() < 0.4:
        pairs = combinations([*farm.turbines, *farm.sites], 2)
        pairs = [pair for pair in pairs if isinstance(pair[0], Turbine) and random.random() < 0.65]
        routes = [
            ListedRoute(a.id, b.id, 1.2 * math.dist(a.at, b.at) if random.random() < 0.2 else None)
            for a, b in pairs
        ]
        farm = replace(farm, routes=tuple(routes))
    if random.random() < 0.5:
        thick = replace(thick, rated_mw=13.0, max_length_m=random.choice([None, 2.3 * SPACING_M]))
    catalog = replace(problem.catalog, cables=(thin, thick, *others))
    return replace(problem, farm=farm, catalog=catalog)


def _farm(
    random: Random, turbines: int, sites: int, mixed_ratings: bool, cheap: bool, rows: int
) -> Farm:
    """Turbines and sites on distinct cells of a shaken grid."""
    side = math.ceil(math.sqrt(turbines + sites + 2))
    places = [
        tuple(round(SPACING_M * (i + random.uniform(-0.25, 0.25)), 1) for i in divmod(cell, side))
        for cell in random.sample(range(side**2), turbines + sites)
    ]
    if rows:
        cells = [divmod(cell, rows) for cell in range(turbines + sites)]
        places = [(float(SPACING_M * x), float(SPACING_M * y)) for x, y in cells]
        places.insert(0, places.pop(random.choice([0, 0, 1])))
    ratings = [3.0, TURBINE_MW, 6.5] if mixed_ratings else [TURBINE_MW]
    dearest = 1e5 if cheap else 6e5
    return Farm(
        turbines=tuple(
            Turbine(f"T{i}", at, random.choice(ratings)) for i, at in enumerate(places[sites:], 1)
        ),
        sites=tuple(
            Site(f"S{i}", at, random.uniform(0.7, 1) * dearest, random.uniform(0.1, 0.4) * dearest)
            for i, at in enumerate(places[:sites], 1)
        ),
    )


def _with_shore(random: Random, farm: Farm, distance_m: float) -> Farm:
    surveyed = replace(farm.sites[0], export_length_m=distance_m * random.uniform(1.1, 1.4))
    sites = (surveyed, *farm.sites[1:]) if random.random() < 0.5 else farm.sites
    return replace(farm, sites=sites, shore=Shore("shore", (-distance_m, SPACING_M)))


def _routes(random: Random, farm: Farm) -> tuple[ListedRoute, ...]:
    """Short routes and some long ones, a few with a surveyed length."""
    routes = []
    for one, other in combinations([*farm.turbines, *farm.sites], 2):
        length_m = math.dist(one.at, other.at)
        if isinstance(one, Turbine) and (length_m < 1.6 * SPACING_M or random.random() < 0.6):
            surveyed_m = length_m * random.uniform(1, 1.3) if random.random() < 0.3 else None
            routes.append(ListedRoute(one.id, other.id, surveyed_m))
    return tuple(routes)


def _obstacle(random: Random, farm: Farm) -> tuple[tuple[float, float], ...]:
    """A diamond halfway from a turbine to its nearest neighbour."""
    one = random.choice(farm.turbines).at
    nodes = [node.at for node in (*farm.turbines, *farm.sites) if node.at != one]
    other = min(nodes, key=lambda at: math.dist(at, one))
    x, y, radius = (one[0] + other[0]) / 2, (one[1] + other[1]) / 2, random.uniform(50, 120)
    return (x - radius, y), (x, y - radius), (x + radius, y), (x, y + radius)


def _boundary(farm: Farm) -> tuple[tuple[float, float], ...]:
    """A box round the farm, with a notch from the south between the grid's first two columns."""
    low = -SPACING_M / 2
    high = max(max(node.at) for node in (*farm.turbines, *farm.sites)) - low
    notch = [(0.3 * SPACING_M, low), (0.5 * SPACING_M, 0.7 * SPACING_M), (0.7 * SPACING_M, low)]
    return (low, low), *notch, (high, low), (high, high), (low, high)


def _catalog(random: Random, farm_mw: float, hvdc: bool) -> Catalog:
    def cable(name, rated_mw, cost_per_m, rate, ohms, kv, voltage_class=VoltageClass.MEDIUM):
        return CableType(
            name,
            round(rated_mw, 1),
            round(cost_per_m * random.uniform(0.9, 1.1)),
            voltage_class,
            failures_per_km_year=rate * random.choice([1, 1, 0.7]),
            repair_hours=1440,
            resistance_ohm_per_km=ohms,
            voltage_kv=kv,
        )

    def transformer(name, rated_mw, cost, output=VoltageClass.HIGH_AC):
        cost = round(cost * random.uniform(0.9, 1.1))
        return TransformerType(name, round(rated_mw, 1), cost, output, transformer_rate, 1440)

    rate, transformer_rate = 0.004 * 12 ** random.random(), random.uniform(0.01, 0.08)
    cables = [
        cable("thin", TURBINE_MW * random.uniform(1.3, 2.5), 200, rate, 0.25, 33),
        cable("thick", TURBINE_MW * random.uniform(2.8, 4.6), 290, rate, 0.08, 33),
        cable("ac", farm_mw * random.uniform(1, 1.5), 330, 0.004, 0.1, 132, VoltageClass.HIGH_AC),
    ]
    transformers = [
        transformer("half", farm_mw * random.uniform(0.45, 0.7), 330_000),
        transformer("whole", farm_mw * random.uniform(1, 1.2), 560_000),
    ]
    if hvdc:
        cables.append(cable("dc", farm_mw * 1.2, 220, 0.004, 0.05, 160, VoltageClass.HIGH_DC))
        transformers.append(transformer("converter", farm_mw * 1.1, 2e6, VoltageClass.HIGH_DC))
    return Catalog(tuple(cables), tuple(transformers))
