"""The Jacobi–Anger series of exp(−i·time·λ): its coefficients, its tail and where to cut it.

exp(−i·time·cos θ) = J₀(time) + 2 Σ_{k≥1} (−i)^k J_k(time) cos kθ
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vlasov_circuits.errors import CheckError, InputError

LONGEST_TIME = 1e12
TOLERANCE_RANGE = (1e-50, 0.5)

# Bessel functions below e^−140 = 2e-61 cannot affect the smallest tolerance.
_NEGLIGIBLE_EXPONENT = 140.0
# Up to this time the recurrence runs down to order zero; beyond it, only down to order `time`.
_SHORT_TIME = 64.0


def jacobi_anger_coefficients(time: float, order: int) -> NDArray[np.complex128]:
    """Return c₀ … c_order, where exp(−i·time·λ) = Σ c_k T_k(λ). The cost is linear in `time`."""
    bits = 256
    bessel = np.array([value / (1 << bits) for value in fixed_point_bessel(time, order, bits)])
    bessel[1:] *= 2
    return bessel * np.resize([1, -1j, -1, 1j], order + 1)


def truncation_error(time: float, order: int) -> float:
    """Bound the error on [−1, 1] of the series cut after `order`; infinite if order < ⌊time⌋.

    For long times this is about half of the tail 2 Σ_{k>order} |J_k|. The error is E(φ) + E(−φ − π),
    where E(φ) = Σ_{k>order} J_k e^{ikφ} and φ = θ − π/2. These J_k are positive and decreasing, so
    Abel summation gives |E(φ)| ≤ J_{order+1} / |sin(φ/2)|, and the two terms cannot peak together.
    """
    first, tail = _tail(time, order)
    if math.isinf(tail):
        return tail
    return min(tail, tail / 2 + first / math.sqrt(1 - min(0.5, (2 * first / tail) ** 2)))


def least_order(time: float, tolerance: float, error: Callable[[int], float]) -> int:
    """Return the least order, from ⌊time⌋ up, at which the decreasing `error` is within `tolerance`."""
    lowest, highest = TOLERANCE_RANGE
    if not lowest <= tolerance <= highest:
        raise InputError(f"The tolerance must be between {lowest:g} and {highest:g}, not {tolerance}.")
    count = len(_tail_table(time)[0])
    return int(time) + bisect_left(range(count), True, key=lambda step: error(int(time) + step) <= tolerance)


def require_reachable(time: float, degree: int, error: float, longest: float) -> None:
    """Refuse to look for angles that would take too long to find, or that would approximate nothing."""
    if time > longest or degree > 1.5 * longest:
        raise InputError(f"Time {time:g} at degree {degree} is past the limit. Cut it into segments.")
    if error > 0.5:
        raise InputError(f"Degree {degree} is too low to approximate an evolution for time {time:g}.")


def require_response(response: np.ndarray, eigenvalues: np.ndarray, time: float, allowed: float) -> None:
    """Fail unless angles, multiplied out at these eigenvalues, give the evolution."""
    error = np.abs(response - np.exp(-1j * time * eigenvalues)).max()
    if not error <= allowed:
        raise CheckError(f"The angles for time {time!r} are off by {error:.3g}; {allowed:.3g} is allowed.")


def fixed_point_bessel(time: float, order: int, bits: int) -> list[int]:
    """Return J₀(time) … J_order(time) in units of 2^−bits, by Miller's backward recurrence."""
    _check_time(time)
    if time == 0:
        return [1 << bits] + [0] * order
    numerator, denominator = float(time).as_integer_ratio()
    start = _order_of_decay(time, (bits + 8) * math.log(2))
    values = [0, 1 << 32]
    for k in range(start, 0, -1):
        values.append(2 * k * denominator * values[-1] // numerator - values[-2])
    values.reverse()
    total = 2 * sum(values[::2]) - values[0]
    kept = [(value << bits) // total for value in values[: order + 1]]
    return kept + [0] * (order + 1 - len(kept))


def _check_time(time: float) -> None:
    if not 0 <= time <= LONGEST_TIME:
        raise InputError(f"The evolution time α·τ must be between 0 and {LONGEST_TIME:g}, not {time}.")


def _tail(time: float, order: int) -> tuple[float, float]:
    """Return J_{order+1} and 2 Σ_{k>order} J_k. Past the table, its last row bounds both."""
    bessel, tails = _tail_table(time)
    if order < int(time):
        return math.inf, math.inf
    row = min(order - int(time), len(bessel) - 1)
    return float(bessel[row]), float(tails[row])


@lru_cache(maxsize=256)
def _tail_table(time: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Tabulate J_k and 2 Σ_{j≥k} J_j for k > ⌊time⌋. There are of order time^(1/3) rows."""
    _check_time(time)
    last = _order_of_decay(time, _NEGLIGIBLE_EXPONENT) if time else 1
    if time <= _SHORT_TIME:
        bits = 256
        # The added unit rounds up, which keeps the tails positive.
        bessel = [
            (value + 1) / (1 << bits) for value in fixed_point_bessel(time, last, bits)[int(time) + 1 :]
        ]
        falling = np.array(bessel[::-1])
    else:
        above, value = _debye(time, last + 1), _debye(time, last)
        values = []
        for factor in (np.arange(last, int(time), -1) * 2 / time).tolist():
            values.append(value)
            above, value = value, factor * value - above
        falling = np.array(values)
    return falling[::-1], 2 * np.cumsum(falling)[::-1]


def _decay(time: float, order: float) -> tuple[float, float]:
    """Return ν(a − tanh a) and tanh a, where ν = order = time·cosh a. J_ν is below e^−(the first)."""
    tanh = math.sqrt((order - time) * (order + time)) / order
    if tanh < 0.01:
        # The direct formula would cancel.
        return order * sum(tanh**power / power for power in (3, 5, 7, 9)), tanh
    return order * (math.log(order * (1 + tanh)) - math.log(time) - tanh), tanh


def _order_of_decay(time: float, exponent: float) -> int:
    """Return an order above `time` from which on J_k(time) ≤ e^−exponent, by Kapteyn's inequality."""
    order = time + exponent + (3 * exponent) ** (2 / 3) * time ** (1 / 3)
    # The decay is convex in the order, so Newton's steps stay on the safe side.
    for _ in range(4):
        decay, tanh = _decay(time, order)
        order -= (decay - exponent) / (decay / order + tanh)
    return math.ceil(order)


def _debye(time: float, order: int) -> float:
    """J_order(time) by Debye's expansion, good to about 1e-9 this far past the turning point."""
    decay, tanh = _decay(time, order)
    p = 1 / tanh
    first = p * (3 - 5 * p**2) / 24
    second = p**2 * (81 - 462 * p**2 + 385 * p**4) / 1152
    third = p**3 * (30375 - 369603 * p**2 + 765765 * p**4 - 425425 * p**6) / 414720
    correction = 1 + (first + (second + third / order) / order) / order
    return math.exp(-decay) / math.sqrt(2 * math.pi * order * tanh) * correction
