"""Risers and steep slopes, from one tilted seabed in many forms."""

import json
import sys
import warnings
from pathlib import Path

import ezdxf
import netCDF4
import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
from rasterio import Affine

from owlgrid import InputWarning, OwlgridError, import_problem
from owlgrid.building.bathymetry import surfaces
from owlgrid.building.plane import positions

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

# Astride the meridian of Greenwich.
X, Y, CRS = 696_000, 5_990_000, "EPSG:32630"
PLACES = {"A": (0, 0), "B": (1000, 0), "C": (1000, 800), "OSS": (0, 800)}
RISERS = [50, 54, 55.6, 51.6]
XS, YS = X + np.arange(-1000.0, 2001, 100), Y + np.arange(2000.0, -1001, -100)
GRID = Affine(100, 0, XS[0] - 50, 0, -100, YS[0] + 50)


def depth(x, y, crs=CRS):
    x, y = pyproj.Transformer.from_crs(crs, CRS, always_xy=True).transform(x, y)
    return 30 + 0.004 * (x - X) + 0.002 * (y - Y)


DEPTHS = depth(*np.meshgrid(XS, YS))


@pytest.fixture
def case(write):
    rows = "".join(f"\n{name},{X + x},{Y + y},8" for name, (x, y) in PLACES.items())
    turbines = write("id,x,y,MW" + rows, "turbines.csv")
    cables = write("id,MW,cost_per_m\nC,40,1", "cables.csv")
    return lambda path, **more: import_problem(
        turbines, cables=cables, crs=CRS, bathymetry=path, **more
    )


@pytest.fixture
def risers(case):
    def risers(path, **options):
        farm = case(path, **options).farm
        return pytest.approx([each.riser_m for each in (*farm.turbines, *farm.sites)], abs=0.05)

    return risers


@pytest.fixture
def geotiff(tmp_path):
    def geotiff(values, transform=GRID, crs=CRS, nodata=None, driver="GTiff", **band):
        path, (height, width) = tmp_path / "depths.tif", values.shape
        with rasterio.open(
            path, "w", driver, width, height, 1, crs, transform, values.dtype, nodata
        ) as raster:
            raster.write(values, 1)
            for name, value in band.items():
                setattr(raster, name, [value])
        return path

    return geotiff


@pytest.fixture
def netcdf(tmp_path):
    def netcdf(**variables):
        with netCDF4.Dataset(path := tmp_path / "depths.nc", "w") as dataset:
            for name, (dimensions, values, attributes) in variables.items():
                for dimension, size in zip(dimensions.split(), np.shape(values), strict=True):
                    if dimension not in dataset.dimensions:
                        dataset.createDimension(dimension, size)
                kind = "i2" if "scale_factor" in attributes else "f8"
                variable = dataset.createVariable(name, kind, dimensions.split())
                variable.setncatts(attributes)
                variable[:] = values
        return path

    return netcdf


def cells(transform, count=60):
    columns, rows = np.meshgrid(np.arange(count) + 0.5, np.arange(count) + 0.5)
    a, b, c, d, e, f = transform[:6]
    return a * columns + b * rows + c, d * columns + e * rows + f


def test_geotiff_of_either_sign_scaled_or_in_feet(geotiff, risers):
    assert risers(geotiff(DEPTHS)) == RISERS
    assert risers(geotiff(-DEPTHS, driver="AAIGrid", crs=None)) == RISERS
    packed = np.round((10 - DEPTHS) * 100).astype("int16")
    assert risers(geotiff(packed, scales=0.01, offsets=-10)) == RISERS
    assert risers(geotiff(DEPTHS / 0.3048, units="ft")) == RISERS
    assert risers(geotiff(DEPTHS / 0.3048, crs=f"{CRS}+6358")) == RISERS
    assert risers(geotiff(DEPTHS / 0.3048), bathymetry_unit="ft") == RISERS
    assert risers(geotiff(DEPTHS + 8), riser_height_m=12) == RISERS


@pytest.mark.parametrize(
    ("transform", "crs"),
    [
        (Affine(0.002, 0, -0.06, 0, -0.001, 54.05), "EPSG:4326"),
        (Affine(80, 60, X - 3700, 60, -80, Y + 1000), CRS),
    ],
    ids=["degrees", "rotated"],
)
def test_geotiff_on_other_axes(geotiff, risers, transform, crs):
    assert risers(geotiff(depth(*cells(transform), crs), transform, crs)) == RISERS


def test_a_large_grid_is_thinned_and_read_in_bands(geotiff, risers, monkeypatch):
    monkeypatch.setattr(surfaces, "_MAX_AXIS_CELLS", 12)
    monkeypatch.setattr(surfaces, "_CELLS_AT_ONCE", 200)
    assert risers(geotiff(DEPTHS)) == RISERS


def test_netcdf_of_the_world_from_0_to_360(netcdf, risers):
    lons = np.r_[np.arange(0, 0.1, 0.004), 180, np.arange(359.9, 359.999, 0.004)]
    lats = np.arange(54.06, 53.98, -0.004)
    values = -depth(*np.meshgrid(lons, lats), "EPSG:4326").clip(0, 90).T[None]
    path = netcdf(
        lon=("lon", lons, {}),
        lat=("lat", lats, {}),
        elevation=("time lon lat", values, {"scale_factor": 0.01, "add_offset": -20}),
        elevation_error=("time lon lat", values * 0, {}),
    )
    assert risers(path) == RISERS


def test_netcdf_with_a_grid_mapping_or_curved_axes(netcdf, risers):
    other = pyproj.CRS("EPSG:32631")
    x, y = pyproj.Transformer.from_crs(CRS, other, always_xy=True).transform(X, Y)
    xs, ys = XS - X + x, YS - Y + y
    values = depth(*np.meshgrid(xs, ys), other)
    mapping = {key: value for key, value in other.to_cf().items() if key != "crs_wkt"}
    path = netcdf(
        x=("x", xs / 1000, {"units": "km"}),
        y=("y", ys / 1000, {"units": "km"}),
        utm=("", 0, mapping),
        z=("y x", values, {"grid_mapping": "utm"}),
    )
    assert risers(path) == RISERS
    to_degrees = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform
    lons, lats = to_degrees(*np.meshgrid(XS, YS))
    path = netcdf(lon_rho=("j i", lons, {}), lat_rho=("j i", lats, {}), h=("j i", DEPTHS, {}))
    assert risers(path) == RISERS


def test_netcdf_with_two_grids_needs_a_choice(netcdf, case, risers, refused):
    grids = {"depth_2019": ("y x", DEPTHS + 1, {}), "depth_2024": ("y x", DEPTHS, {})}
    path = netcdf(x=("x", XS, {}), y=("y", YS, {}), **grids)
    assert "choose as in depths.nc#depth_2019" in refused(case, path)
    assert risers(f"{path}#depth_2024") == RISERS


@pytest.mark.parametrize("scattered", [False, True])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{x:.2f} {y:.2f} {z:.3f}"),
        ("# Survey 2024\n\n", "{y:.2f}\t{x:.2f}\t-{z:.3f}"),
        ("Depth (ft),Northing,Easting\n", "{ft:.3f},{y:.2f},{x:.2f}"),
        ("Point;x;y;z\n;m;m;ft\n", "P;{x:.2f};{y:.2f};-{ft:.3f}"),
        ("", "{x:.2f};{y:.2f};{z:.3f};"),
    ],
)
def test_xyz(write, risers, header, row, scattered):
    points = np.stack(np.meshgrid(XS[::3], YS[::3])).reshape(2, -1)
    xs, ys = points + scattered * np.random.default_rng(1).uniform(-90, 90, points.shape)
    text = "\n".join(
        row.format(x=x, y=y, z=z, ft=z / 0.3048)
        for x, y, z in zip(xs, ys, depth(xs, ys), strict=True)
    )
    assert (
        risers(write(header + (text.replace(".", ",") if ";" in row else text), "a.xyz")) == RISERS
    )


def test_many_soundings_are_averaged(write, risers, monkeypatch):
    monkeypatch.setattr(surfaces, "_MAX_SCATTERED", 100)
    xs, ys = np.random.default_rng(1).uniform(-1000, 2000, (2, 900)) + np.array([[X], [Y]])
    rows = np.column_stack([xs, ys, depth(xs, ys)])
    assert risers(write("\n".join(" ".join(map(str, row)) for row in rows), "a.xyz")) == RISERS


def test_windio_listed_or_included(write, netcdf, risers):
    xs, ys = XS[::10].tolist(), YS[::10].tolist()
    points = np.stack(np.meshgrid(xs, ys)).reshape(2, -1)
    coordinates = dict(zip("xy", points.tolist(), strict=True))
    listed = {"coordinates": coordinates, "depth": depth(*points).tolist()}
    assert risers(write(json.dumps({"site": {"bathymetry": listed}}), "system.yaml")) == RISERS
    rows = {"x": xs, "y": ys, "depth": {"data": DEPTHS[::10, ::10].T.tolist(), "dims": ["x", "y"]}}
    assert risers(write(json.dumps(rows), "bathymetry.yaml")) == RISERS
    netcdf(x=("x", XS, {}), y=("y", YS, {}), depth=("y x", DEPTHS, {}))
    assert risers(write("Bathymetry: !include depths.nc", "site.yaml")) == RISERS


@pytest.mark.parametrize(("fill", "nodata"), [(-5, -5), (-9999, None), (np.nan, None)])
def test_a_gap_takes_the_nearest_depth(geotiff, case, fill, nodata):
    values = DEPTHS.copy()
    values[19:22, 9:12] = fill
    with pytest.warns(InputWarning, match="no depth right at 'A'; took the nearest"):
        farm = case(geotiff(values, nodata=nodata)).farm
    assert farm.turbines[0].riser_m == pytest.approx(50, abs=1)


def test_a_gap_that_is_filled_with_one_depth_is_told(geotiff, case):
    with pytest.warns(InputWarning, match="10% of its values round the farm are exactly 70"):
        case(geotiff(np.where(XS[3] > XS, 70, DEPTHS)))


def test_structures_off_the_grid_or_on_land(geotiff, case, risers, refused):
    path = geotiff(DEPTHS[:, :13])
    assert "no depth within 500 m of 'B', 'C'; give --water-depth-m" in refused(case, path)
    assert risers(path, water_depth_m=5) == [50, 25, 25, 51.6]
    assert risers(None, water_depth_m=5) == [25] * 4
    with pytest.warns(InputWarning, match="has land at 'A'"):
        assert risers(geotiff(31 - DEPTHS, descriptions="elevation")) == [20, 23, 24.6, 20.6]


def test_a_riser_from_the_table_stays(write, geotiff):
    turbines = write(f"id,x,y,MW,riser\nA,{X},{Y},8,33\nB,{X + 1000},{Y},8,")
    farm = import_problem(turbines, crs=CRS, bathymetry=geotiff(DEPTHS)).farm
    assert [turbine.riser_m for turbine in farm.turbines] == [33, 54]


def test_ambiguous_and_faulty_files(geotiff, write, case, refused):
    def fault(*args, **kwargs):
        return refused(case, geotiff(*args, **kwargs))

    assert "positive at 2 turbines and negative at 1" in fault(DEPTHS - 31)
    assert "every turbine on land" in fault(DEPTHS, descriptions="elevation")
    assert "its unit, 'dB', is not known" in fault(DEPTHS, units="dB")
    assert "has no depth at any turbine. It spans x 694950" in fault(DEPTHS, crs="EPSG:32631")
    in_feet = Affine(*(value / 0.3048 for value in GRID[:6]))
    assert "its map is in feet" in fault(
        DEPTHS, in_feet, "+proj=utm +zone=30 +datum=WGS84 +units=ft"
    )
    cut_short = geotiff(DEPTHS).read_bytes()[:900]
    assert "cut.tif: cannot be read" in refused(case, write(cut_short, "cut.tif"))
    assert "cannot be read as netCDF" in refused(case, write(b"\x89HDF\r\n", "cut.nc"))
    assert "line 3 has '7 8'" in refused(case, write("1 2 3\n4 5 6\n7 8\n1 1 1", "a.xyz"))
    assert "has no bathymetry" in refused(case, write("name: Site", "site.yaml"))


def test_a_missing_extra_says_how_to_get_it(geotiff, case, monkeypatch):
    path = geotiff(DEPTHS)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(OwlgridError, match="pip install rasterio"):
        case(path)


def test_a_scarp_becomes_a_zone(geotiff, case):
    # It falls 20 m in 100 m, which is 11.3 degrees on level ground.
    path = geotiff(30 + 20.0 * np.broadcast_to(XS > X + 450, DEPTHS.shape))
    (zone,) = case(path, slope_deg=11, slope_cost_per_m=90).farm.zones
    assert (zone.extra_cost_per_m, zone.HasField("failure_factor")) == (90, False)
    assert shapely.Polygon(positions(zone.points)).equals(
        shapely.box(X + 400, YS[-1], X + 500, YS[0])
    )
    with pytest.warns(InputWarning, match="the steepest cell has 11.3°"):
        assert not case(path, slope_deg=12).farm.obstacles


def test_a_field_of_sand_waves_becomes_one_zone(geotiff, case):
    transform = Affine(10, 0, X - 200, 0, -10, Y + 1200)
    xs, ys = cells(transform, 150)
    path = geotiff(30 + 2 * np.sin((xs + 60 * np.sin(ys / 50)) / 20), transform)
    with pytest.warns(InputWarning, match="steep areas less than 50 m apart were joined"):
        (zone,) = case(path, slope_deg=4, slope_failure_factor=3).farm.zones
    assert len(zone.points) < 500
    assert shapely.Polygon(positions(zone.points)).area == pytest.approx(1490**2, rel=0.1)


@pytest.mark.parametrize("flat_m", [0, 200], ids=["covered", "enclosed"])
def test_an_obstacle_leaves_a_way_to_a_turbine(geotiff, case, client, flat_m):
    from_b = np.hypot(*np.meshgrid(XS - X - 1000, YS - Y))
    with pytest.warns(InputWarning, match="covers or cuts off 'B'"):
        problem = case(geotiff(20 + 0.3 * from_b.clip(flat_m, 400)), slope_deg=8)
    assert sum(shapely.Polygon(positions(o.points)).area for o in problem.farm.obstacles) > 300_000
    result = client.solve(problem, method="heuristic", search_rounds=1, threads=1)
    assert len(result.layout.cables) == 3


def warned(function, *args, **kwargs):
    """The result of a call, and its warnings in one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return function(*args, **kwargs), " ".join(str(each.message) for each in caught)


ED50 = pyproj.CRS("EPSG:4230")
HAYFORD = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378388.0,
    "inverse_flattening": 297.0,
}


@pytest.fixture
def on_ed50(netcdf):
    def on_ed50(mapping):
        lons, lats = np.arange(-0.05, 0.05, 0.004), np.arange(53.99, 54.06, 0.004)
        # The published shift of the North Sea, so that the expected depths do not come from PROJ's
        # choice among its operations.
        shifted = "+proj=longlat +ellps=intl +towgs84=-89.5,-93.8,-123.1,0,0,-0.156,1.2"
        return netcdf(
            lon=("lon", lons, {"units": "degrees_east"}),
            lat=("lat", lats, {"units": "degrees_north"}),
            datum=("", 0, mapping),
            depth=("lat lon", depth(*np.meshgrid(lons, lats), shifted), {"grid_mapping": "datum"}),
        )

    return on_ed50


@pytest.mark.parametrize(
    "mapping",
    [
        ED50.to_cf(),
        {"spatial_ref": ED50.to_wkt("WKT1_GDAL")},
        {"esri_pe_string": ED50.to_wkt("WKT1_ESRI")},
        {"epsg_code": "EPSG:4230"},
        HAYFORD | {"horizontal_datum_name": "European Datum 1950"},
        HAYFORD | {"horizontal_datum_name": "European_Datum_1950"},
        HAYFORD | {"horizontal_datum_name": "ED50"},
        HAYFORD | {"geographic_crs_name": "ED50"},
        HAYFORD | {"towgs84": [-87.0, -98.0, -121.0]},
        pyproj.CRS("EPSG:23031").to_cf(),
    ],
)
def test_degrees_are_on_the_datum_of_the_grid_mapping(on_ed50, risers, mapping):
    found, said = warned(risers, on_ed50(mapping))
    assert found == RISERS
    assert "name the datum" not in said


def test_an_old_ellipsoid_without_a_datum_is_told(on_ed50, risers):
    found, said = warned(risers, on_ed50(HAYFORD))
    assert found != RISERS
    assert "does not name the datum" in said
    found, said = warned(risers, on_ed50(HAYFORD), bathymetry_crs="EPSG:4230")
    assert found == RISERS
    assert "name the datum" not in said


@pytest.mark.parametrize("deeper_m", [0, 68, 120, 296])
def test_a_grid_in_centimetres(netcdf, geotiff, risers, deeper_m):
    """At 68 m and 296 m more, true depths lie round 9999 and 32767."""
    values = np.round((DEPTHS + deeper_m) * 100) - 1
    expected = [riser + deeper_m for riser in RISERS]
    path = netcdf(x=("x", XS, {}), y=("y", YS, {}), z=("y x", -values, {"units": "cm"}))
    found, said = warned(risers, path)
    assert found == expected
    assert "left out" not in said
    assert risers(geotiff(values), bathymetry_unit="cm") == expected


def test_units_of_netcdf_axes_hold_or_are_refused(netcdf, case, risers, refused):
    def grid(unit, metres):
        axes = {"x": ("x", XS / metres, {"units": unit}), "y": ("y", YS / metres, {"units": unit})}
        return netcdf(**axes, z=("y x", DEPTHS, {}))

    assert risers(grid("ft", 0.3048)) == RISERS
    assert "variable 'x': its unit 'furlong' is not known" in refused(case, grid("furlong", 201))


@pytest.mark.parametrize("fill", [0, 70])
def test_turbines_on_a_fill_value_are_named_and_a_flag_mends_them(geotiff, case, fill):
    values = DEPTHS.copy()
    values[19:22, 9:12] = fill
    _, said = warned(case, geotiff(values))
    assert (
        f"the depth at 'A' comes from them. If they mark gaps, give --bathymetry-no-data {fill}"
        in said
    )
    problem, said = warned(case, geotiff(values), bathymetry_no_data=fill)
    assert problem.farm.turbines[0].riser_m == pytest.approx(50, abs=1)
    assert "no depth right at 'A'; took the nearest" in said
    assert "no value near the farm is -7" in warned(case, geotiff(values), bathymetry_no_data=-7)[1]


def test_the_no_data_value_may_be_the_stored_number(geotiff, case):
    packed = np.round(DEPTHS * 100).astype("int16")
    packed[19:22, 9:12] = 20_000
    farm = case(geotiff(packed, scales=0.01), bathymetry_no_data=20_000).farm
    assert farm.turbines[0].riser_m == pytest.approx(50, abs=1)


def moorpy_grid(xs=XS[::5], ys=YS[::5]):
    rows = [" ".join(map(str, [y, *depth(xs, 0 * xs + y)])) for y in ys]
    sizes = [f"nGridX {len(xs)}", f"nGridY {len(ys)}"]
    return "\n".join(["--- Depths ---", *sizes, " ".join(map(str, xs)), *rows])


def test_a_moorpy_grid(write, case, risers, refused):
    text = moorpy_grid()
    assert risers(write(text, "grid.txt")) == RISERS
    assert risers(write(moorpy_grid(ys=YS[::-3]).replace(" ", "\t"), "grid.txt")) == RISERS
    _, said = warned(case, write(f"{text}\n--- Soils ---", "grid.txt"))
    assert "left out 1 line after the 7 rows that nGridY gives: 12" in said
    assert "line 11: has 9 values" in refused(case, write(f"{text} 1", "grid.txt"))
    assert "but it has 6 rows" in refused(case, write(text.rpartition("\n")[0], "grid.txt"))


@pytest.mark.parametrize("node_offset", [0, 1])
def test_the_older_grid_of_gmt(netcdf, case, risers, refused, node_offset):
    def grid(width):
        margins = np.array([-50, 50]) * node_offset
        return netcdf(
            x_range=("side", XS[[0, 24]] + margins, {"units": "user_x_unit"}),
            y_range=("side", YS[[-1, 0]] + margins, {"units": "user_y_unit"}),
            z_range=("side", [-50, 0], {"units": "user_z_unit"}),
            spacing=("side", [100, 100], {}),
            dimension=("side", [width, len(YS)], {}),
            z=("xysize", -DEPTHS[:, :25].ravel(), {"node_offset": node_offset}),
        )

    assert risers(grid(25)) == RISERS
    assert "do not fit its 'z'" in refused(case, grid(24))


def test_parts_of_a_grid_that_are_not_read_are_named(netcdf, geotiff, write, case):
    grids = {"depth": ("y x", DEPTHS, {}), "slope": ("y x", DEPTHS, {})}
    assert (
        "variables not used: 'slope'"
        in warned(case, netcdf(x=("x", XS, {}), y=("y", YS, {}), **grids))[1]
    )
    _, said = warned(case, geotiff(np.where(XS[2] > XS, -9999, DEPTHS)))
    assert "left out 1 value of the kind that marks a gap: -9999" in said


def test_a_windio_grid_keeps_its_unit_and_names_its_other_keys(write, risers):
    depths = {"data": (DEPTHS / 0.3048).tolist(), "dims": ["y", "x"], "attrs": {"units": "ft"}}
    grid = {"x": XS.tolist(), "y": YS.tolist(), "depth": depths, "soil": []}
    found, said = warned(risers, write(json.dumps(grid), "bathymetry.yaml"))
    assert found == RISERS
    assert "keys not used: 'soil'" in said


def soundings(row, crs=CRS):
    xs, ys = np.stack(np.meshgrid(XS[::3], YS[::3])).reshape(2, -1)
    places = pyproj.Transformer.from_crs(CRS, crs, always_xy=True).transform(xs, ys)
    rows = zip(*places, depth(xs, ys), strict=True)
    return "\n".join(row.format(x=x, y=y, z=z, cm=z * 100, ft=z / 0.3048) for x, y, z in rows)


@pytest.mark.parametrize(
    ("header", "row", "crs"),
    [
        ("x,y,Depth (cm)", "{x},{y},{cm}", CRS),
        ("id,x,y,Depth (ft below MLLW)", "P,{x},{y},{ft}", CRS),
        ("id,x,y,depth", "P,{x},{y},{ft} ft", CRS),
        ("X (EPSG:23030),Y (EPSG:23030),depth", "{x},{y},{z}", "EPSG:23030"),
        ("lon (EPSG:4230),lat (EPSG:4230),depth", "{x},{y},{z}", "EPSG:4230"),
        ("# Survey in EPSG:32631, depths in EPSG:5861", "{x} {y} {z}", "EPSG:32631"),
    ],
)
def test_soundings_keep_the_unit_and_the_map_that_they_state(write, risers, header, row, crs):
    assert risers(write(f"{header}\n{soundings(row, crs)}", "a.xyz")) == RISERS


def test_soundings_in_an_unknown_or_a_mixed_unit_are_refused(write, case, refused):
    rows = soundings("{x},{y},{z}")
    assert "not known here" in refused(case, write(f"x,y,depth (yd)\n{rows}"))
    mixed = f"x,y,depth (m)\n{X},{Y},98 ft\n{rows}"
    assert "row 2, column 'depth (m)': is in ft" in refused(case, write(mixed))


def test_lines_and_columns_of_soundings_that_are_not_read_are_named(write, case):
    rows = soundings("{x},{y},{z},1")
    _, said = warned(case, write(f"Survey\nx,y,depth,quality\n{rows}\n# 1,2,3"))
    assert "columns not used: 'quality'" in said
    assert "left out 1 line above the soundings: 1" in said
    assert "left out 1 line with a comment: 124" in said
    _, said = warned(case, write(f"x,y,depth,quality\n{rows}\n{X},{Y},,1"))
    assert "left out 1 row without a depth: 123" in said
    assert "'quality'" in said


POINTS = np.column_stack([each[::3, ::3].ravel() for each in (*np.meshgrid(XS, YS), DEPTHS)])


@pytest.fixture
def layer(tmp_path):
    def layer(name, shapes, crs=CRS, **columns):
        kind = f"{shapes[0].geom_type} Z"
        values, path = list(columns.values()), tmp_path / name
        options = {"crs": crs, "geometry_type": kind, "driver": "KML" if ".kml" in name else None}
        pyogrio.raw.write(path, shapely.to_wkb(shapes), values, list(columns), **options)
        return path

    return layer


def test_soundings_in_the_z_of_points(layer, tmp_path, risers):
    assert risers(layer("a.shp", shapely.points(POINTS * [1, 1, -1]))) == RISERS
    assert risers(layer("b.gpkg", [shapely.MultiPoint(POINTS)])) == RISERS
    assert risers(layer("c.geojson", shapely.points(POINTS))) == RISERS
    in_feet = shapely.points(POINTS / [1, 1, 0.3048])
    assert risers(layer("d.gpkg", in_feet, crs=f"{CRS}+6358")) == RISERS
    assert risers(layer("e.kml", shapely.points(POINTS * [1, 1, -1]))) == RISERS
    drawing = ezdxf.new()
    for point in POINTS:
        drawing.modelspace().add_point(point)
    drawing.saveas(tmp_path / "f.dxf")
    assert risers(tmp_path / "f.dxf") == RISERS


def test_an_attribute_comes_before_z_unless_the_user_says_otherwise(layer, case, risers, refused):
    path = layer("a.gpkg", shapely.points(POINTS), depth=POINTS[:, 2] + 5)
    found, said = warned(risers, path)
    assert found == [riser + 5 for riser in RISERS]
    assert "left out 1 coordinate in favour of 'depth'" in said
    found, said = warned(risers, path, columns={"depth_m": "geometry z"})
    assert found == RISERS
    assert "columns not used: 'depth'" in said
    assert "'depth (m)'" in refused(case, layer("flat.gpkg", shapely.points(POINTS * [1, 1, 0])))


def test_points_without_a_z_are_named(write, risers):
    places = [[X, Y], *POINTS.tolist()]
    features = [{"geometry": {"type": "Point", "coordinates": place}} for place in places]
    found, said = warned(risers, write(json.dumps({"features": features}), "a.geojson"))
    assert found == RISERS
    assert "left out 1 feature without a point that has a Z: 1" in said


@pytest.mark.parametrize("name", ["mooring-grid.txt", "flat-list.nc", "z-points.gpkg"])
def test_risers_of_sample_files(name):
    files = Path(__file__).parent / "files" / "depths"
    farm = import_problem(files / "turbines.csv", crs="EPSG:32631", bathymetry=files / name).farm
    assert [farm.turbines[0].riser_m, farm.turbines[-1].riser_m] == [50, 64]
