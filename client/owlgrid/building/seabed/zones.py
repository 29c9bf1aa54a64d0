"""Adds the zones and the assets in some files to a farm."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import shapely

from owlgrid._importing.mending import mended
from owlgrid._importing.placing import MARGIN_M, place, reach
from owlgrid._importing.shapes import Shape, Shapes, read_shapes
from owlgrid.building.seabed.options import SeabedOptions
from owlgrid.building.seabed.outlines import (
    parts,
    plain_polygons,
    points_of,
    simplified,
)
from owlgrid.building.seabed.projection import CaseMap
from owlgrid.files.text import FilePath, quote, quote_some, warn
from owlgrid.tables.catalog import doubt_bare_cost
from owlgrid.tables.header import Schema
from owlgrid.tables.seabed import ASSETS, ZONES
from owlgrid.tables.sheets import split_sheet_name
from owlgrid.tables.table import Dialect, Table
from owlgrid.text import counted, printable

_LONGEST_ID = 200
# Neighbours that were drawn by hand overlap a little.
_NOTABLE_OVERLAP = 0.01


@dataclass(frozen=True)
class _Feature:
    """On the case's map. `values` go by the keys of their columns, and are None if not given."""

    name: str
    shape: shapely.Geometry
    values: dict[str, float | None]


def add_zones(case: CaseMap, options: SeabedOptions, dialect: Dialect) -> None:
    defaults = {"cost": options.zone_cost_per_m, "factor": options.zone_failure_factor}
    features = _read_all(options.zones, ZONES, defaults, case, dialect)
    _warn_of_overlaps(features)
    for name, polygon, values in _pieces(features, ZONES, case, options.simplify_m):
        case.farm.zones.add(
            id=name,
            points=points_of(polygon),
            extra_cost_per_m=values["cost"],
            failure_factor=values["factor"],
        )
    if idle := [
        f.name for f in features if not f.values["cost"] and f.values["factor"] in (None, 1)
    ]:
        warn(
            f"A zone with no extra cost and no failure factor does nothing: {quote_some(idle)}. "
            "Give --zone-cost-per-m or --zone-failure-factor, or name an attribute as in "
            "--column extra_cost_per_m=HEADING."
        )


def add_assets(case: CaseMap, options: SeabedOptions, dialect: Dialect) -> None:
    defaults = {"crossing": options.crossing_cost}
    features = _read_all(options.assets, ASSETS, defaults, case, dialect)
    for name, line, values in _pieces(features, ASSETS, case, options.simplify_m):
        case.farm.assets.add(id=name, points=points_of(line), crossing_cost=values["crossing"])
    if idle := [feature.name for feature in features if not feature.values["crossing"]]:
        warn(
            f"An asset with no crossing cost does nothing: {quote_some(idle)}. Give "
            "--crossing-cost, or name an attribute as in --column crossing_cost=HEADING."
        )


def unique_ids(names: Sequence[str], taken: Iterable[str] = ()) -> list[str]:
    """A name that comes again gets a number, as in "rock (2)"."""
    used, given, ids = set(taken), set(names), []
    for name in names:
        unique, count = name, 1
        while unique in used or (count > 1 and unique in given):
            count += 1
            unique = f"{name} ({count})"
        used.add(unique)
        ids.append(unique)
    return ids


def _read_all(
    paths: Sequence[FilePath],
    schema: Schema,
    defaults: dict[str, float | None],
    case: CaseMap,
    dialect: Dialect,
) -> list[_Feature]:
    distinct: dict[object, _Feature] = {}
    for path in paths:
        found = read_shapes(path, schema, dialect, "areas" if schema is ZONES else "lines")
        table, (file, layer) = found.table, split_sheet_name(path)
        if schema is ASSETS:
            found = replace(
                found, shapes=[s for each in found.shapes for s in _sections(table, each)]
            )
        counts = {shape.rows[0]: count for count, shape in enumerate(found.shapes, 1)}
        for shape, geometry in _near_farm(found, case):
            name = printable(" ".join(shape.name.strip("\0").split()))[:_LONGEST_ID]
            values = {key: _value(table, shape, key, usual) for key, usual in defaults.items()}
            numbered = f"{layer or file.stem} {counts[shape.rows[0]]}"
            feature = _Feature(name or numbered, geometry, values)
            key = name, shapely.normalize(geometry).wkb, *values.values()
            if distinct.setdefault(key, feature) is not feature:
                table._leave_out(
                    shape.rows, f"with exact copies of {schema.subject}, which would add"
                )
        table.finish()
    return list(distinct.values())


def _sections(table: Table, route: Shape) -> Iterator[Shape]:
    """A route list in parts, each of which runs on to the point where the price changes."""
    if len(route.rows) == 1:
        yield route
        return
    start, price = 0, None
    for index, row in enumerate(route.rows[:-1]):
        if (own := table.stated(row, "crossing")) is not None and price not in (None, own):
            line = route.lines[0][start : index + 1]
            yield replace(route, rows=route.rows[start:index], lines=[line])
            start = index
        price = price if own is None else own
    yield replace(route, rows=route.rows[start:], lines=[route.lines[0][start:]])


def _value(table: Table, shape: Shape, key: str, default: float | None) -> float | None:
    rows = shape.rows
    stated = {table.stated(row, key) for row in rows} - {None}
    if len(stated) > 1:
        table.reject(rows[0], key, "differs between the points of one shape")
    if (value := next(iter(stated), None)) is None:
        return default
    if key == "cost":
        doubt_bare_cost(table, rows[0], value)
    return value


def _near_farm(found: Shapes, case: CaseMap) -> list[tuple[Shape, shapely.Geometry]]:
    """What lies round the farm and its way to the shore, cut out on the case's map."""
    table, region = found.table, case.surroundings(MARGIN_M, to_shore=True)
    near, cut = [], 0
    for shape in place(found, case.farm, case.default_crs, case.turbines_source):
        whole = mended(shape, table.where(shape.rows[0]))
        is_within = region.covers(whole)
        inside = whole if is_within else whole.intersection(region)
        if not (kept := parts(inside, "LineString" if shape.lines else "Polygon")):
            table._leave_out(shape.rows, f"more than {reach(case.farm)}")
        elif shape.lines:
            near.append((shape, shapely.line_merge(shapely.MultiLineString(kept))))
        else:
            near.append((shape, shapely.MultiPolygon(kept)))
        cut += bool(kept) and not is_within
    if cut:
        warn(f"{table.source}: cut off {counted(cut, 'feature')} about {reach(case.farm)}.")
    return near


def _pieces(
    features: list[_Feature], schema: Schema, case: CaseMap, simplify_m: float | None
) -> Iterator[tuple[str, shapely.Geometry, dict[str, float | None]]]:
    """Simple lines or polygons, each with an id of its own."""
    array = case.surroundings(MARGIN_M)
    features = list(features)
    # Detail on the way to the shore must not cost the array its own.
    for inside, where in (True, ""), (False, " on the way to the shore"):
        group = [n for n, each in enumerate(features) if array.intersects(each.shape) == inside]
        shapes = simplified([features[n].shape for n in group], schema.subject + where, simplify_m)
        for n, shape in zip(group, shapes, strict=True):
            features[n] = replace(features[n], shape=shape)
    pieces = [
        (feature, piece)
        for feature in features
        for piece in (
            plain_polygons(feature.shape) if schema is ZONES else parts(feature.shape, "LineString")
        )
    ]
    names = [feature.name for feature, _ in pieces]
    ids = unique_ids(names)
    if renamed := [unique for unique, name in zip(ids, names, strict=True) if unique != name]:
        cause = "share a name or come in parts" + ", or were cut through a hole" * (schema is ZONES)
        warn(f"Some {schema.subject} {cause}, so they are numbered: {quote_some(renamed)}.")
    _warn_of_export(features, case)
    for unique, (feature, piece) in zip(ids, pieces, strict=True):
        yield unique, piece, feature.values


def _warn_of_overlaps(zones: list[_Feature]) -> None:
    if not zones:
        return
    shapes = [zone.shape for zone in zones]
    pairs = [
        (one, other)
        for one, other in shapely.STRtree(shapes).query(shapes, "intersects").T
        if one < other
        and shapes[one].intersection(shapes[other]).area
        > _NOTABLE_OVERLAP * min(shapes[one].area, shapes[other].area)
    ]
    if pairs:
        first = " and ".join(quote(zones[index].name) for index in pairs[0])
        rest = f", as do {counted(len(pairs) - 1, 'more pair')}" * (len(pairs) > 1)
        warn(f"Zones {first} overlap{rest}. A cable in both pays for both.")


def _warn_of_export(features: list[_Feature], case: CaseMap) -> None:
    farm = case.farm
    if not farm.HasField("shore"):
        return
    shore = farm.shore.x_m, farm.shore.y_m
    ways = shapely.MultiLineString([[(site.x_m, site.y_m), shore] for site in farm.sites])
    if met := [feature.name for feature in features if ways.intersects(feature.shape)]:
        warn(
            f"The straight way to the shore meets {quote_some(met)}. An export cable pays for "
            "that only once its site has an export_via in the case file."
        )
