"""A year of wind, before and after it is reduced. The protocol documents each field."""

from dataclasses import dataclass

from owlgrid_service.domain.problem import WindScenario


@dataclass(frozen=True)
class PowerCurve:
    speeds_m_s: tuple[float, ...]
    power_mw: tuple[float, ...]


@dataclass(frozen=True)
class Weibull:
    curve: PowerCurve
    scale_m_s: float
    shape: float


@dataclass(frozen=True)
class WindSpeeds:
    curve: PowerCurve
    speeds_m_s: tuple[float, ...]
    weights: tuple[float, ...] = ()


@dataclass(frozen=True)
class FarmOutput:
    power_mw: tuple[float, ...]
    rated_mw: float


@dataclass(frozen=True)
class WindRequest:
    source: Weibull | WindSpeeds | FarmOutput
    scenarios: int = 5


@dataclass(frozen=True)
class ReducedWind:
    scenarios: tuple[WindScenario, ...]
    capacity_factor: float
    rms_error_pu: float
    curtailment_error: float
    losses_error: float
