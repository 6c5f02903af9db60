"""Choose the next Grover power, in exact integer arithmetic.

Angles are integers in units of (π/2)/QUADRANT, so that multiplying one by 10¹² loses nothing. The power k
multiplies the angle by the odd factor K = 2k + 1. A factor fits an interval when K times the interval lies
within one quadrant, where sin² can be inverted.
"""

import math

QUADRANT = 1 << 128
# The search tries the factors in bands, each starting at this fraction of the one before.
_BAND = 0.96


def largest_factor(low: int, high: int, current: int, limit: int) -> int:
    """A factor from `current` to `limit` that fits [low, high], close to the largest. `current` must fit."""
    width = high - low
    best = current
    top = _odd_floor(min(limit, QUADRANT // width))
    while top > best:
        # Any smaller factor that starts within this slack of a quadrant's edge also ends in that quadrant.
        slack = QUADRANT - top * width
        start = top * low % QUADRANT
        if start <= slack:
            return top
        steps = _first_multiple_in(-2 * low, QUADRANT, QUADRANT - start, QUADRANT - start + slack)
        if steps is not None:
            best = max(best, top - 2 * steps)
        top = _odd_floor(min(top - 2, math.ceil(top * _BAND) + 1))
    return best


def guaranteed_factor(angle: float, width: float) -> float:
    """A lower limit on `largest_factor` for every interval of at most `width` that holds `angle` (radians).

    In quadrants, let w be the width and δ the distance of the interval's middle from 0, 1/2 or 1. Going from
    K to K − 2 moves K times the middle by 2δ. So every K up to 1/(2δ + w) fits. And from K = κ/w, where the
    middles that do not fit fill a gap of length κ ≤ 1 − 2δ, the gap is left within κ/(2δ) + 1 such steps.
    """
    w = width / (math.pi / 2)
    position = angle / (math.pi / 2) % 0.5
    distance = min(position, 0.5 - position)
    nearest, farthest = max(distance - w / 2, 0.0), min(distance + w / 2, 0.25)
    # The first limit falls with δ and the second rises, so whatever δ is, one of them holds at any pivot.
    pivot = min(max(1.5 * w, nearest), farthest)
    unwrapped = _BAND / (2 * pivot + w) - 2
    wrapped = _BAND * (1 - 2 * farthest) * (1 / w - 1 / pivot) - 4
    if pivot == farthest:
        return max(1.0, unwrapped)
    if pivot == nearest:
        return max(1.0, wrapped, _BAND / (2 * farthest + w) - 2)
    return max(1.0, min(unwrapped, wrapped), _BAND / (2 * farthest + w) - 2)


def _odd_floor(number: int) -> int:
    return (number - 1) | 1


def _first_multiple_in(step: int, modulus: int, low: int, high: int) -> int | None:
    """The least x with low ≤ x·step mod modulus ≤ high, for 0 < low ≤ high < modulus (Euclid)."""
    step %= modulus
    if step == 0:
        return None
    count = -(-low // step)
    if count * step <= high:
        return count
    wraps = _first_multiple_in(modulus, step, -high % step, -low % step)
    return None if wraps is None else -(-(low + wraps * modulus) // step)
