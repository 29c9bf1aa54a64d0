import warnings
from pathlib import Path

import pytest
import shapely
import windIO
import yaml

from owlgrid import (
    InputWarning,
    Layout,
    Problem,
    build_problem,
    import_problem,
    load_windio_layout,
    save_windio,
)
from owlgrid.building.chart import chart
from owlgrid.windio.reading import CableRating, read_plant

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

SAMPLES = Path(__file__).parent / "windio"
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


def case_of(path, rated_mw=None, unit=None, voltage_kv=None, **options):
    survey = read_plant(path, rated_mw, CableRating(unit, voltage_kv, 1), None, **options)
    return Problem(farm=chart(survey, None), catalog={"cables": survey.cables})


def sample(name):
    return (SAMPLES / f"{name}.yaml").read_text()


def ratings(things):
    return [thing.rated_mw for thing in things]


def links(layout):
    return [(cable.a, cable.b, cable.type) for cable in layout.cables]


def wired(*ends, kind="C1"):
    sites = sorted({end for pair in ends for end in pair if end.startswith("OSS")})
    return Layout(
        cables=[{"a": a, "b": b, "type": kind, "count": 1} for a, b in ends],
        platforms=[{"site": site} for site in sites],
    )


def listed_farm(name, y, capacity=(1, 2), **more):
    return {
        "name": name,
        "layouts": [{"coordinates": {"x": [0, 1000], "y": [y, y]}}],
        "turbines": {"performance": {"rated_power": 22e6}},
        "electrical_substations": [{"coordinates": {"x": [0], "y": [y + 900]}}],
        "electrical_collection_array": {
            "edges": [[0, -1, 1], [1, 0, 0]],
            "cables": {"cable_type": [0, 1], "capacity": list(capacity), "cost": [3, 4]},
        },
        **more,
    }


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
    [("[300, 600]", {"voltage_kv": 33}, 34.2946), ("[8, 9]", {"capacity_unit": "turbines"}, 72)],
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


def test_a_substation_limit_is_read_and_written_back(tmp_path):
    path = SAMPLES / "substation-capacity.yaml"
    problem = case_of(path)
    assert [site.max_mw for site in problem.farm.sites] == [30, 30]
    problem.farm.sites[1].max_mw = 45
    save_windio(problem, Layout(platforms=[{"site": "OSS2"}]), tmp_path / "out.yaml", plant=path)
    assert windIO.load_yaml(tmp_path / "out.yaml")["electrical_substations"] == [
        {"electrical_substation": {"coordinates": {"x": [7000], "y": [0]}, "capacity": 45}}
    ]


def test_a_substation_limit_in_watts_is_not_kept(write):
    plant = (SAMPLES / "substation-capacity.yaml").read_text().replace(": 30}", ": 3.0e+7}")
    with pytest.warns(InputWarning, match="capacity: is too large to be in MW. It is not kept"):
        problem = case_of(write(plant, "farm.yaml"))
    assert not any(site.HasField("max_mw") for site in problem.farm.sites)


def test_what_windio_cannot_hold_is_named(tmp_path):
    problem = case_of(SAMPLES / "substation-capacity.yaml")
    problem.farm.turbines[1].riser_m = 40
    problem.farm.assets.add(id="gas")
    problem.rules.slack_fraction = 0.02
    with pytest.warns(InputWarning, match="no place for assets, riser_m, slack_fraction, so"):
        save_windio(problem, Layout(platforms=[{"site": "OSS2"}]), tmp_path / "out.yaml")


def test_a_list_of_farms_is_one_case():
    with pytest.warns(InputWarning, match="as one case. --farm picks one"):
        farm = case_of(SAMPLES / "two-farms.yaml").farm
    assert [(t.id, t.y_m, t.rated_mw) for t in farm.turbines] == [
        ("WT1", 5000, 15),
        ("WT2", 5000, 15),
        ("WT3", 0, 15),
        ("WT4", 0, 15),
    ]
    assert [(site.id, site.y_m) for site in farm.sites] == [("OSS1", 4000), ("OSS2", 1000)]


@pytest.mark.parametrize("choice", ["2", "Tern South", "tern south"])
def test_one_farm_is_picked_by_name_or_number(choice):
    farm = case_of(SAMPLES / "two-farms.yaml", farm=choice).farm
    assert farm.name == "Tern South"
    assert [thing.y_m for thing in (*farm.turbines, *farm.sites)] == [0, 0, 1000]


def test_a_choice_that_fits_no_farm_or_several_lists_them(write, refused):
    path = write(yaml.dump([listed_farm("A", 0), listed_farm("A", 5000)]), "farms.yaml")
    assert "give --farm one of 1 ('A'), 2 ('A')" in refused(case_of, path, farm="3")
    assert "several farms have that name" in refused(case_of, path, farm="A")


def test_each_farm_has_its_own_edges_and_cables(write, tmp_path):
    farms = [listed_farm("A", 0), listed_farm("B", 5000, capacity=(1, 3))]
    path = write(yaml.dump({"name": "Both", "wind_farm": farms}), "farms.yaml")
    problem = case_of(path)
    assert [(c.id, c.rated_mw) for c in problem.catalog.cables] == [
        ("0", 22),
        ("1", 44),
        ("F2-1", 66),
    ]
    layout = load_windio_layout(problem, path)
    assert links(layout) == [
        ("WT1", "OSS1", "1"),
        ("WT2", "WT1", "0"),
        ("WT3", "OSS2", "F2-1"),
        ("WT4", "WT3", "0"),
    ]
    save_windio(problem, layout, tmp_path / "out.yaml", plant=path)
    assert load_windio_layout(problem, tmp_path / "out.yaml") == layout
    assert case_of(tmp_path / "out.yaml") == problem


def test_a_picked_farm_is_found_again_and_the_others_are_left_alone(write, tmp_path):
    farms = [listed_farm("A", 0), {"name": "Planned"}, listed_farm("B", 5000)]
    path = write(yaml.dump(farms), "farms.yaml")
    problem = case_of(path, farm="B")
    assert links(load_windio_layout(problem, path)) == [("WT1", "OSS1", "1"), ("WT2", "WT1", "0")]
    star = wired(("WT1", "OSS1"), ("WT2", "OSS1"), kind="0")
    save_windio(problem, star, tmp_path / "out.yaml", plant=path)
    *others, changed = windIO.load_yaml(tmp_path / "out.yaml")
    assert others == farms[:2]
    assert changed["electrical_collection_array"]["edges"] == [[0, -1, 0], [1, -1, 0]]
    assert changed["electrical_collection_array"]["cables"]["capacity"] == [1, 2]


def test_variants_of_one_layout_need_a_choice(write, refused):
    farms = [listed_farm("A", 0), listed_farm("B", 0)]
    farms[1]["electrical_collection_array"]["edges"] = [[0, -1, 0], [1, -1, 0]]
    path = write(yaml.dump(farms), "farms.yaml")
    assert "pick one with --farm" in refused(case_of, path)
    problem = case_of(path, farm="B")
    assert links(load_windio_layout(problem, path))[1] == ("WT2", "OSS1", "0")
    assert links(load_windio_layout(problem, path, farm="1"))[1] == ("WT2", "WT1", "0")


@pytest.mark.parametrize(
    ("third_goes_to", "farms_written"), [("OSS1", 2), ("WT1", 1)], ids=["substation", "turbine"]
)
def test_cables_between_farms_are_written_back(write, tmp_path, third_goes_to, farms_written):
    smaller = {"performance": {"rated_power": 15e6}}
    farms = [listed_farm("A", 0), listed_farm("B", 5000, turbines=smaller)]
    path, out = write(yaml.dump(farms), "farms.yaml"), tmp_path / "out.yaml"
    problem = import_problem(windio=path, cables=write("MW,cost/m\n90,1"))
    layout = wired(("WT1", "OSS1"), ("WT2", "WT1"), ("WT3", third_goes_to), ("WT4", "OSS2"))
    save_windio(problem, layout, out, plant=path)
    assert len(windIO.load_yaml(out)) == farms_written
    assert load_windio_layout(problem, out) == layout
    back = case_of(out).farm
    assert (back.turbines, back.sites) == (problem.farm.turbines, problem.farm.sites)


def test_ids_that_farms_share_are_told_apart(write):
    farms = [listed_farm("A", 0), listed_farm("B", 5000)]
    for farm in farms:
        farm["layouts"][0]["turbine_identifiers"] = ["a", "b"]
        farm["electrical_collection_array"]["edges"] = [["a", -1, 1], ["b", "a", 0]]
    path = write(yaml.dump(farms), "farms.yaml")
    with pytest.warns(InputWarning, match="share turbine ids"):
        problem = case_of(path)
    assert links(load_windio_layout(problem, path))[2:] == [
        ("F2-a", "OSS2", "1"),
        ("F2-b", "F2-a", "0"),
    ]


def test_windio_1_is_priced_from_another_case_and_written_back(tmp_path):
    path, out = SAMPLES / "windio1-no-cost.yaml", tmp_path / "out.yaml"
    like = build_problem([(0, 0)], rated_mw=8, sites=[(0, 900)], cables=[(10, 200), (25, 300)])
    with pytest.warns(InputWarning, match="priced '0' at 300, '1' at 480"):
        problem = case_of(path, like=like)
    assert [(c.rated_mw, c.cost_per_m) for c in problem.catalog.cables] == [(20, 300), (40, 480)]
    layout = load_windio_layout(problem, path)
    assert links(layout) == [("WT1", "OSS1", "1"), ("WT2", "WT1", "0"), ("WT3", "WT2", "0")]
    with pytest.warns(InputWarning, match="not valid windIO 2: see layouts"):
        save_windio(problem, layout, out, plant=path)
    expected = windIO.load_yaml(path)
    expected["electrical_collection_array"]["cables"]["cost"] = [300, 480]
    assert windIO.load_yaml(out) == expected


def test_without_any_price_cost_is_length():
    with pytest.warns(InputWarning, match="took 1 a metre"):
        problem = case_of(SAMPLES / "windio1-no-cost.yaml")
    assert [cable.cost_per_m for cable in problem.catalog.cables] == [1, 1]


def test_windio_1_amperes(write, refused):
    chosen = case_of(SAMPLES / "windio1-no-cost.yaml", unit="a", voltage_kv=66)
    assert ratings(chosen.catalog.cables) == pytest.approx([36.581, 59.444], 1e-4)
    path = write(sample("windio1-no-cost").replace(", turbines_supplied: [2, 4]", ""), "farm.yaml")
    assert "current_capacity: as amperes it needs --voltage-kv" in refused(case_of, path)
    assert case_of(path, voltage_kv=66) == chosen


@pytest.mark.parametrize(
    "edges", ["[[0, -1, 1], [1, 0, 0], [2, 1, 0]]", "[[0, 3], [1, 0], [2, 1]]"]
)
def test_edges_get_the_cases_cables_by_their_load(write, edges):
    text = sample("windio1-no-cost").replace("[[0, -1, 1], [1, 0, 0], [2, 1, 0]]", edges)
    path = write(text, "farm.yaml")
    problem = import_problem(windio=path, cables=write("name,MW,cost/m\nsmall,25,3\nbig,95,5"))
    with pytest.warns(InputWarning, match="load"):
        layout = load_windio_layout(problem, path)
    assert [cable.type for cable in layout.cables] == ["big", "small", "small"]


@pytest.mark.parametrize(
    ("capacity", "rated_mw", "megawatts", "took"),
    [
        ("[2, 3]", 22, [44, 66], "took turbines, since as MW a cable would not carry"),
        ("[2, 4]", 2, [4, 8], "took turbines, since as MW the farm's own edges"),
        ("[20, 40]", 15, [20, 40], "took MW"),
    ],
)
def test_capacities_counted_in_turbines_are_recognised(write, capacity, rated_mw, megawatts, took):
    with pytest.warns(InputWarning, match=took):
        problem = case_of(write(FARM.replace("[20, 40]", capacity), "farm.yaml"), rated_mw)
    assert ratings(problem.catalog.cables) == megawatts


@pytest.mark.parametrize(
    "model",
    [
        "turbine: {name: T, performance: {rated_power: 20000000}}",
        "turbines: [{performance: {rated_power: 2e7}}]",
        "turbine_types: {0: {performance: {rated_power: 20000000}}}",
        "turbines: {rated_power: 20000000}",
        "turbine: {assembly: {rated_power: 20000000}}",
    ],
)
def test_the_files_rating_outranks_the_flag(write, model):
    lines = [
        model if line.startswith("turbine:") else line
        for line in sample("singular-turbine").splitlines()
    ]
    with pytest.warns(InputWarning, match="kept its 20 MW"):
        problem = case_of(write("\n".join(lines), "farm.yaml"), 8)
    assert ratings(problem.farm.turbines) == [20, 20, 20]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("wind_turbine: {performance: {rated_power: 20000000}}", "'wind_turbine' is not read"),
        ("turbines: {performance: {rated_kw: 20000}}", "has no rated_power"),
        ("turbines: !include gone.yaml", "cannot read 'gone.yaml'"),
        ("turbine_types: {0: {rated_power: 1e7}, 1: {rated_power: 2e7}}", "has 2 types"),
    ],
)
def test_the_flag_never_stands_in_for_a_turbine_silently(write, refused, model, message):
    path = write(FARM + model, "farm.yaml")
    with pytest.warns(InputWarning, match=message):
        assert ratings(case_of(path, 8, "mw").farm.turbines) == [8, 8, 8]
    assert refused(case_of, path).startswith("farm.yaml")


def test_includes_that_are_not_needed_may_be_missing_or_broken(write, tmp_path):
    (tmp_path / "parts").mkdir()
    write(FARM + "turbines: !include turbine.yaml", "parts/farm.yaml")
    write("performance: {rated_power: 8000000}", "parts/turbine.yaml")
    write("not NetCDF", "depth.nc")
    more = "  bathymetry: !include depth.nc\n  energy_resource: !include wind/gone.yaml\n"
    path = write(SYSTEM.replace("farm.yaml", "parts/farm.yaml") + more, "system.yaml")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        problem = case_of(path, unit="mw")
    assert ratings(problem.farm.turbines) == [8, 8, 8]
    out = tmp_path / "parts/out.yaml"
    with pytest.warns(InputWarning, match="stays an !include"):
        save_windio(problem, load_windio_layout(problem, path), out, plant=path)
    assert "!include '../wind/gone.yaml'" in out.read_text()
    assert "!include '../depth.nc'" in out.read_text()
    assert case_of(out, unit="mw") == problem


@pytest.mark.parametrize(
    ("order", "warned"), [(range(9), False), ([0, 8, 1, 7, 2, 6, 3, 5, 4], True)]
)
def test_edges_for_another_order_of_turbines_are_warned_of(write, recwarn, order, warned):
    farm = listed_farm("Row", 0, capacity=(5, 9))
    farm["layouts"][0]["coordinates"] = {"x": [1000 * n for n in order], "y": [0] * 9}
    farm["electrical_collection_array"]["edges"] = [[n, n - 1, 1] for n in range(9)]
    path = write(yaml.dump(farm), "farm.yaml")
    assert len(load_windio_layout(case_of(path), path).cables) == 9
    assert any("another order" in str(warning.message) for warning in recwarn) == warned


def test_a_plant_in_unlabelled_degrees_is_taken_back(write, tmp_path):
    text = FARM.replace("[0, 1000, 2000], y: [0, 0, 0]", "[3, 3.01, 3.02], y: [54, 54, 54]")
    path = write(text.replace("[0], y: [900]", "[3], y: [54.01]"), "farm.yaml")
    problem = import_problem(windio=path, rated_mw=8, crs="EPSG:4326")
    layout = load_windio_layout(problem, path)
    save_windio(problem, layout, tmp_path / "out.yaml", plant=path)
    assert len(layout.cables) == 3
    assert load_windio_layout(problem, tmp_path / "out.yaml") == layout


def test_a_plant_whose_cables_were_not_read_is_taken_back(write, tmp_path):
    path = write(FARM.replace("[thin, thick]", "[null, null]"), "farm.yaml")
    problem = import_problem(windio=path, rated_mw=8, cables=write("MW,cost/m\n90,1"))
    save_windio(problem, wired(("WT1", "OSS1")), tmp_path / "out.yaml", plant=path)
    assert links(load_windio_layout(problem, tmp_path / "out.yaml")) == [("WT1", "OSS1", "C1")]


def test_a_plant_inside_ard_options(write):
    write(FARM, "farm.yaml")
    write(SYSTEM, "system.yaml")
    farm = case_of(
        write("modeling_options: {windIO_plant: !include system.yaml}", "a.yaml"), 8
    ).farm
    assert (len(farm.turbines), len(farm.obstacles)) == (3, 1)
