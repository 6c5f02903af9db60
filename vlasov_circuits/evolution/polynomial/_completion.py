"""From the truncated series to GQSP angles: complete it to a unitary, then strip the layers.

In the basis |±⟩ the sequence takes |+⟩ to f(z)|+⟩ + i·g(z)|−⟩, where f is the scaled series and
|f|² + |g|² = 1 on the unit circle. Directed steps force g(−z) = g(z)*, so g has the root −1/r̄ along
with each root r, and cannot be outer, as the usual stable methods require.

What layer stripping needs is that f and g have no nearly common root inside the circle. Those roots of
1 − |f|² there that lie next to roots of f are in the lower half plane, so g is given the upper one.
Stripping the pair (f, g) one power of z at a time then loses digits according to the tolerance, but
hardly to the degree. With the other half plane, or with the pair that the input |0⟩ gives, it loses a
few bits at every step. This is observed and not proved, so the angles are always checked.

All of it is in integers, because FLINT's real numbers take their precision from a setting that every
thread shares.
"""

import math
from functools import reduce

import numpy as np
from flint import fmpz, fmpz_poly
from numpy.typing import NDArray

from vlasov_circuits.evolution.polynomial._roots import inner_roots
from vlasov_circuits.evolution.polynomial._stripping import Column, Gaussian, Polynomial, strip_layers, times
from vlasov_circuits.evolution.polynomial.series import fixed_point_bessel


def solve_angles(time: float, degree: int, excess: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the Rz and Ry angles that apply the series of order degree + 1, divided by 1 + excess."""
    # The result must be good to `excess`, stripping loses that factor again, and so does forming 1 − |f|².
    bits = 72 - round(3 * math.log2(excess))
    unit, order = fmpz(2) ** bits, degree + 1
    numerator, denominator = excess.as_integer_ratio()
    bessel = [
        value * denominator // (denominator + numerator) for value in fixed_point_bessel(time, order, bits)
    ]
    # The coefficients (−i)^k J_k are real and imaginary in turn.
    half = [times((value, 0), ((1, 0), (0, -1), (-1, 0), (0, 1))[k % 4]) for k, value in enumerate(bessel)]
    series = _polynomial(half[:0:-1] + half)
    # The leading coefficient of i·g equals that of f, as the outer controlled walks require.
    complement = _monic_complement(bessel, excess, bits) * _polynomial(half[-1:]) // unit
    # Undo the final Hadamard and controlled W†. Highest powers come first from here on.
    upper = (series + complement).part(1, 2 * order + 1).mirrored(2 * order - 1)
    lower = (series - complement).part(0, 2 * order).mirrored(2 * order - 1)
    # A directed step is two powers of z, and the rotation found between them is the identity.
    return _euler_angles(strip_layers(upper, lower, 2 * degree + 1, bits)[::-2])


def _polynomial(coefficients: list[Gaussian]) -> Polynomial:
    return Polynomial(*(fmpz_poly(list(part)) for part in zip(*coefficients, strict=True)))


def _monic_complement(bessel: list[int], excess: float, bits: int) -> Polynomial:
    """Return z^order·g(z), divided by its leading coefficient."""
    order, unit = len(bessel) - 1, 1 << bits
    signed = [-value if k % 4 > 1 else value for k, value in enumerate(bessel)]
    mirrored = signed[:0:-1] + signed
    sine, cosine = fmpz_poly(mirrored[::2]), fmpz_poly(mirrored[1::2])
    # 1 − |f|² has only even powers of z, so it is solved in z².
    deficit = fmpz_poly([0] * order + [unit**2]) - sine * sine - (cosine * cosine).left_shift(1)
    squares = inner_roots(list(map(int, deficit.coeffs())), min(max(excess / 100, 1e-15), 1e-11), bits)
    factors = []
    for x, y in sorted((_upper_root(square, bits) for square in squares), key=_phase):
        # (z − r)(z + 1/r̄), where 1/r̄ = r/|r|².
        norm = x * x + y * y
        constant = ((y * y - x * x) * unit // norm, -2 * x * y * unit // norm)
        factors.append(_polynomial([constant, (x * unit**2 // norm - x, y * unit**2 // norm - y), (unit, 0)]))
    return _product(factors, fmpz(unit))


def _upper_root(square: Gaussian, bits: int) -> Gaussian:
    """The square root in the upper half plane. Its smaller part is a quotient, which cannot cancel."""
    x, y = square
    larger = math.isqrt(math.isqrt(x * x + y * y) + abs(x) << bits - 1)
    smaller = (abs(y) << bits - 1) // larger
    real, imag = (larger, smaller) if x >= 0 else (smaller, larger)
    return -real if y < 0 else real, imag


def _product(factors: list[Polynomial], unit: fmpz) -> Polynomial:
    # Interleaving keeps each partial product's roots spread round the circle, and its coefficients small.
    if len(factors) == 1:
        return factors[0]
    return _product(factors[::2], unit) * _product(factors[1::2], unit) // unit


def _phase(number: Gaussian) -> float:
    scale = max(map(abs, number)) or 1
    return math.atan2(number[1] / scale, number[0] / scale)


def _conjugate(number: Gaussian) -> Gaussian:
    return number[0], -number[1]


def _euler_angles(columns: list[Column]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Write each rotation as Rz·Ry·Rz, and merge the Rz that meet across a step."""
    # Stripping ends on the second column of the earliest rotation; the others are first columns.
    a, b = columns[0]
    columns = [(_conjugate(b), (-a[0], a[1])), *columns[1:]]
    y_angles = []
    # Each Rz angle is the phase of a product, so that it is rounded once.
    factors: list[list[Gaussian]] = [[]]
    for column in columns:
        a, b = (number if any(number) else (1, 0) for number in column)
        y_angles.append(2 * _phase((math.isqrt(a[0] ** 2 + a[1] ** 2), math.isqrt(b[0] ** 2 + b[1] ** 2))))
        factors[-1] += [_conjugate(a), _conjugate(b)]
        factors.append([b, _conjugate(a)])
    z_angles = [_phase(reduce(times, group)) for group in factors]
    # Each whole turn that the products leave out flips the sign, so the first angle takes up the parity.
    # In the sum of the angles, each a has its phase twice, and those of each b cancel.
    unreduced = -2 * sum(_phase(a) for a, _ in columns)
    if round((unreduced - sum(z_angles)) / math.tau) % 2:
        z_angles[0] -= math.copysign(math.tau, z_angles[0])
    return np.array(z_angles), np.array(y_angles)
