"""Tables of a wind climate by sector: frequencies by speed and sector, or a Weibull fit for each.

Either may have its sectors across or down. Each `find_` function gives a function that reads the
table, or None if the grid holds no such table.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

from owlgrid._importing.inventory import Inventory
from owlgrid._wind import headings
from owlgrid._wind.distributions import (
    Bin,
    Fit,
    checked,
    from_bins,
    from_fits,
    is_whole,
    over_sectors,
    parse_bin,
    scale_of,
)
from owlgrid._wind.grids import HEADER_ROWS, Grid, Preview, grids
from owlgrid.files.text import FilePath, quote, quote_some, refusal, warn
from owlgrid.tables.table import DecimalMark
from owlgrid.text import counted
from owlgrid.v1.wind_pb2 import WindSpeeds

_Reader = Callable[[], WindSpeeds]

_LEAST_BINS = 3
_MOST_LABEL_PLACES = 4
# A table may have a fit for each month or each hour of the day.
_MOST_PERIODS = 24
_RAYLEIGH_SHAPE = 2.0


def read_by_sector(path: FilePath, seen: Preview, decimal: DecimalMark | None) -> WindSpeeds | None:
    """The wind in the file's table by sector, or None if it has no such table."""
    readers: dict[str, _Reader] = {}
    for sheet in seen.sheets if seen.is_whole else []:
        found = (
            find(grid, header)
            for grid in grids(sheet, decimal)
            for header in grid.lines[:HEADER_ROWS]
            for find in (_find_fits, _find_frequencies)
        )
        if sheet.name not in readers and (read := next(filter(None, found), None)):
            readers[sheet.name] = read
    if len(readers) > 1:
        cause = f"the wind could be in any of {quote_some(readers)}"
        raise refusal(path, f"{cause}; choose as in {path}#{next(iter(readers))}")
    if not readers:
        return None
    with Inventory(path, "sheet", (sheet.name for sheet in seen.sheets)) as sheets:
        sheets.use(*readers)
        return readers.popitem()[1]()


def _find_frequencies(grid: Grid, header: int) -> _Reader | None:
    """Look for sectors along the header, with a bin of speeds in each line after it."""
    texts = grid.texts(header)
    places = [
        p for p, text in texts.items() if not (_is_margin(text) or headings.speed_heading(text))
    ]
    for start in range(min(_MOST_LABEL_PLACES, len(places) - 1)):
        # Columns such as a mean or a total may follow the sectors.
        for end in range(len(places), max(len(places) - _MOST_LABEL_PLACES, start + 1), -1):
            sectors = places[start:end]
            labels = [texts[place] for place in sectors]
            corner = [text for place, text in texts.items() if place < sectors[0]]
            is_said = any(headings.is_direction(t) or headings.speed_heading(t) for t in corner)
            if not (headings.are_sectors(labels) or (is_said and _count_sectors(labels, grid))):
                continue
            if not any(map(headings.is_time, corner)) and (bins := _bins(grid, header, sectors)):
                return partial(_read_frequencies, grid, header, sectors, *bins)
    return None


def _is_margin(text: str) -> bool:
    """Whether the label is that of a total, or of each sector's or each speed's own frequency."""
    return headings.is_total(text) or headings.is_frequency(text)


def _count_sectors(labels: Sequence[str], grid: Grid) -> bool:
    """Whether the labels are 1, 2, 3 and so on, and the first heading makes them sectors."""
    numbers = [str(number) for number in range(len(labels) + 1)]
    if labels not in (numbers[1:], numbers[:-1]) or len(labels) < _LEAST_BINS or 360 % len(labels):
        return False
    firsts = (cells[0].text for cells in grid.sheet.rows.values() if len(cells) > _LEAST_BINS)
    corner = re.split(r"\\|/(?!s\b|h\b)", next(firsts, ""))[0]
    return headings.is_direction(corner) == grid.is_transposed


def _bins(grid: Grid, header: int, sectors: list[int]) -> tuple[list[int], dict[int, Bin]] | None:
    """The places that label the bins, and the bin of each line. None if the labels are no bins."""
    places = [*range(max(sectors[0] - _MOST_LABEL_PLACES, 1), sectors[0])]
    places += [place for place, text in grid.texts(header).items() if headings.speed_heading(text)]
    titles = {place: grid.text(header, place) for place in places}
    if grid.is_transposed:
        titles = {place: "" if headings.is_direction(t) else t for place, t in titles.items()}
    columns = {}
    for place, title in titles.items():
        found = _rising_bins(grid, header, place, 1, title)
        if len(found) >= _LEAST_BINS and not _is_margin(title):
            columns[place] = found
    if not columns:
        return None
    edges = [place for place in columns if headings.edge_of(titles[place])]
    named = [place for place in columns if headings.speed_heading(titles[place])]
    chosen = named[-1:] or edges[-2:] or [max(columns)]
    factor = _factor(grid, header, chosen)
    first, *others = (_rising_bins(grid, header, p, factor, titles[p]) for p in chosen)
    if others:
        uppers = {line: each.upper for line, each in others[0].items()}
        first = {line: Bin(each.lower, uppers.get(line)) for line, each in first.items()}
    return chosen, first


def _rising_bins(grid: Grid, header: int, place: int, factor: float, title: str) -> dict[int, Bin]:
    """The bins under a heading, up to where a second table begins."""
    bins: dict[int, Bin] = {}
    edge, last = headings.edge_of(title), -1.0
    for line in (line for line in grid.lines if line > header):
        if found := parse_bin(grid.text(line, place), factor, edge):
            if found.edge < last - 1e-6:
                break
            bins[line], last = found, found.edge
    return bins if len(set(bins.values())) == len(bins) else {}


def _factor(grid: Grid, header: int, places: list[int]) -> float:
    """The m/s in the unit of the bins, which their heading or a title states."""
    for place in places:
        title = grid.text(header, place)
        is_of_speed = not headings.is_direction(title) or headings.split_unit(title)[1]
        if is_of_speed and (factor := headings.speed_factor(title, grid.where(header, place))):
            return factor
    texts = (cell.text for cells in grid.sheet.rows.values() for cell in cells)
    stated = {factor for text in texts if (factor := headings.split_unit(text)[1])}
    return stated.pop() if len(stated) == 1 else 1.0


def _read_frequencies(
    grid: Grid, header: int, sectors: list[int], labels: list[int], bins: dict[int, Bin]
) -> WindSpeeds:
    source = grid.sheet.source
    rows = [[grid.number(line, place) for place in sectors] for line in bins]
    margins = [
        line
        for line in grid.lines
        if header < line and line not in bins
        if any(_is_margin(text) for place, text in grid.texts(line).items() if place not in sectors)
    ]
    totals = [place for place, text in grid.texts(header).items() if _is_margin(text)]
    lines, places = list(bins), [*labels, *sectors]
    sums = [total for column in zip(*rows, strict=True) if (total := sum(column))]
    by_sector = _are_wholes(sums)
    if by_sector and (stated := _sector_weights(grid, margins, sectors)):
        lines.append(stated[0])
        weights = over_sectors(rows, stated[1], source)
    elif by_sector or _are_wholes([total for row in rows if (total := sum(row))]):
        weights = [grid.number(line, totals[0]) for line in bins] if totals else []
        if not weights or _are_wholes([weight for weight in weights if weight]):
            part = "sector" if by_sector else "speed"
            cause = f"the values of each {part} add up to a whole, so they do not say how often"
            raise refusal(source, f"{cause} it occurs; add each {part}'s own 'Frequency'")
        places.append(totals[0])
    else:
        # Calms have no direction, so they may stand only among the totals.
        weights = [
            sum(row) or (grid.number(line, totals[0]) if totals else 0)
            for line, row in zip(bins, rows, strict=True)
        ]
    speeds = from_bins(list(bins.values()), weights, source)
    grid.account_for(header, lines, places, [line for line in margins if line not in lines])
    for place in labels:
        if found := headings.speed_heading(grid.text(header, place)):
            headings.check_height(source, found.height_m)
    size = f"{counted(len(bins), 'speed')} and {counted(len(sectors), 'sector')}"
    warn(f"{source}: read it as frequencies by {size}.", changes_answer=False)
    return speeds


def _are_wholes(sums: Sequence[float]) -> bool:
    return len(sums) > 1 and all(map(is_whole, sums)) and max(sums) < 2 * min(sums)


def _sector_weights(
    grid: Grid, margins: list[int], sectors: list[int]
) -> tuple[int, list[float]] | None:
    """The line that says how often each sector occurs, and its values."""
    for line in margins:
        values = [grid.number(line, place) for place in sectors]
        if any(values) and not _are_wholes([value for value in values if value]):
            return line, values
    return None


def _find_fits(grid: Grid, header: int) -> _Reader | None:
    """Look for a header with A and k, or else with each sector's mean speed."""
    texts = grid.texts(header)

    def places(fits: Callable[[str], object]) -> list[int]:
        return [place for place, text in texts.items() if fits(text)]

    scales, shapes = places(headings.is_scale), places(headings.is_shape)
    means = places(headings.speed_heading) or places(lambda t: t.lower().startswith("mean"))
    weights = places(headings.is_frequency) or places(headings.may_be_frequency)
    is_series = any(map(headings.is_time, texts.values()))
    are_means = weights or any(re.search("(?i)mean|average", texts[place]) for place in means)
    if not ((scales and shapes) or (means and are_means and not is_series)):
        return None
    speed = (scales if scales and shapes else means)[0]
    needed = [speed, *shapes[:1]]
    lines = [n for n in grid.lines if n > header and any(grid.has_number(n, p) for p in needed)]
    label = next(iter(places(headings.is_direction)), min(grid.texts(lines[0])) if lines else 0)
    names = {line: grid.text(line, label).lower() for line in lines}
    totals = [n for n in lines if headings.is_total(names[n]) or names[n] in ("mean", "average")]
    lines = [line for line in lines if line not in totals] or lines
    if not lines or (is_series and len(lines) > _MOST_PERIODS):
        return None
    if not (scales and shapes):
        labels = [grid.text(line, label) for line in lines]
        values = [grid.text(line, speed) for line in lines]
        numbered = headings.is_direction(grid.text(header, label)) and all(
            a.isdigit() and b.isdigit() and int(b) == int(a) + 1 for a, b in pairwise(labels)
        )
        # A rose of one speed for all directions is exact as it stands.
        is_rose = headings.are_sectors(labels) or (numbered and len(labels) > _LEAST_BINS)
        if not is_rose or len(set(values)) == 1 or label == speed:
            return None
        scales = []
    return partial(_read_fits, grid, header, lines, label, scales or means, shapes, weights, totals)


def _read_fits(
    grid: Grid,
    header: int,
    lines: list[int],
    label: int,
    speeds: list[int],
    shapes: list[int],
    weights: list[int],
    totals: list[int],
) -> WindSpeeds:
    source, texts = grid.sheet.source, grid.texts(header)
    for places in speeds, shapes:
        if len(places) > 1:
            rivals = quote_some(texts[place] for place in places)
            raise refusal(source, f"{rivals} mean the same; keep the one for the hub's height")
    if not weights and len(lines) > 1:
        raise refusal(source, "has several sectors or fits; add each one's 'Frequency'")
    labels = [grid.text(line, label) for line in lines]
    if headings.is_direction(texts.get(label, "")) and len(set(labels)) < len(labels):
        raise refusal(source, "has a sector twice; keep the fits of one height and one place")
    heading, where = texts[speeds[0]], grid.where(header, speeds[0])
    below = next(line for line in grid.lines if line > header)
    unit = "" if below in (*lines, *totals) else grid.text(below, speeds[0]).strip("()[]")
    factor = headings.speed_factor(heading, where) or headings.unit_in_m_s(unit, where)
    fits = []
    for line in lines:
        if weight := grid.number(line, weights[0]) if weights else 1:
            shape = grid.number(line, shapes[0], ()) if shapes else _RAYLEIGH_SHAPE
            speed = grid.number(line, speeds[0], ("m/s",) if factor == 1 else ()) * factor
            scale = speed if headings.is_scale(heading) else scale_of(speed, shape)
            fits.append(checked(Fit(scale, shape, weight), grid.where(line, speeds[0])))
    result = from_fits(fits, source)
    used = [label, *speeds, *shapes, *weights[:1]]
    grid.account_for(
        header, lines + [below] * bool(unit), used, [line for line in totals if line not in lines]
    )
    if not shapes:
        warn(
            f"{source}: took {quote(heading)} as each sector's mean, and spread the speeds about "
            "it with a Weibull k of 2. Add a column 'k', or 'A' and 'k', if they are known."
        )
    return result
