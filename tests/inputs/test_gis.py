"""GIS files, written where possible by another library than the one that reads them."""

import shutil
import zipfile

import ezdxf
import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapefile
import shapely

from owlgrid import InputWarning, import_problem
from owlgrid.building.plane import positions
from owlgrid.files import gis

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

X, Y, CRS = 450_000, 5_990_000, "EPSG:25831"
TURBINES = [("Ø1", X, Y, 8.4), ("007", X + 1000, Y, 3.6)]


def square(x, y, reach):
    return [
        (x + i * reach, y + j * reach) for i, j in [(-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1)]
    ]


def turbines(farm):
    return [(t.id, round(t.x_m), round(t.y_m), t.rated_mw) for t in farm.turbines]


@pytest.fixture
def shapefiles(tmp_path):
    folder = tmp_path / "shapes"
    with shapefile.Writer(folder / "wtg") as points:
        points.field("NAME", "C")
        points.field("RATED_MW", "N", decimal=1)
        for name, x, y, rated_mw in TURBINES:
            points.pointz(x, y, -30)
            points.record(name, rated_mw)
        points.null()
        points.record("lost", 1)
    with shapefile.Writer(folder / "lease") as areas:
        areas.field("NAME", "C")
        areas.poly([square(X, Y, 3000), square(X, Y + 900, 100)[::-1], square(X + 9000, Y, 500)])
        areas.record("two parts and a hole")
    for name in "wtg", "lease":
        (folder / f"{name}.prj").write_text(pyproj.CRS(CRS).to_wkt("WKT1_ESRI"))
        (folder / f"{name}.cpg").write_text("UTF-8")
    return folder


@pytest.mark.parametrize("zipped", [False, True])
def test_shapefiles_with_parts_holes_and_null_shapes(shapefiles, zipped):
    points, areas = shapefiles / "wtg.shp", shapefiles / "lease.shp"
    if zipped:
        points = areas = shutil.make_archive(str(shapefiles), "zip", shapefiles.parent, "shapes")
    with pytest.warns(InputWarning, match="without a point: 3"):
        farm = import_problem(points, boundary=areas).farm
    assert (turbines(farm), farm.crs) == (TURBINES, CRS)
    assert set(positions(farm.boundary.points)) == set(square(X, Y, 3000))
    assert [set(positions(each.points)) for each in farm.obstacles] == [
        set(square(X, Y + 900, 100))
    ]


def test_a_geopackages_layer_is_chosen_by_name_or_by_the_user(tmp_path, refused):
    path = tmp_path / "farm.gpkg"
    for layer, x in ("turbines_a", X), ("turbines_b", X + 50), ("substation", X + 500):
        points = shapely.to_wkb(shapely.points([(x, Y + 700 * ("sub" in layer))]))
        names = [np.array([layer], dtype=object)]
        pyogrio.raw.write(path, points, names, ["id"], layer=layer, geometry_type="Point", crs=CRS)
    assert "choose as in farm.gpkg#turbines_a" in refused(import_problem, path, rated_mw=8)
    assert "its layers are 'turbines_a'" in refused(import_problem, f"{path}#wtg", rated_mw=8)
    assert "has no polygons" in refused(
        import_problem, f"{path}#turbines_a", rated_mw=8, boundary=path
    )
    farm = import_problem(f"{path}#Turbines_B", sites=path, rated_mw=8).farm
    assert (turbines(farm), positions(farm.sites)) == (
        [("turbines_b", X + 50, Y, 8)],
        [(X + 500, Y + 700)],
    )


@pytest.mark.parametrize("suffix", ["kml", "kmz"])
def test_google_earth_folders(write, tmp_path, suffix):
    to_globe = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform

    def coordinates(points):
        degrees = " ".join("{},{},0".format(*to_globe(*point)) for point in points)
        return f"<coordinates>{degrees}</coordinates>"

    marks = "".join(
        f"<Placemark><name>{name}</name><ExtendedData><Data name='MW'><value>{mw}</value></Data>"
        f"</ExtendedData><Point>{coordinates([(x, y)])}</Point></Placemark>"
        for name, x, y, mw in TURBINES
    )
    ring = f"<LinearRing>{coordinates(square(X, Y, 1500))}</LinearRing>"
    ring = f"<outerBoundaryIs>{ring}</outerBoundaryIs>"
    text = (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Document><Folder><name>WTG</name>{marks}</Folder><Folder><name>Area</name>"
        f"<Placemark><Polygon>{ring}</Polygon></Placemark></Folder></Document></kml>"
    )
    path = write(text, "farm.kml")
    if suffix == "kmz":
        with zipfile.ZipFile(path := tmp_path / "farm.kmz", "w") as archive:
            archive.writestr("doc.kml", text)
    farm = import_problem(path, boundary=path).farm
    assert turbines(farm) == TURBINES
    assert shapely.Polygon(positions(farm.boundary.points)).area == pytest.approx(9e6, rel=1e-3)


def test_a_drawings_blocks_are_turbines_and_its_text_is_not(tmp_path):
    drawing = ezdxf.new()
    symbol, sheet = drawing.blocks.new("WTG"), drawing.modelspace()
    symbol.add_circle((0, 0), 100)
    symbol.add_attdef("ID", (0, 0))
    for name, x, y, _ in TURBINES:
        sheet.add_blockref("WTG", (x, y), dxfattribs={"layer": "WTG"}).add_attrib(
            "ID", name, (x, y)
        )
        sheet.add_text("a label", dxfattribs={"layer": "WTG", "insert": (x + 40, y + 40)})
    sheet.add_point((X + 500, Y + 700), dxfattribs={"layer": "OSS"})
    sheet.add_lwpolyline(square(X, Y, 2000)[:-1], close=True, dxfattribs={"layer": "Site boundary"})
    sheet.add_line((X, Y), (X + 1000, Y), dxfattribs={"layer": "Cables"})
    drawing.saveas(path := tmp_path / "farm.dxf")
    farm = import_problem(path, sites=f"{path}#OSS", boundary=path, rated_mw=8, crs=CRS).farm
    assert turbines(farm) == [(*turbine[:3], 8) for turbine in TURBINES]
    assert (positions(farm.sites), farm.crs) == ([(X + 500, Y + 700)], CRS)
    assert set(positions(farm.boundary.points)) == set(square(X, Y, 2000))


def test_files_that_cannot_be_read(write, refused, shapefiles, monkeypatch):
    assert "is not a .gpkg file" in refused(import_problem, write("<OGRVRTDataSource/>", "a.gpkg"))
    assert "cannot be unpacked" in refused(import_problem, write("no zip", "a.zip"))
    archive = shutil.make_archive(str(shapefiles), "zip", shapefiles)
    monkeypatch.setattr(gis, "_MAX_UNPACKED_BYTES", 100)
    assert "unpacks to more than" in refused(import_problem, archive)
    (shapefiles / "wtg.shx").unlink()
    assert "wtg.shx" in refused(import_problem, shapefiles / "wtg.shp")


def test_a_damaged_file_is_refused_in_its_users_terms(write, refused):
    start = "0\nSECTION\n2\nENTITIES\n"
    message = refused(import_problem, write(f"{start}0\nPOINT\n10\n", "a.dxf"))
    assert message.startswith("a.dxf: cannot be read: error at line")
    assert "DRIVER" not in refused(import_problem, write(start.replace("\n", "  \n"), "a.dxf"))
    assert "JSON has no comments" in refused(import_problem, write('// A\n{"a": 1}', "a.geojson"))
