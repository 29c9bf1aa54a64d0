"""Headings, units and folder names as other programs and other countries write them."""

import math

import pyproj
import pytest

from owlgrid import import_problem, read_wind_speeds
from owlgrid.building.plane import positions

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

PAIR = [(470_000, 6_010_000), (471_000, 6_010_000)]


@pytest.fixture
def turbines(write):
    return write("x,y,MW\n" + "".join(f"{x},{y},10\n" for x, y in PAIR), "turbines.csv")


@pytest.mark.parametrize(
    ("header", "code"),
    [
        ("POINT_X,POINT_Y", 32631),
        ("xcoord,ycoord", 32631),
        ("X (Web Mercator),Y (Web Mercator)", 3857),
        ("Easting Pseudo-Mercator (m),Northing Pseudo-Mercator (m)", 3857),
    ],
)
def test_positions_under_the_headings_of_gis_programs(write, header, code):
    convert = pyproj.Transformer.from_crs(32631, code, always_xy=True).transform
    path = write("\n".join([header, *("{:.3f},{:.3f}".format(*convert(*p)) for p in PAIR)]))
    farm = import_problem(path, rated_mw=10).farm
    assert math.dist(*positions(farm.turbines)) == pytest.approx(1000, abs=0.01)


def test_degrees_are_on_the_datum_that_their_headings_name(write):
    convert = pyproj.Transformer.from_crs(32631, 4230, always_xy=True).transform
    rows = ("{:.8f},{:.8f}".format(*convert(*place)) for place in PAIR)
    farm = import_problem(write("\n".join(["Lon (ED50),Lat (ED50)", *rows])), rated_mw=10).farm
    assert math.dist(positions(farm.turbines)[0], PAIR[0]) < 5


def test_a_range_of_voltages_counts_as_its_highest_voltage(write, told, turbines):
    cables = write("Cable;Rated voltage;Current (A);Cost (€/m)\na;36/60-69 (72,5) kV;600;350\n")
    problem = import_problem(turbines, cables=cables, voltage_kv=66)
    assert problem.catalog.cables[0].rated_mw == pytest.approx(68.59, abs=0.01)
    assert "72.5 kV was kept" in told(import_problem, turbines, cables=cables)[1]


def test_a_datum_may_come_before_the_unit_of_depth(write, turbines):
    steps = range(-4, 8)
    rows = [f"{470_000 + 400 * i};{6_010_000 + 400 * j};100" for i in steps for j in steps]
    soundings = write("\n".join(["Easting;Northing;Depth LAT [ft]", *rows]))
    farm = import_problem(turbines, bathymetry=soundings).farm
    assert farm.turbines[1].riser_m == pytest.approx(50.48, abs=0.1)


@pytest.mark.parametrize("unit", ["Knoten", "nœuds", "knopen"])
def test_knots_in_other_languages(write, unit):
    series = "\n12\n30\n7\n19\n"
    known = read_wind_speeds(write(f"wind speed (knots){series}"))
    assert read_wind_speeds(write(f"wind speed ({unit}){series}")) == known


def test_cumulative_frequencies_are_not_offered_as_frequencies(write, refused):
    rows = "".join(f"{speed},{10 * speed}\n" for speed in range(11))
    message = refused(read_wind_speeds, write(f"Wind speed (m/s),Cumulative (%)\n{rows}"))
    assert "'Cumulative (%)' is cumulative, so add one with each bin's own share" in message


def test_folders_of_one_name_are_chosen_by_their_path_or_all_together(write, refused):
    point = "<Placemark><Point><coordinates>2.0{},54.0{}</coordinates></Point></Placemark>"
    folders = "".join(
        f"<Folder><name>Phase {n}</name><Folder><name>Turbines</name>"
        f"{point.format(n, 1)}{point.format(n, 2)}</Folder></Folder>"
        for n in (1, 2)
    )
    path = write(f"<kml><Document>{folders}</Document></kml>", "farm.kml")
    message = refused(import_problem, path, rated_mw=10)
    assert "could be 'Phase 1/Turbines' or 'Phase 2/Turbines'" in message
    assert len(import_problem(f"{path}#Phase 2/Turbines", rated_mw=10).farm.turbines) == 2
    assert len(import_problem(f"{path}#Turbines", rated_mw=10).farm.turbines) == 4
