"""Turns bins of speed and Weibull fits into weighted speeds, which is what the service takes."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from owlgrid._wind.headings import FASTEST_M_S, Edge, split_unit
from owlgrid.files.text import FilePath, refusal
from owlgrid.v1.wind_pb2 import WindSpeeds

# A bin or a fit is cut into slices this wide, which gives its capacity factor within 0.01%.
_SLICE_M_S = 0.05
_NEGLIGIBLE = 1e-9
_SHAPES = 0.5, 20
_NUMBER = r"(\d*[.,]?\d+(?:e[-+]\d\d)?)"
_LABELS = (
    rf"{_NUMBER}(?:-<?|\u2013|\u2014|to|\.\.|_|<=?[a-z]+<=?){_NUMBER}",
    rf">=?{_NUMBER}(?:-|to|and)<?=?{_NUMBER}",
    rf"[(\[]{_NUMBER}[;-]{_NUMBER}[)\]]",
    r"[(\[](\d+(?:\.\d+)?),(\d+(?:\.\d+)?)[)\]]",
    rf"(?:<=?|below|under|upto)(){_NUMBER}",
    rf"(?:>=?|above|over){_NUMBER}()",
    rf"[(\[]?{_NUMBER}(?:\+|[-,:]inf[)\]]?|ormore|andabove)()",
)


class Bin(NamedTuple):
    """A range of speeds in m/s, or one speed if its edges are equal. An open edge is None."""

    lower: float | None
    upper: float | None

    @property
    def edge(self) -> float:
        """The edge by which bins are put in order."""
        return self.lower if self.lower is not None else (self.upper or 0) - _NEGLIGIBLE


class Fit(NamedTuple):
    """A Weibull distribution, and how often it applies."""

    scale_m_s: float
    shape: float
    weight: float


def parse_bin(label: str, factor: float = 1, edge: Edge | None = None) -> Bin | None:
    """Read a label such as "4.5", "4-5", "[4, 5)", ">25" or "calm". Any other gives None.

    `factor` is the m/s in the table's unit, and `edge` is what a lone number stands for.
    """
    text, own_factor = split_unit(label)
    text = re.sub(r"\s|\(\)|\[\]|^(?:ws|v|speed)[ _]*(?=[\d<>])", "", text)
    text = text.replace("≤", "<=").replace("≥", ">=")

    def speed(digits: str) -> float | None:
        return float(digits.replace(",", ".")) * (own_factor or factor) if digits else None

    if text in ("calm", "calms"):
        return Bin(0, 0)
    if re.fullmatch(_NUMBER, text):
        value = speed(text)
        return Bin(None if edge == "upper" else value, None if edge == "lower" else value)
    found = next(filter(None, (re.fullmatch(pattern, text) for pattern in _LABELS)), None)
    return Bin(speed(found[1]), speed(found[2])) if found else None


def from_bins(bins: Sequence[Bin], weights: Sequence[float], source: FilePath) -> WindSpeeds:
    """Spread each bin's weight evenly over its range. An open edge ends at the next bin."""
    totals: dict[Bin, float] = {}
    for each, weight in zip(bins, weights, strict=True):
        totals[each] = totals.get(each, 0) + weight
    if not any(totals.values()):
        raise refusal(source, "its frequencies are all 0")
    edges = sorted({edge for each in totals for edge in each if edge is not None})
    edges = [edge for edge in edges if edge <= FASTEST_M_S]
    below = {upper: lower for lower, upper in pairwise(edges)}
    above = dict(pairwise(edges))
    last_width = edges[-1] - edges[-2] if len(edges) > 1 else 0
    result = WindSpeeds()
    for each, weight in totals.items():
        lower, upper = each
        if lower is None:
            lower = below.get(upper or 0, 0)
        # Some tables close their last bin with a number such as 999.
        if upper is None or (lower < upper and upper > FASTEST_M_S and each.lower is not None):
            upper = above.get(lower, lower + last_width)
        if not lower <= upper <= FASTEST_M_S:
            span = f"from {lower:g} to {upper:g} m/s"
            raise refusal(source, f"has a bin {span}; check the order of its edges, and the unit")
        count = max(round((upper - lower) / _SLICE_M_S), 1)
        result.speeds_m_s.extend(lower + (upper - lower) * (n + 0.5) / count for n in range(count))
        result.weights.extend([weight / count] * count)
    return result


def over_sectors(
    rows: Sequence[Sequence[float]], sector_weights: Sequence[float], source: FilePath
) -> list[float]:
    """The weight of each row of speeds, where each column is the distribution within a sector."""
    sums = [sum(column) for column in zip(*rows, strict=True)]
    shares = []
    for number, (weight, total) in enumerate(zip(sector_weights, sums, strict=True), 1):
        if weight and not total:
            raise refusal(source, f"sector {number} has a frequency, but no speeds")
        shares.append(weight / total if total else 0)
    return [sum(value * share for value, share in zip(row, shares, strict=True)) for row in rows]


def is_whole(total: float) -> bool:
    """Whether frequencies with this sum make up a whole, as shares, per cent or per mille."""
    return any(abs(total / whole - 1) < 0.02 for whole in (1, 100, 1000))


def scale_of(mean_m_s: float, shape: float) -> float:
    """The Weibull scale that has this mean. A shape that is out of range is refused later."""
    return mean_m_s / math.gamma(1 + 1 / max(shape, _SHAPES[0]))


def checked(fit: Fit, where: FilePath) -> Fit:
    """The fit, if it could be one of wind."""
    if not (0.1 <= fit.scale_m_s <= FASTEST_M_S / 2 and _SHAPES[0] <= fit.shape <= _SHAPES[1]):
        given = f"A of {fit.scale_m_s:g} m/s and k of {fit.shape:g}"
        raise refusal(where, f"{given} are no Weibull fit of wind; A is near 10, and k near 2")
    return fit


def from_fits(fits: Sequence[Fit], source: FilePath) -> WindSpeeds:
    """Thin slices of the weighted sum of the distributions."""
    if not (total := sum(fit.weight for fit in fits)):
        raise refusal(source, "its frequencies are all 0")

    def share_above(speed: float) -> float:
        each = (fit.weight * math.exp(-((speed / fit.scale_m_s) ** fit.shape)) for fit in fits)
        return sum(each) / total

    result = WindSpeeds()
    left = share_above(0)
    for step in range(1, round(FASTEST_M_S / _SLICE_M_S)):
        beyond = share_above(step * _SLICE_M_S)
        result.speeds_m_s.append((step - 0.5) * _SLICE_M_S)
        result.weights.append(max(left - beyond, 0))
        if (left := beyond) < _NEGLIGIBLE:
            break
    result.weights[-1] += left
    return result
