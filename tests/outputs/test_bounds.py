from xml.etree import ElementTree

import pytest

import owlgrid
from owlgrid.v1.solve_pb2 import Progress

RUN = [
    Progress(elapsed_s=0),
    Progress(elapsed_s=1, upper_bound=9e6),
    Progress(elapsed_s=2, upper_bound=2_040_000, lower_bound=0),
    Progress(elapsed_s=4, upper_bound=2_020_000, lower_bound=1_960_000),
    Progress(elapsed_s=10, upper_bound=2_020_000, lower_bound=2_000_000),
]


def draw(progress):
    return ElementTree.fromstring(owlgrid.bounds_svg(progress))


def test_the_curves_end_where_the_axes_say():
    picture = draw(RUN)
    labels = {text.text: text for text in picture.find(".//*[@class='axes']").findall("{*}text")}
    curves = picture.findall(".//*[@class='bound']/{*}polyline")
    for curve, value in zip(curves, ["2,020,000", "2,000,000"], strict=True):
        end = tuple(map(float, curve.get("points").split()[-1].split(",")))
        expected = float(labels["10"].get("x")), float(labels[value].get("y"))
        assert end == pytest.approx(expected, abs=0.1)
    assert "gap 0.99%" in "".join(picture.itertext())


def test_named_runs_differ_in_shape_and_each_has_its_gap():
    picture = draw({"<b>auto</b>": RUN, "search": RUN[:2], "nothing": []})
    legend = [text.text for text in picture.findall(".//*[@class='legend']/{*}text")]
    assert legend[:3] == ["<b>auto</b>, gap 0.99%", "search, no bound", "nothing, no layout"]
    marks = picture.findall(".//*[@class='legend']/{*}polygon")
    assert len({len(mark.get("points").split()) for mark in marks}) == 3


@pytest.mark.parametrize(
    ("progress", "words"),
    [
        ([], "No bounds were found."),
        ({}, "No bounds were found."),
        ([Progress(upper_bound=0, lower_bound=0)], "gap 0.00%"),
        ([Progress(elapsed_s=3, lower_bound=0.25)], "Lower bound: 0.25, no layout"),
    ],
)
def test_runs_with_little_to_show(progress, words):
    assert words in "".join(draw(progress).itertext())
