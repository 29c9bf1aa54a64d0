"""WAsP's observed wind climate (.tab) and its turbine file (.wtg)."""

import math
import re
from itertools import pairwise
from xml.etree import ElementTree

from owlgrid._importing.inventory import Inventory
from owlgrid._wind.distributions import Bin, from_bins, over_sectors
from owlgrid._wind.headings import FASTEST_M_S, check_height
from owlgrid.files.text import FilePath, quote, refusal
from owlgrid.v1.wind_pb2 import PowerCurvePoint, WindSpeeds

_TITLE_LINES = 10
_STANDARD_AIR_KG_M3 = 1.225


def read_tab(text: str, source: FilePath) -> WindSpeeds | None:
    """The wind in the text of a .tab file, or None if the text is of another format.

    After a title, the file has a line with the position and the height, a line with the number of
    sectors, a factor for the speeds and an offset for the directions, and a line with each sector's
    frequency. Each further line has a bin's upper speed, and its frequency within each sector.
    """
    if (start := _start_of_tab(_lines(text[:20_000]))) is None:
        return None
    lines = _lines(text)
    (_, position), (sizes_line, sizes), *rest = lines[start:]
    count, factor = int(_values(sizes)[0]), _values(sizes)[1]
    # One variant has counts, which need no line of frequencies by sector.
    sector_weights = _row(*rest.pop(0), count, source) if len(_values(rest[0][1])) == count else []
    if sector_weights and _values(sizes)[3:] not in ([], [0]):
        cause = "its fourth number marks a variant of the format that is not known here"
        raise refusal(f"{source}, line {sizes_line}", f"{cause}; save it as a plain .tab file")
    notes = [number for number, line in rest if re.match(r"\W*[^\W\d]", line)]
    rows = {n: _row(n, line, count + 1, source) for n, line in rest if n not in notes}
    if not rows or factor <= 0:
        raise refusal(source, "needs a positive factor for its speeds, and a line for each bin")
    for before, line in pairwise(rows):
        if rows[line][0] <= rows[before][0]:
            raise refusal(f"{source}, line {line}", "its speed must be above that of the last line")
    values = [row[1:] for row in rows.values()]
    weights = over_sectors(values, sector_weights, source) if sector_weights else map(sum, values)
    edges = [0, *(row[0] * factor for row in rows.values())]
    speeds = from_bins([Bin(*pair) for pair in pairwise(edges)], list(weights), source)
    with Inventory(source, "line", [number for number, _ in lines[1:]]) as inventory:
        inventory.use_rest()
        inventory.leave_out([n for n, _ in lines[1:start]], "of titles", changes_answer=False)
        inventory.leave_out(notes, "of text")
    check_height(source, _values(position)[2])
    return speeds


def _lines(text: str) -> list[tuple[int, str]]:
    return [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]


def _words(line: str) -> list[str]:
    """A comma is decimal if it stands between digits in a line that has other delimiters."""
    has_others = re.search(r"\d[ \t;]+[-\d]", line)
    line = re.sub(r"(?<=\d),(?=\d)", ".", line) if has_others else line
    return re.findall(r'[^\s,;"]+', line)


def _values(line: str) -> list[float]:
    """The numbers of a line, or none if it has any other word."""
    try:
        values = [float(word) for word in _words(line)]
    except ValueError:
        return []
    return values if all(map(math.isfinite, values)) else []


def _start_of_tab(lines: list[tuple[int, str]]) -> int | None:
    """The index of the line with the position, if it and the next have the right lengths."""
    rows = [_values(line) for _, line in lines[: _TITLE_LINES + 3]]
    for start in range(len(rows) - 3):
        position, sizes, first, second = rows[start : start + 4]
        if len(position) != 3 or len(sizes) not in (3, 4) or any(rows[:start][1:]):
            continue
        # Any table of three columns would pass for three sectors, but for its next line.
        has_sectors = len(first) == sizes[0] and (sizes[0] != 3 or len(second) == 4)
        if sizes[0] >= 1 and (has_sectors or (len(sizes) == 4 and len(first) == sizes[0] + 1)):
            return start
    return None


def _row(number: int, line: str, count: int, source: FilePath) -> list[float]:
    if len(values := _values(line)) != count or min(values) < 0:
        cause = f"needs {count} numbers, none of them negative, but has {quote(line.strip())}"
        raise refusal(f"{source}, line {number}", cause)
    return values


def is_wtg(text: str) -> bool:
    """Whether the text is that of a turbine file."""
    return text.lstrip().startswith("<") and "<WindTurbineGenerator" in text


def read_wtg(text: str, source: FilePath, wanted: str) -> list[PowerCurvePoint]:
    """The curve in the performance table of number `wanted`, or else in that for standard air."""
    if "<!DOCTYPE" in text:
        raise refusal(source, "has a DOCTYPE, which no turbine file of WAsP has")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise refusal(source, f"is broken XML: {error}") from None
    tables = {str(n): each for n, each in enumerate(root.iterfind(".//{*}PerformanceTable"), 1)}
    if not tables or (wanted and wanted not in tables):
        raise refusal(source, f"has no PerformanceTable {wanted or 1}; it has {len(tables)}")
    densities = {
        number: _attribute(table, "AirDensity", source, _STANDARD_AIR_KG_M3)
        for number, table in tables.items()
    }
    chosen = wanted or min(tables, key=lambda n: abs(densities[n] - _STANDARD_AIR_KG_M3))
    curve = _curve(tables[chosen], f"{source}, PerformanceTable {chosen}")

    def label(number: str) -> str:
        return f"{number} ({densities[number]:g} kg/m³)"

    with Inventory(source, "performance table", tables, label=label) as inventory:
        inventory.use(chosen)
        why = f"beside {label(chosen)}, which was read (choose as in {source}#2)"
        inventory.leave_out(inventory.unmarked, why, changes_answer=not wanted)
    return curve


def _curve(table: ElementTree.Element, where: str) -> list[PowerCurvePoint]:
    """The table's points, from the speed at which the turbine starts to that at which it stops."""
    watts: dict[float, float] = {}
    for point in table.iterfind(".//{*}DataPoint"):
        if (speed := _attribute(point, "WindSpeed", where)) in watts or speed > FASTEST_M_S:
            raise refusal(where, f"its WindSpeed {speed:g} is there twice, or is too large for m/s")
        watts[speed] = _attribute(point, "PowerOutput", where)
    if len(watts) < 2:
        raise refusal(where, "needs at least two of DataPoint")
    first, last = min(watts), max(watts)
    if (strategy := table.find("{*}StartStopStrategy")) is not None:
        first = max(_attribute(strategy, "LowSpeedCutIn", where, first), first)
        last = _attribute(strategy, "HighSpeedCutOut", where, last) or last
    if not first < last <= FASTEST_M_S:
        raise refusal(where, f"cannot start at {first:g} m/s and stop at {last:g} m/s")
    with Inventory(where, "point", sorted(watts), label="{:g} m/s".format) as points:
        points.use_rest()
        outside = [speed for speed in sorted(watts) if not first <= speed <= last]
        changes_answer = any(watts[speed] for speed in outside)
        points.leave_out(outside, "beyond the cut-in or cut-out", changes_answer=changes_answer)
    speeds = sorted({first, last, *watts}.difference(outside))
    return [
        PowerCurvePoint(speed_m_s=each, power_mw=_between(watts, each) / 1e6) for each in speeds
    ]


def _between(watts: dict[float, float], speed: float) -> float:
    """The power at any speed from the first point on. It stays level after the last."""
    below = max(each for each in watts if each <= speed)
    above = min((each for each in watts if each >= speed), default=below)
    share = (speed - below) / (above - below) if above > below else 0
    return watts[below] + share * (watts[above] - watts[below])


def _attribute(
    element: ElementTree.Element, name: str, where: FilePath, default: float | None = None
) -> float:
    text = element.get(name, "")
    if not text and default is not None:
        return default
    if len(values := _values(text.replace(",", "."))) != 1 or values[0] < 0:
        raise refusal(where, f"its {name} {quote(text)} must be a number that is not negative")
    return values[0]
