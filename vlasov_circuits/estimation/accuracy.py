"""What an accuracy of the value (a/z)² asks of the amplitudes a and z."""

import math
from dataclasses import dataclass

from vlasov_circuits.errors import InputError
from vlasov_circuits.model.target import Accuracy

Interval = tuple[float, float]

# Below this, rounding in double precision would be a visible part of the interval.
_SMALLEST_RELATIVE = 1e-12


@dataclass(frozen=True)
class Tolerance:
    """An absolute or a relative accuracy. An absolute one may be `of_root`: of a/z, and not its square."""

    size: float
    is_relative: bool
    of_root: bool = False

    @classmethod
    def of(cls, accuracy: Accuracy, of_root: bool = False) -> "Tolerance":
        if accuracy.relative is None:
            return cls(accuracy.absolute or 0, is_relative=False, of_root=of_root)
        if accuracy.relative < _SMALLEST_RELATIVE:
            raise InputError(
                f"The relative accuracy must be from {_SMALLEST_RELATIVE} to below 1, not "
                f"{accuracy.relative}."
            )
        return cls(accuracy.relative, is_relative=True)

    def estimate_within(self, interval: Interval) -> float | None:
        """A number within the accuracy of every value in the interval, if there is one."""
        low, high = interval
        if high == math.inf:
            return None
        if self.of_root:
            low, high = math.sqrt(low), math.sqrt(high)
            return ((low + high) / 2) ** 2 if high - low <= 2 * self.size else None
        if not self.is_relative:
            return (low + high) / 2 if high - low <= 2 * self.size else None
        # The harmonic mean has the same relative distance from both ends.
        return 2 * low * high / (low + high) if low > 0 and high - low <= self.size * (low + high) else None

    def allowed_error(self, signal: float, norm: float, known_norm: bool = False) -> float:
        """The largest error in each unknown amplitude that keeps (signal/norm)² within the accuracy."""
        ratio = signal / norm
        if self.of_root:
            return norm * self.size / (1 if known_norm else 1 + ratio + self.size)
        change = self.size * ratio**2 if self.is_relative else self.size
        if change == 0:
            return 0.0
        limits = [math.sqrt(square) for square in (ratio**2 + change, ratio**2 - change) if square > 0]
        return min(norm * change / ((limit + ratio) * (1 if known_norm else 1 + limit)) for limit in limits)

    def slopes(self, signal: Interval, norm: Interval) -> tuple[float, float] | None:
        """(s, t) such that any parts of the amplitudes' intervals, A and Z wide, do if sA + tZ ≤ 1.

        Neither slope rises as the intervals shrink. None while the intervals allow no such statement.
        """
        if norm[0] == 0 or (self.is_relative and signal[0] == 0):
            return None
        if self.is_relative:
            growth = math.expm1(math.atanh(self.size))  # √((1 + r)/(1 − r)) − 1
            return 1 / (growth * signal[0]), (1 + growth) / (growth * norm[0])
        if self.of_root:
            return 1 / (2 * self.size * norm[0]), signal[1] / (2 * self.size * norm[0] ** 2)
        # A ratio below √(2ε) meets the accuracy already, so the slopes need fall no further.
        largest = max(signal[1] / norm[0], math.sqrt(2 * self.size))
        spread = 2 * self.size / (largest + math.sqrt(max(largest**2 - 2 * self.size, 0.0)))
        return 1 / (spread * norm[0]), largest / (spread * norm[0])


def around(angle: float, radius: float) -> Interval:
    """The angles from 0 to π/2 that are within a radius of this one."""
    return max(angle - radius, 0.0), min(angle + radius, math.pi / 2)


def widen(amplitudes: Interval, error: float) -> Interval:
    return max(amplitudes[0] - error, 0.0), min(amplitudes[1] + error, 1.0)


def value_interval(signal: Interval, norm: Interval) -> Interval:
    return (signal[0] / norm[1]) ** 2, (signal[1] / norm[0]) ** 2 if norm[0] else math.inf
