"""What the map points out: broken rules, required and forbidden routes, and changed cables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

from owlgrid.design import Design, connections
from owlgrid.drawing import svg, symbols
from owlgrid.drawing.legend import stroke_at
from owlgrid.drawing.scales import along, longest_leg
from owlgrid.drawing.surface import Surface
from owlgrid.drawing.svg import Pixel
from owlgrid.editing.routes import changes, ends_of
from owlgrid.text import span
from owlgrid.v1.evaluate_pb2 import Violation
from owlgrid.v1.problem_pb2 import Problem

_MOST_NAMED = 12


def draw_violations(surface: Surface, violations: Sequence[Violation]) -> None:
    """At its place, or else at each turbine and site that it names."""
    named = {id_ for each in violations if not each.HasField("at") for id_ in each.ids}
    for id_ in sorted(named & surface.nodes.keys()):
        symbols.breach(svg.group(surface.sea, "breach"), surface.nodes[id_])
        surface.legend["Named in a broken rule"] = symbols.breach
    for at, here in _by_place(surface, violations).items():
        lines = [words for each in here for words in (each.rule, each.message)]
        radius = 18 if at in surface.nodes.values() else 12  # It must show round a platform.
        symbols.violation(svg.group(surface.sea, "violation", lines), at, radius)
        surface.labeller.avoid_box(at, 1.6 * radius, 1.6 * radius)
        surface.legend["Place of a broken rule"] = symbols.violation


def name_violations(surface: Surface, violations: Sequence[Violation]) -> None:
    if len(placed := _by_place(surface, violations)) <= _MOST_NAMED:
        for at, here in placed.items():
            rules = list(dict.fromkeys(each.rule for each in here))
            surface.name(at, 16, rules, fill=symbols.ALARM, font_weight=600)


def _by_place(surface: Surface, violations: Sequence[Violation]) -> dict[Pixel, list[Violation]]:
    placed: dict[Pixel, list[Violation]] = {}
    for each in violations:
        if each.HasField("at") and surface.frame.shows(at := surface.pixel(each.at)):
            placed.setdefault(at, []).append(each)
    return placed


def draw_changes(surface: Surface, problem: Problem, design: Design) -> None:
    """The array cables in which an edited layout differs from its baseline."""
    if not (design.baseline and design.layout.cables):
        return
    old, new = (_array_courses(surface, problem, each) for each in (design.baseline, design))
    for before, after in changes(design.baseline.layout, design.layout):
        if after and (course := new.get(ends_of(after))):
            symbols.changed(svg.group(surface.sea, "changed"), course, surface.zoom)
            surface.legend["New or changed"] = lambda on, at: symbols.changed(on, stroke_at(at))
        elif before and (course := old.get(ends_of(before))):
            layer = svg.group(surface.sea, "removed", [span(before.a, before.b), "Removed"])
            symbols.removed(layer, course, surface.zoom)
            surface.legend["Removed"] = lambda on, at: symbols.removed(on, stroke_at(at))


def _array_courses(
    surface: Surface, problem: Problem, design: Design
) -> dict[frozenset[str], list[Pixel]]:
    return {
        ends_of(each.cable): [surface.frame.pixel(at) for at in each.course]
        for each in connections(problem, design)
        if not each.is_export
    }


def draw_fixed_routes(surface: Surface, problem: Problem, design: Design) -> None:
    """A route that has a cable is marked on it. Any other gets a dotted line."""
    rules, courses = problem.rules, _array_courses(surface, problem, design)
    if design.edits:  # Kept routes are nearly all, so they go unmarked.
        rules = replace(design.edits, keep=None, free=()).apply(problem).rules
    size = 2.5 + 3 * surface.zoom
    for kind, routes, symbol in (
        ("required", rules.required_routes, symbols.required),
        ("forbidden", rules.forbidden_routes, symbols.forbidden),
    ):
        for route in routes:
            if not {route.a, route.b} <= surface.nodes.keys():
                continue
            words = f"{kind.capitalize()} route"
            layer = svg.group(surface.sea, kind, [span(route.a, route.b), words])
            if course := courses.get(ends_of(route)):
                start, end = longest_leg(course)
                # The middle of a cable may bear its type's number.
                at = along(start, end, 0.5 if math.dist(start, end) < 8 * size else 0.3)
            else:
                ends = surface.nodes[route.a], surface.nodes[route.b]
                symbols.route_without_cable(layer, ends)
                surface.labeller.avoid_line(ends)
                at = along(*ends, 0.5)
            symbol(layer, at, size)
            surface.labeller.avoid_box(at, 2 * size, 2 * size)
            surface.legend[words] = _required_sample if kind == "required" else _forbidden_sample


def _required_sample(layer: Element, at: Pixel) -> None:
    symbols.cable(layer, stroke_at(at), symbols.NEUTRAL_PEN)
    symbols.required(layer, at)


def _forbidden_sample(layer: Element, at: Pixel) -> None:
    symbols.route_without_cable(layer, stroke_at(at))
    symbols.forbidden(layer, at)
