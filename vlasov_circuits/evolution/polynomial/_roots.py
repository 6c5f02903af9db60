"""Roots of a real palindromic polynomial to as many as 30 digits, by the Ehrlich–Aberth iteration."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from flint import fmpz_mat
from numpy.typing import NDArray

from vlasov_circuits.errors import CheckError
from vlasov_circuits.evolution.polynomial._stripping import Gaussian, fixed, times

Points = NDArray[np.complex128]

_MOST_SWEEPS = 500
# Rows of a points × roots matrix that are held at once, so that it stays in the cache.
_ROWS, _EXACT_ROWS = 32, 512


def inner_roots(coefficients: list[int], last_step: float, bits: int) -> list[Gaussian]:
    """Return the roots inside the unit circle, in units of 2^−bits.

    The others are their reciprocals; none may lie on the circle. Each root is the sum of two doubles: an
    estimate, and a step of relative size at most `last_step`.
    """
    largest = max(map(abs, coefficients))
    rounded = np.array([value / largest for value in coefficients])
    # Near zero the constant term sets the scale of the values, and it can be far below the others.
    working_bits = bits + largest.bit_length() - coefficients[0].bit_length()
    roots = _first_guess(rounded)
    _iterate(roots, lambda points: _rounded_steps(rounded, points), 1e-12)
    # Doubles leave the roots far from the circle with few digits or none.
    scaled = [(value << working_bits) // largest for value in coefficients]
    remainders = _iterate(roots, lambda points: _exact_steps(scaled, points, working_bits), last_step)
    return [
        (fixed(root.real, bits) - fixed(rest.real, bits), fixed(root.imag, bits) - fixed(rest.imag, bits))
        for root, rest in zip(roots.tolist(), remainders.tolist(), strict=True)
    ]


def _exact_steps(coefficients: list[int], points: Points, bits: int) -> Points:
    """Return Newton's steps from values in fixed point, by the matrix product of `_rounded_steps`."""
    width = math.isqrt(2 * len(coefficients)) + 1
    padded = coefficients + [0] * (1 + -len(coefficients) % width)
    slopes = [power * value for power, value in enumerate(padded)]
    table = fmpz_mat(2 * (len(padded) // width), width, padded[:-1] + slopes[1:])

    def rescaled(product: Any) -> Any:
        return product[0] >> bits, product[1] >> bits

    steps = []
    for start in range(0, len(points), _EXACT_ROWS):
        some = points[start : start + _EXACT_ROWS]
        w = [np.array([fixed(x, bits) for x in part.tolist()], object) for part in (some.real, some.imag)]
        powers = [(w[0] * 0 + (1 << bits), w[0] * 0)]
        for _ in range(width):
            powers.append(rescaled(times(powers[-1], w)))
        blocks = []
        for part in zip(*powers[:-1], strict=True):
            product = table * fmpz_mat(width, len(some), np.concatenate(part).tolist())
            entries = np.array([int(entry) >> bits for entry in product.entries()], object)
            blocks.append(entries.reshape(2, -1, len(some)).swapaxes(0, 1))
        real, imag = 0, 0
        for block_real, block_imag in zip(blocks[0][::-1], blocks[1][::-1], strict=True):
            real, imag = rescaled(times((real, imag), powers[-1]))
            real, imag = real + block_real, imag + block_imag
        value, slope = np.array(real / (1 << bits) + 1j * (imag / (1 << bits)), complex)
        steps.append(value / slope)
    return np.concatenate(steps)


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
