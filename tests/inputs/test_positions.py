"""Tables of positions that name their own system, lack a header, or lack a price."""

import json
import math

import pytest

from owlgrid import import_problem
from owlgrid.building.plane import positions

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

ROW = [(470_000 + 1000 * n, 6_010_000) for n in range(3)]


@pytest.mark.parametrize(
    ("head", "more"),
    [
        ("X (EPSG:3857),Y (EPSG:3857)", ""),
        ("easting_epsg3857,northing_epsg3857", ""),
        ("X,Y\n[EPSG:3857],[EPSG:3857]", ""),
        ("Layout in EPSG:3857\nX,Y", ""),
        ("X,Y,EPSG", ",3857"),
    ],
)
def test_a_table_may_name_its_system(write, head, more):
    table = write(f"{head}\n334000,7170000{more}\n335000,7170000{more}")
    farm = import_problem(table, rated_mw=8).farm
    # Web Mercator stretches lengths by 1 / cos(54°).
    assert math.dist(*positions(farm.turbines)) == pytest.approx(589, abs=1)


def test_degrees_may_be_on_another_datum(write):
    def place(suffix):
        table = write(f"Lat{suffix},Lon{suffix},MW\n54,3,8")
        return positions(import_problem(table).farm.turbines)[0]

    assert 100 < math.dist(place(""), place(" (EPSG:4230)")) < 140


def test_two_systems_are_refused(write, refused):
    table = write("X (EPSG:3857),Y (EPSG:32631),MW\n334000,7170000,8")
    assert "in EPSG:32631 and EPSG:3857; use one" in refused(import_problem, table)


def test_the_us_turbine_database(write):
    table = "case_id,p_cap,t_cap,xlong,ylat\n301,30,6000,-71.54,41.11\n302,30,6000,-71.53,41.11"
    farm = import_problem(write(table)).farm
    assert [(t.id, t.rated_mw) for t in farm.turbines] == [("301", 6), ("302", 6)]
    assert farm.crs == "EPSG:32619"


@pytest.mark.parametrize(
    ("line", "first"),
    [
        ("E{n}\t{x}\t{y}\tMain\tModel 10 MW", "E0"),
        ("{x} {y}", "WT1"),
        ("{n};{x},0;{y},0;31,5", "0"),
        ("E{n},{y},{x}", "E0"),
        ("{n}E,{x},{y}", "0E"),
    ],
)
def test_a_layout_without_a_header(write, told, line, first):
    table = write("\n".join(line.format(n=n, x=x, y=y) for n, (x, y) in enumerate(ROW)))
    problem, text = told(import_problem, table, rated_mw=10)
    assert (positions(problem.farm.turbines), problem.farm.turbines[0].id) == (ROW, first)
    assert "!table.csv has no header; took column" in text


def test_without_a_header_what_is_unclear_must_be_named(write, refused):
    table = write("A,54.0,3.0,8\nB,54.01,3.0,8\nC,54.02,3.0,9")
    assert "they are called 'column 1' and so on" in refused(import_problem, table, rated_mw=8)
    columns = {"lat": "column 2", "lon": "column 3", "rated_mw": "column 4"}
    farm = import_problem(table, columns=columns).farm
    assert ([t.rated_mw for t in farm.turbines], farm.crs) == ([8, 8, 9], "EPSG:32631")
    unknown = write("Ost_ft,Nord_ft\n" + "\n".join(f"{x},{y}" for x, y in ROW))
    assert "needs a header" in refused(import_problem, unknown, rated_mw=8)


@pytest.mark.parametrize("in_properties", [False, True])
def test_features_of_merged_layers_are_numbered_anew(write, in_properties):
    def feature(number, kind, place):
        own = {"id": number}
        properties = {"type": kind} | (own if in_properties else {})
        geometry = {"type": "Point", "coordinates": place}
        return {"properties": properties, "geometry": geometry} | ({} if in_properties else own)

    features = [feature(1, "substation", (470_500, 6_010_500))]
    features += [feature(n, "turbine", place) for n, place in enumerate(ROW, 1)]
    path = write(json.dumps({"features": features}), "merged.geojson")
    farm = import_problem(path, rated_mw=10).farm
    assert (positions(farm.turbines), len(farm.sites)) == (ROW, 1)
    assert len({each.id for each in (*farm.turbines, *farm.sites)}) == 4


@pytest.fixture
def to_shore(write):
    def to_shore(sites, transformers=True):
        cables = "id,class,MW,€/m\na,medium,40,100\nb,high AC,200,900"
        return import_problem(
            write("x,y,MW\n0,0,8\n1000,0,8", "farm.csv"),
            sites=write(sites, "sites.csv"),
            cables=write(cables, "cables.csv"),
            transformers=write("MW,cost\n50,1e6", "units.csv") if transformers else None,
            shore=(9000, 0),
        )

    return to_shore


def test_a_collection_point_is_offered_only_at_a_price(to_shore, told):
    sites = "id,x,y,cost,collection point cost\nP,0,900,5e6,\nQ,0,-900,5e6,0\nR,900,900,5e6,1e6"
    problem, text = told(to_shore, sites)
    assert [site.substation_only for site in problem.farm.sites] == [True, False, False]
    assert "!Only a substation may be built at 'P' (substation_only)" in text


def test_without_transformers_the_collection_point_stays(to_shore, told):
    problem, text = told(to_shore, "x,y,cost\n0,900,5e6", transformers=False)
    assert not problem.farm.sites[0].substation_only
    assert "still offered, since the catalog has no transformers" in text


def test_an_unpriced_collection_point_does_not_win(to_shore, client):
    layout = client.solve(to_shore("x,y,cost\n0,900,5e6")).layout
    assert layout.platforms[0].transformer_count == 1
