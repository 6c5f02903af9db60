"""From the truncated series to GQSP angles: complete it to a unitary, then strip the layers.

In the basis |±⟩ the sequence takes |+⟩ to f(z)|+⟩ + i·g(z)|−⟩, where f is the scaled series and
|f|² + |g|² = 1 on the unit circle. Directed steps force g(−z) = g(z)*, so g has the root −1/r̄ along
with each root r, and cannot be outer, as the usual stable methods require.

What layer stripping needs is that f and g have no nearly common root inside the circle. Those roots of
1 − |f|² there that lie next to roots of f are in the lower half plane, so g is given the upper one.
Stripping the pair (f, g) one power of z at a time then loses digits according to the tolerance, but
hardly to the degree. With the other half plane, or with the pair that the input |0⟩ gives, it loses a
few bits at every step. This is observed and not proved, so the angles are always checked.
"""

import cmath
import math

import numpy as np
from flint import acb, acb_poly, arb, arb_poly, ctx
from numpy.typing import NDArray

from vlasov_circuits.evolution.polynomial._roots import inner_roots
from vlasov_circuits.evolution.polynomial._stripping import Column, strip_layers
from vlasov_circuits.evolution.polynomial.series import fixed_point_bessel


def solve_angles(time: float, degree: int, excess: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the Rz and Ry angles that apply the series of order degree + 1, divided by 1 + excess."""
    # The result must be good to `excess`, stripping loses that factor again, and so does forming 1 − |f|².
    bits = 72 - round(3 * math.log2(excess))
    saved, ctx.prec = ctx.prec, bits
    try:
        scale = 1 / ((1 + arb(excess)) * (1 << bits))
        bessel = [(value * scale).mid() for value in fixed_point_bessel(time, degree + 1, bits)]
        half = [value * acb((1, -1j, -1, 1j)[k % 4]) for k, value in enumerate(bessel)]
        series = half[:0:-1] + half
        # The leading coefficient of i·g equals that of f, as the outer controlled walks require.
        complement = (_monic_complement(bessel, excess) * series[-1]).coeffs()
        # Undo the final Hadamard and controlled W†. Highest powers come first from here on.
        upper = [f + g for f, g in zip(series, complement, strict=True)][:0:-1]
        lower = [f - g for f, g in zip(series, complement, strict=True)][-2::-1]
        columns = strip_layers(upper, lower, 2 * degree + 1, bits)
        # A directed step is two powers of z, and the rotation found between them is the identity.
        return _euler_angles(columns[::-2])
    finally:
        ctx.prec = saved


def _monic_complement(bessel: list[arb], excess: float) -> acb_poly:
    """Return z^order·g(z), divided by its leading coefficient."""
    order = len(bessel) - 1
    signed = [-value if k % 4 > 1 else value for k, value in enumerate(bessel)]
    mirrored = signed[:0:-1] + signed
    sine, cosine = arb_poly(mirrored[::2]), arb_poly(mirrored[1::2])
    # 1 − |f|² has only even powers of z, so it is solved in z².
    deficit = arb_poly([0] * order + [1]) - sine * sine - arb_poly([0, 1]) * cosine * cosine
    squares = inner_roots([value.mid() for value in deficit.coeffs()], min(max(excess / 100, 1e-15), 1e-11))
    roots = [square.sqrt().mid() for square in squares]
    roots = [-root if root.imag < 0 else root for root in roots]
    roots.sort(key=lambda root: cmath.phase(complex(root)))
    return _product([acb_poly.from_roots([root, -1 / root.conjugate()]) for root in roots])


def _product(factors: list[acb_poly]) -> acb_poly:
    # Interleaving keeps each partial product's roots spread round the circle, and its coefficients small.
    return factors[0] if len(factors) == 1 else _product(factors[::2]) * _product(factors[1::2])


def _euler_angles(columns: list[Column]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Write each rotation as Rz·Ry·Rz, and merge the Rz that meet across a step."""
    # Stripping ends on the second column of the earliest rotation; the others are first columns.
    a, b = columns[0]
    columns = [(b.conjugate(), -a.conjugate()), *columns[1:]]
    z_angles, y_angles = [arb(0)], []
    for a, b in columns:
        phase_a, phase_b = a.arg().mid(), b.arg().mid()
        z_angles[-1] -= phase_a + phase_b
        z_angles.append(phase_b - phase_a)
        y_angles.append(2 * arb.atan2(abs(b), abs(a)))
    # Small angles round better. Each turn removed flips the sign, so the first angle takes up the parity.
    turns = [round(float(angle) / math.tau) for angle in z_angles]
    if sum(turns) % 2:
        turns[0] += 1 if float(z_angles[0]) > turns[0] * math.tau else -1
    reduced = [angle - 2 * turn * arb.pi() for angle, turn in zip(z_angles, turns, strict=True)]
    return np.array([float(angle) for angle in reduced]), np.array([float(angle) for angle in y_angles])
