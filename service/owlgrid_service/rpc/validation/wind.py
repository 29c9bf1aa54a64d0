"""Faults of a request for wind scenarios."""

import math
from itertools import islice

from owlgrid.v1 import wind_pb2
from owlgrid_service.rpc.validation.faults import RATING, Checker, Fault, Range

SPEED = Range(most=150, hint="the unit is m/s")
# A series can hold millions of values, and all may be faulty.
MOST_LISTED_PER_SERIES = 100


def wind_faults(message: wind_pb2.BuildWindScenariosRequest) -> list[Fault]:
    request = Checker(message)
    source = message.WhichOneof("source")
    if source is None:
        request.add("source", "one of weibull, wind_speeds and farm_output is required")
    if source == "farm_output":
        if message.power_curve:
            request.add("power_curve", "does not apply to farm_output, which is power already")
        output = request.part("farm_output")
        rated_mw = message.farm_output.rated_mw if output.numbers(rated_mw=RATING) else math.inf
        _check_series(output, "power_mw", Range(most=rated_mw, hint="it runs from 0 to rated_mw"))
    elif source or message.power_curve:
        _check_curve(request)
    if source == "weibull":
        request.part("weibull").numbers(scale_m_s=Range(0.01, SPEED.most), shape=Range(0.1, 100))
    if source == "wind_speeds":
        _check_series(request.part("wind_speeds"), "speeds_m_s", SPEED)
        _check_weights(request.part("wind_speeds"))
    request.numbers(scenarios=Range(3, 1000, or_zero=True))
    return request.faults


def _check_curve(request: Checker) -> None:
    curve = request.message.power_curve
    if len(curve) < 2:
        request.add("power_curve", f"needs at least 2 points, but has {len(curve)}")
    elif all(0 <= point.power_mw < RATING.least for point in curve):
        request.add("power_curve", f"needs a point with a power_mw of at least {RATING.least:g}")
    previous = -math.inf
    for point in request.each("power_curve"):
        if point.numbers(speed_m_s=SPEED):
            speed = point.message.speed_m_s
            if speed <= previous:
                point.add("speed_m_s", f"must rise, but {speed:g} follows {previous:g}")
            previous = speed
        point.numbers(power_mw=Range(most=RATING.most))


def _check_weights(speeds: Checker) -> None:
    weights, count = speeds.message.weights, len(speeds.message.speeds_m_s)
    if not weights:
        return
    _check_series(speeds, "weights", Range(most=1e15))
    if len(weights) != count:
        speeds.add("weights", f"has {len(weights):,} values for {count:,} speeds")
    elif not any(weights):
        speeds.add("weights", "are all 0")


def _check_series(owner: Checker, name: str, allowed: Range) -> None:
    values = getattr(owner.message, name)
    if not values:
        owner.add(name, "needs at least one value")
    least, most = allowed.least, allowed.most
    faulty = (
        i for i, value in enumerate(values) if not least <= value <= most or value == math.inf
    )
    for i in islice(faulty, MOST_LISTED_PER_SERIES):
        owner.add(f"{name}[{i}]", str(allowed.objection(values[i])))
    if more := sum(1 for _ in faulty):
        owner.add(name, f"has {more:,} more faulty values")
