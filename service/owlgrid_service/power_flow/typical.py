"""Typical electrical data, for a first look at a case whose catalog has none.

Cable figures follow ABB's three-core copper XLPE submarine cables of 33 to 220 kV.
"""

from math import sqrt

from owlgrid_service.domain.problem import CableType, TransformerType, VoltageClass

IMPEDANCE_PU = 0.12
_GRID_FAULT_KA = 20.0
_REACTANCE_AT_50_HZ = 0.115
# The usual voltages in kV, each with the most MW that one cable carries at it.
_VOLTAGES = {
    VoltageClass.MEDIUM: ((33.0, 50), (66.0, 110), (132.0, float("inf"))),
    VoltageClass.HIGH_AC: ((132.0, 200), (220.0, 400), (275.0, float("inf"))),
    VoltageClass.HIGH_DC: ((640.0, 1500), (1050.0, float("inf"))),
}
# A conductor of 240 mm2 is rated at 480 A, and the area grows as the square of the current.
_REFERENCE_A, _REFERENCE_MM2 = 480, 240
_SMALLEST_MM2, _LARGEST_MM2 = 50, 2500
_OHM_MM2_PER_KM = 23.0  # of copper at 90 °C, the highest that XLPE is run at
_WARM_OVER_COLD = 1 + 0.00393 * (90 - 20)
_KA_PER_MM2 = 0.143  # that copper in XLPE withstands for a second


def voltage_kv(cable: CableType) -> float:
    return next(kv for kv, most_mw in _VOLTAGES[cable.voltage_class] if cable.rated_mw <= most_mw)


def resistance_ohm_per_km(cable: CableType) -> float:
    return _rounded(_OHM_MM2_PER_KM / _conductor_mm2(cable))


def cold_resistance_ohm_per_km(cable: CableType) -> float:
    """The typical resistance at 20 °C."""
    return _rounded(_OHM_MM2_PER_KM / _WARM_OVER_COLD / _conductor_mm2(cable))


def reactance_ohm_per_km(frequency_hz: float) -> float:
    return _rounded(_REACTANCE_AT_50_HZ * frequency_hz / 50)


def capacitance_uf_per_km(cable: CableType) -> float:
    return 0.25 if cable.voltage_class is VoltageClass.MEDIUM else 0.2


def short_circuit_ka(cable: CableType) -> float:
    return _rounded(_KA_PER_MM2 * _conductor_mm2(cable))


def loss_fraction(unit: TransformerType) -> float:
    return 0.01 if unit.output is VoltageClass.HIGH_DC else 0.004


def short_circuit_mva(kv: float) -> float:
    return _rounded(sqrt(3) * kv * _GRID_FAULT_KA)


def _conductor_mm2(cable: CableType) -> float:
    area = _REFERENCE_MM2 * (cable.ampacity_a / _REFERENCE_A) ** 2
    return min(max(area, _SMALLEST_MM2), _LARGEST_MM2)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
