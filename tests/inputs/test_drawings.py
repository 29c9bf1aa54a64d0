"""DXF drawings, KML folders and GeoPackages without a system."""

import math
import sqlite3
from contextlib import closing
from itertools import pairwise

import ezdxf
import pyogrio.raw
import pytest
import shapely

from owlgrid import import_problem
from owlgrid.building.plane import positions

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

X, Y = 470_000, 6_010_000
ROW = [(X + 1000 * n, Y) for n in range(3)]
# An L of 8 km², whose convex hull has 8.5.
LEASE = [(-500, -500), (2500, -500), (2500, 1500), (1500, 1500), (1500, 2500), (-500, 2500)]
LEASE = [(X + x, Y + y) for x, y in LEASE]


def area(outline):
    return shapely.Polygon(positions(outline.points)).area


def on(layer, **attributes):
    return {"dxfattribs": {"layer": layer, **attributes}}


@pytest.fixture
def drawing():
    return ezdxf.new()


@pytest.fixture
def sheet(drawing):
    """The model space, with three turbines."""
    for place in ROW:
        drawing.modelspace().add_point(place, **on("WTG"))
    return drawing.modelspace()


@pytest.fixture
def read(drawing, tmp_path):
    """Imports the drawing for its turbines, and for each of the other flags."""

    def read(*flags, form="asc", **options):
        drawing.saveas(path := tmp_path / "farm.dxf", fmt=form)
        return import_problem(path, rated_mw=10, **dict.fromkeys(flags, path), **options).farm

    return read


def test_a_stated_unit_is_told_and_only_the_user_applies_it(drawing, sheet, read, told):
    drawing.units = ezdxf.units.FT
    farm, text = told(read)
    assert positions(farm.turbines) == ROW
    assert "!farm.dxf: its header says that it is drawn in feet" in text
    farm, text = told(read, drawing_unit="ft")
    assert math.dist(*positions(farm.turbines)[:2]) == pytest.approx(304.8)
    assert "feet" not in text


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_obstacles_drawn_as_blocks(drawing, sheet, read, form):
    drawing.blocks.new("KEEPOUT").add_circle((0, 0), 150)
    drawing.blocks.new("NESTED").add_blockref("KEEPOUT", (10, 0))
    square = shapely.box(X + 300, Y + 300, X + 600, Y + 600).exterior.coords
    sheet.add_lwpolyline(square, **on("EXCLUSION"))
    sheet.add_blockref("KEEPOUT", (X + 1500, Y + 500), **on("EXCLUSION"))
    sheet.add_blockref("NESTED", (X, Y + 1500), **on("WRECKS", xscale=-2, yscale=2, rotation=90))
    found = read("obstacles", form=form).obstacles
    assert list(map(area, found)) == pytest.approx([90_000, 70_686, 4 * 70_686], rel=0.005)
    centre = shapely.Polygon(positions(found[2].points)).centroid
    assert (centre.x, centre.y) == pytest.approx((X, Y + 1480), abs=0.1)


def test_a_turbines_symbol_is_no_obstacle(drawing, read):
    drawing.blocks.new("WTG").add_circle((0, 0), 100)
    for place in ROW:
        drawing.modelspace().add_blockref("WTG", place)
    drawing.modelspace().add_circle((X + 500, Y + 500), 50)
    assert len(read("obstacles").obstacles) == 1


@pytest.mark.parametrize("way", ["circles", "a group", "an array"])
def test_other_ways_to_draw_turbines(drawing, read, way):
    sheet, group = drawing.modelspace(), drawing.blocks.new("LAYOUT")
    drawing.blocks.new("WTG").add_circle((0, 0), 100)
    for x, y in ROW:
        group.add_blockref("WTG", (x - X, y - Y))
        for radius in (5, 110) * (way == "circles"):
            sheet.add_circle((x, y), radius)
    if way == "a group":
        sheet.add_blockref("LAYOUT", (X, Y))
    elif way == "an array":
        sheet.add_blockref("WTG", (X, Y)).grid(size=(1, 3), spacing=(1, 1000))
    assert positions(read().turbines) == ROW


def test_a_plan_that_is_one_block_keeps_its_layers(drawing, sheet, read):
    plan = drawing.blocks.new("PLAN")
    plan.add_lwpolyline(LEASE, close=True, **on("LEASE"))
    plan.add_circle((X + 500, Y + 500), 150, **on("WRECKS"))
    sheet.add_blockref("PLAN", (0, 0))
    farm = read("boundary", "obstacles")
    assert list(map(area, [farm.boundary, *farm.obstacles])) == pytest.approx([8e6, 70_686], 0.005)


def test_a_block_that_holds_itself_is_refused(drawing, sheet, read, refused):
    drawing.blocks.new("LOOP").add_blockref("LOOP", (0, 0))
    sheet.add_blockref("LOOP", (0, 0))
    assert "one holds itself" in refused(read)


def test_an_outline_of_separate_lines_and_arcs(sheet, read, told):
    edges = list(pairwise([*LEASE, LEASE[0]]))
    for index in 3, 0, 4, 2, 0, 1:
        start, (x, y) = edges[index][:: (-1) ** index]
        sheet.add_line(start, (x + 0.004, y), **on("BOUNDARY"))
    sheet.add_arc((X - 500, Y + 1000), 1500, 90, 270, **on("BOUNDARY"))
    sheet.add_line(LEASE[0], (X, Y - 2000), **on("BOUNDARY"))
    farm, text = told(read, "boundary")
    assert area(farm.boundary) == pytest.approx(8e6 + math.pi * 1500**2 / 2, rel=1e-3)
    assert "left out 2 features without an area" in text


def test_an_outline_with_a_gap_is_refused(sheet, read, refused):
    sheet.add_lwpolyline(LEASE, **on("BOUNDARY"))
    assert "has no polygons" in refused(read, "boundary")


@pytest.mark.parametrize("loose", [False, True])
def test_an_outline_and_its_hatch_are_one_area(sheet, read, loose):
    island = shapely.box(X + 300, Y + 300, X + 600, Y + 600).exterior.coords
    hatch = sheet.add_hatch(**on("AREA"))
    for ring in [*LEASE, LEASE[0]], island:
        hatch.paths.add_polyline_path(ring[::-1])
        for line in pairwise(ring) if loose else [ring]:
            sheet.add_lwpolyline(line, **on("AREA"))
    farm = read("boundary", "zones", zone_cost_per_m=1)
    assert (area(farm.boundary), list(map(area, farm.obstacles))) == (8e6, [90_000])
    assert sum(map(area, farm.zones)) == pytest.approx(8e6 - 90_000, abs=10)


def test_a_spline_of_fit_points(sheet, read):
    course = [(X + 500, Y - 900), (X + 600, Y), (X + 500, Y + 900)]
    sheet.add_spline(course, **on("NOTES"))
    farm = read("assets")
    assert positions(farm.turbines) == ROW
    line = shapely.LineString(positions(farm.assets[0].points))
    assert max(line.distance(shapely.points(course))) < 1


def test_what_a_drawing_holds_besides_is_named(drawing, sheet, read, told):
    sheet.add_text("WTG 1", **on("WTG"))
    sheet.add_region(**on("WTG")).sab = b"unknown"
    sheet.add_xline((0, 0), (1, 0), **on("WTG"))
    sheet.add_point((X, Y + 1000), **on("SPARE"))
    drawing.layout("Layout1").add_point((1, 1))
    _, text = told(read)
    assert "left out 1 object with text or dimensions: TEXT" in text
    assert "left out 1 object in paper space: POINT" in text
    assert "without a point: 4 ('" in text
    assert "!farm.dxf: left out 1 layer in favour of 'WTG': 'SPARE' (1 feature)" in text


def test_a_drawing_without_its_last_lines_is_repaired(write, told):
    path = write("0\nSECTION\n2\nENTITIES\n0\nPOINT\n8\n0\n10\n500\n20\n700\n0\nENDSEC", "a.dxf")
    problem, text = told(import_problem, path, rated_mw=8)
    assert positions(problem.farm.turbines) == [(500, 700)]
    assert "!a.dxf: its structure is faulty and was repaired" in text


def folder(name, *contents):
    return f"<Folder><name>{name}</name>{''.join(contents)}</Folder>"


def marks(*numbers):
    point = "<Point><coordinates>2.5{0}, 54.2,0</coordinates></Point>"
    return "".join(f"<Placemark><name>P{n}</name>{point.format(n)}</Placemark>" for n in numbers)


@pytest.mark.parametrize(
    ("content", "layer", "ids", "warning"),
    [
        (folder("Turbines", marks(1), folder("Extension", marks(2))), "", "12", "'Extension' too"),
        (folder("WTG", folder("A", marks(1)), folder("B", folder("C", marks(2)))), "", "12", "too"),
        (
            folder("Turbines", marks(1), folder("Met masts", marks(2, 3))),
            "",
            "1",
            "in favour of 'Turbines': 'Met masts' (2 features)",
        ),
        (
            folder("Layout", folder("Turbines", marks(1)), folder("Buoys", marks(2))),
            "",
            "1",
            "'Buoys' (1 feature)",
        ),
        (
            folder("North", folder("A", marks(1))) + folder("South", folder("A", marks(2))),
            "#South",
            "2",
            "'A' (1 feature)",
        ),
        (
            marks(1) + "<NetworkLink><name>More</name></NetworkLink>",
            "",
            "1",
            "without a point: 2 ('NetworkLink More')",
        ),
    ],
    ids=range(6),
)
def test_kml_folders(write, told, content, layer, ids, warning):
    path = write(f"<kml><Document><name>Turbines</name>{content}</Document></kml>", "farm.kml")
    problem, text = told(import_problem, f"{path}{layer}", rated_mw=10)
    assert [turbine.id for turbine in problem.farm.turbines] == [f"P{n}" for n in ids]
    assert warning in text


@pytest.mark.parametrize("srs_id", [0, -1])
def test_a_geopackage_that_names_no_system(tmp_path, srs_id):
    path, points = tmp_path / "farm.gpkg", shapely.to_wkb(shapely.points(ROW))
    pyogrio.raw.write(path, points, [], [], geometry_type="Point", crs="EPSG:3857")
    with closing(sqlite3.connect(path)) as database, database:
        for table in "gpkg_contents", "gpkg_geometry_columns":
            database.execute(f"UPDATE {table} SET srs_id = ?", [srs_id])
    for crs in None, "EPSG:32631":
        farm = import_problem(path, rated_mw=10, crs=crs).farm
        assert (positions(farm.turbines), farm.crs) == (ROW, crs or "")
