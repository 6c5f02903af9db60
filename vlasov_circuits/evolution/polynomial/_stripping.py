"""Layer stripping by divide and conquer, on complex polynomials in fixed point.

Integer polynomials multiply several times faster than FLINT's balls, whose radii would be useless here:
they grow exponentially with the number of layers, and the true errors do not.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from flint import acb, arb, fmpz, fmpz_poly

Column = tuple[acb, acb]


def strip_layers(upper: list[acb], lower: list[acb], count: int, bits: int) -> list[Column]:
    """Strip `count` layers from a pair of polynomials, given by their coefficients.

    Each layer is the rotation in SU(2) that takes the two constant terms to (positive, 0), after which
    `lower` is divided by z. Return the constant terms that each layer met, as unit vectors.
    """
    unit = fmpz(2) ** bits
    columns: list[Column] = []

    def strip(upper: _Polynomial, lower: _Polynomial, count: int) -> tuple[_Polynomial, _Polynomial]:
        """Return the bottom row (r, s) of the matrix that takes the pair to z^count × the stripped pair."""
        if count == 1:
            parts = [int(part[0]) for part in (upper.real, upper.imag, lower.real, lower.imag)]
            norm = math.isqrt(sum(part * part for part in parts) << 2 * bits)
            a, b, c, d = ((part << 2 * bits) // norm for part in parts)
            columns.append((acb(a, b) / unit, acb(c, d) / unit))
            return _Polynomial(fmpz_poly([-c]), fmpz_poly([-d])), _Polynomial(fmpz_poly([a]), fmpz_poly([b]))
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

    def fixed(values: list[arb]) -> fmpz_poly:
        pairs = [map(int, (value * unit).mid().man_exp()) for value in values[:count]]
        return fmpz_poly(
            [mantissa << shift if shift > 0 else mantissa >> -shift for mantissa, shift in pairs]
        )

    first, second = (
        _Polynomial(fixed([value.real for value in values]), fixed([value.imag for value in values]))
        for values in (upper, lower)
    )
    strip(first, second, count)
    return columns


@dataclass(slots=True)
class _Polynomial:
    """A polynomial over the Gaussian integers."""

    real: fmpz_poly
    imag: fmpz_poly

    def __add__(self, other: _Polynomial) -> _Polynomial:
        return _Polynomial(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: _Polynomial) -> _Polynomial:
        return _Polynomial(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: _Polynomial) -> _Polynomial:
        reals, imags = self.real * other.real, self.imag * other.imag
        return _Polynomial(reals - imags, (self.real + self.imag) * (other.real + other.imag) - reals - imags)

    def __floordiv__(self, divisor: fmpz) -> _Polynomial:
        return _Polynomial(self.real // divisor, self.imag // divisor)

    def part(self, start: int, stop: int) -> _Polynomial:
        """Return the terms from z^start up to z^stop, exclusive, divided by z^start."""
        return _Polynomial(
            self.real.truncate(stop).right_shift(start), self.imag.truncate(stop).right_shift(start)
        )

    def adjoint(self, degree: int) -> _Polynomial:
        """Return z^degree times the complex conjugate on the unit circle."""
        real, imag = (
            fmpz_poly(part.coeffs()[::-1]).left_shift(degree + 1 - len(part))
            for part in (self.real, self.imag)
        )
        return _Polynomial(real, -imag)
