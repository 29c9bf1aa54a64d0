"""Seeded random layouts: plausible ones, and ones with something broken."""

import math
from dataclasses import replace
from random import Random

from owlgrid_service.domain.layout import Cable, Layout, Platform
from owlgrid_service.domain.problem import Problem, VoltageClass


def random_layout(problem: Problem, random: Random, ties: int = 2) -> Layout:
    """Each turbine joins one of the nearest nodes that are already joined."""
    farm, rules = problem.farm, problem.rules
    at = farm.positions
    medium = problem.catalog.cables_of(VoltageClass.MEDIUM)

    def cable(a: str, b: str, normally_open: bool = False) -> Cable:
        count = random.randint(1, rules.max_parallel_cables)
        ends = random.sample([a, b], 2)
        return Cable(*ends, random.choice([*medium, medium[-1]]).id, count, normally_open)

    def near(node: str, others: list[str]) -> str:
        return min(others, key=lambda o: math.dist(at[node], at[o]) * random.uniform(1, 1.5))

    built = [site.id for site in random.sample(farm.sites, random.randint(1, rules.max_platforms))]
    turbines = [turbine.id for turbine in farm.turbines]
    turbines.sort(key=lambda turbine: min(math.dist(at[turbine], at[site]) for site in built))
    cables = [cable(t, near(t, built + turbines[:i])) for i, t in enumerate(turbines)]
    for end in random.sample(turbines, min(ties, len(turbines))):
        taken = {end} | {node for c in cables if end in (c.a, c.b) for node in (c.a, c.b)}
        if free := [node for node in built + turbines if node not in taken]:
            cables.append(cable(end, near(end, free), normally_open=True))

    platforms = []
    for site in built:
        unit = random.choice([None, *problem.catalog.transformers * 2])
        platforms.append(Platform(site, unit.id, random.randint(1, 3)) if unit else Platform(site))
        if farm.shore:
            export = random.choice(problem.catalog.cables_of(unit.output) if unit else medium)
            cables.append(Cable(site, farm.shore.id, export.id, random.randint(1, 3)))
    random.shuffle(cables)
    return Layout(tuple(cables), tuple(platforms))


def damaged(problem: Problem, layout: Layout, random: Random) -> Layout:
    """The layout with one random change, which may well break a rule."""
    farm = problem.farm
    cables, platforms = list(layout.cables), list(layout.platforms)
    i = random.randrange(len(cables))
    cable = cables[i]
    offshore = [node.id for node in (*farm.turbines, *farm.sites)]
    x, y = farm.positions[random.choice(offshore)]
    match random.randrange(9):
        case 0:
            del cables[i]
        case 1:
            cables.append(cable)
        case 2 if cable.a in offshore and cable.b in offshore:
            cables[i] = replace(cable, normally_open=not cable.normally_open)
        case 3:
            cables[i] = replace(cable, type=random.choice(problem.catalog.cables).id)
        case 4:
            cables[i] = replace(cable, count=cable.count + 1)
        case 5:
            cables.append(Cable(*random.sample(offshore, 2), problem.catalog.cables[0].id))
        case 6:
            platforms = platforms[1:]
        case 7:
            bend = x + random.uniform(-400, 400), y + random.uniform(-400, 400)
            cables[i] = replace(cable, via=(*cable.via, bend))
        case _:
            cables[i] = replace(cable, via=(*cable.via, (x, y)))
    return Layout(tuple(cables), tuple(platforms))
