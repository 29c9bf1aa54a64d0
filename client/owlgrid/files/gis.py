"""Shapefiles, GeoPackages, KML and DXF, read into the form of a GeoJSON document."""

import math
import os
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from owlgrid._formats.dxf import DrawingUnit, read_dxf
from owlgrid._formats.kml import read_kml
from owlgrid._importing.inventory import Inventory
from owlgrid._importing.layers import Feature, Geometry, Layer, choose_layers, geometries_for
from owlgrid.extras import require
from owlgrid.files.documents import Fields, Node
from owlgrid.files.text import FilePath, quote, read_bytes, refusal

# GDAL goes by content, and some of its formats name other files or hosts. So each file must be
# what its name says.
_SIGNATURES = {
    ".shp": rb"\A\x00\x00\x27\x0a",
    ".gpkg": rb"\ASQLite format 3\x00",
    ".kml": rb"(?s)\A(?:\xef\xbb\xbf)?\s*(?:<\?[^>]*\?>\s*|<!--.*?-->\s*)*<(?:\w+:)?kml",
    ".dxf": rb"(?s)\A(?:\xef\xbb\xbf)?(?:\s*999\s+[^\n]*\n)*\s*0\s+SECTION|\AAutoCAD Binary DXF",
}
_ARCHIVES = (".zip", ".kmz")
SUFFIXES = (*_SIGNATURES, *_ARCHIVES)
_MAX_UNPACKED_BYTES = 256 * 2**20
_HEAD_BYTES = 4096
# GDAL's errors may name its own source file, or advise on its drivers.
_FOR_PROGRAMMERS = re.compile(r"\S+\.cpp, \d+: |;? It might help to specify.*")
# What GDAL calls the lack of a system: a GeoPackage's srs_id of 0 or -1, or a site's own grid.
_NO_SYSTEM = re.compile(r'\w+\["Undefined|(LOCAL_CS|ENGCRS)\[.*"met(re|er)"', re.IGNORECASE)


class _Source(NamedTuple):
    """A file, or a member of an archive: its address for GDAL, and its content."""

    address: str
    suffix: str
    data: bytes


def split_layer_name(path: FilePath) -> tuple[Path, str]:
    """The file and the layer in `farm.gpkg#turbines`."""
    suffixes = "|".join(map(re.escape, SUFFIXES))
    named = re.fullmatch(f"(.+?(?:{suffixes}))#(.+)", os.fspath(path), re.IGNORECASE)
    return (Path(named[1]), named[2]) if named else (Path(path), "")


def is_gis(path: FilePath) -> bool:
    return split_layer_name(path)[0].suffix.lower() in SUFFIXES


def read_layer(
    path: FilePath,
    shapes: Collection[str],
    names: str,
    encoding: str | None,
    merge: bool = False,
    *,
    drawing_unit: DrawingUnit | None = None,
) -> Fields:
    """The layer that the path names, or else the one with such shapes, by a name like `names`.

    With `merge`, several layers with such a name are read as one.
    """
    file, wanted = split_layer_name(path)
    layers = [
        layer
        for source in _sources(file)
        for layer in _layers(source, file, shapes, encoding, drawing_unit)
    ]
    taken = choose_layers(file, layers, wanted, shapes, names, merge)
    features = [
        _feature(feature, geometries)
        for layer in taken
        for feature, geometries in geometries_for(layer, shapes)
    ]
    return Fields(
        [
            ("type", "FeatureCollection"),
            ("name", ", ".join(layer.name for layer in taken)),
            ("features", features),
            ("crs", taken[0].crs or None),
        ]
    )


def _sources(file: Path) -> list[_Source]:
    data, suffix, whole = read_bytes(file), file.suffix.lower(), file.resolve().as_posix()
    if suffix not in _ARCHIVES:
        return [_checked(_Source(whole, suffix, data), file)]
    sources = []
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise refusal(file, f"unpacks to more than {_MAX_UNPACKED_BYTES // 2**20} MiB")
            # macOS adds a shadow of each file.
            names = [n for n in archive.namelist() if not re.search(r"/$|(^|/)\.[^/]*$", n)]
            read = [name for name in names if Path(name).suffix.lower() in _SIGNATURES]
            for name in read:
                address = f"/vsizip/{{{whole}}}/{name}"
                source = _Source(address, Path(name).suffix.lower(), archive.read(name))
                sources.append(_checked(source, f"{file}, {quote(name)}"))
    except (zipfile.BadZipFile, RuntimeError, NotImplementedError) as error:
        raise refusal(file, f"cannot be unpacked: {error}") from None
    if not sources:
        raise refusal(file, f"holds no file that ends in {', '.join(_SIGNATURES)}")
    # A shapefile comes with several files of its own name.
    stems = tuple(f"{name[:-4]}." for name in read if name.lower().endswith(".shp"))
    with Inventory.shared(file, "file", names, changes_answer=False) as members:
        members.use(*read, *(name for name in names if name.startswith(stems)))
    return sources


def _checked(source: _Source, where: FilePath) -> _Source:
    if not re.search(_SIGNATURES[source.suffix], source.data[:_HEAD_BYTES]):
        raise refusal(where, f"is not a {source.suffix} file, although it is named like one")
    return source


def _layers(
    source: _Source,
    file: Path,
    wanted: Collection[str],
    encoding: str | None,
    unit: DrawingUnit | None,
) -> list[Layer]:
    if source.suffix == ".dxf":
        return read_dxf(source.data, file, encoding, unit, block_outlines="LineString" in wanted)
    if source.suffix == ".kml":
        return read_kml(source.data, file)
    address, purpose = source.address, f"Reading {source.suffix} files"
    options = {"encoding": encoding} if encoding and source.suffix == ".shp" else {}
    pyogrio, shapely = require("pyogrio", purpose), require("shapely", purpose)
    try:
        with warnings.catch_warnings(action="ignore"):
            names = [name for name, _ in pyogrio.list_layers(address)]
            read = [pyogrio.raw.read(address, layer=name, **options) for name in names]
    except (RuntimeError, ValueError, UnicodeError) as error:
        cause = _FOR_PROGRAMMERS.sub("", str(error).replace(address, file.name))
        cause = " ".join(cause.split())[:300]
        raise refusal(file, f"cannot be read: {cause}") from None
    layers = []
    for name, (meta, _, geometries, columns) in zip(names, read, strict=True):
        crs = meta["crs"] or ""
        layers.append(layer := Layer(name, "" if _NO_SYSTEM.match(crs) else crs))
        if geometries is None:  # A plain table.
            geometries = [None] * max(map(len, columns), default=0)
        shapes = shapely.from_wkb(geometries, on_invalid="fix")
        for shape, *values in zip(shapes, *(column.tolist() for column in columns), strict=True):
            record = dict(zip(meta["fields"].tolist(), values, strict=True))
            layer.features.append(Feature(list(_geometries(shape)), dict(_properties(record))))
    return layers


def _properties(record: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if value is not None and not (isinstance(value, float) and math.isnan(value)):
            yield name, f"{value:.15g}" if isinstance(value, float) else str(value)


def _geometries(shape: Any) -> Iterator[Geometry]:
    """The simple parts of a Shapely geometry. Only a point keeps its height."""
    if shape is None or shape.is_empty:
        return
    if hasattr(shape, "geoms"):
        for part in shape.geoms:
            yield from _geometries(part)
    elif shape.geom_type == "LineString":
        yield Geometry("LineString", [point[:2] for point in shape.coords])
    else:
        yield Geometry(shape.geom_type, shape.__geo_interface__["coordinates"])


def _feature(feature: Feature, geometries: list[Geometry]) -> Node:
    parts = [geometry._asdict() for geometry in geometries]
    geometry = {"type": "GeometryCollection", "geometries": parts} if parts else None
    members = {"geometry": geometry, "properties": feature.properties, "title": feature.title}
    return _node({"type": "Feature", **members})


def _node(value: object) -> Node:
    if isinstance(value, dict):
        return Fields((key, _node(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return [_node(item) for item in value]
    return None if value is None else str(value)
