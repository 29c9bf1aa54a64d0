from pathlib import Path

import pytest
import shapely
import windIO

from owlgrid import (
    InputWarning,
    Layout,
    build_problem,
    import_problem,
    load_windio_layout,
    save_windio,
)

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

SHIPPED = Path(windIO.__file__).parent / "examples/plant"
PLANTS = sorted(
    [*SHIPPED.glob("wind_energy_system/*.yaml"), *SHIPPED.glob("plant_wind_farm/*.yaml")]
)

FARM = """
name: Three
layouts:
  - coordinates: {x: [0, 1000, 2000], y: [0, 0, 0]}
electrical_substations:
  - electrical_substation: {coordinates: {x: [0], y: [900]}}
electrical_collection_array:
  edges: [[0, -1, 1], [1, 0, 0], [2, 1, 0]]
  cables: {cable_type: [thin, thick], cross_section: [95, 400], capacity: [20, 40], cost: [2, 4]}
"""
SYSTEM = """
name: System
wind_farm: !include farm.yaml
site:
  boundaries: {circle: {center: {x: 1000, y: 0}, radius: 1000}}
  exclusions: {polygons: [{x: [400, 600, 500], y: [200, 200, 400]}]}
"""


def outline(polygon):
    return shapely.Polygon([(point.x_m, point.y_m) for point in polygon.points])


@pytest.mark.parametrize("path", PLANTS, ids=lambda path: path.stem)
def test_each_plant_that_windio_ships_goes_in_and_comes_back_valid(path, write, tmp_path):
    problem = import_problem(windio=path, cables=write("MW,cost/m\n90,1"))
    site, turbines = problem.farm.sites[0].id, problem.farm.turbines
    star = Layout(
        cables=[{"a": turbine.id, "b": site, "type": "C1"} for turbine in turbines],
        platforms=[{"site": site}],
    )
    save_windio(problem, star, tmp_path / "out.yaml", plant=path)
    is_system = path.parent.name == "wind_energy_system"
    schema = "plant/wind_energy_system" if is_system else "plant/wind_farm"
    written = windIO.validate(tmp_path / "out.yaml", schema)
    farm = written.get("wind_farm", written)
    assert [turbine.x_m for turbine in turbines] == farm["layouts"][0]["coordinates"]["x"]
    assert len(farm["electrical_collection_array"]["edges"]) == len(turbines)
    assert {round(turbine.rated_mw) for turbine in turbines} <= {3, 10, 15, 16}
    assert problem.farm.HasField("boundary") == is_system


def test_a_plant_with_includes(write):
    write(FARM, "farm.yaml")
    path = write(SYSTEM.encode("utf-16"), "system.yaml")
    with pytest.warns(InputWarning, match="no unit in windIO; took MW"):
        problem = import_problem(windio=path, rated_mw=8)
    farm = problem.farm
    assert [(site.x_m, site.y_m) for site in farm.sites] == [(0, 900)]
    assert [(c.id, c.rated_mw, c.cost_per_m) for c in problem.catalog.cables] == [
        ("thin", 20, 2),
        ("thick", 40, 4),
    ]
    assert all(outline(farm.boundary).covers(shapely.Point(t.x_m, t.y_m)) for t in farm.turbines)
    assert outline(farm.obstacles[0]).area == 20_000
    assert [(c.a, c.b, c.type) for c in load_windio_layout(problem, path).cables] == [
        ("WT1", "OSS1", "thick"),
        ("WT2", "WT1", "thin"),
        ("WT3", "WT2", "thin"),
    ]


@pytest.mark.parametrize(
    ("capacity", "options", "megawatts"),
    [("[300, 600]", {"voltage_kv": 33}, 34.2946), ("[2, 3]", {"capacity_unit": "turbines"}, 24)],
)
def test_capacities_in_other_units(write, refused, capacity, options, megawatts):
    path = write(FARM.replace("[20, 40]", capacity), "farm.yaml")
    assert "--capacity-unit" in refused(import_problem, windio=path, rated_mw=8)
    problem = import_problem(windio=path, rated_mw=8, **options)
    assert problem.catalog.cables[1].rated_mw == pytest.approx(megawatts, 1e-5)


def test_ties_parallels_and_odd_ids_come_back(tmp_path):
    problem = build_problem(
        {"NO": (0, 0), "010": (900, 0), "1e3": (1800, 0)},
        rated_mw=8,
        sites={"Unbuilt": (5, 500), "West": (0, 900), "East": (1800, 900)},
        cables=[(40, 3)],
    )
    closed = [("NO", "West", 2), ("010", "NO", 1), ("1e3", "East", 1)]
    cables = [{"a": a, "b": b, "type": "C1", "count": count} for a, b, count in closed]
    tie = {"a": "010", "b": "1e3", "type": "C1", "count": 1, "normally_open": True}
    platforms = [{"site": "West"}, {"site": "East"}]
    with pytest.warns(InputWarning, match="cannot mark ties"):
        save_windio(
            problem, Layout(cables=[tie, *cables], platforms=platforms), tmp_path / "a.yaml"
        )
    windIO.validate(tmp_path / "a.yaml", "plant/wind_farm")
    back = load_windio_layout(problem, tmp_path / "a.yaml")
    assert back == Layout(cables=[*cables, tie], platforms=platforms)


def test_an_array_is_not_written_into_another_plant(write, refused, tmp_path):
    other = build_problem([(0, 0), (1000, 0), (2000, 50)], rated_mw=8, sites=[(0, 900)])
    plant = write(FARM, "farm.yaml")
    message = refused(save_windio, other, Layout(), tmp_path / "out.yaml", plant=plant)
    assert "does not have the case's turbines" in message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SYSTEM.replace("farm.yaml", "gone.yaml"), "cannot read 'gone.yaml', which it includes"),
        ("wind_farm: !include farm.yaml", "includes itself"),
        ("name: A\nname: B", "duplicate key"),
        ("name: A turbine", "has no layouts"),
        (FARM.replace("[0, 0, 0]", "[0, 0]"), "layouts[0].coordinates.y: has 2 values for 3"),
        (FARM.replace("1000", ".nan"), "coordinates.x[1]: must be a finite number"),
        (FARM.replace("0]}\n", "0]}\n    turbine_identifiers: [a, 010, c]\n", 1), "in quotes"),
        (FARM + "turbines: {performance: {rated_power: 8}}", "must be in watts"),
    ],
    ids=range(8),
)
def test_faulty_plants(write, refused, text, message):
    assert message in refused(import_problem, windio=write(text, "farm.yaml"), rated_mw=8)
