"""What a simulation of failures and repairs finds. The protocol documents each field."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MonteCarlo:
    years: int
    mean_mwh: float
    mean_low_mwh: float
    mean_high_mwh: float
    p90_mwh: float
    p99_mwh: float
