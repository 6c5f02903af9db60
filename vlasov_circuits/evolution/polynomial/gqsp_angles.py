"""Angles that apply exp(−i·time·λ) by generalized quantum signal processing.

The method is that of Berry et al. (arXiv:2401.10321). The walk W has the eigenvalues
z = exp(±i·arccos λ). With K = degree and (z_angles, y_angles) = gqsp_angles(time, K), the signal qubit
starts in |0⟩ and sees, in time order, with Rz(φ) = exp(−iφZ/2) and Ry(φ) = exp(−iφY/2):

    H
    W if the signal is 1                        diag(1, z)
    Rz(z_angles[0])
    Ry(y_angles[0]), Rz(z_angles[1])
    for k = 1 … K:
        W if the signal is 0, W† if it is 1     diag(z, 1/z)
        Ry(y_angles[k]), Rz(z_angles[k + 1])
    W† if the signal is 1                       diag(1, 1/z)
    H

That is K + 2 queries and 2K + 3 rotations. The amplitude to end in |0⟩ is the Jacobi–Anger series up
to order K + 1, scaled to a modulus below 1, with no further global phase.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vlasov_circuits.errors import InputError
from vlasov_circuits.evolution.polynomial.series import (
    least_order,
    require_reachable,
    require_response,
    truncation_error,
)

LONGEST_SEGMENT: float = 5_000.0

# The series is divided by 1 + this × its truncation error, which keeps its modulus strictly below 1.
_HEADROOM = 1 + 1 / 256
# The roots that the angles come from have about 30 digits, too few for a modulus any closer to 1.
_SMALLEST_EXCESS = 1e-16


class GqspAngles(NamedTuple):
    """Read-only arrays of degree + 2 Rz angles and degree + 1 Ry angles."""

    z_angles: NDArray[np.float64]
    y_angles: NDArray[np.float64]


@lru_cache(maxsize=4096)
def least_degree(time: float, tolerance: float) -> int:
    """Return the least even number of directed steps whose `block_error` is within `tolerance`."""
    order = least_order(time, tolerance, lambda order: _error(time, order))
    return order - order % 2


def block_error(time: float, degree: int) -> float:
    """Bound the block error, global phase included.

    Angles held as doubles meet the larger of this and `smallest_tolerance(degree)`. Below that, the bound
    is the one for exact angles, which is all that counting needs.
    """
    if degree < 0 or degree % 2:
        raise InputError(f"The GQSP degree must be even and not negative, not {degree}.")
    return _error(time, degree + 1)


def smallest_tolerance(degree: int) -> float:
    """Return the smallest block error that angles held as doubles are sure to reach."""
    return 5e-16 * (degree + 10)


@lru_cache(maxsize=256)
def gqsp_angles(time: float, degree: int) -> GqspAngles:
    """Return the angles of the sequence above, checked by multiplying them out."""
    from vlasov_circuits.evolution.polynomial._completion import solve_angles

    error = block_error(time, degree)
    require_reachable(time, degree, error, LONGEST_SEGMENT)
    # Steps beyond the precision of a double only harm the conditioning, so they are made to cancel in pairs.
    useful = min(degree, least_degree(time, smallest_tolerance(degree) / 8))
    excess = max(_HEADROOM * truncation_error(time, useful + 1), _SMALLEST_EXCESS)
    z_angles, y_angles = solve_angles(max(time, _SMALLEST_EXCESS), useful, excess)
    angles = GqspAngles(
        np.append(z_angles, np.zeros(degree - useful)),
        np.append(y_angles, np.resize([np.pi, -np.pi], degree - useful)),
    )
    for array in angles:
        array.setflags(write=False)
    # Half of the circle suffices, because z → −z conjugates both the response and the target.
    z = np.exp(1j * np.linspace(0, np.pi, 4 * len(angles.z_angles) + 33))
    require_response(gqsp_response(angles, z), z.real, time, max(error, smallest_tolerance(degree)))
    return angles


def gqsp_response(angles: tuple[ArrayLike, ArrayLike], z: ArrayLike) -> NDArray[np.complex128]:
    """Multiply the sequence out: the signal's amplitude from |0⟩ to |0⟩ where W has the eigenvalue z."""
    z = np.asarray(z, dtype=complex)
    inverse = z.conj()
    phases = np.exp(-0.5j * np.asarray(angles[0])).tolist()
    halves = np.asarray(angles[1]) / 2
    zero, one = phases[0] * np.ones_like(z), phases[0].conjugate() * z
    for k, (phase, cos, sin) in enumerate(zip(phases[1:], np.cos(halves), np.sin(halves), strict=True)):
        if k:
            zero *= z
            one *= inverse
        a, b = phase * cos, phase * sin
        zero, one = a * zero - b * one, b.conjugate() * zero + a.conjugate() * one
    return (zero + inverse * one) / 2


def _error(time: float, order: int) -> float:
    ideal = min((1 + _HEADROOM) * truncation_error(time, order), 2.0)
    # Order 2k is served by the same steps as order 2k + 1.
    rounding = smallest_tolerance(order - order % 2) / 2
    return ideal + rounding if ideal >= rounding else ideal
