"""GeoPackage, KML and DXF, read back by GDAL, ezdxf and the importer."""

import json
from collections import Counter
from xml.etree import ElementTree

import ezdxf
import pyogrio
import pytest
import shapely

import owlgrid
from tests.outputs.farms import PIPELINE, ROCK, SAND, TRICKY_NAMES, grid_farm

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

WRITERS = {
    "gpkg": owlgrid.save_geopackage,
    "kml": owlgrid.save_kml,
    "kmz": owlgrid.save_kml,
    "dxf": owlgrid.save_dxf,
}


def records(path, layer):
    meta, _, shapes, columns = pyogrio.raw.read(path, layer=layer)
    rows = [dict(zip(meta["fields"], row, strict=True)) for row in zip(*columns, strict=True)]
    return meta["crs"], shapely.from_wkb(shapes), rows


@pytest.mark.parametrize("suffix", WRITERS)
def test_the_importer_finds_the_same_farm(grid, tmp_path, suffix):
    problem, design = grid
    path = tmp_path / f"layout.{suffix}"
    WRITERS[suffix](problem, design, path)
    farm = owlgrid.import_problem(
        path, sites=path, boundary=path, obstacles=path, crs=problem.farm.crs
    ).farm
    assert [(t.id, t.rated_mw) for t in farm.turbines] == [
        (t.id, t.rated_mw) for t in problem.farm.turbines
    ]
    for read, given in zip(farm.turbines, problem.farm.turbines, strict=True):
        assert (read.x_m, read.y_m) == pytest.approx((given.x_m, given.y_m), abs=0.01)
    assert farm.sites[0].id == "West"
    (obstacle,) = farm.obstacles
    assert shapely.Polygon([(p.x_m, p.y_m) for p in obstacle.points]).area == pytest.approx(
        80_000, rel=0.01
    )


@pytest.mark.parametrize("suffix", WRITERS)
def test_the_cables_come_back_as_built_cables(grid, tmp_path, suffix):
    problem, design = grid
    path = tmp_path / f"layout.{suffix}"
    WRITERS[suffix](problem, design, path)
    read = owlgrid.load_built_layout(problem, path)
    array = [cable for cable in design.layout.cables if cable.type != "HV"]
    assert {frozenset((c.a, c.b)): len(c.via) for c in read.cables} == {
        frozenset((c.a, c.b)): len(c.via) for c in array
    }


def test_a_geopackage_has_the_priced_lengths_on_the_cases_own_map(grid, tmp_path):
    path = tmp_path / "layout.gpkg"
    for _ in range(2):  # The second replaces the first, and does not add to it.
        owlgrid.save_geopackage(*grid, path)
    crs, lines, rows = records(path, "cables")
    assert crs == "EPSG:32631"
    assert Counter(row["kind"] for row in rows) == {"array cable": 24, "tie": 2, "export cable": 1}
    assert shapely.length(lines) == pytest.approx([row["length_m"] for row in rows])
    assert [row["transformer_type"] for row in records(path, "sites")[2]] == ["TR", None]


def test_a_drawing_is_in_metres_with_a_layer_for_each_cable_type(grid, tmp_path):
    owlgrid.save_dxf(*grid, tmp_path / "layout.dxf")
    drawing = ezdxf.readfile(tmp_path / "layout.dxf")
    assert not drawing.audit().errors
    assert drawing.units == ezdxf.units.M
    assert Counter(entity.dxf.layer for entity in drawing.modelspace()) == {
        **{"boundary": 1, "obstacles": 1, "turbines": 24, "sites": 1, "unbuilt": 1, "shore": 1},
        **{f"cables array C{rank}": 8 for rank in (1, 2, 3)},
        **{"cables tie C1": 2, "cables export HV": 1},
    }


def test_every_cable_shows_on_a_dark_screen(grid, tmp_path):
    owlgrid.save_dxf(*grid, tmp_path / "layout.dxf")
    layers = ezdxf.readfile(tmp_path / "layout.dxf").layers
    colours = [layer.rgb for layer in layers if layer.dxf.name.startswith("cables")]
    assert len(set(colours)) > 1
    assert all(max(colour) > 200 for colour in colours)


def test_names_stay_text(tricky, tmp_path):
    for suffix in "gpkg", "kml", "dxf":
        WRITERS[suffix](*tricky, tmp_path / f"a.{suffix}")
    assert records(tmp_path / "a.gpkg", "turbines")[2][0]["id"] == TRICKY_NAMES[0]

    kml = ElementTree.parse(tmp_path / "a.kml")
    assert TRICKY_NAMES[0] in {name.text for name in kml.iterfind(".//{*}name")}
    balloons = [each.text.replace("<br/>", "") for each in kml.iterfind(".//{*}description")]
    assert balloons
    assert not any("<" in balloon for balloon in balloons)

    drawing = ezdxf.readfile(tmp_path / "a.dxf")
    assert not drawing.audit().errors
    ids = {block.get_attrib_text("ID") for block in drawing.modelspace().query("INSERT")}
    assert {*TRICKY_NAMES[:3], "-1"} <= ids


def test_every_format_has_the_seabed_the_crossings_and_the_cables_figures(engineered, tmp_path):
    for suffix in "gpkg", "kml", "dxf":
        WRITERS[suffix](*engineered, tmp_path / f"a.{suffix}")
    zones = records(tmp_path / "a.gpkg", "zones")[2]
    assert [(zone["id"], zone["failure_factor"]) for zone in zones] == [(ROCK, 1), (SAND, 3)]
    (pipeline,), crossings = (records(tmp_path / "a.gpkg", n)[1] for n in ("assets", "crossings"))
    assert shapely.distance(pipeline, crossings) == pytest.approx([0, 0], abs=0.01)
    _, lines, cables = records(tmp_path / "a.gpkg", "cables")
    assert shapely.length(lines) == pytest.approx([cable["route_length_m"] for cable in cables])

    kml = ElementTree.parse(tmp_path / "a.kml")
    names = Counter(name.text for name in kml.iterfind(".//{*}Placemark/{*}name"))
    assert (names[ROCK], names[SAND], names[PIPELINE], names["crossing 2"]) == (1, 1, 1, 1)
    assert not any("<s" in each.text for each in kml.iterfind(".//{*}description"))

    drawing = ezdxf.readfile(tmp_path / "a.dxf")
    space = drawing.modelspace()
    assert not drawing.audit().errors
    assert {label.dxf.text for label in space.query("TEXT")} == {ROCK, SAND, PIPELINE}
    assert len(space.query("INSERT[layer=='crossings']")) == 2
    (export,) = space.query("*[layer=='cables export HV']")
    assert "nominal_mw=100" in [tag.value for tag in export.get_xdata("OWLGRID")]

    features = json.loads(owlgrid.layout_geojson(*engineered))["features"]
    kinds = Counter(feature["properties"]["kind"] for feature in features)
    assert (kinds["zone"], kinds["asset"], kinds["crossing"]) == (2, 1, 2)


@pytest.mark.parametrize("suffix", ["gpkg", "kml", "dxf", "geojson"])
def test_no_crossing_comes_back_as_a_turbine_and_no_asset_as_a_cable(engineered, tmp_path, suffix):
    problem, path = engineered[0], tmp_path / f"layout.{suffix}"
    if suffix == "geojson":
        owlgrid.layout_geojson(*engineered).save(path)
    else:
        WRITERS[suffix](*engineered, path)
    farm = owlgrid.import_problem(path, sites=path, crs=problem.farm.crs).farm
    assert [turbine.id for turbine in farm.turbines] == [t.id for t in problem.farm.turbines]
    assert len(owlgrid.load_built_layout(problem, path).cables) == 9


def test_only_kml_needs_a_place_on_earth(tmp_path):
    problem, layout = grid_farm(2, 4, 2)
    problem.farm.crs = ""
    owlgrid.save_geopackage(problem, layout, tmp_path / "a.gpkg")
    assert records(tmp_path / "a.gpkg", "turbines")[0] is None
    with pytest.raises(owlgrid.InvalidInputError, match=r"farm\.crs"):
        owlgrid.save_kml(problem, layout, tmp_path / "a.kml")


def test_the_command_writes_each_file(command, grid, tmp_path):
    problem, design = grid
    owlgrid.save(problem, tmp_path / "case.json")
    owlgrid.save(owlgrid.Result(layout=design.layout), tmp_path / "result.json")
    files = {"gpkg": "a.gpkg", "kml": "a.kmz", "dxf": "a.dxf", "orbit": "o.csv", "wombat": "w.csv"}
    run = command("evaluate", "case.json", "result.json", *(f"--{f}={p}" for f, p in files.items()))
    assert run.returncode == 0, run.stderr
    assert all((tmp_path / name).stat().st_size > 1000 for name in files.values())
    assert "lacks the layout's 2 ties" in run.stderr

    run = command("solve", "case.json", "--orbit", "o.csv")
    assert run.returncode == 2
    assert "give --topology strings or rings" in run.stderr
