"""Farms and layouts for the tests of outputs."""

from pathlib import Path

from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import TOPOLOGY_MESH, VOLTAGE_CLASS_HIGH_AC, Problem

EXAMPLES = Path(__file__).parents[2] / "examples"
# Barrow is a reconstruction: its data are assumed.
BARROW = EXAMPLES / "barrow.json"
AS_BUILT = EXAMPLES / "barrow-as-built.layout.json"
SMALL = EXAMPLES / "small.json"

EAST, NORTH = 500_000, 6_000_000
# Each would act as markup, a formula or a terminal command if it were let through.
TRICKY_NAMES = [
    "<script>window.ran = 1</script>",
    '"><img src=x onerror="window.ran = 1">',
    "=SUM(A1:A9)",
    "a;@b",
    "[bold]x[/nothing] :smile:",
    "\x1b[31mred\x07\nnext",
    "{{ 7 * 7 }} &amp; 风机",
]
SAND, PIPELINE, ROCK = TRICKY_NAMES[0], TRICKY_NAMES[1], "x;=SUM(A1:A9)"


def grid_farm(rows: int, columns: int, types: int) -> tuple[Problem, Layout]:
    """Rows of turbines as strings, with all that a map can show. It lies in the North Sea."""
    problem, layout = Problem(), Layout()
    farm, width, height = problem.farm, 1000 * columns, 1000 * (rows - 1)
    farm.name, farm.crs = "Grid", "EPSG:32631"
    farm.sites.add(id="West", x_m=EAST - 2000, y_m=NORTH + height / 2, substation_cost=9e6)
    farm.sites.add(id="East", x_m=EAST + width + 900, y_m=NORTH + height / 2, substation_cost=9e6)
    farm.shore.id, farm.shore.x_m, farm.shore.y_m = "Landfall", EAST - 80_000, NORTH - 20_000
    for x, y in ((-400, -600), (-400, height + 700), (width + 100, height + 900), (width, -900)):
        farm.boundary.points.add(x_m=EAST + x, y_m=NORTH + y)
    obstacle = farm.obstacles.add()
    for x, y in ((1300, -200), (1700, -200), (1500, 200)):
        obstacle.points.add(x_m=EAST + x, y_m=NORTH + y)

    failures = {"failures_per_km_year": 0.008, "repair_hours": 1440}
    for rank in range(1, types + 1):
        rated_mw, heat = (
            5 * columns * rank / types,
            {"resistance_ohm_per_km": 0.1, "voltage_kv": 66},
        )
        problem.catalog.cables.add(
            id=f"C{rank}", rated_mw=rated_mw, cost_per_m=200 + 20 * rank, **failures, **heat
        )
    half_mw = 2.5 * rows * columns
    problem.catalog.cables.add(
        id="HV", voltage_class=VOLTAGE_CLASS_HIGH_AC, rated_mw=half_mw, cost_per_m=900, **failures
    )
    problem.catalog.transformers.add(
        id="TR", rated_mw=half_mw, cost=4e6, failures_per_year=0.02, repair_hours=1440
    )
    problem.wind.scenarios.add(power_pu=1, hours=2500)
    problem.wind.scenarios.add(power_pu=0.4, hours=4000)
    problem.economics.lifetime_years, problem.economics.energy_price_per_mwh = 25, 70
    problem.rules.topology = TOPOLOGY_MESH

    for row in range(rows):
        for column in range(columns):
            name = _name(row, column)
            farm.turbines.add(id=name, x_m=EAST + 1000 * column, y_m=NORTH + 1000 * row, rated_mw=5)
            rank = -(-(columns - column) * types // columns)
            layout.cables.add(
                a=name, b=_name(row, column - 1) if column else "West", type=f"C{rank}"
            )
    layout.cables[2].via.add(x_m=EAST + 1500, y_m=NORTH + 330)
    for row in range(1, rows, 2):
        ends = {"a": _name(row, columns - 1), "b": _name(row - 1, columns - 1)}
        layout.cables.add(**ends, type="C1", normally_open=True)
    layout.cables.add(a="West", b="Landfall", type="HV", count=2)
    layout.platforms.add(site="West", transformer_type="TR", transformer_count=2)
    return problem, layout


def engineered_farm() -> tuple[Problem, Layout]:
    """A grid farm with every engineering price, and a valid layout. Its seabed has tricky names."""
    problem, layout = grid_farm(2, 4, 2)
    farm, catalog, rules = problem.farm, problem.catalog, problem.rules

    def points(*pairs):
        return [{"x_m": EAST + x, "y_m": NORTH + y} for x, y in pairs]

    # The first holds 600 m of each row's last cable, and the second 200 m of row B's first.
    rock = points((2200, -300), (2800, -300), (2800, 1300), (2200, 1300))
    farm.zones.add(id=ROCK, points=rock, extra_cost_per_m=400)
    sand = points((300, 800), (500, 800), (500, 1200), (300, 1200))
    farm.zones.add(id=SAND, points=sand, failure_factor=3)
    farm.assets.add(id=PIPELINE, points=points((700, -2000), (700, 3000)), crossing_cost=5e5)
    for turbine in farm.turbines:
        turbine.riser_m = 40
    west = farm.sites[0]
    west.riser_m, west.feeder_cost = 60, 3e5
    west.export_via.add(x_m=EAST - 3000, y_m=NORTH + 2000)
    layout.cables[-1].via.extend(west.export_via)
    for cable in catalog.cables:
        cable.repair_cost = 1e6
    export = catalog.cables[-1]
    export.rated_mw, export.voltage_kv, export.capacitance_uf_per_km = 50, 132, 0.15
    catalog.compensation_cost_per_mvar = 2e4
    catalog.array_voltages.add(voltage_kv=66, cost_per_turbine=1e5)
    rules.slack_fraction, rules.separation_m = 0.05, 50
    rules.required_routes.add(a="A01", b="A02")
    rules.forbidden_routes.add(a="A02", b="B02")
    return problem, layout


def tricky_farm() -> tuple[Problem, Layout]:
    """A grid farm in which one name of every kind is tricky."""
    problem, layout = grid_farm(2, 4, 2)
    plain = ["A01", "West", "A02", "Landfall", "C1", "TR", "East"]
    new = dict(zip(plain, TRICKY_NAMES, strict=True))
    farm, catalog = problem.farm, problem.catalog
    farm.name, farm.turbines[4].id = " ".join(TRICKY_NAMES), "-1"
    new["B01"] = "-1"
    for thing in (*farm.turbines, *farm.sites, farm.shore, *catalog.cables, *catalog.transformers):
        thing.id = new.get(thing.id, thing.id)
    for cable in layout.cables:
        cable.a, cable.b, cable.type = (new.get(old, old) for old in (cable.a, cable.b, cable.type))
    layout.platforms[0].site, layout.platforms[0].transformer_type = new["West"], new["TR"]
    return problem, layout


def _name(row: int, column: int) -> str:
    return f"{chr(ord('A') + row)}{column + 1:02}"
