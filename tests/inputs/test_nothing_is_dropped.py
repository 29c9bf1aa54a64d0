"""No reader may drop a part of a file in silence.

Each sample is a file in parts, some of which owlgrid has no use for. Taking any one part away must
change the case, or the warnings about that file. If it changes neither, the part was lost unnamed.
"""

import ast
import io
import json
import re
import zipfile
from pathlib import Path

import ezdxf
import numpy as np
import openpyxl
import pyogrio.raw
import pytest
import shapely

import owlgrid
from owlgrid import InvalidInputError, import_problem, load_built_layout

X, Y, CRS = 470_000, 6_010_000, "EPSG:32631"
FARM = f"id,x,y,MW\nA,{X},{Y},8\nB,{X + 1000},{Y},8\nOSS,{X},{Y + 1000},"
CABLES = "id,MW,€/m\nC,40,100"


def lines(path, parts):
    path.write_text("\n".join(parts), encoding="utf-8")


def columns(path, parts):
    lines(path, map(",".join, zip(*(part.split("|") for part in parts), strict=True)))


def wrapped(start, end):
    return lambda path, parts: lines(path, [start, *parts, end])


def workbook(path, parts):
    book = openpyxl.Workbook()
    for name, state, text in parts:
        sheet = book.create_sheet(name)
        sheet.sheet_state = state
        for row in text.splitlines():
            sheet.append(row.split(","))
    book.save(path)


def geojson(path, parts):
    features = [{"geometry": s and s.__geo_interface__, "properties": own} for s, own in parts]
    lines(path, [json.dumps({"features": features})])


def attributes(shape):
    return lambda path, parts: geojson(path, [(shape, dict(parts))])


def geopackage(path, parts):
    for layer, shape in parts:
        kind, wkb = (shape.geom_type, shapely.to_wkb([shape])) if shape else (None, None)
        ids = [np.array([layer], dtype=object)]
        pyogrio.raw.write(path, wkb, ids, ["id"], layer=layer, geometry_type=kind, crs=CRS)


def drawing(path, parts):
    document = ezdxf.new()
    document.blocks.new("RING").add_circle((0, 0), 40)
    for layer, kind, *arguments in parts:
        getattr(document.modelspace(), f"add_{kind}")(*arguments, dxfattribs={"layer": layer})
    document.saveas(path)


def archive(path, parts):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as packed:
        for name, text in parts:
            packed.writestr(name, text)
    path.write_bytes(data.getvalue())


def point(x, y):
    return shapely.Point(X + x, Y + y)


def box(x, y, reach=50):
    return point(x, y).buffer(reach, cap_style="square")


def line(*points):
    return shapely.LineString([(X + x, Y + y) for x, y in points])


def mark(name, geometry):
    return f"<Placemark><name>{name}</name>{geometry}</Placemark>"


def pin(name, n):
    return mark(name, f"<Point><coordinates>2.5{n},54.24</coordinates></Point>")


def node(n, power, more=""):
    tag = f"<tag k='{power.split('=')[0]}' v='{power.split('=')[1]}'/>"
    return f"<node id='{n}' {more} lon='2.5{n}' lat='54.2'>{tag}</node>"


MIXED = [
    (point(0, 0), {"name": "A"}),
    (point(500, 500), {"name": "wreck", "radius (m)": 30}),
    (box(500, 0, 3000), {"name": "lease"}),
    (box(500, 0, 3000).difference(box(700, 700)), {"name": "holed"}),
    (box(90_000, 0), {"name": "far"}),
    (line((0, 0), (1000, 0)), {"name": "array"}),
    (line((0, 0), (0, 1000)), {"name": "feeder"}),
    (line((0, 1000), (-3000, 1000)), {"name": "export"}),
    (None, {"name": "nothing"}),
]
DRAWN = [
    ("WTG", "point", (X, Y)),
    ("WTG", "text", "A"),
    ("WTG", "circle", (X + 300, Y), 20),
    ("SPARE", "point", (X + 900, Y)),
    ("EXCLUSION", "blockref", "RING", (X + 500, Y + 500)),
    ("EXCLUSION", "lwpolyline", list(box(200, 600).exterior.coords)),
    ("EXCLUSION", "line", (X, Y + 200), (X + 50, Y + 200)),
    ("EXCLUSION", "xline", (X, Y), (1, 0)),
]
POSITIONS = [f"x|{X}|{X + 1000}", f"y|{Y}|{Y}"]
CORNERS = [f"x|{X + 200}|{X + 400}|{X + 400}", f"y|{Y + 200}|{Y + 200}|{Y + 400}"]
WINDIO = [
    "name: Tern\nlayouts:\n- coordinates:\n    x: [0, 900]\n    y: [0, 0]",
    "    units: ft",
    "  colour: red",
    "- coordinates: {x: [5], y: [5]}",
    "electrical_substation: [{coordinates: {x: [0], y: [900]}}]",
    "turbines:\n  performance: {rated_power: 8000000}",
    "  hub_height: 100",
]
ORBIT = ["current_capacity: 600", "rated_voltage: 33", "cost_per_km: 2e5", "linear_density: 35"]
STRINGS = ["id,string,order", "A,1,1", "B,,", "Z,1,2"]
SAMPLES = {
    "rows": (
        "turbines",
        "a.csv",
        lines,
        [
            *("Layout B", "id,type,x,y", "A,WTG,0,0", "B,WTG,900,0", "C,WTG,0,900"),
            *("M,mast,500,500", "# D,WTG,900,900", "Total,,,", "Source: the survey"),
        ],
    ),
    "columns of turbines": (
        "turbines",
        "a.csv",
        columns,
        [*POSITIONS, "depth|30|31", "|7|8", "string|1|1", "feeder cost|5|5", "substation id|P|P"],
    ),
    "rows of sites": ("sites", "a.csv", lines, ["type,x,y", f"OSS,{X},{Y - 900}", "WTG,1,1"]),
    "columns of cables": (
        "cables",
        "a.csv",
        columns,
        ["MW|40", "kV|66", "€/m|9", "A|400", "MVA|45", "DC resistance (Ω/km)|1", "R (Ω/km)|2"],
    ),
    "columns of a DC cable": (
        "cables",
        "a.csv",
        columns,
        ["class|DC", "MW|40", "kV|640", "€/m|9", "capacitance (uF/km)|0.2", "X (Ω/km)|0.1"],
    ),
    "columns of transformers": ("transformers", "a.csv", columns, ["MW|9", "cost|9", "tonnes|9"]),
    **{
        f"columns of {flag}": (flag, "a.csv", columns, [*CORNERS, "depth|1|2|3", "id|1|2|3"])
        for flag in ("obstacles", "zones", "assets")
    },
    "sheets": (
        "turbines",
        "a.xlsx",
        workbook,
        [("Turbines", "visible", FARM), ("Old", "visible", FARM), ("Notes", "hidden", "text")],
    ),
    **{
        f"features as {flag}": (flag, "a.geojson", geojson, MIXED)
        for flag in ("turbines", "boundary", "zones", "assets", "built")
    },
    "features as obstacles": ("obstacles", "a.geojson", geojson, [*MIXED[:2], *MIXED[4:]]),
    **{
        f"attributes of {flag}": (flag, "a.geojson", attributes(shape), [("a", 1), ("cost", 2)])
        for flag, shape in {
            "turbines": point(0, 0),
            "boundary": box(0, 0, 3000),
            "obstacles": box(500, 500),
            "zones": box(500, 500),
            "built": line((0, 0), (0, 1000)),
        }.items()
    },
    "layers": (
        "turbines",
        "a.gpkg",
        geopackage,
        [("wtg", point(0, 0)), ("spare", point(900, 0)), ("lease", box(0, 0)), ("notes", None)],
    ),
    "a drawing's turbines": ("turbines", "a.dxf", drawing, DRAWN),
    "a drawing's obstacles": ("obstacles", "a.dxf", drawing, DRAWN),
    "folders": (
        "turbines",
        "a.kml",
        wrapped("<kml><Document><Folder><name>WTG</name>", "</Folder></Document></kml>"),
        [
            pin("A", 1),
            mark("empty", ""),
            "<GroundOverlay><name>chart</name></GroundOverlay>",
            f"<Folder><name>More</name>{pin('B', 2)}</Folder>",
            f"<Folder><name>Masts</name>{pin('M', 3)}</Folder>",
        ],
    ),
    "an archive": (
        "turbines",
        "a.zip",
        archive,
        [("wtg.kml", f"<kml>{pin('A', 1)}</kml>"), ("more.csv", FARM)],
    ),
    "a map": (
        "osm",
        "a.osm",
        wrapped("<osm>", "</osm>"),
        [
            node(1, "power=generator"),
            node(2, "power=generator", "action='delete'"),
            node(3, "disused:power=generator"),
            node(4, "seamark:landmark:category=windmotor"),
            node(5, "power=substation"),
            node(6, "power=converter"),
            node(7, "power=plant"),
            "<way id='1'><nd ref='1'/><nd ref='5'/><tag k='power' v='cable'/></way>",
            "<way id='2'><nd ref='99'/><tag k='power' v='substation'/></way>",
        ],
    ),
    "windIO": ("windio", "a.yaml", lines, WINDIO),
    "ORBIT's cable": ("cables", "a.yaml", lines, ORBIT),
    "ORBIT's strings": ("built", "a.csv", lines, STRINGS),
    "OptiWindNet": (
        "turbines",
        "a.yaml",
        lines,
        ["COORDINATE_FORMAT: planar\nTURBINES: [[0, 0], [900, 0]]", "HANDLE: a", "OBSTACLE: []"],
    ),
}


@pytest.mark.parametrize("sample", SAMPLES)
def test_each_part_is_used_or_named(write, told, tmp_path, sample):
    flag, name, save, parts = SAMPLES[sample]
    path = tmp_path / name
    files = {"turbines": write(FARM, "farm.csv"), "cables": write(CABLES, "cables.csv")}
    if flag in ("osm", "windio"):
        del files["turbines"]

    def read():
        if flag == "built":
            return load_built_layout(import_problem(**files), path)
        return import_problem(**files | {flag: path}, rated_mw=8, crs=CRS)

    def outcome(parts):
        path.unlink(missing_ok=True)
        save(path, parts)
        result, text = told(read)
        # Taking a part away renumbers the later ones, which must not pass for a difference.
        return result, [
            re.sub(r"(?<!out )\b[0-9A-F]+\b(?!['\w]| feature)", "", t) for t in text.split("\n")
        ]

    whole = outcome(parts)
    for index, part in enumerate(parts):
        try:
            without = outcome(parts[:index] + parts[index + 1 :])
        except InvalidInputError:
            continue
        assert without != whole, f"{part} was dropped in silence"


def test_a_file_that_serves_several_flags_is_accounted_for_once(tmp_path, told):
    workbook(book := tmp_path / "a.xlsx", [("WTG", "visible", FARM), ("Cables", "visible", CABLES)])
    geojson(shapes := tmp_path / "a.geojson", [MIXED[2], MIXED[5], MIXED[-1]])
    _, text = told(import_problem, book, cables=book, boundary=shapes, assets=shapes, crs=CRS)
    assert re.findall(".*(?:left out|not used).*", text) == [
        "!a.geojson: left out 1 feature without an area: 3 ('nothing')."
    ]


def test_only_an_inventory_says_that_something_was_left_out():
    root = Path(owlgrid.__file__).parent
    readers = ("building", "tables", "files", "windio", "_importing", "_formats")
    own = [
        f"{path.name}:{call.lineno}"
        for folder in readers
        for path in (root / folder).rglob("*.py")
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(call, ast.Call)
        and ast.unparse(call.func) == "warn"
        and re.search(r"(?i)(?<!is )\bleft out|\bskipped|\bignored", ast.unparse(call))
    ]
    assert own == []
