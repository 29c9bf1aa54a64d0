"""A layout together with what the service said of it: the input of every report and picture."""

from dataclasses import dataclass, field

from owlgrid.editing.edits import Edits
from owlgrid.equipment import charging_types
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.lengths import Length, Lengths
from owlgrid.v1 import layout_pb2
from owlgrid.v1.evaluate_pb2 import EvaluateResponse
from owlgrid.v1.layout_pb2 import AssetCrossing, Cable, Component, Layout
from owlgrid.v1.problem_pb2 import (
    VOLTAGE_CLASS_HIGH_DC,
    Asset,
    Farm,
    Polygon,
    Problem,
    Shore,
    Site,
    Turbine,
    Zone,
)
from owlgrid.v1.solve_pb2 import Result

Position = tuple[float, float]

KIND_NAMES = {
    layout_pb2.COMPONENT_KIND_ARRAY_CABLE: "array cable",
    layout_pb2.COMPONENT_KIND_TIE: "tie",
    layout_pb2.COMPONENT_KIND_EXPORT_CABLE: "export cable",
    layout_pb2.COMPONENT_KIND_TRANSFORMER: "transformer",
    layout_pb2.COMPONENT_KIND_PLATFORM: "platform",
    layout_pb2.COMPONENT_KIND_SWITCH_BAY: "switch bay",
    layout_pb2.COMPONENT_KIND_TURBINE_EQUIPMENT: "turbine equipment",
}


@dataclass(frozen=True)
class Design:
    """A layout, its evaluation, a name to show, and the solve that found it, if one did.

    The design of an edited solve has its `edits`, and the `baseline` that gives their cost.
    """

    layout: Layout
    evaluation: EvaluateResponse = field(default_factory=EvaluateResponse)
    name: str = ""
    result: Result | None = None
    edits: Edits | None = None
    baseline: "Design | None" = None

    @classmethod
    def from_result(cls, result: Result, name: str = "") -> "Design":
        """The layout of a solve, with the costs and reliability figures that came with it."""
        evaluation = EvaluateResponse(
            cost=result.cost if result.HasField("cost") else None,
            reliability=result.reliability if result.HasField("reliability") else None,
        )
        return cls(result.layout, evaluation, name, result)


def as_design(problem: Problem, subject: Design | Result | Layout) -> Design:
    """The subject as a Design, or an InvalidInputError if it belongs to another farm."""
    if isinstance(subject, Result):
        subject = Design.from_result(subject)
    elif isinstance(subject, Layout):
        subject = Design(subject)
    known, sites = places(problem.farm), {site.id for site in problem.farm.sites}
    faults = [
        Fault(f"layout.cables[{index}].{end}", f"{name!r} is not in the farm")
        for index, cable in enumerate(subject.layout.cables)
        for end, name in (("a", cable.a), ("b", cable.b))
        if name not in known
    ] + [
        Fault(f"layout.platforms[{index}].site", f"{platform.site!r} is not a site of the farm")
        for index, platform in enumerate(subject.layout.platforms)
        if platform.site not in sites
    ]
    if faults:
        raise InvalidInputError(faults)
    return subject


def places(farm: Farm) -> dict[str, Position]:
    """The position of each turbine, each site and the shore, by id."""
    things: list[Turbine | Site | Shore] = [*farm.turbines, *farm.sites]
    if farm.HasField("shore"):
        things.append(farm.shore)
    return {thing.id: (thing.x_m, thing.y_m) for thing in things}


def corners(polygon: Polygon | Zone | Asset) -> list[Position]:
    return [(point.x_m, point.y_m) for point in polygon.points]


@dataclass(frozen=True)
class Connection:
    """A cable of a layout, placed on the map. `figures` is None until the layout is evaluated.

    `rated_mw` is what charging leaves of `nominal_mw`. Both cover all its parallel cables.
    """

    cable: Cable
    kind: layout_pb2.ComponentKind.ValueType
    course: list[Position]
    rated_mw: float | None
    figures: Component | None
    nominal_mw: float | None = None
    voltage_kv: float | None = None
    length: Length = field(default=Length(0.0, 0.0, 0.0))

    @property
    def count(self) -> int:
        return self.cable.count or 1

    @property
    def is_export(self) -> bool:
        return self.kind == layout_pb2.COMPONENT_KIND_EXPORT_CABLE

    @property
    def length_m(self) -> float:
        """Of one cable, with slack and risers."""
        return self.figures.length_m if self.figures else self.length.installed_m

    @property
    def intact_flow_mw(self) -> float:
        """What a tie carries in the strongest wind with nothing failed. For most, that is 0."""
        return self.figures.intact_flow_mw if self.figures else 0.0

    @property
    def charging_mvar(self) -> float:
        return self.figures.charging_mvar if self.figures else 0.0

    @property
    def zones_m(self) -> dict[str, float]:
        """The metres of its course in each zone that it enters."""
        return {each.zone: each.length_m for each in self.figures.zones} if self.figures else {}

    @property
    def crossings(self) -> list[AssetCrossing]:
        return list(self.figures.crossings) if self.figures else []


def connections(problem: Problem, design: Design) -> list[Connection]:
    """The layout's cables in order."""
    positions, lengths = places(problem.farm), Lengths(problem)
    ratings = {cable.id: cable.rated_mw for cable in problem.catalog.cables}
    voltages = {cable.id: cable.voltage_kv for cable in problem.catalog.cables if cable.voltage_kv}
    charging = charging_types(problem.catalog, problem.farm)
    components = iter(design.evaluation.reliability.components)
    laid = []
    for cable in design.layout.cables:
        course = [positions[cable.a], *((at.x_m, at.y_m) for at in cable.via), positions[cable.b]]
        figures = next(components, None)
        nominal_mw = ratings[cable.type] * (cable.count or 1) if cable.type in ratings else None
        kind, length = _kind(problem.farm, cable), lengths.of(cable, course)
        # Only the service knows what charging leaves, and older results state no rating.
        is_derated = cable.type in charging and kind == layout_pb2.COMPONENT_KIND_EXPORT_CABLE
        rated_mw = None if is_derated else nominal_mw
        if figures and (figures.rated_mw or figures.charging_mvar):
            rated_mw = figures.rated_mw
        kv = voltages.get(cable.type)
        laid.append(Connection(cable, kind, course, rated_mw, figures, nominal_mw, kv, length))
    return laid


def _kind(farm: Farm, cable: Cable) -> layout_pb2.ComponentKind.ValueType:
    if farm.HasField("shore") and farm.shore.id in (cable.a, cable.b):
        return layout_pb2.COMPONENT_KIND_EXPORT_CABLE
    if cable.normally_open:
        return layout_pb2.COMPONENT_KIND_TIE
    return layout_pb2.COMPONENT_KIND_ARRAY_CABLE


def platform_kind(problem: Problem, platform: layout_pb2.Platform) -> str:
    """What an engineer calls this platform."""
    if platform.transformer_type in converter_types(problem):
        return "converter station"
    if platform.transformer_type or not problem.farm.HasField("shore"):
        return "substation"
    return "collection point"


def converter_types(problem: Problem) -> set[str]:
    return {
        unit.id for unit in problem.catalog.transformers if unit.output == VOLTAGE_CLASS_HIGH_DC
    }
