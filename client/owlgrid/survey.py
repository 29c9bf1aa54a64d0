"""What files say about a farm, each in its own coordinates, before it is put on one map."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

from owlgrid.v1.problem_pb2 import CableType, Point, Shore, Site, Turbine

Thing = TypeVar("Thing", Turbine, Site, Shore, Point)


@dataclass
class Located(Generic[Thing]):
    """Things from one `source`, whose x_m and y_m are for now east and north in `crs`.

    An empty `crs` means that the source does not say. `likely_crs` is then what it suggests.
    With `bare_axes` it calls them only x and y, which on some maps are north and east.
    With `straight_edges` they are corners, joined by lines that are straight in `crs`.
    """

    source: str
    things: list[Thing]
    crs: str = ""
    likely_crs: str = ""
    bare_axes: bool = False
    straight_edges: bool = False


@dataclass
class Survey:
    """The parts of a case that come from files. A boundary may have several parcels."""

    turbines: Located[Turbine]
    name: str = ""
    sites: list[Located[Site]] = field(default_factory=list)
    shore: Located[Shore] | None = None
    parcels: list[Located[Point]] = field(default_factory=list)
    obstacles: list[Located[Point]] = field(default_factory=list)
    cables: list[CableType] = field(default_factory=list)
