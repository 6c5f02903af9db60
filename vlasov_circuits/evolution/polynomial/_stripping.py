"""Layer stripping by divide and conquer, on complex polynomials in fixed point.

Integer polynomials multiply several times faster than FLINT's balls, whose radii would be useless here:
they grow exponentially with the number of layers, and the true errors do not.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from flint import fmpz, fmpz_poly

Gaussian = tuple[int, int]
"""A complex number in fixed point."""

Column = tuple[Gaussian, Gaussian]


def strip_layers(upper: Polynomial, lower: Polynomial, count: int, bits: int) -> list[Column]:
    """Strip `count` layers from a pair of polynomials, in units of 2^−bits.

    Each layer is the rotation in SU(2) that takes the two constant terms to (positive, 0), after which
    `lower` is divided by z. Return the constant terms that each layer met, as unit vectors.
    """
    unit = fmpz(2) ** bits
    columns: list[Column] = []

    def strip(upper: Polynomial, lower: Polynomial, count: int) -> tuple[Polynomial, Polynomial]:
        """Return the bottom row (r, s) of the matrix that takes the pair to z^count × the stripped pair."""
        if count == 1:
            parts = [int(part[0]) for part in (upper.real, upper.imag, lower.real, lower.imag)]
            norm = math.isqrt(sum(part * part for part in parts) << 2 * bits)
            a, b, c, d = ((part << 2 * bits) // norm for part in parts)
            columns.append(((a, b), (c, d)))
            return Polynomial(fmpz_poly([-c]), fmpz_poly([-d])), Polynomial(fmpz_poly([a]), fmpz_poly([b]))
        half = count // 2
        r, s = strip(upper.part(0, half), lower.part(0, half), half)
        # Unitarity gives the top row: it is (p, −q).
        p, q = s.adjoint(half), r.adjoint(half)
        t, u = strip(
            (p * upper - q * lower).part(half, count) // unit,
            (r * upper + s * lower).part(half, count) // unit,
            count - half,
        )
        return (u * r + t * p) // unit, (u * s - t * q) // unit

    strip(upper.part(0, count), lower.part(0, count), count)
    return columns


@dataclass(slots=True)
class Polynomial:
    """A polynomial over the Gaussian integers."""

    real: fmpz_poly
    imag: fmpz_poly

    def __add__(self, other: Polynomial) -> Polynomial:
        return Polynomial(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: Polynomial) -> Polynomial:
        return Polynomial(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: Polynomial) -> Polynomial:
        reals, imags = self.real * other.real, self.imag * other.imag
        return Polynomial(reals - imags, (self.real + self.imag) * (other.real + other.imag) - reals - imags)

    def __floordiv__(self, divisor: fmpz) -> Polynomial:
        return Polynomial(self.real // divisor, self.imag // divisor)

    def part(self, start: int, stop: int) -> Polynomial:
        """Return the terms from z^start up to z^stop, exclusive, divided by z^start."""
        return Polynomial(
            self.real.truncate(stop).right_shift(start), self.imag.truncate(stop).right_shift(start)
        )

    def mirrored(self, degree: int) -> Polynomial:
        """Return z^degree times the polynomial of 1/z."""
        real, imag = (
            fmpz_poly(part.coeffs()[::-1]).left_shift(degree + 1 - len(part))
            for part in (self.real, self.imag)
        )
        return Polynomial(real, imag)

    def adjoint(self, degree: int) -> Polynomial:
        """Return z^degree times the complex conjugate on the unit circle."""
        mirrored = self.mirrored(degree)
        return Polynomial(mirrored.real, -mirrored.imag)


def times(first: Any, second: Any) -> Any:
    """The product of two Gaussian integers, or of arrays of them."""
    return first[0] * second[0] - first[1] * second[1], first[0] * second[1] + first[1] * second[0]


def fixed(value: float, bits: int) -> int:
    numerator, denominator = value.as_integer_ratio()
    return (numerator << bits) // denominator
