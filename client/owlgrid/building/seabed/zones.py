"""Adds the zones and the assets in some files to a farm."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import shapely

from owlgrid.building.chart import MAX_REACH_M, MISPLACED_ADVICE
from owlgrid.building.seabed.features import Features, read_features
from owlgrid.building.seabed.options import SeabedOptions
from owlgrid.building.seabed.outlines import (
    parts,
    plain_polygons,
    points_of,
    simplified,
    valid_area,
)
from owlgrid.building.seabed.projection import CaseMap
from owlgrid.files.text import FilePath, quote, quote_some, refusal, warn
from owlgrid.tables.catalog import doubt_bare_cost
from owlgrid.tables.header import Schema
from owlgrid.tables.seabed import ASSETS, ZONES
from owlgrid.tables.sheets import split_sheet_name
from owlgrid.tables.table import Dialect
from owlgrid.text import counted, printable

# Far enough that no cable gains by going round an end that was cut off.
_MARGIN_M = 5000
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
    copies = []
    for path in paths:
        found = read_features(path, schema, dialect, areas=schema is ZONES)
        file, layer = split_sheet_name(path)
        near = _near_farm(found, case, "Polygon" if schema is ZONES else "LineString")
        for count, row in enumerate(found.shapes, 1):
            if row not in near:
                continue
            name = printable(" ".join(found.names[row].strip("\0").split()))[:_LONGEST_ID]
            values = {key: _value(found, row, key, usual) for key, usual in defaults.items()}
            numbered = f"{layer or file.stem} {count}"
            feature = _Feature(name or numbered, near[row], values)
            key = name, shapely.normalize(feature.shape).wkb, *values.values()
            if distinct.setdefault(key, feature) is not feature:
                copies.append(feature.name)
        found.table.finish(mention_ignored=any(key not in found.table for key in defaults))
    if copies:
        warn(f"Left out exact copies of {schema.subject}, which would add: {quote_some(copies)}.")
    return list(distinct.values())


def _value(found: Features, row: int, key: str, default: float | None) -> float | None:
    table = found.table
    stated = {table.stated(each, key) for each in found.rows[row]} - {None}
    if len(stated) > 1:
        table.reject(row, key, "differs between the points of one shape")
    if (value := next(iter(stated), None)) is None:
        return default
    if key == "cost":
        doubt_bare_cost(table, row, value)
    return value


def _near_farm(found: Features, case: CaseMap, kind: str) -> dict[int, shapely.Geometry]:
    """What lies round the farm and its way to the shore, on the case's map.

    It is cut out in the file's own system, since the other side of the world has no place there.
    """
    source = found.table.source
    projection = case.projection(found.crs, source)
    region = projection.onto_file(case.surroundings(_MARGIN_M, to_shore=True)).convex_hull
    near, cut = {}, 0
    for row, drawn in found.shapes.items():
        if not region.intersects(drawn.envelope):
            continue
        shape = _mended(drawn, kind, found.table.where(row))
        whole = region.covers(shape)
        if kept := parts(shape if whole else shape.intersection(region), kind):
            cut += not whole
            if kind == "Polygon":
                near[row] = valid_area(projection.onto_case(shapely.MultiPolygon(kept)))
            else:
                near[row] = projection.onto_case(shapely.line_merge(shapely.MultiLineString(kept)))
    reach = f"{_MARGIN_M / 1000:g} km from the farm"
    reach += " and its way to the shore" * case.farm.HasField("shore")
    if not near:
        wider = projection.onto_file(case.surroundings(MAX_REACH_M)).convex_hull
        if not any(wider.intersects(shape.envelope) for shape in found.shapes.values()):
            cause = f"has nothing within {MAX_REACH_M / 1000:g} km of the farm"
            raise refusal(source, f"{cause}; {MISPLACED_ADVICE}")
    if far := len(found.shapes) - len(near):
        warn(f"{source}: left out {counted(far, 'feature')} more than {reach}.")
    if cut:
        warn(f"{source}: cut off {counted(cut, 'feature')} about {reach}.")
    return near


def _mended(drawn: shapely.Geometry, kind: str, where: str) -> shapely.Geometry:
    """One valid shape. Parts that overlap, or lines whose ends meet, would count twice."""
    found = parts(drawn, kind)
    if kind == "LineString":
        return shapely.line_merge(shapely.MultiLineString(found))
    if (area := shapely.union_all([valid_area(polygon) for polygon in found])).is_empty:
        raise refusal(where, "its outline encloses no area")
    if not all(polygon.is_valid for polygon in found):
        warn(f"{where}: its outline crosses or touches itself; took all that it encloses.")
    return area


def _pieces(
    features: list[_Feature], schema: Schema, case: CaseMap, simplify_m: float | None
) -> Iterator[tuple[str, shapely.Geometry, dict[str, float | None]]]:
    """Simple lines or polygons, each with an id of its own."""
    array = case.surroundings(_MARGIN_M)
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
