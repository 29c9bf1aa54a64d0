import itertools
import math
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import owlgrid
from owlgrid.text import DASH, printable
from tests.outputs.farms import (
    EAST,
    NORTH,
    PIPELINE,
    ROCK,
    SAND,
    TRICKY_NAMES,
    engineered_farm,
    grid_farm,
)


def draw(problem, layout=None):
    return ElementTree.fromstring(owlgrid.map_svg(problem, layout))


def of_class(picture, name):
    return picture.findall(f".//*[@class='{name}']")


def by_title(picture, name):
    return {g.findtext("{*}title").splitlines()[0]: g for g in of_class(picture, name)}


def points(shape):
    return [tuple(map(float, pair.split(","))) for pair in shape.get("points").split()]


def centre(turbine):
    return tuple(float(turbine.find("{*}circle").get(axis)) for axis in ("cx", "cy"))


def stroke(cable):
    return cable.findall("{*}polyline")[1]


def test_distances_agree_with_the_scale_bar_and_north_is_up(grid):
    picture = draw(*grid)
    turbines = {name: centre(g) for name, g in by_title(picture, "turbine").items()}
    (scale,) = of_class(picture, "scale")
    bar = points(scale.find("{*}polyline"))
    pixels_per_km = (bar[-1][0] - bar[0][0]) / float(scale.findtext("{*}text").removesuffix(" km"))
    x, y = turbines["A01"]
    assert turbines["D06"] == pytest.approx((x + 5 * pixels_per_km, y - 3 * pixels_per_km), abs=0.5)


def test_everything_in_the_case_and_the_layout_is_drawn(grid):
    picture = draw(*grid)
    expected = {"turbine": 24, "cable": 27, "platform": 1, "site": 1, "boundary": 1, "obstacle": 1}
    assert {name: len(of_class(picture, name)) for name in expected} == expected
    cables = by_title(picture, "cable")
    dashed = {name[:3] for name, cable in cables.items() if stroke(cable).get("stroke-dasharray")}
    assert dashed == {"B06", "D06"}
    assert len(points(stroke(cables[f"A03 {DASH} A02"]))) == 3


@pytest.mark.parametrize("from_the_shore", [False, True])
def test_an_export_cable_runs_off_the_edge_towards_a_far_shore(from_the_shore):
    problem, layout = grid_farm(2, 4, 2)
    if from_the_shore:
        layout.cables[-1].a, layout.cables[-1].b = "Landfall", "West"
    picture = draw(problem, layout)
    (x1, y1), (x2, y2) = points(stroke(of_class(picture, "cable")[0]))
    assert not of_class(picture, "shore")
    assert 0 < x2 < 20
    assert (y2 - y1) / (x1 - x2) == pytest.approx(20_500 / 78_000, abs=0.01)


def test_a_near_shore_is_on_the_map():
    problem, layout = grid_farm(2, 4, 2)
    problem.farm.shore.x_m, problem.farm.shore.y_m = EAST - 4000, NORTH
    assert list(by_title(draw(problem, layout), "shore")) == ["Landfall"]


def test_fifteen_types_differ_without_colour(large):
    _, design = large
    drawn = by_title(draw(*large), "cable")
    looks = {
        cable.type: (g.findtext("{*}text"), float(stroke(g).get("stroke-width")), grey(stroke(g)))
        for cable in design.layout.cables[15:30]
        for g in [drawn[f"{cable.a} {DASH} {cable.b}"]]
    }
    numbers, widths, greys = zip(*(looks[f"C{rank}"] for rank in range(1, 16)), strict=True)
    assert numbers == tuple(str(rank) for rank in range(1, 16))
    assert all(a < b for a, b in itertools.pairwise(widths))
    assert all(a > b for a, b in itertools.pairwise(greys))


def grey(line):
    red, green, blue = ((value / 255) ** 2.2 for value in bytes.fromhex(line.get("stroke")[1:]))
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def test_turbines_in_a_violation_are_marked(evaluated):
    problem, layout = grid_farm(2, 4, 2)
    layout.cables[1].type = "C1"
    picture = draw(*evaluated(problem, layout))
    turbines = by_title(picture, "turbine")
    marked = {centre(mark) for mark in of_class(picture, "breach")}
    assert marked == {centre(turbines["A01"]), centre(turbines["A02"])}


def test_the_seabed_is_named_and_each_crossing_is_marked_on_its_asset(engineered):
    picture = draw(*engineered)
    assert list(by_title(picture, "zone")) == [ROCK, SAND]
    names = {text.text for text in of_class(picture, "names")[0]}
    assert ROCK in names
    assert not {element.tag.partition("}")[2] for element in picture.iter()} & {"script", "img"}
    (x, _), _ = points(by_title(picture, "asset")[PIPELINE].find("{*}polyline"))
    rows = [centre(by_title(picture, "turbine")[name])[1] for name in ("A01", "B01")]
    marks = [middle(mark) for mark in of_class(picture, "crossing")]
    assert marks == [pytest.approx((x, y), abs=0.2) for y in rows]
    assert list(by_title(picture, "required")) == [f"A01 {DASH} A02"]
    assert list(by_title(picture, "forbidden")) == [f"A02 {DASH} B02"]


def middle(mark):
    corners = points(mark.find("{*}polygon"))
    return tuple(sum(axis) / len(corners) for axis in zip(*corners, strict=True))


def test_an_export_cable_follows_its_course_and_shows_its_derated_rating(engineered):
    picture = draw(*engineered)
    site, bend, edge = points(stroke(by_title(picture, "cable")[f"West {DASH} Landfall"]))
    assert (site[1] - bend[1]) / (site[0] - bend[0]) == pytest.approx(1.5, abs=0.01)
    assert edge[0] < bend[0]
    legend = "|".join(of_class(picture, "legend")[0].itertext())
    rated_mw = engineered[1].evaluation.reliability.components[9].rated_mw / 2
    assert f"Export HV, {rated_mw:.1f} MW after charging" in legend
    assert "C1, 66 kV, 10 MW" in legend


def test_a_violation_with_a_place_is_marked_there(evaluated):
    problem, layout = engineered_farm()
    problem.rules.forbidden_routes.add(a="B03", b="B04")
    picture = draw(*evaluated(problem, layout))
    (x1, y), (x2, _) = (centre(by_title(picture, "turbine")[name]) for name in ("B03", "B04"))
    mark = by_title(picture, "violation")["forbidden_route"]
    assert middle(mark) == pytest.approx(((x1 + x2) / 2, y), abs=0.2)


def test_names_stay_text(tricky):
    picture = draw(*tricky)
    assert not {element.tag.partition("}")[2] for element in picture.iter()} & {"script", "img"}
    text = "".join(picture.itertext())
    assert all(printable(name) in text for name in TRICKY_NAMES)


def test_a_notebook_shows_the_map_inline(grid):
    picture = owlgrid.map_svg(*grid)
    assert picture._repr_svg_() == picture
    assert picture.startswith("<svg")


def test_a_layout_of_another_farm_is_refused():
    problem, layout = grid_farm(2, 4, 2)
    layout.cables[3].b = "Z99"
    with pytest.raises(owlgrid.InvalidInputError, match=r"layout\.cables\[3\]\.b: 'Z99'"):
        owlgrid.map_svg(problem, layout)


metres = st.integers(-3, 3) | st.integers(-(10**7), 10**7)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(metres, metres), min_size=3, max_size=7, unique=True), st.text())
def test_any_farm_gives_well_formed_svg_with_every_turbine_in_view(positions, name):
    problem, layout = owlgrid.Problem(), owlgrid.Layout()
    farm = problem.farm
    (farm.shore.x_m, farm.shore.y_m), site, *turbines = positions
    farm.name, farm.shore.id = name, f"{name}shore"
    farm.sites.add(id=f"{name}site", x_m=site[0], y_m=site[1])
    layout.cables.add(a=f"{name}site", b=farm.shore.id, type=name)
    for index, (x, y) in enumerate(turbines):
        farm.turbines.add(id=f"{name}{index}", x_m=x, y_m=y)
        layout.cables.add(a=f"{name}{index}", b=f"{name}site", type=f"{name}{index}")
    picture = draw(problem, layout)
    window = picture.find("{*}svg")
    for x, y in map(centre, of_class(picture, "turbine")):
        assert 20 < x < float(window.get("width")) - 20
        assert 20 < y < float(window.get("height")) - 20
    for cable in of_class(picture, "cable"):
        assert all(math.hypot(*point) < 2000 for point in points(stroke(cable)))
