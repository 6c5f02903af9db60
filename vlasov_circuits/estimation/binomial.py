"""Clopper–Pearson intervals for the angle φ of a hit probability sin²φ, and the shots that they need."""

import math
from functools import lru_cache

import numpy as np

# Levels in each halving of a failure probability. A coarse set of levels is what makes the caches hit.
_LEVELS_PER_OCTAVE = 8


def round_failure(failure: float) -> float:
    """The largest tabulated failure probability that is at most `failure`."""
    return min(failure, 2 ** (math.floor(math.log2(failure) * _LEVELS_PER_OCTAVE) / _LEVELS_PER_OCTAVE))


def angle_interval(hits: int, shots: int, failure: float) -> tuple[float, float]:
    """An interval within [0, π/2] that misses φ with probability at most `failure`."""
    return _lower_angle(hits, shots, failure), math.pi / 2 - _lower_angle(shots - hits, shots, failure)


@lru_cache(maxsize=1 << 14)
def _lower_angle(hits: int, shots: int, failure: float) -> float:
    from scipy.special import betaincinv

    return math.asin(math.sqrt(betaincinv(hits, shots - hits + 1, failure / 2))) if hits else 0.0


@lru_cache(maxsize=1 << 14)
def widest_interval(shots: int, failure: float) -> float:
    """The width of `angle_interval` for the least favourable number of hits."""

    def width(hits: int) -> float:
        low, high = angle_interval(hits, shots, failure)
        return high - low

    # The width is symmetric about shots/2 and has one peak on each side. The guess only shortens the climb.
    hits = min(shots // 2, round(math.log(failure) ** 2 / 4))
    while hits < shots // 2 and width(hits + 1) > width(hits):
        hits += 1
    while hits > 0 and width(hits - 1) > width(hits):
        hits -= 1
    return width(hits)


@lru_cache(maxsize=1 << 10)
def width_constant(failure: float) -> float:
    """A constant B with `widest_interval`² ≤ B / shots for all shots."""
    from scipy.special import gammainccinv, gammaincinv

    # shots × width² rises towards its Poisson limit, whose peak is very flat once it lies past 40 hits.
    hits = np.concatenate([np.arange(1, 40), 40 * 1.2 ** np.arange(32)])
    widths = np.sqrt(gammainccinv(hits + 1, failure / 2)) - np.sqrt(gammaincinv(hits, failure / 2))
    return 1.001 * max(float(widths.max() ** 2), -math.log(failure / 2))


def shots_for(width: float, failure: float) -> int:
    """Shots whose interval is at most `width` wide, whatever their outcome."""
    shots = math.ceil(width_constant(failure) / width**2)
    # For many shots the constant is nearly exact. For few, each one saved counts.
    while 1 < shots <= 60 and widest_interval(shots - 1, failure) <= width:
        shots -= 1
    return shots
