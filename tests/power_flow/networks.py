"""Cases with full electrical data, and layouts on them."""

from random import Random

from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import (
    TOPOLOGY_MESH,
    VOLTAGE_CLASS_HIGH_AC,
    VOLTAGE_CLASS_HIGH_DC,
    Problem,
)

KINDS = {
    "substation": ("TR", "AC"),
    "collection point": ("", "thick"),
    "converter station": ("CV", "DC"),
}


def case(thin_mw=20, thick_mw=40, unit_mw=30, export_mw=70, shore_km=30) -> Problem:
    """No turbines or sites yet. Without `shore_km`, it is array-only."""
    problem = Problem()
    if shore_km:
        problem.farm.shore.id, problem.farm.shore.x_m = "Shore", -1000 * shore_km
        problem.farm.shore.short_circuit_mva = 900
    failing = {"failures_per_km_year": 0.01, "repair_hours": 1000}
    for name, mw, kv, r, x, c, voltage_class in (
        ("thin", thin_mw, 33, 0.19, 0.13, 0.19, None),
        ("thick", thick_mw, 33, 0.05, 0.1, 0.33, None),
        ("AC", export_mw, 132, 0.08, 0.13, 0.17, VOLTAGE_CLASS_HIGH_AC),
        ("DC", export_mw, 160, 0.06, 0, 0, VOLTAGE_CLASS_HIGH_DC),
    ):
        problem.catalog.cables.add(
            id=name,
            rated_mw=mw,
            voltage_kv=kv,
            voltage_class=voltage_class,
            resistance_ohm_per_km=r,
            reactance_ohm_per_km=x,
            capacitance_uf_per_km=c,
            short_circuit_ka=40,
            **failing,
        )
    unit = {"rated_mw": unit_mw, "failures_per_year": 0.02, "repair_hours": 1000}
    problem.catalog.transformers.add(id="TR", impedance_pu=0.11, loss_fraction=0.005, **unit)
    problem.catalog.transformers.add(
        id="CV", output=VOLTAGE_CLASS_HIGH_DC, loss_fraction=0.012, **unit
    )
    problem.wind.scenarios.add(power_pu=1, hours=1)
    problem.economics.energy_price_per_mwh = 1
    problem.rules.topology, problem.rules.max_platforms = TOPOLOGY_MESH, 3
    return problem


def add_platform(problem, layout, site, y_m=0, kind="substation", units=2, exports=1):
    problem.farm.sites.add(id=site, y_m=y_m)
    if not problem.farm.HasField("shore"):
        problem.farm.sites[-1].short_circuit_mva = 600
        layout.platforms.add(site=site)
        return
    unit, export = KINDS[kind]
    layout.platforms.add(site=site, transformer_type=unit, transformer_count=units * bool(unit))
    layout.cables.add(a=site, b="Shore", type=export, count=exports)


def add_string(problem, layout, site, name, turbines, y_m, cable="thick", mw=5):
    """Turbines `name`1, `name`2 and so on, a kilometre apart."""
    for i in range(1, turbines + 1):
        problem.farm.turbines.add(id=f"{name}{i}", x_m=1000 * i, y_m=y_m, rated_mw=mw)
        layout.cables.add(a=f"{name}{i}", b=f"{name}{i - 1}" if i > 1 else site, type=cable)


def ring(turbines=3, kind="substation", **ratings) -> tuple[Problem, Layout]:
    """Strings A and B from the platform S, with a tie between their tips."""
    problem, layout = case(**ratings), Layout()
    add_platform(problem, layout, "S", kind=kind)
    add_string(problem, layout, "S", "A", turbines, 500)
    add_string(problem, layout, "S", "B", turbines, -500)
    layout.cables.add(a=f"A{turbines}", b=f"B{turbines}", type="thick", normally_open=True)
    return problem, layout


def random_network(seed, turbines=7) -> tuple[Problem, Layout]:
    """Any mix of platforms, branches, parallel cables and ties. Its ratings are often tight."""
    random = Random(seed)
    ratings = [random.uniform(*limits) for limits in ((6, 14), (15, 30), (8, 25), (20, 50))]
    problem, layout = case(*ratings, shore_km=random.choice([0, 8, 15, 25])), Layout()
    problem.rules.allow_curtailment = random.random() < 0.5
    problem.rules.slack_fraction = random.choice([0, 0.03])
    problem.catalog.frequency_hz = random.choice([50, 60])
    sites = [f"S{i}" for i in range(random.choice([1, 2, 2, 3]))]
    for i, site in enumerate(sites):
        counts = random.randint(1, 2), random.randint(1, 2)
        add_platform(problem, layout, site, 3000 * i, random.choice(list(KINDS)), *counts)
    nodes, joined = sites.copy(), set()

    def join(a, b, **manner):
        if {a, b} - set(sites) and frozenset((a, b)) not in joined:
            joined.add(frozenset((a, b)))
            a, b = random.sample([a, b], 2)
            count = random.choice([1, 1, 1, 2])
            layout.cables.add(
                a=a, b=b, type=random.choice(["thin", "thick"]), count=count, **manner
            )

    for i in range(turbines):
        at = {"x_m": random.uniform(500, 5000), "y_m": random.uniform(0, 6000)}
        problem.farm.turbines.add(id=f"T{i}", rated_mw=random.choice([3, 5, 8]), **at)
        join(f"T{i}", random.choice(nodes))
        nodes.append(f"T{i}")
    for _ in range(random.randint(1, 3)):
        join(*random.sample(nodes, 2), normally_open=True)
    for cable in layout.cables:
        if cable.b == "Shore" and random.random() < 0.5:
            cable.a, cable.b = cable.b, cable.a
    if random.random() < 0.5:
        for cable in problem.catalog.cables:
            cable.rated_a = 1000 * cable.rated_mw / cable.voltage_kv * random.uniform(0.6, 1.1)
        for unit in problem.catalog.transformers:
            unit.rated_mva = unit.rated_mw / 0.9
    return problem, layout
