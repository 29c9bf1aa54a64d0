"""When further rounds of cuts or pricing are no longer worth their time."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TailingOff:
    share: float = 0.06  # of the gap, below which a gain is too small
    widest_gap: float = 0.01  # A wider gap counts as this share of the bound.

    def applies(self, gain: float, bound: float, cutoff: float) -> bool:
        return gain < self.share * min(cutoff - bound, self.widest_gap * abs(bound))
