"""What counts as strong wind."""

import re
from dataclasses import dataclass

import numpy as np

from windindex.arrays import Flags, Floats
from windindex.errors import InputError
from windindex.units import KNOT_MS, MOST_SPEED_MS, SPEED_UNITS_MS, speed_unit


@dataclass(frozen=True)
class Threshold:
    value: float
    unit: str

    @classmethod
    def parse(cls, text: str) -> "Threshold":
        match = re.fullmatch(r"\s*([0-9]+(?:[.,][0-9]+)?)\s*(\D.*)", text)
        if match and (unit := speed_unit(match[2])):
            threshold = cls(float(match[1].replace(",", ".")), unit)
            if 0.5 <= threshold.speed_ms <= MOST_SPEED_MS:
                return threshold
        raise InputError(
            f"The threshold {text!r} is not a wind speed with a unit. Write it like 22kt or "
            "11.3m/s."
        )

    @property
    def speed_ms(self) -> float:
        return self.value * SPEED_UNITS_MS[self.unit]

    def is_reached(self, speed_ms: Floats) -> Flags:
        """Archives store 22 kt as 11.3 m/s, just under its exact value, so knots are rounded."""
        rounding_ms = KNOT_MS / 2 if self.unit == "kt" and self.value.is_integer() else 0
        return np.asarray(speed_ms >= self.speed_ms - rounding_ms - 1e-5)

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}"
