"""Roots of a real palindromic polynomial to as many as 30 digits, by the Ehrlich–Aberth iteration."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from flint import acb, arb, arb_poly
from numpy.typing import NDArray

from vlasov_circuits.errors import CheckError

Points = NDArray[np.complex128]

_MOST_SWEEPS = 500
# Rows of a points × roots matrix that are held at once, so that it stays in the cache.
_ROWS = 32


def inner_roots(coefficients: list[arb], last_step: float) -> list[acb]:
    """Return the roots inside the unit circle. The others are their reciprocals; none may lie on it.

    Each root is the sum of two doubles: an estimate, and a step of relative size at most `last_step`.
    """
    largest = max(abs(value).mid() for value in coefficients)
    rounded = np.array([float(value / largest) for value in coefficients])
    polynomial = arb_poly(coefficients)
    derivative = polynomial.derivative()

    def exact_steps(points: Points) -> Points:
        return np.array(
            [complex(polynomial(w).mid() / derivative(w).mid()) for w in map(acb, points.tolist())]
        )

    roots = _first_guess(rounded)
    _iterate(roots, lambda points: _rounded_steps(rounded, points), 1e-12)
    # Doubles leave the roots far from the circle with few digits or none.
    remainders = _iterate(roots, exact_steps, last_step)
    return [
        (acb(root) - acb(rest)).mid() for root, rest in zip(roots.tolist(), remainders.tolist(), strict=True)
    ]


def _first_guess(coefficients: NDArray[np.float64]) -> Points:
    """Spread points on circles whose radii come from the Newton polygon (Bini, 1996)."""
    count = len(coefficients) // 2
    heights = np.log(np.maximum(np.abs(coefficients[: count + 1]), 1e-300)).tolist()
    hull: list[int] = []
    for k, height in enumerate(heights):
        while len(hull) > 1:
            i, j = hull[-2:]
            if (heights[j] - heights[i]) * (k - i) > (height - heights[i]) * (j - i):
                break
            hull.pop()
        hull.append(k)
    slopes = np.concatenate([np.full(j - i, (heights[j] - heights[i]) / (j - i)) for i, j in pairwise(hull)])
    # The golden angle spreads every run of points evenly, and leaves none on the real axis.
    angles = np.pi * (3 - np.sqrt(5)) * (np.arange(count) + 0.3)
    return np.exp(1j * angles - np.maximum(slopes, 2 / count))


def _rounded_steps(coefficients: NDArray[np.float64], points: Points) -> Points:
    """Return Newton's steps in doubles, or zero where the value is lost in its rounding error."""
    # Splitting each exponent as width·i + j turns Horner's long loop into a matrix product.
    size = len(coefficients)
    width = int(np.sqrt(size)) + 1
    table = np.zeros((3, width * width))
    table[0, :size] = coefficients
    table[1, : size - 1] = coefficients[1:] * np.arange(1, size)
    table[2, :size] = np.abs(coefficients)
    low = np.vander(points, width, increasing=True)
    high = np.vander(low[:, -1] * points, width, increasing=True)
    blocks = table.reshape(3, width, width)
    value, slope = ((high @ blocks[:2]) * low).sum(axis=2)
    noise = 1e-15 * ((np.abs(high) @ blocks[2]) * np.abs(low)).sum(axis=1)
    return np.divide(value, slope, out=np.zeros_like(value), where=np.abs(value) > noise)


def _iterate(roots: Points, newton_steps: Callable[[Points], Points], accuracy: float) -> Points:
    """Move `roots` until each step is within the relative accuracy. Return the last steps, untaken."""
    steps = np.zeros_like(roots)
    moving = np.arange(len(roots))
    for _ in range(_MOST_SWEEPS):
        newton = newton_steps(roots[moving])
        steps[moving] = newton / (1 - newton * _repulsion(roots, moving))
        moving = moving[np.abs(steps[moving]) > accuracy * np.abs(roots[moving])]
        if not len(moving):
            return steps
        moved = roots[moving] - steps[moving]
        roots[moving] = np.where(np.abs(moved) > 1, 1 / moved, moved)
    raise CheckError(f"The roots behind the phase factors did not converge in {_MOST_SWEEPS} sweeps.")


def _repulsion(roots: Points, chosen: NDArray[np.intp]) -> Points:
    """Return Σ 1/(w − r) for each chosen w, over all other roots r, inside and outside the circle."""
    # A root and its reciprocal share one term, since (w − r)(w − 1/r) = w·((w + 1/w) − (r + 1/r)).
    folded = roots + 1 / roots
    sums = np.empty(len(chosen), dtype=complex)
    for start in range(0, len(chosen), _ROWS):
        rows = chosen[start : start + _ROWS]
        gaps = folded[rows, None] - folded
        gaps[np.arange(len(rows)), rows] = np.inf
        sums[start : start + _ROWS] = np.reciprocal(gaps, out=gaps).sum(axis=1)
    w = roots[chosen]
    return sums * (1 - w**-2) + (len(roots) - 1) / w + 1 / (w - 1 / w)
